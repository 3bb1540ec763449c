"""From the rates of the two tables to the life cycle of one day."""

from typing import NamedTuple

import numpy as np

from gleamherd.lifecycle.cycle import LifeCycle
from gleamherd.lifecycle.hazards import (
    Fates,
    competing_risks,
    death_hazard,
    offtake_hazard,
    stage_exit_probability,
)
from gleamherd.runtime.arrays import Floats, Ints
from gleamherd.tables.codes import FEMALE_COHORTS

DAYS_A_YEAR = 365
JUVENILES = [0, 3]
ADULTS = [2, 5]
# A juvenile's first day is spent as a newborn, outside its cohort.
_DAYS_AS_NEWBORN: Floats = np.array([1.0, 0, 0, 1, 0, 0])
# Where survival underflows, females are still born: the herd is not one without daughters.
_LEAST_SURVIVAL = 1e-250


class HerdRates(NamedTuple):
    """The model's columns: ``(herds, 6)`` in the order FJ FS FA MJ MS MA, or ``(herds,)``."""

    cohort_duration_days: Floats
    offtake_rate: Floats
    death_rate: Floats
    parturition_rate: Floats
    litter_size: Floats
    birth_fraction_female: Floats
    herd_size_total: Floats

    def take(self, herds: slice | Ints) -> "HerdRates":
        """The rates of some of the herds."""
        return HerdRates(*(column[herds] for column in self))

    def females(self) -> "HerdRates":
        """The same without the male cohorts, which do not bear on growth."""
        return HerdRates(*(c[:, : len(FEMALE_COHORTS)] if c.ndim == 2 else c for c in self))


def daily_fecundity(parturition_rate: Floats, litter_size: Floats, female: Floats) -> Floats:
    """Daughters and sons of an adult female in a day, along a new last axis."""
    young = parturition_rate * litter_size / DAYS_A_YEAR
    return np.stack([young * female, young * (1 - female)], axis=-1)


def daily_hazards(
    duration: Floats, offtake_rate: Floats, death_rate: Floats
) -> tuple[Floats, Floats]:
    """Death and offtake hazards per day. The rates cover a year, or a shorter stay."""
    period = np.minimum(duration, DAYS_A_YEAR)
    death = death_hazard(death_rate)
    return death / period, offtake_hazard(offtake_rate, death) / period


def days_in_cohort(duration: Floats) -> Floats:
    """Days that an animal spends in each cohort of the state."""
    return duration - _DAYS_AS_NEWBORN[: duration.shape[-1]]


def daily_transitions(duration: Floats, death: Floats, offtake: Floats) -> tuple[Fates, Floats]:
    """Each cohort's fates in a day, and the share of its survivors that move on."""
    growth = stage_exit_probability(death + offtake, days_in_cohort(duration))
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


def daily_cycle(rates: HerdRates) -> LifeCycle:
    """The life cycle of each herd."""
    duration = rates.cohort_duration_days
    hazards = daily_hazards(duration, rates.offtake_rate, rates.death_rate)
    fecundity = daily_fecundity(
        rates.parturition_rate, rates.litter_size, rates.birth_fraction_female
    )
    sexes = duration.shape[1] // len(FEMALE_COHORTS)
    return assemble_cycle(fecundity[:, :sexes], *daily_transitions(duration, *hazards))
