"""A look at a sheet's XML, for what its reader, calamine, would lose or choke on."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from gleamherd.runtime.arrays import Ints
from gleamherd.tables import options
from gleamherd.tables.problems import file_error
from gleamherd.tables.read.xlsx.formulas import (
    Calculation,
    has_errors,
    has_formulas,
    without_result,
)

ADDRESS = re.compile(rb"\sr=[\"']([A-Z]{0,3})(\d{1,10})[\"']")
# A cell with content. One that is only formatted closes at once, with "/>".
_FILLED_CELL = re.compile(rb"<(?:\w+:)?c\s[^<>]*?\br=[\"']([A-Z]{1,3})(\d+)[\"'][^<>]*(?<!/)>")
_ROW_OR_CELL = re.compile(rb"<(?:\w+:)?(row|c)((?:\s[^<>]*|/)?)>")
_HIDDEN_ROW = re.compile(rb"<(?:\w+:)?row(\s[^<>]*\bhidden=[\"'](?:1|true)[\"'][^<>]*)>")
_SHARED_TEXT = re.compile(
    rb"t=[\"']s[\"'][^<>]*>(?:[^<]*<(?!/?(?:\w+:)?[cv]\b))*[^<]*<[\w:]*v>(\d{1,9})<"
)
_ARRAY = re.compile(rb"(?=.*\bt=[\"']array).*\bref=[\"']([A-Z]{1,3})(\d+):([A-Z]{1,3})(\d+)")
#: Seldom is a tag longer, with the number that may follow it.
_BYTES_IN_TAG = 32
#: Past this many cells, a sheet must have a tenth of them filled.
_ANY_GAPS_BELOW_CELLS = 5_000_000


@dataclass
class Survey:
    """What has been seen of a sheet.

    Attributes:
        hidden_rows: Counted from 1.
        unworked: The rows and columns, from 0, that each array formula with no result covers.
        has_faults: Whether it has error cells, or formulas with no result.
    """

    first_row: int = 2**40
    last_row: int = 0
    columns: int = 0
    hidden_rows: list[int] = field(default_factory=list)
    unworked: list[tuple[range, range]] = field(default_factory=list)
    has_formulas: bool = False
    has_faults: bool = False


def survey(
    name: str, blocks: Callable[[], Iterable[bytes]], string_lengths: Ints, calculation: Calculation
) -> Survey:
    """Of a sheet that memory can hold. Each of its cells gets a copy of the string it refers to."""
    sheet, filled, text, all_addressed = Survey(), 0, 0, True
    longest = int(string_lengths.max(initial=0))
    for block in blocks():
        if cells := _FILLED_CELL.findall(block):
            letters, numbers = zip(*cells, strict=True)
            rows = list(map(int, set(numbers)))
            sheet.first_row = min(sheet.first_row, *rows)
            sheet.last_row = max(sheet.last_row, *rows)
            sheet.columns = max(sheet.columns, *map(_column, set(letters)))
        closed = block.count(b"</c>") + block.count(b":c>")
        filled, all_addressed = filled + closed, all_addressed and len(cells) == closed
        text += text_in(block)
        if longest > 2 * _BYTES_IN_TAG:
            places = np.array(list(map(int, _SHARED_TEXT.findall(block))), np.int64)
            text += int((string_lengths.take(places, mode="clip") - _BYTES_IN_TAG).clip(0).sum())
        check_text(name, text)
        _note_formulas(sheet, block, calculation)
        if b'hidden="1"' in block or b"hidden='" in block or b'hidden="true"' in block:
            addresses = map(ADDRESS.search, _HIDDEN_ROW.findall(block))
            sheet.hidden_rows += [int(address[2]) for address in addresses if address]
    if not all_addressed:
        _count_cells(sheet, blocks())
    _check_span(name, sheet, filled)
    return sheet


def text_in(block: bytes) -> int:
    """About how much of a piece of XML is text, not counting short texts."""
    return max(len(block) - _BYTES_IN_TAG * block.count(b"<"), 0)


def check_text(name: str, size: int) -> None:
    """Refuse more text than the limit."""
    if size > options.MAX_SHEET_TEXT_BYTES:
        finding = (
            f"it holds more than the limit of {options.MAX_SHEET_TEXT_BYTES >> 20} MiB of text. "
            "Look for a long text that is copied down a column, and remove that column."
        )
        raise file_error(name, "must have text within the limit", finding)


def _note_formulas(sheet: Survey, block: bytes, calculation: Calculation) -> None:
    sheet.has_faults |= has_errors(block)
    if has_formulas(block):
        lacking = without_result(block, calculation)
        sheet.has_formulas, sheet.has_faults = True, sheet.has_faults or bool(lacking)
        for array in filter(None, map(_ARRAY.match, lacking)):
            left, top, right, bottom = array.groups()
            rows = range(int(top) - 1, int(bottom))
            sheet.unworked.append((rows, range(_column(left) - 1, _column(right))))


def _count_cells(sheet: Survey, blocks: Iterable[bytes]) -> None:
    """A row or a cell with no address follows the one before it."""
    row = column = 0
    for block in blocks:
        for tag, attributes in _ROW_OR_CELL.findall(block):
            address = ADDRESS.search(attributes)
            if tag == b"row":
                row, column = int(address[2]) if address else row + 1, 0
                continue
            column = _column(address[1]) if address else column + 1
            is_within = sheet.first_row <= row <= sheet.last_row and column <= sheet.columns
            if not (is_within or attributes.endswith(b"/")):
                sheet.first_row = min(sheet.first_row, row)
                sheet.last_row, sheet.columns = max(sheet.last_row, row), max(sheet.columns, column)


def _check_span(name: str, sheet: Survey, filled: int) -> None:
    """A sheet is held in memory as a rectangle, however few of its cells are filled."""
    rows = max(sheet.last_row + 1 - sheet.first_row, 0)
    span = rows * sheet.columns
    if span > options.MAX_SHEET_CELLS:
        why = f"the limit is {options.MAX_SHEET_CELLS:,} cells"
    elif span > max(_ANY_GAPS_BELOW_CELLS, 10 * filled):
        why = f"only {filled:,} of those cells are filled"
    else:
        return
    finding = (
        f"it spans {rows:,} rows and {sheet.columns:,} columns, and {why}. "
        "Look for a stray cell: in Excel, Ctrl+End goes to the last one."
    )
    raise file_error(name, "must have cells within the limit", finding)


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
