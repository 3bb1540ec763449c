"""A year of herds by true ages, day by day. `docs/equations.md` has the equations.

Those who leave a cohort on a day are those who entered one stay before, times their survival
since. A stay of m whole days and a fraction ends for the older part of a day's class on its day m,
and for the rest a day later. Within a day, flows are taken to grow at the rate of the steady state,
which makes that state exact.

Hazards are the same all year, so each year's classes share one factor of survival from then on.
"""

import math
from typing import NamedTuple

import numpy as np

from gleamherd.herd.ages.daily import Daily, year_of
from gleamherd.herd.ages.decay import mean_age, mean_survival, share_aged
from gleamherd.herd.ages.record import (
    AT_ONCE,
    LATER,
    Record,
    classes_of,
    fetch_ahead,
    fill_calendar,
    keep_from,
    places_ahead,
)
from gleamherd.herd.model import Year
from gleamherd.herd.rates import DAYS_A_YEAR, FA, FJ, FN, FS, MA, MJ, MN, MS, HerdRates
from gleamherd.runtime.arrays import Fields, Floats, Ints, structure
from gleamherd.runtime.jit import inlined, kernel

_YEAR = DAYS_A_YEAR
# Zeros before a year's entries, so that a look back by any stay finds a number.
_BEFORE = _YEAR + 1
# Past this daily rate a herd is gone, or has overflowed, within days.
_STEEPEST = 50.0
#: One cohort of the herd at hand, in this year. Those of earlier years are counted at its start.
_COHORT = structure(
    hazard=float,
    whole=int,  # The stay's whole days, its fraction, and the share of a class in that.
    fraction=float,
    late=float,
    arrive=float,  # The share of a day's entries that see its end.
    entry_day=float,  # The part of that day that they live through.
    staying=float,  # Those of earlier years who stay all year.
    joining=float,  # Those who enter as the year starts.
    survival=(float, _YEAR + 1),  # Over 0 to 365 days.
    due=(float, LATER + 1),  # The calendar of leaving, for those of earlier years.
    entries=(float, _BEFORE + _YEAR),
    exits=(float, _YEAR),
    left=float,  # Their sum.
    unrecorded=(float, _YEAR),  # Classes whose stay outlasts the projection.
)


class _Leavers(NamedTuple):
    """By day: the `exits`, and the two classes of this year whose stay ends, with their shares."""

    exits: Floats
    on_time: Floats
    late: Floats
    on_time_share: float
    late_share: float


def step(record: Record, rates: HerdRates, daily: Daily, added: Floats) -> Year:
    """The next year, which is entered in the `record`."""
    end, days, sold = (np.zeros(added.shape) for _ in range(3))
    scratch = np.zeros(MN + 1, _COHORT), np.empty(_YEAR), np.zeros((MN + 1, 2), np.int64)
    _step(record, daily, added, *scratch, end, days, sold)
    return year_of(rates, daily, end, days, sold)


def scale(record: Record, factors: Floats) -> Floats:
    """The heads by cohort, once all of a herd's animals have been multiplied by its factor."""
    record.cohorts["founders"] *= factors[:, None]
    record.years["survival"] *= factors[:, None, None]
    return record.heads * factors[:, None]


@kernel
def _step(
    record: Record,
    daily: Daily,
    added: Floats,
    cohorts: Fields,
    mothers: Floats,
    ahead: Ints,
    end: Floats,
    days: Floats,
    sold: Floats,
) -> None:
    """Fill in the stock at the year's end, its animal-days, and those who are sold for age."""
    year, rings = record.year, record.rings
    for n, growth in enumerate(record.growth):
        growth = min(max(growth, -_STEEPEST), _STEEPEST) if math.isfinite(growth) else 0.0
        duration, purchase, fattened = daily.duration[n], daily.purchase[n], daily.fattened[n]
        daughters, sons = daily.births[n]
        for i in range(MN + 1):
            cohort, past, years = cohorts[i], record.cohorts[n, i], record.years[n, i]
            source, share = feed(i, fattened)
            moved = 0.0 if i in (FJ, MJ) else share * cohorts[source].due[AT_ONCE]
            cohort.joining = added[n, i] + moved
            if duration[i] > 0:
                stay = min(duration[i], len(years) * _YEAR + 1.0)  # No class is there for longer.
                _set_rates(cohort, daily.death[n, i] + daily.offtake[n, i], stay, growth)
                _plan_founders(cohort, past, duration[i] - year * _YEAR)
                _plan_classes(cohort, past, year, rings, years)
        places_ahead(record, n + 1, ahead)
        _breed(cohorts, daughters, fattened[0], purchase, mothers, ahead)
        for i in range(MN + 1):
            cohort, past, (source, share) = cohorts[i], record.cohorts[n, i], feed(i, fattened)
            if duration[i] == 0:  # Sold at weaning.
                sold[n, i] = cohort.joining + share * cohorts[source].left
                continue
            if i > FA:
                for_each_mother = purchase[i] + (sons if i == MJ else 0.0)
                _pass_through(cohort, for_each_mother, mothers, share, cohorts[source].exits)
            cohort.left = _total(cohort.exits[:])  # As a slice, it needs no second `_total`.
            end[n, i] = _close(cohort, past, year, rings, record.years[n, i])
            days[n, i] = _total(mothers) if i == FA else _animal_days(cohort, end[n, i])
            if i in (FA, MA, FN, MN):
                sold[n, i] = cohort.left + cohort.due[AT_ONCE]


