"""Step 3: a herd's structure and growth by any method, and how far they are from the exact ones."""

from collections.abc import Mapping

import numpy as np

from gleamherd.herd.boxes.iteration import iterate
from gleamherd.herd.model import SteadyState
from gleamherd.herd.options import LIMIT_OF_SIMULATION_YEARS, Settling
from gleamherd.herd.rates import ADULTS, DAYS_A_YEAR, JUVENILES
from gleamherd.lifecycle.cycle import LifeCycle
from gleamherd.lifecycle.eigen import stable_state
from gleamherd.runtime.arrays import Floats, Ints, nan_where, ratio
from gleamherd.tables.codes import COHORTS


def with_newborns(cycle: LifeCycle, stock: Floats) -> Floats:
    """The six cohorts, with the day's newborns counted as juveniles."""
    counted = stock.copy()
    counted[:, JUVENILES] += cycle.births(stock)
    return counted


def steady_state(cycle: LifeCycle, settling: Settling) -> SteadyState:
    """Settle each herd of the batch."""
    exact = stable_state(cycle)
    exact_stock, exact_share = as_shares(cycle, exact.structure)
    with np.errstate(over="ignore"):
        ending = ratio(cycle.move[:, ADULTS], cycle.offtake[:, ADULTS], otherwise=0)
    if settling.method == "exact":
        no_days = np.full(len(exact.growth), np.nan)
        gap = nan_where(np.isnan(exact_share[:, 0]), 0)
        return SteadyState(exact_stock, exact_share, exact.growth, no_days, gap, ending)
    stop = iterate(
        cycle,
        np.array([settling.initial_herd_structure[code] for code in COHORTS]),
        DAYS_A_YEAR * int(settling.max_simulation_years) + 1,
        float(settling.min_lambda_change),
        signed=settling.method == "gleam",
    )
    stock, share = as_shares(cycle, stop.stock)
    # The juveniles' ratio stands for the herd's only while daughters are born and left to count.
    measured = (cycle.fecundity[:, 0, -1] > 0) & ~np.isnan(stop.growth)
    growth = np.where(measured, stop.growth, exact.growth)
    gap = np.abs(share - exact_share).sum(axis=1) / 2
    return SteadyState(stock, share, growth, stop.day.astype(np.float64), gap, ending)


def shares_by_day(cycle: LifeCycle, start: Mapping[str, float]) -> tuple[Ints, Floats]:
    """Days of one herd's iteration, ever more widely spaced, and its six shares on each."""
    stock, leap = np.array([[start[code] for code in COHORTS]]), cycle.matrix()[0]
    days, shares, stride = [1], [], 1
    with np.errstate(all="ignore"):
        while days[-1] < LIMIT_OF_SIMULATION_YEARS * DAYS_A_YEAR:
            stock, share = as_shares(cycle, stock)
            shares.append(share[0])
            if days[-1] > 32 * stride:
                leap, stride = leap @ leap / leap.max() ** 2, 2 * stride
            stock = stock @ leap.T
            days.append(days[-1] + stride)
    return np.array(days[:-1]), np.array(shares)


def as_shares(cycle: LifeCycle, stock: Floats) -> tuple[Floats, Floats]:
    """`stock` without and with the day's newborns, scaled so that the second sums to 1."""
    counted = with_newborns(cycle, stock)
    scale = ratio(np.ones(1), counted.sum(axis=1, keepdims=True), otherwise=np.nan)
    return stock * scale, counted * scale
