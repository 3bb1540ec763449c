"""The layout of a delimited file: its separator, its header, and where its rows start."""

import csv
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass

from gleamherd.tables.contract import Contract
from gleamherd.tables.options import MAX_COLUMNS, MAX_LINE_BYTES, MAX_LINES_ABOVE_HEADER
from gleamherd.tables.problems import file_error
from gleamherd.tables.read.header import (
    Row,
    are_row_numbers,
    check_width,
    header_score,
    name_columns,
)
from gleamherd.tables.read.numbers import readings
from gleamherd.tables.read.text_file import TextFile

_SEPARATORS = ",;\t| "
_SAMPLE_LINES = 2000


@dataclass(frozen=True)
class Layout:
    """How to take a file's lines apart.

    Attributes:
        separator: What parts the fields.
        padded: Whether a space follows each separator.
        first_line: The first line below the header.
        names: Each field's column; None for one that is left out.
        unnamed: The fields that are left out because they are empty, as they must be in all rows.
        least_fields: A line with fewer may have lost a field from its middle.
        notices: What to warn of.
    """

    separator: str
    padded: bool
    first_line: int
    names: list[str | None]
    unnamed: list[int]
    least_fields: int
    notices: tuple[str, ...]


def split_lines(
    lines: Iterator[str], separator: str, *, padded: bool = True, strict: bool = False
) -> Iterator[list[str]]:
    """The fields of each record."""
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_BYTES))
    return csv.reader(lines, delimiter=separator, skipinitialspace=padded, strict=strict)


def detect_layout(file: TextFile, contract: Contract, separator: str | None) -> Layout:
    """Find the line and the separator that give the most of the contract's columns."""
    lines = _first_lines(file)
    if not any(line.strip() for line in lines):
        raise file_error(file.name, "must have rows", "the file is empty.")
    declared = re.fullmatch(r'"?sep=(.)"?[,;\t]*\s*', lines[0], re.IGNORECASE)
    if declared and declared[1].isascii() and declared[1] != '"':
        separator, lines[0] = separator or declared[1], "\n"

    def score(candidate: tuple[int, str]) -> tuple[int, int]:
        start, mark = candidate
        if mark not in lines[start]:
            return header_score([lines[start].strip().strip('"')], contract)
        known, fields = header_score(_first_record(lines[start:], mark)[0], contract)
        # Spaces part a title's words too.
        return (known, fields) if mark != " " or known > 1 or separator else (0, 0)

    starts = range(min(len(lines), MAX_LINES_ABOVE_HEADER + 1))
    start, separator = max(itertools.product(starts, separator or _SEPARATORS), key=score)
    header, header_lines = _first_record(lines[start:], separator)
    check_width(file.name, len(header))
    padded = separator == " " or f"{separator} " in lines[start]
    below = iter(lines[start + header_lines :])
    try:
        rows = [row for row in split_lines(below, separator) if any(map(str.strip, row))]
    except csv.Error:  # The reader of the rows says where.
        rows = []

    if _lacks_row_name_header(header, rows):
        header = ["", *header]
    if rows and len(rows[0]) <= MAX_COLUMNS and not "".join(rows[0][len(header) :]).strip():
        header += [""] * (len(rows[0]) - len(header))
    names, notices = name_columns(file.name, header, rows, contract)
    unnamed = [i for i, name in enumerate(names) if name is None]
    if names[0] is None and any(row[0].strip() for row in rows):
        unnamed.remove(0)  # It numbers the rows.
    least_fields = _least_fields(names, rows, contract)
    first_line = start + header_lines + 1
    return Layout(separator, padded, first_line, names, unnamed, least_fields, notices)


def _first_lines(file: TextFile) -> list[str]:
    lines: list[bytes] = []
    for _, block in itertools.islice(file.blocks(), 4):
        head = block[: 2**20]
        few_long_lines = head.count(b"\n") + head.count(b"\r") <= 2 * _SAMPLE_LINES
        lines += (block if few_long_lines else head).splitlines(keepends=True)
        if len(lines) >= _SAMPLE_LINES:
            break
    return [line.decode() for line in lines[:_SAMPLE_LINES]]


def _first_record(lines: list[str], separator: str) -> tuple[list[str], int]:
    """The fields of the record that `lines` start with, and how many lines it takes."""
    remaining = iter(lines[:20])
    try:
        fields = next(split_lines(remaining, separator))
    except csv.Error:
        return [], 1
    return fields, len(lines[:20]) - len(list(remaining))


def _lacks_row_name_header(header: Row, rows: list[list[str]]) -> bool:
    """R's `write.table` gives every row a name, and the header one field fewer."""
    firsts = [row[0] for row in rows]
    return (
        all(len(row) == len(header) + 1 for row in rows[:-1] or rows)
        and any(row[-1].strip() for row in rows)
        and len(set(firsts)) == len(firsts)
        and are_row_numbers(firsts)
    )


def _least_fields(names: list[str | None], rows: list[list[str]], contract: Contract) -> int:
    """People leave out the empty end of a line, such as a column of notes.

    That is safe unless the column after the model's holds numbers: then a field lost from
    the middle would shift a wrong number into the model.
    """
    after = max((i + 1 for i, name in enumerate(names) if name in contract.columns), default=0)
    if any(readings(row[after]) for row in rows if after < len(row)):
        return max(i + 1 for i, name in enumerate(names) if name or i == 0)
    return 0
