"""Writing a table part by part, so that its numbers read back exactly."""

import datetime
import math
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Protocol

import polars as pl

from gleamherd.errors import InputError, missing_extra, printable
from gleamherd.settings import within_part
from gleamherd.tables.direct import plainly_named, text_bytes
from gleamherd.tables.options import MAX_COLUMNS, MAX_SHEET_ROWS, Format, is_repeated_text
from gleamherd.tables.write.flat import flat, flat_slices
from gleamherd.tables.write.sheet_values import SHEET_DIGITS, sheet_rows

SHEET_FORMATS = "xlsx", "workbook"
_MAX_CELL_CHARACTERS = 32_767
# Results are mostly floats, which a higher level packs a twentieth better in half as long again.
_LEVEL = 1


class Writer(Protocol):
    """Takes the parts of a file's tables. The parts of one table all have the same columns."""

    def append(self, table: str, part: pl.DataFrame) -> None: ...

    def finish(self) -> None: ...


def open_writer(format: Format, path: Path, scratch: Path) -> Writer:
    """A writer of `path`, which may keep working files in `scratch`."""
    if format == "csv":
        return _Csv(path)
    return _Parquet(path, scratch) if format == "parquet" else _Xlsx(path, scratch)


def check_fits(format: Format, rows: int) -> None:
    """Refuse a table that is too long for the format, or a format that cannot be written."""
    if format not in SHEET_FORMATS:
        return
    try:
        import xlsxwriter  # noqa: F401
    except ImportError:
        raise missing_extra(f"--format {format}", "excel") from None
    if rows >= MAX_SHEET_ROWS:
        raise InputError(
            f"A result table would have {rows:,} rows, and a sheet holds {MAX_SHEET_ROWS - 1:,} "
            "below its header. Use --format csv or --format parquet."
        )


def check_columns(format: Format, table: str, batches: Iterable[pl.DataFrame]) -> None:
    """Refuse the columns of an input `table` that would pass through, but cannot be written."""
    if format == "parquet":
        return
    for batch in batches:
        with within_part(table):
            for cells in batch:
                _check_repeats(plainly_named(cells))
            if format == "csv":  # The first rows show what is wrong.
                flat(batch.head(1))
                if batch.height:
                    return
                continue
            _check_width(batch.width)
            for cells in (plainly_named(each) for some in flat_slices(batch) for each in some):
                if cells.dtype in (pl.String, pl.Categorical, pl.Enum):
                    longest = cells.cast(pl.String).str.len_chars().fill_null(0).to_numpy()
                    _check_length(cells.name, max(longest.max(initial=0), len(cells.name)))


