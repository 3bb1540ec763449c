"""Tables that are in memory, or are a query, as one Polars frame that is made once."""

import contextlib
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Protocol

import polars as pl

from gleamherd.errors import InputError
from gleamherd.tables.problems import file_error
from gleamherd.tables.read import plain_values
from gleamherd.tables.read.plain_values import POLARS_FAILURES, REFUSED


class ArrowStream(Protocol):
    """A pandas frame, an Arrow table, or any other table that speaks Arrow's protocol."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


#: A path to a CSV, TSV, gzip, Parquet or xlsx file, or to a folder of parts; a Polars, pandas or
#: Arrow table; a dict of columns; or a list of records.
TableLike = (
    str
    | os.PathLike[str]
    | pl.DataFrame
    | pl.LazyFrame
    | ArrowStream
    | Mapping[str, Any]
    | Sequence[Mapping[str, Any]]
)


if pl.__version__.startswith("1."):  # It would load these as bare numbers: March 2020 as 602.
    for _name in "pandas.period", "pandas.interval", "arrow.bool8":
        with contextlib.suppress(ValueError):  # The user has registered it.
            pl.register_extension_type(_name, pl.Extension)


def held(**tables: TableLike) -> list[TableLike]:
    """Tables, by their argument's name, in a form that gives the same rows at each reading.

    A lazy frame may change its order each time that it is collected, and a stream runs dry.
    """
    distinct = {id(table): (name, table) for name, table in reversed(tables.items())}
    lazy = {key: each for key, (_, each) in distinct.items() if isinstance(each, pl.LazyFrame)}
    # Together, so that a query that they share is run once.
    with read_by_polars(" or ".join(distinct[key][0] for key in lazy)):
        made: dict[int, TableLike] = dict(zip(lazy, pl.collect_all(lazy.values()), strict=True))
    for key, (name, table) in distinct.items():
        if key not in made:
            made[key] = table if isinstance(table, str | os.PathLike) else as_frame(table, name)
    return [made[id(table)] for table in tables.values()]


def as_frame(table: Any, argument: str) -> pl.DataFrame:
    """Any table but a file. `argument` names it in messages."""
    if isinstance(table, pl.DataFrame):
        return table
    if isinstance(table, Mapping):
        return plain_values.from_columns(table, argument)
    if isinstance(table, list | tuple):
        return plain_values.from_records(table, argument)
    if hasattr(table, "iloc") and hasattr(table, "columns"):
        return _from_pandas(table, argument)
    with read_by_polars(argument):
        if isinstance(table, pl.LazyFrame):
            return table.collect()
        if hasattr(table, "__arrow_c_stream__") and not isinstance(table, pl.Series):
            return pl.DataFrame(table)
    raise InputError(
        f"{argument} is a {type(table).__name__}, but must be a path, "
        "a Polars, pandas or Arrow table, a dict of columns, or a list of records."
    )


@contextlib.contextmanager
def read_by_polars(name: str) -> Iterator[None]:
    """Turn a failure of Polars inside into an error that names the table."""
    try:
        yield
    except POLARS_FAILURES as error:
        cause = str(error).partition("\n")[0][:300]
        raise file_error(name, "must be whole", f"it cannot be read ({cause}).") from None


def _from_pandas(frame: Any, argument: str) -> pl.DataFrame:
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(levels) if levels else frame
    if frame.columns.has_duplicates:
        repeated = frame.columns[frame.columns.duplicated()][0]
        raise file_error(argument, "must name each column once", f"two columns are {repeated}.")
    return pl.DataFrame([_column(each).alias(str(name)) for name, each in frame.items()])


def _column(column: Any) -> pl.Series:
    """With its type where Polars has that; otherwise as text, which every format can hold."""
    if getattr(column.dtype, "name", "") == "geometry":
        column = column.to_wkb()  # As GeoPandas stores it in Parquet.
    mixed = column.dtype == object and len(set(map(type, column.dropna()))) > 1
    if not mixed:
        with contextlib.suppress(*REFUSED):  # No pyarrow, or a type that Polars lacks.
            return pl.Series("", column, nan_to_null=True)
    return plain_values.column_of_values(column.astype(object).where(column.notna(), None).tolist())
