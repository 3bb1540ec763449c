"""Two futures of the same herds in the same years: without a scenario, and with it."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from gleamherd.appraisal.break_even import values_by_share
from gleamherd.appraisal.curves import FIRST_SHARES
from gleamherd.appraisal.money import net_gains, present_values
from gleamherd.appraisal.options import ComparisonOptions
from gleamherd.appraisal.schemas import (
    QUANTITIES,
    BenefitCost,
    ComparisonTable,
    MethaneChange,
    Recovery,
)
from gleamherd.appraisal.totals import (
    BY_SHARE,
    FREE_SIZES,
    NET_GAINS,
    NO_CURVE,
    PRESENT,
    REACHED,
    SAME_SIZE,
    SIZES,
    present_of,
    totals_of,
)
from gleamherd.batch.groups import LEVEL
from gleamherd.batch.inputs import Headers
from gleamherd.batch.question import Question, Reply, Summing
from gleamherd.herd.outputs import group_sums, grouping_of
from gleamherd.herd.pipeline import diagnose, diagnostics_table
from gleamherd.production.intensity import METHANE, PAIR
from gleamherd.projection.inputs import has_costs, read_scenarios, scenarios_of
from gleamherd.projection.keeper.reading import harsh_limits
from gleamherd.projection.keeper.recovery import (
    BASELINE_LIMIT,
    LIMIT,
    LIMIT_CHANCE,
    limit_of_runs,
    with_whole_years,
)
from gleamherd.projection.keeper.rules import SURPLUS
from gleamherd.projection.scenario.columns import CHANGES, EFFECTS
from gleamherd.projection.scenario.plan import ScenarioPlan
from gleamherd.runtime.arrays import Bools, Floats, nan_where
from gleamherd.stochastic.drifting import lopsided, of_lopsided
from gleamherd.stochastic.fits.status import fit_counts, with_fit_status
from gleamherd.stochastic.herds import (
    Arrays,
    SimulatedHerds,
    cautions_of_sums,
    effort_of,
    for_each_block,
    for_each_chunk,
    varies,
    with_chance,
)
from gleamherd.stochastic.paths import INPUTS, Replicates
from gleamherd.stochastic.uncertainty.importance import SHARES
from gleamherd.stochastic.uncertainty.scenario import ScenarioErrors
from gleamherd.tables.codes import CHICKENS, SPECIES
from gleamherd.tables.contract import contract_of
from gleamherd.tables.display import year_name
from gleamherd.tables.herds import Herds
from gleamherd.tables.read.whole import Table

_FROM_PATHS = {name: name for name in (*QUANTITIES, *PAIR)} | {"offtake_heads": "offtake"}
#: The record names no more than these.
MOST_SPECIES = 50
#: Without the programme, and with it.
_Plans = tuple[ScenarioPlan, ScenarioPlan]


class _Programme(NamedTuple):
    """What the whole scenario tables show, which no part of the herds can.

    Attributes:
        unvaried: The options of the runs at shares of its effect, if it has an effect and a cost.
    """

    costs: bool
    errors: ScenarioErrors | None
    unvaried: ComparisonOptions | None


def comparison_question(options: ComparisonOptions, headers: Headers) -> Question:
    """What `compare` asks of each herd. If nothing varies, one replicate is run."""
    results = (
        contract_of(each).columns
        for each in (ComparisonTable, BenefitCost, Recovery, MethaneChange)
    )
    taken = set().union(*results) - {LEVEL}
    by = grouping_of(options, *taken, "replicate", "parameter", "cohort_short")
    assert by is not None
    scenarios = read_scenarios(options)
    errors = ScenarioErrors.of(scenarios, options.seed)
    options = options if errors or varies(options, headers) else _once(options)
    given = {
        name
        for role, table in scenarios.items()
        for name in CHANGES
        if role.startswith("scenario") and table.rows[name].count()
    }
    unvaried = None
    if options.break_even and given & set(EFFECTS) and given - set(EFFECTS):
        unvaried = replace(options, replicates=len(FIRST_SHARES), whole_animals=False)
    programme = _Programme(has_costs(scenarios), errors, unvaried)
    tables = ["comparison", "benefit_cost", "recovery"]
    if options.keep_replicates:
        tables.append("replicates")
    question = Question(
        partial(_compare, options, programme), {"diagnostics": 1}, 2 * effort_of(options)
    )
    question = question.telling(dict(_started_early(options, scenarios)))
    if options.threshold is not None:
        question = question.telling({"threshold": "threshold has no effect in compare."})
    totals, rows = partial(totals_of, options), partial(_rows, options, programme)
    summing = Summing(by, totals, cautions_of_sums(options, headers), rows, options.replicates)
    return with_chance(question, options, scenarios, headers).summed(summing, headers, *tables)


def _once(options: ComparisonOptions) -> ComparisonOptions:
    return replace(options, replicates=1)


def _started_early(
    options: ComparisonOptions, scenarios: dict[str, Table]
) -> Iterator[tuple[str, str]]:
    for role, table in scenarios.items():
        first = options.first_year + int(table.rows["year"].to_numpy().min()) - 1
        if role.startswith("scenario") and first < options.span[options.past]:
            yield (
                f"{role} early",
                f"{table.origin.name} starts in {year_name(first)}, before --forecast-from "
                f"{options.forecast_from}. What it costs and gains until then is not counted. To "
                f"weigh the whole programme, give --forecast-from {first}. If it happens in any "
                "case, give it as --baseline.",
            )


def _rows(options: ComparisonOptions, programme: _Programme, herds: Herds) -> int:
    """A group's rows in the longest table. One replicate shows which quantities there are."""
    sums = _compare(_once(options), programme._replace(unvaried=None), herds).sums
    quantities = len(sums.shapes.keys() & {*QUANTITIES, METHANE}) if sums else 0
    return quantities * options.years * (options.replicates if options.keep_replicates else 1)


