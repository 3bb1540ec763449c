"""How a steady state answers to each input column, in either model.

Both are chains: each cohort turns a daily flow of entries into a stock, and into a flow for the
next. One pass back along the chain gives what an entry is worth to any sum of stocks and flows, and
so that sum's slope by every rate at once.
"""

from typing import NamedTuple

import numpy as np

from gleamherd.herd.rates import (
    ADULTS,
    DAYS_A_YEAR,
    FA,
    FATTENED_SHARES,
    FATTENING,
    JUVENILES,
    HerdRates,
    rate_period,
)
from gleamherd.lifecycle.hazards import exposure, exposure_decline
from gleamherd.runtime.arrays import Floats

#: The slope by each column of the two tables, in that column's shape.
Slopes = dict[str, Floats]
_SUBADULTS = [place + 1 for place in JUVENILES]


class Hazards(NamedTuple):
    """Each cohort's death and offtake hazards, per day."""

    death: Floats
    offtake: Floats


class Passage(NamedTuple):
    """What each cohort makes of its entries, in a herd that grows at the daily rate r.

    A slope has a first axis of three: by the total hazard, by the duration, and by r.

    Attributes:
        heads, log_heads_slopes: Its stock, as a share of the herd.
        leaving, log_leaving_slopes: Those who end their stay in a day, likewise.
        stay, through: Its stock and those who leave, for one entry a day.
        exposed, exposed_slope: The part of a day in which offtake can take a head; by the hazard.
    """

    heads: Floats
    log_heads_slopes: Floats
    leaving: Floats
    log_leaving_slopes: Floats
    stay: Floats
    through: Floats
    exposed: Floats
    exposed_slope: Floats


class DailySlopes(NamedTuple):
    """A sum's slopes by the daily rates, with the growth rate held; and by that rate.

    `entry` is what one more entry a day into each cohort adds, for each adult female.
    """

    hazard: Floats
    offtake_hazard: Floats
    duration: Floats
    entry: Floats
    fattened: Floats
    growth: Floats


def sum_slopes(passage: Passage, rates: HerdRates, per_head: Floats, sold: float) -> DailySlopes:
    """Of the sum of `per_head` for each head, and `sold` for each who leaves the herd in a day."""
    width = passage.heads.shape[1]
    onward, worth = np.full(passage.heads.shape, sold), np.zeros(passage.heads.shape)

    def enter(cohorts: list[int]) -> Floats:
        own = weighted(per_head[:, cohorts], passage.stay[:, cohorts])
        worth[:, cohorts] = own + weighted(onward[:, cohorts], passage.through[:, cohorts])
        return worth[:, cohorts]

    onward[:, _SUBADULTS] = enter(ADULTS)
    reared = enter(_SUBADULTS)
    fattened = enter(FATTENING) if width > FATTENING[0] else np.full(reared.shape, sold)
    share = np.column_stack([getattr(rates, name) for name in FATTENED_SHARES])
    onward[:, JUVENILES] = weighted(1 - share, reared) + weighted(share, fattened)
    enter(JUVENILES)
    hazard, duration, growth = weighted(per_head * passage.heads, passage.log_heads_slopes) + (
        weighted(weighted(passage.leaving, onward), passage.log_leaving_slopes)
    )
    return DailySlopes(
        hazard,
        np.zeros_like(hazard),
        duration,
        worth * passage.heads[:, FA, None],
        passage.leaving[:, JUVENILES] * (fattened - reared),
        growth.sum(axis=1),
    )


def offtake_and_slopes(
    passage: Passage, rates: HerdRates, hazards: Hazards, span: Floats, growth_slopes: Slopes
) -> tuple[Floats, Slopes]:
    """The year's offtake for each head at its start, and its slopes.

    `span` is the year's animal-days for each such head, and the slope of their logarithm by r.
    """
    taken = hazards.offtake * passage.exposed
    sold = passage.leaving[:, ADULTS].sum(axis=1)
    if passage.heads.shape[1] > FATTENING[0]:
        sold += passage.leaving[:, FATTENING].sum(axis=1)
    daily = (taken * passage.heads).sum(axis=1) + sold
    # The herd's size is given, so one more head anywhere is one less of the average kind.
    held = sum_slopes(passage, rates, taken - daily[:, None], sold=1.0)
    held = held._replace(
        hazard=held.hazard + hazards.offtake * passage.exposed_slope * passage.heads,
        offtake_hazard=passage.exposed * passage.heads,
    )
    by_growth = (held.growth + daily * span[1]) / DAYS_A_YEAR
    own = by_input(held, rates, hazards)
    slopes = {
        name: (span[0] * (own[name].T + by_growth * slope.T)).T
        for name, slope in growth_slopes.items()
    }
    return span[0] * daily, slopes


def by_input(daily: DailySlopes, rates: HerdRates, hazards: Hazards) -> Slopes:
    """The same slopes by the columns of the two tables."""
    daughters, sons = daily.entry[:, JUVENILES].T / DAYS_A_YEAR
    female = rates.birth_fraction_female
    by_birth = weighted(female, daughters) + weighted(1 - female, sons)
    return by_cohort_rates(daily.hazard, daily.offtake_hazard, daily.duration, rates, hazards) | {
        "parturition_rate": by_birth * rates.litter_size,
        "litter_size": by_birth * rates.parturition_rate,
        "birth_fraction_female": (daughters - sons) * rates.parturition_rate * rates.litter_size,
        "purchase_rate": daily.entry / DAYS_A_YEAR,
        **dict(zip(FATTENED_SHARES, daily.fattened.T, strict=True)),
    }


def by_cohort_rates(
    by_hazard: Floats,
    by_offtake_hazard: Floats | float,
    by_duration: Floats,
    rates: HerdRates,
    hazards: Hazards,
) -> Slopes:
    """From slopes by the total hazard, by the offtake hazard within it, and by the duration."""
    duration, hazard = rates.cohort_duration_days, hazards.death + hazards.offtake
    # The period's total hazard H solves exp(-H) + a * exposure(H) = 1 - offtake_rate.
    period = rate_period(duration)
    total, exposed = hazard * period, exposure(hazard * period)
    slope = np.exp(-total) + hazards.death * period * exposed * exposure_decline(total)
    by_offtake = (by_hazard + by_offtake_hazard) / (period * slope)
    # At exactly a year the slopes on either side differ, and this takes their mean.
    spreads_rates = (1 + np.sign(DAYS_A_YEAR - duration)) / 2
    by_period = -(by_hazard * hazard + by_offtake_hazard * hazards.offtake) / period
    return {
        "cohort_duration_days": by_duration + spreads_rates * by_period,
        "offtake_rate": by_offtake,
        "death_rate": (by_offtake * exposed - by_offtake_hazard / period) / (1 - rates.death_rate),
    }


def weighted(weight: Floats, value: Floats) -> Floats:
    """The product, in which a weight of 0 counts for nothing even where the value is infinite."""
    return np.where(weight == 0, 0, weight * value)
