"""A text file, packed or not and in any encoding, as blocks of whole UTF-8 lines."""

import codecs
import gzip
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from gleamherd.tables import options
from gleamherd.tables.problems import file_error
from gleamherd.tables.read.encodings import marked_encoding, unmarked_encoding

GZIP_MARK = b"\x1f\x8b"
_BLOCK_BYTES = 8 * 2**20


def count_lines(block: bytes) -> int:
    """The number of line ends, of any kind."""
    lines = int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))  # Beats `count`.
    return lines + block.count(b"\r") - block.count(b"\r\n") if b"\r" in block else lines


@dataclass(frozen=True)
class TextFile:
    """A text file whose encoding is known, and which can be read again and again."""

    name: str
    open: Callable[[], BinaryIO]
    encoding: str

    @classmethod
    def detect(cls, name: str, open: Callable[[], BinaryIO], encoding: str | None) -> "TextFile":
        """Settle the encoding. A byte-order mark outranks `encoding`, which serves all files."""
        start = next(_unpacked(name, open), b"")
        encoding = marked_encoding(start) or encoding
        if encoding is None:
            if b"\0" in start[:4096] and sum(byte < 9 for byte in start[:4096]) > 200:
                finding = "this is not text. Save the table as CSV, xlsx or Parquet."
                raise file_error(name, "must be a table", finding)
            encoding = unmarked_encoding(name, _whole_lines(name, _unpacked(name, open)))
        return cls(name, open, encoding)

    def blocks(self) -> Iterator[tuple[int, bytes]]:
        """Blocks of whole lines in UTF-8, each with the number of its first line."""
        chunks = _unpacked(self.name, self.open)
        if self.encoding != "utf-8":
            chunks = self._as_utf8(chunks)
        for line, block in _whole_lines(self.name, chunks):
            if not block.isascii():
                try:
                    block.decode()
                except UnicodeDecodeError as error:
                    raise self._undecodable(line + count_lines(block[: error.start])) from None
            yield line, block.removeprefix(codecs.BOM_UTF8) if line == 1 else block

    def lines(self, what: str, most_mib: int) -> list[str]:
        """All the lines of a small file. A message says `what` it is, if it is past the limit."""
        text = b""
        for _, block in self.blocks():
            if len(text := text + block) > most_mib * 2**20:
                finding = f"{what} may take {most_mib} MiB."
                raise file_error(self.name, "must be within the limit", finding)
        return [line.decode() for line in text.splitlines()]

    def _as_utf8(self, chunks: Iterable[bytes]) -> Iterator[bytes]:
        decoder, line = codecs.getincrementaldecoder(self.encoding)(), 1
        try:
            for chunk in chunks:
                text = decoder.decode(chunk)
                line += text.count("\n")
                yield text.encode()
            yield decoder.decode(b"", final=True).encode()
        except UnicodeDecodeError as error:
            before = error.object[: error.start].decode(self.encoding, errors="replace")
            raise self._undecodable(line + before.count("\n")) from None
        except UnicodeError:
            raise self._undecodable(line) from None

    def _undecodable(self, line: int) -> Exception:
        finding = f"the text is not {self.encoding}. Name the right encoding with --encoding."
        return file_error(self.name, "must have a known encoding", finding, line=line)


def _unpacked(name: str, open: Callable[[], BinaryIO]) -> Iterator[bytes]:
    with open() as file:
        packed = file.read(2) == GZIP_MARK
        file.seek(0)
        stream = gzip.GzipFile(fileobj=file) if packed else file
        size = lines = 0
        try:
            while chunk := stream.read(_BLOCK_BYTES):
                size += len(chunk)
                if packed:
                    check_unpacked_size(name, size, file.tell(), options.MAX_GZIP_BYTES)
                    lines += count_lines(chunk)
                    check_repeated_text(name, size, lines, file.tell())
                yield chunk
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            finding = f"the gzip file is damaged or cut short ({error})."
            raise file_error(name, "must be whole", finding) from None


def check_unpacked_size(name: str, unpacked: int, packed: int, limit: int) -> None:
    """Refuse a packed file that grows past `limit` bytes, or far more than tables do."""
    if unpacked > limit:
        finding = f"it unpacks to more than the limit of {limit / 2**30:g} GiB."
    elif unpacked > max(options.ANY_PACKING_BELOW_BYTES, options.MAX_PACKING_RATIO * packed):
        finding = (
            f"it unpacks to more than the limit of {options.MAX_PACKING_RATIO} times its size."
        )
    else:
        return
    advice = " If it really is a table, give it as plain CSV or as Parquet."
    raise file_error(name, "must unpack within the limit", finding + advice)


def check_repeated_text(name: str, unpacked: int, rows: int, packed: int) -> None:
    """Refuse a small file whose rows unpack to so much that a part of them would fill memory."""
    if options.is_repeated_text(unpacked, rows, packed):
        finding = (
            f"its rows unpack to {unpacked // max(rows, 1):,} bytes each, and to more than the "
            f"limit of {options.MAX_REPEATED_BYTES / 2**30:g} GiB in all. Look for a long text "
            "that is copied down a column, and remove that column."
        )
        raise file_error(name, "must have text within the limit", finding)


def _whole_lines(name: str, chunks: Iterable[bytes]) -> Iterator[tuple[int, bytes]]:
    line, rest = 1, b""
    for chunk in chunks:
        # A line that lies within one chunk is shorter than the limit.
        ends = [at for at in (chunk.find(b"\n"), chunk.find(b"\r")) if at >= 0]
        if len(rest) + min(ends, default=len(chunk)) > options.MAX_LINE_BYTES:
            finding = f"the line is longer than the limit of {options.MAX_LINE_BYTES >> 20} MiB."
            raise file_error(name, "must have lines within the limit", finding, line=line)
        text = rest + chunk
        # A carriage return at the very end may be half of a Windows line end.
        cut = max(text.rfind(b"\n"), text.rfind(b"\r", 0, -1)) + 1
        block, rest = text[:cut], text[cut:]
        if block:
            yield line, block
            line += count_lines(block)
    if rest:
        yield line, rest + b"\n"
