"""From checked herds to the result tables of the herd module."""

from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from gleamherd.batch.groups import LEVEL
from gleamherd.batch.inputs import Headers
from gleamherd.batch.needs import Needs
from gleamherd.batch.question import Question, Reply, Summing, Tables
from gleamherd.batch.totals.sums import Sums
from gleamherd.errors import Note
from gleamherd.herd import year as summary
from gleamherd.herd.ages.model import Ages
from gleamherd.herd.methods import model_of, rates_for
from gleamherd.herd.model import Model, Year
from gleamherd.herd.options import RunOptions
from gleamherd.herd.outputs import (
    PRODUCTS,
    TOTALS,
    budget_of,
    flows_of,
    group_sums,
    grouping_of,
    output_needs,
)
from gleamherd.herd.plausibility import doubt_flags, doubts_column
from gleamherd.herd.rates import DAYS_A_YEAR, FA
from gleamherd.herd.seasons.months import by_month, group_months
from gleamherd.herd.seasons.reading import Season, with_season
from gleamherd.herd.seasons.schemas import GROUP_MONTHS, LENGTH, MONTHS, START, GroupMonths
from gleamherd.herd.status import overflows, status_column
from gleamherd.lifecycle.eigen import compound
from gleamherd.production.equations import FEED, HerdBudget, Trade
from gleamherd.production.feed.per_head import SUCKLING
from gleamherd.production.feed.schemas import INTAKE
from gleamherd.production.intensity import paired, with_intensity
from gleamherd.production.notices import budget_notices, with_production
from gleamherd.runtime.arrays import Bools, Floats, ratio, row_sums
from gleamherd.runtime.threads import gather_chunks
from gleamherd.tables.building import number_column, number_columns
from gleamherd.tables.codes import CHICKENS
from gleamherd.tables.contract import contract_of
from gleamherd.tables.direct import with_series
from gleamherd.tables.herds import Herds

_TABLES = {"cohort_level_results": 6, "herd_level_results": 1, "diagnostics": 1}
_SUMMED = "offtake_heads", "purchased_heads"
#: They stand before the names of a herd's sums: of the year, and of each month.
_SUM, _BY_MONTH = "sum ", "_month "
_OF_MONTHS = Note(
    "The heads by month leave out the year's growth, so December leads back to the same January. "
    "Death rates are the same in all months."
)
_NO_SEASON = (
    f"The herd table has no {START}, so all months are alike. For a season of births, add that "
    f"column and {LENGTH}."
)
Arrays = dict[str, Floats]


def run_needs(options: RunOptions) -> Needs:
    """With the season, if the months are wanted."""
    return with_season(output_needs(options)) if options.months else output_needs(options)


def run_question(options: RunOptions, headers: Headers) -> Question:
    """What `run` asks of each herd."""
    of_months = contract_of(GroupMonths).columns.keys() - {LEVEL} if options.months else ()
    by = grouping_of(options, "herd_size_total", "growth_rate_herd", "offtake_rate", *of_months)
    question = Question(partial(run_herds, options), _TABLES, effort=2 if options.details else 1)
    question, totals = with_production(question, options.production, headers), [TOTALS]
    if options.months:
        question = replace(question, tables=_TABLES | {MONTHS: 72}, effort=question.effort + 7)
        question = question.telling({MONTHS: _OF_MONTHS if START in headers.read else _NO_SEASON})
        totals.append(GROUP_MONTHS)
    return question.summed(Summing(by, _totals) if by else None, headers, *totals)


def run_herds(options: RunOptions, herds: Herds) -> Reply:
    """The result tables of the herd module."""
    model, days = model_of(options.method), options.simulation_duration
    rates, chickens = rates_for(herds, model), herds.are(CHICKENS)
    budget, season = budget_of(herds, options), Season.of(herds) if options.months else None
    months: dict[int, pl.DataFrame] = {}  # Each chunk makes its rows, since they are so many.

    def chunk(some: slice) -> Arrays:
        settled = model.settle(rates.take(some), options)
        year = settled.steady_year()
        arrays = _run(settled, year, days, options.details)
        if budget:
            arrays |= _production(budget.take(some), settled, year, arrays, options)
        if season:
            assert isinstance(settled, Ages)
            yearly = {FEED: arrays[FEED] * (DAYS_A_YEAR / days)} if FEED in arrays else {}
            own = herds.ids[some], settled, year, season.take(some), arrays | yearly
            months[some.start], sums = by_month(*own, summed=bool(options.by))
            arrays |= {_BY_MONTH + name: each for name, each in sums.items()}
        arrays.pop(SUCKLING, None)
        if budget or options.by:
            summed = [name for name in (*_SUMMED, *PRODUCTS) if name in arrays]
            arrays |= {_SUM + name: row_sums(arrays[name]) for name in summed}
        return arrays | diagnose(settled, chickens[some])

    arrays = gather_chunks(chunk, len(herds))
    growth = arrays.pop("growth_rate_herd")
    sums, of_herds = _taken(arrays, _SUM), _taken(arrays, _BY_MONTH)
    sums |= paired(sums)
    diagnostics = diagnostics_table(herds, arrays)
    tables = (
        with_series(herds.cohorts, herds.cohort_columns(arrays)),
        with_series(
            herds.herds, number_columns({"growth_rate_herd": growth} | with_intensity(sums))
        ),
        diagnostics,
    )
    totals = None
    if options.by:
        with np.errstate(over="ignore", invalid="ignore"):
            sums = {
                "herd_size_total": rates.herd_size_total,
                "_gain": rates.herd_size_total * growth,
                **sums,
                **{_BY_MONTH + name: each for name, each in of_herds.items()},
            }
            totals = group_sums(
                herds, options, sums, np.isfinite(sums["offtake_heads"] + sums["_gain"])
            )
    found = dict(zip(_TABLES, tables, strict=True))
    found |= {MONTHS: pl.concat(months[start] for start in sorted(months))} if months else {}
    return Reply(found, totals, budget_notices(budget, herds))


