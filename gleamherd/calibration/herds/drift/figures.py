"""The figures in heads or kg of some herds or groups, as series that drift."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from gleamherd.calibration.herds.drift.kalman import Design, draw_paths, log_likelihood
from gleamherd.calibration.herds.units import Kind
from gleamherd.calibration.likelihood.axes import Axes
from gleamherd.calibration.priors import Prior
from gleamherd.calibration.schemas import FRACTIONS
from gleamherd.projection.drift.process import STOCK, FittedDrift, Levels, Scales
from gleamherd.runtime.arrays import Bools, Floats, Ints, dense
from gleamherd.runtime.random import Words

# The priors of the `Scales` are lognormal, with these medians. Their logarithms have a standard
# deviation of 1, and correlate at 0.5.
_MEDIANS = np.array([0.015, 0.01, 0.025])
_TOGETHER = np.linalg.cholesky(0.5 + 0.5 * np.eye(3))
# Most of the error of official figures is the same in each year, so the noise may be far less.
_LEAST_NOISE = 1 / 50
# The filter loses its digits below this relative error.
_LEAST_ERROR = 1e-4
# A model that gives no offtake at all is taken to give this share of the figure: a large miss.
_LEAST_SHARE = 1e-7


def series_of(kinds: Sequence[Kind]) -> tuple[list[str], Ints]:
    """The series that can drift, with the stock first; and each kind's place among them, or -1."""
    names = list(dict.fromkeys([STOCK, *(k.series for k in kinds if k.quantity not in FRACTIONS)]))
    return names, np.array([names.index(k.series) if k.series in names else -1 for k in kinds])


def observed_series(kinds: Sequence[Kind], value: Floats) -> Bools:
    """Which of them each unit has, from ``(units, kinds)``. All have the stock."""
    names, place = series_of(kinds)
    has = ~np.isnan(value) @ (place[:, None] == np.arange(len(names)))
    has[:, 0] = True
    return np.asarray(has)


@cache
def scale_axes(series: int) -> Axes:
    """The sampler's further axes: three for the `Scales`, and one for each series' noise."""
    names = *Scales._fields, *(f"noise {k}" for k in range(series))
    return Axes.of(dict.fromkeys(names, Prior("normal", mean=0, sd=1)))


class Paths(NamedTuple):
    """Drift that fits the figures, for each point.

    Attributes:
        jumps, trends: By year, each series' chance of a jump into it, and the stock's trend.
    """

    drift: FittedDrift
    jumps: Levels
    trends: Floats