def _compare(options: ComparisonOptions, programme: _Programme, herds: Herds) -> Reply:
    simulated = SimulatedHerds.of(herds, options, programme.errors)
    settled = simulated.settled
    without = scenarios_of(herds, settled.rates, options, "baseline")
    with_it = scenarios_of(herds, settled.rates, options)
    own_files = with_it.plan.files[len(without.plan.files) :]
    reached = replace(with_it.plan, files=own_files).reaches(options.years)
    free = reached & ~simulated.keeper.is_limited if simulated.keeper else reached

    def plans(some: slice) -> _Plans:
        return without.plan.take(some), with_it.plan.take(some)

    def chunk(some: slice) -> Arrays:
        return _two_futures(simulated.take(some), plans(some), free[some], options, programme.costs)

    values = for_each_chunk(simulated, chunk)
    notices, capped = dict(of_lopsided(herds, values)), values.pop("capped")
    limits = {n: values.pop(n) for n in (LIMIT, LIMIT_CHANCE, BASELINE_LIMIT) if n in values}
    if limits:
        sold = values[SURPLUS][:, 0, :, options.past].mean(axis=1)
        notices |= harsh_limits(herds.ids, values[SIZES][:, 0, :, :2].mean(axis=1), sold)
    if PRESENT in values:
        values[REACHED] = reached.astype(np.float64)
        if programme.unvaried:
            unvaried = simulated.without_chance(programme.unvaried)
            values |= for_each_chunk(unvaried, partial(_by_share, unvaried, plans, options))
        for name in values.keys() & {REACHED, BY_SHARE, NO_CURVE}:
            values[name][np.isnan(values[PRESENT][:, 0, 0])] = 0
    started = np.isfinite(values["herd_size"][..., 0]).all(axis=(1, 2))
    has_results = np.asarray(np.isfinite(values["offtake_heads"]).all(axis=(1, 2, 3)))
    found = diagnose(settled, herds.are(CHICKENS)) | {
        "overflowed": (started & ~has_results).astype(float)
    }
    diagnostics = diagnostics_table(herds, found, counted=~np.isnan(simulated.counted[:, 0]))
    diagnostics = diagnostics.with_columns(pl.Series("sd_capped", capped > 0))
    diagnostics = with_fit_status(diagnostics, herds).with_columns(with_whole_years(limits))
    species = herds.species.drop_nulls().unique().sort().head(MOST_SPECIES)
    return Reply(
        {"diagnostics": diagnostics},
        group_sums(herds, options, values | fit_counts(herds), has_results),
        {**notices, **with_it.notices, **simulated.notices(herds)},
        {**with_it.marks, **simulated.marks(herds), SPECIES: set(species)},
    )


