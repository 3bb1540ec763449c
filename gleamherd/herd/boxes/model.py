"""FAO's model behind the interface that the questions call."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gleamherd.herd.boxes import sensitivity
from gleamherd.herd.boxes.daily import daily_cycle
from gleamherd.herd.boxes.steady_state import as_shares, steady_state
from gleamherd.herd.boxes.whole_animals import scale_whole, whole_year
from gleamherd.herd.model import LongRun, Model, Stock, Year
from gleamherd.herd.options import Settling
from gleamherd.herd.rates import (
    ADULTS,
    DAYS_A_YEAR,
    FA,
    HerdRates,
    as_juveniles,
    daily_hazards,
    fecundity_of,
)
from gleamherd.herd.slopes import Hazards, offtake_and_slopes
from gleamherd.lifecycle.cycle import LifeCycle
from gleamherd.lifecycle.eigen import stable_state
from gleamherd.lifecycle.hazards import exposure, exposure_decline
from gleamherd.lifecycle.loops import damping_ratio, measure_loops
from gleamherd.lifecycle.projection import Period, advance, advance_stable, count_flows
from gleamherd.runtime.arrays import Floats, Ints
from gleamherd.runtime.random import Words
from gleamherd.tables.codes import COHORTS
from gleamherd.tables.schemas import AGES_COLUMNS


@dataclass(frozen=True)
class Boxes(Model):
    """Herds as a daily matrix of six cohorts. Only an `exact` structure stays as it is."""

    cohorts = COHORTS
    unread = AGES_COLUMNS
    nets_imports = True
    most_herds = 4096

    cycle: LifeCycle
    exact: bool

    @classmethod
    def settle(cls, rates: HerdRates, settling: Settling) -> Self:
        cycle = daily_cycle(rates)
        return cls(rates, steady_state(cycle, settling), cycle, settling.method == "exact")

    @staticmethod
    def daily_growth(females: HerdRates) -> Floats:
        return stable_state(daily_cycle(females)).growth

    @staticmethod
    def long_run(rates: HerdRates) -> LongRun:
        duration = rates.cohort_duration_days
        hazards = Hazards(*daily_hazards(duration, rates.offtake_rate, rates.death_rate))
        cycle, hazard = daily_cycle(rates, hazards), hazards.death + hazards.offtake
        state = stable_state(cycle)
        loops, shares = measure_loops(cycle, state), as_shares(cycle, state.structure)
        with np.errstate(all="ignore"):  # What has no finite value becomes null.
            by_leave = sensitivity.leave_slopes(cycle, duration, hazard)
            growth = sensitivity.growth_slopes(rates, hazards, cycle, state, loops, by_leave)
            passage = sensitivity.passage(duration, hazard, cycle, state, shares, by_leave)
            # The sum of the first 365 powers of the daily ratio.
            loss = -np.log1p(state.growth)
            days = DAYS_A_YEAR * exposure(DAYS_A_YEAR * loss) / exposure(loss)
            slope = DAYS_A_YEAR * exposure_decline(DAYS_A_YEAR * loss) - exposure_decline(loss)
            offtake = offtake_and_slopes(passage, rates, hazards, np.stack([days, slope]), growth)
        return LongRun(
            state.growth,
            loops.net_reproductive_rate,
            loops.generation_time,
            damping_ratio(cycle.female_part().matrix()),
            shares[1],
            state.structure,
            np.pad(loops.reproductive_value, ((0, 0), (0, 3))),
            growth,
            *offtake,
        )

    def take(self, herds: slice | Ints) -> Self:
        parts = {name: getattr(self, name).take(herds) for name in ("rates", "state", "cycle")}
        return replace(self, **parts)

    @property
    def stays_steady(self) -> bool:
        return self.exact

    def steady_year(self) -> Year:
        if self.exact:
            period = advance_stable(self.start(), self.state.growth, DAYS_A_YEAR)
        else:
            period = advance(self.cycle, self.start(), DAYS_A_YEAR)
        return _year_of(self.rates, self.cycle, period)

    def newborns(self, stock: Floats, rates: HerdRates) -> Floats:
        return as_juveniles(fecundity_of(rates) * stock[:, FA, None])

    def begin(self, heads: Floats, planned: Sequence[HerdRates]) -> Stock:
        return _Stock(heads, self.rates, self.cycle)


@dataclass
class _Stock:
    heads: Floats
    rates: HerdRates
    cycle: LifeCycle

    def step(self, rates: HerdRates, added: Floats, luck: Words | None) -> Year:
        if rates is not self.rates:
            self.rates, self.cycle = rates, daily_cycle(rates)
        if luck is None:
            year = _year_of(rates, self.cycle, advance(self.cycle, self.heads + added, DAYS_A_YEAR))
        else:
            year = whole_year(rates, self.cycle, self.heads + added, luck)
        self.heads = year.end
        return year

    def scale(self, factors: Floats, luck: Words | None) -> None:
        heads = self.heads
        self.heads = heads * factors[:, None] if luck is None else scale_whole(heads, factors, luck)


def _year_of(rates: HerdRates, cycle: LifeCycle, period: Period) -> Year:
    """The newborns' flows are among the juveniles'. Adults who finish their stay are offtake."""
    flows = count_flows(cycle, period.animal_steps)
    deaths = flows.deaths + as_juveniles(flows.newborn_deaths)
    by_rate = flows.offtake + as_juveniles(flows.newborn_offtake)
    offtake = by_rate.copy()
    offtake[:, ADULTS] += flows.finished
    births = as_juveniles(flows.births)
    days = period.animal_steps + births  # A newborn spends its first day outside the cohort.
    return Year(rates, period.end, days, births, deaths, offtake, by_rate, None)
