"""Fitting some herds or groups by their likelihood, and the tables of what was found."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy import special

from gleamherd.batch.question import Tables
from gleamherd.calibration.herds.evaluator import INVALID
from gleamherd.calibration.herds.survey import KIND, UNIT
from gleamherd.calibration.herds.units import Units
from gleamherd.calibration.likelihood.axes import Axes
from gleamherd.calibration.likelihood.sampler import Draws, cloud_size, sample
from gleamherd.calibration.weighted import BINS, NARROWED
from gleamherd.runtime.arrays import QUANTILES, Floats, Ints, row_sums
from gleamherd.runtime.random import keys_of, streams
from gleamherd.tables.building import crossed, labelled, number_columns

_PRIOR_POINTS = 1024


@dataclass(frozen=True)
class Task:
    """Units from the place `start` on, with their observations as ``(units, kinds)``."""

    start: int
    units: Units
    value: Floats
    sd: Floats


@dataclass(frozen=True)
class Weighing:
    """How each unit is fitted. It must pickle.

    Attributes:
        draws, kept: How many points of each posterior are drawn at least, and written.
        as_factors: Whether a relative prior's result is its factor, or else the herd's value.
        metrics: The name of each kind.
    """

    axes: Axes
    seed: int
    draws: int
    kept: int
    as_factors: bool
    metrics: list[str]

    @property
    def harvests(self) -> int:
        """How often the sampler's particles are taken."""
        return -(-max(self.draws, self.kept) // (2 * cloud_size(len(self.axes.names))))

    def __call__(self, task: Task) -> Tables:
        """Tables whose rows have their `UNIT`. A unit with no possible point is in few of them."""
        units, places = task.units, np.arange(len(task.units)) + task.start

        def log_likelihood(of_point: Ints, points: Floats) -> Floats:
            predicted = self._predict(units, of_point, self.axes.values(points))
            return -_misfit(task, of_point, predicted) / 2

        words = streams(keys_of(self.seed, units.labels), 0, 2)
        drawn = sample(log_likelihood, self.axes, words, self.harvests)
        unit, number = np.nonzero(~np.isfinite(drawn.first_log_likelihood))
        failures = pl.DataFrame({UNIT: unit + task.start, "sample": number + 1})
        failures = failures.with_columns(reason=pl.lit(INVALID))
        with np.errstate(all="ignore"):
            tables = self._tables(task, drawn)
        sound = pl.Series(places[drawn.effective > 0]).implode()
        tables = {name: table.filter(pl.col(UNIT).is_in(sound)) for name, table in tables.items()}
        effective = pl.DataFrame({UNIT: places, "effective_sample_size": drawn.effective})
        return tables | {"failures": failures, "effective": effective}

    def _tables(self, task: Task, drawn: Draws) -> Tables:
        units, names = task.units, self.axes.names
        values = self.axes.values(drawn.points)
        count = values.shape[-1]
        some = np.arange(self.kept) * count // self.kept
        # Evenly through the prior, in which the order does not matter.
        even = special.ndtri((np.arange(_PRIOR_POINTS) + 0.5) / _PRIOR_POINTS)
        prior = self.axes.values(self.axes.from_normal(np.tile(even, (len(names), 1))))
        prior = self._reported(units, np.broadcast_to(prior, (len(units), *prior.shape)))
        posterior, best = self._reported(units, values), self._best(task, drawn, values)
        sd, prior_sd = posterior.std(axis=-1), prior.std(axis=-1)
        summary = {"mean": posterior.mean(axis=-1), "sd": sd, **_quantiles(posterior)}
        summary |= {"prior_mean": prior.mean(axis=-1), "prior_sd": prior_sd}
        of_unit = pl.DataFrame({UNIT: np.arange(len(units)) + task.start})

        before = self._predict_each(units, self.axes.values(drawn.first_points[..., : self.kept]))
        after = self._predict_each(units, values[..., some])
        both = np.concatenate([before, after], axis=-1)
        least, most = np.fmin.reduce(both, axis=-1), np.fmax.reduce(both, axis=-1)
        reached = (least - task.sd <= task.value) & (task.value <= most + task.sd)
        seen = ~np.isnan(task.value).ravel()
        fit = labelled(_quantiles(after), of_unit, pl.DataFrame({KIND: range(len(units.kinds))}))

        samples = crossed(of_unit, pl.DataFrame({"sample": range(1, self.kept + 1)}))
        distance = np.sqrt(-2 * drawn.log_likelihood[:, some])
        own = {name: posterior[:, i, some] for i, name in enumerate(names)}
        groups = {"all": prior, "selected": posterior, "adjusted": posterior}
        of_priors = _histograms(of_unit, "parameter", list(names), groups)
        of_metrics = _histograms(
            of_unit, "metric", self.metrics, {"all": before, "selected": after}
        )
        histograms = pl.concat([of_priors, of_metrics.filter(np.repeat(seen, 2 * BINS))])
        table = labelled(summary, of_unit, pl.DataFrame({"parameter": names}))
        narrowed = sd < NARROWED * prior_sd
        return {
            "posterior": table.with_columns(narrowed=narrowed.ravel(), best=best.ravel()),
            "fit": fit.with_columns(reached=reached.ravel()).filter(seen),
            "selected": samples.with_columns(
                pl.lit(1.0).alias("weight"), *number_columns({"distance": distance} | own)
            ),
            "histograms": histograms.sort(UNIT, maintain_order=True),
        }

    def _best(self, task: Task, drawn: Draws, values: Floats) -> Floats:
        """The posterior mean, unless it fits worse than most draws, as beside a bent ridge.

        Then the draw that is nearest to it, of those that fit well.
        """
        middle = np.quantile(values, 0.5, axis=-1, method="inverted_cdf")
        mean = np.where(self.axes.stepped, middle, values.mean(axis=-1))
        every = np.arange(len(mean))
        at_mean = -_misfit(task, every, self._predict(task.units, every, mean.T)) / 2
        found = drawn.log_likelihood
        scores = np.nan_to_num((values - mean[..., None]) / values.std(axis=-1, keepdims=True))
        apart = (scores**2).sum(axis=1)
        good = found >= np.quantile(found, 0.75, axis=-1, keepdims=True, method="lower")
        nearest = values[every, :, np.where(good, apart, np.inf).argmin(axis=-1)]
        # The margin is for data that say little, where all draws fit about alike.
        return np.where((at_mean >= np.median(found, axis=-1) - 0.5)[:, None], mean, nearest)

    def _predict(self, units: Units, of_point: Ints, values: Floats) -> Floats:
        return units.predict(of_point, dict(zip(self.axes.names, values, strict=True)))

    def _predict_each(self, units: Units, values: Floats) -> Floats:
        """From ``(units, parameters, points)`` to ``(units, kinds, points)``."""
        of_point = np.repeat(np.arange(len(units)), values.shape[-1])
        found = self._predict(units, of_point, np.hstack(list(values)))
        return found.reshape(len(units), values.shape[-1], -1).mT

    def _reported(self, units: Units, values: Floats) -> Floats:
        """A single herd's own values, in place of the factors on them."""
        if self.as_factors or not units.relative:
            return values
        names, of_point = self.axes.names, np.repeat(np.arange(len(units)), values.shape[-1])
        herds = units.changed(of_point, dict(zip(names, np.hstack(list(values)), strict=True)))
        return np.stack([herds.own(name).reshape(len(units), -1) for name in names], axis=1)


def _misfit(task: Task, of_point: Ints, predicted: Floats) -> Floats:
    """The sum of the squared misses, in standard errors; infinite for a herd that is not valid."""
    value = task.value[of_point]
    squares = np.where(np.isnan(value), 0, ((predicted - value) / task.sd[of_point]) ** 2)
    return np.nan_to_num(row_sums(squares), nan=np.inf, posinf=np.inf)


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
