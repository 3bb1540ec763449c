"""The likelihood of a herd's misses under drift, and paths of drift that could have made them.

A miss is ln(figure / model), as ``(years, series)``, and NaN where there is no figure. The stock is
the first series. The state has the drift of each series, and then the trend. A figure of the stock
sees the stock's drift, and any other figure sees that plus its own.
"""

import math
from typing import NamedTuple

import numpy as np

from gleamherd.projection.drift.process import JUMP, JUMP_CHANCE, PERSISTENCE
from gleamherd.runtime.arrays import Bools, Floats, Ints
from gleamherd.runtime.jit import inlined, kernel
from gleamherd.runtime.random import Words, normal_pair, uniform

_STOCK, _TREND = 0, -1
# The variance of a series' own drift in the first year, which leaves it free.
_FREE = 100.0
# That of each series' step into the year of a new census, which leaves the step free.
_OF_CENSUS = 1.0
_WIDER = JUMP**2
# Paths and jumps are drawn in turn so often, so that the jumps forget their start.
_TURNS = 12


class Design(NamedTuple):
    """When each herd or group was observed, and how well. Errors are relative.

    Attributes:
        first, last: Its years with a figure, from 0.
        errors: Each figure's stated one, as ``(units, years, series)``.
        start_error: The standard deviation of the stock's drift in the first year.
        end_errors: That of any other series' own drift in its last year, and NaN in other years.
        censuses: For each year, whether its figures cannot be compared with those before.
    """

    first: Ints
    last: Ints
    errors: Floats
    start_error: Floats
    end_errors: Floats
    censuses: Bools


@kernel
def log_likelihood(design: Design, units: Ints, misses: Floats, scales: Floats) -> Floats:
    """Of each point, but for a constant: a Kalman filter that collapses each step's mixture.

    A point's `scales` are the three `Scales`, and then each series' noise for a stated error of 1.
    """
    series = misses.shape[2]
    found, spread = np.zeros(len(units)), np.empty((series + 1, series + 1))
    mean, gain = np.empty(series + 1), np.empty(series + 1)
    for n, unit in enumerate(units):
        _start(mean, spread, design.start_error[unit] ** 2, scales[n, 1] ** 2)
        for year in range(design.first[unit], design.last[unit] + 1):
            later = year > design.first[unit]
            if later:
                _advance(mean, spread, scales[n, 1] ** 2 * (1 - PERSISTENCE**2))
                for k in range(series):
                    spread[k, k] += _OF_CENSUS * design.censuses[year]
            for k in range(series):
                # A series takes its step with its own figure, which tells if that is a jump.
                step = scales[n, 2 if k else 0] ** 2 * later
                if math.isnan(misses[n, year, k]):
                    spread[k, k] += step * (1 + JUMP_CHANCE * (_WIDER - 1))
                    continue
                noise = (scales[n, 3 + k] * design.errors[unit, year, k]) ** 2
                variance = _gain(spread, k, True, gain) + noise
                surprise = misses[n, year, k] - _seen(mean, k, True)
                found[n] += _step_and_update(mean, spread, k, step, gain, surprise, variance)
                error = design.end_errors[unit, year, k]
                if not math.isnan(error):
                    variance = _gain(spread, k, False, gain) + error**2
                    found[n] -= (mean[k] ** 2 / variance + math.log(variance)) / 2
                    _update(mean, spread, gain, -mean[k], variance)
    return found


