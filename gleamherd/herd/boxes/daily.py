"""From the rates of the two tables to the life cycle of one day."""

import numpy as np

from gleamherd.herd.rates import JUVENILES, HerdRates, daily_hazards, fecundity_of
from gleamherd.lifecycle.cycle import LifeCycle
from gleamherd.lifecycle.hazards import (
    Fates,
    competing_risks,
    stage_exit_probability,
)
from gleamherd.runtime.arrays import Floats
from gleamherd.tables.codes import FEMALE_COHORTS

# A juvenile's first day is spent as a newborn, outside its cohort.
_DAYS_AS_NEWBORN: Floats = np.array([1.0, 0, 0, 1, 0, 0])
# Where survival underflows, females are still born: the herd is not one without daughters.
_LEAST_SURVIVAL = 1e-250


def days_in_cohort(duration: Floats) -> Floats:
    """Days that an animal spends in each cohort of the state."""
    return duration - _DAYS_AS_NEWBORN[: duration.shape[-1]]


def daily_transitions(duration: Floats, death: Floats, offtake: Floats) -> tuple[Fates, Floats]:
    """Each cohort's fates in a day, and the share of its survivors that move on."""
    closed = duration < np.inf
    growth = stage_exit_probability(death + offtake, np.where(closed, days_in_cohort(duration), 1))
    growth *= closed
    return competing_risks(death, offtake), growth


def assemble_cycle(fecundity: Floats, fates: Fates, growth: Floats) -> LifeCycle:
    """The life cycle in which only adult females breed, and newborns fare as juveniles do."""
    by_class = np.zeros((*fecundity.shape, len(FEMALE_COHORTS)))
    juveniles = JUVENILES[: fecundity.shape[1]]
    by_class[:, :, -1] = fecundity
    return LifeCycle(
        death=fates.death,
        offtake=fates.offtake,
        survival=fates.survival,
        growth=growth,
        fecundity=by_class,
        newborn_death=fates.death[:, juveniles],
        newborn_offtake=fates.offtake[:, juveniles],
        newborn_survival=np.maximum(fates.survival[:, juveniles], _LEAST_SURVIVAL),
    )


def daily_cycle(rates: HerdRates, hazards: tuple[Floats, Floats] | None = None) -> LifeCycle:
    """The life cycle of each herd, from its `daily_hazards` if they are at hand."""
    duration = rates.cohort_duration_days
    hazards = hazards or daily_hazards(duration, rates.offtake_rate, rates.death_rate)
    sexes = duration.shape[1] // len(FEMALE_COHORTS)
    return assemble_cycle(fecundity_of(rates)[:, :sexes], *daily_transitions(duration, *hazards))
