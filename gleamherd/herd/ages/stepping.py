"""Carrying herds through the years, with a record of the day on which each animal entered.

A day's entries are a class. A stay of m whole days and a fraction ends for the older part of the
class on its day m, and for the rest a day later. Within a day, flows are taken to grow at the rate
of the steady state, which makes that state exact. `docs/equations.md` has them.

Hazards are the same all year, so each year's classes share one factor of survival from then on.
"""

import math
from typing import Any

import numpy as np

from gleamherd.herd.ages.daily import Daily
from gleamherd.herd.ages.decay import mean_age, mean_survival, share_aged
from gleamherd.herd.ages.founders import AT_ONCE, LATER, Founders, fill_calendar
from gleamherd.herd.rates import DAYS_A_YEAR, FA, FJ, FN, FS, MA, MJ, MN, MS
from gleamherd.runtime.arrays import Floats
from gleamherd.runtime.jit import inlined, kernel

_YEAR = DAYS_A_YEAR
# Zeros before a year's entries, so that a look back by any stay finds a number.
_BEFORE = _YEAR + 1
# Past this daily rate a herd is gone, or has overflowed, within days.
_STEEPEST = 50.0
#: One cohort of the herd at hand. What is left of earlier years is valued at this year's start.
_COHORT = np.dtype(
    [
        ("founders", "f8"),  # Those still there, and the greatest age that they started at.
        ("oldest", "f8"),
        ("first", "i8"),  # The oldest class still there, and the part of its day that it spans.
        ("part", "f8"),
        ("hazard", "f8"),
        ("whole", "i8"),  # The stay's whole days, its fraction, and the share of a class in that.
        ("fraction", "f8"),
        ("late", "f8"),
        ("arrive", "f8"),  # The share of a day's entries that see its end.
        ("entry_day", "f8"),  # The part of that day that they live through.
        ("staying", "f8"),  # Those of earlier years who stay all year.
        ("joining", "f8"),  # Those who enter as the year starts.
        ("survival", "f8", _YEAR + 1),  # Over 0 to 365 days.
        ("due", "f8", LATER + 1),  # The calendar of leaving, for those of earlier years.
        ("entries", "f8", _BEFORE + _YEAR),
        ("exits", "f8", _YEAR),
    ],
    align=True,
)
_Cohort = Any


def carry(
    founders: Founders, rate: Floats, years: Daily, added: Floats
) -> tuple[Floats, Floats, Floats]:
    """The stock at each year's end, its animal-days, and those who leave the herd by their age.

    These, `years` and `added` have the years on their first axis. `rate` is the steady state's.
    """
    within_day = np.where(np.isfinite(rate), rate, 0).clip(-_STEEPEST, _STEEPEST)
    return _carry(founders, within_day, years, added, np.zeros(MN + 1, _COHORT))


@kernel
def _carry(
    founders: Founders, rates: Floats, years: Daily, added: Floats, cohorts: Any
) -> tuple[Floats, Floats, Floats]:
    count = len(added)
    end, days, sold = np.empty(added.shape), np.empty(added.shape), np.zeros(added.shape)
    # Each class at the end of its year; and by year, their sum and their survival since.
    classes, totals = np.empty((MN + 1, count * _YEAR)), np.empty((MN + 1, 2, count))
    mothers = np.empty(_YEAR)
    for n in range(len(rates)):
        _herd(
            founders, rates[n], years, added, n, cohorts, classes, totals, mothers, end, days, sold
        )
    return end, days, sold


