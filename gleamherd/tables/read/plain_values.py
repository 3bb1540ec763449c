"""Tables of Python's own values: a dict of columns, or a list of records."""

import contextlib
import math
import numbers
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from gleamherd.tables.problems import file_error

#: Polars panics at some types that it does not have, and a panic is not an `Exception`.
POLARS_FAILURES = pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError
#: The ways in which Polars declines to make a column of some values.
REFUSED = ImportError, TypeError, ValueError, OverflowError, NotImplementedError, *POLARS_FAILURES


def is_column(value: Any) -> bool:
    """Whether it is several cells, and not one."""
    if isinstance(value, str | bytes | Mapping):
        return False
    return isinstance(value, Collection) and getattr(value, "ndim", 1) > 0


def are_records(value: Any) -> bool:
    """Whether it is the rows of one table, and not several tables."""
    return (
        isinstance(value, list | tuple)
        and len(value) > 0
        and all(isinstance(row, Mapping) for row in value)
        and not any(map(is_column, value[0].values()))
    )


def from_columns(columns: Mapping[Any, Any], argument: str) -> pl.DataFrame:
    """A single value holds for every row, so a dict of single values is one row."""
    for name, cells in columns.items():
        if isinstance(cells, Mapping | set | frozenset):
            kind = type(cells).__name__
            finding = f"the column {name!s:.60} is a {kind}, but must be a list or one value."
            raise file_error(argument, "must have lists as columns", finding)
    lengths = {name: len(cells) for name, cells in columns.items() if is_column(cells)}
    first, rows = next(iter(lengths.items()), (None, 1))
    for name, length in lengths.items():
        if length != rows:
            finding = (
                f"the columns {first!s:.60} and {name!s:.60} have {rows:,} and {length:,} values. "
                "All columns must be equally long."
            )
            raise file_error(argument, "must have equally long columns", finding)
    _check_indexes(columns, argument)
    whole = {name: each if name in lengths else [each] * rows for name, each in columns.items()}
    return _frame(whole, argument)


def _check_indexes(columns: Mapping[Any, Any], argument: str) -> None:
    """pandas pairs the values of Series by their labels, and a table pairs them by their places."""
    series = [(name, each.index) for name, each in columns.items() if hasattr(each, "iloc")]
    for name, index in series[1:]:
        if not index.equals(series[0][1]):
            finding = (
                f"the columns {series[0][0]!s:.60} and {name!s:.60} are pandas Series with "
                "different indexes. To pair their values by index, give pandas.DataFrame(columns). "
                "To pair them in their order, give each column as series.to_numpy()."
            )
            raise file_error(argument, "must have columns with one index", finding)


def from_records(rows: Sequence[Any], argument: str) -> pl.DataFrame:
    """A row that lacks a name has an empty cell there."""
    for i, row in enumerate(rows, 1):
        if not isinstance(row, Mapping):
            finding = (
                f"row {i} is a {type(row).__name__}, but each row in a list must be a dict of "
                "column names and values."
            )
            raise file_error(argument, "must have dicts as rows", finding)
    names = dict.fromkeys(name for row in rows for name in row)
    return _frame({name: [row.get(name) for row in rows] for name in names}, argument)


def _frame(columns: Mapping[Any, Any], argument: str) -> pl.DataFrame:
    if not columns:
        raise file_error(argument, "must have rows", "it is empty.")
    if len(set(map(str, columns))) < len(columns):
        raise file_error(argument, "must name each column once", "two columns have one name.")
    return pl.DataFrame([_column(cells).alias(str(name)) for name, cells in columns.items()])


def _column(cells: Any) -> pl.Series:
    if isinstance(cells, pl.Series):
        return cells
    if isinstance(cells, np.ndarray) and cells.ndim == 1 and cells.dtype.kind in "biufMm":
        with contextlib.suppress(*REFUSED):
            column = pl.Series(_in_known_unit(np.asarray(cells)), nan_to_null=True)
            if column.dtype != pl.Object:  # Polars 1 does not see a mask.
                return column.scatter(np.flatnonzero(np.ma.getmask(cells)), None)
    return column_of_values(cells)


def _in_known_unit(values: NDArray[Any]) -> NDArray[Any]:
    """Polars has the machine's own byte order, floats of 32 or 64 bits, and few units of time."""
    kind = values.dtype.kind
    if kind == "f" and values.itemsize not in (4, 8):
        return values.astype(np.float64)
    if kind not in "Mm":
        return values.astype(values.dtype.newbyteorder("="), copy=False)
    unit = np.datetime_data(values.dtype)[0]
    if kind == "M" and unit in ("Y", "M", "W", "D"):
        return values.astype("M8[D]")
    return values.astype(f"{kind}8[{unit if unit in ('us', 'ns') else 'ms'}]", casting="same_kind")


def column_of_values(values: Iterable[Any]) -> pl.Series:
    """With the type that the values share; otherwise as text, as a file would have them."""
    cells = [_plain(value) for value in values]
    kinds = set(map(type, cells)) - {type(None)}
    try:
        if kinds and kinds <= {int, float} and kinds != {int}:
            return pl.Series("", cells, pl.Float64)
        if kinds == {str}:
            return pl.Series("", cells, pl.String)
        if len(kinds) < 2 or kinds.isdisjoint({str, bool}):
            typed = pl.Series("", cells, strict=False)
            if typed.dtype != pl.Object and typed.null_count() == sum(c is None for c in cells):
                return typed
    except REFUSED:
        pass
    return pl.Series("", [None if cell is None else _text(cell) for cell in cells], pl.String)


def _plain(value: Any) -> Any:
    """None for each way to say that there is no value."""
    if type(value) in (int, str):
        return value
    if getattr(value, "shape", None) == () and not isinstance(value, np.generic):
        if np.ma.is_masked(value):
            return None
        value = np.asarray(value)[()]
    if isinstance(value, np.datetime64 | np.timedelta64):
        with contextlib.suppress(*REFUSED):
            return pl.Series(_in_known_unit(np.array([value]))).item()
    elif isinstance(value, np.floating):
        value = float(value)
    elif isinstance(value, np.number | np.bool_ | np.str_):
        value = value.item()
    elif hasattr(value, "as_py"):  # A cell of an Arrow array.
        value = value.as_py()
    if isinstance(value, float):
        return None if math.isnan(value) else value
    return None if type(value).__name__ in ("NAType", "NaTType") else value


def _text(value: Any) -> str:
    text = str(value)
    # As text, 365.125 could be read as 365,125. With a fourth decimal it has one reading.
    unsure = isinstance(value, numbers.Number) and re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text)
    return text + "0" if unsure else text
