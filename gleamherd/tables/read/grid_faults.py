"""What keeps a text file from being a bare matrix: totals at its edges, or a wrong shape."""

import csv
import re
from collections import Counter

import numpy as np

from gleamherd.errors import warn
from gleamherd.runtime.arrays import Floats
from gleamherd.tables.problems import file_error
from gleamherd.tables.read.layout import split_lines
from gleamherd.tables.read.numbers import readings
from gleamherd.tables.read.strays import TOTAL_ALONE

#: The fields of each line that has any, with its number.
Rows = list[tuple[int, list[str]]]


def rows_of(lines: list[str], separator: str) -> Rows:
    """Each line is a row, without the empty fields at its end. No rows, if it cannot be split."""
    try:
        split = [next(split_lines(iter([line]), separator), []) for line in lines]
    except csv.Error:
        return []
    for fields in split:
        while fields and not fields[-1].strip():
            fields.pop()
    return [(line, fields) for line, fields in enumerate(split, 1) if fields]


def check_totals(name: str, rows: Rows, square: Rows) -> None:
    """A row and a column of totals leave a matrix square, and would pass for one more class."""
    _refuse_named_total(name, _filled(rows))
    if len(square) > 2 and _is_sum([row for _, row in square]):
        columns = [list(column) for column in zip(*(row for _, row in square), strict=True)]
        if _is_sum(columns):
            warn(
                f"{name}, line {square[-1][0]}: the last row and the last column look like "
                "totals, but are read as a class. If they are totals, remove them."
            )


def why_not_square(name: str, lines: list[str], separators: str) -> str:
    """What to add to the message for a file that is no square."""
    rows = max(
        (_filled(rows_of(lines, separator)) for separator in separators),
        key=lambda rows: sum(len(_numbers(row)) for _, row in rows),
    )
    _refuse_named_total(name, rows)
    rows = [(line, numbers) for line, row in rows if (numbers := _numbers(row))]
    if not rows:
        return " It has no numbers."
    width = Counter(len(row) for _, row in rows).most_common(1)[0][0]
    for line, row in rows:
        if len(row) != width:
            return (
                f" Line {line} has {len(row)} numbers, and others have {width}. Write 0 for none."
            )
    shape = f" It has {len(rows)} rows of {width} numbers."
    if len(rows) == width + 1 > 2 and _is_sum([row for _, row in rows]):
        shape += f" Line {rows[-1][0]} looks like a total. If it is one, remove it."
    return shape


def _filled(rows: Rows) -> Rows:
    return [(line, [field.strip() for field in row if field.strip()]) for line, row in rows]


def _numbers(row: list[str]) -> list[str]:
    return [field for field in row if readings(field)]


def _refuse_named_total(name: str, rows: Rows) -> None:
    for line, row in rows:
        heads_a_column = len(row) > 2 and len(row) >= len(rows[-1][1]) - 1
        if re.search(TOTAL_ALONE, row[0]) and len(_numbers(row)) > 1:
            finding = "this row looks like a total. Remove it, and any column of totals."
        elif re.search(TOTAL_ALONE, row[-1]) and heads_a_column:
            finding = "the last column looks like a total. Remove it, and any row of totals."
        else:
            continue
        raise file_error(name, "must have no totals", finding, line=line)


def _is_sum(rows: list[list[str]]) -> bool:
    """Whether the last row is the sum of the others, but for rounding."""
    for cells in zip(*rows, strict=True):
        column: Floats = np.array([min(readings(cell).values(), default=np.nan) for cell in cells])
        if not np.isclose(column[:-1].sum(), column[-1], rtol=0.01):
            return False
    return any(any(readings(cell).values()) for cell in rows[-1])
