"""The five steps in a chain, from checked herds to result tables."""

import numpy as np
import polars as pl

from gleamherd.batch.question import Tables
from gleamherd.herd import year
from gleamherd.herd.daily import DAYS_A_YEAR, HerdRates, daily_cycle
from gleamherd.herd.options import Settling
from gleamherd.herd.steady_state import (
    STATUSES,
    overflows,
    status_index,
    steady_state,
    with_newborns,
)
from gleamherd.lifecycle.eigen import compound
from gleamherd.lifecycle.projection import advance, advance_stable, count_flows
from gleamherd.runtime.arrays import Floats
from gleamherd.runtime.threads import gather_chunks
from gleamherd.tables.building import number_column, number_columns
from gleamherd.tables.herds import Herds, in_table_order

TABLES = "cohort_level_results", "herd_level_results", "diagnostics"


def rates_of(herds: Herds) -> HerdRates:
    """The model's columns as arrays."""
    names = HerdRates._fields
    return HerdRates(*map(herds.cohort_array, names[:3]), *map(herds.herd_array, names[3:]))


def run_herds(
    herds: Herds, settling: Settling, simulation_duration: float, details: bool
) -> Tables:
    """The result tables of the herd module."""
    rates = rates_of(herds)
    arrays = gather_chunks(
        lambda some: _run(rates.take(some), settling, simulation_duration, details), len(herds)
    )
    growth = number_column("growth_rate_herd", arrays.pop("growth_rate_herd"))
    diagnostics = diagnostics_table(herds, *map(arrays.pop, ("days", "gap", "overflowed")))
    cohorts = herds.cohorts.with_columns(number_columns(arrays))
    return dict(zip(TABLES, (cohorts, herds.herds.with_columns(growth), diagnostics), strict=True))


def diagnostics_table(herds: Herds, days: Floats, gap: Floats, overflowed: Floats) -> pl.DataFrame:
    """How well each herd settled."""
    return pl.DataFrame(
        [
            herds.ids,
            pl.Series("status", STATUSES).gather(status_index(gap, overflowed)),
            number_column("days_to_steady_state", days).cast(pl.Int64),
            number_column("steady_state_gap", gap),
        ]
    )


def _run(
    rates: HerdRates, settling: Settling, simulation_duration: float, details: bool
) -> dict[str, Floats]:
    cycle = daily_cycle(rates)
    state = steady_state(cycle, settling)
    size = rates.herd_size_total[:, None]
    stock, start = size * state.stock, size * state.share
    if settling.method == "exact":
        period = advance_stable(stock, state.growth, DAYS_A_YEAR)
    else:
        period = advance(cycle, stock, DAYS_A_YEAR)
    flows = count_flows(cycle, period.animal_steps)
    offtake = year.cohort_offtake(flows)
    growth_rate = compound(state.growth, DAYS_A_YEAR)

    cohorts = {
        "cohort_stock_size": start,
        "offtake_heads": offtake,
        "offtake_heads_assessment": year.assessed(offtake, simulation_duration),
    }
    if details:
        with np.errstate(over="ignore", invalid="ignore"):  # What overflows becomes null.
            end, average = year.projected_stock(start, growth_rate)
            summary = year.summarise_offtake(start, end, average, offtake, simulation_duration)
        cohorts |= {
            "cohort_stock_end_projected": end,
            "cohort_stock_end_exact_simulated": with_newborns(cycle, period.end),
            "cohort_stock_average": average,
            **summary._asdict(),
            "births_heads": year.as_juveniles(flows.births),
            "deaths_heads": year.cohort_deaths(flows),
            "newborn_stock_start": year.as_juveniles(cycle.births(stock)),
            "newborn_stock_end": year.as_juveniles(cycle.births(period.end)),
        }
    by_herd = {"growth_rate_herd": growth_rate, "days": state.days, "gap": state.gap}
    by_herd["overflowed"] = overflows(start, offtake, growth_rate).astype(np.float64)
    return by_herd | {name: in_table_order(values) for name, values in cohorts.items()}
