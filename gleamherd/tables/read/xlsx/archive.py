"""A look at a workbook's XML, for what its reader, calamine, would lose or choke on.

It reads an error cell, and a formula with no result, as empty. Here both are made into text.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import BinaryIO
from xml.etree import ElementTree

from gleamherd.tables import options
from gleamherd.tables.problems import file_error
from gleamherd.tables.read.cells import NO_RESULT
from gleamherd.tables.read.text_file import check_unpacked_size

_BOOK = "xl/workbook.xml"
_LINKS = "xl/_rels/workbook.xml.rels"
_BLOCK_BYTES = 2**22
_LONGEST_CELL_BYTES = 2**18

# A cell with content. One that is only formatted closes at once, with "/>".
_FILLED_CELL = re.compile(rb"<(?:\w+:)?c\s[^<>]*?\br=[\"']([A-Z]{1,3})(\d+)[\"'][^<>]*(?<!/)>")
_CELL_START = re.compile(rb"<(?:\w+:)?(?:c|row)[\s>/]")
_ROW_OR_CELL = re.compile(rb"<(?:\w+:)?(row|c)((?:\s[^<>]*|/)?)>")
_ADDRESS = re.compile(rb"\sr=[\"']([A-Z]{0,3})(\d{1,10})[\"']")
_HIDDEN_ROW = re.compile(rb"<(?:\w+:)?row(\s[^<>]*\bhidden=[\"'](?:1|true)[\"'][^<>]*)>")
_ERROR_TYPE = re.compile(rb"t=[\"']e[\"'](?=[^<>]*>)")
_TYPE = re.compile(rb"\st=[\"'](\w*)[\"']")
_FORMULA = rb"<(?:\w+:)?f(?:\s[^<>]*)?(?:/>|(?<!/)>[^<]*</(?:\w+:)?f>)\s*"
_RESULT_BUT_ZERO = re.compile(_FORMULA + rb"<(?:\w+:)?v(?:\s[^<>]*)?(?<!/)>(?!0?<)")
_NO_VALUE = rb"(?P<value><(?:\w+:)?v\s*/>|<(?:\w+:)?v>(?P<zero>0)?</(?:\w+:)?v>)?\s*</(?:\w+:)?c>"
_DOUBTFUL_RESULT = re.compile(_FORMULA + _NO_VALUE)
_DOUBTFUL_CELL = re.compile(
    rb"<(?P<prefix>(?:\w+:)?)c(?P<attributes>(?:\s[^<>]*)?)(?<!/)>\s*" + _FORMULA + _NO_VALUE
)


@dataclass
class _Sheet:
    """What has been seen of one file of the archive."""

    rows: int = 0
    columns: int = 0
    hidden_rows: list[int] = field(default_factory=list)
    has_errors: bool = False
    has_results: bool = False
    #: Formulas with nothing stored, and those with 0.
    has_blanks: bool = False
    has_zeros: bool = False


def prepare(name: str, content: BinaryIO) -> tuple[BinaryIO, dict[str, list[int]]]:
    """The workbook as calamine should get it, and each sheet's hidden rows, counted from 1."""
    with zipfile.ZipFile(content) as archive:
        members = archive.infolist()
        packed = sum(member.compress_size for member in members)
        unpacked = sum(member.file_size for member in members)
        check_unpacked_size(name, unpacked, packed, options.MAX_XLSX_BYTES)
        if _BOOK not in archive.namelist():
            raise zipfile.BadZipFile("it holds no workbook; unpack it, or save it as xlsx")
        seen = {member: _survey(name, archive, member) for member in archive.namelist()}
        # XlsxWriter, and so pandas, stores 0 for every formula and asks Excel to work them out.
        asks = re.search(rb"fullCalcOnLoad=[\"'](1|true)", archive.read(_BOOK))
        zero_is_none = bool(asks) and not any(each.has_results for each in seen.values())
        faulty = {
            member
            for member, each in seen.items()
            if each.has_errors or each.has_blanks or (each.has_zeros and zero_is_none)
        }
        hidden = {member: each.hidden_rows for member, each in seen.items() if each.hidden_rows}
        titles = _titles(archive) if hidden else {}
        content = _rewritten(archive, faulty, zero_is_none) if faulty else content
    content.seek(0)
    return content, {title: hidden[member] for title, member in titles.items() if member in hidden}


