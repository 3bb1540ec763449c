"""Tempered sequential Monte Carlo (Del Moral, Doucet and Jasra 2006), for many fits side by side.

Particles start from the prior. The likelihood is then let in by steps, each as large as leaves most
of them in effect. After each step they are resampled, and moved by Metropolis steps until they have
forgotten where they were. A move is a Crank-Nicolson step around a Student distribution (Grumitt,
Karamanis and Seljak 2024) in the round coordinates of `maps`.

Each fit has two clouds, and each is moved by a map that is fitted to the other. A map that was
fitted to its own particles would flatter them, and narrow the posterior.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gleamherd.calibration.likelihood.axes import Axes
from gleamherd.calibration.likelihood.maps import Maps
from gleamherd.runtime.arrays import Bools, Floats, Ints
from gleamherd.runtime.jit import kernel
from gleamherd.runtime.random import Words, normal_pair, uniform

#: Takes each point's fit, and the points as ``(parameters, points)``. An impossible one has -inf.
LogLikelihood = Callable[[Ints, Floats], Floats]

# Larger steps lose the ends of a thin ridge, and so narrow its intervals by a twentieth.
_KEPT_IN_STEP = 0.7
_MOST_STEPS = 130
_MOST_MOVES, _MOST_LAST_MOVES = 30, 120
# By how much the particles' kinship may raise the variance of a mean: on the way, and at last.
_KINSHIP, _LAST_KINSHIP = 1.8, 1.3
# The most that one harvest of the particles may resemble the one before.
_LIKENESS = 0.4
_ACCEPTED = 0.3


class Draws(NamedTuple):
    """Equally weighted points ``(fits, parameters, draws)``, and the prior's that they began as.

    Attributes:
        effective: How many independent draws would tell as much; 0 if no point was possible.
    """

    points: Floats
    log_likelihood: Floats
    effective: Floats
    first_points: Floats
    first_log_likelihood: Floats


def cloud_size(rates: int, scales: int = 0) -> int:
    """Particles in each of a fit's two clouds: enough for a map's regressions.

    The `scales` of drift lie on no thin ridge, and so need fewer.
    """
    return max(256, 48 * rates, 28 * (rates + scales))


def sample(
    log_likelihood: LogLikelihood, axes: Axes, streams: Words, size: int, draws: int
) -> Draws:
    """Draw from each posterior. A fit has two of `streams`, and its draws depend on no other fit.

    The `size` particles of each cloud are taken, and moved on, until there are so many `draws`.
    """
    with np.errstate(all="ignore"):
        clouds = _Clouds(log_likelihood, axes, streams, size)
        first = clouds.pooled()
        possible = np.flatnonzero(np.isfinite(first[1]).any(axis=1))
        for step in range(1, _MOST_STEPS + 1):
            if not len(fits := possible[clouds.power[possible] < 1]):
                break
            clouds.temper(fits, finish=step == _MOST_STEPS)
        taken, effective = [clouds.pooled()], np.zeros(len(clouds.power))
        effective[possible] = clouds.particles / clouds.kinship[possible]
        for _ in range((draws - 1) // clouds.particles if len(possible) else 0):
            likeness = clouds.renew(possible)
            effective[possible] += (
                clouds.particles / clouds.kinship[possible] * (1 - likeness) / (1 + likeness)
            )
            taken.append(clouds.pooled())
        effective = np.fmin(effective, len(taken) * clouds.most_effective())
    points, found = (np.concatenate(each, axis=-1) for each in zip(*taken, strict=True))
    return Draws(points, found, effective, *first)


class _Clouds:
    """Arrays are ``(fits, 2, ..., particles)``."""

    def __init__(
        self, log_likelihood: LogLikelihood, axes: Axes, streams: Words, size: int
    ) -> None:
        fits, self._count = len(streams) // 2, len(axes.names)
        self._size = size
        self._function, self._axes, self._streams = log_likelihood, axes, streams
        self._freedom = 10 + self._count % 2
        self.particles = 2 * self._size
        self.power, self.kinship, self._reach = np.zeros(fits), np.ones(fits), np.ones(fits)
        every = np.arange(fits)
        self._points = axes.from_normal(self._noise(every)[0])
        self._found = self._evaluate(every, self._points, np.ones((fits, 2, self._size), bool))

    def pooled(self) -> tuple[Floats, Floats]:
        """The points and log-likelihoods of both clouds."""
        points = np.concatenate(self._points.swapaxes(0, 1), axis=-1)
        return points, self._found.reshape(len(self._found), -1).copy()

    def temper(self, fits: Ints, *, finish: bool) -> None:
        """Let in more of the likelihood, or all that is left."""
        for cloud in 0, 1:  # If few points are possible, one cloud may have none.
            lost = fits[~np.isfinite(self._found[fits, cloud]).any(axis=-1)]
            self._points[lost, cloud] = self._points[lost, 1 - cloud]
            self._found[lost, cloud] = self._found[lost, 1 - cloud]
        found, left = self._found[fits], 1 - self.power[fits]
        step = left if finish else _steps(found.reshape(len(fits), -1), left)
        self.power[fits] = np.where(step == left, 1, self.power[fits] + step)
        weights = np.exp(step[:, None, None] * (found - found.max(axis=-1, keepdims=True)))
        weights /= weights.sum(axis=-1, keepdims=True)
        self.kinship[fits] *= self._size * (weights**2).sum(axis=-1).mean(axis=-1)
        maps = self._maps(fits, weights)
        kept = _resampled(self._streams, _both(fits), weights.reshape(-1, self._size))
        kept = kept.reshape(found.shape)
        self._points[fits] = np.take_along_axis(self._points[fits], kept[:, :, None], axis=-1)
        self._found[fits] = np.take_along_axis(found, kept, axis=-1)
        last = self.power[fits] == 1
        spare = np.where(last, _LAST_KINSHIP, _KINSHIP) - 1
        enough = np.sqrt(spare / np.maximum(self.kinship[fits] - 1, 1e-9))
        self._forget(fits, maps, enough, np.where(last, _MOST_LAST_MOVES, _MOST_MOVES))

    def renew(self, fits: Ints) -> Floats:
        """Move the particles on, and give their likeness to what they were."""
        maps = self._maps(fits, np.full((len(fits), 2, self._size), 1 / self._size))
        return self._forget(
            fits, maps, np.full(len(fits), _LIKENESS), np.full(len(fits), _MOST_MOVES)
        )

    def most_effective(self) -> Floats:
        """The most independent draws for which the two clouds could still be so far apart."""
        means = self._points.mean(axis=-1)
        apart = (means[:, 0] - means[:, 1]) ** 2 / self._points.var(axis=-1).mean(axis=1)
        return np.asarray(4 * 4**2 / apart.max(axis=-1))  # By four standard errors.

    def _maps(self, fits: Ints, weights: Floats) -> Maps:
        others = self._points[fits, ::-1].reshape(-1, self._count, self._size)
        return Maps.fit(others, weights[:, ::-1].reshape(-1, self._size))

    def _forget(self, fits: Ints, maps: Maps, enough: Floats, most: Ints) -> Floats:
        """Move each fit until its particles' correlation with their start is down to `enough`."""
        start, likeness = self._points[fits], np.ones(len(fits))
        rounded = maps.rounded(start.reshape(-1, self._count, self._size)).reshape(start.shape)
        start = _standardised(start)
        moving, moves = np.arange(len(fits)), 0
        while len(moving):
            rounded[moving] = self._move(fits[moving], maps.take(_both(moving)), rounded[moving])
            products = start[moving] * _standardised(self._points[fits[moving]])
            each = products.mean(axis=-1).mean(axis=1)
            likeness[moving], moves = np.nan_to_num(each.max(axis=-1), nan=1).clip(0, 1), moves + 1
            moving = moving[(likeness[moving] > enough[moving]) & (moves < most[moving])]
        self.kinship[fits] = np.minimum(1 + (self.kinship[fits] - 1) * likeness**2, self.particles)
        return likeness

    def _move(self, fits: Ints, maps: Maps, rounded: Floats) -> Floats:
        """One Metropolis step of every particle. Gives their round coordinates after it."""
        normal, squares, luck = self._noise(fits)
        reach, power = self._reach[fits, None, None, None], self.power[fits, None, None]
        radius = self._freedom + (rounded**2).sum(axis=-2)
        tried = (
            np.sqrt(1 - reach**2) * rounded + reach * np.sqrt(radius / squares)[:, :, None] * normal
        )
        points = maps.points(tried.reshape(-1, self._count, self._size)).reshape(tried.shape)
        prior = self._axes.log_prior(points)
        found = self._evaluate(fits, points, prior > -np.inf)
        before, was = self._points[fits], self._found[fits]
        odds = power * (found - was) + prior - self._axes.log_prior(before)
        tried_radius = self._freedom + (tried**2).sum(axis=-2)
        odds += (self._count + self._freedom) / 2 * np.log(tried_radius / radius)
        accepted = np.log(luck) < odds
        self._points[fits] = np.where(accepted[:, :, None], points, before)
        self._found[fits] = np.where(accepted, found, was)
        widening = np.exp(2 * (accepted.mean(axis=(1, 2)) - _ACCEPTED))
        self._reach[fits] = np.minimum(self._reach[fits] * widening, 1)
        return np.where(accepted[:, :, None], tried, rounded)

    def _evaluate(self, fits: Ints, points: Floats, wanted: Bools) -> Floats:
        found = np.full(wanted.shape, -np.inf)
        of_point = np.repeat(fits, wanted.sum(axis=(1, 2)))
        found[wanted] = self._function(of_point, np.moveaxis(points, 2, 0)[:, wanted])
        return found

    def _noise(self, fits: Ints) -> tuple[Floats, Floats, Floats]:
        pairs = (self._count + self._freedom) // 2
        drawn = _noise(self._streams, _both(fits), self._count, self._size, pairs)
        drawn = drawn.reshape(len(fits), 2, -1, self._size)
        return drawn[:, :, :-2], drawn[:, :, -2], drawn[:, :, -1]


