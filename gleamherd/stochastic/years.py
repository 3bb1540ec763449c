"""Drawing the rates of one year after another."""

import math
from collections.abc import Iterator

import numpy as np

from gleamherd.herd.rates import HerdRates
from gleamherd.lefkovitch.factors import HIGHEST_RATE, scale_death_hazard
from gleamherd.lifecycle.beta import BetaQuantiles
from gleamherd.runtime.arrays import Bools, Floats, ratio
from gleamherd.runtime.jit import kernel
from gleamherd.runtime.random import Words, normal_pair, uniform
from gleamherd.stochastic.options import SimulationOptions
from gleamherd.stochastic.spread import VARYING, Spread

# The normal deviates over which mean births are summed.
_GRID = np.linspace(-6, 6, 61)


def weather(
    streams: Words, cohorts: int, options: SimulationOptions
) -> Iterator[tuple[Floats, Bools]]:
    """Each year's standard normal deviates, and which replicates have a shock in it."""
    # In a bad year deaths rise and births fall. Offtake is the keeper's own choice.
    loading = np.repeat([1.0, 0.0, -1.0], [cohorts, cohorts, 2]) * math.sqrt(options.correlation)
    deviates, luck, memory = np.zeros((len(streams), len(loading))), np.empty(len(streams)), 0.0
    while True:
        _draw(streams, loading, memory, deviates, luck)
        memory = float(options.autocorrelation)
        yield deviates, luck < options.shock_probability


class Climate:
    """Turns deviates into the rates of some herds, each with equally many replicates."""

    def __init__(self, spread: Spread, options: SimulationOptions) -> None:
        self.spread, self._options = spread, options
        self._quantiles = BetaQuantiles(spread.mean, spread.sd)
        self._excess = _excess_births(self._quantiles, spread, options.correlation)

    def rates(
        self, usual: HerdRates, deviates: Floats, shocked: Bools, *, own_means: bool
    ) -> HerdRates:
        """A year's rates. `usual` has a row for each replicate, herd by herd.

        With `own_means`, those rows differ, and the year moves each from its own.
        """
        spread, options, cohorts = self.spread, self._options, usual.death_rate.shape[1]
        drawn = self._quantiles.at(deviates.reshape(len(spread.mean), -1, deviates.shape[1]))
        drawn *= spread.width[:, None]
        drawn += spread.origin[:, None]
        drawn[:, :, -2] /= self._excess[:, None]
        if own_means:
            means = np.column_stack([getattr(usual, name) for name in VARYING]).reshape(drawn.shape)
            drawn = _moved(
                drawn, (spread.origin + spread.width * spread.mean)[:, None], means, cohorts
            )
        death, offtake, parturition, litter = np.hsplit(
            drawn.reshape(deviates.shape), [cohorts, 2 * cohorts, 2 * cohorts + 1]
        )
        death, parturition = np.minimum(death, HIGHEST_RATE), parturition[:, 0].copy()
        if shocked.any():
            death[shocked] = scale_death_hazard(
                death[shocked], np.array(options.shock_death_factor)
            )
            parturition[shocked] *= options.shock_fertility_factor
        return usual._replace(
            death_rate=death,
            offtake_rate=np.minimum(offtake, HIGHEST_RATE),
            parturition_rate=parturition,
            litter_size=litter[:, 0],
        )


def _moved(drawn: Floats, centre: Floats, means: Floats, cohorts: int) -> Floats:
    """The deviations from `centre`, around `means`: in proportion, but never past a share of 1."""
    scale, shares = ratio(means, centre, otherwise=0).clip(0), np.s_[..., : 2 * cohorts]
    room = ratio(1 - means[shares], 1 - centre[shares], otherwise=0)
    scale[shares] = np.minimum(scale[shares], np.where(centre[shares] < 0, 1, room))
    moved = means + scale * (drawn - centre)
    moved[..., :cohorts] = moved[..., :cohorts].clip(0)
    return np.asarray(moved)


def _excess_births(quantiles: BetaQuantiles, spread: Spread, correlation: float) -> Floats:
    """Mean births over the table's, where parturitions and litters rise and fall together."""
    varying = np.asarray((spread.sd[:, -2:] > 0).all(axis=1))
    if not (correlation and varying.any()):
        return np.ones(len(varying))
    grid = np.broadcast_to(_GRID[:, None], (len(varying), len(_GRID), spread.sd.shape[1]))
    rates = spread.origin[:, None, -2:] + spread.width[:, None, -2:] * quantiles.at(grid)[..., -2:]
    apart = np.subtract.outer(_GRID, _GRID) ** 2 / max(1 - correlation, 1e-9)
    density = np.exp(-(np.add.outer(_GRID, _GRID) ** 2 / (1 + correlation) + apart) / 4)
    return np.where(varying, _product_over_means(rates, density / density.sum()), 1)


@kernel
def _product_over_means(pairs: Floats, density: Floats) -> Floats:
    """E[xy] / (E[x] E[y]) of each herd. A matrix product's last bit would depend on the batch."""
    found = np.empty(len(pairs))
    for n in range(len(pairs)):
        first, second, product = 0.0, 0.0, 0.0
        for i, j in np.ndindex(density.shape):
            first += density[i, j] * pairs[n, i, 0]
            second += density[i, j] * pairs[n, j, 1]
            product += density[i, j] * pairs[n, i, 0] * pairs[n, j, 1]
        found[n] = product / (first * second)
    return found


@kernel
def _draw(streams: Words, loading: Floats, memory: float, deviates: Floats, luck: Floats) -> None:
    """Move each standard normal deviate on a year: part memory, part the year's, part its own."""
    fresh, own = math.sqrt(1 - memory**2), np.sqrt(1 - loading**2)
    for n in range(len(streams)):
        stream = streams[n]
        luck[n], common = uniform(stream), normal_pair(stream)[0]
        for first in range(0, len(loading), 2):
            pair = normal_pair(stream)
            for j in range(first, first + 2):
                news = loading[j] * common + own[j] * pair[j - first]
                deviates[n, j] = memory * deviates[n, j] + fresh * news
