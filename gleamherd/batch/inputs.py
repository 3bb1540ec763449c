"""Opening the cohort table and the herd table: two files, one workbook, or one table."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import polars as pl

from gleamherd.batch.needs import Needs
from gleamherd.tables.contract import Contract, header_of
from gleamherd.tables.listing import check_partners
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.problems import error_of, file_error, gather, refuse, table_problem, warn_of
from gleamherd.tables.read.cells import wrong_types
from gleamherd.tables.read.header import missing_columns
from gleamherd.tables.read.opening import (
    TableLike,
    check_sheet_names,
    choose_table,
    open_tables,
    own_columns,
    rereadable,
)
from gleamherd.tables.schemas import AGES_COLUMNS
from gleamherd.tables.source import Candidate, Source

#: The columns by which a husbandry table is known.
KEEPERS_WORDS = "replacement_rate", "males_per_female"
_ALL_KEEPERS_WORDS = (
    *KEEPERS_WORDS,
    "death_rate_juvenile",
    "death_rate_subadult",
    "death_rate_adult",
)


class Headers(NamedTuple):
    """The columns of the two tables, and those of them that are `read`."""

    cohorts: Sequence[str]
    herds: Sequence[str]
    herd_table: str
    read: set[str]
    single: bool


@dataclass(frozen=True)
class Inputs:
    """The opened tables. `herds` is None where its columns are in the cohort table.

    `missing` lists absent columns. The rows are checked all the same, to list every problem.

    For one part of a folder, the other parts may show that ids are text, and that some counts are
    `fractional`. Then they are so here too, and the results of all parts have the same types.
    """

    needs: Needs
    cohorts: Source
    herds: Source | None
    missing: pl.DataFrame
    has_text_ids: bool = False
    fractional: frozenset[str] = frozenset()

    @property
    def herd_table(self) -> Source:
        """The one that has the herds' own columns."""
        return self.herds or self.cohorts

    @property
    def tables(self) -> list[tuple[Source, Contract]]:
        """Each with the columns that are read of it."""
        of_cohorts, of_herds = self.needs.contracts
        if self.herds is None:
            return [(self.cohorts, of_cohorts | of_herds)]
        return [(self.cohorts, of_cohorts), (self.herds, of_herds)]

    @property
    def has_cohorts(self) -> bool:
        """False for one table that has a row for each herd."""
        return bool(self.needs.cohorts)

    @property
    def headers(self) -> Headers:
        """Those of a single table stand for both."""
        cohorts, herds = self.cohorts, self.herd_table
        read = {name for contract in self.needs.contracts for name in contract.columns}
        read &= {*cohorts.columns, *herds.columns}
        return Headers(cohorts.columns, herds.columns, herds.origin.name, read, not self.herds)


def open_inputs(
    needs: Needs, cohorts: TableLike, herds: TableLike | None, options: ReadOptions
) -> Inputs:
    """Read the headers, and refuse tables whose rows cannot even be matched to herds."""
    if not needs.cohorts:
        return _open_herd_rows(needs, cohorts, options)
    if herds is None and getattr(cohorts, "cohort_level_data", None) is not None:
        cohorts, herds = (vars(cohorts)[f"{each}_level_data"] for each in ("cohort", "herd"))
    if needs.with_column:  # They may have to be opened again.
        cohorts, herds = _rereadable(cohorts, herds)
    cohort_contract, herd_contract = needs.contracts
    both = cohort_contract | herd_contract
    for_cohorts = open_tables(cohorts, "cohort_level_data", both, options)
    for_herds = for_cohorts
    if herds is not None and herds is not cohorts:  # A query or a stream is read once.
        for_herds = open_tables(herds, "herd_level_data", both, options)
    if wider := _widened(needs, for_cohorts + for_herds):
        return open_inputs(wider, cohorts, herds, options)
    check_sheet_names(for_cohorts + for_herds, options)
    first = choose_table(for_cohorts, cohort_contract, options)
    # A sheet of cohorts is not the herd table if another sheet can be.
    others = [each for each in for_herds if "cohort_short" not in each.known]
    if herds is None and set(herd_contract.required) <= first.known:  # It needs no other.
        others = [each for each in others if own_columns(each, herd_contract) - each.meant]
    for_herds = others or for_herds
    second = choose_table(for_herds, herd_contract, options)

    if herds is None and (second is first or not own_columns(second, herd_contract)):
        single = first.open()
        if "cohort_short" not in first.known and any(
            header_of(single.columns, n) for n in KEEPERS_WORDS
        ):
            finding = "this is a husbandry table. `gleamherd build` makes the two tables from it."
            raise file_error(first.name, "must be built first", finding)
        if own_columns(first, cohort_contract) and not own_columns(first, herd_contract):
            wanted = ", ".join(herd_contract.required[1:])
            finding = f"it has no herd columns ({wanted}). Give the herd table as well."
            refuse(
                table_problem(first.name, "must come with herd columns", finding),
                missing_columns(first.name, single.columns, cohort_contract),
            )
        _check_not_husbandry(single, single, herd_contract)
        return Inputs(needs, single, None, _check_headers([(single, both)]))

    if (
        not own_columns(first, cohort_contract)
        and own_columns(first, herd_contract)
        and own_columns(second, cohort_contract)
    ):
        finding = (
            f"this is a herd table, and {second.name} is a cohort table: "
            "the two are swapped. Give the cohort table first."
        )
        raise file_error(first.name, "must be the cohort table", finding)
    pairs = [(first.open(), cohort_contract), (second.open(), herd_contract)]
    _check_not_husbandry(pairs[0][0], pairs[1][0], herd_contract)
    if pairs[0][0].files and pairs[1][0].files:
        check_partners(pairs[0][0].files, pairs[1][0].files)
    return Inputs(needs, pairs[0][0], pairs[1][0], _check_headers(pairs))


