"""Which kind of table is given, by its headers, and so which question builds it.

These functions open the table, so give them one that is `rereadable`.
"""

from functools import cache

from gleamherd.batch.question import Question
from gleamherd.errors import InputError
from gleamherd.husbandry.building import BUILD
from gleamherd.husbandry.schemas import HusbandryTable
from gleamherd.husbandry.survey.building import BUILD_SURVEY
from gleamherd.husbandry.survey.schemas import SurveyTable
from gleamherd.tables.contract import Contract, contract_of
from gleamherd.tables.options import GUIDE_SHEET, ReadOptions
from gleamherd.tables.problems import refuse
from gleamherd.tables.read.header import missing_columns
from gleamherd.tables.read.opening import TableLike, is_named, open_tables, own_columns
from gleamherd.tables.schemas import CohortTable, HerdTable
from gleamherd.tables.source import Candidate

_KEEPERS_WORDS = {"replacement_rate", "males_per_female"}
_COUNTED = {"heads", "births_heads", "deaths_heads", "offtake_heads"}


def question_for(table: TableLike, reading: ReadOptions) -> Question | None:
    """The question that builds a husbandry table or a survey. None for any other table.

    A table or workbook that has the two tables needs no building, whatever else it has.
    """
    sheets = _sheets(table, reading)
    has_herd_table = any(_has_all(each, contract_of(HerdTable)) for each in sheets)
    if any(_has_rates(each) and (has_herd_table or not _is_survey(each)) for each in sheets):
        return None
    return _question(sheets)


def question_to_build(table: TableLike, reading: ReadOptions) -> Question:
    """For `build` itself, which tells of any other table what a husbandry table must have."""
    return _question(_sheets(table, reading)) or BUILD


def _question(sheets: list[Candidate]) -> Question | None:
    farms, surveys = list(filter(_is_husbandry, sheets)), list(filter(_is_survey, sheets))
    if farms and surveys:
        raise InputError(
            f"{farms[0].name} is a husbandry table, and {surveys[0].name} is a survey. "
            "Name one with --sheet."
        )
    if surveys and not any("cohort_short" in each.known for each in surveys):
        source = surveys[0].open()  # The reader of two tables would ask for a herd table.
        refuse(missing_columns(source.origin.name, source.columns, contract_of(SurveyTable)))
    return BUILD if farms else BUILD_SURVEY if surveys else None


def _sheets(table: TableLike, reading: ReadOptions) -> list[Candidate]:
    """The tables in it; or those that the user named, if any of those describes herds."""
    sheets = open_tables(table, "table", _all_columns(), reading)
    sheets = [each for each in sheets if each.sheet != GUIDE_SHEET]
    named = [
        each
        for each in sheets
        if is_named(each.sheet, reading.sheets)
        and (_is_husbandry(each) or _is_survey(each) or _has_rates(each))
    ]
    return named or sheets


@cache
def _all_columns() -> Contract:
    two_tables = contract_of(CohortTable) | contract_of(HerdTable)
    return contract_of(HusbandryTable) | contract_of(SurveyTable) | two_tables


def _has_all(sheet: Candidate, contract: Contract) -> bool:
    return len(own_columns(sheet, contract)) == len(contract.required) - 1


def _has_rates(sheet: Candidate) -> bool:
    return {"cohort_short", "death_rate", "offtake_rate"} <= sheet.known | sheet.meant


def _is_husbandry(sheet: Candidate) -> bool:
    return "cohort_short" not in sheet.known and bool(_KEEPERS_WORDS & sheet.known)


def _is_survey(sheet: Candidate) -> bool:
    """Even if it lacks a column, so that its message is a survey's. Results of `run` are none."""
    if _is_husbandry(sheet) or len(_COUNTED & sheet.known) < 2:
        return False
    by_class = bool({"cohort_short", "cohort_duration_days"} & sheet.known)
    return by_class and ("heads" in sheet.known or not _has_rates(sheet))
