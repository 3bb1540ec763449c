"""The female offtake, or the share of females to keep, that gives a herd a target growth."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize.elementwise import find_root

from gleamherd.herd.model import Model
from gleamherd.herd.rates import DAYS_A_YEAR, HerdRates
from gleamherd.lefkovitch.factors import HIGHEST_SCALED_OFFTAKE, OFFTAKE_STATUSES, scale_offtake
from gleamherd.lifecycle.eigen import compound
from gleamherd.runtime.arrays import Floats, Ints, ratio
from gleamherd.tables.codes import FEMALE_COHORTS

# In daily growth, of which a year has 365 times as much.
_TOLERANCE = 1e-15
# A root that misses by more than this lies between two floats, where growth jumps.
_JUMP = 1e-9
CURVE_POINTS = 9
_OK, _LOW, _HIGH = range(len(OFFTAKE_STATUSES))


class SustainedOfftake(NamedTuple):
    """The factor, the cohorts' rates and the yearly growth that it gives; the status's index."""

    factor: Floats
    offtake_rate: Floats
    growth_rate: Floats
    status: Ints


class Lever(NamedTuple):
    """A setting that slows growth, the yearly growth that it gives, and the status's index."""

    setting: Floats
    growth_rate: Floats
    status: Ints


def offtake_curve(
    model: type[Model], rates: HerdRates, found: Floats, cohorts: Sequence[str]
) -> tuple[Floats, Floats]:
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
        growth.append(model.daily_growth(females._replace(offtake_rate=offtake)))
    return factors, compound(np.column_stack(growth), DAYS_A_YEAR)


def sustained_offtake(
    model: type[Model],
    rates: HerdRates,
    target_growth: float,
    cohorts: Sequence[str] = FEMALE_COHORTS,
) -> SustainedOfftake:
    """Scale the positive offtake rates of `cohorts` to the target, or as near to it as they go."""
    given, females = rates.offtake_rate, rates.females()
    scaled = (given > 0) & np.isin(model.cohorts, cohorts)
    largest = np.where(scaled, given, 0).max(axis=1)
    relative = ratio(np.where(scaled, given, 0), largest[:, None], otherwise=0)

    # The unknown is the largest scaled rate, whose range is the same for every herd.
    def offtake(top: Floats, herds: Ints) -> Floats:
        return np.where(scaled[herds], relative[herds] * top[:, None], given[herds])

    def growth(top: Floats, herds: Ints) -> Floats:
        tried = offtake(top, herds)[:, : len(FEMALE_COHORTS)]
        return model.daily_growth(females.take(herds)._replace(offtake_rate=tried))

    limit = np.maximum(largest, HIGHEST_SCALED_OFFTAKE)
    top, growth_rate, status = _solve(growth, largest, limit, target_growth)
    with np.errstate(over="ignore"):
        factor = np.where(status == _LOW, 0, ratio(top, largest, otherwise=1))
    adjusted = np.where((top == largest)[:, None], given, offtake(top, np.arange(len(given))))
    return SustainedOfftake(factor, adjusted, growth_rate, status)


def females_not_kept(model: type[Model], rates: HerdRates, target_growth: float) -> Lever:
    """The `prop_nondemo_fem_juv` that gives the target, or comes nearest to it."""
    females, given = rates.females(), rates.prop_nondemo_fem_juv

    def growth(share: Floats, herds: Ints) -> Floats:
        return model.daily_growth(females.take(herds)._replace(prop_nondemo_fem_juv=share))

    found = _solve(growth, given, np.ones_like(given), target_growth)
    missed = np.abs(found.growth_rate - target_growth) > _JUMP * DAYS_A_YEAR * (1 + target_growth)
    return found._replace(status=np.where(missed & (found.status == _OK), _HIGH, found.status))


def keeping_curve(model: type[Model], rates: HerdRates) -> tuple[Floats, Floats]:
    """Shares of the females kept from 0 to 1, and their growth: ``(herds, points)``."""
    females = rates.females()
    kept = np.tile(np.linspace(0, 1, CURVE_POINTS), (len(rates.litter_size), 1))
    growth = [model.daily_growth(females._replace(prop_nondemo_fem_juv=1 - k)) for k in kept.T]
    return kept, compound(np.column_stack(growth), DAYS_A_YEAR)


def _solve(
    daily_growth: Callable[[Floats, Ints], Floats], given: Floats, limit: Floats, yearly: float
) -> Lever:
    """The setting from 0 to `limit` at which each herd has the growth `yearly`."""
    target = compound(np.array(yearly, np.float64), 1 / DAYS_A_YEAR)

    def surplus(setting: Floats, herds: Ints) -> Floats:
        return daily_growth(setting, herds) - target

    every = np.arange(len(given))
    now = surplus(given, every)
    far = np.where(now > 0, limit, 0)
    at_far = surplus(far, every)
    reached = np.abs(now) <= _TOLERANCE
    setting, left = np.where(reached, given, far), np.where(reached, now, at_far)
    between = np.flatnonzero(~reached & (now * at_far < 0))
    status = np.where(np.abs(left) <= _TOLERANCE, _OK, np.where(left < 0, _LOW, _HIGH))
    if len(between):
        ends = np.minimum(given, far)[between], np.maximum(given, far)[between]
        root = find_root(surplus, ends, args=(between,), tolerances={"fatol": _TOLERANCE})
        setting[between], left[between], status[between] = root.x, root.f_x, _OK
    return Lever(setting, compound(target + left, DAYS_A_YEAR), status)
