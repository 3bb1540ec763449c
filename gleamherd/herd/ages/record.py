"""What herds carry from one year to the next: when each of their animals entered its cohort.

The founders are those that a projection starts with. Of the others, a day's entries are a class.
"""

import math
from typing import NamedTuple

import numpy as np

from gleamherd.herd.ages.daily import Daily
from gleamherd.herd.ages.decay import share_aged
from gleamherd.herd.ages.steady_state import Root
from gleamherd.herd.rates import DAYS_A_YEAR
from gleamherd.runtime.arrays import Fields, Floats, Ints, dense, structure
from gleamherd.runtime.jit import inlined
from gleamherd.runtime.prefetch import CACHE_LINE, prefetch
from gleamherd.tables.codes import ALL_COHORTS

#: A year's calendar of leaving has a place for each day, and one before and one after them.
AT_ONCE, LATER = 0, DAYS_A_YEAR + 1
# An open class cannot have even ages. This gives it a mean age of at most 27 years.
_LEAST_OPEN_DECAY = 1e-4
_COHORTS = len(ALL_COHORTS)
_PAST = structure(
    founders=float,  # Those still there. Their numbers fall as exp(-decay * age), up to `oldest`.
    decay=float,
    oldest=float,
    first=int,  # The oldest class still there, and the part of its day that it spans.
    part=float,
    shortest=float,  # The stays that the record has room for.
    longest=float,
    endless=bool,  # No stay ends within the projection, so the classes need not be kept apart.
    lasting=float,  # In whole animals, those who have entered an endless cohort.
    ring=int,  # Its place in `Record.rings`.
    ring_years=int,
)


class Record(NamedTuple):
    """Of each herd and cohort.

    Attributes:
        year: How many have passed.
        rings: The classes of as many years as an animal can stay. See `classes_of`.
        years: For each year, the heads of its classes at its end, and their survival since.
        growth: By herd: the steady state's daily rate.
    """

    year: int
    heads: Floats
    cohorts: Fields
    rings: Fields
    years: Fields
    growth: Floats

    @classmethod
    def of(cls, heads: Floats, daily: Daily, root: Root, durations: Floats) -> "Record":
        """Founders with the steady state's ages, or else even ones. `durations` are by year."""
        past, days = np.zeros(heads.shape, _PAST), len(durations) * DAYS_A_YEAR
        hazard = np.maximum(daily.death + daily.offtake, _LEAST_OPEN_DECAY)
        even = np.where(daily.duration < np.inf, 0, hazard)
        past["founders"], past["oldest"], past["part"] = heads, daily.duration, 1
        past["decay"] = np.where(root.share > 0, root.decay, even)
        past["shortest"], past["longest"] = durations.min(axis=0), durations.max(axis=0)
        past["endless"] = past["shortest"] > days
        kept = np.where(past["endless"], 0, np.fmin(past["longest"], days - 1).clip(0))
        past["ring_years"] = size = (kept // DAYS_A_YEAR + 1).astype(np.int64)
        past["ring"] = size.cumsum().reshape(size.shape) - size
        rings = np.empty(size.sum(), structure(classes=(float, DAYS_A_YEAR)))
        years = np.zeros((*heads.shape, len(durations)), structure(heads=float, survival=float))
        return cls(0, dense(heads), past, rings, years, root.rate)

    def check_stays(self, durations: Floats) -> None:
        """Refuse durations for which the right classes may not have been kept."""
        if ((durations < self.cohorts["shortest"]) | (durations > self.cohorts["longest"])).any():
            raise ValueError("A cohort's duration must stay within those that were planned.")


@inlined
def classes_of(rings: Fields, past: Fields, year: int) -> Fields:
    """Of those who entered a cohort on each day of a year, the heads that are still there."""
    return rings[past.ring + year % past.ring_years].classes


@inlined
def places_ahead(record: Record, herd: int, places: Ints) -> None:
    """By cohort, where the classes lie that this year will write, and those that follow them."""
    for i, past in enumerate(record.cohorts[min(herd, len(record.cohorts) - 1)]):
        for later in range(2):
            ring = past.ring + (record.year + later) % past.ring_years
            places[i, later] = record.rings.ctypes.data + ring * record.rings.itemsize


@inlined
def fetch_ahead(places: Ints, day: int) -> None:
    """Load a day's share of `places_ahead`. To wait for them later would take a third longer."""
    cohort, offset = day % _COHORTS, day // _COHORTS * CACHE_LINE
    prefetch(places[cohort, 0] + offset)
    prefetch(places[cohort, 1] + offset)


@inlined
def keep_from(past: Fields, last: int, fraction: float) -> None:
    """The classes before `last` leave this year. Of that one, a `fraction` of its day stays."""
    if last >= past.first:
        past.part = min(fraction, past.part) if last == past.first else fraction
        past.first = last


@inlined
def fill_calendar(shares: Floats, limit: float, decay: float, oldest: float) -> None:
    """The share of the founders still there who leave at once, on each day of a year, and later.

    Ages are those at the projection's start. At this year's start, the stay ends at `limit`.
    """
    shares[:] = 0.0
    shares[AT_ONCE] = share_aged(limit, math.inf, decay, oldest)
    shares[LATER] = share_aged(0.0, limit - DAYS_A_YEAR, decay, oldest)
    # From `first` until `stop`, a whole day's band of ages leaves each day.
    first = math.ceil(min(max(limit - oldest, 0.0), DAYS_A_YEAR))
    stop = math.floor(min(max(limit, 0.0), DAYS_A_YEAR))
    for day in first - 1, stop:
        if 0 <= day < DAYS_A_YEAR:
            shares[1 + day] = share_aged(limit - day - 1, limit - day, decay, oldest)
    # From the largest band down, so that one which underflows does not take the others with it.
    day, onward = (stop - 1, -1) if decay > 0 else (first, 1)
    band, ratio = share_aged(limit - day - 1, limit - day, decay, oldest), math.exp(-abs(decay))
    for i in range(stop - first):
        shares[1 + day + onward * i] = band
        band *= ratio
