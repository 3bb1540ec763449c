"""Each herd's stock, births, deaths and offtake, year by year."""

from functools import partial

import numpy as np
import polars as pl

from gleamherd.batch.inputs import Headers
from gleamherd.batch.question import Question, Reply, Summing, Tables
from gleamherd.batch.totals.sums import Sums
from gleamherd.herd.methods import model_of, rates_for
from gleamherd.herd.model import MOST_HERD_YEARS
from gleamherd.herd.outputs import (
    PRODUCTS,
    TOTALS,
    budget_of,
    group_sums,
    grouping_of,
    with_other_columns,
)
from gleamherd.herd.pipeline import Arrays, diagnose, diagnostics_table
from gleamherd.herd.status import overflows
from gleamherd.production.intensity import paired, with_intensity
from gleamherd.production.notices import budget_notices
from gleamherd.projection.assumed import assumed_marks
from gleamherd.projection.counts import counted_stock
from gleamherd.projection.drift.paths import Drift
from gleamherd.projection.inputs import (
    has_costs,
    looking_ahead,
    middle_drift_of,
    read_scenarios,
    scenarios_of,
    with_observed,
)
from gleamherd.projection.keeper.reading import harsh_limits, keeper_of
from gleamherd.projection.keeper.recovery import OF_RECOVERY, limit_year, recovery, with_whole_years
from gleamherd.projection.keeper.rules import SURPLUS
from gleamherd.projection.options import ProjectionOptions
from gleamherd.projection.scenario.notices import unused_errors
from gleamherd.projection.years import HEADS, SIZES, projection_columns
from gleamherd.runtime.arrays import ratio, row_sums
from gleamherd.runtime.threads import gather_chunks
from gleamherd.tables.building import number_columns
from gleamherd.tables.codes import CHICKENS
from gleamherd.tables.direct import with_series
from gleamherd.tables.herds import Herds

_TABLES = "cohort_projection", "herd_projection", "diagnostics"
_SIZES = "_sizes"


def projection_question(options: ProjectionOptions, headers: Headers) -> Question:
    """What `project` asks of each herd."""
    by = grouping_of(options, "year", "herd_size", "growth_in_year", *HEADS, *OF_RECOVERY)
    scenarios, years = read_scenarios(options), options.years
    tables = dict(zip(_TABLES, (6 * years, years, 1), strict=True))
    question = Question(partial(_project, options, has_costs(scenarios)), tables, 1.5 * years)
    question = with_observed(looking_ahead(question, options, scenarios, headers), options)
    question = question.telling(unused_errors(scenarios))
    totals = Summing(by, partial(_totals, options=options)) if by else None
    return question.summed(totals, headers, TOTALS)


def _project(options: ProjectionOptions, costs: bool, herds: Herds) -> Reply:
    model, years = model_of(options.method), options.years
    rates, chickens = rates_for(herds, model), herds.are(CHICKENS)
    counted, scenarios = counted_stock(herds, rates), scenarios_of(herds, rates, options)
    budget, fitted = budget_of(herds, options), middle_drift_of(herds)
    keeper = keeper_of(herds, rates, options)

    def chunk(some: slice) -> Arrays:
        settled = model.settle(rates.take(some), options)
        stock, changes = settled.start(), scenarios.plan.take(some).changes(years)
        drift = Drift.of(fitted.take(some), years) if fitted else None
        if drift:
            stock, changes = drift.start(stock), drift.with_added(changes)
        stock = np.where(np.isnan(counted[some]), stock, counted[some])
        own_budget, own_keeper = budget and budget.take(some), keeper and keeper.take(some)
        arrays = projection_columns(
            settled, stock, changes, own_budget, drift, own_keeper, costs=costs
        )
        first, later = map(arrays.pop, SIZES)
        arrays[f"sum {_SIZES}"] = np.hstack([first[:, :1], later])[:, options.past :]
        by_cohort = arrays.keys() - {"programme_cost"}
        summed = (name for name in ("cohort_stock_size", *HEADS, *PRODUCTS) if name in by_cohort)
        sums = {f"sum {name}": row_sums(arrays[name]) for name in summed}
        return arrays | sums | diagnose(settled, chickens[some])

    arrays = gather_chunks(chunk, len(herds), min(4096, MOST_HERD_YEARS // years))
    sums = {name[4:]: arrays.pop(name) for name in list(arrays) if name.startswith("sum ")}
    sums = {"herd_size": sums.pop("cohort_stock_size")} | sums
    if "programme_cost" in arrays:
        sums["programme_cost"] = arrays.pop("programme_cost")
    sums |= paired(sums)
    arrays["overflowed"] = overflows(sums["stock_start"][:, 0], sums["stock_end"]).astype(float)
    diagnostics = diagnostics_table(herds, arrays, counted=~np.isnan(counted[:, 0]))
    turns = recovery(sums[_SIZES], options.forecast.start)
    notices = {**scenarios.notices, **budget_notices(budget, herds)}
    if SURPLUS in sums:
        turns |= limit_year(sums[SURPLUS], options.first_year)
        notices |= harsh_limits(herds.ids, sums[_SIZES], sums[SURPLUS][:, options.past])
    by_year = pl.DataFrame({"year": options.span})
    tables = (
        with_series(herds.cohort_rows_for(by_year), herds.cohort_columns(arrays)),
        with_other_columns(with_series(herds.rows_for(by_year), _columns(sums)), herds),
        diagnostics.with_columns(with_whole_years(turns)),
    )
    return Reply(
        dict(zip(_TABLES, tables, strict=True)),
        group_sums(herds, options, sums, np.asarray(np.isfinite(sums["stock_end"]).all(axis=1))),
        notices,
        {**scenarios.marks, **assumed_marks(herds, rates, budget)},
    )


def _totals(sums: Sums, options: ProjectionOptions) -> Tables:
    sums = sums.ending_with(with_whole_years(recovery(sums.values[_SIZES], options.forecast.start)))
    return {TOTALS: sums.table(_columns(sums.values), pl.DataFrame({"year": options.span}))}


def _columns(sums: Arrays) -> list[pl.Series]:
    """Of a herd or a group: the heads, the growth that follows from them, and the products."""
    sums = {name: values for name, values in with_intensity(sums).items() if name != _SIZES}
    with np.errstate(all="ignore"):
        start = sums["stock_start"] + sums["added_heads"]
        growth = ratio(sums["stock_end"], start, otherwise=np.nan) - 1
    heads = {name: values for name, values in sums.items() if name not in PRODUCTS}
    return number_columns(heads | {"growth_in_year": growth} | sums)
