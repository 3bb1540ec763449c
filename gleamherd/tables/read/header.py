"""Finding a table's header among its first rows, and naming its columns."""

import difflib
import re
import warnings
from collections.abc import Sequence

import polars as pl

from gleamherd.errors import InputWarning
from gleamherd.tables.contract import Contract, plain_name
from gleamherd.tables.options import MAX_COLUMNS
from gleamherd.tables.problems import error_of, file_error, gather, printable, table_problem

Row = Sequence[str]


def header_score(row: Row, contract: Contract) -> tuple[int, int]:
    """How much a row looks like the header: the first row with the best score is."""
    known = len(contract.matches(row[:MAX_COLUMNS]))
    # Without a known name, a row of several fields is a better guess than a title.
    return known, 0 if known else min(sum(bool(field.strip()) for field in row), 3)


def check_width(name: str, width: int) -> None:
    """Refuse a table with more columns than the limit."""
    if width > MAX_COLUMNS:
        finding = f"it has {width:,} columns, and the limit is {MAX_COLUMNS:,}."
        raise file_error(name, "must have columns within the limit", finding)


def standard_names(name: str, headers: Row, contract: Contract) -> list[str]:
    """`headers`, with the contract's columns in their standard spelling."""
    names = [contract.match(header) or header for header in headers]
    for column in contract.columns:
        if names.count(column) > 1:
            places = " and ".join(str(i + 1) for i, each in enumerate(names) if each == column)
            finding = f"columns {places} are both {column}. Remove or rename one."
            raise error_of(table_problem(name, "must appear once", finding, column=column))
    return names


def name_columns(
    name: str, header: Row, rows: Sequence[Row], contract: Contract
) -> list[str | None]:
    """A name for each column of a file, and None for row numbers and for empty, unnamed columns.

    Args:
        name: The file, for messages.
        header: Its header, which is empty above an unnamed column.
        rows: Its first rows, or all of them.
        contract: What the table is read as.
    """
    names: list[str | None] = []
    taken = set()
    for i, given in enumerate(standard_names(name, [field.strip() for field in header], contract)):
        column = given
        if not given or re.fullmatch(r"Unnamed: \d+", given):
            cells = [row[i].strip() for row in rows if i < len(row) and row[i].strip()]
            if not cells or (i == 0 and are_row_numbers(cells)):
                names.append(None)
                continue
            column = given or f"column_{i + 1}"
        if column in taken:
            column = f"{column}_{i + 1}"
            while column in taken or column in header:
                column += "_"
            message = f"{name} has two columns named {given}. The later one is kept as {column}."
            warnings.warn(printable(message), InputWarning, stacklevel=2)
        taken.add(column)
        names.append(column)
    return names


def are_row_numbers(cells: Row) -> bool:
    """Whether these are the row names that R and pandas write by default."""
    return all(cell.strip().isdecimal() for cell in cells)


def missing_columns(name: str, columns: Row, contract: Contract) -> pl.DataFrame:
    """A problem for each required column that is absent, with the header that may be meant.

    Also one for a header that is nearly an optional column's, which would else be passed over.
    """
    if not contract.matches(columns):
        seen = ", ".join(f'"{other[:40]}"' for other in columns[:4])
        finding = (
            f"it has no header with the columns {', '.join(contract.required)}. "
            f"The line most like one starts with {seen}."
        ) + " If those are several columns, use --separator." * (len(columns) == 1)
        raise file_error(name, "must have a header", finding)
    others = {plain_name(c[:200]): c for c in columns if c not in contract.columns}
    problems = []
    for column in contract.required:
        if column in columns:
            continue
        near = difflib.get_close_matches(plain_name(column), others, n=1, cutoff=0.7)
        near = near or [
            other for other in others if len(column) > 3 and plain_name(column) in other
        ]
        finding = f"the column {column} is missing."
        if near:
            finding += f' Is "{others[near[0]]}" meant to be {column}?'
        problems.append(table_problem(name, "must be a column", finding, column=column))
    absent = [column for column in contract.columns if column not in [*columns, *contract.required]]
    others.pop("purchase_date", None)  # One letter from purchase_rate, and a column of its own.
    for plain, header in others.items() if absent and not problems else ():
        for column in difflib.get_close_matches(plain, absent, n=1, cutoff=0.87):
            finding = f'is "{header}" meant to be {column}? Mend its name, or give it another.'
            problems.append(table_problem(name, "must be spelt right", finding, column=column))
    return gather(problems)
