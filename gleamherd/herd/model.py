"""The one interface of the two herd models. Arrays are ``(herds, cohorts)`` or ``(herds,)``."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Protocol, Self

from gleamherd.herd.options import Settling
from gleamherd.herd.rates import HerdRates
from gleamherd.herd.slopes import Slopes
from gleamherd.runtime.arrays import Floats, Ints
from gleamherd.runtime.random import Words

#: Years of all the herds whose results are worked out side by side.
MOST_HERD_YEARS = 100_000
#: Floats hold whole numbers to here. A larger herd of whole animals has no result.
MOST_HEADS = 4e15


class SteadyState(NamedTuple):
    """The structure that a method arrives at. NaN marks what does not exist.

    Attributes:
        stock: The cohorts that a year starts from, as shares of the whole herd.
        share: Those with the day's newborns, if the model keeps them apart. They sum to 1.
        growth: The daily growth rate.
        days: The day on which the iteration stopped.
        gap: Half the sum of the absolute differences between `share` and the exact shares.
        ending_stay: Of each sex, the adults who end their stay for each that offtake takes.
    """

    stock: Floats
    share: Floats
    growth: Floats
    days: Floats
    gap: Floats
    ending_stay: Floats

    def take(self, herds: slice | Ints) -> "SteadyState":
        """That of some of the herds."""
        return SteadyState(*(each[herds] for each in self))


class Year(NamedTuple):
    """A year in heads: end = start + added + births + purchased - deaths - offtake, in all.

    Attributes:
        by_rate: The part of `offtake` that the offtake rate takes, which is negative for an
            import. The others are at the end of their stay.
        purchased: None for a model that knows no purchases.
    """

    rates: HerdRates
    end: Floats
    animal_days: Floats
    births: Floats
    deaths: Floats
    offtake: Floats
    by_rate: Floats
    purchased: Floats | None


class Stock(Protocol):
    """Some herds through time. Their animals are whole if there is `luck` to draw from."""

    @property
    def heads(self) -> Floats:
        """Those that are there now."""

    def step(self, rates: HerdRates, added: Floats, luck: Words | None) -> Year:
        """Go on a year, at whose start `added` join. The same rates are worked out once."""

    def scale(self, factors: Floats, luck: Words | None) -> None:
        """Multiply each herd by its factor, every cohort and age alike."""


class LongRun(NamedTuple):
    """What `analyse` tells of the exact steady state. Times and rates are in days.

    Attributes:
        growth_slopes: Of the yearly multiplication rate's logarithm.
        offtake, offtake_slopes: The year's offtake for each head at its start, and its slopes.
    """

    growth: Floats
    net_reproductive_rate: Floats
    generation_time: Floats
    damping_ratio: Floats
    stable_share: Floats
    matrix_share: Floats
    reproductive_value: Floats
    growth_slopes: Slopes
    offtake: Floats
    offtake_slopes: Slopes


@dataclass(frozen=True)
class Model(ABC):
    """Some herds, settled into their steady state by one of the models.

    Attributes:
        cohorts: The last axis of its arrays.
        unread: The columns of the two tables that it has no use for.
        nets_imports: Whether a cohort's imports are taken from its meat, as in FAO's package.
        most_herds: How many to step side by side, given the memory that each one's `Stock` takes.
    """

    cohorts: ClassVar[tuple[str, ...]]
    unread: ClassVar[tuple[str, ...]]
    nets_imports: ClassVar[bool]
    most_herds: ClassVar[int]

    rates: HerdRates
    state: SteadyState

    @classmethod
    @abstractmethod
    def settle(cls, rates: HerdRates, settling: Settling) -> Self:
        """Find the steady state of each herd."""

    @staticmethod
    @abstractmethod
    def daily_growth(females: HerdRates) -> Floats:
        """The exact growth rate alone, from `HerdRates.females`."""

    @staticmethod
    @abstractmethod
    def long_run(rates: HerdRates) -> LongRun:
        """The measures of each herd's exact steady state."""

    @abstractmethod
    def take(self, herds: slice | Ints) -> Self:
        """Some of the herds, each any number of times."""

    @property
    @abstractmethod
    def stays_steady(self) -> bool:
        """Whether each later year at the same rates is `steady_year`, scaled by the growth."""

    @abstractmethod
    def steady_year(self) -> Year:
        """A year from the steady state, at the herd's own rates and size."""

    @abstractmethod
    def newborns(self, stock: Floats, rates: HerdRates) -> Floats:
        """The animals that a count on that day would find beside `stock`."""

    @abstractmethod
    def begin(self, heads: Floats, planned: Sequence[HerdRates]) -> Stock:
        """`heads` with the steady state's ages, for years with the durations of `planned`."""

    def start(self) -> Floats:
        """The steady state's `stock` in heads."""
        return self.rates.herd_size_total[:, None] * self.state.stock
