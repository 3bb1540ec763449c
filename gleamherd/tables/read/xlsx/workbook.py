"""The sheets of an xlsx workbook."""

import datetime
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO
from xml.etree.ElementTree import ParseError

import polars as pl

from gleamherd.errors import InputError, missing_extra, warn
from gleamherd.tables.contract import Contract
from gleamherd.tables.options import MAX_LINES_ABOVE_HEADER
from gleamherd.tables.problems import file_error, first_few
from gleamherd.tables.read.cells import NO_RESULT, without_stray_errors
from gleamherd.tables.read.header import check_width, earlier_names, header_score, name_columns
from gleamherd.tables.read.xlsx.archive import Archive
from gleamherd.tables.read.xlsx.formulas import Calculation
from gleamherd.tables.read.xlsx.merged import (
    Cells,
    Merge,
    fill_body,
    filled_down,
    join_under,
    merges_of,
)
from gleamherd.tables.read.xlsx.survey import Survey
from gleamherd.tables.source import LINE, Candidate, Origin, Source

ZIP_MARK = b"PK\x03\x04"


@dataclass(frozen=True)
class _Sheet:
    """A calamine sheet whose header has been found."""

    origin: Origin
    content: Any
    merges: list[Merge]
    header: list[str]
    header_row: int

    @classmethod
    def of(cls, origin: Origin, content: Any, contract: Contract) -> "_Sheet":
        merges = merges_of(origin.name, content)
        rows = content.to_python(nrows=MAX_LINES_ABOVE_HEADER + 1)
        top = filled_down([[_text(cell) for cell in row] for row in rows], merges)
        start = max(range(len(top)), key=lambda row: header_score(top[row], contract))
        return cls(origin, content, merges, top[start], start)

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

    def read(title: str, origin: Origin, unseen: bool) -> Source:
        with _reading(name) as calamine, open() as file:
            archive = Archive(name, file)
            content, seen = archive.whole(title)
            whole = calamine.CalamineWorkbook.from_filelike(content).get_sheet_by_name(title)
        notices = []
        if unseen:
            notices.append(
                f"{origin.name} is read, as it has the most of the table's columns. "
                "Name the sheet that you mean with --sheet."
            )
        if seen.has_formulas and archive.calculation is Calculation.STALE:
            notices.append(
                f"{origin.name} was saved without calculating, so the results of its formulas may "
                "be out of date. Open the workbook in Excel, press F9, and save it."
            )
        return _read_sheet(_Sheet.of(origin, whole, contract), seen, contract, notices)

    candidates = []
    with _reading(name) as calamine, open() as file:
        content, refused = Archive(name, file).tops()
        book = calamine.CalamineWorkbook.from_filelike(content)
        for each in book.sheets_metadata:
            if each.typ != calamine.SheetTypeEnum.WorkSheet or each.name in refused:
                continue
            if (top := book.get_sheet_by_name(each.name)).start is None:
                continue
            is_hidden = each.visible != calamine.SheetVisibleEnum.Visible
            title = f"{name}, {'hidden sheet' if is_hidden else 'sheet'} {each.name}"
            origin = Origin(title, "row", path, untyped=True)
            try:
                header = _Sheet.of(origin, top, contract).header
            except InputError as error:
                refused[each.name] = error
                continue
            known, meant = contract.matches(header), set(earlier_names(header, contract))
            opener = partial(read, each.name, origin, is_hidden and not is_asked_for(each.name))
            candidates.append(Candidate(title, known, opener, each.name, meant))
    for title, why in refused.items():
        if is_asked_for(title) or not any(each.known for each in candidates):
            raise why
        warn(f"{why} The sheet is left out.")
    if not candidates:
        raise file_error(name, "must have rows", "the workbook is empty.")
    return candidates


@contextmanager
def _reading(name: str) -> Iterator[Any]:
    """Gives calamine, and explains its failures."""
    try:
        import python_calamine as calamine
    except ImportError:
        raise missing_extra(f"Reading {name}", "excel") from None
    broken = zipfile.BadZipFile, zlib.error, RuntimeError, ParseError, calamine.CalamineError
    try:
        yield calamine
    except broken as error:
        finding = f"this is a zip file, but not an xlsx workbook that can be read ({error})."
        raise file_error(name, "must be a table", finding) from None


def _read_sheet(sheet: _Sheet, seen: Survey, contract: Contract, notices: list[str]) -> Source:
    origin, rows = sheet.origin, sheet.content.to_python()
    check_width(origin.name, len(rows[0]))
    _mark_unworked(rows, sheet.content.start, seen.unworked)
    header = _unmerge(sheet, rows, contract)
    if NO_RESULT in header:
        notices.append(
            f"{origin.name}: a header is a formula whose result is not stored in the file, so its "
            "column is not used. Open the workbook in Excel, and save it."
        )
    body = rows[sheet.header_row + 1 :]
    unnamed = [i for i, title in enumerate(header) if not title or title.startswith("Unnamed")]
    width = unnamed[-1] + 1 if unnamed else 0
    sample = [[_text(cell) for cell in row[:width]] for row in body] if width else []
    names, renamed = name_columns(origin.name, header, sample, contract)
    notices += renamed

    columns = []
    for i, name in enumerate(names):
        if not name:
            continue
        cells = [row[i] for row in body]
        column = _column(name, cells, contract)
        if name not in contract.columns and column.dtype == pl.String and NO_RESULT in cells:
            column = _column(name, ["" if cell == NO_RESULT else cell for cell in cells], contract)
            notices.append(
                f"{origin.name}: the column {name[:60]} has formulas whose results are not stored "
                "in the file, so those cells are empty. Open the workbook in Excel, and save it."
            )
        columns.append(column)
    first = sheet.line(sheet.header_row + 1)
    frame = pl.DataFrame([*columns, pl.Series(LINE, range(first, first + len(body)), pl.Int64)])
    frame = without_stray_errors(frame, contract)
    within = (line for line in seen.hidden_rows if first <= line < first + len(body))
    if hidden := [str(line) for line in within if any(cell != "" for cell in body[line - first])]:
        notices.append(
            f"{origin.name} has rows that are hidden or filtered out ({first_few(hidden, 5)}). "
            "They are read like the others. To leave a row out, delete it."
        )
    named = [name for name in names if name]
    return Source(origin, named, lambda: iter([frame]), notices=tuple(notices))


def _mark_unworked(rows: Cells, start: tuple[int, int], areas: list[tuple[range, range]]) -> None:
    """Only the first cell of an array formula has the formula. The others hold 0, or nothing."""
    top, left = start
    for down, across in areas:
        for row in rows[down.start - top : down.stop - top]:
            columns = slice(across.start - left, across.stop - left)
            row[columns] = [NO_RESULT] * len(row[columns])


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
        numbers = pl.Series(name, cells, pl.Float64, strict=False)
        return numbers.cast(pl.Int64) if whole else numbers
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
    return f"{'-' if sign else ''}{''.join(map(str, digits))}e{exponent}"
