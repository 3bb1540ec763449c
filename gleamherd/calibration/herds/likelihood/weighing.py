"""Fitting some herds or groups by their likelihood, and the tables of what was found."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from scipy import special

from gleamherd.batch.question import Tables
from gleamherd.calibration.herds.drift.figures import drift_factors
from gleamherd.calibration.herds.evaluator import INVALID
from gleamherd.calibration.herds.likelihood.hindcast import forecast
from gleamherd.calibration.herds.likelihood.middle_path import MiddlePath, draws_table
from gleamherd.calibration.herds.likelihood.sampling import Sampled, Task, misfit
from gleamherd.calibration.herds.survey import KIND, UNIT
from gleamherd.calibration.herds.units import Units
from gleamherd.calibration.likelihood.axes import Axes
from gleamherd.calibration.likelihood.sampler import cloud_size
from gleamherd.calibration.weighted import BINS, NARROWED
from gleamherd.runtime.arrays import QUANTILES, Floats
from gleamherd.tables.building import crossed, labelled, number_columns

_PRIOR_POINTS = 1024


@dataclass(frozen=True)
class Weighing:
    """How each unit is fitted. It must pickle.

    Attributes:
        draws, kept: How many points of each posterior are drawn at least, and written.
        as_factors: Whether a relative prior's result is its factor, or else the herd's value.
    """

    axes: Axes
    seed: int
    draws: int
    kept: int
    as_factors: bool
    first_year: int
    census_years: tuple[int, ...]

    def __call__(self, task: Task) -> Tables:
        """Tables whose rows have their `UNIT`. A unit with no possible point is in few of them."""
        of_unit = pl.DataFrame({UNIT: np.arange(len(task.units)) + task.start})
        with np.errstate(all="ignore"):
            sampled = self._sampled(task)
            tables = self._tables(task, sampled, of_unit)
            if task.earlier is not None:
                earlier = self._sampled(replace(task, value=task.earlier))
                tables["hindcast"] = forecast(task, earlier, of_unit)
        drawn = sampled.drawn
        # Drift's further axes give it more first points, which the count of failures leaves out.
        first = drawn.first_log_likelihood[:, : 2 * cloud_size(len(self.axes.names))]
        unit, number = np.nonzero(~np.isfinite(first))
        failures = pl.DataFrame({UNIT: unit + task.start, "sample": number + 1})
        failures = failures.with_columns(reason=pl.lit(INVALID))
        sound = of_unit[UNIT].filter(drawn.effective > 0).implode()
        tables = {name: table.filter(pl.col(UNIT).is_in(sound)) for name, table in tables.items()}
        effective = of_unit.with_columns(effective_sample_size=drawn.effective)
        return tables | {"failures": failures, "effective": effective}

    def _sampled(self, task: Task) -> Sampled:
        censuses = [year - self.first_year for year in self.census_years]
        return Sampled(task, self.axes, self.seed, self.draws, self.kept, censuses)

    def _tables(self, task: Task, sampled: Sampled, of_unit: pl.DataFrame) -> Tables:
        units, names, some = task.units, self.axes.names, sampled.kept
        # Evenly through the prior, in which the order does not matter.
        even = special.ndtri((np.arange(_PRIOR_POINTS) + 0.5) / _PRIOR_POINTS)
        prior = self.axes.values(self.axes.from_normal(np.tile(even, (len(names), 1))))
        prior = self._reported(units, np.broadcast_to(prior, (len(units), *prior.shape)))
        posterior, best = self._reported(units, sampled.values[:, : len(names)]), sampled.best()
        sd, prior_sd = posterior.std(axis=-1), prior.std(axis=-1)
        summary = {"mean": posterior.mean(axis=-1), "sd": sd, **_quantiles(posterior)}
        summary |= {"prior_mean": prior.mean(axis=-1), "prior_sd": prior_sd}
        samples = crossed(of_unit, pl.DataFrame({"sample": range(1, self.kept + 1)}))

        first = sampled.axes.values(sampled.drawn.first_points[..., : self.kept])
        before, after = map(sampled.predict_each, (first, sampled.values[..., some]))
        tables, of_drift = {}, {}
        if sampled.figures:
            drawn, middle = sampled.paths(after), MiddlePath.of(sampled, best)
            after = after * drift_factors(units.kinds, drawn.drift.levels)
            of_drift = middle.of_figures(sampled)
            tables = {
                "drift": middle.table(sampled, drawn, of_unit, self.first_year),
                "drift_draws": draws_table(drawn, samples, self.first_year),
            }
        distance = np.sqrt(misfit(task, np.repeat(np.arange(len(units)), self.kept), after))
        before, after = (e.reshape(len(units), -1, len(units.kinds)).mT for e in (before, after))
        both = np.concatenate([before, after], axis=-1)
        least, most = np.fmin.reduce(both, axis=-1), np.fmax.reduce(both, axis=-1)
        reached = (least - task.sd <= task.value) & (task.value <= most + task.sd)
        seen, kinds = ~np.isnan(task.value).ravel(), pl.DataFrame({KIND: range(len(units.kinds))})
        fit = labelled(_quantiles(after) | of_drift, of_unit, kinds)

        own = {name: posterior[:, i, some] for i, name in enumerate(names)}
        groups = {"all": prior, "selected": posterior, "adjusted": posterior}
        of_priors = _histograms(of_unit, "parameter", list(names), groups)
        metrics = [kind.name(self.first_year) for kind in units.kinds]
        of_metrics = _histograms(of_unit, "metric", metrics, {"all": before, "selected": after})
        histograms = pl.concat([of_priors, of_metrics.filter(np.repeat(seen, 2 * BINS))])
        table = labelled(summary, of_unit, pl.DataFrame({"parameter": names}))
        narrowed = sd < NARROWED * prior_sd
        return tables | {
            "posterior": table.with_columns(narrowed=narrowed.ravel(), best=best.ravel()),
            "fit": fit.with_columns(reached=reached.ravel()).filter(seen),
            "selected": samples.with_columns(
                pl.lit(1.0).alias("weight"), *number_columns({"distance": distance} | own)
            ),
            "histograms": histograms.sort(UNIT, maintain_order=True),
        }

    def _reported(self, units: Units, values: Floats) -> Floats:
        """A single herd's own values, in place of the factors on them."""
        if self.as_factors or not units.relative:
            return values
        names, of_point = self.axes.names, np.repeat(np.arange(len(units)), values.shape[-1])
        herds = units.changed(of_point, dict(zip(names, np.hstack(list(values)), strict=True)))
        return np.stack([herds.own(name).reshape(len(units), -1) for name in names], axis=1)