@kernel
def draw_paths(
    design: Design, units: Ints, misses: Floats, scales: Floats, streams: Words
) -> tuple[Floats, Floats]:
    """For each point, the state in each year, and the chance that each series jumped into it.

    A Gibbs sampler draws the path given the jumps, and the jumps given the path.
    """
    points, years, series = misses.shape
    paths, chances = np.full((points, years, series + 1), np.nan), np.full(misses.shape, np.nan)
    for n, unit in enumerate(units):
        span = slice(design.first[unit], design.last[unit] + 1)
        own, path, chance = misses[n, span], paths[n, span], chances[n, span]
        usual, errors = np.empty(series + 1), np.empty((len(own), series, 2))
        for k in range(series):
            usual[k] = scales[n, 2 if k else 0] ** 2
            for year in range(len(own)):
                errors[year, k, 0] = scales[n, 3 + k] * design.errors[unit, span][year, k]
                errors[year, k, 1] = design.end_errors[unit, span][year, k]
        variances, censuses = np.empty(path.shape), design.censuses[span]
        for year, k in np.ndindex(own.shape):
            wide = _OF_CENSUS if censuses[year] else usual[k] * _WIDER
            variances[year, k] = wide if year else _FREE
            variances[year, _TREND] = scales[n, 1] ** 2 * (1 - PERSISTENCE**2 if year else 1)
        variances[0, _STOCK] = design.start_error[unit] ** 2
        for _ in range(_TURNS):
            steps = _draw_steps(own, errors, variances, streams[n], path)
            for year in range(1, len(own)):
                for k in range(series):
                    if censuses[year]:
                        chance[year, k] = 1.0
                        continue
                    odds = _odds_against_jump(steps[year, k] ** 2, usual[k], usual[k] * _WIDER)
                    chance[year, k] = 1 / (1 + odds)
                    jumps = uniform(streams[n]) < chance[year, k]
                    variances[year, k] = usual[k] * (_WIDER if jumps else 1)
        for year, k in np.ndindex(design.first[unit], series + 1):
            paths[n, year, k] = path[0, k] if k < series else 0
    return paths, chances


@inlined
def _draw_steps(
    misses: Floats, errors: Floats, variances: Floats, stream: Words, path: Floats
) -> Floats:
    """Steps that fit the misses, with their `path`: the smoother of Durbin and Koopman (2002).

    Steps are drawn from their prior, and then moved by what the real misses say against theirs.
    The last axis of `errors` has a figure's noise, and then its series' end error.
    """
    years, size = variances.shape
    steps, gains = np.empty((years, size)), np.empty((years, size - 1, 2, size))
    surprises, totals = np.empty(errors.shape), np.empty(errors.shape)
    for year, i in np.ndindex(steps.shape):
        steps[year, i] = math.sqrt(variances[year, i]) * normal_pair(stream)[0]
    _add_up(steps, path)
    mean, spread = np.empty(size), np.empty((size, size))
    _start(mean, spread, variances[0, _STOCK], variances[0, _TREND])
    for year in range(years):
        if year:
            _advance(mean, spread, variances[year, _TREND])
            for k in range(size - 1):
                spread[k, k] += variances[year, k]
        for k, end in np.ndindex(size - 1, 2):
            error = errors[year, k, end]
            if not math.isnan(error):
                drawn = _seen(path[year], k, not end) + error * normal_pair(stream)[0]
                surprise = (0.0 if end else misses[year, k]) - drawn - _seen(mean, k, not end)
                total = _gain(spread, k, not end, gains[year, k, end]) + error**2
                _update(mean, spread, gains[year, k, end], surprise, total)
                surprises[year, k, end], totals[year, k, end] = surprise, total
    pull = np.zeros(size)
    for year in range(years - 1, -1, -1):
        for k in range(size - 2, -1, -1):
            for end in 1, 0:
                if not math.isnan(errors[year, k, end]):
                    left = surprises[year, k, end]
                    for i in range(size):
                        left -= gains[year, k, end, i] * pull[i]
                    pull[k] += left / totals[year, k, end]
                    if k and not end:
                        pull[_STOCK] += left / totals[year, k, end]
        if year:
            pull[_TREND] += pull[_STOCK]
        for i in range(size):
            steps[year, i] += variances[year, i] * pull[i]
        pull[_TREND] *= PERSISTENCE
    _add_up(steps, path)
    return steps


@inlined
def _add_up(steps: Floats, path: Floats) -> None:
    """The first year's steps are the state itself."""
    for year, i in np.ndindex(steps.shape):
        kept = PERSISTENCE if i == steps.shape[1] - 1 else 1.0
        path[year, i] = steps[year, i] + (kept * path[year - 1, i] if year else 0.0)
        if year and i == steps.shape[1] - 1:
            path[year, _STOCK] += path[year, i]


