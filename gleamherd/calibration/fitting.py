"""Calibrating herds: each herd or group by its likelihood, or by selection."""

import tempfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from gleamherd.batch.question import Tables
from gleamherd.calibration.batches import weigh
from gleamherd.calibration.herds.diagnosis import (
    diagnosis,
    miss,
    tell_of_censuses,
    tell_of_no_drift,
    warn_of_fits,
    warn_of_jumps,
    with_doubts,
)
from gleamherd.calibration.herds.drift.words import doubtful_changes, large_changes
from gleamherd.calibration.herds.evaluator import INVALID
from gleamherd.calibration.herds.growth import (
    BUILD_STATUS,
    GROWTH,
    as_built,
    growth_intervals,
    real_growth,
    warn_of_short,
)
from gleamherd.calibration.herds.likelihood.hindcast import hindcast_table
from gleamherd.calibration.herds.long_tables import LONG_TABLES, LongTables, Write, with_keys
from gleamherd.calibration.herds.memory import (
    fitted_herds,
    fitted_scenario,
    fitted_values,
)
from gleamherd.calibration.herds.model import HerdModel
from gleamherd.calibration.herds.survey import KIND, UNIT, Survey, read_survey
from gleamherd.calibration.herds.thousands import off_by_thousands, warn_of_thousands
from gleamherd.calibration.herds.units import Values
from gleamherd.calibration.keyed import read_samples
from gleamherd.calibration.likelihood.sampler import cloud_size
from gleamherd.calibration.problem import Problem, herd_problem
from gleamherd.calibration.running import (
    Running,
    is_count,
    run_samples,
    samples_of,
    warn_of_failures,
)
from gleamherd.calibration.selection import Selection, select_nearest, warn_of_fit, warn_of_priors
from gleamherd.calibration.setup import Calibration
from gleamherd.calibration.weighted import beside_priors, effective_size
from gleamherd.errors import InputError
from gleamherd.herd.seasons.schemas import COUNT_MONTH
from gleamherd.husbandry.parameters import Adjustable, InKeepersWords
from gleamherd.runtime.arrays import Floats, ratio
from gleamherd.runtime.indicator import progress_bar
from gleamherd.settings import within_part
from gleamherd.stochastic.fits.folder import GROUP_LABEL
from gleamherd.tables.building import number_column
from gleamherd.tables.read.opening import TableLike
from gleamherd.tables.write.row_limit import expect_rows


def fit_herds(
    calibration: Calibration,
    model: HerdModel,
    samples: int | TableLike | None,
    running: Running,
    hold_out: int | None,
    write: Write,
) -> Tables:
    """The tables of `Calibrated`, but for the `LONG_TABLES`, which `write` takes part by part."""
    may_weigh = calibration.method in (None, "likelihood") and is_count(samples)
    survey = read_survey(
        model, calibration.priors, calibration.read_options, drift=model.drift and may_weigh
    )
    names = list(calibration.priors)
    by_likelihood = calibration.method == "likelihood" or (may_weigh and survey.has_errors)
    if by_likelihood:
        batches = weigh(calibration, survey, samples, running, hold_out)
    elif hold_out:
        raise InputError(
            "hold_out needs the method likelihood, and so a value and an error for every "
            "observation. Give the errors, and name no other method."
        )
    else:
        batches = iter([_select(calibration, survey, samples, running)])
        if not model.group:  # A single herd's selection has its values, and not factors on them.
            survey = replace(survey, units=replace(survey.units, relative=frozenset()))
    found, failures = _gathered(survey, names, batches, write)
    if found["posterior"].is_empty():
        raise InputError(
            f"Every sample failed. {INVALID} Check the priors, and the weights and yields of any "
            "observed product."
        )
    if by_likelihood:
        warn_of_failures(
            found["failures"], len(survey.units) * 2 * cloud_size(len(names)), failures
        )
    tell_of_no_drift(survey)
    tell_of_censuses(survey)
    best = _by_unit(found["posterior"], len(survey.units), len(names))
    at_best = dict(zip(names, best.T, strict=True))
    fit, fitted = _fit(survey, found["fit"], at_best), survey.fitted(at_best)
    diagnostics = diagnosis(fit, found["effective"])
    posterior = _posterior(survey, found["posterior"], fitted)
    if by_likelihood:
        posterior = _with_priors(survey, calibration, posterior, diagnostics)
    diagnostics = with_doubts(diagnostics, **_doubts(survey, fit, posterior, found.get("drift")))
    warn_of_fits(survey, diagnostics)
    if by_likelihood:
        whose = f"{survey.noun} " + pl.Series(survey.units.labels)
        warn_of_priors(
            posterior.with_columns(whose=whose.gather(posterior[UNIT]), near=True), calibration
        )
    built = as_built(fitted) if isinstance(fitted, InKeepersWords) else None
    if built is not None:
        growth = real_growth(survey, built, at_best, found["growth"])
        diagnostics = diagnostics.join(growth, on=UNIT, how="left", maintain_order="left")
        if "growth_rate" in names:
            beside = growth.select(UNIT, GROWTH, BUILD_STATUS, parameter=pl.lit("growth_rate"))
            posterior = posterior.join(
                beside, on=[UNIT, "parameter"], how="left", maintain_order="left"
            )
    tables = {"posterior": posterior, "fit": fit, "diagnostics": diagnostics}
    if "drift" in found and found["drift"].height:
        labels = pl.Series(GROUP_LABEL, survey.units.labels).gather(found["drift"][UNIT])
        tables["drift"] = found["drift"].hstack([labels] if model.group else [])
    if hold_out:
        tables["hindcast"] = hindcast_table(survey, found["hindcast"], hold_out)
    tables = {name: with_keys(survey, table) for name, table in tables.items()}
    tables["fitted_herds"] = fitted_herds(survey, diagnostics, built)
    if built is not None:
        warn_of_short(tables["fitted_herds"])
    tables["fitted_values"] = fitted_values(survey, fitted, names)
    if survey.scenarios:
        tables["fitted_scenario"] = fitted_scenario(survey)
    return tables | survey.tables(fitted, names)


