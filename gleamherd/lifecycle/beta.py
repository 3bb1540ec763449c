"""Turning standard normal deviates into beta variates of a given mean and spread.

SciPy's beta quantile takes microseconds. The logit of the quantile is a smooth function of the
deviate, so it is tabulated once for each distribution, and interpolated.
"""

import math

import numpy as np
from scipy import special

from gleamherd.runtime.arrays import Bools, Floats, dense
from gleamherd.runtime.jit import kernel

_REACH, _SPACING = 6.0, 0.25
_GRID = np.arange(-_REACH, _REACH + _SPACING / 2, _SPACING)
# With both shapes below this, the quantile is nearly a step, and is found directly.
_LEAST_TABULATED_SHAPE = 0.25
# Above this, the logit is as good as normal, and SciPy's quantile turns slow.
_NORMAL_SHAPE = 1e7


def largest_sd(mean: Floats) -> Floats:
    """The spread of a fraction that is always 0 or 1. A beta's is below it."""
    return np.sqrt(mean * (1 - mean))


class BetaQuantiles:
    """The quantile functions of betas with means and standard deviations ``(batch, rates)``.

    Where the standard deviation is 0, every variate is the mean.
    """

    def __init__(self, mean: Floats, sd: Floats) -> None:
        self._mean = dense(mean)
        with np.errstate(all="ignore"):
            size = (largest_sd(mean) / sd) ** 2 - 1
            self._a, self._b = mean * size, (1 - mean) * size
        varies = (mean > 1e-30) & (size > 0) & (size < 1e60)  # Past these, SciPy gives NaN.
        self._direct = varies & (np.maximum(self._a, self._b) < _LEAST_TABULATED_SHAPE)
        self._tabulated = varies & ~self._direct
        self._table = np.zeros((*mean.shape, len(_GRID), 2))
        self._table[self._tabulated] = _tabulate(self._a[self._tabulated], self._b[self._tabulated])

    def at(self, deviates: Floats) -> Floats:
        """The variate for each of `deviates`, ``(batch, draws, rates)``."""
        values = _interpolate(self._table, self._tabulated, self._mean, dense(deviates))
        if self._direct.any():
            a, b = self._a[self._direct, None], self._b[self._direct, None]
            chances = special.ndtr(deviates.mT[self._direct])
            values.mT[self._direct] = special.betaincinv(a, b, chances)
        return values


def _tabulate(a: Floats, b: Floats) -> Floats:
    """The logit and its slope at each point of the grid, ``(distributions, points, 2)``."""
    a, b = a[:, None], b[:, None]
    logit = np.log(a / b) + _GRID * np.sqrt(1 / a + 1 / b)
    slope = np.broadcast_to(np.sqrt(1 / a + 1 / b), logit.shape).copy()
    skewed = np.minimum(a, b)[:, 0] < _NORMAL_SHAPE
    a, b, deviate = np.broadcast_arrays(a[skewed], b[skewed], _GRID)
    # Of x and 1 - x, the smaller has the more digits.
    upper = special.ndtr(deviate) > special.betainc(a[:, :1], b[:, :1], 0.5)
    near, far, sign = np.where(upper, b, a), np.where(upper, a, b), np.where(upper, -1, 1)
    log_chance, log_beta = special.log_ndtr(sign * deviate), special.betaln(a, b)
    log_x = (log_chance + np.log(near) + log_beta) / near  # Exact where x would underflow.
    plain = log_x + np.log1p(far) > -35
    log_x[plain] = np.log(special.betaincinv(near[plain], far[plain], np.exp(log_chance[plain])))
    log_rest = np.log1p(-np.exp(log_x))
    log_density = near * log_x + far * log_rest - log_beta
    logit[skewed] = sign * (log_x - log_rest)
    slope[skewed] = np.exp(-(deviate**2) / 2 - log_density) / math.sqrt(2 * math.pi)
    return np.stack([logit, slope], axis=-1)


@kernel
def _interpolate(table: Floats, tabulated: Bools, mean: Floats, deviates: Floats) -> Floats:
    """Cubic Hermite interpolation, and a straight line beyond the grid."""
    values = np.empty_like(deviates)
    batch, draws, rates = deviates.shape
    for n in range(batch):
        for draw in range(draws):
            for j in range(rates):
                if not tabulated[n, j]:
                    values[n, draw, j] = mean[n, j]
                    continue
                deviate = deviates[n, draw, j]
                within = min(max(deviate, -_REACH), _REACH)
                place = (within + _REACH) / _SPACING
                i = min(int(place), table.shape[2] - 2)
                t = place - i
                low, rise = table[n, j, i, 0], table[n, j, i + 1, 0] - table[n, j, i, 0]
                first, last = _SPACING * table[n, j, i, 1], _SPACING * table[n, j, i + 1, 1]
                logit = low + t * (rise + (1 - t) * ((first - rise) * (1 - t) - (last - rise) * t))
                logit += (deviate - within) * (first if deviate < 0 else last) / _SPACING
                values[n, draw, j] = 1 / (1 + math.exp(-logit))
    return values
