"""Each case's herd through its drawn years."""

from typing import NamedTuple

import numpy as np

from gleamherd.culling.cases import Cases
from gleamherd.culling.conventions import hazards_of, life_cycles
from gleamherd.culling.draws import Draws
from gleamherd.culling.options import Design
from gleamherd.lifecycle.cycle import LifeCycle
from gleamherd.lifecycle.eigen import compound, stable_state
from gleamherd.lifecycle.projection import advance, count_flows
from gleamherd.runtime.arrays import Floats


class Years(NamedTuple):
    """The matrices of some draws.

    Attributes:
        cycle: One for each case and year, case by case.
        rate: The yearly λ, ``(cases, years)``.
        structure: ``(cases, years, classes of both sexes)``.
    """

    cycle: LifeCycle
    rate: Floats
    structure: Floats


class History(NamedTuple):
    """Heads, each ``(cases, years)``."""

    size_start: Floats
    size_end: Floats
    deaths: Floats
    offtake: Floats


def solve_years(draws: Draws, cases: Cases, design: Design) -> Years:
    """Build and solve the matrix of each case and year."""
    shape, months = draws.litter_size.shape[:2], cases.ages.months
    cycle = life_cycles(
        hazards_of(draws, cases.alive, months, design.convention, design.female_offtake_share)
    )
    state = stable_state(cycle)
    structure = state.structure.reshape(*shape, -1)
    rate = 1 + compound(state.growth, design.steps_per_year).reshape(shape)
    return Years(cycle, rate, structure)


def first_stock(cycle: LifeCycle, years: int, herd_size: float) -> Floats:
    """The first year's stable structure; the females' for both sexes, if the males outlast them."""
    first = cycle.take(slice(None, None, years))
    both, females = stable_state(first).structure, stable_state(first.female_part()).structure
    return herd_size * np.where(np.isnan(both), np.tile(females, 2) / 2, both)


def carry(cycle: LifeCycle, years: int, design: Design) -> History:
    """Apply each case's matrices in turn, from its `first_stock`."""
    start, steps_per_year = first_stock(cycle, years, design.herd_size), design.steps_per_year
    size, lived = np.empty((len(start), years + 1)), np.empty_like(cycle.death)
    stock, size[:, 0] = start, start.sum(axis=1)
    with np.errstate(over="ignore", invalid="ignore"):  # What overflows becomes null.
        for year in range(years):
            each_case = slice(year, None, years)
            stock, lived[each_case] = advance(cycle.take(each_case), stock, steps_per_year)
            size[:, year + 1] = stock.sum(axis=1)
        flows = count_flows(cycle, lived)
        deaths = flows.deaths.sum(axis=1) + flows.newborn_deaths.sum(axis=1)
        offtake = flows.offtake.sum(axis=1) + flows.newborn_offtake.sum(axis=1)
    return History(size[:, :-1], size[:, 1:], deaths.reshape(-1, years), offtake.reshape(-1, years))
