"""Carrying stock forward under constant rates, and counting what happens on the way."""

from typing import NamedTuple

import numpy as np

from gleamherd.lifecycle.cycle import LifeCycle
from gleamherd.runtime.arrays import Floats, Ints, dense, ratio
from gleamherd.runtime.jit import kernel

# Populations that are stepped side by side, so that the processor's vector units take them.
_LANES = 64


class Period(NamedTuple):
    """The stock after some steps, and the sum of the stocks at the start of each."""

    end: Floats
    animal_steps: Floats


class Flows(NamedTuple):
    """Heads over a period: ``end = start + births - deaths - offtake``, summed over classes.

    Attributes:
        births, newborn_deaths, newborn_offtake: By sex.
        deaths, offtake: By class, without newborns and `finished`.
        finished: Those who end their stay in the last class and are taken, by sex.
    """

    births: Floats
    newborn_deaths: Floats
    newborn_offtake: Floats
    deaths: Floats
    offtake: Floats
    finished: Floats


def advance(cycle: LifeCycle, stock: Floats, steps: int) -> Period:
    """Apply each life cycle `steps` times to its row of `stock`."""
    stay, move, recruits, start = map(dense, (cycle.stay, cycle.move, cycle.recruits, stock))
    breeding = np.flatnonzero(np.any(cycle.recruits != 0, axis=(0, 1)))
    return Period(*_advance(stay, move, recruits, start, breeding, steps))


def advance_stable(stock: Floats, growth: Floats, steps: int) -> Period:
    """`advance` for a stock in its stable structure, where the sum is a geometric series."""
    with np.errstate(divide="ignore"):
        log_factor = steps * np.log1p(np.maximum(growth, -1))
    series = ratio(np.expm1(log_factor), growth, otherwise=steps)
    return Period(stock * np.exp(log_factor)[:, None], stock * series[:, None])


def count_flows(cycle: LifeCycle, animal_steps: Floats) -> Flows:
    """Births, deaths and offtake of a period, from its `Period.animal_steps`."""
    births = cycle.births(animal_steps)
    last = cycle.last_classes
    return Flows(
        births=births,
        newborn_deaths=births * cycle.newborn_death,
        newborn_offtake=births * cycle.newborn_offtake,
        deaths=animal_steps * cycle.death,
        offtake=animal_steps * cycle.offtake,
        finished=animal_steps[:, last] * cycle.move[:, last],
    )


@kernel
def _advance(
    stay: Floats, move: Floats, recruits: Floats, start: Floats, breeding: Ints, steps: int
) -> tuple[Floats, Floats]:
    batch, classes = start.shape
    _, sexes, females = recruits.shape
    end, animal_steps = np.empty((batch, classes)), np.empty((batch, classes))
    stays, moves = np.empty((classes, _LANES)), np.empty((classes, _LANES))
    stock, total = np.empty((classes, _LANES)), np.empty((classes, _LANES))
    births, born = np.empty((sexes, females, _LANES)), np.empty((sexes, _LANES))
    for first in range(0, batch, _LANES):
        lanes = min(_LANES, batch - first)
        for lane in range(lanes):
            for i in range(classes):
                stays[i, lane], moves[i, lane] = stay[first + lane, i], move[first + lane, i]
                stock[i, lane], total[i, lane] = start[first + lane, i], 0.0
            for sex in range(sexes):
                for i in range(females):
                    births[sex, i, lane] = recruits[first + lane, sex, i]
        for _ in range(steps):
            for sex in range(sexes):
                for lane in range(lanes):
                    born[sex, lane] = 0.0
                for i in breeding:
                    for lane in range(lanes):
                        born[sex, lane] += births[sex, i, lane] * stock[i, lane]
            for sex in range(sexes):
                arriving = born[sex]
                for i in range(sex * females, classes if sex else females):
                    for lane in range(lanes):
                        here = stock[i, lane]
                        total[i, lane] += here
                        stock[i, lane] = stays[i, lane] * here + arriving[lane]
                        arriving[lane] = moves[i, lane] * here
        for lane in range(lanes):
            for i in range(classes):
                end[first + lane, i], animal_steps[first + lane, i] = stock[i, lane], total[i, lane]
    return end, animal_steps
