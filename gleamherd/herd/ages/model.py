"""The model of true ages behind the interface that the questions call."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from gleamherd.herd.ages import measures, stepping, whole_animals
from gleamherd.herd.ages.daily import Daily, year_of
from gleamherd.herd.ages.record import Record
from gleamherd.herd.ages.steady_state import Root, growth_rate, solve
from gleamherd.herd.model import LongRun, Model, SteadyState, Stock, Year
from gleamherd.herd.options import Settling
from gleamherd.herd.rates import ADULTS, DAYS_A_YEAR, FATTENING, HerdRates
from gleamherd.lifecycle.hazards import exposure
from gleamherd.runtime.arrays import Floats, Ints, nan_where, ratio
from gleamherd.runtime.random import Words
from gleamherd.tables.codes import ALL_COHORTS

# 1 for the cohorts from which animals leave the herd.
_LAST = np.isin(range(len(ALL_COHORTS)), ADULTS + FATTENING).astype(np.float64)


@dataclass(frozen=True)
class Ages(Model):
    """Herds in continuous time. There is no class of newborns, and nothing to iterate."""

    cohorts = ALL_COHORTS
    unread = ()
    nets_imports = False
    most_herds = 512

    daily: Daily
    root: Root

    @classmethod
    def settle(cls, rates: HerdRates, settling: Settling) -> Self:
        daily = Daily.of(rates)
        root = solve(daily)
        taken = daily.offtake[:, ADULTS] * root.share[:, ADULTS]
        with np.errstate(over="ignore"):
            growth, ending = np.expm1(root.rate), ratio(root.leaving[:, ADULTS], taken, otherwise=0)
        no_days, gap = np.full(len(growth), np.nan), nan_where(np.isnan(root.share[:, 0]), 0)
        state = SteadyState(root.share, root.share, growth, no_days, gap, ending)
        return cls(rates, state, daily, root)

    @staticmethod
    def daily_growth(females: HerdRates) -> Floats:
        with np.errstate(over="ignore"):
            return np.expm1(growth_rate(Daily.of(females)))

    @staticmethod
    def long_run(rates: HerdRates) -> LongRun:
        return measures.long_run(rates)

    def take(self, herds: slice | Ints) -> Self:
        daily, root = ([each[herds] for each in parts] for parts in (self.daily, self.root))
        return type(self)(
            self.rates.take(herds), self.state.take(herds), Daily(*daily), Root(*root)
        )

    @property
    def stays_steady(self) -> bool:
        return True

    def steady_year(self) -> Year:
        with np.errstate(all="ignore"):  # What overflows becomes null.
            gain = DAYS_A_YEAR * self.root.rate[:, None]
            herd_days = self.rates.herd_size_total[:, None] * (DAYS_A_YEAR * exposure(-gain))
            end, days = self.start() * np.exp(gain), herd_days * self.root.share
            sold = herd_days * self.root.leaving * _LAST
            return year_of(self.rates, self.daily, end, days, sold)

    def newborns(self, stock: Floats, rates: HerdRates) -> Floats:
        return np.zeros_like(stock)

    def begin(self, heads: Floats, planned: Sequence[HerdRates]) -> Stock:
        durations = np.stack([rates.cohort_duration_days for rates in planned])
        return _Stock(self.rates, self.daily, Record.of(heads, self.daily, self.root, durations))


@dataclass
class _Stock:
    rates: HerdRates
    daily: Daily
    record: Record

    @property
    def heads(self) -> Floats:
        return self.record.heads

    def step(self, rates: HerdRates, added: Floats, luck: Words | None) -> Year:
        if rates is not self.rates:
            if rates.cohort_duration_days is not self.rates.cohort_duration_days:
                self.record.check_stays(rates.cohort_duration_days)
            self.rates, self.daily = rates, Daily.of(rates)
        now = self.record, rates, self.daily, added
        year = stepping.step(*now) if luck is None else whole_animals.step(*now, luck)
        self.record = self.record._replace(year=self.record.year + 1, heads=year.end)
        return year

    def scale(self, factors: Floats, luck: Words | None) -> None:
        now = self.record, factors
        heads = stepping.scale(*now) if luck is None else whole_animals.scale(*now, luck)
        self.record = self.record._replace(heads=heads)