@np.errstate(over="ignore", invalid="ignore")  # What overflows becomes null.
def _two_futures(
    herds: SimulatedHerds,
    plans: _Plans,
    free: Bools,
    options: ComparisonOptions,
    costs: bool,
) -> Arrays:
    """What is added up of some herds. Those that are `free` have the programme, and no limit."""
    capped, past = np.zeros(len(herds)), options.past

    @np.errstate(over="ignore", invalid="ignore")
    def block(numbers: range) -> Arrays:
        replicates = Replicates(herds, numbers)
        run = partial(replicates.paths, costs=costs, appraised=True)
        both = without, with_it = run(plans[0]), run(plans[1])
        capped[:] = replicates.capped
        found = {
            name: np.stack([paths[own][..., 1:] for paths in both], axis=1)
            for name, own in _FROM_PATHS.items()
            if own in without
        }
        found[SIZES] = np.stack([paths["size"][..., past:] for paths in both], axis=1)
        if "margin" in found:
            value = partial(present_values, without, past=past, rate=options.discount_rate)
            most = nan_where(~free[:, None, None], without["size"])
            held = run(plans[1], held_to=most) if (with_it["size"] > most).any() else with_it
            found[PRESENT] = np.stack(value(with_it), axis=-1)
            found[SAME_SIZE] = value(held).net[..., None]
            found[NET_GAINS] = net_gains(without, with_it, past)
        return replicates.draws(plans[1]) | found

    values = for_each_block(herds, block)
    values |= lopsided(values) | {"capped": capped}
    if SURPLUS in values:
        without, with_it = (
            limit_of_runs(values[SURPLUS][:, i], options.first_year) for i in (0, 1)
        )
        values |= with_it | {BASELINE_LIMIT: without[LIMIT]}
    if PRESENT in values:
        values |= {name: values[name].mean(axis=1) for name in (SAME_SIZE, NET_GAINS)}
        values[FREE_SIZES] = values[SIZES].mean(axis=2) * free[:, None, None]
        _keep_to_the_same_herds(values)
    if herds.parameters:
        ends = values["offtake_heads"][..., past:].sum(axis=-1), values[SIZES][..., -1]
        results = [_difference(each[:, 0], each[:, 1]) for each in ends]
        results += [present_of(values).net] if PRESENT in values else []
        values |= herds.importance(values.pop(INPUTS), results, summed=True)
        del values[SHARES]
    return values


def _difference(without: Floats, with_it: Floats) -> Floats:
    """Two futures at one limit differ only by rounding, whose variance has no cause."""
    return np.where(np.isclose(without, with_it, rtol=1e-12, atol=0), 0, with_it - without)


def _by_share(
    herds: SimulatedHerds, plans: Callable[[slice], _Plans], options: ComparisonOptions, some: slice
) -> Arrays:
    """A sum would leave out a herd whose curve has a gap, so those are counted."""
    curves = values_by_share(herds.take(some), *plans(some), options.discount_rate)
    gaps = ~np.isfinite(curves)
    return {BY_SHARE: np.where(gaps, 0, curves), NO_CURVE: gaps.sum(axis=1, dtype=np.float64)}


def _keep_to_the_same_herds(values: Arrays) -> None:
    """A herd whose money is not known is in none of the sums of money."""
    known = np.isfinite(values[PRESENT]).all(axis=(1, 2))
    known &= np.isfinite(values["margin"]).all(axis=(1, 2, 3))
    for name in values.keys() & {
        PRESENT,
        SAME_SIZE,
        NET_GAINS,
        FREE_SIZES,
        "margin",
        "programme_cost",
    }:
        values[name][~known] = np.nan
