"""The rows of a delimited file, as text.

Polars reads each block whose lines all fit the header. Any other block goes to Python's
reader, which is slower but can say which line is at fault.
"""

import csv
import io
from collections import deque
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

from gleamherd.runtime.arrays import Ints
from gleamherd.tables.contract import Contract
from gleamherd.tables.problems import file_error
from gleamherd.tables.read.cells import without_stray_errors
from gleamherd.tables.read.layout import Layout, detect_layout, split_lines
from gleamherd.tables.read.text_file import TextFile, count_lines
from gleamherd.tables.source import LINE, MISFIT, Origin, Source

_Blocks = Iterator[tuple[int, bytes]]
_CELLS_IN_BATCH = 2_000_000


def open_delimited(file: TextFile, path: Path, contract: Contract, separator: str | None) -> Source:
    """Read the header of a delimited file."""
    layout = detect_layout(file, contract, separator)
    return Source(
        Origin(file.name, "line", path, untyped=True),
        [name for name in layout.names if name],
        lambda: (without_stray_errors(batch, contract) for batch in _batches(file, layout)),
        comma_separated=layout.separator == ",",
        notices=layout.notices,
    )


def _batches(file: TextFile, layout: Layout) -> Iterator[pl.DataFrame]:
    blocks = _from_line(file.blocks(), layout.first_line)
    for line, block in blocks:
        frame = None if layout.padded else _read_regular(line, block, layout)
        if frame is None:
            yield from _read_carefully(file.name, line, block, blocks, layout)
        else:
            yield frame


def _from_line(blocks: _Blocks, first: int) -> _Blocks:
    for line, block in blocks:
        if line < first:
            skipped = block.splitlines(keepends=True)[: first - line]
            line, block = line + len(skipped), block[sum(map(len, skipped)) :]
        if block:
            yield line, block


def _read_regular(first_line: int, block: bytes, layout: Layout) -> pl.DataFrame | None:
    width = len(layout.names)
    shape = _rows_and_separators(block, ord(layout.separator))
    if shape is None or shape[1] != len(shape[0]) * (width - 1):
        return None
    try:  # Polars refuses a long line, so with the right total no line is short.
        frame = pl.read_csv(
            io.BytesIO(b"\n" + block),
            skip_lines=1,  # So that no first field is taken for the mark of a packed file.
            has_header=False,
            separator=layout.separator,
            schema={str(i): pl.String for i in range(width)},
            truncate_ragged_lines=False,
        )
    except pl.exceptions.PolarsError:
        return None
    if frame.height != len(shape[0]) or any((frame[:, i] != "").any() for i in layout.unnamed):
        return None
    named = [frame[:, i].alias(name) for i, name in enumerate(layout.names) if name]
    if b'""' in block:
        named = [column.replace("", None) for column in named]
    return pl.DataFrame([*named, pl.Series(LINE, shape[0] + first_line)])


def _rows_and_separators(block: bytes, separator: int) -> tuple[Ints, int] | None:
    """The line on which each row starts, and the count of separators outside quotes.

    None if a quote stands within a field, or a line ends in a carriage return alone.
    """
    if b"\r" in block and block.count(b"\r") != block.count(b"\r\n"):
        return None
    data = np.frombuffer(block, np.uint8)
    if b'"' not in block:
        return np.arange(count_lines(block)), int(np.count_nonzero(data == separator))
    is_quote = data == ord('"')
    quotes = np.flatnonzero(is_quote)
    borders = np.zeros(256, bool)
    borders[[separator, *b'\r\n"']] = True
    # Before a quote in the first byte comes the block's last, which ends a line.
    if len(quotes) % 2 or not borders[data[quotes + np.resize([-1, 1], len(quotes))]].all():
        return None
    outside = ~np.logical_xor.accumulate(is_quote)
    row_ends = np.flatnonzero(outside[data == ord("\n")])
    return np.append(0, row_ends[:-1] + 1), int(np.count_nonzero(outside & (data == separator)))


def _read_carefully(
    name: str, line: int, block: bytes, later: _Blocks, layout: Layout
) -> Iterator[pl.DataFrame]:
    waiting = deque(block.splitlines(keepends=True))
    next_line = line

    def lines() -> Iterator[str]:
        nonlocal next_line
        while True:
            if not waiting:  # A quoted field runs on into the next block.
                waiting.extend(next(later, (0, b""))[1].splitlines(keepends=True))
            if not waiting:
                return
            next_line += 1
            yield waiting.popleft().decode()

    records = split_lines(lines(), layout.separator, padded=layout.padded, strict=True)
    kept = [i for i, column in enumerate(layout.names) if column]
    rows: list[list[str | int | None]] = []
    while waiting:
        line = next_line
        try:
            fields = next(records)
        except csv.Error:
            finding = (
                "a quoted field is not closed, or has text after its closing quote. "
                'A quote within a quoted field is written twice ("").'
            )
            raise file_error(name, "must close its quotes", finding, line=line) from None
        if "".join(fields).strip():
            misfit = _misfit(fields, layout)
            fields += [""] * (len(layout.names) - len(fields))
            rows.append([*(fields[i] or None for i in kept), line, misfit])
        if rows and (not waiting or len(rows) * len(kept) > _CELLS_IN_BATCH):
            schema = {column: pl.String for column in layout.names if column}
            yield pl.DataFrame(rows, {**schema, LINE: pl.Int64, MISFIT: pl.String}, orient="row")
            rows = []


def _misfit(fields: list[str], layout: Layout) -> str | None:
    width = len(layout.names)
    if len(fields) < layout.least_fields or "".join(fields[width:]).strip():
        finding = f"the line has {len(fields)} fields, but the header has {width}."
        if len(fields) > width and layout.separator == ",":
            finding += " A number or a name with a comma in it must stand in quotes."
        return finding
    for i in layout.unnamed:
        if i < len(fields) and fields[i].strip():
            return f"field {i + 1} has a value, but its column has no name."
    return None
