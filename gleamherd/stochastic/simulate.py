"""Each herd's range of futures in varying years."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from gleamherd.batch.options import BatchOptions, OnInvalid
from gleamherd.batch.question import Question, Tables
from gleamherd.batch.running import collect
from gleamherd.batch.tally import StatusTally
from gleamherd.errors import InputWarning
from gleamherd.herd import options as herd_options
from gleamherd.herd.methods import asked_by, model_of, rates_for
from gleamherd.herd.model import MOST_HERD_YEARS
from gleamherd.herd.module import warn_of_unsettled
from gleamherd.herd.options import Method, Settling
from gleamherd.herd.rates import DAYS_A_YEAR
from gleamherd.herd.status import STATUSES, status_index
from gleamherd.lefkovitch.counts import counted_stock, read_counts
from gleamherd.lifecycle.eigen import compound
from gleamherd.runtime.arrays import Floats
from gleamherd.runtime.cluster import Client
from gleamherd.runtime.random import keys_of
from gleamherd.runtime.threads import gather_chunks, map_chunks
from gleamherd.stochastic.options import SHOCK_DEATH_FACTOR, SHOCK_FERTILITY_FACTOR, Trial
from gleamherd.stochastic.paths import Paths, risk, run_paths, trajectories
from gleamherd.stochastic.schemas import VaryingCohortTable, VaryingHerdTable
from gleamherd.stochastic.spread import CAP, Spread, impossible_spreads, spread_of
from gleamherd.tables.building import number_column, number_columns
from gleamherd.tables.herds import Herds
from gleamherd.tables.ids import text_key
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.read.opening import TableLike

# Replicates that are stepped side by side.
_LANES = 4096
_CAPPED = (
    f"cv asks for more spread than a rate near the end of its range can have, so it has {CAP:.0%} "
    "of the largest possible. A column such as offtake_rate_sd sets it."
)


@dataclass(frozen=True)
class Simulation:
    """The results of `simulate`, sorted by herd.

    Attributes:
        trajectories: Mean and quantiles of size and offtake, by year.
        risk: The stochastic growth rate, and the chances of decline and extinction.
        replicates: Each replicate's years, if they were asked for.
        rejected: The problems of the herds that ``on_invalid="skip"`` left out.
    """

    trajectories: pl.DataFrame
    risk: pl.DataFrame
    rejected: pl.DataFrame
    replicates: pl.DataFrame | None = None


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
    counts: TableLike | None = None,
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
        counts: Heads by herd and cohort (`CountTable`). Other herds start as in `run`.

    The other arguments, the errors and the warning are those of `run_demographic_herd_module`.
    """
    trial = Trial(
        years=years,
        replicates=replicates,
        seed=seed,
        cv=cv,
        correlation=correlation,
        autocorrelation=autocorrelation,
        shock_probability=shock_probability,
        shock_death_factor=shock_death_factor,
        shock_fertility_factor=shock_fertility_factor,
        whole_animals=whole_animals,
        lambda_low=lambda_low,
        lambda_high=lambda_high,
        target_growth=target_growth,
        threshold=threshold,
        keep_replicates=keep_replicates,
    )
    settling = Settling(method, initial_herd_structure, max_simulation_years, min_lambda_change)
    batch = BatchOptions(on_invalid, read_options, client, batch_size, show_indicator)
    question = simulation_question(trial, settling, counts, batch.reading)
    results = Simulation(**collect(question, cohort_level_data, herd_level_data, batch))
    warn_of_simulation(StatusTally().add(results.risk))
    return results


def simulation_question(
    trial: Trial, settling: Settling, counts: TableLike | None, reading: ReadOptions
) -> Question:
    """What `simulate` asks of each herd."""
    kept = trial.replicates if trial.keep_replicates else 1
    question = Question(
        partial(_simulate, trial=trial, settling=settling),
        ("trajectories", "risk", "replicates")[: 2 + trial.keep_replicates],
        kept * (trial.years + 1),
        effort=min(50 + trial.years * trial.replicates / 4, 125_000),
        cohort_model=VaryingCohortTable,
        herd_model=VaryingHerdTable,
        companions={} if counts is None else {"counts": read_counts(counts, reading)},
        checks=(impossible_spreads,),
    )
    return asked_by(settling.method, question)


def warn_of_simulation(tally: StatusTally) -> None:
    """Warn of starts that are no steady state, and of spreads that were cut."""
    warn_of_unsettled(tally)
    if message := tally.explain({"sd_capped": _CAPPED}):
        warnings.warn(message, InputWarning, stacklevel=3)


def _simulate(herds: Herds, trial: Trial, settling: Settling) -> Tables:
    model = model_of(settling.method)
    rates, keys = rates_for(herds, model), keys_of(trial.seed, text_key(herds.ids))
    settled, spread = model.settle(rates, settling), spread_of(herds, rates, trial.cv)
    counted, lanes = counted_stock(herds, rates), min(_LANES, MOST_HERD_YEARS // trial.years)
    has_count = ~np.isnan(counted[:, 0])
    threshold = np.where(has_count, counted.sum(axis=1), rates.herd_size_total) / 2
    if trial.threshold is not None:
        threshold = np.full(len(herds), float(trial.threshold))

    def chunk(some: slice) -> dict[str, Floats]:
        own = settled.take(some), counted[some], Spread(*(a[some] for a in spread)), keys[some]
        run, every = partial(run_paths, *own), range(trial.replicates)
        blocks = map_chunks(lambda block: run(every[block], trial), trial.replicates, lanes)
        paths = Paths(*(np.concatenate(each, axis=1) for each in zip(*blocks, strict=True)))
        kept = paths._asdict() if trial.keep_replicates else {}
        return trajectories(paths) | risk(paths, threshold[some]) | kept

    # Two chunks at least, for two cores; and few herds in each, whose tables of quantiles are big.
    size = max(1, min(lanes // trial.replicates, -(-len(herds) // 2), 512))
    arrays = gather_chunks(chunk, len(herds), size)
    overflowed = arrays.pop("overflowed") > 0
    status = pl.Series("status", STATUSES).gather(status_index(settled.state.gap, overflowed))
    left_out = number_column("runs_left_out", arrays.pop("runs_left_out"))
    by_herd, by_year, by_replicate = (
        number_columns({name: each for name, each in arrays.items() if each.ndim == axes})
        for axes in (1, 2, 3)
    )
    years = pl.DataFrame({"year": range(trial.years + 1)})
    tables = {
        "trajectories": herds.rows_for(years).with_columns(by_year),
        "risk": herds.ids.to_frame().with_columns(
            *number_columns({"growth_rate_herd": compound(settled.state.growth, DAYS_A_YEAR)}),
            *by_herd,
            pl.Series("sd_capped", np.any(spread.capped, axis=1)),
            status.set(pl.Series(has_count & ~overflowed), "counted"),
            left_out,
        ),
    }
    if trial.keep_replicates:
        numbers = pl.DataFrame({"replicate": range(1, trial.replicates + 1)})
        tables["replicates"] = herds.rows_for(numbers, years).with_columns(by_replicate)
    return tables