@inlined
def feed(cohort: int, fattened: Floats) -> tuple[int, float]:
    """The cohort that this one comes from, and the share of its leavers that come here."""
    if cohort in (FJ, MJ):
        return FJ, 0.0
    if cohort in (FS, MS):
        return cohort - 1, 1 - fattened[cohort // MJ]
    if cohort in (FN, MN):
        return MJ * (cohort - FN), fattened[cohort - FN]
    return cohort - 1, 1.0


@inlined
def _set_rates(cohort: Fields, hazard: float, stay: float, growth: float) -> None:
    cohort.hazard, cohort.whole, cohort.fraction = hazard, int(stay), stay - int(stay)
    cohort.late = share_aged(0.0, cohort.fraction, hazard + growth, 1.0)
    spread = mean_survival(growth)
    cohort.arrive = mean_survival(hazard + growth) / spread
    if abs(hazard) < 1e-5:  # The quotient below would lose its digits.
        middle = growth + hazard / 2
        cohort.entry_day = mean_age(middle, 1.0) * mean_survival(middle) / spread
    else:
        cohort.entry_day = (1 - cohort.arrive) / hazard
    survival, factor, filled = cohort.survival, math.exp(-hazard), 1
    survival[0] = 1.0
    while filled <= _YEAR:  # The powers of a day's survival, by doubling.
        onward = survival[filled : 2 * filled]
        for i in range(len(onward)):
            onward[i] = survival[i] * factor
        factor, filled = factor * factor, 2 * filled
    entries = cohort.entries[_BEFORE:]
    entries[:] = 0.0
    entries[0] = cohort.joining * survival[1] / cohort.arrive  # As part of the first day's class.


@inlined
def _plan_founders(cohort: Fields, past: Fields, limit: float) -> None:
    """Start the calendar with the founders who reach the age `limit` in this year."""
    due = cohort.due
    if past.founders == 0 or not limit - _YEAR < past.oldest:
        due[:] = 0.0
    else:
        fill_calendar(due, limit, past.decay, past.oldest)
        for i in range(len(due)):
            due[i] *= past.founders
        past.founders, past.oldest, due[LATER] = due[LATER], limit - _YEAR, 0.0
    cohort.staying = past.founders


@inlined
def _plan_classes(cohort: Fields, past: Fields, year: int, rings: Fields, years: Fields) -> None:
    """Put the classes of earlier years whose stay ends in this one on its calendar."""
    start, due, first = year * _YEAR, cohort.due, past.first
    last = start + _YEAR - 1 - cohort.whole
    stop = min(start, last + 1)
    if first < stop:
        # Of a class that is already a remainder, all is late unless the stay has changed.
        late = 1.0 if cohort.fraction >= past.part else cohort.fraction / past.part
        late, waiting = cohort.late if past.part == 1 else late, 0.0
        place, kept = first + cohort.whole - start + 1, late if first == last else cohort.late
        for then in range(first // _YEAR, (stop - 1) // _YEAR + 1):
            survival, begins = years[then].survival, then * _YEAR
            leaving = classes_of(rings, past, then)[max(first - begins, 0) : stop - begins]
            odd = max(2, 1 - place)  # Those that follow a remainder, or are overdue.
            for heads in leaving[:odd]:
                due[max(place, AT_ONCE)] += waiting + heads * survival * (1 - late)
                waiting, late, place = heads * survival * late, cohort.late, place + 1
            if len(leaving) > odd:  # The same for the rest, in a form for the vector units.
                days, before, on_time = due[place:], leaving[odd - 1 :], leaving[odd:]
                for i in range(len(on_time)):
                    days[i] += before[i] * survival * late + on_time[i] * survival * (1 - late)
                waiting, place = leaving[-1] * survival * late, place + len(on_time)
        due[max(place, AT_ONCE)] += waiting
        if last < start:
            remaining = classes_of(rings, past, last // _YEAR)[last % _YEAR :]
            remaining[0] *= kept
            years[last // _YEAR].heads = _total(remaining)
    keep_from(past, last, cohort.fraction)
    for then in range(past.first // _YEAR, year):
        if years[then].heads != 0:
            cohort.staying += years[then].heads * years[then].survival


@inlined
def _leavers(cohort: Fields) -> _Leavers:
    """Start the exits with those of earlier years. `_leave` adds this year's own."""
    whole, survival, exits = min(cohort.whole, _YEAR), cohort.survival, cohort.exits
    due, until_then, whole_day = cohort.due[1:LATER], survival[1:], 1 / cohort.arrive
    for day in range(_YEAR):
        exits[day] = due[day] * until_then[day] * whole_day
    on_time, late = cohort.entries[_BEFORE - whole :], cohort.entries[_BEFORE - whole - 1 :]
    late_share = cohort.late * survival[whole] * survival[1]
    return _Leavers(exits, on_time, late, (1 - cohort.late) * survival[whole], late_share)


@inlined
def _leave(leavers: _Leavers, day: int) -> float:
    """All who end their stay on a day. The entries up to the day before must be known."""
    heads = leavers.exits[day] + leavers.on_time_share * leavers.on_time[day]
    leavers.exits[day] = heads = heads + leavers.late_share * leavers.late[day]
    return float(heads)


@inlined
def _breed(
    cohorts: Fields,
    daughters: float,
    fattened: float,
    purchase: Floats,
    mothers: Floats,
    ahead: Ints,
) -> None:
    """Step the females who breed or will, day by day. `mothers` gets each day's animal-days."""
    calves, heifers, cows = cohorts[FJ], cohorts[FS], cohorts[FA]
    weaning, maturing, culling = _leavers(calves), _leavers(heifers), _leavers(cows)
    new_calves, new_heifers = calves.entries[_BEFORE:], heifers.entries[_BEFORE:]
    new_cows = cows.entries[_BEFORE:]
    calves_per_cow = daughters + purchase[FJ]
    heifers_bought, cows_bought = purchase[FS], purchase[FA]
    # Those who are bought today count among today's adult females, for whom they are bought.
    with_bought = 1 / (1 - cows.entry_day * cows_bought)
    days_per_head = mean_survival(cows.hazard) * with_bought
    days_per_gain = cows.entry_day * with_bought
    stock_per_head = cows.survival[1] + cows.arrive * cows_bought * days_per_head
    stock_per_gain = cows.arrive * (1 + cows_bought * days_per_gain)
    stock = passed = _start(cows)
    for day in range(_YEAR):
        fetch_ahead(ahead, day)  # The next herd's record, while this one is worked out.
        weaned, matured = _leave(weaning, day), _leave(maturing, day)
        gain = matured - _leave(culling, day)
        cow_days = days_per_head * stock + days_per_gain * gain
        mothers[day] = cow_days = 0.0 if cow_days < 0 else cow_days
        new_calves[day] += calves_per_cow * cow_days
        new_heifers[day] += (1 - fattened) * weaned + heifers_bought * cow_days
        new_cows[day] += matured + cows_bought * cow_days
        passed = stock_per_head * passed + stock
        stock = stock_per_head * stock + stock_per_gain * gain
        if passed > 1e4 * stock:  # Rounding errors of that size would outgrow what is left.
            stock = passed = _count(cows, day)


@inlined
def _pass_through(
    cohort: Fields, for_each_mother: float, mothers: Floats, share: float, arriving: Floats
) -> None:
    """The entries and exits of a cohort that does not bear on births."""
    entries, leavers = cohort.entries[_BEFORE:], _leavers(cohort)
    for day in range(_YEAR):
        entries[day] += for_each_mother * mothers[day] + share * arriving[day]
    for day in range(_YEAR):
        _leave(leavers, day)


@inlined
def _start(cohort: Fields) -> float:
    return float(cohort.staying + cohort.joining + _total(cohort.due[1:LATER]))


@inlined
def _count(cohort: Fields, day: int) -> float:
    """The stock at the end of a day, as a sum with no subtraction in it."""
    heads = (cohort.staying + _total(cohort.due[day + 2 : LATER])) * cohort.survival[day + 1]
    for age in range(min(day, cohort.whole) + 1):
        left = cohort.arrive * cohort.entries[_BEFORE + day - age] * cohort.survival[age]
        heads += left * cohort.late if age == cohort.whole else left
    return float(heads)


@inlined
def _close(cohort: Fields, past: Fields, year: int, rings: Fields, years: Fields) -> float:
    """Record the year's classes that are still there, and give the stock."""
    first, through_year = max(_YEAR - 1 - cohort.whole, 0), cohort.survival[_YEAR]
    needed, arrive = past.shortest < (len(years) - year) * _YEAR, cohort.arrive
    there = classes_of(rings, past, year)[first:] if needed else cohort.unrecorded[first:]
    entries, survival = cohort.entries[_BEFORE + first :], cohort.survival[: len(there)][::-1]
    for i in range(len(there)):
        there[i] = arrive * entries[i] * survival[i]
    if cohort.whole < _YEAR:
        there[0] *= cohort.late
    for then in range(past.first // _YEAR, year):
        years[then].survival *= through_year
    years[year].heads, years[year].survival = _total(there), 1.0
    past.founders *= through_year
    return float(cohort.staying * through_year + years[year].heads)


@inlined
def _animal_days(cohort: Fields, end: float) -> float:
    entries, survive = cohort.entries[_BEFORE:], cohort.survival[1]
    joined = cohort.joining * survive / cohort.arrive  # They are in the start, and in `entries`.
    stock, gain = _start(cohort), _total(entries) - joined - cohort.left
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
        a, b = a + values[4 * i], b + values[4 * i + 1]
        c, d = c + values[4 * i + 2], d + values[4 * i + 3]
    for i in range(4 * fours, len(values)):
        a += values[i]
    return (a + b) + (c + d)
