"""Each herd's range of futures in varying years."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from gleamherd.batch.options import BatchOptions, OnInvalid
from gleamherd.batch.question import Question, Reply, Tables
from gleamherd.batch.running import collect
from gleamherd.batch.tally import StatusTally
from gleamherd.batch.totals import Sums
from gleamherd.errors import warn
from gleamherd.herd import options as herd_options
from gleamherd.herd.module import warn_of_unsettled
from gleamherd.herd.options import Method, Settling
from gleamherd.herd.outputs import PRODUCTS, TOTALS, Outputs, with_other_columns
from gleamherd.herd.rates import DAYS_A_YEAR
from gleamherd.herd.status import status_column
from gleamherd.lifecycle.eigen import compound
from gleamherd.projection.outlook import Ahead, Outlook, Scenarios
from gleamherd.projection.scenario.events import events_of
from gleamherd.results.base import Result
from gleamherd.results.record import Record, recorded
from gleamherd.runtime.cluster import Client
from gleamherd.stochastic.fits.folder import DrawsLike
from gleamherd.stochastic.fits.status import (
    fit_counts,
    warn_of_fit_status,
    with_fit_status,
    with_worst_fit,
)
from gleamherd.stochastic.herds import (
    Arrays,
    SimulatedHerds,
    drawn,
    effort_of,
    for_each_block,
    for_each_chunk,
)
from gleamherd.stochastic.options import (
    SHOCK_DEATH_FACTOR,
    SHOCK_FERTILITY_FACTOR,
    SimulationOptions,
)
from gleamherd.stochastic.paths import Replicates
from gleamherd.stochastic.risk import risk, summarised
from gleamherd.stochastic.shown import risk_shown
from gleamherd.stochastic.spread import CAP
from gleamherd.stochastic.uncertainty.importance import (
    SHARES,
    group_importance,
    importance_of,
    importance_table,
)
from gleamherd.tables.building import number_column, number_columns
from gleamherd.tables.herds import Herds
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.read.opening import TableLike

_RESULTS = "offtake", "final_size"
_SUMMED = "size", "offtake", *PRODUCTS
_KEPT = "size", "females", "offtake", "offtake_factor", *PRODUCTS
_CAPPED = (
    f"cv asks for more spread than a rate near the end of its range can have, so it has {CAP:.0%} "
    "of the largest possible. A column such as offtake_rate_sd sets it."
)


@dataclass(frozen=True)
class Simulation(Result):
    """The results of `simulate`, sorted by herd.

    Attributes:
        trajectories: Mean and quantiles of size and offtake, by year.
        risk: The stochastic growth rate, and the chances of decline and extinction.
        replicates: Each replicate's years, if they were asked for.
        rejected: The problems of the herds that ``on_invalid="skip"`` left out.
        group_totals: With `by`, the `trajectories` of each group's sum.
        importance: Where the rates are in doubt, which of them matter most to each herd.
        group_importance: With `by`, the same for each group.
    """

    trajectories: pl.DataFrame
    risk: pl.DataFrame
    rejected: pl.DataFrame
    replicates: pl.DataFrame | None = None
    group_totals: pl.DataFrame | None = None
    importance: pl.DataFrame | None = None
    group_importance: pl.DataFrame | None = None

    _command = "simulate"
    _status_table = "risk"

    def _short(self, tables: dict[str, pl.DataFrame]) -> pl.DataFrame:
        return risk_shown(tables)


@recorded
def simulate(
    cohort_level_data: TableLike,
    herd_level_data: TableLike | None = None,
    *,
    years: int = 20,
    replicates: int = 1000,
    seed: int = 0,
    cv: float = 0.0,
    correlation: float = 0.0,
    autocorrelation: float = 0.0,
    shock_probability: float = 0.0,
    shock_death_factor: float = SHOCK_DEATH_FACTOR,
    shock_fertility_factor: float = SHOCK_FERTILITY_FACTOR,
    whole_animals: bool = False,
    lambda_low: float | None = None,
    lambda_high: float | None = None,
    target_growth: float = 0.0,
    threshold: float | None = None,
    keep_replicates: bool = False,
    shared_weather: str | Sequence[str] | None = None,
    rate_error: float = 0.0,
    shared_error: str | Sequence[str] | None = None,
    draws: DrawsLike | None = None,
    forecast_from: int | None = None,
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
) -> Simulation:
    """Carry each herd through many runs of varying years.

    The tables may have `death_rate_sd`, `offtake_rate_sd`, `parturition_rate_sd` and
    `litter_size_sd`: each rate's standard deviation between years.

    Args:
        years: How many; up to 1,000.
        replicates: Runs of each herd.
        seed: With the herd's id, it settles every draw.
        cv: Where a rate has no standard deviation, it gets this multiple of its mean.
        correlation: Of a year's death rates with each other, and against its births; 0 to 1.
        autocorrelation: Of each rate with the year before; -1 to 1.
        shock_probability: The chance that a year has a shock, such as a drought.
        shock_death_factor: What a shock multiplies the death hazards by.
        shock_fertility_factor: What it multiplies births by.
        whole_animals: Whether births and fates are drawn, as matters in a small herd.
        lambda_low: Adapt female offtake in years whose multiplication rate is below this.
        lambda_high: And in those where it is this or more.
        target_growth: The growth that the adapted offtake aims at.
        threshold: The size that counts as a decline; by default half the herd's first.
        keep_replicates: Whether to give every replicate as well.
        shared_weather: Columns of the herd table, or ``"all"``. The herds of a group then have
            the same shock years, and the same good and bad years.
        rate_error: How well the rates are known: a rate with no `_se` column has this multiple
            of itself as its standard error. Each replicate draws its rates once, for all its years.
        shared_error: Columns of the herd table, or ``"all"``. A group's herds have the same draws.
        draws: In place of errors, the result or the folder of `calibrate`, whose samples are drawn.
            The tables must be the fit's, or those from before it, in the rates that are drawn.
        forecast_from: The years before this one are the past, and their rates do not vary.
            `risk` and `importance` are then of the later years alone.

    The other arguments, the errors and the warning are those of `project`.
    """
    trial = SimulationOptions.of(locals())
    settling = Settling(method, initial_herd_structure, max_simulation_years, min_lambda_change)
    batch = BatchOptions(on_invalid, read_options, client, batch_size, show_indicator)
    question = simulation_question(
        trial, first_year, settling, counts, scenario, production, by, batch.reading, draws
    )
    tables = collect(question, cohort_level_data, herd_level_data, batch)
    results = Simulation(**tables, _record=Record(facts=events_of(question, first_year)))
    warn_of_simulation(StatusTally().add(results.risk))
    return results


def simulation_question(
    trial: SimulationOptions,
    first_year: int,
    settling: Settling,
    counts: TableLike | None,
    scenario: Scenarios,
    production: bool,
    by: str | Sequence[str] | None,
    reading: ReadOptions,
    draws: DrawsLike | None,
) -> Question:
    """What `simulate` asks of each herd."""
    outputs = Outputs.of(production or False, by, "year", "parameter", "cohort_short")
    ahead = Ahead.read(
        trial.years, first_year, settling, outputs, counts, reading, scenario=scenario
    )
    question = Question(
        partial(_simulate, trial=trial, outlook=ahead.outlook),
        ("trajectories", "risk", "replicates")[: 2 + trial.keep_replicates],
        (trial.replicates if trial.keep_replicates else 1) * (trial.years + 1),
        effort_of(trial),
    )
    totals = partial(_totals, years=_with_start(ahead.outlook))
    return drawn(question, trial, ahead, draws).summed(outputs.by, totals, TOTALS)


def warn_of_simulation(tally: StatusTally) -> None:
    """Warn of unsound fits, of starts that are no steady state, and of spreads that were cut."""
    warn_of_fit_status(tally)
    warn_of_unsettled(tally)
    if message := tally.explain({"sd_capped": _CAPPED}):
        warn(message)


def _simulate(herds: Herds, trial: SimulationOptions, outlook: Outlook) -> Reply:
    futures = SimulatedHerds.of(herds, trial, outlook)
    settled, reach = futures.settled, outlook.reach(herds, futures.settled.rates)
    has_count, capped = ~np.isnan(futures.counted[:, 0]), np.zeros(len(herds))
    threshold = np.where(has_count, futures.counted.sum(axis=1), settled.rates.herd_size_total) / 2
    if trial.threshold is not None:
        threshold = np.full(len(herds), float(trial.threshold))
    kept = _KEPT if trial.keep_replicates else _SUMMED if outlook.outputs.by else ()

    def chunk(some: slice) -> Arrays:
        own, changes = futures.take(some), reach.plan.take(some).changes(trial.years)

        def block(numbers: range) -> Arrays:
            replicates = Replicates(own, numbers, trial)
            paths = replicates.paths(changes, costs=outlook.has_costs and own.budget is not None)
            capped[some] = replicates.capped
            return paths | replicates.inputs

        paths = for_each_block(own, trial, block)
        ahead = {name: each[..., own.past :] for name, each in _those(paths, _KEPT).items()}
        if own.past and trial.threshold is None:
            threshold[some] = ahead["size"][..., 0].mean(axis=1) / 2
        found = summarised(_those(paths, _SUMMED)) | risk(ahead, threshold[some])
        if own.doubt:
            results = np.stack(
                [ahead["offtake"][..., 1:].sum(axis=-1), paths["size"][..., -1]], axis=-1
            )
            found |= importance_of(
                paths["inputs"], results, own.doubt, summed=bool(outlook.outputs.by)
            )
        return found | _those(paths, kept)

    arrays = for_each_chunk(futures, trial, chunk)
    doubts = {name: arrays.pop(name) for name in list(arrays) if name.startswith("_")}
    status = status_column(settled.state.gap, arrays.pop("overflowed"), has_count)
    left_out = number_column("runs_left_out", arrays.pop("runs_left_out"))
    by_herd, by_year, by_replicate = (
        {name: each for name, each in arrays.items() if each.ndim == axes} for axes in (1, 2, 3)
    )
    years = _with_start(outlook)
    chances = herds.ids.to_frame().with_columns(
        *number_columns(
            {"growth_rate_herd": compound(settled.state.growth, DAYS_A_YEAR)} | by_herd
        ),
        pl.Series("sd_capped", capped > 0),
        status,
        left_out,
    )
    trajectories = herds.rows_for(years).with_columns(number_columns(by_year))
    tables = {
        "trajectories": with_other_columns(trajectories, herds),
        "risk": with_fit_status(with_other_columns(chances, herds), herds),
    }
    if trial.keep_replicates:
        numbers = pl.DataFrame({"replicate": range(1, trial.replicates + 1)})
        tables["replicates"] = herds.rows_for(numbers, years).with_columns(
            number_columns(by_replicate)
        )
    if futures.doubt:
        tables["importance"] = importance_table(
            doubts.pop(SHARES), futures.doubt.names, _RESULTS, herds.ids.to_frame()
        )
    sums = None
    if outlook.outputs.by:
        summed = _those(by_replicate, _SUMMED)
        for name in summed.keys() - {"size"}:
            summed[name] = np.concatenate(
                [0 * summed["size"][..., :1], summed[name][..., 1:]], axis=-1
            )
        sums = outlook.outputs.sums(
            herds, summed | doubts | fit_counts(herds), ~np.isnan(by_herd["decline_probability"])
        )
    return Reply(tables, sums, {**reach.notices, **futures.notices(herds)}, reach.marks)


def _totals(sums: Sums, years: pl.DataFrame) -> Tables:
    sums = with_worst_fit(sums)
    values = _those(sums.values, _SUMMED)
    for name in values.keys() - {"size"}:
        values[name][..., 0] = np.nan  # Nothing has happened by the start.
    tables = {TOTALS: sums.table(number_columns(summarised(values)), years)}
    found = group_importance(sums, _RESULTS)
    return tables if found is None else tables | {"group_importance": found}


def _those(arrays: Arrays, names: Sequence[str]) -> Arrays:
    return {name: arrays[name] for name in names if name in arrays}


def _with_start(outlook: Outlook) -> pl.DataFrame:
    return pl.DataFrame({"year": range(outlook.years.start - 1, outlook.years.stop)})