def _doubts(
    survey: Survey, fit: pl.DataFrame, posterior: pl.DataFrame, drift: pl.DataFrame | None
) -> dict[str, pl.Series]:
    """The units that have each. It warns of those that lie in the statistics."""
    off = off_by_thousands(fit)
    warn_of_thousands(survey, off)
    doubts = {"outside_prior": posterior.filter("outside_prior")[UNIT], "factor_1000": off[UNIT]}
    if drift is not None:
        jumps = doubtful_changes(large_changes(drift, fit, [UNIT]))
        jumps = jumps.join(off, on=UNIT, how="anti", maintain_order="left")
        warn_of_jumps(survey, jumps)
        doubts["sudden_jump"] = jumps[UNIT]
    return doubts


def _gathered(
    survey: Survey, names: list[str], batches: Iterator[Tables], write: Write
) -> tuple[Tables, int]:
    """The short tables, with only the first of the failures; and how many those are."""
    parts, failures = defaultdict(list), 0
    with tempfile.TemporaryFile() as scratch:
        long_tables = LongTables(survey, names, write, scratch)
        for batch in batches:
            long_tables.add(batch)
            short = {name: table for name, table in batch.items() if name not in LONG_TABLES}
            if survey.husbandry is not None:
                short["growth"] = growth_intervals(survey, batch["draws"], names)
            if not failures:
                short["failures"] = batch["failures"].head(1)
            failures += batch["failures"].height
            for name, table in short.items():
                parts[name].append(table)
        long_tables.finish()
    return {name: pl.concat(each, how="diagonal") for name, each in parts.items()}, failures


def _select(
    calibration: Calibration, survey: Survey, samples: int | TableLike | None, running: Running
) -> Tables:
    next(running.checkpoint_of().finished(), None)  # It keeps none: any is of other work.
    most = int(survey.seen[UNIT].unique_counts().to_numpy().max())
    given = None
    if samples is not None and not is_count(samples):
        given = read_samples(samples, list(calibration.priors), calibration.read_options)
    parts, selections, total, count = defaultdict(list), {}, 0, len(survey.units)
    with progress_bar("Herds", count, running.show and count > 10) as done:
        for unit in range(count):
            problem = herd_problem(calibration, survey, unit)
            drawn = (
                samples_of(problem, samples, calibration, running.seed) if given is None else given
            )
            expect_rows(calibration.kept(drawn.height, most) * len(survey.members))
            with within_part(survey.named(unit)):
                ran = run_samples(problem, drawn, replace(running, show=False, checkpoint=None))
                chosen = select_nearest(problem, calibration, drawn, ran.metrics, running.seed)
                best = _best(problem, chosen)
            tables = _of_selection(chosen, best, survey.seen.filter(pl.col(UNIT) == unit)[KIND])
            for name, table in (tables | {"failures": ran.failures}).items():
                place = pl.repeat(unit, table.height, dtype=pl.Int64).alias(UNIT)
                parts[name].append(table.select(place, pl.all()))
            selections[survey.named(unit)], total = chosen, total + drawn.height
            done(1)
    found = {name: pl.concat(each, how="vertical_relaxed") for name, each in parts.items()}
    warn_of_failures(found["failures"], total)
    warn_of_fit(selections, calibration)
    return found


