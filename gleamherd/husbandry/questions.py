"""Which kind of table is given, by its headers, and so which question builds it.

These functions open the table, so give them one that is `rereadable`.
"""

from functools import cache

from gleamherd.batch.inputs import KEEPERS_WORDS, Headers
from gleamherd.batch.needs import Needs
from gleamherd.batch.question import Question
from gleamherd.batch.tally import StatusTally
from gleamherd.errors import InputError, SteadyStateWarning, TargetWarning
from gleamherd.husbandry.building import HUSBANDRY, build_tables
from gleamherd.husbandry.schemas import HusbandryTable
from gleamherd.husbandry.survey.building import SURVEY, build_survey
from gleamherd.husbandry.survey.schemas import SurveyTable
from gleamherd.tables.codes import SPECIES
from gleamherd.tables.contract import Contract, contract_of, header_of
from gleamherd.tables.options import GUIDE_SHEET, ReadOptions
from gleamherd.tables.problems import refuse
from gleamherd.tables.read.header import missing_columns
from gleamherd.tables.read.opening import TableLike, is_named, open_tables, own_columns
from gleamherd.tables.schemas import CohortTable, HerdTable
from gleamherd.tables.source import Candidate

_GAP = "build says what would close the gap."
_SHORT = {
    "short_of_females": f"they rear too few daughters, so they grow less than was asked. {_GAP}",
    "short_of_males": f"they rear too few sons, so they have fewer males than was asked. {_GAP}",
}
_UNSETTLED = {"no_steady_state": "their rates give no lasting structure. build says why."}
_COUNTED = {"heads", "births_heads", "deaths_heads", "offtake_heads"}


def needs_for(table: TableLike, reading: ReadOptions) -> Needs | None:
    """What is read of a husbandry table or a survey. None for any other table.

    A table or workbook that has the two tables needs no building, whatever else it has.
    """
    sheets = _sheets(table, reading)
    has_herd_table = any(_has_all(each, contract_of(HerdTable)) for each in sheets)
    if any(_has_rates(each) and (has_herd_table or not _is_survey(each)) for each in sheets):
        return None
    return _needs(sheets)


def needs_to_build(table: TableLike, reading: ReadOptions) -> Needs:
    """For `build` itself, which tells of any other table what a husbandry table must have."""
    return _needs(_sheets(table, reading)) or HUSBANDRY


def build_question(headers: Headers) -> Question:
    """What `build` asks of each herd."""
    tables = {"cohort_level_data": 6, "herd_level_data": 1, "diagnostics": 1}
    if "cohort_short" not in headers.read:
        return Question(build_tables, tables)
    # The rows of a herd must agree on these, as on its weights and yields.
    own = (header_of(headers.cohorts, name) for name in ("litter_size", SPECIES))
    return Question(build_survey, tables | {"counts": 6}, herd_columns=tuple(filter(None, own)))


def warn_of_built(tally: StatusTally) -> None:
    """Of the herds that are not as they were described."""
    tally.warn(_SHORT, TargetWarning)
    tally.warn(_UNSETTLED, SteadyStateWarning)


def _needs(sheets: list[Candidate]) -> Needs | None:
    farms, surveys = list(filter(_is_husbandry, sheets)), list(filter(_is_survey, sheets))
    if farms and surveys:
        raise InputError(
            f"{farms[0].name} is a husbandry table, and {surveys[0].name} is a survey. "
            "Name one with --sheet."
        )
    if surveys and not any("cohort_short" in each.known for each in surveys):
        source = surveys[0].open()  # The reader of two tables would ask for a herd table.
        refuse(missing_columns(source.origin.name, source.columns, contract_of(SurveyTable)))
    return HUSBANDRY if farms else SURVEY if surveys else None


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
    return "cohort_short" not in sheet.known and not sheet.known.isdisjoint(KEEPERS_WORDS)


def _is_survey(sheet: Candidate) -> bool:
    """Even if it lacks a column, so that its message is a survey's. Results of `run` are none."""
    if _is_husbandry(sheet) or len(_COUNTED & sheet.known) < 2:
        return False
    by_class = bool({"cohort_short", "cohort_duration_days"} & sheet.known)
    return by_class and ("heads" in sheet.known or not _has_rates(sheet))
