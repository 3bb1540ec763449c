"""The one loop over years, for either model, and the rules that act between two years.

A rule is given the year's number from 1, the heads by herd and cohort, and the year's rates.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from gleamherd.herd.model import Model, Year
from gleamherd.herd.outputs import flows_of
from gleamherd.herd.rates import HerdRates
from gleamherd.production.equations import HerdBudget, Results
from gleamherd.production.weights import Weights
from gleamherd.projection.drift.paths import UNEXPLAINED, Drift
from gleamherd.projection.scenario.plan import Change, changes_of, planned_rates
from gleamherd.runtime.arrays import Floats, dense
from gleamherd.runtime.random import Words, streams

#: Before a year: gives its rates. Durations are the scenario's to set.
RateRule = Callable[[int, Floats, HerdRates], HerdRates]
#: After a year: gives a factor for each herd, which scales every cohort and age alike.
StockRule = Callable[[int, Floats, HerdRates], Floats]
_FLOWS = "added_heads", "births_heads", "purchased_heads", "deaths_heads", "offtake_heads"
HEADS = "stock_start", *_FLOWS, UNEXPLAINED, "stock_end"


class ProjectedYear(NamedTuple):
    """By cohort. `end` is `start` with what was `added`, the `flows` and the `unexplained`.

    Attributes:
        unexplained: What drift adds to the balance; None without drift. It is no income.
        taken: From `end`, by each stock rule; negative for a factor above 1. It is in no product.
        budget: With the scenario's factors. Without one there are no `weights` or `products`.
    """

    start: Floats
    added: Floats
    flows: Year
    unexplained: Floats | None
    taken: list[Floats]
    end: Floats
    budget: HerdBudget | None
    weights: Weights
    products: Results


def run_years(
    herds: Model,
    start: Floats,
    changes: list[Change],
    budget: HerdBudget | None = None,
    rate_rules: Sequence[RateRule] = (),
    stock_rules: Sequence[StockRule] = (),
    fates: Words | None = None,
    drift: Drift | None = None,
) -> Iterator[ProjectedYear]:
    """A year for each of `changes`. The scenario acts first, then drift, then the rules in order.

    With a stream of `fates` for each herd, the animals are whole.
    """
    planned = planned_rates(herds.rates, changes)
    stock = herds.begin(start, planned)
    # Streams of their own, so that a rule that takes nothing changes no draw.
    keys = None if fates is None else fates[:, 0].copy()
    picks = None if keys is None else streams(keys, 0, 1)
    for number, (change, rates) in enumerate(zip(changes, planned, strict=True), 1):
        start, added = stock.heads, np.zeros_like(start) if change.added is None else change.added
        for choose in rate_rules:
            rates = choose(number, start, rates)
        year, taken = stock.step(rates, added, fates), []
        unexplained = None
        adjusted: Callable[[Results], Results] = dict
        if drift:
            stock.scale(drift.step(number, stock.heads), picks)
            own, year = year, drift.flows(number, year, keys)
            unexplained = stock.heads - own.end + (year.offtake - own.offtake)
            unexplained -= year.births - own.births
            adjusted = partial(drift.products, number, year, own)
        for factors in stock_rules:
            before = stock.heads
            stock.scale(dense(factors(number, before, rates)), picks)
            taken.append(before - stock.heads)
        now, weights, products = budget and budget.scaled(change.production_factors), {}, {}
        if now:
            flows = flows_of(herds, year, start, change.added)
            weights = now.weights(flows)
            products = now.results(flows, weights, adjusted)
        yield ProjectedYear(
            start, added, year, unexplained, taken, stock.heads, now, weights, products
        )


@np.errstate(over="ignore", invalid="ignore")  # What overflows becomes null.
def projection_columns(
    herds: Model,
    start: Floats,
    changes: list[Change],
    budget: HerdBudget | None,
    drift: Drift | None = None,
    *,
    costs: bool,
) -> dict[str, Floats]:
    """The cohort projection's columns as ``(herds, years, cohorts)``; `programme_cost` by herd."""
    columns: dict[str, Floats] = {}
    for first in range(0, max(len(start), 1), herds.most_herds):
        some = slice(first, first + herds.most_herds)
        own = changes_of(changes, some)
        own_budget, own_drift = budget and budget.take(some), drift and drift.take(some)
        years = run_years(herds.take(some), start[some], own, own_budget, drift=own_drift)
        for i, year in enumerate(years):
            flows, there = year.flows, year.start + year.added
            moved = year.added, flows.births, flows.purchased, flows.deaths, flows.offtake
            size, before, after = there + herds.newborns(there, flows.rates), year.start, year.end
            if own_drift:
                size, before = own_drift.counted(i + 1, size), own_drift.counted(i + 1, before)
                after = own_drift.counted(i + 2, after)
            found = {
                "cohort_stock_size": size,
                **dict(zip(HEADS, (before, *moved, year.unexplained, after), strict=True)),
                **year.weights,
                **year.products,
                "programme_cost": own[i].cost(flows) if costs and budget else None,
            }
            for name, values in found.items():
                if values is None:
                    continue
                if name not in columns:
                    columns[name] = np.empty((len(start), len(changes), *values.shape[1:]))
                columns[name][some, i] = values
    return columns
