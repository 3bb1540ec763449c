"""From checked herds to the result tables of the herd module."""

import numpy as np
import polars as pl

from gleamherd.batch.question import Reply, Tables
from gleamherd.batch.totals import Sums
from gleamherd.herd import year as summary
from gleamherd.herd.methods import model_of, rates_for
from gleamherd.herd.model import Model, Year
from gleamherd.herd.options import Settling
from gleamherd.herd.outputs import PRODUCTS, TOTALS, Outputs, flows_of
from gleamherd.herd.plausibility import doubt_flags, doubts_column
from gleamherd.herd.rates import DAYS_A_YEAR
from gleamherd.herd.status import overflows, status_column
from gleamherd.lifecycle.eigen import compound
from gleamherd.production.equations import HerdBudget, Trade
from gleamherd.production.notices import budget_notices
from gleamherd.runtime.arrays import Bools, Floats, ratio, row_sums
from gleamherd.runtime.threads import gather_chunks
from gleamherd.tables.building import number_column, number_columns
from gleamherd.tables.codes import CHICKENS
from gleamherd.tables.direct import with_series
from gleamherd.tables.herds import Herds

TABLES = "cohort_level_results", "herd_level_results", "diagnostics"
_SUMMED = "offtake_heads", "purchased_heads"
Arrays = dict[str, Floats]


def run_herds(
    herds: Herds, settling: Settling, simulation_duration: float, details: bool, outputs: Outputs
) -> Reply:
    """The result tables of the herd module."""
    model = model_of(settling.method)
    rates, chickens = rates_for(herds, model), herds.are(CHICKENS)
    budget = outputs.budget(herds, len(model.cohorts))

    def chunk(some: slice) -> Arrays:
        settled = model.settle(rates.take(some), settling)
        year = settled.steady_year()
        arrays = _run(settled, year, simulation_duration, details)
        if budget:
            arrays |= _production(budget.take(some), settled, year, arrays, simulation_duration)
        if budget or outputs.by:
            summed = [name for name in (*_SUMMED, *PRODUCTS) if name in arrays]
            arrays |= {f"sum {name}": row_sums(arrays[name]) for name in summed}
        return arrays | diagnose(settled, chickens[some])

    arrays = gather_chunks(chunk, len(herds))
    growth = arrays.pop("growth_rate_herd")
    sums = {name[4:]: arrays.pop(name) for name in list(arrays) if name.startswith("sum ")}
    diagnostics = diagnostics_table(herds, arrays)
    tables = (
        with_series(herds.cohorts, herds.cohort_columns(arrays)),
        with_series(herds.herds, number_columns({"growth_rate_herd": growth} | sums)),
        diagnostics,
    )
    totals = None
    if outputs.by:
        with np.errstate(over="ignore", invalid="ignore"):
            sums = {
                "herd_size_total": rates.herd_size_total,
                "_gain": rates.herd_size_total * growth,
            } | sums
            totals = outputs.sums(herds, sums, np.isfinite(sums["offtake_heads"] + sums["_gain"]))
    return Reply(dict(zip(TABLES, tables, strict=True)), totals, budget_notices(budget, herds))


def run_totals(sums: Sums) -> Tables:
    """Each group's sums, and the rates that follow from them."""
    values = dict(sums.values)
    size, gain = values["herd_size_total"], values.pop("_gain")
    values["growth_rate_herd"] = ratio(gain, size, otherwise=np.nan).clip(-1)
    values["offtake_rate"] = ratio(values["offtake_heads"], size, otherwise=np.nan)
    return {TOTALS: sums.table(number_columns(values))}


def _production(
    budget: HerdBudget, settled: Model, year: Year, arrays: Arrays, days: float
) -> Arrays:
    """As in FAO's package: of the stock at the start, and of a part of the year's heads."""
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
        return weights | budget.results(flows, weights)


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
