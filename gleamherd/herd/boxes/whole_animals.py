"""A year of the daily model in whole animals, whose births and fates are drawn.

Each draw has its own key, by day, cohort and purpose. So two futures of a herd share their luck.
"""

import math

import numpy as np

from gleamherd.herd.model import MOST_HEADS, Year
from gleamherd.herd.rates import DAYS_A_YEAR, HerdRates
from gleamherd.lifecycle.cycle import LifeCycle
from gleamherd.runtime.arrays import Floats, dense
from gleamherd.runtime.jit import kernel
from gleamherd.runtime.paired import binomial, branch, multiplied, poisson
from gleamherd.runtime.random import Words, next_word

_END, _DAYS, _BIRTHS, _DEATHS, _BY_RATE, _ENDING = range(6)
# What a draw is for. The first five have a label for each cohort.
_LOST, _GROWN, _IMPORTED, _NEWBORN_LOST, _NEWBORN_IMPORTED = range(0, 30, 6)
_MOTHERS, _LITTERS, _SEX = range(30, 33)


def whole_year(rates: HerdRates, cycle: LifeCycle, stock: Floats, streams: Words) -> Year:
    """A year from `stock`, which has the added heads in it."""
    bearing = np.column_stack(
        [rates.parturition_rate / DAYS_A_YEAR, rates.litter_size, rates.birth_fraction_female]
    )
    death, offtake, growth = dense(cycle.death), dense(cycle.offtake), dense(cycle.growth)
    found = _year(death, offtake, growth, bearing, dense(stock), streams)
    end, days, births, deaths, by_rate, ending = found
    return Year(rates, end, days + births, births, deaths, by_rate + ending, by_rate, None)


@kernel
def scale_whole(heads: Floats, factors: Floats, streams: Words) -> Floats:
    """Each herd's cohorts, `multiplied` by its factor."""
    scaled = np.empty(heads.shape)
    for n in range(len(heads)):
        key = next_word(streams[n])
        for i in range(6):
            scaled[n, i] = multiplied(branch(key, i), heads[n, i], factors[n])
    return scaled


@kernel
def _year(
    death: Floats, offtake: Floats, growth: Floats, bearing: Floats, start: Floats, streams: Words
) -> Floats:
    found, tally = np.full((6, len(start), 6), np.nan), np.empty((6, 6))
    stock, lost = np.empty(6, np.int64), np.empty(6, np.int64)
    imports, losing = np.empty(6), np.empty(6)
    for n in range(len(start)):
        year = next_word(streams[n])
        if not start[n].sum() < MOST_HEADS:
            continue
        tally[:], lost[:] = 0, 0
        for i in range(6):
            stock[i], imports[i] = start[n, i], max(-offtake[n, i], 0.0)
            losing[i] = (death[n, i] + max(offtake[n, i], 0.0)) / (1 + imports[i])
        # A hen can bear more than once a day.
        turns = max(1, math.ceil(bearing[n, 0] * 1.001))
        bears, litter, female = bearing[n, 0] / turns, bearing[n, 1], bearing[n, 2]
        for day in range(DAYS_A_YEAR):
            today = branch(year, day)
            mothers = binomial(branch(today, _MOTHERS), turns * stock[2], bears)
            young = daughters = heads = 0
            if mothers:
                larger_litters = binomial(branch(today, _LITTERS), mothers, litter % 1)
                young = mothers * int(litter) + larger_litters
                daughters = binomial(branch(today, _SEX), young, female)
            for first in 0, 3:
                arriving = young - daughters if first else daughters
                if arriving:
                    tally[_BIRTHS, first] += arriving
                    key = branch(today, _NEWBORN_IMPORTED + first)
                    more = poisson(key, imports[first] * arriving)
                    key = branch(today, _NEWBORN_LOST + first)
                    fewer = binomial(key, arriving + more, losing[first])
                    arriving += more - fewer
                    tally[_BY_RATE, first] -= more
                    lost[first] += fewer
                for i in range(first, first + 3):
                    tally[_DAYS, i] += stock[i]
                    if imports[i] > 0:
                        more = poisson(branch(today, _IMPORTED + i), imports[i] * stock[i])
                        stock[i] += more
                        tally[_BY_RATE, i] -= more
                    fewer = binomial(branch(today, _LOST + i), stock[i], losing[i])
                    grown = binomial(branch(today, _GROWN + i), stock[i] - fewer, growth[n, i])
                    stock[i] += arriving - fewer - grown
                    lost[i] += fewer
                    heads, arriving = heads + stock[i], grown
                tally[_ENDING, first + 2] += arriving
            if heads == 0 or heads > MOST_HEADS:
                break
        if stock.sum() <= MOST_HEADS:
            for i in range(6):
                # The offtake's share of those that are lost.
                share = offtake[n, i] / (death[n, i] + offtake[n, i]) if offtake[n, i] > 0 else 0.0
                taken = binomial(branch(year, DAYS_A_YEAR + i), lost[i], share)
                tally[_END, i], tally[_DEATHS, i] = stock[i], lost[i] - taken
                tally[_BY_RATE, i] += taken
                for what in range(6):
                    found[what, n, i] = tally[what, i]
    return found
