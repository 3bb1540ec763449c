"""Statistics with a column for each year."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import polars as pl

from gleamherd.tables.contract import Column, Contract, plain_name
from gleamherd.tables.problems import refuse, table_problem
from gleamherd.tables.read.numbers import why_two_years
from gleamherd.tables.source import LINE, Source

#: The header of the column that an observation was in, where that is not `value`.
COLUMN = "__gleamherd_column"
# FAOSTAT puts a Y before the year, and R an X.
_YEAR = re.compile(r"(?:[xy]_?)?((?:19|20)\d\d)(.*)")
_LIKE_A_YEAR = re.compile(r"\W*(?:[a-z]{1,2}_?|year_?)?(?:19|20)\d\d(?!\d).*")
_FLAG_OR_NOTE = re.compile(r"_?(?:f|n|flags?|notes?)")


def year_columns(source: Source) -> dict[str, int]:
    """Each header that is a year, with that year. One that is nearly a year is refused."""
    years: dict[str, int] = {}
    findings = {}
    parts = {header: _YEAR.fullmatch(plain_name(header[:200])) for header in source.columns}
    plain = {found[1] for found in parts.values() if found and not found[2]}
    for header, found in parts.items():
        if found and not found[2]:
            if int(found[1]) in years.values():
                findings[header] = f"is a second column for {found[1]}. Remove one."
            years[header] = int(found[1])
        elif found and found[1] in plain and _FLAG_OR_NOTE.fullmatch(found[2]):
            continue
        elif why := why_two_years(header):
            findings[header] = f"is the name of a column, {why}"
        elif _LIKE_A_YEAR.fullmatch(plain_name(header[:200])):
            findings[header] = (
                "is the name of a column, but is not a plain year. Give each year one column, "
                "with a name such as 2016."
            )
    name, rule = source.origin.name, "must have one column for each year"
    refuse(*(table_problem(name, rule, f'"{h[:60]}" {f}', column=h) for h, f in findings.items()))
    return years


def with_years(contract: Contract, years: Mapping[str, int], value: Column) -> Contract:
    """The contract with a column like `value` for each year."""
    return contract | Contract("", {name: replace(value, name=name) for name in years}, ())


def flag_column(header: str, columns: Sequence[str]) -> str | None:
    """The column that has the flags of a year's values, as Y2016F has those of Y2016."""
    return next((each for each in columns if plain_name(each) == f"{plain_name(header)}f"), None)


def row_for_each_year(
    rows: pl.DataFrame, years: Mapping[str, int], kept: Sequence[str]
) -> pl.DataFrame:
    """The columns `kept`, with `year`, `value`, `LINE` and `COLUMN`."""
    cells = rows.unpivot(list(years), index=[*kept, LINE], variable_name=COLUMN)
    year = pl.col(COLUMN).replace_strict(years, return_dtype=pl.Int64)
    return cells.with_columns(year=year).sort(LINE, "year")
