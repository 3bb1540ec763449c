"""How much each rate varies between years, and how much it can.

A rate follows a beta distribution stretched over its column's range, so that it keeps its mean
and its spread and stays in that range. Offtake keeps its sign too.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from gleamherd.herd.rates import HerdRates
from gleamherd.lifecycle.beta import largest_sd
from gleamherd.runtime.arrays import Bools, Floats
from gleamherd.tables.codes import CHICKENS
from gleamherd.tables.contract import plain_name
from gleamherd.tables.herds import Herds
from gleamherd.tables.problems import as_text, gather, row_problems, table_problem
from gleamherd.tables.schemas import FOR_CHICKENS, bounds_of
from gleamherd.tables.source import Origin

#: The varying rates, in their order on the last axis of the arrays here.
VARYING = "death_rate", "offtake_rate", "parturition_rate", "litter_size"
#: `cv` gives a rate no more than this share of the largest spread.
CAP = 0.95
_SD_WORDS = {"sd", "std", "stdev", "sigma"}


class Spread(NamedTuple):
    """Each rate is ``origin + width * fraction``. All are ``(herds, 2 * cohorts + 2)``.

    Attributes:
        mean, sd: Of the fraction.
        capped: 1 where `cv` asked for too much.
    """

    origin: Floats
    width: Floats
    mean: Floats
    sd: Floats
    capped: Floats


class Variation(NamedTuple):
    """The tables' standard deviations, with NaN where `cv` is to give one; and who are chickens."""

    given: Floats
    chickens: Bools

    @classmethod
    def of(cls, herds: Herds, cohorts: int) -> "Variation":
        """Of arrays with so many cohorts."""
        parts = []
        for name, of_cohorts in zip(VARYING, (True, True, False, False), strict=True):
            column, given = (
                f"{name}_sd",
                np.full((len(herds), cohorts if of_cohorts else 1), np.nan),
            )
            if column in (herds.cohorts if of_cohorts else herds.herds):
                given = (
                    herds.cohort_array(column, cohorts)
                    if of_cohorts
                    else herds.herd_array(column)[:, None]
                )
            parts.append(given)
        return cls(np.hstack(parts), herds.are(CHICKENS))

    def take(self, herds: slice) -> "Variation":
        """That of some of the herds."""
        return Variation(self.given[herds], self.chickens[herds])

    def spread(self, rates: HerdRates, cv: float) -> Spread:
        """Around `rates`. Where a scenario has moved a rate, a given spread may be too much."""
        parts, start = [], 0
        for name in VARYING:
            rate = getattr(rates, name).reshape(len(self.given), -1)
            given, start = self.given[:, start : start + rate.shape[1]], start + rate.shape[1]
            origin, width, mean = _stretch(name, rate, self.chickens[:, None])
            asked, largest = cv * np.abs(rate) / width, largest_sd(mean)
            if name == "litter_size":  # A cow has one calf in any year.
                asked[rate == 1] = 0
            asked = np.where(np.isnan(given), asked, given / width)
            capped = (asked > CAP * largest) & (np.isnan(given) | (asked >= largest))
            parts.append((origin, width, mean, np.where(capped, CAP * largest, asked), capped))
        return Spread(*(np.hstack(each).astype(np.float64) for each in zip(*parts, strict=True)))


def impossible_spreads(rows: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    """A problem for each standard deviation that its rate's range does not allow."""
    problems = list(_stray_spreads(rows, origin))
    for name in VARYING:
        column = f"{name}_sd"
        if name not in rows or column not in rows:
            continue
        rate, sd = (rows[each].cast(pl.Float64).to_numpy() for each in (name, column))
        chickens = rows.with_columns(FOR_CHICKENS.covers(rows.columns).alias(name))[name].to_numpy()
        with np.errstate(invalid="ignore"):  # A rate that is out of range has its own problem.
            _, width, mean = _stretch(name, rate, chickens)
            largest = width * largest_sd(mean)
        wrong = (sd > 0) & (sd >= largest)
        value = as_text(pl.col(column))
        finding = pl.format(
            f"{column} is {{}}, but must be below {{}}, the largest possible where {name} is {{}}.",
            value,
            as_text(pl.lit(pl.Series(largest[wrong])).round_sig_figs(6)),
            as_text(pl.col(name)),
        )
        rule = "must be below the largest possible"
        problems.append(
            row_problems(rows.filter(wrong), origin, rule, finding, column=column, value=value)
        )
    return gather(problems)


def _stray_spreads(rows: pl.DataFrame, origin: Origin) -> Iterator[pl.DataFrame]:
    """A spread under another name, or in the other table, would be passed over."""
    for header, name in itertools.product(rows.columns, VARYING):
        words = set(plain_name(header).split("_"))
        own = name.split("_")
        meant = own[0] in words and words & _SD_WORDS and words <= {*own, *_SD_WORDS}
        if meant and not (header == f"{name}_sd" and name in rows):
            finding = (
                f"to give a spread, {header} must be named {name}_sd, and stand beside {name}."
            )
            yield table_problem(origin.name, "must be a known spread", finding, column=header)


def _stretch(name: str, rate: Floats, chickens: Bools) -> tuple[Floats, Floats, Floats]:
    """The start and width of the rate's range, and where in it the rate lies."""
    bounds = bounds_of(name)
    low, high = (
        bounds["ge"],
        np.where(chickens, bounds_of(name, CHICKENS).get("le", 1), bounds.get("le", 1)),
    )
    origin = np.where(rate < 0, low, max(low, 0))
    width = np.where(rate < 0, 0, high) - origin
    return origin, width, (rate - origin) / width
