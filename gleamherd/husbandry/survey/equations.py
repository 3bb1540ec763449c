"""From a year's counts to the rates of the two tables, for arrays of herds."""

from typing import NamedTuple

import numpy as np

from gleamherd.herd.ages.daily import Daily
from gleamherd.herd.ages.steady_state import solve
from gleamherd.herd.rates import DAYS_A_YEAR, FA, FATTENING, FJ, HerdRates, rate_period
from gleamherd.lifecycle.hazards import competing_risks
from gleamherd.runtime.arrays import Bools, Floats, ratio, row_sums
from gleamherd.tables.codes import COHORTS

STATUSES = ("ok", "far_from_steady", "growths_differ", "no_steady_state")
#: A count is far from its steady share if either is over so many times the other.
FAR = 1.25
# And if they differ by over so many standard errors of a count: a small herd is never steady.
_BY_CHANCE = 2
#: The counted growth and that of the long run differ if they are further apart than this.
GROWTH_GAP = 0.05


class Counted(NamedTuple):
    """The survey's columns as ``(herds, 6)``, with 0 for an empty cell."""

    cohort_duration_days: Floats
    heads: Floats
    births_heads: Floats
    deaths_heads: Floats
    offtake_heads: Floats
    purchased_heads: Floats


def rates_of_counts(counted: Counted, litter_size: Floats) -> HerdRates:
    """The rates by which `ages` has the counted events, for each head of each class."""
    years = rate_period(counted.cohort_duration_days) / DAYS_A_YEAR
    death, offtake = (
        years * ratio(events, counted.heads, otherwise=0)
        for events in (counted.deaths_heads, counted.offtake_heads)
    )
    births, females = row_sums(counted.births_heads), counted.heads[:, FA]
    return HerdRates(
        cohort_duration_days=_unfattened(counted.cohort_duration_days),
        offtake_rate=_unfattened(competing_risks(death, offtake).offtake),
        death_rate=_unfattened(-np.expm1(-death)),
        parturition_rate=births / females / litter_size,
        litter_size=litter_size,
        birth_fraction_female=counted.births_heads[:, FJ] / births,
        herd_size_total=row_sums(counted.heads),
        purchase_rate=_unfattened(counted.purchased_heads / females[:, None]),
        prop_nondemo_fem_juv=np.zeros(len(births)),
        prop_nondemo_mal_juv=np.zeros(len(births)),
    )


def counted_growth(counted: Counted) -> Floats:
    """That of the survey's year. The heads are its mean, so the net gain for each is a hazard."""
    gain = counted.births_heads + counted.purchased_heads
    gain = gain - counted.deaths_heads - counted.offtake_heads
    with np.errstate(over="ignore"):
        return np.expm1(row_sums(gain) / row_sums(counted.heads))


def steady_state(rates: HerdRates) -> tuple[Floats, Floats]:
    """The yearly growth if the rates last, and the six classes' heads then; NaN for no heads."""
    root = solve(Daily.of(rates))
    with np.errstate(over="ignore"):
        growth = np.expm1(DAYS_A_YEAR * root.rate)
    return growth, rates.herd_size_total[:, None] * root.share[:, : len(COHORTS)]


def are_far(heads: Floats, steady: Floats) -> Bools:
    """Whether each count is far from the heads of the steady state."""
    more, fewer = np.maximum(heads, steady), np.minimum(heads, steady)
    return (more > FAR * fewer) & (more - fewer > _BY_CHANCE * np.sqrt(more))


def _unfattened(six_cohorts: Floats) -> Floats:
    return np.pad(six_cohorts, ((0, 0), (0, len(FATTENING))))
