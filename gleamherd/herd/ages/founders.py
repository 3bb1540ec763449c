"""The animals that a projection starts with, and the days on which they end their stay."""

import math
from typing import NamedTuple

import numpy as np

from gleamherd.herd.ages.daily import Daily
from gleamherd.herd.ages.decay import share_aged
from gleamherd.herd.ages.steady_state import Root
from gleamherd.herd.rates import DAYS_A_YEAR
from gleamherd.runtime.arrays import Floats, dense
from gleamherd.runtime.jit import inlined

#: A year's calendar of leaving has a place for each day, and one before and one after them.
AT_ONCE, LATER = 0, DAYS_A_YEAR + 1
# An open class cannot have even ages. This gives it a mean age of at most 27 years.
_LEAST_OPEN_DECAY = 1e-4


class Founders(NamedTuple):
    """Each cohort's `heads`, whose numbers fall as ``exp(-decay * age)`` up to the age `oldest`."""

    heads: Floats
    decay: Floats
    oldest: Floats


def founders_of(stock: Floats, daily: Daily, root: Root) -> Founders:
    """`stock` with the ages of the steady state, or with even ages where that has none."""
    even = np.where(
        daily.duration < np.inf, 0, np.maximum(daily.death + daily.offtake, _LEAST_OPEN_DECAY)
    )
    return Founders(dense(stock), np.where(root.share > 0, root.decay, even), daily.duration)


@inlined
def fill_calendar(shares: Floats, limit: float, decay: float, oldest: float) -> None:
    """The share of the founders still there who leave at once, on each day of a year, and later.

    Ages are those at the projection's start. At this year's start, the stay ends at `limit`.
    """
    shares[:] = 0.0
    shares[AT_ONCE] = share_aged(limit, math.inf, decay, oldest)
    shares[LATER] = share_aged(0.0, limit - DAYS_A_YEAR, decay, oldest)
    # From `first` until `stop`, a whole day's band of ages leaves each day.
    first = math.ceil(min(max(limit - oldest, 0.0), DAYS_A_YEAR))
    stop = math.floor(min(max(limit, 0.0), DAYS_A_YEAR))
    for day in first - 1, stop:
        if 0 <= day < DAYS_A_YEAR:
            shares[1 + day] = share_aged(limit - day - 1, limit - day, decay, oldest)
    # From the largest band down, so that one which underflows does not take the others with it.
    day, onward = (stop - 1, -1) if decay > 0 else (first, 1)
    band, ratio = share_aged(limit - day - 1, limit - day, decay, oldest), math.exp(-abs(decay))
    for i in range(stop - first):
        shares[1 + day + onward * i] = band
        band *= ratio
