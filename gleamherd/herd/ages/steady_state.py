"""The growth rate r and the structure at which the adult females just replace themselves.

This is the Euler-Lotka equation. In logarithms its left side is convex and falls as r rises, so
Newton's method finds its one root. Within a cohort, numbers fall with age at the hazard plus r.
"""

import math
from typing import NamedTuple

import numpy as np

from gleamherd.herd.ages.daily import Daily
from gleamherd.herd.ages.decay import log_stay, mean_age
from gleamherd.herd.rates import FA, FJ, FN, FS, MA, MJ, MN, MS
from gleamherd.runtime.arrays import Floats
from gleamherd.runtime.jit import inlined, kernel

# An open class that almost nobody leaves is the limit of one with this much turnover.
_LEAST_DECAY = 1e-300


class Root(NamedTuple):
    """Each herd's steady state. The shares are NaN where it has none.

    Attributes:
        rate: r. If no female enters FA, that at which the adult females dwindle.
        decay: The hazard plus r of each cohort. NaN if no female enters FA.
        share: Each cohort's share of the herd.
        leaving: Those who end their stay in a day, as a share of the herd.
    """

    rate: Floats
    decay: Floats
    share: Floats
    leaving: Floats


def solve(daily: Daily) -> Root:
    """The steady state of each herd."""
    rate, decay = _rate_and_decay(daily)
    share, leaving = np.empty(decay.shape), np.empty(decay.shape)
    _shares(daily.duration, decay, daily.purchase, daily.births, daily.fattened, share, leaving)
    return Root(rate, decay, share, leaving)


def growth_rate(daily: Daily) -> Floats:
    """`Root.rate` alone, for which the first three cohorts are enough."""
    return _rate_and_decay(daily)[0]


def replacement(daily: Daily, rate: Floats) -> tuple[Floats, Floats]:
    """The logarithm of the equation's left side at the rate `rate`, and how fast that falls."""
    decay = daily.death + daily.offtake + rate[:, None]
    return _replacements(daily.duration, decay, daily.purchase, daily.births, daily.fattened)


def _rate_and_decay(daily: Daily) -> tuple[Floats, Floats]:
    hazard = daily.death + daily.offtake
    rate, decay = np.empty(len(hazard)), np.empty(hazard.shape)
    _roots(daily.duration, hazard, daily.purchase, daily.births, daily.fattened, rate, decay)
    return rate, decay


@kernel
def _roots(
    duration: Floats,
    hazard: Floats,
    purchase: Floats,
    births: Floats,
    fattened: Floats,
    rates: Floats,
    decays: Floats,
) -> None:
    for n in range(len(hazard)):
        rates[n] = _root(duration[n], hazard[n], _paths(purchase, births, fattened, n), decays[n])


@kernel
def _replacements(
    duration: Floats, decay: Floats, purchase: Floats, births: Floats, fattened: Floats
) -> tuple[Floats, Floats]:
    found, falls = np.empty(len(decay)), np.empty(len(decay))
    for n in range(len(decay)):
        paths = _paths(purchase, births, fattened, n)
        found[n], falls[n] = _replacement(duration[n], decay[n], paths)
    return found, falls


@inlined
def _paths(
    purchase: Floats, births: Floats, fattened: Floats, n: int
) -> tuple[float, float, float]:
    """The logarithms of the females that set out for FA in a day from FJ, from FS, and at FA."""
    reared = (births[n, 0] + purchase[n, FJ]) * (1 - fattened[n, 0])
    return _log(reared), _log(purchase[n, FS]), _log(purchase[n, FA])


@inlined
def _replacement(
    duration: Floats, decay: Floats, paths: tuple[float, float, float]
) -> tuple[float, float]:
    as_subadults = decay[FS] * duration[FS]
    born, bought_young = paths[0] - decay[FJ] * duration[FJ] - as_subadults, paths[1] - as_subadults
    entries, age = born, duration[FJ] + duration[FS]
    if max(paths[1], paths[2]) > -math.inf:
        entries = _log_sum(_log_sum(born, bought_young), paths[2])
        age = age * math.exp(born - entries) + duration[FS] * math.exp(bought_young - entries)
    return entries + log_stay(decay[FA], duration[FA]), age + mean_age(decay[FA], duration[FA])


@inlined
def _root(
    duration: Floats, hazard: Floats, paths: tuple[float, float, float], decay: Floats
) -> float:
    """Fill in `decay`, and give r."""
    is_open = duration[FA] == math.inf
    if max(paths) == -math.inf:
        decay[:] = math.nan
        return -hazard[FA] if is_open else -math.inf
    # The adults' decay and r differ by a constant. The smaller of the two holds more digits.
    adults = max(hazard[FA], 1e-4)
    rate, found = adults - hazard[FA], False
    for _ in range(200):
        base, shift = (hazard[FA], adults) if abs(adults) < abs(rate) else (0.0, rate)
        for i in range(len(decay)):
            decay[i] = (hazard[i] - base) + shift
        adults, rate = decay[FA], shift - base
        if found:
            break
        excess, fall = _replacement(duration, decay, paths)
        step, following = excess / fall, adults + excess / fall
        if step < 0 and adults * duration[FA] > 1:  # A plain step could cross the pole at 0.
            following = max(adults * math.exp(step / adults), _LEAST_DECAY)
            step = adults * math.expm1(step / adults)
        found = abs(excess) < 1e-8 or following == adults == _LEAST_DECAY
        adults, rate = following, rate + step
    return float(rate)


@kernel
def _shares(
    duration: Floats,
    decay: Floats,
    purchase: Floats,
    births: Floats,
    fattened: Floats,
    shares: Floats,
    leaving: Floats,
) -> None:
    """Worked in logarithms, since one cohort can be ever so much larger than another."""
    for n in range(len(decay)):
        heads, out, largest = shares[n], leaving[n], -math.inf
        for i in range(8):
            sex = 0 if i < MJ or i == FN else 1
            if i in (FJ, MJ):
                arriving = _log(births[n, sex])
            elif i in (FA, MA):
                arriving = out[i - 1]
            else:
                share = 1 - fattened[n, sex] if i in (FS, MS) else fattened[n, sex]
                arriving = out[MJ if sex else FJ] + _log(share)
            entries = _log_sum(arriving, _log(purchase[n, i]))
            if entries == -math.inf:
                heads[i] = out[i] = entries
            elif duration[n, i] == math.inf:
                heads[i] = entries - math.log(decay[n, i]) if decay[n, i] > 0 else math.nan
                out[i] = -math.inf
            else:
                heads[i] = entries + log_stay(decay[n, i], duration[n, i])
                out[i] = entries - decay[n, i] * duration[n, i]
            largest = max(largest, heads[i])
        total = 0.0 if decay[n, FA] == decay[n, FA] else math.nan
        for i in range(MN + 1):
            heads[i], out[i] = math.exp(heads[i] - largest), math.exp(out[i] - largest)
            total += heads[i]
        for i in range(MN + 1):
            heads[i], out[i] = heads[i] / total, out[i] / total


@inlined
def _log(value: float) -> float:
    return math.log(value) if value > 0 else -math.inf


@inlined
def _log_sum(one: float, other: float) -> float:
    if other == -math.inf:
        return one
    return max(one, other) + math.log1p(math.exp(-abs(one - other)))
