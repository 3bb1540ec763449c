"""The rates of the two tables as arrays, and what they come to in a day."""

from typing import NamedTuple

import numpy as np

from gleamherd.lifecycle.hazards import death_hazard, offtake_hazard
from gleamherd.runtime.arrays import Floats, Ints
from gleamherd.tables.codes import COHORTS, FEMALE_COHORTS
from gleamherd.tables.herds import Herds

DAYS_A_YEAR = 365
#: Places on the last axis of an array by cohort.
FJ, FS, FA, MJ, MS, MA, FN, MN = range(8)
JUVENILES, ADULTS, FATTENING = [FJ, MJ], [FA, MA], [FN, MN]
FEMALES = FJ, FS, FA, FN
#: The rates that every method reads.
COHORT_RATES = "cohort_duration_days", "offtake_rate", "death_rate"
BIRTH_RATES = "parturition_rate", "litter_size", "birth_fraction_female"
FATTENED_SHARES = "prop_nondemo_fem_juv", "prop_nondemo_mal_juv"


class HerdRates(NamedTuple):
    """The model's columns: ``(herds, cohorts)`` in the order of `ALL_COHORTS`, or ``(herds,)``.

    A fattening cohort that a herd does not have lasts 0 days.
    """

    cohort_duration_days: Floats
    offtake_rate: Floats
    death_rate: Floats
    parturition_rate: Floats
    litter_size: Floats
    birth_fraction_female: Floats
    herd_size_total: Floats
    purchase_rate: Floats
    prop_nondemo_fem_juv: Floats
    prop_nondemo_mal_juv: Floats

    def take(self, herds: slice | Ints) -> "HerdRates":
        """The rates of some of the herds."""
        return HerdRates(*(column[herds] for column in self))

    def females(self) -> "HerdRates":
        """The same with only FJ, FS and FA. The other cohorts do not bear on growth."""
        return HerdRates(*(c[:, : len(FEMALE_COHORTS)] if c.ndim == 2 else c for c in self))


def rates_of(herds: Herds, width: int = len(COHORTS)) -> HerdRates:
    """The model's columns as arrays of `width` cohorts. With six, nothing is bought or fattened."""
    columns = {name: herds.cohort_array(name, width, empty=0) for name in COHORT_RATES}
    columns |= {name: herds.herd_array(name) for name in (*BIRTH_RATES, "herd_size_total")}
    wide = width > len(COHORTS)
    columns["purchase_rate"] = np.zeros((len(herds), width))
    if wide and "purchase_rate" in herds.cohorts:
        columns["purchase_rate"] = herds.cohort_array("purchase_rate", width, empty=0)
    for name in FATTENED_SHARES:
        given = wide and name in herds.herds
        columns[name] = np.nan_to_num(herds.herd_array(name)) if given else np.zeros(len(herds))
    return HerdRates(**columns)


def daily_fecundity(parturition_rate: Floats, litter_size: Floats, female: Floats) -> Floats:
    """Daughters and sons of an adult female in a day, along a new last axis."""
    young = parturition_rate * litter_size / DAYS_A_YEAR
    return np.stack([young * female, young * (1 - female)], axis=-1)


def fecundity_of(rates: HerdRates) -> Floats:
    """`daily_fecundity` of each herd."""
    return daily_fecundity(rates.parturition_rate, rates.litter_size, rates.birth_fraction_female)


def rate_period(duration: Floats) -> Floats:
    """The days that a cohort's rates cover: a year, or a shorter stay."""
    return np.clip(duration, 1, DAYS_A_YEAR)


def daily_hazards(
    duration: Floats, offtake_rate: Floats, death_rate: Floats
) -> tuple[Floats, Floats]:
    """Death and offtake hazards per day."""
    period, death = rate_period(duration), death_hazard(death_rate)
    return death / period, offtake_hazard(offtake_rate, death) / period


def as_juveniles(by_sex: Floats, width: int = len(COHORTS)) -> Floats:
    """Newborns of each sex in the places of the juveniles, among `width` cohorts."""
    cohorts = np.zeros((len(by_sex), width))
    cohorts[:, JUVENILES] = by_sex
    return cohorts