@inlined
def _odds_against_jump(square: float, usual: float, wide: float) -> float:
    """For a normal deviate with this square, whose variance is `usual`, or `wide` in a jump."""
    likelier = math.sqrt(wide / usual) * math.exp(square * (1 / wide - 1 / usual) / 2)
    return (1 - JUMP_CHANCE) / JUMP_CHANCE * likelier


@inlined
def _start(mean: Floats, spread: Floats, of_stock: float, of_trend: float) -> None:
    for i, j in np.ndindex(spread.shape):
        mean[i], spread[i, j] = 0.0, _FREE * (i == j)
    spread[_STOCK, _STOCK], spread[_TREND, _TREND] = of_stock, of_trend


@inlined
def _advance(mean: Floats, spread: Floats, news: float) -> None:
    """A year on: the trend fades, gets `news` with this variance, and moves the stock."""
    trend = len(mean) - 1
    mean[trend] *= PERSISTENCE
    mean[_STOCK] += mean[trend]
    for i in range(len(mean)):
        spread[trend, i] *= PERSISTENCE
        spread[_STOCK, i] += spread[trend, i]
    for i in range(len(mean)):
        spread[i, trend] *= PERSISTENCE
        spread[i, _STOCK] += spread[i, trend]
    for i in _STOCK, trend:
        spread[i, _STOCK] += news
        spread[i, trend] += news


@inlined
def _seen(state: Floats, k: int, with_stock: bool) -> float:
    return float(state[k] + state[_STOCK] if k and with_stock else state[k])


@inlined
def _gain(spread: Floats, k: int, with_stock: bool, gain: Floats) -> float:
    """The variance of what is `_seen`. Its covariance with the state goes into `gain`."""
    for i in range(len(gain)):
        gain[i] = spread[i, k] + spread[i, _STOCK] if k and with_stock else spread[i, k]
    return _seen(gain, k, with_stock)


@inlined
def _update(mean: Floats, spread: Floats, gain: Floats, surprise: float, variance: float) -> None:
    for i in range(len(mean)):
        weight = gain[i] / variance
        mean[i] += weight * surprise
        for j in range(len(mean)):
            spread[i, j] -= weight * gain[j]


@inlined
def _step_and_update(
    mean: Floats,
    spread: Floats,
    k: int,
    step: float,
    gain: Floats,
    surprise: float,
    variance: float,
) -> float:
    """`_update`, where the series `k` first takes a step with this variance, or else a jump.

    The state gets the mean and the variance of the two cases. It gives the figure's log density.
    """
    usual, wide = variance + step, variance + _WIDER * step
    odds = _odds_against_jump(surprise**2, usual, wide)
    # In each case the gain has the step's variance added at k. These are the means over the cases
    # of what multiplies the gain, and that addition: in the state's mean, and in its spread.
    by_gain = by_step = gain_gain = gain_step = step_step = 0.0
    for weight, added in (odds / (1 + odds), step), (1 / (1 + odds), _WIDER * step):
        inverse = 1 / (variance + added)
        moved, spreading = (
            weight * surprise * inverse,
            weight * ((surprise * inverse) ** 2 - inverse),
        )
        by_gain += moved
        by_step += moved * added
        gain_gain += spreading
        gain_step += spreading * added
        step_step += spreading * added**2 + weight * added
    for i in range(len(mean)):
        mean[i] += by_gain * gain[i]
        for j in range(len(mean)):
            spread[i, j] += (gain_gain - by_gain**2) * gain[i] * gain[j]
        spread[i, k] += (gain_step - by_gain * by_step) * gain[i]
        spread[k, i] += (gain_step - by_gain * by_step) * gain[i]
    mean[k] += by_step
    spread[k, k] += step_step - by_step**2
    return (math.log((1 + odds) ** 2 / wide) - surprise**2 / wide) / 2
