"""FAO's iteration to a steady state, leaping over the days on which it cannot stop.

Each cohort is fed by one other, its source. Write r for a cohort's daily ratio, f for the change
of r from one day to the next, and k = 1 - stay / r. Then, exactly,

    f' = ρ · ((1 - k) · f + k · f_source),    ρ = r_source / r'.

Among a cohort and all that feed it, the ratios never leave their present range [low, high],
because the matrix has no negative entry. So ρ is bounded, and is at least 1 while f > 0. No f
there falls below today's lowest (or zero), or rises faster than by high / low a day. That limits
how fast a cohort which holds up the stop today can come down to the tolerance, and the days
until then are taken in one product with a power of the matrix. `docs/model.md` has the bound.
"""

import math
from typing import NamedTuple

import numpy as np

from gleamherd.lifecycle.cycle import LifeCycle
from gleamherd.runtime.arrays import Floats, Ints, dense
from gleamherd.runtime.jit import ZERO, inlined, kernel

_COHORTS = 6
_FEMALES = 3
_LONGEST_LEAP = 14  # 2**14 days
# Below this share a cohort is empty. It leaves room for the shrinking within one leap.
_EMPTY = 1e-200
_MOST_LOG_CHANGE_IN_LEAP = 100


class Stop(NamedTuple):
    """The day on which the iteration stops.

    Attributes:
        day: Its number, the starting structure being day 1.
        stock: The six cohorts on that day, to no particular scale.
        growth: That day's ratio of female juveniles, less 1. NaN if there are none.
    """

    day: Ints
    stock: Floats
    growth: Floats


def iterate(
    cycle: LifeCycle, start: Floats, last_day: int, tolerance: float, *, signed: bool
) -> Stop:
    """Find the first day from day 3 on which no cohort's ratio changes by `tolerance`."""
    move, recruits = cycle.move, cycle.recruits[:, :, -1]
    inflow = np.column_stack([recruits[:, 0], move[:, :2], recruits[:, 1], move[:, 3:5]])
    start = dense(start / start.max())
    return Stop(*_iterate(dense(cycle.stay), dense(inflow), start, last_day, tolerance, signed))


@kernel
def _iterate(
    stays: Floats, inflows: Floats, start: Floats, last_day: int, tolerance: float, signed: bool
) -> tuple[Ints, Floats, Floats]:
    herds = len(stays)
    days, stocks, growth = np.empty(herds, np.int64), np.empty((herds, _COHORTS)), np.empty(herds)
    powers = np.zeros((_LONGEST_LEAP + 1, _COHORTS, _COHORTS))
    # `today` is tested with the two days before it, and `earlier` is the one that leaps.
    earlier, yesterday = np.empty(_COHORTS), np.empty(_COHORTS)
    ratio, change = np.empty(_COHORTS), np.empty(_COHORTS)
    for herd in range(herds):
        stay, inflow, today = stays[herd], inflows[herd], stocks[herd]
        for i in range(_COHORTS):
            earlier[i] = start[i]
            powers[0, i, i], powers[0, i, _source(i)] = stay[i], inflow[i]
        day, squared = 3, ZERO
        while True:
            _rescale(earlier)
            _step(stay, inflow, earlier, yesterday)
            _step(stay, inflow, yesterday, today)
            filling = _measure(stay, inflow, earlier, yesterday, today, ratio, change)
            wait = 1.0 if filling else _days_to_wait(stay, ratio, change, tolerance, signed)
            if wait == 0 or day >= last_day:
                break
            wait = min(wait, last_day - day)
            level = 0
            while level < _LONGEST_LEAP and 2 << level <= wait:
                level += 1
            while squared < level:
                _square(powers, squared)
                squared += 1
            _leap(powers, level, earlier, yesterday)
            day += 1 << level
        days[herd] = day
        growth[herd] = today[0] / yesterday[0] - 1 if yesterday[0] > 0 else math.nan
    return days, stocks, growth


@inlined
def _source(cohort: int) -> int:
    """Juveniles come from the adult females, and the others from the cohort before."""
    return _FEMALES - 1 if cohort == 0 else cohort - 1


@inlined
def _step(stay: Floats, inflow: Floats, stock: Floats, following: Floats) -> None:
    for i in range(_COHORTS):
        following[i] = stay[i] * stock[i] + inflow[i] * stock[_source(i)]


@inlined
def _rescale(stock: Floats) -> None:
    """Keep a herd that explodes or vanishes within the range of floats."""
    total = 0.0
    for i in range(_COHORTS):
        total += stock[i]
    scale = 1 / total if total > 1e-300 else 0.0
    for i in range(_COHORTS):
        share = stock[i] * scale
        stock[i] = share if share > _EMPTY else 0.0


@inlined
def _measure(
    stay: Floats,
    inflow: Floats,
    earlier: Floats,
    yesterday: Floats,
    today: Floats,
    ratio: Floats,
    change: Floats,
) -> bool:
    """Fill in yesterday's ratios and their change, and say if an empty cohort is just filling."""
    filling = False
    for i in range(_COHORTS):
        if earlier[i] > 0 and yesterday[i] > 0:
            # A ratio is stay + arrivals per head, and only the second part changes.
            arrivals = inflow[i] * earlier[_source(i)] / earlier[i]
            ratio[i] = stay[i] + arrivals
            change[i] = inflow[i] * yesterday[_source(i)] / yesterday[i] - arrivals
        else:
            ratio[i], change[i] = 0.0 if earlier[i] > 0 else math.nan, 0.0
            filling |= today[i] > 2 * _EMPTY
    return filling


@inlined
def _days_to_wait(
    stay: Floats, ratio: Floats, change: Floats, tolerance: float, signed: bool
) -> float:
    """0 if the iteration stops today, or else a number of days before which it cannot."""
    low, high, fall, rise, wait = math.inf, 0.0, 0.0, 0.0, 0.0
    for i in range(_COHORTS):
        # The females feed one another; a male cohort is fed by all before it.
        for j in range(0 if i == 0 else max(i, _FEMALES), max(i + 1, _FEMALES)):
            low = ratio[j] if ratio[j] < low else low  # The NaN of an empty cohort never counts.
            high = ratio[j] if ratio[j] > high else high
            fall, rise = max(fall, -change[j]), max(rise, change[j])
        size = change[i] if signed else abs(change[i])
        if size >= tolerance:
            turnover = high - stay[i]
            if change[i] > 0:
                speed = turnover * (size + fall)
            else:
                speed = turnover * (size + rise) + 2 * (high - low) * size
            sure = 0.999 * (size - tolerance) * high / speed  # With a margin for rounding.
            wait = max(wait, 1 + sure if 0 < sure < math.inf else 1.0)
    if wait > 1:
        wait = max(1.0, min(wait, _MOST_LOG_CHANGE_IN_LEAP / max(high - 1, 1 / low - 1, 1e-9)))
    return wait


@inlined
def _square(powers: Floats, level: int) -> None:
    """The next power. No female and no younger male comes from a male, so those stay zero."""
    for i in range(_COHORTS):
        for j in range(max(i + 1, _FEMALES)):
            total = 0.0
            for k in range(max(i + 1, _FEMALES)):
                total += powers[level, i, k] * powers[level, k, j]
            powers[level + 1, i, j] = total


@inlined
def _leap(powers: Floats, level: int, stock: Floats, scratch: Floats) -> None:
    for i in range(_COHORTS):
        total = 0.0
        for j in range(_COHORTS):
            total += powers[level, i, j] * stock[j]
        scratch[i] = total
    for i in range(_COHORTS):
        stock[i] = scratch[i]