def _of_selection(chosen: Selection, best: Floats, kinds: pl.Series) -> Tables:
    """One unit's selection, as the tables that the likelihood gives too."""
    posterior, weights = chosen.posterior.clone(), chosen.selected["weight"].to_numpy()
    posterior.insert_column(posterior.get_column_index("near") + 1, pl.Series("best", best))
    return chosen._tables() | {
        "posterior": posterior,
        "fit": chosen.fit.select(kinds, "q05", "q50", "q95", "reached"),
        "draws": chosen.adjusted if posterior["near"].all() else chosen.selected.drop("distance"),
        "effective": pl.DataFrame({"effective_sample_size": [effective_size(weights)]}),
    }


def _best(problem: Problem, chosen: Selection) -> Floats:
    """Each parameter's posterior mean, within its prior; for a discrete one, its median."""
    best = []
    for row in chosen.posterior.iter_rows(named=True):
        name = row["parameter"]
        value = row["q50" if problem.priors[name].is_discrete else "mean"]
        if not np.isfinite(value):
            raise InputError(f"The adjustment of {name} has no finite result. Use rejection.")
        best.append(np.clip(value, *problem.scaled(name, problem.priors[name].sampled_range)))
    return np.array(best, np.float64)


def _by_unit(posterior: pl.DataFrame, units: int, parameters: int) -> Floats:
    """The `best` values as ``(units, parameters)``, with NaN for a unit that has none."""
    best = np.full((units, parameters), np.nan)
    known = posterior[UNIT].to_numpy()[::parameters]
    best[known] = posterior["best"].to_numpy().reshape(-1, parameters)
    return best


def _posterior(survey: Survey, found: pl.DataFrame, fitted: Adjustable) -> pl.DataFrame:
    """With `fitted`: a group's best factor, or a single herd's own value."""
    posterior = found.rename({"best": "fitted"})
    if survey.model.group:
        return posterior
    herds = survey.members[posterior[UNIT].unique(maintain_order=True).to_numpy()]
    names = posterior["parameter"].unique(maintain_order=True)
    own = np.column_stack([fitted.own(name)[herds] for name in names])
    return posterior.with_columns(number_column("fitted", own))


def _with_priors(
    survey: Survey, calibration: Calibration, posterior: pl.DataFrame, diagnostics: pl.DataFrame
) -> pl.DataFrame:
    """The likelihood's posterior, with the columns that a selection has already."""
    units, ranges = posterior[UNIT].unique(maintain_order=True).to_numpy(), []
    for name, prior in calibration.priors.items():
        ends = np.tile(np.ravel(prior.ranges), len(units))
        if prior.relative and not survey.model.group:
            ends = survey.units.changed(np.repeat(units, 4), {name: ends}).own(name)
        ranges.append(np.sort(ends.reshape(-1, 2, 2)))
    missing = diagnostics.filter(status="misses")[UNIT].implode()
    near = ~pl.col(UNIT).is_in(missing).alias("near")
    posterior = posterior.select(pl.exclude("fitted"), near, "fitted")
    return beside_priors(posterior, np.stack(ranges, axis=1).reshape(-1, 2, 2))


def _fit(survey: Survey, found: pl.DataFrame, best: Values) -> pl.DataFrame:
    rows = survey.seen.join(found, on=[UNIT, KIND], maintain_order="left")
    every, cells = np.arange(len(survey.units)), (rows[UNIT].to_numpy(), rows[KIND].to_numpy())
    fitted, before = (survey.units.predict(every, values)[cells] for values in (best, {}))
    of_drift = []
    if "drift" in rows:
        of_drift = [number_column("without_drift", fitted), rows["miss_of_rates"]]
        fitted = fitted * rows["drift"].fill_null(1).to_numpy()
    of_season = []
    if rows[COUNT_MONTH].count():
        kinds = tuple(kind._replace(month=0) for kind in survey.units.kinds)
        dated, means = (
            each.predict(every, best)[cells]
            for each in (survey.units, replace(survey.units, kinds=kinds))
        )
        is_size = (rows["quantity"] == "herd_size").to_numpy()
        factors = ratio(dated, np.where(is_size, means, 0), otherwise=np.nan)
        of_season = [rows[COUNT_MONTH], number_column("season_factor", factors)]
    rows = rows.select(
        UNIT,
        "metric",
        pl.coalesce("value", "low").alias("target_low"),
        pl.coalesce("value", "high").alias("target_high"),
        pl.col("q05", "q50", "q95", "reached"),
        number_column("fitted", fitted),
        pl.col("quantity", "cohort_short", "year", "sd"),
    )
    return rows.with_columns(miss(), number_column("before", before), *of_drift, *of_season)