def _quantiles(values: Floats) -> dict[str, Floats]:
    ordered, count = np.sort(values), values.shape[-1]
    return {name: ordered[..., int(at * count)] for name, at in QUANTILES.items()}


def _histograms(
    of_unit: pl.DataFrame, kind: str, names: list[str], groups: dict[str, Floats]
) -> pl.DataFrame:
    """Of arrays ``(units, names, points)``, with the same bins for each group."""
    pooled = np.sort(np.concatenate(list(groups.values()), axis=-1))
    known = np.isfinite(pooled).sum(axis=-1, keepdims=True)
    low, high = (
        np.nan_to_num(np.take_along_axis(pooled, (at * known).astype(np.int64), axis=-1))
        for at in (0.002, 0.998)
    )
    low, high = low - 0.5 * (high <= low), high + 0.5 * (high <= low)
    width, shares = (high - low) / BINS, []
    first = BINS * np.arange(low.size).reshape(low.shape)
    for values in groups.values():
        inside = (values >= low) & (values <= high)
        place = first + np.nan_to_num((values - low) / width).clip(0, BINS - 1).astype(np.int64)
        counts = np.bincount(place[inside], minlength=low.size * BINS)
        shares.append(counts.reshape(*low.shape[:2], BINS) / values.shape[-1])
    share = np.stack(shares, axis=2)
    edges = np.broadcast_to(
        (low + width * np.arange(BINS + 1))[:, :, None], (*share.shape[:3], BINS + 1)
    )
    labels = pl.DataFrame({"kind": kind, "name": names}), pl.DataFrame({"group": list(groups)})
    rows = crossed(of_unit, *labels, pl.DataFrame({"bin": range(BINS)})).drop("bin")
    return rows.with_columns(
        number_columns({"low": edges[..., :-1], "high": edges[..., 1:], "share": share})
    )