@inlined
def _herd(
    founders: Founders,
    rate: float,
    years: Daily,
    added: Floats,
    n: int,
    cohorts: Any,
    classes: Floats,
    totals: Floats,
    mothers: Floats,
    end: Floats,
    days: Floats,
    sold: Floats,
) -> None:
    for i in range(MN + 1):
        cohort = cohorts[i]
        cohort.founders, cohort.oldest = founders.heads[n, i], founders.oldest[n, i]
        cohort.first, cohort.part = 0, 1.0
    for year in range(len(added)):
        duration, purchase = years.duration[year, n], years.purchase[year, n]
        births, fattened = years.births[year, n], years.fattened[year, n]
        for i in range(MN + 1):
            cohort, (source, share) = cohorts[i], feed(i, fattened)
            moved = share * cohorts[source].due[AT_ONCE] if source >= 0 else 0.0
            cohort.joining = added[year, n, i] + moved
            if duration[i] > 0:
                hazard = years.death[year, n, i] + years.offtake[year, n, i]
                _set_rates(cohort, hazard, duration[i], rate, len(added))
                _plan_founders(cohort, duration[i] - year * _YEAR, founders.decay[n, i])
                _plan_classes(cohort, year, classes[i], totals[i])
        _breed(cohorts, births[0], fattened[0], purchase, mothers)
        for i in range(MN + 1):
            cohort, (source, share) = cohorts[i], feed(i, fattened)
            if duration[i] == 0:
                end[year, n, i] = days[year, n, i] = 0.0
                sold[year, n, i] = cohort.joining + share * _total(cohorts[source].exits)
                continue
            if i > FA:
                for_each_mother = purchase[i] + (births[1] if i == MJ else 0.0)
                _pass_through(
                    cohort, for_each_mother, mothers, share, cohorts[max(source, 0)].exits
                )
            left = _total(cohort.exits)
            end[year, n, i] = _close(cohort, year, classes[i], totals[i])
            lived = _total(mothers) if i == FA else _animal_days(cohort, left, end[year, n, i])
            days[year, n, i] = lived
            if i in (FA, MA, FN, MN):
                sold[year, n, i] = left + cohort.due[AT_ONCE]


