"""Each herd's stock, births, deaths and offtake, year by year."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from gleamherd.batch.options import BatchOptions, OnInvalid
from gleamherd.batch.question import Question, Tables
from gleamherd.batch.running import collect
from gleamherd.batch.tally import StatusTally
from gleamherd.herd import options as herd_options
from gleamherd.herd.daily import DAYS_A_YEAR, HerdRates, daily_cycle
from gleamherd.herd.module import warn_of_unsettled
from gleamherd.herd.options import Method, Settling
from gleamherd.herd.pipeline import diagnostics_table, rates_of
from gleamherd.herd.steady_state import overflows, steady_state, with_newborns
from gleamherd.herd.year import as_juveniles, cohort_deaths, cohort_offtake
from gleamherd.lefkovitch import scenario as changes
from gleamherd.lefkovitch.options import check_years
from gleamherd.lifecycle.eigen import compound
from gleamherd.lifecycle.projection import advance, count_flows
from gleamherd.runtime.arrays import Floats, ratio
from gleamherd.runtime.cluster import Client
from gleamherd.runtime.threads import gather_chunks
from gleamherd.tables.building import number_columns
from gleamherd.tables.codes import SORTED_COHORTS
from gleamherd.tables.herds import POSITION, Herds, in_table_order
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.read.opening import TableLike

_TABLES = "cohort_projection", "herd_projection", "diagnostics"


@dataclass(frozen=True)
class Projection:
    """The results of `project`, sorted by herd, year and cohort.

    Attributes:
        cohort_projection: Stock, births, deaths and offtake by year and cohort.
        herd_projection: Their sums by year.
        diagnostics: How near each herd's start is to its steady state, as in `run`.
        rejected: The problems of the herds that ``on_invalid="skip"`` left out.
    """

    cohort_projection: pl.DataFrame
    herd_projection: pl.DataFrame
    diagnostics: pl.DataFrame
    rejected: pl.DataFrame


def project(
    cohort_level_data: TableLike,
    herd_level_data: TableLike | None = None,
    *,
    years: int = 10,
    counts: TableLike | None = None,
    scenario: TableLike | None = None,
    method: Method = "gleam",
    initial_herd_structure: Mapping[str, float] = herd_options.INITIAL_HERD_STRUCTURE,
    max_simulation_years: int = herd_options.MAX_SIMULATION_YEARS,
    min_lambda_change: float = herd_options.MIN_LAMBDA_CHANGE,
    on_invalid: OnInvalid = "stop",
    read_options: ReadOptions | None = None,
    client: Client | None = None,
    batch_size: int | None = None,
    show_indicator: bool = True,
) -> Projection:
    """Carry each herd forward, from its steady state or from a count.

    Args:
        years: How many; up to 1,000.
        counts: Heads by herd and cohort (`CountTable`). Other herds start as in `run`.
        scenario: Changes to the rates, and animals that are added, by year (`ScenarioTable`).

    The other arguments, the errors and the warning are those of `run_demographic_herd_module`.
    """
    settling = Settling(method, initial_herd_structure, max_simulation_years, min_lambda_change)
    batch = BatchOptions(on_invalid, read_options, client, batch_size, show_indicator)
    question = projection_question(years, settling, counts, scenario, batch.reading)
    results = Projection(**collect(question, cohort_level_data, herd_level_data, batch))
    warn_of_unsettled(StatusTally().add(results.diagnostics))
    return results


def projection_question(
    years: int,
    settling: Settling,
    counts: TableLike | None,
    scenario: TableLike | None,
    reading: ReadOptions,
) -> Question:
    """What `project` asks of each herd."""
    years, companions = check_years(years), {}
    if counts is not None:
        companions["counts"] = changes.read_counts(counts, reading)
    if scenario is not None:
        companions["scenario"] = changes.read_scenario(scenario, years, reading)
    answer = partial(_project, years=years, settling=settling)
    return Question(answer, _TABLES, 6 * years, effort=1.5 * years, companions=companions)


def _project(herds: Herds, years: int, settling: Settling) -> Tables:
    rates, scenario = rates_of(herds), herds.companions.get("scenario")
    counted = np.full(rates.death_rate.shape, np.nan)
    if "counts" in herds.companions:
        counted = changes.counted_stock(herds.companions["counts"], len(herds))

    def chunk(some: slice) -> dict[str, Floats]:
        own = None
        if scenario is not None:
            place = pl.col(POSITION)
            own = scenario.filter(place.is_null() | place.is_between(some.start, some.stop - 1))
            own = own.with_columns(place - some.start)
        return carry(rates.take(some), counted[some], own, years, settling)

    arrays = gather_chunks(chunk, len(herds))
    del arrays["growth_rate"]
    overflowed = overflows(arrays["stock_start"][:, 0], arrays["stock_end"])
    diagnostics = diagnostics_table(herds, arrays.pop("days"), arrays.pop("gap"), overflowed)
    status = (
        pl.when(pl.Series(np.isnan(counted[:, 0]) | overflowed))
        .then("status")
        .otherwise(pl.lit("counted"))
    )
    with np.errstate(all="ignore"):
        sums = {name: values.sum(axis=2) for name, values in arrays.items()}
        start = sums["stock_start"] + sums["added_heads"]
        sums["growth_in_year"] = ratio(sums["stock_end"], start, otherwise=np.nan) - 1
    sums = {"herd_size": sums.pop("cohort_stock_size")} | sums
    by_year = pl.DataFrame({"year": range(1, years + 1)})
    by_cohort = pl.DataFrame({"cohort_short": SORTED_COHORTS})
    tables = (
        herds.rows_for(by_year, by_cohort).with_columns(number_columns(arrays)),
        herds.rows_for(by_year).with_columns(number_columns(sums)),
        diagnostics.with_columns(status=status),
    )
    return dict(zip(_TABLES, tables, strict=True))


def carry(
    rates: HerdRates, counted: Floats, scenario: pl.DataFrame | None, years: int, settling: Settling
) -> dict[str, Floats]:
    """The cohort projection's columns as ``(herds, years, cohorts)``, and three by herd."""
    cycle = daily_cycle(rates)
    state = steady_state(cycle, settling)
    stock = np.where(np.isnan(counted), rates.herd_size_total[:, None] * state.stock, counted)
    added, by_year = np.zeros_like(stock), defaultdict(list)
    changing = set() if scenario is None else changes.years_of_change(scenario)
    with np.errstate(over="ignore", invalid="ignore"):  # What overflows becomes null.
        for year in range(1, years + 1):
            if scenario is not None:
                added = changes.added_in(year, len(stock), scenario)
                if year in changing:
                    cycle = daily_cycle(changes.rates_in(year, rates, scenario))
            period = advance(cycle, stock + added, DAYS_A_YEAR)
            flows = count_flows(cycle, period.animal_steps)
            for name, values in {
                "cohort_stock_size": with_newborns(cycle, stock + added),
                "stock_start": stock,
                "added_heads": added,
                "births_heads": as_juveniles(flows.births),
                "deaths_heads": cohort_deaths(flows),
                "offtake_heads": cohort_offtake(flows),
                "stock_end": period.end,
            }.items():
                by_year[name].append(in_table_order(values))
            stock = period.end
    settled = {
        name: np.where(np.isnan(counted[:, 0]), getattr(state, name), np.nan)
        for name in ("days", "gap")
    }
    settled["growth_rate"] = compound(state.growth, DAYS_A_YEAR)
    return settled | {name: np.stack(values, axis=1) for name, values in by_year.items()}
