"""True ages in whole animals, each of which has its own day of leaving.

Animals are counted by the day on which they entered, and move in the middle of a day. A group
that shares its time in a year is thinned by one draw. Only for adult females does it matter when
the lost ones go, since births and purchases follow their number from day to day.

Each draw has its own key, by year, cohort, purpose and day. So two futures share their luck.
"""

import math
from typing import Any

import numpy as np

from gleamherd.herd.ages.daily import Daily
from gleamherd.herd.ages.decay import mean_survival
from gleamherd.herd.ages.founders import AT_ONCE, LATER, Founders, fill_calendar
from gleamherd.herd.ages.stepping import feed
from gleamherd.herd.model import MOST_HEADS
from gleamherd.herd.rates import DAYS_A_YEAR, FA, FJ, FN, FS, MA, MJ, MN, MS
from gleamherd.runtime.arrays import Floats, Ints
from gleamherd.runtime.jit import inlined, kernel, shared
from gleamherd.runtime.paired import Key, binomial, branch, poisson
from gleamherd.runtime.random import Words, next_word, uniform_of

_YEAR = DAYS_A_YEAR
_END, _DAYS, _BIRTHS, _DEATHS, _BY_RATE, _ENDING, _PURCHASED = range(7)
# What a cohort's draws are for.
_DEALT, _LATE, _LEAVING, _OLD, _STAYING, _KEPT, _BOUGHT, _BORN, _ENTERING, _TAKEN = range(10)
#: One cohort of the herd at hand.
_COHORT = np.dtype(
    [
        ("founders", "i8"),  # Those still there, and the greatest age that they started at.
        ("oldest", "f8"),
        ("lasting", "i8"),  # Entrants, if no stay of this cohort ends within the projection.
        ("endless", "?"),
        ("first", "i8"),  # The oldest class still there, and the part of its day that it spans.
        ("part", "f8"),
        ("breeds", "?"),
        ("death", "f8"),
        ("offtake", "f8"),
        ("whole", "i8"),  # The stay's whole days, and its fraction.
        ("fraction", "f8"),
        ("stock", "i8"),  # From here on, all is of the year at hand.
        ("keys", "u8", _TAKEN + 1),
        ("days", "f8"),
        ("born", "i8"),
        ("bought", "i8"),
        ("imported", "i8"),
        ("lost", "i8"),
        ("exits", "i8", LATER + 1),  # The calendar of leaving.
        ("change", "f8", _YEAR + 2),  # A day's animal-days, less those of the day before.
    ],
    align=True,
)
_Cohort = Any


def carry_whole(
    founders: Founders, years: Daily, litter: Floats, added: Floats, streams: Words
) -> Floats:
    """The end stock, animal-days, births, deaths, offtake and purchases of each year.

    Each of those, and each of `years`, `litter` and `added`, has the years on its first axis.
    """
    return _carry(founders, years, litter, added, streams, np.zeros(MN + 1, _COHORT))


@kernel
def _carry(
    founders: Founders, years: Daily, litter: Floats, added: Floats, streams: Words, cohorts: Any
) -> Floats:
    count, herds, _ = added.shape
    found = np.full((_PURCHASED + 1, count, herds, MN + 1), np.nan)
    classes, shares = np.empty((MN + 1, count * _YEAR), np.int64), np.empty(LATER + 2)
    for n in range(herds):
        stream, heads = streams[n], founders.heads[n].sum()
        for i in range(MN + 1):
            cohort = cohorts[i]
            cohort.founders = founders.heads[n, i] if heads <= MOST_HEADS else 0
            cohort.oldest, cohort.breeds = founders.oldest[n, i], i == FA
            cohort.lasting, cohort.first, cohort.part = 0, 0, 1.0
            cohort.endless = years.duration[:, n, i].min() > count * _YEAR
        for year in range(count):
            if not heads + added[year, n].sum() <= MOST_HEADS:
                break
            key = next_word(stream)
            fattened, moving = years.fattened[year, n], np.zeros(MN + 1, np.int64)
            for i in range(MN + 1):
                cohort, duration = cohorts[i], years.duration[year, n, i]
                _set_rates(
                    cohort, years.death[year, n, i], years.offtake[year, n, i], duration, count
                )
                for purpose in range(_TAKEN + 1):
                    cohort.keys[purpose] = branch(branch(key, i), purpose)
                _plan_founders(cohort, duration - year * _YEAR, founders.decay[n, i], shares)
                _plan_classes(cohort, year, classes[i])
                joining = _arrivals(cohorts, i, fattened, AT_ONCE, moving)
                _admit(cohort, joining + int(added[year, n, i]), year, AT_ONCE, classes[i])
            if not _days(cohorts, years, litter[year, n], year, n, classes, moving):
                break
            heads = 0.0
            for i in range(MN + 1):
                _tally(cohorts[i], i in (FA, MA, FN, MN), found[:, year, n, i])
                heads += cohorts[i].stock
    return found


