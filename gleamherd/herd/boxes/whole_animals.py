"""A year of the daily model in whole animals, whose births and fates are drawn.

Most days nothing happens in a small herd. So one exponential deviate says how much hazard passes
before the next event, and the quiet days cost no draw.
"""

import math

import numpy as np

from gleamherd.herd.model import MOST_HEADS, Conditions, Year
from gleamherd.herd.rates import DAYS_A_YEAR
from gleamherd.lifecycle.cycle import LifeCycle
from gleamherd.runtime.arrays import Floats, dense
from gleamherd.runtime.jit import inlined, kernel, shared
from gleamherd.runtime.random import Words, binomial, exponential, poisson

_END, _DAYS, _BIRTHS, _DEATHS, _OFFTAKE, _ENDING = range(6)


def whole_year(conditions: Conditions, cycle: LifeCycle, stock: Floats, streams: Words) -> Year:
    """A year from `stock`, which has the added heads in it."""
    rates = conditions.rates
    bearing = np.column_stack(
        [rates.parturition_rate / DAYS_A_YEAR, rates.litter_size, rates.birth_fraction_female]
    )
    death, offtake, growth = dense(cycle.death), dense(cycle.offtake), dense(cycle.growth)
    found = _year(death, offtake, growth, bearing, dense(stock), streams)
    end, days, births, deaths, by_rate, ending = found
    return Year(conditions, end, days + births, births, deaths, by_rate + ending, by_rate, None)


@kernel
def _year(
    death: Floats, offtake: Floats, growth: Floats, bearing: Floats, start: Floats, streams: Words
) -> Floats:
    found, tally = np.full((6, len(start), 6), np.nan), np.empty((6, 6))
    stock, hazard, chances = np.empty(6, np.int64), np.empty(6), np.empty((6, 4))
    for n in range(len(start)):
        if not start[n].sum() < MOST_HEADS:
            continue
        stream, tally[:] = streams[n], 0
        for i in range(6):
            stock[i] = start[n, i]
            _chances(death[n, i], offtake[n, i], growth[n, i], chances[i])
            hazard[i] = -math.log1p(-chances[i, 1])
        # A hen can bear more than once a day.
        turns = max(1, math.ceil(bearing[n, 0] * 1.001))
        bears, litter, female = bearing[n, 0] / turns, bearing[n, 1], bearing[n, 2]
        birth_hazard, quiet = -math.log1p(-bears), exponential(stream)
        for _ in range(DAYS_A_YEAR):
            mothers, quiet = _events(stream, turns * stock[2], bears, birth_hazard, quiet)
            daughters = sons = 0
            if mothers:
                young = mothers * int(litter) + binomial(stream, mothers, litter % 1)
                daughters = binomial(stream, young, female)
                sons = young - daughters
            heads = 0
            for first in 0, 3:
                arriving = born = sons if first else daughters
                if born:
                    arriving, out = _first_day(stream, born, chances[first])
                    tally[_BIRTHS, first] += born
                    tally[_OFFTAKE, first] += out
                    tally[_DEATHS, first] += born - arriving - out
                for i in range(first, first + 3):
                    tally[_DAYS, i] += stock[i]
                    if chances[i, 0] > 0:
                        bought = poisson(stream, chances[i, 0] * stock[i])
                        stock[i] += bought
                        tally[_OFFTAKE, i] -= bought
                    leaving, quiet = _events(stream, stock[i], chances[i, 1], hazard[i], quiet)
                    stock[i] += arriving - leaving
                    heads, arriving = heads + stock[i], 0
                    if leaving:
                        lost = binomial(stream, leaving, chances[i, 2] / chances[i, 1])
                        taken = binomial(stream, lost, chances[i, 3])
                        tally[_OFFTAKE, i] += taken
                        tally[_DEATHS, i] += lost - taken
                        arriving = leaving - lost
                if arriving:  # Adults who finish their stay.
                    tally[_ENDING, first + 2] += arriving
            if heads == 0 or heads > MOST_HEADS:
                break
        if stock.sum() <= MOST_HEADS:
            for i in range(6):
                tally[_END, i] = stock[i]
                for what in range(6):
                    found[what, n, i] = tally[what, i]
    return found


@inlined
def _chances(death: float, offtake: float, growth: float, chances: Floats) -> None:
    """Imports a head; the chances to leave and to be lost; and offtake's share of the lost."""
    imports, taken = max(-offtake, 0.0), max(offtake, 0.0)
    lost = min((death + taken) / (1 + imports), 1.0)
    chances[0], chances[1], chances[2] = imports, min(lost + (1 - lost) * growth, 1.0), lost
    chances[3] = taken / (death + taken) if taken > 0 else 0.0


@inlined
def _events(
    stream: Words, animals: int, chance: float, hazard: float, quiet: float
) -> tuple[int, float]:
    """A binomial count, and the hazard that is left to pass before the next event."""
    if animals == 0:
        return 0, quiet
    if quiet >= animals * hazard:
        return 0, quiet - animals * hazard
    spared = min(int(quiet / hazard), animals - 1)
    return 1 + binomial(stream, animals - spared - 1, chance), exponential(stream)


@shared
def _first_day(stream: Words, born: int, chances: Floats) -> tuple[int, int]:
    """The newborns that are left after their first day, and the net offtake of them."""
    bought = poisson(stream, chances[0] * born) if chances[0] > 0 else 0
    lost = binomial(stream, born + bought, chances[2])
    return born + bought - lost, binomial(stream, lost, chances[3]) - bought
