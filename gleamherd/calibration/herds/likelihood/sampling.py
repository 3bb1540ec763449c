"""The likelihood of some herds or groups, with their drift if they have any, and draws from it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gleamherd.calibration.herds.drift.figures import Figures, Paths, scale_axes, series_of
from gleamherd.calibration.herds.units import Units
from gleamherd.calibration.likelihood.axes import Axes
from gleamherd.calibration.likelihood.sampler import cloud_size, sample
from gleamherd.runtime.arrays import Floats, Ints, row_sums
from gleamherd.runtime.random import keys_of, streams

# The sampler has the streams before this one.
_PATH_STREAMS = 2
# As in `simulate`.
_REPLICATES = 1000


@dataclass(frozen=True)
class Task:
    """Units from the place `start` on, with their observations as ``(units, kinds)``.

    Attributes:
        drifts: Whether they have drift. They then have equally many series.
        earlier: The values without each unit's last years, if those are to be forecast.
    """

    start: int
    units: Units
    value: Floats
    sd: Floats
    drifts: bool = False
    earlier: Floats | None = None


class Sampled:
    """Draws from each unit's posterior. Those of drift have its scales after the rates.

    Attributes:
        values: The points that were `drawn`, as ``(units, parameters, draws)``.
        kept: Evenly through those, as many as are written.
    """

    def __init__(
        self, task: Task, priors: Axes, seed: int, draws: int, kept: int, censuses: Sequence[int]
    ) -> None:
        self.units, self.axes, self._rates = task.units, priors, priors.names
        self.keys, self.figures, self._plain = keys_of(seed, task.units.labels), None, task
        if task.drifts:
            self.figures = Figures.of(task.units.kinds, task.value, task.sd, censuses)
            self.axes = priors.joined(scale_axes(self.figures.series.shape[1]))
            can_drift = series_of(task.units.kinds)[1] >= 0
            self._plain = replace(task, value=np.where(can_drift, np.nan, task.value))
        self.drawn = sample(
            lambda units, points: self.log_likelihood(units, self.axes.values(points)),
            self.axes,
            streams(self.keys, 0, 2),
            cloud_size(len(self._rates), len(self.axes.names) - len(self._rates)),
            max(draws, kept),
        )
        self.values = self.axes.values(self.drawn.points)
        self.kept = np.arange(kept) * self.values.shape[-1] // kept

    def log_likelihood(self, of_point: Ints, values: Floats) -> Floats:
        """Of ``(parameters, points)``."""
        predicted = self.predict(of_point, values)
        found = -misfit(self._plain, of_point, predicted) / 2
        if self.figures:
            found += self.figures.log_likelihood(of_point, predicted, values[len(self._rates) :])
        return found

    def predict(self, of_point: Ints, values: Floats) -> Floats:
        """From ``(parameters, points)`` to ``(points, kinds)``, without drift."""
        return self.units.predict(of_point, dict(zip(self._rates, values, strict=False)))

    def growth(self, values: Floats) -> Floats:
        """Its logarithm, from ``(units, parameters, points)`` to ``(units, points)``."""
        by_name = dict(zip(self._rates, np.hstack(list(values)), strict=False))
        return np.log1p(self.units.growth(self._of_point(values), by_name)).reshape(len(values), -1)

    def futures(self) -> tuple[range, Ints]:
        """The replicates of a forecast, and the row of `paths` for each unit's in turn."""
        kept = len(self.kept)
        replicates = range(max(kept, _REPLICATES))
        rows = kept * np.arange(len(self.units))[:, None] + np.array(replicates) % kept
        return replicates, rows.ravel()

    def predict_each(self, values: Floats) -> Floats:
        """From ``(units, parameters, points)`` to each unit's points in turn."""
        return self.predict(self._of_point(values), np.hstack(list(values)))

    def paths(self, predicted: Floats) -> Paths:
        """Drift that leads from these predictions to the figures, with each kept draw's scales."""
        assert self.figures is not None
        scales = self.values[:, len(self._rates) :, self.kept]
        words = streams(self.keys, _PATH_STREAMS, len(self.kept))
        return self.figures.paths(self._of_point(scales), predicted, np.hstack(list(scales)), words)

    def best(self) -> Floats:
        """The posterior mean, unless it fits worse than most draws, as beside a bent ridge.

        Then the draw that is nearest to it, of those that fit well.
        """
        values, found = self.values, self.drawn.log_likelihood
        middle = np.quantile(values, 0.5, axis=-1, method="inverted_cdf")
        mean = np.where(self.axes.stepped, middle, values.mean(axis=-1))
        every = np.arange(len(mean))
        at_mean = self.log_likelihood(every, mean.T)
        scores = np.nan_to_num((values - mean[..., None]) / values.std(axis=-1, keepdims=True))
        apart = (scores[:, : len(self._rates)] ** 2).sum(axis=1)
        good = found >= np.quantile(found, 0.75, axis=-1, keepdims=True, method="lower")
        nearest = values[every, :, np.where(good, apart, np.inf).argmin(axis=-1)]
        # The margin is for data that say little, where all draws fit about alike.
        best = np.where((at_mean >= np.median(found, axis=-1) - 0.5)[:, None], mean, nearest)
        return best[:, : len(self._rates)]

    def _of_point(self, values: Floats) -> Ints:
        return np.repeat(np.arange(len(self.units)), values.shape[-1])


def misfit(task: Task, of_point: Ints, predicted: Floats) -> Floats:
    """The sum of the squared misses, in standard errors; infinite for a herd that is not valid."""
    value = task.value[of_point]
    squares = np.where(np.isnan(value), 0, ((predicted - value) / task.sd[of_point]) ** 2)
    return np.nan_to_num(row_sums(squares), nan=np.inf, posinf=np.inf)
