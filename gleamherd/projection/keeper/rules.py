"""What keepers do in a forecast: sell what they cannot feed, and keep heifers after a loss."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from gleamherd.herd.rates import FJ, FS, HerdRates
from gleamherd.production.equations import HerdBudget
from gleamherd.runtime.arrays import Bools, Floats, Ints, ratio

SURPLUS = "surplus_heads"
#: A herd that is this near to a size has that size. Rounding errors must not make a keeper act.
NEAR = 1 - 1e-9


class Load(NamedTuple):
    """By herd: its heads, and the dry matter that those need in a year. NaN is none."""

    heads: Floats
    feed: Floats

    def take(self, herds: slice | Ints) -> "Load":
        """That of some of the herds."""
        return Load(self.heads[herds], self.feed[herds])


@dataclass(frozen=True)
class Keeper:
    """The rules of some herds. They act once the `past` years are over.

    Attributes:
        own_limit: From the herd table. It wins over `relative_limit`, a share of the `start`.
        feeding: The weights and the intake, if the feed has a limit.
        start: The load at the start of the forecast, once that is known.
        sizes: ``(herds, years + 1)``: a further limit on the heads at each year's end.
    """

    past: int
    own_limit: Load
    relative_limit: Load
    rebuild_below: float | None
    has_limit: bool
    feeding: HerdBudget | None
    start: Load | None = None
    sizes: Floats | None = None

    @classmethod
    def holding_to(cls, sizes: Floats, past: int, other: Self | None) -> Self:
        """One who keeps the herds to these `sizes`, and else does as the `other` does."""
        nothing = Load(*np.full((2, len(sizes)), np.nan))
        keeper = other or cls(past, nothing, nothing, None, has_limit=False, feeding=None)
        return replace(keeper, has_limit=True, sizes=sizes)

    def take(self, herds: slice | Ints) -> Self:
        """For some of the herds, each any number of times."""
        return replace(
            self,
            own_limit=self.own_limit.take(herds),
            relative_limit=self.relative_limit.take(herds),
            feeding=self.feeding and self.feeding.take(herds),
            start=self.start and self.start.take(herds),
        )

    @property
    def is_limited(self) -> Bools:
        """The herds that the user has given a limit."""
        return np.asarray(~np.isnan([*self.own_limit, *self.relative_limit]).all(axis=0))

    def rebuilding(self, size: Floats, rates: HerdRates) -> HerdRates:
        """The rates of a year that starts at `size`. A small herd keeps all weaned females."""
        assert self.start is not None
        small = size < (self.rebuild_below or 0) * NEAR * self.start.heads
        if not small.any():
            return rates
        offtake = rates.offtake_rate.copy()
        offtake[small, FJ : FS + 1] = offtake[small, FJ : FS + 1].clip(max=0)  # Imports go on.
        fattened = np.where(small, 0, rates.prop_nondemo_fem_juv)
        return rates._replace(offtake_rate=offtake, prop_nondemo_fem_juv=fattened)

    def share_kept(self, number: int, load: Load) -> Floats:
        """Of the animals that are there at the end of that year."""
        assert self.start is not None
        kept = np.ones(len(load.heads))
        for own, share, start, now in zip(
            self.own_limit, self.relative_limit, self.start, load, strict=True
        ):
            limit = np.where(np.isnan(own), share * start, own)
            kept = np.fmin(kept, ratio(limit, now, otherwise=1))
        if self.sizes is not None:
            kept = np.fmin(kept, ratio(self.sizes[:, number], load.heads, otherwise=1))
        return np.where(kept < NEAR, kept, 1)
