"""From a survey to the cohort table, the herd table and the counts."""

import numpy as np
import polars as pl

from gleamherd.batch.needs import Needs
from gleamherd.batch.question import Reply
from gleamherd.errors import Note
from gleamherd.herd.outputs import passing_on
from gleamherd.herd.rates import BIRTH_RATES, COHORT_RATES, FATTENED_SHARES, HerdRates
from gleamherd.herd.seasons.reading import idle_count_month
from gleamherd.husbandry.survey.equations import (
    GROWTH_GAP,
    STATUSES,
    Counted,
    are_far,
    counted_growth,
    rates_of_counts,
    steady_state,
)
from gleamherd.husbandry.survey.notices import WORKED_OUT, survey_notices
from gleamherd.husbandry.survey.rules import impossible_counts
from gleamherd.husbandry.survey.schemas import SurveyRows, SurveyTable
from gleamherd.husbandry.survey.words import WHY_GROWTHS_DIFFER, growths_differ
from gleamherd.production.errors import errors_by_cohort, herd_errors
from gleamherd.production.feed.schemas import DIGESTIBILITY
from gleamherd.production.schemas import LimitTable, ProductionCohortTable, ProductionHerdTable
from gleamherd.runtime.arrays import row_sums
from gleamherd.tables.building import number_columns
from gleamherd.tables.codes import COHORTS
from gleamherd.tables.contract import contract_of, plain_name
from gleamherd.tables.direct import chosen, plainly_named
from gleamherd.tables.herds import Herds

_OF_COHORTS = *COHORT_RATES, "purchase_rate"
#: Only some classes give these products, so a price on another's row must be meant for them.
_OF_PRODUCTS = "price_milk", "price_fibre"
#: The text of `far_cohorts`, for a number with a bit for each cohort.
_FAR_COHORTS = [
    ";".join(code for i, code in enumerate(COHORTS) if bits >> i & 1) or None
    for bits in range(2 ** len(COHORTS))
]


def build_survey(herds: Herds) -> Reply:
    """The results of `build` for a checked survey, whose rows are `herds.cohorts`."""
    rows, nothing = herds.cohorts, np.zeros((len(herds), len(COHORTS)))
    counted = Counted(
        *(herds.cohort_array(n, empty=0) if n in rows else nothing for n in Counted._fields)
    )
    litter = np.ones(len(herds))
    if "litter_size" in herds.herds:
        litter = np.nan_to_num(herds.herd_array("litter_size"), nan=1)
    rates = rates_of_counts(counted, litter)

    used = {*contract_of(SurveyTable).columns, *herds.herds.columns}
    others = [c for c in rows if c.name not in used and plain_name(c.name) not in WORKED_OUT]
    labels, notes = _labels(herds, others)
    # The herd's own id, since its rows may spell that in ways which count as the same.
    ids = herds.ids.gather(np.arange(rows.height) // len(COHORTS))
    keys = ids, rows["cohort_short"].cast(pl.String)
    by_cohort = (pl.Series(name, herds.by_row(getattr(rates, name))) for name in _OF_COHORTS)
    by_herd = {n: getattr(rates, n) for n in (*BIRTH_RATES, "herd_size_total", *FATTENED_SHARES)}
    own = [cells for cells in herds.herds if cells.name not in ("herd_id", "litter_size")]
    tables = {
        "cohort_level_data": pl.DataFrame([*keys, *by_cohort, *others]),
        "herd_level_data": pl.DataFrame([herds.ids, *number_columns(by_herd), *own, *labels]),
        "counts": pl.DataFrame([*keys, rows["heads"]]),
        "diagnostics": _diagnostics(herds.ids, counted, rates),
    }
    for found in tables["diagnostics"].filter(status="growths_differ").head(1).to_dicts():
        notes["growths"] = f"{growths_differ(found)} {WHY_GROWTHS_DIFFER}"
    return Reply(tables, notices=notes)


def _labels(herds: Herds, others: list[pl.Series]) -> tuple[list[pl.Series], dict[str, str]]:
    """The user's own columns for the herd table, such as region: the value on a herd's rows."""
    of_cohorts = {*contract_of(ProductionCohortTable).columns} - {DIGESTIBILITY, *_OF_PRODUCTS}
    of_cohorts |= {name + ending for name in _OF_COHORTS for ending in ("_sd", "_se")}
    labels, notes = [], dict[str, str]()
    for cells in others:
        if (
            plain_name(cells.name) in of_cohorts
            or cells.dtype.is_nested()
            or cells.dtype == pl.Object
        ):
            continue
        first, *later = (
            plainly_named(cells).gather_every(len(COHORTS), i) for i in range(len(COHORTS))
        )
        value = pl.coalesce(pl.lit(first), *map(pl.lit, later))
        differs = pl.any_horizontal((pl.lit(each) != value).fill_null(False) for each in later)
        found = pl.select(value=pl.when(~differs).then(value), differs=differs)
        labels.append(found["value"].alias(cells.name))
        for herd in herds.ids.filter(found["differs"]).head(1):
            notes[f"differs {cells.name}"] = Note(
                f"The column {cells.name[:60]} differs between the rows of herd {herd!s:.60}. "
                "Such a herd has it only in the cohort table."
            )
    return labels, notes


def _diagnostics(ids: pl.Series, counted: Counted, rates: HerdRates) -> pl.DataFrame:
    growth, steady = steady_state(rates)
    far = are_far(counted.heads, steady) @ 2 ** np.arange(len(COHORTS))
    growths = {"growth_rate_counted": counted_growth(counted), "growth_rate_herd": growth}
    differ = ~np.isclose(growths["growth_rate_counted"], growth, rtol=0, atol=GROWTH_GAP)
    status = np.select([np.isnan(steady).any(axis=1), differ, far > 0], [3, 2, 1])
    events = {name: row_sums(getattr(counted, name)) for name in Counted._fields[2:]}
    return pl.DataFrame(
        [
            ids,
            chosen("status", STATUSES, status),
            *number_columns(growths),
            chosen("far_cohorts", _FAR_COHORTS, far),
            *number_columns(events),
        ]
    )


#: It is read as a single table is, whose herd table has only the columns that are added here.
SURVEY = passing_on(
    Needs(
        # Later commands read production's numbers, and cannot know this table's decimal mark.
        (SurveyTable, ProductionCohortTable, errors_by_cohort),
        (SurveyRows, ProductionHerdTable, herd_errors, LimitTable),
        checks=(impossible_counts,),
        notices=(survey_notices, idle_count_month),
    )
)
