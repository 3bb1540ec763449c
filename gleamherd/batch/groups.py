"""Groups of herds, by columns of the herd table that the user names."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import polars as pl

from gleamherd.errors import InputError, did_you_mean, printable
from gleamherd.tables.contract import header_of, plain_name
from gleamherd.tables.ids import are_integers, integer_key, text_key, warn_of_twins
from gleamherd.tables.read.header import refuse_patterns

ALL = "all"
#: The key of the one group of all herds.
EVERY_HERD = "__gleamherd_all"


@dataclass(frozen=True)
class Grouping:
    """The `columns` that make a group, as the user typed them for `option`. None is one group."""

    option: str
    columns: tuple[str, ...]

    @classmethod
    def of(cls, option: str, names: str | Sequence[str] | None) -> "Grouping | None":
        """From an argument: a column, several, ``"all"``, or nothing."""
        listed = [names] if isinstance(names, str) else list(names or ())
        if not all(isinstance(name, str) and name.strip() for name in listed):
            raise InputError(f"{option} is {names!r:.80}, but must name columns, or be {ALL}.")
        distinct = {plain_name(name): name for name in listed}
        if ALL in distinct and len(distinct) > 1:
            raise InputError(f"{option} is either {ALL}, for one group, or columns; not both.")
        return cls(option, () if ALL in distinct else tuple(distinct.values())) if listed else None

    def headers(self, headers: Sequence[str], table: str = "the herd table") -> list[str]:
        """The columns as a table spells them, or the error that it lacks one."""
        found = []
        for name in self.columns:
            header = name if name in headers else header_of(headers, plain_name(name))
            if header is None:
                hint = did_you_mean(name, headers) or f" Name a column, or write {ALL}."
                hint = f" Give {self.option} once for each column." if "," in name else hint
                message = f"{self.option} is {name[:60]}, but {table} has no such column.{hint}"
                raise InputError(printable(message))
            found.append(header)
        refuse_patterns(table, found)
        return found

    def refuse_clash(self, results: Iterable[str]) -> None:
        """Refuse a column that has the name of one of these results."""
        for name in {plain_name(name) for name in self.columns} & set(results):
            raise InputError(f"{self.option} is {name}, which is also a result. Rename the column.")

    def keys(self, herds: pl.DataFrame) -> pl.DataFrame:
        """Each herd's group. Text is compared without the spaces around it."""
        keys = []
        for cells in herds.select(pl.selectors.by_name(self.headers(herds.columns))):
            if cells.dtype.is_nested() or cells.dtype in (pl.Object, pl.Binary):
                raise InputError(f"{self.option} is {cells.name}, which has no names or numbers.")
            is_text = cells.dtype in (pl.String, pl.Categorical, pl.Enum, pl.Null)
            keys.append(text_key(cells) if is_text else cells)
        return pl.DataFrame(keys or [pl.repeat(True, herds.height, eager=True).alias(EVERY_HERD)])

    def labels(self, herds: pl.DataFrame) -> pl.Series:
        """Each herd's group as one text. A herd with an empty cell is a group of its own."""
        label = pl.concat_str(map(pl.lit, map(text_key, self.keys(herds))), separator="\x1f")
        return pl.select(
            pl.coalesce("group " + label, pl.lit(text_key(herds["herd_id"])))
        ).to_series()


def folded(cells: pl.Series) -> pl.Series:
    """Labels as they are matched between two tables: `North` is `NORTH`."""
    return text_key(cells).str.to_lowercase()


def numbered(keys: pl.DataFrame) -> tuple[pl.DataFrame, pl.Series]:
    """The distinct rows of `keys`, and the place of each row among those."""
    distinct = keys.unique(maintain_order=True)
    return distinct, places(keys, distinct)


def places(keys: pl.DataFrame, distinct: pl.DataFrame) -> pl.Series:
    """Where each row of `keys` stands in `distinct`; null if nowhere."""
    index = distinct.with_row_index("__gleamherd_group")
    joined = keys.join(index, on=keys.columns, how="left", nulls_equal=True, maintain_order="left")
    return joined["__gleamherd_group"].cast(pl.Int64)


def in_order(keys: pl.DataFrame) -> pl.Series:
    """The places of distinct groups when sorted. Region 2 comes before region 10, also as text."""
    by = {}
    for i, cells in enumerate(keys):
        if cells.dtype == pl.String:
            warn_of_twins(cells, f"The herd table's {cells.name}")
            cells = integer_key(cells, pl.Int64()) if are_integers(cells) else cells
        by[str(i)] = cells
    return pl.DataFrame(by).with_row_index().sort(list(by), nulls_last=True)["index"].cast(pl.Int64)