def _both(fits: Ints) -> Ints:
    return (2 * fits[:, None] + np.arange(2)).ravel()


def _standardised(points: Floats) -> Floats:
    centred = points - points.mean(axis=-1, keepdims=True)
    return np.asarray(centred / np.sqrt((centred**2).mean(axis=-1, keepdims=True)))


def _steps(found: Floats, left: Floats) -> Floats:
    """The rise of the likelihood's power, up to `left`, that leaves `_KEPT_IN_STEP` in effect."""
    below = found - found.max(axis=1, keepdims=True)
    wanted = _KEPT_IN_STEP * np.isfinite(found).sum(axis=1)

    def is_small(step: Floats) -> Bools:
        weights = np.exp(step[:, None] * below)
        return np.asarray(weights.sum(axis=1) ** 2 >= wanted * (weights**2).sum(axis=1))

    low, width = np.log(left) - 64, 64.0
    for _ in range(10):
        width /= 2
        low += width * is_small(np.exp(low + width))
    return np.where(is_small(left), left, np.exp(low))


@kernel
def _noise(streams: Words, clouds: Ints, count: int, size: int, pairs: int) -> Floats:
    """For each particle: `count` normal deviates, a chi-square of 2 × `pairs`, and a uniform."""
    drawn = np.empty((len(clouds), count + 2, size))
    for n in range(len(clouds)):
        stream = streams[clouds[n]]
        for i in range(count):
            for j in range(0, size, 2):
                drawn[n, i, j], drawn[n, i, j + 1] = normal_pair(stream)
        for j in range(size):
            product = 1.0
            for _ in range(pairs):
                product *= uniform(stream)
            drawn[n, count, j], drawn[n, count + 1, j] = -2 * math.log(product), uniform(stream)
    return drawn


@kernel
def _resampled(streams: Words, clouds: Ints, weights: Floats) -> Ints:
    """The places of as many particles again, by systematic resampling."""
    size = weights.shape[1]
    kept = np.empty(weights.shape, np.int64)
    for n in range(len(clouds)):
        offset, total, filled, last = uniform(streams[clouds[n]]), 0.0, 0, 0
        for i in range(size):
            if weights[n, i] > 0:
                total, last = total + weights[n, i] * size, i
                while filled < size and filled + offset < total:
                    kept[n, filled], filled = i, filled + 1
        for j in range(filled, size):  # Rounding may leave the total a little short.
            kept[n, j] = last
    return kept
