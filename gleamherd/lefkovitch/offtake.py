"""The factor on a herd's female offtake that gives a target growth."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize.elementwise import find_root

from gleamherd.herd.daily import DAYS_A_YEAR, HerdRates, daily_cycle
from gleamherd.lefkovitch.factors import HIGHEST_SCALED_OFFTAKE, OFFTAKE_STATUSES, scale_offtake
from gleamherd.lifecycle.eigen import compound, stable_state
from gleamherd.runtime.arrays import Floats, Ints, ratio
from gleamherd.tables.codes import COHORTS, FEMALE_COHORTS

# In daily growth, of which a year has 365 times as much.
_TOLERANCE = 1e-15
CURVE_POINTS = 9
_OK, _LOW, _HIGH = range(len(OFFTAKE_STATUSES))


class SustainedOfftake(NamedTuple):
    """The factor, the six rates and the yearly growth that it gives, and the status's index."""

    factor: Floats
    offtake_rate: Floats
    growth_rate: Floats
    status: Ints


def offtake_curve(rates: HerdRates, found: Floats, cohorts: Sequence[str]) -> tuple[Floats, Floats]:
    """Factors from 0 to past both 1 and the one `found`, and their growth: ``(herds, points)``."""
    females = rates.females()
    scaled = np.where(np.isin(FEMALE_COHORTS, cohorts), females.offtake_rate, 0).clip(0)
    with np.errstate(all="ignore"):
        limit = np.maximum(HIGHEST_SCALED_OFFTAKE / scaled.max(axis=1), 1)
        end = np.minimum(np.minimum(1.5 * np.maximum(found, 1), limit), 1e300)
    # The given rates, at the factor 1, are always a point.
    beyond = 1 + (end[:, None] - 1) * np.linspace(0, 1, CURVE_POINTS // 2 + 1)
    factors = np.hstack(
        [np.tile(np.linspace(0, 1, CURVE_POINTS // 2, endpoint=False), (len(end), 1)), beyond]
    )
    growth = []
    for factor in factors.T:
        offtake = np.where(scaled > 0, scale_offtake(scaled, factor[:, None]), females.offtake_rate)
        growth.append(stable_state(daily_cycle(females._replace(offtake_rate=offtake))).growth)
    return factors, compound(np.column_stack(growth), DAYS_A_YEAR)


def sustained_offtake(
    rates: HerdRates, target_growth: float, cohorts: Sequence[str] = FEMALE_COHORTS
) -> SustainedOfftake:
    """Scale the positive offtake rates of `cohorts` to the target, or as near to it as they go."""
    given, females = rates.offtake_rate, rates.females()
    scaled = (given > 0) & np.isin(COHORTS, cohorts)
    largest = np.where(scaled, given, 0).max(axis=1)
    relative = ratio(np.where(scaled, given, 0), largest[:, None], otherwise=0)
    target = compound(np.array(target_growth, np.float64), 1 / DAYS_A_YEAR)

    # The unknown is the largest scaled rate, whose range is the same for every herd.
    def offtake(top: Floats, herds: Ints) -> Floats:
        return np.where(scaled[herds], relative[herds] * top[:, None], given[herds])

    def surplus(top: Floats, herds: Ints) -> Floats:
        tried = offtake(top, herds)[:, : len(FEMALE_COHORTS)]
        cycle = daily_cycle(females.take(herds)._replace(offtake_rate=tried))
        return stable_state(cycle).growth - target

    every = np.arange(len(given))
    limit = np.maximum(largest, HIGHEST_SCALED_OFFTAKE)
    now = surplus(largest, every)
    far = np.where(now > 0, limit, 0)
    at_far = surplus(far, every)
    reached = np.abs(now) <= _TOLERANCE
    top, left = np.where(reached, largest, far), np.where(reached, now, at_far)
    between = np.flatnonzero(~reached & (now * at_far < 0))
    status = np.where(np.abs(left) <= _TOLERANCE, _OK, np.where(left < 0, _LOW, _HIGH))
    if len(between):
        ends = np.minimum(largest, far)[between], np.maximum(largest, far)[between]
        root = find_root(surplus, ends, args=(between,), tolerances={"fatol": _TOLERANCE})
        top[between], left[between], status[between] = root.x, root.f_x, _OK
    with np.errstate(over="ignore"):
        factor = np.where(status == _LOW, 0, ratio(top, largest, otherwise=1))
    adjusted = np.where(reached[:, None], given, offtake(top, every))
    return SustainedOfftake(factor, adjusted, compound(target + left, DAYS_A_YEAR), status)