@dataclass(frozen=True)
class Figures:
    """Of units that have equally many series. Each has only its own on the last axis.

    Attributes:
        series: Their places among `names`, as ``(units, series)``.
        kind, value: Of each figure, as ``(units, years, series)``. The value is NaN for none.
    """

    names: list[str]
    series: Ints
    kind: Ints
    value: Floats
    design: Design

    @classmethod
    def of(cls, kinds: Sequence[Kind], value: Floats, sd: Floats, censuses: Sequence[int]) -> Self:
        """From the observations as ``(units, kinds)``, and the years of new censuses, from 0."""
        (names, place), year = series_of(kinds), np.array([kind.year - 1 for kind in kinds])
        has = observed_series(kinds, value)
        series = np.nonzero(has)[1].reshape(len(value), -1)
        unit, seen = np.nonzero(~np.isnan(value) & (place >= 0))
        cells = unit, year[seen], has.cumsum(axis=1)[unit, place[seen]] - 1
        kind = np.zeros((len(value), year.max() + 1, series.shape[1]), np.int64)
        figures, errors = np.full(kind.shape, np.nan), np.full(kind.shape, np.nan)
        kind[cells], figures[cells] = seen, value[unit, seen]
        errors[cells] = np.maximum(sd[unit, seen] / value[unit, seen], _LEAST_ERROR)
        return cls(names, series, kind, figures, _design(errors, censuses))

    def misses(self, units: Ints, predicted: Floats) -> Floats:
        """For each point, from its kinds to ln(figure / model) by year and series."""
        model = predicted[np.arange(len(units))[:, None, None], self.kind[units]]
        return -np.log(np.maximum(model / self.value[units], _LEAST_SHARE))

    def log_likelihood(self, units: Ints, predicted: Floats, on_axes: Floats) -> Floats:
        """Of each point, whose values on the `scale_axes` are ``(axes, points)``."""
        misses = self.misses(units, predicted)
        possible = (np.isfinite(misses) != np.isnan(self.value[units])).all(axis=(1, 2))
        found = log_likelihood(self.design, units, misses, _scales(on_axes))
        return np.where(possible & np.isfinite(found), found, -np.inf)

    def paths(self, units: Ints, predicted: Floats, on_axes: Floats, streams: Words) -> Paths:
        """One for each point."""
        misses, scales = self.misses(units, predicted), _scales(on_axes)
        states, jumps = draw_paths(self.design, units, misses, scales, streams)
        trends = states[..., -1]
        last = trends[np.arange(len(units)), self.design.last[units]]
        levels = self._by_name(units, states[..., :-1])
        drift = FittedDrift(levels, last, Scales(*scales.T[:3]), np.zeros(len(units)))
        return Paths(drift, self._by_name(units, jumps), trends)

    def misses_of_rates(self, predicted: Floats, stock: Floats) -> Floats:
        """For each unit's kinds, by how many errors the rates miss where drift must not help them.

        That is the first figure of the stock, and the last of any other series. Others are NaN.
        `stock` is the stock's drift.
        """
        units, design = np.arange(len(predicted)), self.design
        left = self.misses(units, predicted) - stock[..., None]
        left[..., 0] += stock[units, design.first][:, None]
        has_stock = ~np.isnan(self.value[..., 0])
        tested = ~np.isnan(design.end_errors)
        tested[..., 0] = has_stock & (has_stock.cumsum(axis=1) == 1)
        found = np.full(predicted.shape, np.nan)
        found[np.nonzero(tested)[0], self.kind[tested]] = -(left / design.errors)[tested]
        return found

    def _by_name(self, units: Ints, own: Floats) -> Levels:
        every = np.full((len(self.names), *own.shape[:2]), np.nan)
        every[self.series[units], np.arange(len(units))[:, None]] = own.mT
        return dict(zip(self.names, every, strict=True))


def drift_factors(kinds: Sequence[Kind], levels: Levels) -> Floats:
    """What multiplies the model's kinds, as ``(rows, kinds)``."""
    found = np.zeros((len(levels[STOCK]), len(kinds)))
    for i, kind in enumerate(kinds):
        if kind.quantity not in FRACTIONS:
            own = 0 if kind.series == STOCK else levels[kind.series][:, kind.year - 1]
            found[:, i] = levels[STOCK][:, kind.year - 1] + np.nan_to_num(own)
    return np.exp(found)


def _design(errors: Floats, censuses: Sequence[int]) -> Design:
    seen = ~np.isnan(errors)
    in_year, years = np.asarray(seen.any(axis=2)), errors.shape[1]
    is_last = seen & (seen[:, ::-1].cumsum(axis=1)[:, ::-1] == 1)
    is_last[..., 0] = False
    # With no count of the whole stock, the drift starts from the model's.
    start = np.nan_to_num(errors[np.arange(len(errors)), seen[..., 0].argmax(axis=1), 0])
    first, last = in_year.argmax(axis=1), years - 1 - np.flip(in_year, axis=1).argmax(axis=1)
    ends = dense(np.where(is_last, errors, np.nan))
    return Design(first, last, errors, start, ends, np.isin(np.arange(years), censuses))


def _scales(on_axes: Floats) -> Floats:
    """As the filter takes them. A matrix product's last bit would depend on the batch."""
    together = sum(
        weights[:, None] * each for weights, each in zip(_TOGETHER.T, on_axes, strict=False)
    )
    return dense(
        np.vstack(
            [_MEDIANS[:, None] * np.exp(together), _LEAST_NOISE ** special.ndtr(-on_axes[3:])]
        ).T
    )
