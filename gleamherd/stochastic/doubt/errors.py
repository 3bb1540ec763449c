"""Rates that are drawn around the tables' own, by their standard errors."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from gleamherd.batch.question import Headers, Notices
from gleamherd.herd.rates import HerdRates
from gleamherd.husbandry.parameters import BY_COHORT, BY_HERD, OF_TABLES, InTables
from gleamherd.lifecycle.beta import BetaQuantiles, largest_sd
from gleamherd.runtime.arrays import Floats
from gleamherd.runtime.random import Words, normals, streams
from gleamherd.stochastic.spread import CAP, VARYING
from gleamherd.tables.codes import ALL_COHORTS
from gleamherd.tables.contract import plain_name
from gleamherd.tables.herds import Herds

# Streams from here on are for the rates, so that they change neither the years nor the animals.
DOUBT_STREAMS = 2**41
# A range with no near end is cut so many standard errors above the rate.
_FAR = 50
UNUSED_ERRORS = "These standard errors have no effect"
_HOW = (
    "They must be of a rate in the two tables, and stand in that rate's table, as death_rate_se "
    "does in the cohort table. So the importance leaves them out."
)
_CAPPED = (
    "A standard error is more than a rate near the end of its range can have, as for {} of herd "
    f"{{}}. Such a rate gets {CAP:.0%} of the largest possible."
)


def columns_with_errors(
    rate_error: float, cohorts: Collection[str], herds: Collection[str]
) -> list[str]:
    """The columns that get an error, in tables with these headers."""
    return [
        name
        for names, headers in ((BY_COHORT, cohorts), (BY_HERD, herds))
        for name in names
        if f"{name}_se" in headers or (rate_error and name in VARYING)
    ]


def unused_errors(headers: Headers, used: Collection[str], *, from_draws: bool) -> Notices:
    """A column that looks like a standard error, but has no effect."""
    others = dict.fromkeys((*headers.cohorts, *headers.herds))
    if not (
        stray := [n[:60] for n in others if plain_name(n).endswith("_se") and n[:-3] not in used]
    ):
        return {}
    why = "The draws take their place." if from_draws else _HOW
    return {"errors": f"{UNUSED_ERRORS}: {', '.join(stray[:8])}. {why}"}


@dataclass(frozen=True)
class RateErrors:
    """Each parameter is ``low + width * fraction``, with a beta fraction, as ``(herds, names)``.

    Attributes:
        keys: Herds with the same key have the same draws.
    """

    correlated: ClassVar[bool] = False

    names: tuple[str, ...]
    herds: InTables
    keys: Words
    low: Floats
    width: Floats
    mean: Floats
    sd: Floats
    notices: Notices

    @classmethod
    def of(
        cls, herds: Herds, given: InTables, columns: list[str], rate_error: float, keys: Words
    ) -> Self:
        """The tables' `_se` columns, and `rate_error` times the rate where they have none."""
        codes = ALL_COHORTS[: given.given.death_rate.shape[1]]
        errors: dict[str, Floats] = {}
        for column in columns:
            table = herds.cohorts if column in BY_COHORT else herds.herds
            names = [f"{column}.{code}" for code in codes] if column in BY_COHORT else [column]
            stated = np.full((len(herds), len(names)), np.nan)
            if f"{column}_se" in table and column in BY_COHORT:
                stated = herds.cohort_array(f"{column}_se", len(codes))
            elif f"{column}_se" in table:
                stated[:, 0] = herds.herd_array(f"{column}_se")
            errors |= dict(zip(names, stated.T, strict=True))
        parts = []
        notices: dict[int, str] = {}
        for name, error in errors.items():
            own = np.nan_to_num(given.own(name), posinf=0)  # An open class has no error.
            filled = name.partition(".")[0] in VARYING
            usual = rate_error * np.abs(own) * filled * ((own != 1) | (name != "litter_size"))
            error = np.where(np.isnan(error), usual, error) * np.isfinite(given.own(name))
            low, high = (given.cut(name, np.full(len(own), end)) for end in (-np.inf, np.inf))
            # An import stays an import.
            low, high = np.where(own < 0, low, low.clip(0)), np.where(own < 0, 0, high)
            if name.partition(".")[0] not in VARYING:
                high = np.minimum(high, own + _FAR * error)
            width = np.maximum(high - low, 1e-300)
            mean = ((own - low) / width).clip(0, 1)
            most = CAP * largest_sd(mean) * width
            for herd in np.flatnonzero(error > most)[:1].tolist():
                notices.setdefault(herd, _CAPPED.format(name, str(herds.ids[herd])[:60]))
            parts.append((low, width, mean, np.minimum(error, most) / width))
        low, width, mean, sd = (np.column_stack(each) for each in zip(*parts, strict=True))
        first = {"capped error": notices[min(notices)]} if notices else {}
        return cls(tuple(errors), given, keys, low, width, mean, sd, first)

    def take(self, some: slice) -> Self:
        """Of some of the herds."""
        arrays = {
            name: getattr(self, name)[some] for name in ("keys", "low", "width", "mean", "sd")
        }
        return replace(self, herds=self.herds.take(some), **arrays)

    def drawn(self, replicates: range) -> tuple[HerdRates, Floats]:
        """The rates of each herd's replicates in turn; and ``(herds, replicates, names)``."""
        words = streams(self.keys, DOUBT_STREAMS + replicates.start, len(replicates))
        count = len(self.keys)
        # Each parameter has its own deviate, so an error of one does not change another's draw.
        deviates = normals(words, len(OF_TABLES))[:, [OF_TABLES.index(name) for name in self.names]]
        fractions = BetaQuantiles(self.mean, self.sd).at(
            deviates.reshape(count, len(replicates), -1)
        )
        values = np.where(
            self.sd[:, None] > 0, self.low[:, None] + self.width[:, None] * fractions, np.nan
        )
        lanes = self.herds.take(np.repeat(np.arange(count), len(replicates)))
        by_name = dict(zip(self.names, values.reshape(len(words), -1).T, strict=True))
        return lanes.changed(by_name).rates(), np.nan_to_num(values)