def _check_repeats(cells: pl.Series) -> None:
    size, rows = text_bytes(cells), len(cells)
    if is_repeated_text(size, rows, 0):
        sample = cells.gather_every(max(rows // 2000, 1))
        if is_repeated_text(size, rows, size * sample.n_unique() / len(sample)):
            raise InputError(
                f"The column {printable(cells.name[:60])} repeats long texts, which would take "
                f"{size / 2**30:,.1f} GiB in the results. Use --format parquet, or remove it."
            )


def _check_width(columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(f"A sheet holds {MAX_COLUMNS:,} columns. Use --format csv.")


def _check_length(column: str, characters: int) -> None:
    if characters > _MAX_CELL_CHARACTERS:
        raise InputError(
            f"The column {printable(column[:60])} has a text of {characters:,} characters, and a "
            f"cell of a workbook holds {_MAX_CELL_CHARACTERS:,}. Use --format csv or --format "
            "parquet, or remove the column."
        )


class _Csv:
    def __init__(self, path: Path) -> None:
        self.path = path

    def append(self, table: str, part: pl.DataFrame) -> None:
        first = not self.path.exists()
        with self.path.open("ab") as file:
            for i, some in enumerate(flat_slices(part)):
                some.write_csv(file, include_header=first and i == 0)
            file.flush()
            os.fsync(file.fileno())  # Now, while the next part is being worked on.

    def finish(self) -> None:
        pass


class _Parquet:
    """Polars cannot append to Parquet, so the parts wait on disk."""

    def __init__(self, path: Path, scratch: Path) -> None:
        self.path, self.scratch = path, scratch
        self.waiting: list[Path] = []
        self.latest: pl.DataFrame | None = None

    def append(self, table: str, part: pl.DataFrame) -> None:
        self._put_aside()
        self.latest = part

    def finish(self) -> None:
        if self.latest is not None and not self.waiting:
            self.latest.write_parquet(self.path, compression_level=_LEVEL)
            return
        self._put_aside()
        parts = pl.scan_ipc(self.waiting, glob=False, hive_partitioning=False)
        parts.sink_parquet(self.path, compression_level=_LEVEL)
        for path in self.waiting:
            path.unlink()

    def _put_aside(self) -> None:
        if self.latest is not None:
            self.waiting.append(self.scratch / f"{self.path.stem}-{len(self.waiting)}.arrow")
            self.latest.write_ipc(self.waiting[-1], compression="lz4")
            self.latest = None


class _AllDigits(float):
    """XlsxWriter formats numbers to 16 digits, and a float needs up to 17."""

    def __format__(self, _: str) -> str:
        return float.__repr__(self)


class _Xlsx:
    def __init__(self, path: Path, scratch: Path) -> None:
        import xlsxwriter

        options = {"constant_memory": True, "tmpdir": str(scratch), "use_zip64": True}
        self.book = xlsxwriter.Workbook(path, options)
        self.dates = {
            datetime.date: self.book.add_format({"num_format": "yyyy-mm-dd"}),
            datetime.datetime: self.book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"}),
        }
        self.sheets: dict[str, _Sheet] = {}

    def append(self, table: str, part: pl.DataFrame) -> None:
        if table not in self.sheets:
            self.sheets[table] = _Sheet(self.book.add_worksheet(table[:31]), self.dates)
        self.sheets[table].append(part)

    def finish(self) -> None:
        import xlsxwriter.exceptions

        try:
            self.book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None


class _Sheet:
    def __init__(self, sheet: Any, dates: dict[type[datetime.date], Any]) -> None:
        self.sheet, self.dates, self.rows = sheet, dates, 0

    def append(self, part: pl.DataFrame) -> None:
        check_fits("xlsx", max(self.rows - 1, 0) + part.height)
        _check_width(part.width)
        if self.rows == 0:
            self.sheet.freeze_panes(1, 0)
            for i, name in enumerate(part.columns):
                self.sheet.set_column(i, i, min(max(len(name) + 2, 12), 60))
            self._write_row(part.columns, part.columns)
        names = part.columns
        for row in sheet_rows(part):
            self._write_row(row, names)

    def _write_row(self, cells: Any, names: list[str]) -> None:
        for i, cell in enumerate(cells):
            if cell is None:
                continue
            if type(cell) is float and math.isfinite(cell):
                self.sheet.write_number(self.rows, i, _AllDigits(cell))
            elif type(cell) is int and abs(cell) < 10**SHEET_DIGITS:
                self.sheet.write_number(self.rows, i, cell)
            elif type(cell) is bool:
                self.sheet.write_boolean(self.rows, i, cell)
            elif type(cell) in self.dates:
                self.sheet.write_datetime(self.rows, i, cell, self.dates[type(cell)])
            else:
                self._write_text(i, str(cell), names[i])
        self.rows += 1

    def _write_text(self, column: int, text: str, name: str) -> None:
        _check_length(name, len(text))
        if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter takes this for markup.
            self.sheet.write_rich_string(self.rows, column, text[0], text[1], text[2:])
        else:  # Never as a formula or a link, whatever it starts with.
            self.sheet.write_string(self.rows, column, text)
