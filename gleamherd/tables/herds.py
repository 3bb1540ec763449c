"""The cohort table and the herd table, checked against each other and put in order."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import polars as pl

from gleamherd.runtime.arrays import Bools, Floats
from gleamherd.runtime.threads import map_on_threads
from gleamherd.tables.building import crossed, number_column
from gleamherd.tables.checks import repeats
from gleamherd.tables.codes import (
    ALL_COHORTS,
    ALL_SORTED_COHORTS,
    COHORTS,
    FATTENING_COHORTS,
    IN_TABLE_ORDER,
    SORTED_COHORTS,
    SPECIES,
)
from gleamherd.tables.contract import code_in, header_of
from gleamherd.tables.direct import FEW, filled, present
from gleamherd.tables.ids import text_key
from gleamherd.tables.problems import as_text, gather, row_problems
from gleamherd.tables.source import KEY, LINE, LINES_IN_PART, Origin, without_working_columns

#: In a companion table, where a row's herd stands in `Herds`.
POSITION = "__gleamherd_position"
_MANY_HERDS = 2000
_PHASES = " Fattening in several phases is not modelled: give one row for the whole stay."


@dataclass(frozen=True)
class Herds:
    """Sound herds sorted by id, each with six to eight rows in `cohorts` sorted by code.

    An array by cohort has the first six of `ALL_COHORTS` on its last axis, or all eight.

    Attributes:
        companions: The rows of further tables that concern these herds.
        origins: Where each of those tables came from.
    """

    cohorts: pl.DataFrame
    herds: pl.DataFrame
    companions: dict[str, pl.DataFrame] = field(default_factory=dict)
    origins: dict[str, Origin] = field(default_factory=dict)

    def __len__(self) -> int:
        return self.herds.height

    @property
    def ids(self) -> pl.Series:
        """The herd table's ids."""
        return self.herds["herd_id"]

    @cached_property
    def _has_row(self) -> Bools | None:
        """Which of `ALL_SORTED_COHORTS` each herd has. None if all have just the six."""
        if self.cohorts.height == len(COHORTS) * len(self):
            return None
        code = _index(self.cohorts["cohort_short"], ALL_SORTED_COHORTS).to_numpy()
        has = np.zeros((len(self), len(ALL_COHORTS)), bool)
        has[np.cumsum(code == 0) - 1, code] = True
        return has

    def head(self, count: int) -> "Herds":
        """The first herds, without companions."""
        rows = self.cohorts.head(len(ALL_COHORTS) * count)
        herd = (rows["cohort_short"] == ALL_SORTED_COHORTS[0]).cum_sum()
        return Herds(rows.filter(herd <= count), self.herds.head(count))

    def rows_for(self, *each: pl.DataFrame) -> pl.DataFrame:
        """The `crossed` rows of `each` once for every herd, after a column of its id."""
        return crossed(self.ids.to_frame(), *each)

    def cohort_rows_for(self, each: pl.DataFrame) -> pl.DataFrame:
        """`rows_for`, with each of those rows once for every cohort of the herd."""
        if self._has_row is None:
            return self.rows_for(each, pl.DataFrame({"cohort_short": SORTED_COHORTS}))
        rows = self.rows_for(each, pl.DataFrame({"cohort_short": ALL_SORTED_COHORTS}))
        return rows.filter(np.repeat(self._has_row, each.height, axis=0).ravel())

    def herd_array(self, column: str) -> Floats:
        """A herd column, with NaN for an empty cell."""
        return self.herds[column].cast(pl.Float64).to_numpy()

    def cohort_array(
        self,
        column: str,
        width: int = len(COHORTS),
        empty: float = np.nan,
        absent: float | None = None,
    ) -> Floats:
        """A cohort column as ``(herds, width)``: `empty` for no value, `absent` for no row."""
        values = filled(self.cohorts[column].cast(pl.Float64), empty).to_numpy()
        absent = float(empty if absent is None else absent)
        if self._has_row is None:
            found = np.take(values.reshape(-1, len(COHORTS)), _places(COHORTS, SORTED_COHORTS), 1)
            if width == len(COHORTS):
                return found
            return np.hstack([found, np.full((len(self), width - len(COHORTS)), absent)])
        found = np.full(self._has_row.shape, absent)
        found[self._has_row] = values
        return np.take(found, _places(ALL_COHORTS[:width], ALL_SORTED_COHORTS), axis=1)

    def cohort_columns(self, arrays: Mapping[str, Floats]) -> list[pl.Series]:
        """`by_row` of each, as result columns."""
        each = map_on_threads if len(self) > _MANY_HERDS else map
        return list(each(lambda name: number_column(name, self.by_row(arrays[name])), arrays))

    def by_row(self, values: Floats) -> Floats:
        """An array ``(herds, ..., cohorts)`` as a column: by herd, then by cohort as in a table."""
        if self._has_row is None:
            return np.take(values, _places(SORTED_COHORTS, COHORTS), axis=-1).ravel()
        values = np.take(values, IN_TABLE_ORDER, axis=-1)
        has = np.expand_dims(self._has_row, tuple(range(1, values.ndim - 1)))
        return values[np.broadcast_to(has, values.shape)]

    @cached_property
    def species(self) -> pl.Series:
        """Each herd's code in capitals, from either table; null where it has none."""
        table = self.herds
        if not header_of(table.columns, SPECIES) and header_of(self.cohorts.columns, SPECIES):
            table = self.cohorts.filter(cohort_short="FA")
        if not header_of(table.columns, SPECIES):
            return pl.Series(SPECIES, [None], pl.String).new_from_index(0, len(self))
        codes = code_in(table.columns, SPECIES).replace("", None)
        return table.with_columns(codes.alias(SPECIES))[SPECIES]

    def are(self, *species: str) -> Bools:
        """Which herds have one of these codes as their species."""
        if len(self) <= FEW:
            return np.array([code in species for code in self.species.to_list()], bool)
        return self.species.is_in(species).fill_null(False).to_numpy()