def _taken(arrays: Arrays, mark: str) -> Arrays:
    """Take out those whose names start with it."""
    return {n.removeprefix(mark): arrays.pop(n) for n in list(arrays) if n.startswith(mark)}


def _totals(sums: Sums) -> Tables:
    """Each group's sums, and the rates that follow from them."""
    values = with_intensity(sums.values)
    months = _taken(values, _BY_MONTH)
    size, gain = values["herd_size_total"], values.pop("_gain")
    values["growth_rate_herd"] = ratio(gain, size, otherwise=np.nan).clip(-1)
    values["offtake_rate"] = ratio(values["offtake_heads"], size, otherwise=np.nan)
    totals = {TOTALS: sums.table(number_columns(values))}
    return totals | ({GROUP_MONTHS: group_months(sums, months)} if months else {})


def _production(
    budget: HerdBudget, settled: Model, year: Year, arrays: Arrays, options: RunOptions
) -> Arrays:
    """As in FAO's package: of the stock at the start, and of a part of the year's heads."""
    days = options.simulation_duration
    stock, part = arrays["cohort_stock_size"], days / DAYS_A_YEAR
    with np.errstate(over="ignore", invalid="ignore"):  # What overflows becomes null.
        whole = flows_of(settled, year, stock)
        assert whole.trade is not None
        trade = whole.trade._replace(change=stock * arrays["growth_rate_herd"][:, None])
        flows = whole._replace(
            days=days,
            mean_stock=stock,
            slaughtered=part * whole.slaughtered,
            trade=Trade(*(part * heads for heads in trade)),
        )
        weights = budget.weights(flows)
        found = weights | budget.results(flows, weights)
    if INTAKE in weights and (options.details or options.months):
        assert flows.stay is not None
        assert flows.births is not None
        needs = budget.needs(weights, flows.stay, flows.births)
        by_energy = np.isnan(budget.facts.by_cohort("feed_intake_fraction")[:, FA])
        found |= (needs if options.details else {}) | {
            SUCKLING: np.where(by_energy, needs[SUCKLING], 0)
        }
    return found


def diagnose(settled: Model, chickens: Bools) -> Arrays:
    """What `diagnostics_table` needs, but for `overflowed`."""
    state = settled.state
    return {"days": state.days, "gap": state.gap, "doubts": doubt_flags(settled, chickens)}


def diagnostics_table(herds: Herds, arrays: Arrays, counted: Bools | bool = False) -> pl.DataFrame:
    """How well each herd settled, from arrays that it takes out of `arrays`."""
    days, gap, doubts, overflowed = map(arrays.pop, ("days", "gap", "doubts", "overflowed"))
    status = status_column(gap, overflowed, counted)
    days, gap = np.where(counted, np.nan, days), np.where(counted, np.nan, gap)
    return pl.DataFrame(
        [
            herds.ids,
            status,
            number_column("days_to_steady_state", days).cast(pl.Int64),
            number_column("steady_state_gap", gap),
            doubts_column(doubts),
        ]
    )


def _run(settled: Model, year: Year, simulation_duration: float, details: bool) -> Arrays:
    rates = settled.rates
    start = rates.herd_size_total[:, None] * settled.state.share
    growth_rate = compound(settled.state.growth, DAYS_A_YEAR)
    arrays = {
        "growth_rate_herd": growth_rate,
        "overflowed": overflows(start, year.offtake, growth_rate).astype(np.float64),
        "cohort_stock_size": start,
        "offtake_heads": year.offtake,
        "offtake_heads_assessment": summary.assessed(year.offtake, simulation_duration),
    }
    if year.purchased is not None:
        arrays["purchased_heads"] = year.purchased
    if not details:
        return arrays
    with np.errstate(over="ignore", invalid="ignore"):  # What overflows becomes null.
        end, average = summary.projected_stock(start, growth_rate)
        rated = summary.summarise_offtake(start, end, average, year.offtake, simulation_duration)
        newborns = settled.newborns(year.end, rates)
        return arrays | {
            "cohort_stock_end_projected": end,
            "cohort_stock_end_exact_simulated": year.end + newborns,
            "cohort_stock_average": average,
            **rated._asdict(),
            "births_heads": year.births,
            "deaths_heads": year.deaths,
            "newborn_stock_start": settled.newborns(settled.start(), rates),
            "newborn_stock_end": newborns,
        }
