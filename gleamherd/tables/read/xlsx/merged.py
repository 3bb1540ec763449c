"""Merged cells. The file has their value only in the first cell, but it belongs to each."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from gleamherd.tables.problems import file_error

#: A sheet's cells by row, with "" in those that are empty.
Cells = list[list[Any]]


class Merge(NamedTuple):
    """The rows and columns of one merged cell, as places in `Cells`."""

    rows: range
    columns: range


def merges_of(name: str, sheet: Any) -> list[Merge]:
    """A calamine sheet's merged cells, cut to the part of the sheet that has values."""
    (top, left), (bottom, right) = sheet.start, sheet.end
    merges = [
        Merge(
            range(first[0] - top, min(last[0], bottom) + 1 - top),
            range(first[1] - left, min(last[1], right) + 1 - left),
        )
        for first, last in sheet.merged_cell_ranges or ()
        if top <= first[0] <= min(last[0], bottom) and left <= first[1] <= min(last[1], right)
    ]
    covered = sum(len(merge.rows) * len(merge.columns) for merge in merges)
    if covered > 2 * (bottom + 1 - top) * (right + 1 - left):
        finding = "its merged cells overlap. Open the workbook in Excel, and save it again."
        raise file_error(name, "must be a table", finding)
    return merges


def filled_down(top: list[list[str]], merges: Iterable[Merge]) -> list[list[str]]:
    """A sheet's first rows, in which a header of several rows is whole in the last of them."""
    filled = [list(row) for row in top]
    for rows, columns in merges:
        for row in filled[rows.start + 1 : rows.stop]:
            row[columns.start] = top[rows.start][columns.start]
    return filled


def fill_body(cells: Cells, header_row: int, header: Sequence[str], merges: list[Merge]) -> None:
    """Give the value of each merged cell below the header to all the cells that it covers.

    Merging makes no new column, nor any new row out of one with nothing of its own.
    """
    below = [merge for merge in merges if merge.rows.start > header_row]
    empty = [all(map(_is_blank, row)) for row in cells] if below else []
    for rows, columns in below:
        if (value := cells[rows.start][columns.start]) == "":
            continue
        named = [i for i in columns if header[i] or i == columns.start]
        for row in rows:
            if not empty[row]:
                for column in named:
                    cells[row][column] = value


def _is_blank(cell: object) -> bool:
    return isinstance(cell, str) and not cell.strip()


def join_under(cells: Cells, header_row: int, columns: range) -> int | None:
    """Bring the values under a header that spans `columns` into the first of them.

    The result is the first row, if any, in which two of them could each be the value.
    """
    for place in range(header_row + 1, len(cells)):
        row = cells[place]
        for column in columns[1:]:
            if row[column] == "":
                continue
            if row[columns.start] in ("", row[column]):
                row[columns.start], row[column] = row[column], ""
            elif type(row[columns.start]) is type(row[column]):
                return place
    return None
