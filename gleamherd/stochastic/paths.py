"""The replicates of some herds through the years, and what they say of risk."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from gleamherd.herd.model import Conditions, Model
from gleamherd.herd.rates import DAYS_A_YEAR, FEMALES, HerdRates
from gleamherd.lefkovitch.counts import starting_stock
from gleamherd.lefkovitch.offtake import sustained_offtake
from gleamherd.lifecycle.eigen import compound
from gleamherd.runtime.arrays import QUANTILES, Floats, ratio
from gleamherd.runtime.random import Words, streams
from gleamherd.runtime.rounding import whole_parts
from gleamherd.stochastic.options import Trial
from gleamherd.stochastic.spread import Spread
from gleamherd.stochastic.years import varying_years

# Streams from here on are for the animals, so that they do not change which years are drawn.
_ANIMAL_STREAMS = 2**40


class Paths(NamedTuple):
    """Each is ``(herds, replicates, years + 1)``, with NaN for what does not exist."""

    size: Floats
    females: Floats
    offtake: Floats
    offtake_factor: Floats


def run_paths(
    settled: Model, counted: Floats, spread: Spread, keys: Words, some: range, trial: Trial
) -> Paths:
    """The replicates numbered `some` of each herd."""
    herd = np.repeat(np.arange(len(keys)), len(some))
    lanes, paths = settled.take(herd), np.full((4, trial.years + 1, len(herd)), np.nan)
    stock = starting_stock(lanes, counted[herd])
    females = [i for i in FEMALES if i < stock.shape[1]]

    def conditions() -> Iterator[Conditions]:
        years = varying_years(lanes.rates, spread, streams(keys, some.start, len(some)), trial)
        for year, drawn in enumerate(islice(years, trial.years), 1):
            if trial.has_policy:
                paths[3, year] = _adapt_offtake(type(lanes), drawn, trial)
            yield Conditions(drawn)

    def count(year: int, stock: Floats) -> None:
        heads = stock if trial.whole_animals else stock + lanes.newborns(stock, lanes.rates)
        paths[0, year], paths[1, year] = heads.sum(axis=1), stock[:, females].sum(axis=1)

    if trial.whole_animals:
        fates = streams(keys, _ANIMAL_STREAMS + some.start, len(some))
        steady = lanes.rates.herd_size_total[:, None] * lanes.state.share
        stock = np.where(np.isnan(counted[herd]), steady, stock)
        stock = whole_parts(fates, np.nan_to_num(stock)) + 0 * stock  # No start stays none.
        years = lanes.carry_whole(stock, conditions(), fates)
    else:
        years = lanes.carry(stock, conditions())
    with np.errstate(over="ignore", invalid="ignore"):  # What overflows becomes null.
        count(0, stock)
        for number, year in enumerate(years, 1):
            paths[2, number] = year.offtake.sum(axis=1)
            count(number, year.end)
    return Paths(*paths.mT.reshape(4, len(keys), len(some), -1))


def trajectories(paths: Paths) -> dict[str, Floats]:
    """Means and quantiles over the replicates, ``(herds, years + 1)``."""
    columns = {}
    with np.errstate(over="ignore", invalid="ignore"):
        for name in "size", "offtake":
            values = np.sort(np.ascontiguousarray(getattr(paths, name).mT))
            columns[f"{name}_mean"] = values.mean(axis=-1)
            found = np.quantile(values, list(QUANTILES.values()), axis=-1)
            columns |= {f"{name}_{q}": each for q, each in zip(QUANTILES, found, strict=True)}
    return columns


def risk(paths: Paths, threshold: Floats) -> dict[str, Floats]:
    """The stochastic growth rate with its interval, and the chances of decline and extinction."""
    years = paths.size.shape[2] - 1
    with np.errstate(all="ignore"):
        log_growth = np.log(paths.females[:, :, -1] / paths.females[:, :, 0]) / years
        kept = np.isfinite(log_growth)
        count = kept.sum(axis=1).astype(np.float64)
        mean = ratio(np.where(kept, log_growth, 0).sum(axis=1), count, otherwise=np.nan)
        squares = np.where(kept, log_growth - mean[:, None], 0) ** 2
        reach = stdtrit(count - 1, 0.975) * np.sqrt(squares.sum(axis=1) / (count * (count - 1)))
        if_started = 0 * paths.size[:, 0, 0]
        # Runs that overflow are the fastest, so the others would give too low a growth.
        overflowed = ~np.isfinite(paths.size).all(axis=(1, 2)) & (if_started == 0)
        mean[overflowed] = if_started[overflowed] = np.nan

        def chance_below(values: Floats, limit: Floats | float) -> Floats:
            return np.asarray(np.any(values[:, :, 1:] < limit, axis=2).mean(axis=1) + if_started)

        return {
            "stochastic_growth_rate": np.expm1(mean),
            "stochastic_growth_rate_low": np.expm1(mean - reach),
            "stochastic_growth_rate_high": np.expm1(mean + reach),
            "runs_left_out": (~kept).mean(axis=1) + if_started,
            "threshold_size": threshold,
            "decline_probability": chance_below(paths.size, threshold[:, None, None]),
            "extinction_probability": chance_below(paths.females, 1),
            "adjusted_share": (~np.isnan(paths.offtake_factor[:, :, 1:])).mean(axis=(1, 2)),
            "overflowed": overflowed,
        }


def _adapt_offtake(model: type[Model], rates: HerdRates, trial: Trial) -> Floats:
    """Change the female offtake of the years whose λ is outside the limits; give the factors."""
    yearly = 1 + compound(model.daily_growth(rates.females()), DAYS_A_YEAR)
    outside = (yearly < (trial.lambda_low or 0)) | (yearly >= (trial.lambda_high or np.inf))
    factors, acting = np.full(len(yearly), np.nan), np.flatnonzero(outside)
    if len(acting):
        found = sustained_offtake(model, rates.take(acting), trial.target_growth)
        rates.offtake_rate[acting], factors[acting] = found.offtake_rate, found.factor
    return factors
