"""Each herd's range of futures in varying years."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import polars as pl

from gleamherd.batch.inputs import Headers
from gleamherd.batch.question import Question, Reply, Summing, Tables
from gleamherd.batch.totals.sums import Sums
from gleamherd.herd.outputs import PRODUCTS, TOTALS, group_sums, grouping_of, with_other_columns
from gleamherd.herd.rates import DAYS_A_YEAR
from gleamherd.herd.status import status_column
from gleamherd.lifecycle.eigen import compound
from gleamherd.production.intensity import PAIR, with_intensity
from gleamherd.projection.drift.paths import UNEXPLAINED
from gleamherd.projection.inputs import has_costs, read_scenarios, scenarios_of, with_observed
from gleamherd.projection.keeper.reading import harsh_limits
from gleamherd.projection.keeper.recovery import (
    LIMIT,
    LIMIT_CHANCE,
    OF_RECOVERY,
    limit_of_runs,
    recovery_of_runs,
    with_whole_years,
)
from gleamherd.projection.keeper.rules import SURPLUS
from gleamherd.runtime.arrays import nan_where
from gleamherd.stochastic.drifting import lopsided, of_lopsided
from gleamherd.stochastic.fits.status import fit_counts, with_fit_status, with_worst_fit
from gleamherd.stochastic.herds import (
    Arrays,
    SimulatedHerds,
    cautions_of_sums,
    effort_of,
    for_each_block,
    for_each_chunk,
    with_chance,
)
from gleamherd.stochastic.options import SimulationOptions
from gleamherd.stochastic.paths import INPUTS, Replicates
from gleamherd.stochastic.risk import risk, summarised
from gleamherd.stochastic.uncertainty.importance import (
    SHARES,
    group_importance,
    importance_table,
)
from gleamherd.stochastic.uncertainty.scenario import ScenarioErrors
from gleamherd.tables.building import number_column, number_columns
from gleamherd.tables.herds import Herds

_RESULTS = "offtake", "final_size", "margin"
_SUMMED = "size", "offtake", SURPLUS, UNEXPLAINED, *PRODUCTS, *PAIR
_KEPT = "size", "females", "offtake", "offtake_factor", SURPLUS, UNEXPLAINED, *PRODUCTS, *PAIR


def simulation_question(options: SimulationOptions, headers: Headers) -> Question:
    """What `simulate` asks of each herd."""
    by = grouping_of(options, "year", "parameter", "cohort_short", *OF_RECOVERY)
    scenarios = read_scenarios(options)
    tables = {"trajectories": options.years + 1, "risk": 1}
    if options.keep_replicates:
        tables["replicates"] = options.replicates * (options.years + 1)
    errors = ScenarioErrors.of(scenarios, options.seed)
    answer = partial(_simulate, options, has_costs(scenarios), errors)
    question, totals = Question(answer, tables, effort_of(options)), partial(_totals, options)
    cautions = cautions_of_sums(options, headers)
    summing = Summing(by, totals, cautions, replicates=options.replicates) if by else None
    question = with_observed(with_chance(question, options, scenarios, headers), options)
    return question.summed(summing, headers, TOTALS)


def _simulate(
    options: SimulationOptions, costs: bool, errors: ScenarioErrors | None, herds: Herds
) -> Reply:
    simulated = SimulatedHerds.of(herds, options, errors)
    settled, scenarios = simulated.settled, scenarios_of(herds, simulated.settled.rates, options)
    has_count, capped = ~np.isnan(simulated.counted[:, 0]), np.zeros(len(herds))
    threshold = (
        np.where(has_count, simulated.counted.sum(axis=1), settled.rates.herd_size_total) / 2
    )
    if options.threshold is not None:
        threshold = np.full(len(herds), float(options.threshold))
    kept = _KEPT if options.keep_replicates else _SUMMED if options.by else ()

    def chunk(some: slice) -> Arrays:
        own, plan = simulated.take(some), scenarios.plan.take(some)

        def block(numbers: range) -> Arrays:
            replicates = Replicates(own, numbers)
            paths = replicates.paths(plan, costs=costs and own.budget is not None)
            capped[some] = replicates.capped
            return paths | replicates.draws(plan)

        paths = for_each_block(own, block)
        ahead = {name: each[..., options.past :] for name, each in _those(paths, _KEPT).items()}
        if options.past and options.threshold is None:
            threshold[some] = ahead["size"][..., 0].mean(axis=1) / 2
        found = _summarised(_those(paths, _SUMMED)) | risk(ahead, threshold[some])
        found |= lopsided(paths) | recovery_of_runs(ahead["size"], options.forecast.start)
        if SURPLUS in ahead:
            found |= limit_of_runs(ahead[SURPLUS][..., 1:], options.forecast.start)
        if own.parameters:
            results = [ahead["offtake"][..., 1:].sum(axis=-1), paths["size"][..., -1]]
            if "margin" in ahead and (own.production_errors or errors):
                results.append(ahead["margin"][..., 1:].sum(axis=-1))
            found |= own.importance(paths[INPUTS], results, summed=bool(options.by))
        return found | _those(paths, kept)

    arrays = for_each_chunk(simulated, chunk)
    notices = dict(of_lopsided(herds, arrays))
    if (sold := arrays.get(f"{SURPLUS}_mean")) is not None:
        sizes = arrays["size_mean"][:, options.past :]
        notices |= harsh_limits(herds.ids, sizes, sold[:, options.past + 1])
    turns = {n: arrays.pop(n) for n in (*OF_RECOVERY, LIMIT, LIMIT_CHANCE) if n in arrays}
    hidden = [name for name in arrays if name.startswith("_") and name not in PAIR]
    importance = {name: arrays.pop(name) for name in hidden}
    status = status_column(settled.state.gap, arrays.pop("overflowed"), has_count)
    left_out = number_column("runs_left_out", arrays.pop("runs_left_out"))
    by_herd, by_year, by_replicate = (
        {name: each for name, each in arrays.items() if each.ndim == axes} for axes in (1, 2, 3)
    )
    years = _with_start(options)
    chances = herds.ids.to_frame().with_columns(
        *number_columns(
            {"growth_rate_herd": compound(settled.state.growth, DAYS_A_YEAR)} | by_herd
        ),
        pl.Series("sd_capped", capped > 0),
        status,
        left_out,
        *with_whole_years(turns),
    )
    trajectories = herds.rows_for(years).with_columns(number_columns(by_year))
    tables = {
        "trajectories": with_other_columns(trajectories, herds),
        "risk": with_fit_status(with_other_columns(chances, herds), herds),
    }
    if options.keep_replicates:
        numbers = pl.DataFrame({"replicate": range(1, options.replicates + 1)})
        tables["replicates"] = herds.rows_for(numbers, years).with_columns(
            number_columns(with_intensity(by_replicate))
        )
    if simulated.parameters:
        tables["importance"] = importance_table(
            importance.pop(SHARES), simulated.parameters, _RESULTS, herds.ids.to_frame()
        )
    sums = None
    if options.by:
        summed = _those(by_replicate, _SUMMED)
        nothing = nan_where(~np.isfinite(summed["size"][..., :1]), 0.0)
        for name in summed.keys() - {"size"}:
            summed[name] = np.concatenate([nothing, summed[name][..., 1:]], axis=-1)
        sums = group_sums(
            herds,
            options,
            summed | importance | fit_counts(herds),
            ~np.isnan(by_herd["decline_probability"]),
        )
    notices = {**notices, **scenarios.notices, **simulated.notices(herds)}
    return Reply(tables, sums, notices, {**scenarios.marks, **simulated.marks(herds)})


def _totals(options: SimulationOptions, sums: Sums) -> Tables:
    falls = recovery_of_runs(sums.values["size"][..., options.past :], options.forecast.start)
    sums, years = with_worst_fit(sums).ending_with(with_whole_years(falls)), _with_start(options)
    values = _those(sums.values, _SUMMED)
    for name in values.keys() - {"size"}:
        values[name][..., 0] = np.nan  # Nothing has happened by the start.
    tables = {TOTALS: sums.table(number_columns(_summarised(values)), years)}
    found = group_importance(sums, _RESULTS)
    return tables if found is None else tables | {"group_importance": found}


def _summarised(paths: Arrays) -> Arrays:
    """A run with little protein must not carry the mean of the methane for each kg of it."""
    found = summarised(with_intensity(paths))
    means = with_intensity({name: each.mean(axis=1) for name, each in _those(paths, PAIR).items()})
    return found | {f"{name}_mean": each for name, each in means.items()}


def _those(arrays: Arrays, names: Sequence[str]) -> Arrays:
    return {name: arrays[name] for name in names if name in arrays}


def _with_start(options: SimulationOptions) -> pl.DataFrame:
    return pl.DataFrame({"year": range(options.span.start - 1, options.span.stop)})
