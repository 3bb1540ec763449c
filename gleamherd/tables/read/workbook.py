"""The sheets of an xlsx workbook."""

import datetime
import re
import zipfile
import zlib
from collections.abc import Callable
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import polars as pl

from gleamherd.errors import missing_extra
from gleamherd.tables import options
from gleamherd.tables.contract import Contract
from gleamherd.tables.problems import file_error
from gleamherd.tables.read.header import check_width, earlier_names, header_score, name_columns
from gleamherd.tables.read.text_file import check_unpacked_size
from gleamherd.tables.source import LINE, Candidate, Origin, Source

ZIP_MARK = b"PK\x03\x04"
# A cell with content. One that is only formatted closes at once, with "/>".
_FILLED_CELL = re.compile(rb"<(?:\w+:)?c\s[^<>]*?\br=[\"']([A-Z]{1,3})(\d+)[\"'][^<>]*(?<!/)>")


def open_sheets(
    name: str, path: Path, open: Callable[[], BinaryIO], contract: Contract
) -> list[Candidate]:
    """Every sheet that has cells."""
    try:
        import python_calamine as calamine
    except ImportError:
        raise missing_extra(f"Reading {name}", "excel") from None
    try:
        _check_size(name, open)
        with open() as file:
            book = calamine.CalamineWorkbook.from_filelike(file)
        sheets = [
            book.get_sheet_by_name(sheet.name)
            for sheet in book.sheets_metadata
            if sheet.typ == calamine.SheetTypeEnum.WorkSheet
        ]
    except (zipfile.BadZipFile, zlib.error, RuntimeError, calamine.CalamineError) as error:
        finding = f"this is a zip file, but not an xlsx workbook that can be read ({error})."
        raise file_error(name, "must be a table", finding) from None
    candidates = []
    for sheet in sheets:
        if sheet.start is None:
            continue
        rows = sheet.to_python(nrows=options.MAX_LINES_ABOVE_HEADER + 1)
        top = [[_text(cell) for cell in row] for row in rows]
        scores = [header_score(row, contract) for row in top]
        start = scores.index(max(scores))
        origin = Origin(f"{name}, sheet {sheet.name}", "row", path, untyped=True)
        read = partial(_read_sheet, origin, sheet, start, contract)
        known, meant = contract.matches(top[start]), set(earlier_names(top[start], contract))
        candidates.append(Candidate(origin.name, known, read, sheet.name, meant))
    if not candidates:
        raise file_error(name, "must have rows", "the workbook is empty.")
    return candidates


def _check_size(name: str, open: Callable[[], BinaryIO]) -> None:
    """A sheet is held in memory as a rectangle, however few of its cells are filled."""
    with open() as file, zipfile.ZipFile(file) as archive:
        members = archive.infolist()
        packed = sum(member.compress_size for member in members)
        unpacked = sum(member.file_size for member in members)
        check_unpacked_size(name, unpacked, packed, options.MAX_XLSX_BYTES)
        if "xl/workbook.xml" not in archive.namelist():
            raise zipfile.BadZipFile("it holds no workbook; unpack it, or save it as xlsx")
        for member in members:
            rows, columns, rest = 0, 0, b""
            with archive.open(member) as content:  # This also holds it to its declared size.
                while chunk := content.read(2**22):
                    if cells := _FILLED_CELL.findall(rest + chunk):
                        letters, numbers = zip(*cells, strict=True)
                        rows = max(rows, *map(int, set(numbers)))
                        columns = max(columns, *map(_column_number, set(letters)))
                    rest = chunk[-200:]
                    if rows * columns > options.MAX_SHEET_CELLS:
                        finding = (
                            f"a sheet spans {rows:,} rows and {columns:,} columns, and the limit "
                            f"is {options.MAX_SHEET_CELLS:,} cells. Look for a stray cell."
                        )
                        raise file_error(name, "must have cells within the limit", finding)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _read_sheet(origin: Origin, sheet: Any, start: int, contract: Contract) -> Source:
    rows = sheet.to_python()
    check_width(origin.name, len(rows[0]))
    header, body = [_text(cell) for cell in rows[start]], rows[start + 1 :]
    unnamed = [i for i, title in enumerate(header) if not title or title.startswith("Unnamed")]
    width = unnamed[-1] + 1 if unnamed else 0
    sample = [[_text(cell) for cell in row[:width]] for row in body] if width else []
    names, notices = name_columns(origin.name, header, sample, contract)

    columns = [
        _column(name, [row[i] for row in body], contract) for i, name in enumerate(names) if name
    ]
    below_header = sheet.start[0] + start + 2
    lines = pl.Series(LINE, range(below_header, below_header + len(body)), pl.Int64)
    frame = pl.DataFrame([*columns, lines])
    return Source(origin, [name for name in names if name], lambda: iter([frame]), notices=notices)


def _column(name: str, cells: list[Any], contract: Contract) -> pl.Series:
    """Cells of one type keep it. A mixture becomes text."""
    cells = [None if cell == "" else cell for cell in cells]
    types = {type(cell) for cell in cells if cell is not None}
    kind = contract.columns[name].kind if name in contract.columns else None
    if kind == "number":
        if types <= {float, int}:
            return pl.Series(name, cells, pl.Float64, strict=False)
        cells = [_without_mark(cell) if type(cell) is float else cell for cell in cells]
    elif kind is None and types and types <= {float, int}:
        whole = all(cell is None or _is_whole(cell) for cell in cells)
        return pl.Series(name, cells, pl.Float64, strict=False).cast(
            pl.Int64 if whole else pl.Float64
        )
    elif kind is None and len(types) == 1 and types <= {bool, datetime.date, datetime.datetime}:
        return pl.Series(name, cells)
    return pl.Series(name, [None if cell is None else _text(cell) for cell in cells], pl.String)


def _is_whole(number: float) -> bool:
    return float(number).is_integer() and abs(number) < 2**63


def _text(cell: Any) -> str:
    if isinstance(cell, bool):
        return str(cell).upper()
    return str(int(cell) if isinstance(cell, float) and _is_whole(cell) else cell)


def _without_mark(number: float) -> str:
    """0.247 as 247e-3, which reads the same whichever decimal mark the text cells use."""
    sign, digits, exponent = Decimal(repr(number)).as_tuple()
    return f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"
