"""How the steady state answers to each input column, by the chain rule through the hazards."""

import numpy as np

from gleamherd.herd.boxes.daily import daily_cycle, days_in_cohort
from gleamherd.herd.rates import DAYS_A_YEAR, JUVENILES, HerdRates
from gleamherd.herd.slopes import Hazards, Passage, Slopes, by_cohort_rates
from gleamherd.lifecycle.cycle import LifeCycle
from gleamherd.lifecycle.eigen import StableState, stable_state
from gleamherd.lifecycle.hazards import exposure, exposure_decline
from gleamherd.lifecycle.loops import Loops, measure_loops
from gleamherd.runtime.arrays import Floats

# With no daughters, the derivatives are the limits of those with almost none.
_LEAST_FEMALE_FRACTION = 1e-50
# The loop's factors: newborn survival, and the moves out of the first two cohorts.
_MOVES_IN_LOOP = np.array([1.0, 1, 0])
_NEWBORN_IN_LOOP = np.array([1.0, 0, 0])


def leave_slopes(cycle: LifeCycle, duration: Floats, hazard: Floats) -> Floats:
    """The slopes of `LifeCycle.leave` by the total hazard and by the duration, on a first axis."""
    days = days_in_cohort(duration)
    by_hazard = cycle.leave * _log_leave_by_hazard(hazard, days)
    by_days = -cycle.leave / (days * exposure(-hazard * days))
    closed = duration < np.inf
    return np.stack([np.where(closed, by_hazard, cycle.survival), np.where(closed, by_days, 0)])


def growth_slopes(
    rates: HerdRates,
    hazards: Hazards,
    cycle: LifeCycle,
    state: StableState,
    loops: Loops,
    by_leave: Floats,
) -> Slopes:
    """Of the logarithm of the yearly multiplication rate. `by_leave` is from `leave_slopes`."""
    females, of_females = rates.females(), Hazards(*(each[:, :3] for each in hazards))
    fraction = np.maximum(females.birth_fraction_female, _LEAST_FEMALE_FRACTION)
    if (fraction > females.birth_fraction_female).any():
        breeding = daily_cycle(females._replace(birth_fraction_female=fraction), of_females)
        loops = measure_loops(breeding, stable_state(breeding))
    scale = DAYS_A_YEAR / (1 + state.growth)
    by_births = scale * loops.loop_sensitivity
    by_loop, by_stay = by_births[:, None], scale[:, None] * loops.stay_sensitivity

    # stay = 1 - leave, and move = leave * exp(-hazard * days).
    moves = _MOVES_IN_LOOP > 0
    days = np.where(moves, days_in_cohort(females.cohort_duration_days), 0)
    slopes = (np.where(moves, by_loop / cycle.leave[:, :3], 0) - by_stay) * by_leave[:, :, :3]
    by_hazard = slopes[0] - by_loop * (days + _NEWBORN_IN_LOOP)
    by_days = slopes[1] - by_loop * _MOVES_IN_LOOP * (of_females.death + of_females.offtake)
    by_cohort = by_cohort_rates(by_hazard, 0.0, by_days, females, of_females)
    return {name: np.pad(each, ((0, 0), (0, 3))) for name, each in by_cohort.items()} | {
        "parturition_rate": by_births / females.parturition_rate,
        "litter_size": by_births / females.litter_size,
        "birth_fraction_female": by_births / fraction,
    }


def passage(
    duration: Floats,
    hazard: Floats,
    cycle: LifeCycle,
    state: StableState,
    shares: tuple[Floats, Floats],
    by_leave: Floats,
) -> Passage:
    """A juvenile's entry is its birth. `shares` are without and with the day's newborns."""
    margin, daily = np.exp(state.log_margin), (1 + state.growth)[:, None]
    newborn, reaching = np.zeros(6), np.ones_like(margin)
    newborn[JUVENILES], reaching[:, JUVENILES] = 1, cycle.newborn_survival
    # The cohort itself holds reaching / margin for each entry, and margin = growth + leave.
    held = reaching / margin
    by_growth = np.broadcast_to(daily, margin.shape)
    log_held = -np.stack([by_leave[0] + newborn * margin, by_leave[1], by_growth]) / margin
    log_move = np.zeros_like(log_held)
    log_move[:2] = by_leave / cycle.leave - np.stack([days_in_cohort(duration), hazard])
    exposed = exposure(hazard)
    return Passage(
        heads=shares[1],
        log_heads_slopes=log_held * (held / (held + newborn)),
        leaving=shares[0] * cycle.move,
        log_leaving_slopes=log_held + log_move,
        stay=held + newborn,
        through=held * cycle.move,
        exposed=exposed,
        exposed_slope=-exposed * exposure_decline(hazard),
    )


def _log_leave_by_hazard(hazard: Floats, days: Floats) -> Floats:
    """The derivative of ``ln((1 - exp(-h)) / (1 - exp(-h * days)))``, in the form that is exact."""
    mild = days * exposure_decline(hazard * days) - exposure_decline(hazard)
    harsh = np.maximum(hazard, 1)
    return np.where(hazard < 1, mild, 1 / np.expm1(harsh) - days / np.expm1(harsh * days))
