"""From checked herds to the result tables of the herd module."""

import numpy as np
import polars as pl

from gleamherd.batch.question import Tables
from gleamherd.herd import year as summary
from gleamherd.herd.doubts import doubt_flags, doubts_column
from gleamherd.herd.methods import model_of, rates_for
from gleamherd.herd.model import Model
from gleamherd.herd.options import Settling
from gleamherd.herd.rates import DAYS_A_YEAR
from gleamherd.herd.status import STATUSES, overflows, status_index
from gleamherd.lifecycle.eigen import compound
from gleamherd.runtime.arrays import Bools, Floats
from gleamherd.runtime.threads import gather_chunks
from gleamherd.tables.building import number_column, number_columns
from gleamherd.tables.codes import CHICKENS
from gleamherd.tables.herds import Herds

TABLES = "cohort_level_results", "herd_level_results", "diagnostics"
Arrays = dict[str, Floats]


def run_herds(
    herds: Herds, settling: Settling, simulation_duration: float, details: bool
) -> Tables:
    """The result tables of the herd module."""
    model = model_of(settling.method)
    rates, chickens = rates_for(herds, model), herds.are(CHICKENS)

    def chunk(some: slice) -> Arrays:
        settled = model.settle(rates.take(some), settling)
        return _run(settled, simulation_duration, details) | diagnose(settled, chickens[some])

    arrays = gather_chunks(chunk, len(herds))
    growth = number_column("growth_rate_herd", arrays.pop("growth_rate_herd"))
    diagnostics = diagnostics_table(herds, arrays)
    cohorts = herds.cohorts.with_columns(cohort_columns(herds, arrays))
    return dict(zip(TABLES, (cohorts, herds.herds.with_columns(growth), diagnostics), strict=True))


def cohort_columns(herds: Herds, arrays: Arrays) -> list[pl.Series]:
    """Arrays ``(herds, ..., cohorts)`` as columns with a row for each cohort that is there."""
    return number_columns({name: herds.by_row(values) for name, values in arrays.items()})


def diagnose(settled: Model, chickens: Bools) -> Arrays:
    """What `diagnostics_table` needs, but for `overflowed`."""
    state = settled.state
    return {"days": state.days, "gap": state.gap, "doubts": doubt_flags(settled, chickens)}


def diagnostics_table(herds: Herds, arrays: Arrays) -> pl.DataFrame:
    """How well each herd settled, from arrays that it takes out of `arrays`."""
    days, gap, doubts, overflowed = map(arrays.pop, ("days", "gap", "doubts", "overflowed"))
    return pl.DataFrame(
        [
            herds.ids,
            pl.Series("status", STATUSES).gather(status_index(gap, overflowed)),
            number_column("days_to_steady_state", days).cast(pl.Int64),
            number_column("steady_state_gap", gap),
            doubts_column(doubts),
        ]
    )


def _run(settled: Model, simulation_duration: float, details: bool) -> Arrays:
    rates, year = settled.rates, settled.steady_year()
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
