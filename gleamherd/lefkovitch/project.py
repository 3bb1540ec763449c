"""Each herd's stock, births, deaths and offtake, year by year."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from gleamherd.batch.options import BatchOptions, OnInvalid
from gleamherd.batch.question import Question, Tables
from gleamherd.batch.running import collect
from gleamherd.batch.tally import StatusTally
from gleamherd.herd import options as herd_options
from gleamherd.herd.methods import asked_by, model_of, rates_for
from gleamherd.herd.model import MOST_HERD_YEARS, Conditions, Model
from gleamherd.herd.module import warn_of_unsettled
from gleamherd.herd.options import Method, Settling
from gleamherd.herd.pipeline import Arrays, cohort_columns, diagnose, diagnostics_table
from gleamherd.herd.status import overflows
from gleamherd.lefkovitch import scenario as changes
from gleamherd.lefkovitch.counts import counted_stock, read_counts, starting_stock
from gleamherd.lefkovitch.options import check_years
from gleamherd.runtime.arrays import Floats, ratio
from gleamherd.runtime.cluster import Client
from gleamherd.runtime.threads import gather_chunks
from gleamherd.tables.building import number_columns
from gleamherd.tables.codes import CHICKENS
from gleamherd.tables.herds import Herds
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
        companions["counts"] = read_counts(counts, reading)
    if scenario is not None:
        companions["scenario"] = changes.read_scenario(scenario, years, settling.method, reading)
    answer = partial(_project, years=years, settling=settling)
    question = Question(answer, _TABLES, 6 * years, effort=1.5 * years, companions=companions)
    return asked_by(settling.method, question)


def _project(herds: Herds, years: int, settling: Settling) -> Tables:
    model = model_of(settling.method)
    rates, chickens = rates_for(herds, model), herds.are(CHICKENS)
    counted, scenario = counted_stock(herds, rates), changes.scenario_for(herds, rates)

    def chunk(some: slice) -> Arrays:
        settled = model.settle(rates.take(some), settling)
        each_year = changes.conditions(settled.rates, changes.of_some(scenario, some), years)
        arrays = carry(settled, starting_stock(settled, counted[some]), each_year)
        return arrays | diagnose(settled, chickens[some])

    arrays = gather_chunks(chunk, len(herds), min(4096, MOST_HERD_YEARS // years))
    has_count = ~np.isnan(counted[:, 0])
    arrays["days"][has_count] = arrays["gap"][has_count] = np.nan
    overflowed = overflows(arrays["stock_start"][:, 0], arrays["stock_end"])
    arrays["overflowed"] = overflowed.astype(np.float64)
    diagnostics = diagnostics_table(herds, arrays)
    status = pl.when(pl.Series(has_count & ~overflowed)).then(pl.lit("counted")).otherwise("status")
    with np.errstate(all="ignore"):
        sums = {name: values.sum(axis=2) for name, values in arrays.items()}
        start = sums["stock_start"] + sums["added_heads"]
        sums["growth_in_year"] = ratio(sums["stock_end"], start, otherwise=np.nan) - 1
    sums = {"herd_size": sums.pop("cohort_stock_size")} | sums
    by_year = pl.DataFrame({"year": range(1, years + 1)})
    tables = (
        herds.cohort_rows_for(by_year).with_columns(cohort_columns(herds, arrays)),
        herds.rows_for(by_year).with_columns(number_columns(sums)),
        diagnostics.with_columns(status=status),
    )
    return dict(zip(_TABLES, tables, strict=True))


def carry(settled: Model, stock: Floats, years: Iterable[Conditions]) -> Arrays:
    """The cohort projection's columns as ``(herds, years, cohorts)``."""
    by_year, nobody = defaultdict(list), np.zeros_like(stock)
    with np.errstate(over="ignore", invalid="ignore"):  # What overflows becomes null.
        for year in settled.carry(stock, years):
            rates, added = year.conditions
            start = stock if added is None else stock + added
            for name, values in {
                "cohort_stock_size": start + settled.newborns(start, rates),
                "stock_start": stock,
                "added_heads": nobody if added is None else added,
                "births_heads": year.births,
                "purchased_heads": year.purchased,
                "deaths_heads": year.deaths,
                "offtake_heads": year.offtake,
                "stock_end": year.end,
            }.items():
                if values is not None:
                    by_year[name].append(values)
            stock = year.end
    return {name: np.stack(values, axis=1) for name, values in by_year.items()}
