"""The sheets of an xlsx workbook."""

import datetime
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO
from xml.etree.ElementTree import ParseError

import polars as pl

from gleamherd.errors import missing_extra
from gleamherd.tables.contract import Contract
from gleamherd.tables.options import MAX_LINES_ABOVE_HEADER
from gleamherd.tables.problems import file_error
from gleamherd.tables.read.cells import NO_RESULT, without_stray_errors
from gleamherd.tables.read.header import check_width, earlier_names, header_score, name_columns
from gleamherd.tables.read.xlsx.archive import prepare
from gleamherd.tables.read.xlsx.merged import (
    Cells,
    Merge,
    fill_body,
    filled_down,
    join_under,
    merges_of,
)
from gleamherd.tables.source import LINE, Candidate, Origin, Source

ZIP_MARK = b"PK\x03\x04"


@dataclass(frozen=True)
class _Sheet:
    """A sheet whose header has been found. `unseen` if it is hidden, and was not asked for."""

    origin: Origin
    content: Any
    merges: list[Merge]
    header: list[str]
    header_row: int
    hidden_rows: list[int]
    unseen: bool

    def line(self, row: int) -> int:
        """The number that Excel shows beside a row of its cells."""
        return int(self.content.start[0]) + row + 1


def open_sheets(
    name: str,
    path: Path,
    open: Callable[[], BinaryIO],
    contract: Contract,
    is_asked_for: Callable[[str], bool],
) -> list[Candidate]:
    """Every sheet that has cells. `is_asked_for` says whether the user named a title."""
    try:
        import python_calamine as calamine
    except ImportError:
        raise missing_extra(f"Reading {name}", "excel") from None
    broken = zipfile.BadZipFile, zlib.error, RuntimeError, ParseError, calamine.CalamineError
    try:
        with open() as file:
            content, hidden_rows = prepare(name, file)
            book = calamine.CalamineWorkbook.from_filelike(content)
        sheets = [
            (book.get_sheet_by_name(each.name), each.visible != calamine.SheetVisibleEnum.Visible)
            for each in book.sheets_metadata
            if each.typ == calamine.SheetTypeEnum.WorkSheet
        ]
    except broken as error:
        finding = f"this is a zip file, but not an xlsx workbook that can be read ({error})."
        raise file_error(name, "must be a table", finding) from None
    candidates = []
    for sheet, is_hidden in sheets:
        if sheet.start is None:
            continue
        title = f"{'hidden ' * is_hidden}sheet {sheet.name}"
        origin = Origin(f"{name}, {title}", "row", path, untyped=True)
        merges = merges_of(origin.name, sheet)
        rows = sheet.to_python(nrows=MAX_LINES_ABOVE_HEADER + 1)
        top = filled_down([[_text(cell) for cell in row] for row in rows], merges)
        start = max(range(len(top)), key=lambda row: header_score(top[row], contract))
        header, unseen = top[start], is_hidden and not is_asked_for(sheet.name)
        found = _Sheet(
            origin, sheet, merges, header, start, hidden_rows.get(sheet.name, []), unseen
        )
        known, meant = contract.matches(header), set(earlier_names(header, contract))
        read = partial(_read_sheet, found, contract)
        candidates.append(Candidate(origin.name, known, read, sheet.name, meant))
    if not candidates:
        raise file_error(name, "must have rows", "the workbook is empty.")
    return candidates


def _read_sheet(sheet: _Sheet, contract: Contract) -> Source:
    origin, rows = sheet.origin, sheet.content.to_python()
    check_width(origin.name, len(rows[0]))
    header = _unmerge(sheet, rows, contract)
    body = rows[sheet.header_row + 1 :]
    unnamed = [i for i, title in enumerate(header) if not title or title.startswith("Unnamed")]
    width = unnamed[-1] + 1 if unnamed else 0
    sample = [[_text(cell) for cell in row[:width]] for row in body] if width else []
    names, notices = name_columns(origin.name, header, sample, contract)

    columns = []
    for i, name in enumerate(names):
        if not name:
            continue
        cells = [row[i] for row in body]
        column = _column(name, cells, contract)
        if name not in contract.columns and column.dtype == pl.String and NO_RESULT in column:
            column = _column(name, ["" if cell == NO_RESULT else cell for cell in cells], contract)
            notices += (
                f"{origin.name}: the column {name[:60]} has formulas whose results are not stored "
                "in the file, so those cells are empty. Open the workbook in Excel, and save it.",
            )
        columns.append(column)
    first = sheet.line(sheet.header_row + 1)
    frame = pl.DataFrame([*columns, pl.Series(LINE, range(first, first + len(body)), pl.Int64)])
    frame = without_stray_errors(frame, contract)
    notices += tuple(_what_is_hidden(sheet, body))
    return Source(origin, [name for name in names if name], lambda: iter([frame]), notices=notices)


def _unmerge(sheet: _Sheet, rows: Cells, contract: Contract) -> list[str]:
    """Put the values of merged cells in their places, and give the header."""
    header = list(sheet.header)
    wide = [
        columns
        for down, columns in sheet.merges
        if sheet.header_row in down and len(columns) > 1 and header[columns.start].strip()
    ]
    for columns in wide:  # LibreOffice can keep text under a merged cell.
        header[columns.start + 1 : columns.stop] = [""] * (len(columns) - 1)
    fill_body(rows, sheet.header_row, header, sheet.merges)
    for columns in wide:
        name = contract.match(header[columns.start])
        if name and (row := join_under(rows, sheet.header_row, columns)) is not None:
            finding = (
                f"the header {name} is merged over {len(columns)} columns, which hold different "
                f"values in row {sheet.line(row)}. Give each column a header of its own."
            )
            raise file_error(sheet.origin.name, "must have one column for each name", finding)
    return header


def _what_is_hidden(sheet: _Sheet, body: Cells) -> Iterator[str]:
    if sheet.unseen:
        yield (
            f"{sheet.origin.name} is read, as it has the most of the table's columns. "
            "Name the sheet that you mean with --sheet."
        )
    first = sheet.line(sheet.header_row + 1)
    within = (line for line in sheet.hidden_rows if first <= line < first + len(body))
    if hidden := [line for line in within if any(cell != "" for cell in body[line - first])]:
        listed = ", ".join(map(str, hidden[:5])) + ", ..." * (len(hidden) > 5)
        yield (
            f"{sheet.origin.name} has rows that are hidden or filtered out ({listed}). They are "
            "read like the others. To leave a row out, delete it."
        )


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
