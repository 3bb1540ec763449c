"""The rates of a day, and a year's flows from its animal-days."""

from typing import NamedTuple

import numpy as np

from gleamherd.herd.model import Year
from gleamherd.herd.rates import (
    DAYS_A_YEAR,
    FA,
    FATTENING,
    JUVENILES,
    HerdRates,
    as_juveniles,
    daily_hazards,
    fecundity_of,
)
from gleamherd.runtime.arrays import Floats, dense


class Daily(NamedTuple):
    """By cohort: the duration, two hazards, and heads bought for each adult female.

    By sex: births for each adult female, and the share of the weaned that are fattened.
    """

    duration: Floats
    death: Floats
    offtake: Floats
    purchase: Floats
    births: Floats
    fattened: Floats

    @classmethod
    def of(cls, rates: HerdRates) -> "Daily":
        """Each herd's."""
        duration = dense(rates.cohort_duration_days)
        death, offtake = daily_hazards(duration, rates.offtake_rate, rates.death_rate)
        return cls(
            duration,
            dense(death),
            dense(offtake),
            dense(rates.purchase_rate / DAYS_A_YEAR),
            fecundity_of(rates),
            np.column_stack([rates.prop_nondemo_fem_juv, rates.prop_nondemo_mal_juv]),
        )


def year_of(rates: HerdRates, daily: Daily, end: Floats, days: Floats, sold: Floats) -> Year:
    """The year with these animal-days, in which `sold` left the herd at the end of their stay."""
    adult_females, by_rate = days[:, FA, None], daily.offtake * days
    return Year(
        rates,
        end,
        days,
        as_juveniles(daily.births * adult_females, days.shape[1]),
        daily.death * days,
        sold_at_weaning(by_rate + sold, daily.duration),
        by_rate,
        daily.purchase * adult_females,
    )


def sold_at_weaning(offtake: Floats, duration: Floats) -> Floats:
    """Move the offtake of a fattening cohort that lasts 0 days to the juveniles, in place."""
    for young, fattening in zip(JUVENILES, FATTENING, strict=True):
        absent = duration[:, fattening] == 0
        offtake[:, young] += np.where(absent, offtake[:, fattening], 0)
        offtake[absent, fattening] = 0
    return offtake
