"""Columns of any type as a text file can hold them. What it has no type for becomes text."""

import itertools
import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from gleamherd.errors import InputError, printable
from gleamherd.tables.direct import plainly_named, text_bytes
from gleamherd.tables.write.periods import period_text

#: Polars panics at dates a little beyond this many days from 1970. Databases use them for "never".
_FARTHEST_DAY = 90_000_000
_TEXT_BYTES_IN_SLICE = 64 * 2**20
_TICKS_A_DAY = {"D": 1, "ms": 86_400 * 10**3, "us": 86_400 * 10**6, "ns": 86_400 * 10**9}


def flat(part: pl.DataFrame) -> pl.DataFrame:
    """Only numbers, truth values, text, dates and times."""
    return pl.DataFrame([_flat(plainly_named(cells)).alias(cells.name) for cells in part])


def flat_slices(part: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """`flat`, in slices that stay small even if a long text is repeated in many rows."""
    slices = 1 + sum(map(text_bytes, part)) // _TEXT_BYTES_IN_SLICE
    return map(flat, part.iter_slices(-(-part.height // slices)) if slices > 1 else [part])


def iso_text(cells: pl.Series) -> pl.Series:
    """Dates and times as ISO 8601 has them, with their zone and all their digits."""
    return cells.dt.to_string("iso:strict")


def _flat(cells: pl.Series) -> pl.Series:
    cells = _without_extension(cells)
    dtype = cells.dtype
    if dtype.is_nested():
        values = _values(cells)
        texts = [None if each is None else json.dumps(each, ensure_ascii=False) for each in values]
        return pl.Series(texts, dtype=pl.String)
    if dtype == pl.Binary:  # Such as GIS geometry, which GIS programs read as hex.
        return cells.bin.encode("hex")
    if dtype == pl.Duration:
        return cells.dt.to_string("iso")
    if dtype == pl.Object:
        return pl.Series([None if each is None else str(each) for each in cells], dtype=pl.String)
    return _far_dates_as_text(cells) if dtype in (pl.Date, pl.Datetime) else cells


def _without_extension(cells: pl.Series) -> pl.Series:
    """An extension type gives a meaning to values that are stored as another type."""
    if not isinstance(dtype := cells.dtype, pl.BaseExtension):
        return cells
    stored, kind = cells.ext.storage(), dtype.ext_name()
    if kind == "arrow.bool8":
        return stored != 0
    if kind not in ("pandas.period", "pandas.interval"):
        return _without_extension(stored)
    described = json.loads(dtype.ext_metadata() or "{}")
    if kind == "pandas.interval":
        closed = described.get("closed")
        start = "[" if closed in ("left", "both") else "("
        end = "]" if closed in ("right", "both") else ")"
        low, high = (_flat(stored.struct.field(side)).cast(pl.String) for side in ("left", "right"))
        return start + low + ", " + high + end
    if (text := period_text(stored, frequency := described.get("freq", ""))) is None:
        raise InputError(
            printable(f"The column {cells.name[:60]} has periods of the unknown kind {frequency}. ")
            + "Use --format parquet, or save the column as text."
        )
    return text


def _values(cells: pl.Series) -> list[Any]:
    """The cells as JSON can hold them. Polars' own encoder panics at bytes and drops NaN."""
    cells = _without_extension(cells)
    if not cells.dtype.is_nested():
        cells = _flat(cells)
        if cells.dtype.is_temporal():
            cells = iso_text(cells)
        return (cells.cast(pl.String) if cells.dtype.is_decimal() else cells).to_list()
    if isinstance(cells.dtype, pl.Struct):
        fields = {each.name: _values(cells.struct.field(each.name)) for each in cells.dtype.fields}
        return [
            {name: values[row] for name, values in fields.items()} if is_there else None
            for row, is_there in enumerate(cells.is_not_null())
        ]
    if cells.dtype != pl.List:
        cells = cells.arr.to_list() if cells.dtype == pl.Array else cells.map.entries()
    lengths = cells.list.len()
    items = iter(_values(cells.explode(empty_as_null=False, keep_nulls=False)))
    return [None if count is None else list(itertools.islice(items, count)) for count in lengths]


def _far_dates_as_text(cells: pl.Series) -> pl.Series:
    unit = getattr(cells.dtype, "time_unit", "D")
    ticks = cells.to_physical().cast(pl.Int64)
    farthest = float(_FARTHEST_DAY * _TICKS_A_DAY[unit])
    far = (ticks.cast(pl.Float64).abs() > farthest).fill_null(False)
    if not far.any():
        return cells
    texts = np.datetime_as_string(ticks.filter(far).to_numpy().astype(f"datetime64[{unit}]"))
    near = iso_text(pl.select(pl.when(~far).then(cells)).to_series())
    return near.scatter(far.arg_true(), texts.tolist())