def cohort_index(codes: pl.Series) -> pl.Series:
    """Where each code stands in an array of cohorts."""
    return _index(codes, ALL_COHORTS)


def _index(codes: pl.Series, order: Sequence[str]) -> pl.Series:
    if len(codes) <= FEW:
        places = {code: i for i, code in enumerate(order)}
        return pl.Series(codes.name, [places.get(code) for code in codes.to_list()], pl.Int64)
    return codes.cast(pl.String).cast(pl.Enum(order), strict=False).to_physical().cast(pl.Int64)


def _places(codes: Sequence[str], among: Sequence[str]) -> list[int]:
    return [among.index(code) for code in codes]


def link(
    cohorts: pl.DataFrame,
    herds: pl.DataFrame,
    origins: tuple[Origin, Origin],
    row_faults: pl.DataFrame,
) -> tuple[Herds, pl.DataFrame]:
    """The herds that are whole and have none of `row_faults`, and all the problems found.

    Both tables have `KEY` and `LINE`.
    """
    distinct, repeated = _distinct(herds, origins[1])
    herd = positions(cohorts[KEY], distinct[KEY])
    codes: Sequence[str] = SORTED_COHORTS
    code = _index(cohorts["cohort_short"], codes)
    if code.has_nulls():
        codes = ALL_SORTED_COHORTS
        code = _index(cohorts["cohort_short"], codes)
    slots = herd * len(codes) + code
    rows, taken = np.arange(len(slots)), present(slots).to_numpy()
    if slots.has_nulls():
        rows = rows[slots.is_not_null().to_numpy()]
    counts = np.bincount(taken, minlength=distinct.height * len(codes))
    order = np.zeros(len(counts), np.int64)
    order[taken] = rows

    problems = [row_faults, repeated]
    if origins[0].parts and origins[1].parts:
        problems.append(_astray(cohorts, distinct[LINE].gather(herd), origins))
    if herd.has_nulls():
        problems.append(unknown_herds(cohorts.filter(herd.is_null()), origins))
    if (counts > 1).any():
        problems.append(_repeated_cohorts(cohorts[rows[counts[taken] > 1]], origins[0]))
    if (absent := counts == 0).any():
        of_six = absent.reshape(-1, len(codes))[:, _places(SORTED_COHORTS, codes)]
        if of_six.any():
            problems += _missing_cohorts(distinct, of_six, origins)
    found = gather(problems)

    if not found.is_empty():
        sound = _are_sound(distinct, found)
        distinct, absent = distinct.filter(sound), absent | np.repeat(~sound.to_numpy(), len(codes))
    if absent.any():
        order = order[~absent]
    cohorts, distinct = _as_given(cohorts, origins[0]), _as_given(distinct, origins[1])
    if len(order) != cohorts.height or (np.diff(order) != 1).any():
        cohorts = cohorts[order]
    return Herds(cohorts, distinct), found


