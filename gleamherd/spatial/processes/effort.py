"""Hunters who come for profit and leave at a loss (after Bulte et al. 2003)."""

from dataclasses import dataclass

import numpy as np

from gleamherd import settings
from gleamherd.runtime.arrays import Floats, Ints
from gleamherd.runtime.jit import kernel
from gleamherd.runtime.random import Words, hypergeometric
from gleamherd.settings import REQUIRED, Value
from gleamherd.spatial.runs import Runs, Step
from gleamherd.spatial.sampling import draw_by_weight, keep_at_random, list_groups, sum_cells


@dataclass(frozen=True, kw_only=True)
class EffortHarvest(settings.Settings):
    """The kill is (`opportunistic_rate` + `catchability` × effort) × N, and effort follows profit.

    Each region draws the same hunting, so an animal's risk is inverse to its region's cells.
    ``bounty`` and ``effort`` are recorded.

    Attributes:
        opportunistic_rate: The share that is killed with no effort.
        catchability: The further share for each unit of effort.
        first_effort: In the first year.
        wage: The cost of a unit of effort.
        entry_speed: Effort changes by this times the profit.
        exit_speed: By this, in the year after a loss.
        price: Of an animal that earns no bounty.
        bounty_price: Of one that does.
        bounty_fraction: The share of the kill for which a bounty is claimed.
        last_bounty_year: By default, bounties never end.
    """

    opportunistic_rate: Value = settings.value(0.0, ge=0, le=1)
    catchability: Value = settings.value(REQUIRED, ge=0, le=1)
    first_effort: Value = settings.value(REQUIRED, ge=0, le=1e15)
    wage: Value = settings.value(REQUIRED, ge=0, le=1e15)
    entry_speed: Value = settings.value(REQUIRED, ge=0, le=1e15)
    exit_speed: Value = settings.value(REQUIRED, ge=0, le=1e15)
    price: Value = settings.value(REQUIRED, ge=0, le=1e15)
    bounty_price: Value = settings.value(0.0, ge=0, le=1e15)
    bounty_fraction: Value = settings.value(0.0, ge=0, le=1)
    last_bounty_year: int | None = settings.number(None, whole=True)

    def start(self, runs: Runs) -> Step:
        """The step of these runs."""
        values, region_of = runs.values, runs.scene.region_of
        terms = self.opportunistic_rate, self.catchability, self.wage, self.price, self.bounty_price
        speeds = self.entry_speed, self.exit_speed
        market = np.column_stack([values(each) for each in (*terms, *speeds)])
        hunters = np.column_stack([values(self.first_effort), values(self.entry_speed)])
        weights, claimed = 1 / np.bincount(region_of), values(self.bounty_fraction)
        bounty = np.zeros((len(runs), len(weights)), np.int64)

        def step() -> None:
            recorded = runs.record("bounty", by_region=True)
            runs.record("effort", by_region=False, dtype=np.float64)[:] += hunters[:, 0]
            paid = self.last_bounty_year is None or runs.year <= self.last_bounty_year
            where = runs.abundance, runs.harvested, region_of, weights
            _hunt(runs.streams, *where, market, np.where(paid, claimed, 0.0), hunters, bounty)
            recorded += bounty

        return step


@kernel
def _hunt(
    streams: Words,
    abundance: Ints,
    harvested: Ints,
    region_of: Ints,
    weights: Floats,
    market: Floats,
    claimed: Floats,
    hunters: Floats,
    bounty: Ints,
) -> None:
    cells, stages = abundance.shape[1:]
    totals, occupied = np.empty(cells, np.int64), np.empty(cells, np.int64)
    groups = np.empty((cells * stages, 2), np.int64)
    living, taken = np.empty(len(weights), np.int64), np.empty(len(weights), np.int64)
    for run in range(len(abundance)):
        stream = streams[run]
        chance, catchability, wage, price, bounty_price, entry_speed, exit_speed = market[run]
        living[:] = 0
        count = sum_cells(abundance[run], totals, occupied)
        for cell in occupied[:count]:
            living[region_of[cell]] += totals[cell]
        effort, speed, animals = hunters[run, 0], hunters[run, 1], living.sum()
        kill = np.rint((chance + catchability * effort) * animals)
        claims = np.rint(kill * claimed[run])
        income = bounty_price * claims + price * (kill - claims)
        profit = np.rint(10 * (income - wage * effort)) / 10
        hunters[run, 0] = min(max(np.rint(effort + speed * profit), 0.0), 1e15)
        hunters[run, 1] = exit_speed if profit < 0 else entry_speed

        draw_by_weight(stream, living, weights, int(min(kill, animals)), taken)
        bounty[run] = taken
        keep_at_random(stream, bounty[run], int(min(claims, animals)))
        for i in range(list_groups(abundance[run], occupied[:count], groups)):
            cell, stage = groups[i, 0], groups[i, 1]
            region, here = region_of[cell], abundance[run, cell, stage]
            killed = hypergeometric(stream, here, living[region], taken[region])
            abundance[run, cell, stage] -= killed
            harvested[run, cell] += killed
            living[region] -= here
            taken[region] -= killed