@inlined
def _set_rates(cohort: _Cohort, death: float, offtake: float, duration: float, years: int) -> None:
    stay = min(duration, years * _YEAR + 1.0)  # No class is there for longer.
    cohort.whole, cohort.fraction = int(stay), stay - int(stay)
    cohort.death, cohort.offtake, cohort.days = death, offtake, 0.0
    cohort.stock = cohort.born = cohort.bought = cohort.imported = cohort.lost = 0
    cohort.exits[:] = 0
    if cohort.breeds:
        cohort.change[:] = 0.0


@inlined
def _key(cohort: _Cohort, purpose: int, day: int) -> Key:
    return branch(cohort.keys[purpose], day)


@inlined
def _plan_founders(cohort: _Cohort, limit: float, decay: float, below: Floats) -> None:
    """Deal the founders to the calendar by halving it, which costs little where there are few."""
    if cohort.founders == 0 or not limit - _YEAR < cohort.oldest:
        return
    fill_calendar(below[1:], limit, decay, cohort.oldest)
    below[0] = 0.0
    for i in range(1, len(below)):
        below[i] += below[i - 1]
    due, width = cohort.exits, 256
    due[0] = cohort.founders
    while width:
        for low in range(0, len(due) - width, 2 * width):
            if due[low]:
                middle, high = low + width, min(low + 2 * width, len(due))
                later = (below[high] - below[middle]) / (below[high] - below[low])
                due[middle] = binomial(_key(cohort, _DEALT, middle), due[low], later)
                due[low] -= due[middle]
        width //= 2
    cohort.founders, cohort.oldest, due[LATER] = due[LATER], limit - _YEAR, 0


@inlined
def _plan_classes(cohort: _Cohort, year: int, classes: Ints) -> None:
    """Put the classes whose stay ends this year on its calendar, and thin all of earlier years."""
    start, due, first = year * _YEAR, cohort.exits, cohort.first
    last = start + _YEAR - 1 - cohort.whole
    for entered in range(first, min(start, last + 1)):
        heads = classes[entered]
        if heads:
            part = cohort.part if entered == first else 1.0
            chance = cohort.fraction / part if cohort.fraction < part else 1.0
            late = binomial(_key(cohort, _LATE, entered), heads, chance)
            place = entered + cohort.whole - start + 1
            due[max(place, AT_ONCE)] += heads - late
            due[max(place + 1, AT_ONCE)] += late
            classes[entered] = late  # What stays of the last of them.
    if last >= first:
        cohort.part = min(cohort.fraction, cohort.part) if last == first else cohort.fraction
        cohort.first = last
    for place in range(1, LATER):
        if due[place]:
            due[place] = _thin(_key(cohort, _LEAVING, place), cohort, due[place], 0.0, place - 0.5)
    cohort.founders = _stay(_key(cohort, _OLD, 0), cohort, cohort.founders, 0.0)
    cohort.lasting = _stay(_key(cohort, _OLD, 1), cohort, cohort.lasting, 0.0)
    if not cohort.endless:
        for entered in range(cohort.first, start):
            if classes[entered]:
                key = _key(cohort, _STAYING, entered)
                classes[entered] = _stay(key, cohort, classes[entered], 0.0)
        classes[start : start + _YEAR] = 0


@inlined
def _days(
    cohorts: Any,
    years: Daily,
    litter: float,
    year: int,
    n: int,
    classes: Ints,
    moving: Ints,
) -> bool:
    """Draw each day's births and purchases, and move the animals on. False if too many come."""
    purchase, fattened, adults = years.purchase[year, n], years.fattened[year, n], cohorts[FA]
    young = years.births[year, n, 0] + years.births[year, n, 1]
    female, most = years.births[year, n, 0] / young, 1 + young
    for bought in purchase:
        most += bought
    mothers = 0.0
    for place in range(1, LATER):
        daughters = sons = 0
        for i in FA, FJ, FS, MJ, MS, MA, FN, MN:
            heads = _arrivals(cohorts, i, fattened, place, moving)
            if purchase[i] > 0:
                # Adult females who are bought today count for half of it.
                buyers = mothers
                if i == FA:
                    buyers = (mothers + adults.change[place - 1] + heads / 2) / (
                        1 - purchase[i] / 2
                    )
                bought = poisson(_key(cohorts[i], _BOUGHT, place), purchase[i] * buyers)
                heads += bought
                cohorts[i].bought += bought
            if i in (FJ, MJ):
                heads += sons if i == MJ else daughters
                cohorts[i].born += sons if i == MJ else daughters
            if heads:
                _admit(cohorts[i], heads, year, place, classes[i])
            if i == FA:
                mothers += adults.change[place - 1]
                if mothers * most > MOST_HEADS:
                    return False
                key = _key(adults, _BORN, place)
                litters = poisson(branch(key, 0), mothers * young / litter)
                if litters:
                    born = litters * int(litter) + binomial(branch(key, 1), litters, litter % 1)
                    daughters = binomial(branch(key, 2), born, female)
                    sons = born - daughters
    return True