@inlined
def feed(cohort: int, fattened: Floats) -> tuple[int, float]:
    """The cohort that this one comes from, or -1, and the share of its leavers that come here."""
    if cohort in (FJ, MJ):
        return -1, 0.0
    if cohort in (FS, MS):
        return cohort - 1, 1 - fattened[cohort // MJ]
    if cohort in (FN, MN):
        return MJ * (cohort - FN), fattened[cohort - FN]
    return cohort - 1, 1.0


@inlined
def _set_rates(cohort: _Cohort, hazard: float, duration: float, rate: float, years: int) -> None:
    stay = min(duration, years * _YEAR + 1.0)  # No class is there for longer.
    cohort.whole, cohort.fraction = int(stay), stay - int(stay)
    cohort.late = share_aged(0.0, cohort.fraction, hazard + rate, 1.0)
    spread = mean_survival(rate)
    cohort.arrive = mean_survival(hazard + rate) / spread
    cohort.entry_day = (1 - cohort.arrive) / hazard
    if abs(hazard) < 1e-5:
        middle = rate + hazard / 2
        cohort.entry_day = mean_age(middle, 1.0) * mean_survival(middle) / spread
    survival = cohort.survival
    if hazard != cohort.hazard or survival[0] == 0:
        cohort.hazard, survival[0] = hazard, 1.0
        factor, filled = math.exp(-hazard), 1
        while filled <= _YEAR:
            onward = survival[filled : 2 * filled]
            for i in range(len(onward)):
                onward[i] = survival[i] * factor
            factor, filled = factor * factor, 2 * filled
    entries = cohort.entries[_BEFORE:]
    entries[:] = 0.0
    entries[0] = cohort.joining * survival[1] / cohort.arrive  # As part of the first day's class.


@inlined
def _plan_founders(cohort: _Cohort, limit: float, decay: float) -> None:
    due = cohort.due
    if cohort.founders == 0 or not limit - _YEAR < cohort.oldest:
        due[:] = 0.0
    else:
        fill_calendar(due, limit, decay, cohort.oldest)
        for i in range(len(due)):
            due[i] *= cohort.founders
        cohort.founders, cohort.oldest, due[LATER] = due[LATER], limit - _YEAR, 0.0
    cohort.staying = cohort.founders


@inlined
def _plan_classes(cohort: _Cohort, year: int, classes: Floats, totals: Floats) -> None:
    """Put the classes of earlier years whose stay ends in this one on its calendar."""
    start, due, first = year * _YEAR, cohort.due, cohort.first
    last = start + _YEAR - 1 - cohort.whole
    stop = min(start, last + 1)
    if first < stop:
        # Of a class that is already a remainder, all is late unless the stay has changed.
        late = 1.0 if cohort.fraction >= cohort.part else cohort.fraction / cohort.part
        late, waiting = cohort.late if cohort.part == 1 else late, 0.0
        place, kept = first + cohort.whole - start + 1, late if first == last else cohort.late
        for block in range(first // _YEAR, (stop - 1) // _YEAR + 1):
            since = totals[1, block]
            for heads in classes[max(first, block * _YEAR) : min(stop, (block + 1) * _YEAR)]:
                due[max(place, AT_ONCE)] += waiting + heads * since * (1 - late)
                waiting, late, place = heads * since * late, cohort.late, place + 1
        due[max(place, AT_ONCE)] += waiting
        if last < start:
            classes[last] *= kept
            totals[0, last // _YEAR] = _total(classes[last : (last // _YEAR + 1) * _YEAR])
    if last >= first:
        cohort.part = min(cohort.fraction, cohort.part) if last == first else cohort.fraction
        cohort.first = last
    for block in range(cohort.first // _YEAR, year):
        if totals[0, block] != 0:
            cohort.staying += totals[0, block] * totals[1, block]


@inlined
def _exits(cohort: _Cohort) -> tuple[Floats, Floats, Floats, float, float, float]:
    """Three arrays by day and their weights, whose sum is those who end their stay on that day."""
    whole, survival = min(cohort.whole, _YEAR), cohort.survival
    old = cohort.exits
    due, since = cohort.due[1:LATER], survival[1:]
    for day in range(_YEAR):
        old[day] = due[day] * since[day]
    on_time, late = (1 - cohort.late) * survival[whole], cohort.late * survival[whole] * survival[1]
    entries = cohort.entries
    return (
        old,
        entries[_BEFORE - whole :],
        entries[_BEFORE - whole - 1 :],
        1 / cohort.arrive,
        on_time,
        late,
    )


@inlined
def _breed(cohorts: Any, births: float, fattened: float, purchase: Floats, mothers: Floats) -> None:
    """Step the females who breed or will, day by day. `mothers` gets each day's animal-days."""
    young, growing, adults = cohorts[FJ], cohorts[FS], cohorts[FA]
    weaned, j0, j1, jw, jw0, jw1 = _exits(young)
    reared, s0, s1, sw, sw0, sw1 = _exits(growing)
    ended, a0, a1, aw, aw0, aw1 = _exits(adults)
    to_young, to_growing = young.entries[_BEFORE:], growing.entries[_BEFORE:]
    to_adults = adults.entries[_BEFORE:]
    survive, arrive, lives = adults.survival[1], adults.arrive, mean_survival(adults.hazard)
    # Those who are bought today count among today's adult females, for whom they are bought.
    with_bought = 1 / (1 - adults.entry_day * purchase[FA])
    per_head, per_entry = lives * with_bought, adults.entry_day * with_bought
    born, kept, bought_young, bought = (
        births + purchase[FJ],
        1 - fattened,
        purchase[FS],
        purchase[FA],
    )
    onward, per_gain = survive + arrive * bought * per_head, arrive * (1 + bought * per_entry)
    stock = passed = _start(adults)
    for day in range(_YEAR):
        weaned[day] = jw * weaned[day] + jw0 * j0[day] + jw1 * j1[day]
        reared[day] = sw * reared[day] + sw0 * s0[day] + sw1 * s1[day]
        ended[day] = aw * ended[day] + aw0 * a0[day] + aw1 * a1[day]
        gain = reared[day] - ended[day]
        lived = per_head * stock + per_entry * gain
        mothers[day] = lived = 0.0 if lived < 0 else lived
        to_young[day] += born * lived
        to_growing[day] += kept * weaned[day] + bought_young * lived
        to_adults[day] += reared[day] + bought * lived
        stock, passed = onward * stock + per_gain * gain, onward * passed + stock
        if passed > 1e4 * stock:  # Rounding errors of that size would outgrow what is left.
            stock = passed = _count(adults, day)


@inlined
def _pass_through(
    cohort: _Cohort, for_each_mother: float, mothers: Floats, share: float, arriving: Floats
) -> None:
    """The entries and exits of a cohort that does not bear on births."""
    entries = cohort.entries[_BEFORE:]
    for day in range(_YEAR):
        entries[day] += for_each_mother * mothers[day] + share * arriving[day]
    exits, on_time, late, weight, weight_on_time, weight_late = _exits(cohort)
    for day in range(_YEAR):
        exits[day] = weight * exits[day] + weight_on_time * on_time[day] + weight_late * late[day]


@inlined
def _start(cohort: _Cohort) -> float:
    return float(cohort.staying + cohort.joining + _total(cohort.due[1:LATER]))


@inlined
def _count(cohort: _Cohort, day: int) -> float:
    """The stock at the end of a day, as a sum with no subtraction in it."""
    heads = (cohort.staying + _total(cohort.due[day + 2 : LATER])) * cohort.survival[day + 1]
    for age in range(min(day, cohort.whole) + 1):
        left = cohort.arrive * cohort.entries[_BEFORE + day - age] * cohort.survival[age]
        heads += left * cohort.late if age == cohort.whole else left
    return float(heads)


@inlined
def _close(cohort: _Cohort, year: int, classes: Floats, totals: Floats) -> float:
    """Record the year's classes that are still there, and give the stock."""
    first, through_year = max(_YEAR - 1 - cohort.whole, 0), cohort.survival[_YEAR]
    record = classes[year * _YEAR + first : (year + 1) * _YEAR]
    entries, survival = cohort.entries[_BEFORE + first :], cohort.survival[: len(record)][::-1]
    arrive = cohort.arrive
    for i in range(len(record)):
        record[i] = arrive * entries[i] * survival[i]
    if cohort.whole < _YEAR:
        record[0] *= cohort.late
    for block in range(cohort.first // _YEAR, year):
        totals[1, block] *= through_year
    totals[0, year], totals[1, year] = _total(record), 1.0
    cohort.founders *= through_year
    return float(cohort.staying * through_year + totals[0, year])


@inlined
def _animal_days(cohort: _Cohort, left: float, end: float) -> float:
    entries, survive = cohort.entries[_BEFORE:], cohort.survival[1]
    joined = cohort.joining * survive / cohort.arrive  # They are in the start, and in `entries`.
    stock, gain = _start(cohort), _total(entries) - joined - left
    if abs(cohort.hazard) * _YEAR > 1e-3:  # Then the losses tell how long the animals were there.
        days = (stock + gain - end) / cohort.hazard
    else:
        stocks = 0.0
        for day in range(_YEAR):
            stocks += stock
            today = entries[day] - cohort.exits[day] - (0.0 if day else joined)
            stock = survive * stock + cohort.arrive * today
        days = mean_survival(cohort.hazard) * stocks + cohort.entry_day * gain
    return 0.0 if days < 0 else float(days)


@inlined
def _total(values: Floats) -> float:
    """A sum in four strands, which the processor can add side by side."""
    a = b = c = d = 0.0
    fours = len(values) // 4
    for i in range(fours):
        a, b, c, d = (
            a + values[4 * i],
            b + values[4 * i + 1],
            c + values[4 * i + 2],
            d + values[4 * i + 3],
        )
    for i in range(4 * fours, len(values)):
        a += values[i]
    return (a + b) + (c + d)
