"""A workbook's files, made safe for its reader, calamine.

That holds a whole sheet in memory, so it first gets only the top of each, to find the headers.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property, partial
from typing import BinaryIO
from xml.etree import ElementTree

import numpy as np

from gleamherd.errors import InputError
from gleamherd.runtime.arrays import Ints
from gleamherd.tables import options
from gleamherd.tables.read.text_file import check_unpacked_size
from gleamherd.tables.read.xlsx.formulas import Calculation, calculation_of, with_faults_as_text
from gleamherd.tables.read.xlsx.survey import ADDRESS, Survey, check_text, survey, text_in

_BOOK = "xl/workbook.xml"
_LINKS = "xl/_rels/workbook.xml.rels"
_STRINGS = "xl/sharedstrings.xml"
_BLOCK_BYTES = 2**22
_LONGEST_CELL_BYTES = 2**18

_CELL_START = re.compile(rb"<(?:\w+:)?(?:c|row|si)[\s>/]")
_ROW = re.compile(rb"<(?:\w+:)?row((?:\s[^<>]*|/)?)>")
_CONTENT = re.compile(rb"<(?:\w+:)?(?:f[\s>/]|[vt](?:\s[^<>]*)?(?<!/)>[^<])")
_END_OF_CELLS = re.compile(rb"</(?:\w+:)?sheetData\s*>")
_STRING = re.compile(rb"<(?:\w+:)?si[\s>/]")

_Blocks = Callable[[], Iterable[bytes]]


class Archive:
    """An open workbook. `name` is that of its file, for messages."""

    def __init__(self, name: str, content: BinaryIO) -> None:
        self._name, self._content, self._zip = name, content, zipfile.ZipFile(content)
        members = self._zip.infolist()
        packed = sum(member.compress_size for member in members)
        unpacked = sum(member.file_size for member in members)
        check_unpacked_size(name, unpacked, packed, options.MAX_XLSX_BYTES)
        self._members = {each.filename.lower().replace("\\", "/"): each for each in members}
        if _BOOK not in self._members:
            raise zipfile.BadZipFile("it holds no workbook; unpack it, or save it as xlsx")
        book = self._xml(_BOOK)
        self._sheets = self._sheet_files(book)
        self.calculation: Calculation = calculation_of(book, "xl/calcchain.xml" in self._members)

    def tops(self) -> tuple[BinaryIO, dict[str, InputError]]:
        """A workbook with each sheet's first rows; and by title, why a sheet is left out."""
        check_text(self._name, sum(map(text_in, self._blocks(_STRINGS))))
        tops, refused = {}, {}
        for title, member in self._sheets.items():
            try:
                top = partial(self._top, member)
                tops[member] = self._mended(top, self._survey(title, top))
            except InputError as error:
                refused[title] = error
        return self._copy(tops), refused

    def whole(self, title: str) -> tuple[BinaryIO, Survey]:
        """A workbook that has all of this sheet, and what the sheet's XML shows."""
        member = self._sheets[title]
        blocks = partial(self._blocks, member)
        seen = self._survey(title, blocks)
        if seen.has_faults:
            return self._copy({member: self._mended(blocks, seen)}), seen
        self._content.seek(0)
        return self._content, seen

    def _survey(self, title: str, blocks: _Blocks) -> Survey:
        name = f"{self._name}, sheet {title}"
        return survey(name, blocks, self._string_lengths, self.calculation)

    def _mended(self, blocks: _Blocks, seen: Survey) -> Iterable[bytes]:
        mend = partial(with_faults_as_text, calculation=self.calculation)
        return map(mend, blocks()) if seen.has_faults else blocks()

    def _xml(self, member: str) -> ElementTree.Element:
        return ElementTree.fromstring(b"".join(self._blocks(member)) or b"<none/>")

    def _sheet_files(self, book: ElementTree.Element) -> dict[str, str]:
        """The file of each sheet, by its title."""
        files = {}
        for link in self._xml(_LINKS):
            target = link.get("Target", "").lower().replace("\\", "/")
            within = posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")
            files[link.get("Id")] = within if within in self._members else target
        return {
            sheet.get("name", ""): files.get(link, "")
            for sheet in reversed(book.findall(".//{*}sheet"))
            for attribute, link in sheet.items()
            if attribute.endswith("}id")
        }

    @cached_property
    def _string_lengths(self) -> Ints:
        """The bytes of each text that cells refer to by its number, with their markup."""
        starts, size = [], 0
        for block in self._blocks(_STRINGS):
            starts += [size + tag.start() for tag in _STRING.finditer(block)]
            size += len(block)
        return np.diff([*starts, size])

    def _blocks(self, member: str) -> Iterator[bytes]:
        """The file in pieces that cut no cell in two. This also holds it to its declared size."""
        if member not in self._members:
            return
        rest = b""
        with self._zip.open(self._members[member]) as content:
            while chunk := content.read(_BLOCK_BYTES):
                block = rest + chunk
                tail = max(len(block) - _LONGEST_CELL_BYTES, 0)
                starts = [tag.start() for tag in _CELL_START.finditer(block, tail)]
                cut = starts[-1] if starts else max(block.rfind(b"<", tail), tail)
                yield block[:cut]
                rest = block[cut:]
        yield rest

    def _top(self, member: str) -> Iterator[bytes]:
        """A sheet without the rows that are too far below its first value to be the header."""
        blocks, row, first = self._blocks(member), 0, 0
        for block in blocks:
            content = None if first else _CONTENT.search(block)
            for tag in _ROW.finditer(block):
                if content and content.start() < tag.start():
                    first = first or row
                row = int(address[2]) if (address := ADDRESS.search(tag[1])) else row + 1
                if first and row > first + options.MAX_LINES_ABOVE_HEADER:
                    yield block[: tag.start()]
                    while not (end := _END_OF_CELLS.search(block)):
                        if (block := next(blocks, None)) is None:  # type: ignore[assignment]
                            return
                    yield block[end.start() :]  # The merged cells are listed there.
                    yield from blocks
                    return
            first = first or (row if content else 0)
            yield block

    def _copy(self, sheets: Mapping[str, Iterable[bytes]]) -> BinaryIO:
        """With only these sheets, by their files."""
        content, left_out = io.BytesIO(), set(self._sheets.values()) - set(sheets)
        with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
            for member, entry in self._members.items():
                if member not in left_out and (
                    member in sheets or member.endswith(("xml", "rels"))
                ):
                    with copy.open(entry.filename, "w") as file:
                        file.writelines(sheets.get(member) or self._blocks(member))
        content.seek(0)
        return content
