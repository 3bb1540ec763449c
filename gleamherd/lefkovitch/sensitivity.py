"""How a herd's growth answers to each input column, by the chain rule through the hazards."""

import numpy as np

from gleamherd.herd.daily import DAYS_A_YEAR, HerdRates, daily_cycle, daily_hazards, days_in_cohort
from gleamherd.lifecycle.eigen import stable_state
from gleamherd.lifecycle.hazards import exposure, exposure_decline
from gleamherd.lifecycle.loops import measure_loops
from gleamherd.runtime.arrays import Floats

# With no daughters, the derivatives are the limits of those with almost none.
_LEAST_FEMALE_FRACTION = 1e-50
# The loop's factors: newborn survival, and the moves out of the first two cohorts.
_MOVES_IN_LOOP = np.array([1.0, 1, 0])
_NEWBORN_IN_LOOP = np.array([1.0, 0, 0])


def daily_sensitivities(females: HerdRates) -> dict[str, Floats]:
    """The derivative of the daily λ by each rate: ``(herds, 3)`` or ``(herds,)``."""
    fraction = np.maximum(females.birth_fraction_female, _LEAST_FEMALE_FRACTION)
    cycle = daily_cycle(females._replace(birth_fraction_female=fraction))
    loops = measure_loops(cycle, stable_state(cycle))
    by_loop = loops.loop_sensitivity[:, None]

    duration = females.cohort_duration_days
    death, offtake = daily_hazards(duration, females.offtake_rate, females.death_rate)
    hazard, days = death + offtake, days_in_cohort(duration)
    # stay = 1 - leave, and move = leave * exp(-hazard * days).
    by_log_leave = by_loop * _MOVES_IN_LOOP - loops.stay_sensitivity * cycle.leave
    by_hazard = by_log_leave * _log_leave_by_hazard(hazard, days)
    by_hazard -= by_loop * (_MOVES_IN_LOOP * days + _NEWBORN_IN_LOOP)
    with np.errstate(over="ignore"):
        by_days = -by_log_leave / (days * exposure(-hazard * days))
    by_days -= by_loop * _MOVES_IN_LOOP * hazard

    # The period's total hazard H solves exp(-H) + a * exposure(H) = 1 - offtake_rate.
    period = np.minimum(duration, DAYS_A_YEAR)
    total, exposed = hazard * period, exposure(hazard * period)
    slope = np.exp(-total) + death * period * exposed * exposure_decline(total)
    by_offtake = by_hazard / (period * slope)
    # At exactly a year the slopes on either side differ, and this takes their mean.
    spreads_rates = (1 + np.sign(DAYS_A_YEAR - duration)) / 2
    return {
        "cohort_duration_days": by_days - spreads_rates * by_hazard * hazard / period,
        "offtake_rate": by_offtake,
        "death_rate": by_offtake * exposed / (1 - females.death_rate),
        "parturition_rate": loops.loop_sensitivity / females.parturition_rate,
        "litter_size": loops.loop_sensitivity / females.litter_size,
        "birth_fraction_female": loops.loop_sensitivity / fraction,
    }


def _log_leave_by_hazard(hazard: Floats, days: Floats) -> Floats:
    """The derivative of ``ln((1 - exp(-h)) / (1 - exp(-h * days)))``, in the form that is exact."""
    mild = days * exposure_decline(hazard * days) - exposure_decline(hazard)
    harsh = np.maximum(hazard, 1)
    with np.errstate(over="ignore"):
        return np.where(hazard < 1, mild, 1 / np.expm1(harsh) - days / np.expm1(harsh * days))
