"""Keeping the samples that come nearest to the targets: approximate Bayesian computation."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy import stats
from scipy.spatial import KDTree

from gleamherd.calibration.adjustment import adjust, unbounded
from gleamherd.calibration.herds.model import HerdModel
from gleamherd.calibration.keyed import read_runs
from gleamherd.calibration.landscapes.metrics import check_known
from gleamherd.calibration.listing import first_few
from gleamherd.calibration.priors import Prior
from gleamherd.calibration.problem import Problem, problem_of
from gleamherd.calibration.running import as_arrays
from gleamherd.calibration.setup import Calibration
from gleamherd.calibration.targets import Target
from gleamherd.calibration.weighted import (
    NARROWED,
    VAGUE,
    beside_priors,
    effective_size,
    histograms,
    quantiles,
    summarised,
)
from gleamherd.errors import CalibrationWarning, InputError, check_seed, warn
from gleamherd.herd.status import LEAST_EFFECTIVE
from gleamherd.results.base import Result
from gleamherd.results.record import recorded
from gleamherd.results.showing import Block, Shown
from gleamherd.runtime.arrays import Floats, Ints
from gleamherd.tables.building import number_columns
from gleamherd.tables.display import rounded
from gleamherd.tables.read.opening import TableLike

# In median absolute deviations. Nearer than this is near, however dense the samples are.
_NEAR = 0.25
_FAR = (
    "No sample comes near the targets ({}), so the adjusted values are extrapolated, and the "
    "posterior is of the kept samples as they were drawn. Check the targets, or widen the priors."
)
_OUTSIDE = (
    "The adjustment has moved some parameters outside their priors ({}), so do not trust those "
    "values. Use more samples, wider priors, or --logit."
)
_CROWDED = (
    "There are {} metrics for {} kept samples, which is too many for the regression: the intervals "
    "are too wide, and their middle is unsure. Keep {} or more, with more samples or a higher "
    "tolerance. For herds, give each observation an sd and use the method likelihood."
)
_SAMPLES_FOR_METRIC = 5
_FAR_FROM_PRIOR = (
    "Some fitted values are far outside their priors ({}). Do not trust them: a rate can be pushed "
    "so far to make up for a wrong observation, a wrong unit, or a wrong rate that has no prior. "
    "Check those."
)
_FEW = (
    "The kept samples have an effective sample size of {:.0f}, which is under {}, so the "
    "intervals are rough (few_samples). Give more samples, or a higher tolerance."
)
_VAGUE = (
    "The observations say little about some values ({}). This is not an error. The fit keeps "
    "these values and their ranges close to what you gave as their priors."
)


@dataclass(frozen=True)
class Selection(Result):
    """The results of `select`.

    Attributes:
        selected: The kept samples, with their weights, distances and parameters.
        adjusted: Their parameters after the regression.
        posterior: Each parameter's weighted mean and 90% credible interval, beside its prior's.
        fit: Each target beside the kept samples' metric.
        histograms: Of the parameters and the metrics.
    """

    selected: pl.DataFrame
    adjusted: pl.DataFrame
    posterior: pl.DataFrame
    fit: pl.DataFrame
    histograms: pl.DataFrame

    _command = "select"

    def _summary(self) -> tuple[str, list[Block]]:
        return f"Kept {self.selected.height:,} samples.", [posterior_shown(self.posterior)]


def posterior_shown(posterior: pl.DataFrame) -> Shown:
    """Its columns for a summary."""
    shown = posterior[:, : posterior.columns.index("near")].drop("sd", "q50", "prior_sd")
    if posterior["outside_prior"].any():
        shown = shown.with_columns(posterior["outside_prior"])
    return Shown(shown)


@recorded
def select(
    calibration: Calibration,
    samples: TableLike,
    metrics: TableLike,
    *,
    seed: int = 0,
    herd: str | int | None = None,
) -> Selection:
    """Keep and adjust the nearest samples, by the calibration's `tolerance` and `method`.

    Args:
        calibration: A `Calibration`. Its model is not run, and may be None.
        samples: A column for each prior, from `ensemble` or from any other simulator.
        metrics: A column for each target. The two are matched by `sample`, or else by their order.
        seed: For the networks of ``neuralnet``.
        herd: Which herd, for a model with several.

    Raises:
        InputError: For a bad table, a missing metric without a rule, or too few kept samples.

    Warns:
        CalibrationWarning: If no sample comes near, if a value ends far outside its prior, or if
            the targets say little about one.
    """
    problem = problem_of(calibration, herd, runnable=False)
    if calibration.method == "likelihood":
        raise InputError(
            "select takes samples that have been run, so its method cannot be likelihood."
        )
    calibration.kept(10**15, len(problem.targets))
    names = list(problem.priors), list(problem.targets)
    drawn, measured = read_runs(samples, metrics, *names, calibration.read_options)
    found = select_nearest(problem, calibration, drawn, measured, check_seed(seed))
    warn_of_fit({f"herd {problem.label}" if problem.label else "": found}, calibration)
    effective = effective_size(found.selected["weight"].to_numpy())
    if problem.label and effective < LEAST_EFFECTIVE:
        warn(_FEW.format(effective // 1, LEAST_EFFECTIVE), CalibrationWarning)
    return found


def select_nearest(
    problem: Problem,
    calibration: Calibration,
    samples: pl.DataFrame,
    metrics: pl.DataFrame,
    seed: int,
) -> Selection:
    """`select`, for sound tables in the order of their samples."""
    samples = samples.join(metrics, on="sample", how="semi", maintain_order="left")
    names = list(problem.priors)
    check_known(problem.targets, metrics.columns)
    values = _target_values(problem.targets, metrics)
    errors = np.column_stack(
        [t.error(v) for t, v in zip(problem.targets.values(), values.T, strict=True)]
    )
    # A metric that differs only by rounding errors must not be scaled up to matter.
    noise = 1e-10 * np.abs(values).max(axis=0)
    errors = np.where(
        np.ptp(errors, axis=0) <= noise, errors[0] * (np.abs(errors[0]) > noise), errors
    )
    spread = stats.median_abs_deviation(errors, axis=0)
    errors /= np.where(spread > 0, spread, 1)
    distance = np.sqrt((errors**2).sum(axis=1))
    count = calibration.kept(len(distance), len(problem.targets))
    kept = np.sort(np.argsort(distance, kind="stable")[:count])
    weights = np.ones(count)
    if calibration.method != "rejection" and np.ptp(distance[kept]) > 0:
        weights = 1 - (distance[kept] / distance[kept].max()) ** 2

    drawn = np.column_stack(list(as_arrays(samples, names).values()))
    moved = _adjusted(problem, calibration, errors[kept], drawn[kept], weights, seed)
    # Far from all samples, the regression gives narrow intervals that nothing supports.
    near = _comes_near(errors, distance.min())
    posterior = _posterior(names, drawn, moved if near else drawn[kept], weights)
    ranges = [[problem.scaled(n, ends) for ends in p.ranges] for n, p in problem.priors.items()]
    keys = samples[kept].select("sample", weight=weights)
    charts = []
    for name, before, after in zip(names, drawn.T, moved.T, strict=True):
        groups = {"all": (before, None), "selected": (before[kept], weights)}
        if near:
            groups["adjusted"] = after, weights
        charts.append(histograms("parameter", name, groups))
    for name, metric in zip(problem.targets, values.T, strict=True):
        groups = {"all": (metric, None), "selected": (metric[kept], weights)}
        charts.append(histograms("metric", name, groups))
    return Selection(
        selected=keys.with_columns(pl.Series("distance", distance[kept]), *samples[kept][names]),
        adjusted=keys.with_columns(number_columns(dict(zip(names, moved.T, strict=True)))),
        posterior=beside_priors(posterior.with_columns(near=near), np.array(ranges)),
        fit=_fit(problem.targets, values, noise, kept, weights),
        histograms=pl.concat(charts),
    )


def _target_values(targets: Mapping[str, Target], metrics: pl.DataFrame) -> Floats:
    """The metrics that have targets, ``(samples, targets)``, with the missing ones replaced."""
    columns = []
    for name, values in as_arrays(metrics, list(targets)).items():
        columns.append(targets[name].filled(values))
        if (lacking := np.isnan(columns[-1])).any():
            raise InputError(
                f"The metric {name} has no finite value in {lacking.sum():,} samples, first in "
                f"sample {metrics['sample'][int(lacking.argmax())]}. Say what stands in for it, "
                "with the key missing of its target."
            )
    return np.column_stack(columns)


def warn_of_fit(selections: Mapping[str, Selection], calibration: Calibration) -> None:
    """Say where no sample comes near, and of which values little is learnt; by herd, if any."""
    far, outside = [], []
    for name, found in selections.items():
        whose = f"{name}: " if name else ""
        beyond = ", ".join(found.fit.filter(~pl.col("reached"))["metric"])
        if not found.posterior["near"].all():
            far.append(whose + (f"none reaches {beyond}" if beyond else "none meets all at once"))
        elif names := _outside(found, calibration.priors):
            outside.append(whose + ", ".join(names))
    _warn_of(far, _FAR)
    _warn_of(outside, _OUTSIDE)
    warn_of_priors(
        pl.concat(each.posterior.with_columns(whose=pl.lit(n)) for n, each in selections.items()),
        calibration,
    )
    metrics, kept = max((each.fit.height, each.selected.height) for each in selections.values())
    if calibration.method != "rejection" and kept < (least := _SAMPLES_FOR_METRIC * (metrics + 1)):
        warn(_CROWDED.format(metrics, kept, least), CalibrationWarning)


def _outside(found: Selection, priors: Mapping[str, Prior]) -> list[str]:
    """The parameters whose mean has been moved to where their prior allows none."""
    ends = {name: prior.support for name, prior in priors.items() if not prior.relative}
    means = found.posterior.filter(pl.col("parameter").is_in(list(ends)))["parameter", "mean"]
    return [
        name
        for name, mean in means.iter_rows()
        if not (ends[name][0] <= mean <= ends[name][1] or np.isclose(mean, ends[name]).any())
    ]


def warn_of_priors(posterior: pl.DataFrame, calibration: Calibration) -> None:
    """Of values far outside their priors, and of vague ones. The column `whose` names the herd."""
    posterior = posterior.with_columns((pl.col("whose") + ": ").replace(": ", ""))
    # Where no sample comes near, the least bad are at the priors' ends, and that has been said.
    far = posterior.filter("outside_prior", "near")
    if getattr(calibration.model, "group", ()):
        factors = {n: f"the factor on {n}" for n, p in calibration.priors.items() if p.relative}
        far = far.with_columns(pl.col("parameter").replace(factors))
    far = far["whose", "parameter", "q50", "prior_q05", "prior_q95"]
    cases = [
        f"{whose}{name} is {rounded(value)} against a prior of {rounded(low)} to {rounded(high)}"
        for whose, name, value, low, high in far.iter_rows()
    ]
    _warn_of(cases, _FAR_FROM_PRIOR)
    vague = posterior.filter(VAGUE, ~pl.col("outside_prior")).group_by("whose", maintain_order=True)
    _warn_of([whose + ", ".join(wide) for whose, wide in vague.agg("parameter").rows()], _VAGUE)


def _warn_of(cases: list[str], text: str) -> None:
    if cases:
        warn(text.format(first_few(cases, len(cases))), CalibrationWarning)


def _adjusted(
    problem: Problem,
    calibration: Calibration,
    errors: Floats,
    values: Floats,
    weights: Floats,
    seed: int,
) -> Floats:
    logit = calibration.logit
    if logit is None:
        logit = isinstance(calibration.model, HerdModel)
    names, moved = list(problem.priors), values.copy()
    smooth = [i for i, name in enumerate(names) if not problem.priors[name].is_discrete]
    if calibration.method == "rejection" or not smooth:
        return moved
    free, ways_back = np.empty((len(values), len(smooth))), []
    for column, i in enumerate(smooth):
        bounds = -np.inf, np.inf
        if logit:
            bounds = problem.scaled(names[i], problem.priors[names[i]].support)
            _warn_if_outside(names[i], values[:, i], *bounds)
        free[:, column], back = unbounded(values[:, i], *bounds)
        ways_back.append(back)
    adjusted = adjust(errors, free, weights, calibration.adjustment, seed)
    for i, back, each in zip(smooth, ways_back, adjusted.T, strict=True):
        moved[:, i] = back(each)
    return moved


def _warn_if_outside(name: str, values: Floats, low: float, high: float) -> None:
    """Given samples need not be of the priors, and the logit would move them without a word."""
    if count := (~np.isclose(values, values.clip(low, high), rtol=1e-6, atol=0)).sum():
        message = (
            f"{count:,} of the kept samples have a {name} outside its prior, from {low:g} to "
            f"{high:g}. The logit moves them inside. Give the prior that they were drawn from."
        )
        warn(message, CalibrationWarning)


def _posterior(names: list[str], drawn: Floats, moved: Floats, weights: Floats) -> pl.DataFrame:
    found = summarised(moved, weights)
    sd = np.sqrt(np.average((moved - found["mean"]) ** 2, axis=0, weights=weights))
    prior = {"prior_mean": drawn.mean(axis=0), "prior_sd": drawn.std(axis=0)}
    narrowed = sd < NARROWED * prior["prior_sd"]
    columns = {"parameter": names, "mean": found["mean"], "sd": sd, **found, **prior}
    return pl.DataFrame(columns).with_columns(narrowed=narrowed)


def _fit(
    targets: Mapping[str, Target], values: Floats, noise: Floats, kept: Ints, weights: Floats
) -> pl.DataFrame:
    low, high = np.array([target.ends for target in targets.values()]).T
    numbers = {"target_low": low, "target_high": high} | quantiles(values[kept], weights)
    reached = (values.min(axis=0) - noise <= high) & (values.max(axis=0) + noise >= low)
    table = pl.DataFrame({"metric": list(targets)})
    return table.with_columns(*number_columns(numbers), reached=reached)


def _comes_near(errors: Floats, nearest: float) -> bool:
    """Whether the targets could pass for one more sample, going by its nearest neighbour."""
    if nearest <= _NEAR:
        return True
    some = errors[:: max(1, len(errors) // 500)]
    gaps = np.asarray(KDTree(errors).query(some, k=2)[0])[:, 1]
    return bool(nearest <= 2 * np.quantile(gaps, 0.99))
