"""The cohort table and the herd table, checked against each other and put in order."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from gleamherd.runtime.arrays import Floats, Ints
from gleamherd.tables.building import crossed
from gleamherd.tables.checks import repeats
from gleamherd.tables.codes import COHORTS, SORTED_COHORTS
from gleamherd.tables.ids import text_key
from gleamherd.tables.problems import as_text, gather, row_problems
from gleamherd.tables.source import KEY, LINE, Origin, without_working_columns

#: In a companion table, where a row's herd stands in `Herds`.
POSITION = "__gleamherd_position"
_TO_ARRAY_ORDER = [SORTED_COHORTS.index(code) for code in COHORTS]
_TO_TABLE_ORDER = [COHORTS.index(code) for code in SORTED_COHORTS]


@dataclass(frozen=True)
class Herds:
    """Sound herds sorted by id, each with six rows in `cohorts` sorted by code.

    `companions` has the rows of further tables that concern these herds.
    """

    cohorts: pl.DataFrame
    herds: pl.DataFrame
    companions: dict[str, pl.DataFrame] = field(default_factory=dict)

    def __len__(self) -> int:
        return self.herds.height

    @property
    def ids(self) -> pl.Series:
        """The herd table's ids."""
        return self.herds["herd_id"]

    def rows_for(self, *each: pl.DataFrame) -> pl.DataFrame:
        """The `crossed` rows of `each` once for every herd, after a column of its id."""
        return crossed(self.ids.to_frame(), *each)

    def herd_array(self, column: str) -> Floats:
        """A herd column, with NaN for an empty cell."""
        return self.herds[column].cast(pl.Float64).to_numpy()

    def cohort_array(self, column: str) -> Floats:
        """A cohort column as ``(herds, 6)``, in the order FJ FS FA MJ MS MA."""
        values = self.cohorts[column].cast(pl.Float64).to_numpy()
        return np.take(values.reshape(-1, len(COHORTS)), _TO_ARRAY_ORDER, axis=1)


def cohort_index(codes: pl.Series) -> pl.Series:
    """Where each code stands in an array of cohorts."""
    return codes.cast(pl.Enum(COHORTS)).to_physical().cast(pl.Int64)


def in_table_order(values: Floats) -> Floats:
    """An array whose last axis is the six cohorts, reordered as the rows of a table are."""
    return np.take(values, _TO_TABLE_ORDER, axis=-1)


def link(
    cohorts: pl.DataFrame,
    herds: pl.DataFrame,
    origins: tuple[Origin, Origin],
    row_faults: pl.DataFrame,
) -> tuple[Herds, pl.DataFrame]:
    """The herds that are whole and have none of `row_faults`, and all the problems found.

    Both tables have `KEY` and `LINE`.
    """
    herds = herds.sort(KEY, maintain_order=True)
    named = herds.filter(pl.col(KEY).is_not_null()) if herds[KEY].has_nulls() else herds
    first = (named[KEY] != named[KEY].shift()).fill_null(True)
    distinct = named if first.all() else named.filter(first)

    herd = positions(cohorts[KEY], distinct[KEY])
    code = cohorts["cohort_short"].cast(pl.String).cast(pl.Enum(SORTED_COHORTS), strict=False)
    slots = herd * len(COHORTS) + code.to_physical().cast(pl.Int64)
    rows, filled = np.flatnonzero(slots.is_not_null().to_numpy()), slots.drop_nulls().to_numpy()
    counts = np.bincount(filled, minlength=distinct.height * len(COHORTS))
    order = np.zeros(len(counts), np.int64)
    order[filled] = rows

    problems = [row_faults]
    if not first.all():
        problems.append(repeats(named, [KEY], origins[1], "herd_id", "this herd"))
    if herd.has_nulls():
        problems.append(unknown_herds(cohorts.filter(herd.is_null()), origins))
    if (counts > 1).any():
        repeated = cohorts[rows[counts[filled] > 1]]
        by = [KEY, "cohort_short"]
        problems.append(repeats(repeated, by, origins[0], "cohort_short", "this cohort"))
    if (counts == 0).any():
        problems += _missing_cohorts(distinct, counts.reshape(-1, len(COHORTS)), origins)
    found = gather(problems)

    if not found.is_empty():
        faulty = text_key(found["herd_id"]).drop_nulls().implode()
        sound = ~text_key(distinct["herd_id"]).is_in(faulty)
        distinct, order = distinct.filter(sound), order[np.repeat(sound.to_numpy(), len(COHORTS))]
    cohorts, distinct = _as_given(cohorts, origins[0]), _as_given(distinct, origins[1])
    if len(order) != cohorts.height or (np.diff(order) != 1).any():
        cohorts = cohorts[order]
    return Herds(cohorts, distinct), found


