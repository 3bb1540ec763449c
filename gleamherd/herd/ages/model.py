"""The model of true ages behind the interface that the questions call."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from gleamherd.herd.ages import measures, stepping
from gleamherd.herd.ages.daily import Daily, sold_at_weaning, year_of
from gleamherd.herd.ages.founders import founders_of
from gleamherd.herd.ages.steady_state import Root, growth_rate, solve
from gleamherd.herd.ages.whole_animals import carry_whole
from gleamherd.herd.model import Conditions, LongRun, Model, SteadyState, Year
from gleamherd.herd.options import Settling
from gleamherd.herd.rates import ADULTS, DAYS_A_YEAR, FATTENING, HerdRates
from gleamherd.lifecycle.hazards import exposure
from gleamherd.runtime.arrays import Floats, Ints, ratio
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

    daily: Daily
    root: Root

    @classmethod
    def settle(cls, rates: HerdRates, settling: Settling) -> Self:
        daily = Daily.of(rates)
        root = solve(daily)
        taken = daily.offtake[:, ADULTS] * root.share[:, ADULTS]
        with np.errstate(over="ignore"):
            growth, ending = np.expm1(root.rate), ratio(root.leaving[:, ADULTS], taken, otherwise=0)
        no_days, gap = np.full(len(growth), np.nan), 0 * root.share[:, 0]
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
            return year_of(Conditions(self.rates), self.daily, end, days, sold)

    def newborns(self, stock: Floats, rates: HerdRates) -> Floats:
        return np.zeros_like(stock)

    def carry(self, stock: Floats, years: Iterable[Conditions]) -> Iterator[Year]:
        years = list(years)
        daily, added = self._stacked(years)
        founders = founders_of(stock, self.daily, self.root)
        end, days, sold = stepping.carry(founders, self.root.rate, daily, added)
        for i, conditions in enumerate(years):
            yield year_of(conditions, Daily(*(each[i] for each in daily)), end[i], days[i], sold[i])

    def carry_whole(
        self, stock: Floats, years: Iterable[Conditions], streams: Words
    ) -> Iterator[Year]:
        years = list(years)
        daily, added = self._stacked(years)
        litter = np.stack([each.rates.litter_size for each in years])
        found = carry_whole(
            founders_of(stock, self.daily, self.root), daily, litter, added, streams
        )
        for i, conditions in enumerate(years):
            end, days, births, deaths, by_rate, ending, purchased = found[:, i]
            offtake = sold_at_weaning(by_rate + ending, daily.duration[i])
            yield Year(conditions, end, days, births, deaths, offtake, by_rate, purchased)

    def _stacked(self, years: list[Conditions]) -> tuple[Daily, Floats]:
        """All years at once, so that only one herd's record of entries is held at a time."""
        rates, daily = self.rates, self.daily
        stacked = Daily(*(np.empty((len(years), *each.shape)) for each in daily))
        added = np.zeros(stacked.duration.shape)
        for i, conditions in enumerate(years):
            if conditions.rates is not rates:
                rates, daily = conditions.rates, Daily.of(conditions.rates)
            for place, values in zip(stacked, daily, strict=True):
                place[i] = values
            if conditions.added is not None:
                added[i] = conditions.added
        return stacked, added
