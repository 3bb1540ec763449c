"""Steps on columns that start no query.

Most methods of Polars plan and run a query, which takes about 0.1 ms however few the rows are.
Reading and checking one herd has hundreds of such steps. These give the same results without one.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import polars as pl
from numpy.typing import NDArray

#: Up to so many cells, Python goes through a column before a query has started.
FEW = 64


def with_series(table: pl.DataFrame, columns: Iterable[pl.Series]) -> pl.DataFrame:
    """``table.with_columns``, for columns that are as long as the table."""
    new = {cells.name: cells for cells in columns}
    if not new:
        return table
    if new.keys().isdisjoint(table.columns):
        return table.hstack(list(new.values()))
    return pl.DataFrame([*(new.pop(cells.name, cells) for cells in table), *new.values()])


def with_types(table: pl.DataFrame, types: Mapping[str, Any]) -> pl.DataFrame:
    """``table.cast``."""
    columns = (table[name] for name in types)
    return with_series(table, (c.cast(types[c.name]) for c in columns if c.dtype != types[c.name]))


def filled(cells: pl.Series, value: Any) -> pl.Series:
    """``cells.fill_null``, for a value of the column's type."""
    return cells.fill_null(value) if cells.has_nulls() else cells


def present(cells: pl.Series) -> pl.Series:
    """``cells.drop_nulls``."""
    return cells.drop_nulls() if cells.has_nulls() else cells


def all_among(cells: pl.Series, texts: Sequence[str]) -> bool:
    """Whether every cell that has a value is one of `texts`."""
    if len(cells) > FEW:
        return bool(cells.is_in(texts).all())
    return set(cells.to_list()) <= {*texts, None}


def chosen(name: str, texts: Sequence[str | None], places: NDArray[Any]) -> pl.Series:
    """A column with the text at each of `places`."""
    if len(places) > FEW:
        return pl.Series(name, texts, pl.String).gather(places)
    return pl.Series(name, [texts[place] for place in places.tolist()], pl.String)


def is_pattern(name: str) -> bool:
    """Whether Polars takes a column's name for a pattern, in a query or in a method of a Series."""
    return name == "*" or (name.startswith("^") and name.endswith("$"))


def plainly_named(cells: pl.Series) -> pl.Series:
    """A user's column, under a name with which the methods of a Series work."""
    return cells.alias(f"{cells.name} ") if is_pattern(cells.name) else cells


def text_bytes(cells: pl.Series) -> int:
    """The size of a column's texts if each cell had its own copy. Cells may share one in memory."""
    cells = plainly_named(cells)
    if cells.dtype in (pl.List, pl.Array):
        return text_bytes(cells.explode(empty_as_null=False, keep_nulls=False))
    if cells.dtype == pl.Struct:
        return sum(map(text_bytes, cells.struct.unnest()))
    if cells.dtype in (pl.Categorical, pl.Enum):
        return int(cells.cat.len_bytes().cast(pl.Int64).sum())
    return 0 if cells.dtype.is_numeric() else int(cells.estimated_size())