def sound_rows(
    herds: pl.DataFrame, origin: Origin, row_faults: pl.DataFrame
) -> tuple[Herds, pl.DataFrame]:
    """`link` for a table that has a row for each herd, and no cohorts."""
    distinct, repeated = _distinct(herds, origin)
    found = gather([row_faults, repeated])
    if not found.is_empty():
        distinct = distinct.filter(_are_sound(distinct, found))
    return Herds(pl.DataFrame(), _as_given(distinct, origin)), found


def _distinct(herds: pl.DataFrame, origin: Origin) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each herd's first row, in the order of the ids, and a problem for each later one."""
    keys = herds[KEY]
    if not keys.has_nulls() and (keys.slice(1) > keys.head(-1)).all():  # In order, and each once.
        return herds, gather([])
    herds = herds.sort(KEY, maintain_order=True)
    named = herds.filter(pl.col(KEY).is_not_null()) if herds[KEY].has_nulls() else herds
    first = (named[KEY] != named[KEY].shift()).fill_null(True)
    if first.all():
        return named, gather([])
    return named.filter(first), repeats(named, [KEY], origin, "herd_id", "this herd")


def _are_sound(herds: pl.DataFrame, problems: pl.DataFrame) -> pl.Series:
    return ~text_key(herds["herd_id"]).is_in(text_key(problems["herd_id"]).drop_nulls().implode())


