"""Each herd's stock, births, deaths and offtake, year by year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import polars as pl

from gleamherd.batch.options import BatchOptions, OnInvalid
from gleamherd.batch.question import Question, Reply, Tables
from gleamherd.batch.running import collect
from gleamherd.batch.tally import StatusTally
from gleamherd.batch.totals import Sums
from gleamherd.herd import options as herd_options
from gleamherd.herd.methods import model_of, rates_for
from gleamherd.herd.model import MOST_HERD_YEARS
from gleamherd.herd.module import warn_of_unsettled
from gleamherd.herd.options import Method, Settling
from gleamherd.herd.outputs import PRODUCTS, TOTALS, Outputs, with_other_columns
from gleamherd.herd.pipeline import Arrays, diagnose, diagnostics_table
from gleamherd.herd.status import overflows
from gleamherd.lefkovitch.shown import projection_shown
from gleamherd.production.notices import budget_notices
from gleamherd.projection.counts import counted_stock, starting_stock
from gleamherd.projection.outlook import Ahead, Outlook, Scenarios
from gleamherd.projection.scenario.events import events_of
from gleamherd.projection.years import HEADS, projection_columns
from gleamherd.results.base import Result
from gleamherd.results.record import Record, recorded
from gleamherd.runtime.arrays import ratio, row_sums
from gleamherd.runtime.cluster import Client
from gleamherd.runtime.threads import gather_chunks
from gleamherd.tables.building import number_columns
from gleamherd.tables.codes import CHICKENS
from gleamherd.tables.direct import with_series
from gleamherd.tables.herds import Herds
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.read.opening import TableLike

_TABLES = "cohort_projection", "herd_projection", "diagnostics"


@dataclass(frozen=True)
class Projection(Result):
    """The results of `project`, sorted by herd, year and cohort.

    Attributes:
        cohort_projection: Stock, births, deaths and offtake by year and cohort.
        herd_projection: Their sums by year.
        diagnostics: How near each herd's start is to its steady state, as in `run`.
        rejected: The problems of the herds that ``on_invalid="skip"`` left out.
        group_totals: With `by`, the sums of each group by year.
    """

    cohort_projection: pl.DataFrame
    herd_projection: pl.DataFrame
    diagnostics: pl.DataFrame
    rejected: pl.DataFrame
    group_totals: pl.DataFrame | None = None

    _command = "project"
    _status_table = "diagnostics"

    def _short(self, tables: dict[str, pl.DataFrame]) -> pl.DataFrame:
        return projection_shown(tables)


@recorded
def project(
    cohort_level_data: TableLike,
    herd_level_data: TableLike | None = None,
    *,
    years: int = 10,
    counts: TableLike | None = None,
    scenario: Scenarios = None,
    first_year: int = 1,
    production: bool = False,
    by: str | Sequence[str] | None = None,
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
            In a list of several, the factors multiply.
        first_year: The number of the first year in the scenario and the results, such as 2025.

    The other arguments, the errors and the warning are those of `run_demographic_herd_module`.
    """
    settling = Settling(method, initial_herd_structure, max_simulation_years, min_lambda_change)
    batch = BatchOptions(on_invalid, read_options, client, batch_size, show_indicator)
    question = projection_question(
        years, first_year, settling, counts, scenario, production, by, batch.reading
    )
    tables = collect(question, cohort_level_data, herd_level_data, batch)
    results = Projection(**tables, _record=Record(facts=events_of(question, first_year)))
    warn_of_unsettled(StatusTally().add(results.diagnostics))
    return results


def projection_question(
    years: int,
    first_year: int,
    settling: Settling,
    counts: TableLike | None,
    scenario: Scenarios,
    production: bool,
    by: str | Sequence[str] | None,
    reading: ReadOptions,
) -> Question:
    """What `project` asks of each herd."""
    outputs = Outputs.of(production or False, by, "year", "herd_size", "growth_in_year", *HEADS)
    ahead = Ahead.read(years, first_year, settling, outputs, counts, reading, scenario=scenario)
    outlook, count = ahead.outlook, len(ahead.outlook.years)
    question = Question(partial(_project, outlook=outlook), _TABLES, 6 * count, effort=1.5 * count)
    question = replace(question, rows_per_cohort=count)
    return ahead.asked(question).summed(outputs.by, partial(_totals, years=outlook.years), TOTALS)


def _project(herds: Herds, outlook: Outlook) -> Reply:
    model, years = model_of(outlook.settling.method), len(outlook.years)
    rates, chickens = rates_for(herds, model), herds.are(CHICKENS)
    counted, reach = counted_stock(herds, rates), outlook.reach(herds, rates)
    budget = outlook.outputs.budget(herds, len(model.cohorts))

    def chunk(some: slice) -> Arrays:
        settled = model.settle(rates.take(some), outlook.settling)
        stock, changes = (
            starting_stock(settled, counted[some]),
            reach.plan.take(some).changes(years),
        )
        arrays = projection_columns(
            settled, stock, changes, budget and budget.take(some), costs=outlook.has_costs
        )
        by_cohort = arrays.keys() - {"programme_cost"}
        summed = (name for name in ("cohort_stock_size", *HEADS, *PRODUCTS) if name in by_cohort)
        sums = {f"sum {name}": row_sums(arrays[name]) for name in summed}
        return arrays | sums | diagnose(settled, chickens[some])

    arrays = gather_chunks(chunk, len(herds), min(4096, MOST_HERD_YEARS // years))
    sums = {name[4:]: arrays.pop(name) for name in list(arrays) if name.startswith("sum ")}
    sums = {"herd_size": sums.pop("cohort_stock_size")} | sums
    if "programme_cost" in arrays:
        sums["programme_cost"] = arrays.pop("programme_cost")
    arrays["overflowed"] = overflows(sums["stock_start"][:, 0], sums["stock_end"]).astype(float)
    diagnostics = diagnostics_table(herds, arrays, counted=~np.isnan(counted[:, 0]))
    by_year = pl.DataFrame({"year": outlook.years})
    tables = (
        with_series(herds.cohort_rows_for(by_year), herds.cohort_columns(arrays)),
        with_other_columns(with_series(herds.rows_for(by_year), _columns(sums)), herds),
        diagnostics,
    )
    return Reply(
        dict(zip(_TABLES, tables, strict=True)),
        outlook.outputs.sums(herds, sums, np.asarray(np.isfinite(sums["stock_end"]).all(axis=1))),
        {**reach.notices, **budget_notices(budget, herds)},
        reach.marks,
    )


def _totals(sums: Sums, years: range) -> Tables:
    return {TOTALS: sums.table(_columns(sums.values), pl.DataFrame({"year": years}))}


def _columns(sums: Arrays) -> list[pl.Series]:
    """Of a herd or a group: the heads, the growth that follows from them, and the products."""
    with np.errstate(all="ignore"):
        start = sums["stock_start"] + sums["added_heads"]
        growth = ratio(sums["stock_end"], start, otherwise=np.nan) - 1
    heads = {name: values for name, values in sums.items() if name not in PRODUCTS}
    return number_columns(heads | {"growth_in_year": growth} | sums)