def _blocks(archive: zipfile.ZipFile, member: str) -> Iterator[bytes]:
    """The file in pieces that cut no cell in two. This also holds it to its declared size."""
    rest = b""
    with archive.open(member) as content:
        while chunk := content.read(_BLOCK_BYTES):
            block = rest + chunk
            tail = max(len(block) - _LONGEST_CELL_BYTES, 0)
            starts = [tag.start() for tag in _CELL_START.finditer(block, tail)]
            cut = starts[-1] if starts else max(block.rfind(b"<", tail), tail)
            yield block[:cut]
            rest = block[cut:]
    yield rest


def _survey(name: str, archive: zipfile.ZipFile, member: str) -> _Sheet:
    sheet, is_sheet, all_addressed = _Sheet(), False, True
    for block in _blocks(archive, member):
        if not (is_sheet := is_sheet or b"sheetData" in block):
            continue
        if cells := _FILLED_CELL.findall(block):
            letters, numbers = zip(*cells, strict=True)
            _stretch(name, sheet, max(map(int, set(numbers))), max(map(_column, set(letters))))
        all_addressed &= len(cells) == block.count(b"</c>") + block.count(b":c>")
        sheet.has_errors |= bool(_ERROR_TYPE.search(block))
        if b"<f" in block or b":f" in block:
            sheet.has_results = sheet.has_results or bool(_RESULT_BUT_ZERO.search(block))
            zeros = {zero for _, zero in _DOUBTFUL_RESULT.findall(block)}
            sheet.has_zeros |= b"0" in zeros
            sheet.has_blanks |= b"" in zeros
        if b'hidden="1"' in block or b"hidden='" in block or b'hidden="true"' in block:
            addresses = map(_ADDRESS.search, _HIDDEN_ROW.findall(block))
            sheet.hidden_rows += [int(address[2]) for address in addresses if address]
    if not all_addressed:
        _count_cells(name, sheet, _blocks(archive, member))
    return sheet


def _count_cells(name: str, sheet: _Sheet, blocks: Iterator[bytes]) -> None:
    """A row or a cell with no address follows the one before it."""
    row = column = 0
    for block in blocks:
        for tag, attributes in _ROW_OR_CELL.findall(block):
            address = _ADDRESS.search(attributes)
            if tag == b"row":
                row, column = int(address[2]) if address else row + 1, 0
                continue
            column = _column(address[1]) if address else column + 1
            if (row > sheet.rows or column > sheet.columns) and not attributes.endswith(b"/"):
                _stretch(name, sheet, row, column)


def _stretch(name: str, sheet: _Sheet, row: int, column: int) -> None:
    """A sheet is held in memory as a rectangle, however few of its cells are filled."""
    sheet.rows, sheet.columns = max(sheet.rows, row), max(sheet.columns, column)
    if sheet.rows * sheet.columns > options.MAX_SHEET_CELLS:
        finding = (
            f"a sheet spans {sheet.rows:,} rows and {sheet.columns:,} columns, and the limit "
            f"is {options.MAX_SHEET_CELLS:,} cells. Look for a stray cell."
        )
        raise file_error(name, "must have cells within the limit", finding)


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _titles(archive: zipfile.ZipFile) -> dict[str, str]:
    """The file of each sheet, by its title."""
    links = ElementTree.fromstring(archive.read(_LINKS)) if _LINKS in archive.namelist() else ()
    files = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")) for link in links}
    return {
        sheet.get("name", ""): files.get(link, "").lstrip("/")
        for sheet in ElementTree.fromstring(archive.read(_BOOK)).iterfind(".//{*}sheet")
        for attribute, link in sheet.items()
        if attribute.endswith("}id")
    }


def _rewritten(archive: zipfile.ZipFile, faulty: set[str], zero_is_none: bool) -> BinaryIO:
    def without_result(cell: re.Match[bytes]) -> bytes:
        stated = _TYPE.search(cell["attributes"])
        is_empty_text = cell["value"] and stated and stated[1] == b"str"
        if not zero_is_none if cell["zero"] else is_empty_text:
            return cell[0]
        prefix, attributes = cell["prefix"], _TYPE.sub(b"", cell["attributes"])
        value = b"<%bv>%b</%bv>" % (prefix, NO_RESULT.encode(), prefix)
        return b'<%bc%b t="str">%b</%bc>' % (prefix, attributes, value, prefix)

    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
        for member in dict.fromkeys(archive.namelist()):
            with copy.open(member, "w") as file:
                for block in _blocks(archive, member):
                    if member in faulty:
                        if b"<f" in block or b":f" in block:
                            block = _DOUBTFUL_CELL.sub(without_result, block)
                        block = _ERROR_TYPE.sub(b't="str"', block)
                    file.write(block)
    return content
