"""The values of a table as a workbook's cells. One that a cell would change becomes text."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import polars as pl

from gleamherd.tables.direct import plainly_named
from gleamherd.tables.write.flat import flat, iso_text

#: Excel keeps this many digits of a number.
SHEET_DIGITS = 15
_ROWS_AT_A_TIME = 10_000


def sheet_rows(part: pl.DataFrame) -> Iterator[tuple[Any, ...]]:
    """Each row, as Python's values."""
    for some in part.iter_slices(_ROWS_AT_A_TIME):
        yield from zip(*(_values(plainly_named(cells)) for cells in flat(some)), strict=True)


def _values(cells: pl.Series) -> list[Any]:
    dtype = cells.dtype
    if dtype.is_decimal():
        return [None if each is None else _number_or_text(each) for each in cells]
    if dtype.is_float() and dtype != pl.Float64:  # So that 0.1 does not show as 0.100000001.
        return cells.cast(pl.String).cast(pl.Float64).to_list()
    if not dtype.is_temporal():
        return cells.to_list()
    if dtype == pl.Time or getattr(dtype, "time_zone", None):  # A sheet has no time zones.
        return iso_text(cells).to_list()
    # Excel's days start in 1900, and are one out until March, as it takes that for a leap year.
    year = cells.dt.year()
    fits = (year <= 9999) & ((year > 1900) | ((year == 1900) & (cells.dt.month() > 2)))
    if dtype == pl.Datetime:
        fits &= cells.dt.nanosecond() % 10**6 == 0
    dates = pl.select(pl.when(fits).then(cells)).to_series()
    return [date or text for date, text in zip(dates, iso_text(cells), strict=True)]


def _number_or_text(number: Decimal) -> float | str:
    text = f"{number:f}"
    digits = text.replace(".", "").strip("-0")
    return float(number) if len(digits) <= SHEET_DIGITS else text