def _as_given(rows: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    """The user's columns. In a format without types, ids that all spell integers become so."""
    if origin.untyped and rows.schema[KEY].is_integer():
        rows = rows.with_columns(herd_id=KEY)
    return without_working_columns(rows)


def split_single_table(
    table: pl.DataFrame, herd_columns: list[str], origin: Origin
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The herd table within a table that repeats it on each row, and the repeats that disagree."""
    herds = table.filter(pl.col(KEY).is_first_distinct()).select(*herd_columns, KEY, LINE)
    named = table.filter(pl.col(KEY).is_not_null())
    places = positions(named[KEY], herds[KEY])
    problems = []
    for name in herd_columns[1:]:
        first = herds[name].gather(places)
        differs = (named[name] != first).fill_null(False)
        value = as_text(pl.col(name))
        finding = pl.concat_str(
            pl.lit(f"{name} is "),
            value,
            pl.lit(", but "),
            as_text(pl.lit(first.filter(differs))),
            pl.lit(f" in {origin.unit} "),
            pl.lit(herds[LINE].gather(places.filter(differs))),
            pl.lit(" of the same herd. The repeats must agree."),
        )
        rule = "must be the same throughout a herd"
        problems.append(
            row_problems(named.filter(differs), origin, rule, finding, column=name, value=value)
        )
    return herds, gather(problems)


def positions(keys: pl.Series, distinct: pl.Series) -> pl.Series:
    """Where each key stands in `distinct`; null if nowhere."""
    rows = len(COHORTS)
    if len(keys) == rows * len(distinct) and (keys.gather_every(rows) == distinct).all():
        in_order = pl.int_range(len(keys), eager=True) // rows  # As most tables are.
        if keys.equals(distinct.gather(in_order)) and not keys.has_nulls():
            return in_order
    index = distinct.to_frame("key").with_row_index("position")
    joined = keys.to_frame("key").join(index, on="key", how="left", maintain_order="left")
    return joined["position"].cast(pl.Int64)


def unknown_herds(rows: pl.DataFrame, origins: tuple[Origin, Origin]) -> pl.DataFrame:
    """A problem for each herd in `rows`, of the first origin, which the second does not have."""
    rows = rows.filter(text_key(rows["herd_id"]).is_not_null())
    rows = rows.unique("herd_id", keep="first", maintain_order=True)
    value = pl.col("herd_id").cast(pl.String)
    hint = pl.when(value.str.contains(r"^0\d|\.0+$")).then(
        pl.lit(" Ids are compared as typed: 007 and 7.0 are not 7.")
    )
    finding = pl.concat_str(
        pl.lit(f"this herd is not in {origins[1].name}."), hint, ignore_nulls=True
    )
    rule = "must be in both tables"
    return row_problems(rows, origins[0], rule, finding, column="herd_id", value=value)


def _missing_cohorts(
    herds: pl.DataFrame, counts: Ints, origins: tuple[Origin, Origin]
) -> Iterator[pl.DataFrame]:
    absent = counts == 0
    none = absent.all(axis=1)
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