def _widened(needs: Needs, tables: list[Candidate]) -> Needs | None:
    """`needs`, with what the first of its `with_column` that a table has brings."""
    for column, widen in needs.with_column:
        if any(column in each.known for each in tables):
            others = tuple(each for each in needs.with_column if each[0] != column)
            return widen(replace(needs, with_column=others))
    return None


def _rereadable(cohorts: TableLike, herds: TableLike | None) -> tuple[TableLike, TableLike | None]:
    first = rereadable(cohorts, "cohort_level_data")
    if herds is None or herds is cohorts:
        return first, None if herds is None else first
    return first, rereadable(herds, "herd_level_data")


def _open_herd_rows(needs: Needs, table: TableLike, options: ReadOptions) -> Inputs:
    contract, check = needs.contracts[1], needs.header_check
    argument = contract.title.removesuffix(" table")
    table = rereadable(table, argument) if needs.with_column else table
    candidates = open_tables(table, argument, contract, options)
    if wider := _widened(needs, candidates):
        return _open_herd_rows(wider, table, options)
    check_sheet_names(candidates, options)
    source = choose_table(candidates, contract, options).open()
    name, columns = source.origin.name, source.columns
    found = check(name, columns) if check and contract.matches(columns) else gather([])
    if not found.is_empty():  # Without the guesses at misspelt names, which would mislead.
        refuse(found, missing_columns(name, columns, contract).filter(rule="must be a column"))
    return Inputs(needs, source, None, _check_headers([(source, contract)]))


def _check_not_husbandry(cohorts: Source, herds: Source, contract: Contract) -> None:
    """A husbandry table has the herd table's required columns, but not the young that are sold."""
    if "parturition_rate" not in contract.columns:  # Its weights and yields are as good as any.
        return
    if not all(header_of(herds.columns, name) for name in _ALL_KEEPERS_WORDS) or any(
        header_of(herds.columns, name) for name in AGES_COLUMNS[1:]
    ):
        return
    if header_of(cohorts.columns, "purchase_rate"):  # As `build` writes it.
        finding = (
            "this is a husbandry table, which does not say how many young are sold. As the herd "
            "table, give the herd_level_data that `gleamherd build` wrote beside the cohort table."
        )
        raise file_error(herds.origin.name, "must be the herd table", finding)
    warn_of(
        [
            f"{herds.origin.name} looks like a husbandry table, but is read as the herd table. So "
            "its ages, deaths and replacement rate are not used. To use them, run gleamherd build."
        ]
    )


def _check_headers(pairs: list[tuple[Source, Contract]]) -> pl.DataFrame:
    missing = gather(
        missing_columns(source.origin.name, source.columns, contract) for source, contract in pairs
    )
    mistyped = gather(wrong_types(source, contract) for source, contract in pairs)
    if not mistyped.is_empty():
        raise error_of(gather([missing, mistyped]))
    if {"herd_id", "cohort_short"}.intersection(missing["column"].to_list()):
        refuse(missing)
    for source, _ in pairs if missing.is_empty() else ():
        warn_of(source.notices)
    return missing