@inlined
def _arrivals(cohorts: Any, i: int, fattened: Floats, place: int, moving: Ints) -> int:
    """Those who come from the cohort before. The sub-adults' draw settles the fattened too."""
    if i in (FJ, MJ):
        return 0
    source, share = feed(i, fattened)
    leaving = cohorts[source].exits[place]
    if leaving == 0:
        return 0
    if i in (FN, MN):
        return int(leaving - moving[source])
    moving[source] = binomial(_key(cohorts[i], _KEPT, place), leaving, share)
    return int(moving[source])


@shared
def _admit(cohort: _Cohort, heads: int, year: int, place: int, classes: Ints) -> None:
    """Settle the fate of those who enter on a day of the calendar, up to the year's end."""
    if cohort.whole == 0:  # Sold at weaning.
        cohort.exits[place] += heads
        return
    day, time = max(place - 1, 0), max(place - 0.5, 0.0)
    leaving, key = day + cohort.whole + 1, _key(cohort, _ENTERING, place)
    fate, lateness, last_day = branch(key, 0), branch(key, 1), branch(key, 2)
    if leaving + 1 < LATER:
        heads = _thin(fate, cohort, heads, time, day + 0.5 + cohort.whole + cohort.fraction)
        late = binomial(lateness, heads, cohort.fraction)
        cohort.exits[leaving] += heads - late
        cohort.exits[leaving + 1] += late
        return
    if leaving < LATER:
        late = binomial(lateness, heads, cohort.fraction)
        cohort.exits[leaving] += _thin(last_day, cohort, heads - late, time, _YEAR - 0.5)
        heads = late
    if cohort.endless:
        cohort.lasting += _stay(fate, cohort, heads, time)
    else:
        classes[year * _YEAR + day] += _stay(fate, cohort, heads, time)


@inlined
def _stay(key: Key, cohort: _Cohort, heads: int, time: float) -> int:
    """How many of those who are there from `time` see the year's end."""
    left = _thin(key, cohort, heads, time, float(_YEAR)) if heads else 0
    cohort.stock += left
    return left


@shared
def _thin(key: Key, cohort: _Cohort, heads: int, start: float, stop: float) -> int:
    """Those of a group who are there at `stop`. Imports take the age of the group."""
    hazard = cohort.death + cohort.offtake
    lived = (stop - start) * mean_survival(hazard * (stop - start))
    imports = max(-cohort.offtake, 0.0) * lived
    imported = poisson(branch(key, 0), imports * heads) if imports > 0 else 0
    chance = (cohort.death + max(cohort.offtake, 0.0)) * lived / (1 + imports)
    lost = binomial(branch(key, 1), heads + imported, chance)
    cohort.imported += imported
    cohort.lost += lost
    if cohort.breeds:
        _present(cohort, heads, start)
        _present(cohort, lost - imported - heads, stop)
        _spread(branch(key, 2), cohort, imported, 1, start, stop)
        _spread(branch(key, 3), cohort, lost, -1, start, stop)
    else:
        cohort.days += heads * lived
    return heads + imported - lost


@inlined
def _spread(key: Key, cohort: _Cohort, heads: int, sign: int, start: float, stop: float) -> None:
    """Draw when animals come or go. Many do so in batches, one in each equally likely span.

    With as many batches as the cube root of the heads, the sum of their times varies as it should.
    """
    if heads == 0:
        return
    hazard, few = cohort.death + cohort.offtake, heads <= 8
    batches = heads if few else min(round(heads ** (1 / 3)), 256)
    reach = math.expm1(-hazard * (stop - start))
    for batch in range(batches):
        chance = uniform_of(branch(key, batch))
        chance = chance if few else (batch + chance) / batches
        time = -math.log1p(chance * reach) / hazard if reach else chance * (stop - start)
        _present(cohort, sign * heads / batches, min(start + time, stop))


@inlined
def _present(cohort: _Cohort, heads: float, time: float) -> None:
    """Add animals to the days from `time` to the year's end."""
    day = int(time)
    cohort.change[day] += heads * (day + 1 - time)
    cohort.change[day + 1] += heads * (time - day)
    cohort.days += heads * (_YEAR - time)


@inlined
def _tally(cohort: _Cohort, is_last: bool, found: Floats) -> None:
    taken = 0
    if cohort.offtake > 0:
        share = cohort.offtake / (cohort.death + cohort.offtake)
        taken = binomial(cohort.keys[_TAKEN], cohort.lost, share)
    found[_END], found[_DAYS], found[_BIRTHS] = cohort.stock, max(cohort.days, 0.0), cohort.born
    found[_DEATHS], found[_PURCHASED] = cohort.lost - taken, cohort.bought
    found[_BY_RATE] = taken - cohort.imported
    found[_ENDING] = cohort.exits[:LATER].sum() if is_last else 0
