"""Finding a table's header among its first rows, and naming its columns."""

import difflib
import re
from collections.abc import Iterator, Sequence
from functools import lru_cache

import polars as pl

from gleamherd.tables.contract import Contract, plain_name
from gleamherd.tables.direct import is_pattern
from gleamherd.tables.options import MAX_COLUMNS
from gleamherd.tables.problems import error_of, file_error, gather, table_problem

Row = Sequence[str]

#: The names in earlier versions of FAO's R package, and ours.
_EARLIER_NAMES = {
    "cohort": "cohort_short",
    "duration": "cohort_duration_days",
    "mort_rate": "death_rate",
    "litsize": "litter_size",
    "female_birth_fraction": "birth_fraction_female",
    "size_total": "herd_size_total",
}
_EARLIER_NAMES |= {f"{old}_sd": f"{new}_sd" for old, new in _EARLIER_NAMES.items()}
_RATES_OF_COUNTS = {"offtake_rate": "offtake_heads", "death_rate": "deaths_heads"}
_NUMBER = re.compile(r"[-+]?[\d.,]+%?")


def header_score(row: Row, contract: Contract) -> tuple[int, int]:
    """How much a row looks like the header: the first row with the best score is."""
    row = row[:MAX_COLUMNS]
    known = len(contract.matches(row))
    if named := known + len(earlier_names(row, contract)):
        return named, known
    # Without a known name, a row of several words is a better guess than a title or than data.
    filled = [text for field in row if (text := field.strip())]
    above_row_names = bool(filled) and not row[0].strip()
    return 0, min(len(filled) + above_row_names, 2 if any(map(_NUMBER.fullmatch, filled)) else 3)


def earlier_names(headers: Row, contract: Contract) -> dict[str, str]:
    """The contract's columns that are there only under FAO's earlier names, with those headers."""
    found = {
        column: header
        for header in headers
        if (column := _EARLIER_NAMES.get(plain_name(header[:200]))) in contract.columns
        and column
        and not contract.match(header)
    }
    known = contract.matches(headers) if found else set()
    return {column: header for column, header in found.items() if column not in known}


def check_width(name: str, width: int) -> None:
    """Refuse a table with more columns than the limit."""
    if width > MAX_COLUMNS:
        finding = f"it has {width:,} columns, and the limit is {MAX_COLUMNS:,}."
        raise file_error(name, "must have columns within the limit", finding)


def refuse_patterns(name: str, columns: Row) -> None:
    """For columns by which rows are grouped, joined or looked up."""
    for column in filter(is_pattern, columns):
        finding = (
            f"the column {column[:60]} is used here, so its name cannot be * or stand between "
            "^ and $. Rename the column."
        )
        raise file_error(name, "must have plain names", finding)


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
) -> tuple[list[str | None], tuple[str, ...]]:
    """A name for each column of a file, and notices of those that had to be changed.

    The name is None for row numbers and for empty, unnamed columns.

    Args:
        name: The file, for messages.
        header: Its header, which is empty above an unnamed column.
        rows: Its first rows, or all of them.
        contract: What the table is read as.
    """
    names: list[str | None] = []
    taken, notices = set(), []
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
            notices.append(
                f"{name} has two columns named {given}. The later one is kept as {column}."
            )
        taken.add(column)
        names.append(column)
    return names, tuple(notices)


def are_row_numbers(cells: Row) -> bool:
    """Whether these are the row names that R and pandas write by default."""
    return all(cell.strip().isdecimal() for cell in cells)


@lru_cache(maxsize=1024)
def _nearly(header: str, columns: tuple[str, ...]) -> tuple[str, ...]:
    """The column that a header misses by a letter or so, if there is one."""
    return tuple(difflib.get_close_matches(header, columns, n=1, cutoff=0.87))


def missing_columns(name: str, columns: Row, contract: Contract) -> pl.DataFrame:
    """A problem for each required column that is absent, with the header that may be meant.

    Also one for a header that is nearly an optional column's, which would else be passed over.
    """
    earlier = earlier_names(columns, contract)
    if not contract.matches(columns) and not earlier:
        seen = ", ".join(f'"{other[:40]}"' for other in columns[:4])
        finding = (
            f"it has no header with the columns {', '.join(contract.required)}. "
            f"The line most like one starts with {seen}."
        )
        if len(columns) == 1:
            finding += " If those are several columns, use --separator."
        raise file_error(name, "must have a header", finding)
    settled = {*columns, *earlier}
    unknown = (c for c in columns if c not in contract.columns and c not in earlier.values())
    others = {plain_name(c[:200]): c for c in unknown}
    problems = []
    for column in contract.required:
        if column in settled:
            continue
        near = difflib.get_close_matches(plain_name(column), others, n=1, cutoff=0.7)
        near = near or [
            other for other in others if len(column) > 3 and plain_name(column) in other
        ]
        finding = f"the column {column} is missing."
        if column in _RATES_OF_COUNTS and _RATES_OF_COUNTS[column] in others:
            finding += (
                f" {_RATES_OF_COUNTS[column]} counts animals, and cannot take its place. If this "
                "is a survey by class, `gleamherd build` makes the two tables from it."
            )
        elif near:
            finding += f' Is "{others[near[0]]}" meant to be {column}?'
        problems.append(table_problem(name, "must be a column", finding, column=column))
    if not problems:
        absent = [column for column in contract.columns if column not in settled]
        problems += _misspelt(name, others, absent)
    for column, header in earlier.items():
        finding = f'"{header}" is FAO\'s earlier name for {column}. Rename it to {column}'
        if column in contract.required:
            rule, finding = "must be a column", f"the column {column} is missing. {finding}."
        else:
            rule, finding = "must be spelt right", f"{finding}, or give it another name."
        problems.append(table_problem(name, rule, finding, column=column))
    return gather(problems)


def _misspelt(name: str, others: dict[str, str], absent: list[str]) -> Iterator[pl.DataFrame]:
    """Unknown headers, by their plain names, that miss an `absent` column by a letter or so."""
    # Many names are near to a standard error's, and `simulate` tells of those that it does not use.
    # The stated facts are written by `build`, and not typed.
    absent = [c for c in absent if not (c.endswith("_se") or c.startswith("stated_"))]
    # Such as breeding_males are near to this one. A herd with no size is refused in any case.
    absent = [column for column in absent if column != "breeding_females"]
    # `build` tells of any other price of a class.
    absent = [column for column in absent if not column.endswith("_culled")]
    for plain, header in others.items():
        if plain == "purchase_date":
            continue  # One letter from purchase_rate, and a column of its own.
        for column in _nearly(plain, tuple(absent)):
            if plain.endswith(("_se", "_sd")) and not column.endswith("_sd"):
                continue  # A rate's error is not another rate.
            if column.startswith("max_") and not plain.startswith("max"):
                continue  # Such as feed_dry_matter, which is a result.
            if column == f"{plain}_factor":
                continue  # A scenario may choose herds by that column, and warns of it.
            finding = f'is "{header}" meant to be {column}? Mend its name, or give it another.'
            yield table_problem(name, "must be spelt right", finding, column=column)
