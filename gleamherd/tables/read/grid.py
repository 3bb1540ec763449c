"""Reading a square of numbers, with or without names above and beside it."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from gleamherd.runtime.arrays import Floats
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.problems import file_error
from gleamherd.tables.read.grid_faults import Rows, check_totals, rows_of, why_not_square
from gleamherd.tables.read.layout import split_lines
from gleamherd.tables.read.numbers import parse_numbers, readings, settle_decimal, why_unreadable
from gleamherd.tables.read.opening import open_text

_MAX_MIB = 64


@dataclass(frozen=True)
class Grid:
    """A file's name for messages, its numbers, and the names of its classes if it has any."""

    name: str
    numbers: Floats
    classes: list[str]


def read_grid(path: Path, options: ReadOptions) -> Grid:
    """The square matrix in a text file."""
    file = open_text(path, options, "a bare matrix")
    lines = file.lines("a matrix", _MAX_MIB)
    separators = options.separator or ";\t|, "  # The comma is late: it may be the decimal mark.
    for separator in separators:
        split = rows_of(lines, separator)
        if rows := _square(split):
            check_totals(file.name, split, rows)
            break
    else:
        why = why_not_square(file.name, lines, separators)
        finding = f"it must be a square of numbers, with as many rows as columns.{why}"
        raise file_error(file.name, "must be a square", finding)
    classes = _class_names(file.name, lines, rows, separator)
    cells = pl.Series([cell.strip() for _, row in rows for cell in row])
    decimal = options.decimal or settle_decimal([[cells]], separator == ",")
    numbers = parse_numbers(cells, decimal, percent=True)
    if (at := numbers.is_finite().fill_null(False).index_of(False)) is not None:
        rule, why = "must be a number", "but must be a number."
        if numbers[at] is None:
            rule, why = why_unreadable(cells[at])
        finding = f'column {at % len(rows) + 1} is "{cells[at][:60]}", {why}'
        raise file_error(file.name, rule, finding, line=rows[at // len(rows)][0])
    return Grid(file.name, np.array(numbers).reshape(len(rows), len(rows)), classes)


def _square(rows: Rows) -> Rows | None:
    """The rows without their headings and names, if that leaves a square of numbers."""
    rows = list(rows)
    while rows and _is_heading(rows):
        rows.pop(0)
    if rows and all(len(row) == len(rows) + 1 for _, row in rows):
        names = [row[0] for _, row in rows]
        if _counts_up(names) or not any(map(readings, names)):
            rows = [(number, row[1:]) for number, row in rows]
    whole = rows and all(len(row) == len(rows) for _, row in rows)
    return rows if whole and any(readings(cell) for cell in rows[-1][1]) else None


def _class_names(name: str, lines: list[str], rows: Rows, separator: str) -> list[str]:
    """Those of the rows, or else of the columns. If both have the same, their order must agree."""
    beside = [next(split_lines(iter([lines[at - 1]]), separator))[0].strip() for at, _ in rows]
    names: list[str] = []
    for fields in split_lines(iter(lines[: rows[0][0] - 1]), separator):
        above = [field.strip() for field in fields if field.strip()][-len(rows) :]
        if sorted(above) == sorted(beside) and above != beside:
            finding = "its rows and its columns are named in different orders. Put them in one."
            raise file_error(name, "must have one order", finding)
        names = above if len(above) == len(rows) else names
    names = names if any(map(readings, beside)) else beside
    return [] if _counts_up(names) else names


def _is_heading(rows: Rows) -> bool:
    """A title, the columns' names, or their numbers."""
    first = [cell for cell in rows[0][1] if cell.strip()]
    return not any(map(readings, first)) or (_counts_up(first) and len(rows) == len(first) + 1)


def _counts_up(cells: list[str]) -> bool:
    stripped = [cell.strip() for cell in cells]
    return any(stripped == [str(i + first) for i in range(len(cells))] for first in (0, 1))