def with_result_ids(rows: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    """In a format without types, ids that all spell integers become so."""
    is_whole = origin.untyped and rows.schema[KEY].is_integer()
    return rows.with_columns(herd_id=KEY) if is_whole else rows


def _as_given(rows: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    """The user's columns."""
    return without_working_columns(with_result_ids(rows, origin))


def split_single_table(
    table: pl.DataFrame, herd_columns: list[str], origin: Origin
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The herd table within a table that repeats it on each row, and the repeats that disagree."""
    herds = table.filter(pl.col(KEY).is_first_distinct()).select(*herd_columns, KEY, LINE)
    named = table.filter(pl.col(KEY).is_not_null())
    places = positions(named[KEY], herds[KEY])
    problems = []
    for name in herd_columns[1:]:
        if herds[name].has_nulls():  # A column that may be empty need be filled only once.
            given = named.filter(pl.col(name).is_not_null()).unique(KEY, keep="first")
            herds = herds.with_columns(given[name].gather(positions(herds[KEY], given[KEY])))
        first = herds[name].gather(places)
        differs = filled(named[name] != first, False)
        if not differs.any():
            continue
        value = as_text(pl.col(name))
        finding = pl.concat_str(
            pl.lit(f"{name} is "),
            value,
            pl.lit(", but "),
            as_text(pl.lit(first.filter(differs))),
            pl.lit(" in "),
            origin.each_within(pl.lit(herds[LINE].gather(places.filter(differs)))),
            pl.lit(" of the same herd. The repeats must agree."),
        )
        rule = "must be the same throughout a herd"
        problems.append(
            row_problems(named.filter(differs), origin, rule, finding, column=name, value=value)
        )
    return herds, gather(problems)


def positions(keys: pl.Series, distinct: pl.Series) -> pl.Series:
    """Where each key stands in `distinct`; null if nowhere."""
    if len(keys) <= FEW and len(distinct) <= FEW:
        places = {key: i for i, key in enumerate(distinct.to_list()) if key is not None}
        return pl.Series("position", [places.get(key) for key in keys.to_list()], pl.Int64)
    if len(keys) >= len(COHORTS) * len(distinct) > 0 and not keys.has_nulls():
        run = keys.rle_id()  # Most tables have the rows of each herd together, and in order.
        if run[-1] == len(distinct) - 1 and keys.equals(distinct.gather(run)):
            return run.cast(pl.Int64)
    index = distinct.to_frame("key").with_row_index("position")
    joined = keys.to_frame("key").join(index, on="key", how="left", maintain_order="left")
    return joined["position"].cast(pl.Int64)


def unknown_herds(rows: pl.DataFrame, origins: tuple[Origin, Origin]) -> pl.DataFrame:
    """A problem for each herd in `rows`, of the first origin, which the second does not have."""
    rows = rows.filter(text_key(rows["herd_id"]).is_not_null())
    rows = rows.unique("herd_id", keep="first", maintain_order=True)
    value = pl.col("herd_id").cast(pl.String)
    as_typed = pl.lit(" Ids are compared as typed: 007 and 7.0 are not 7.")
    hint = pl.when(value.str.contains(r"^0\d|\.0+$")).then(as_typed).otherwise(pl.lit(""))
    finding = f"this herd is not in {origins[1].name}." + hint
    rule = "must be in both tables"
    return row_problems(rows, origins[0], rule, finding, column="herd_id", value=value)


def _astray(
    cohorts: pl.DataFrame, lines: pl.Series, origins: tuple[Origin, Origin]
) -> pl.DataFrame:
    """A problem for each herd with cohorts in another part than its own row, which has `lines`."""
    home = pl.col("__gleamherd_home")
    rows = cohorts.with_columns(__gleamherd_home=lines)
    rows = rows.filter(pl.col(LINE) // LINES_IN_PART != home // LINES_IN_PART)
    rows = rows.unique(KEY, keep="first", maintain_order=True).drop("cohort_short")
    return in_two_parts(rows, origins[0], origins[1].each_within(home))


def in_two_parts(rows: pl.DataFrame, origin: Origin, elsewhere: pl.Expr) -> pl.DataFrame:
    """A problem for each of `rows`, whose herd is also in the place `elsewhere`."""
    advice = "Put each herd whole in one file, and give each an id of its own."
    finding = pl.format("this herd is also in {}. " + advice, elsewhere)
    value = pl.col("herd_id").cast(pl.String)
    return row_problems(rows, origin, "must be in one part", finding, column="herd_id", value=value)


def _repeated_cohorts(rows: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    found = repeats(rows, [KEY, "cohort_short"], origin, "cohort_short", "this cohort")
    hint = pl.when(pl.col("value").is_in(FATTENING_COHORTS)).then(pl.lit(_PHASES))
    return found.with_columns(pl.concat_str("reason", hint, ignore_nulls=True))


def _missing_cohorts(
    herds: pl.DataFrame, absent: Bools, origins: tuple[Origin, Origin]
) -> Iterator[pl.DataFrame]:
    none = np.asarray(absent.all(axis=1))
    yield row_problems(
        herds.filter(none),
        origins[1],
        "must be in both tables",
        f"this herd has no cohorts in {origins[0].name}.",
        column="herd_id",
        value=pl.col("herd_id").cast(pl.String),
    )
    for i, code in enumerate(SORTED_COHORTS):
        yield row_problems(
            herds.filter(absent[:, i] & ~none).with_columns(cohort_short=pl.lit(code)),
            origins[1],
            "must have all six cohorts",
            f"{origins[0].name} has no row for this cohort; a herd must have all six.",
            column="cohort_short",
            value=pl.lit(code),
        )
