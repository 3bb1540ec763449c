"""Drawing the rates of one year after another."""

import math
from collections.abc import Iterator

import numpy as np

from gleamherd.herd.daily import HerdRates
from gleamherd.lefkovitch.factors import HIGHEST_RATE, scale_death_hazard
from gleamherd.lifecycle.beta import BetaQuantiles
from gleamherd.runtime.arrays import Floats
from gleamherd.runtime.jit import kernel
from gleamherd.runtime.random import Words, normal_pair, uniform
from gleamherd.stochastic.options import Trial
from gleamherd.stochastic.spread import PLACES, Spread

# In a bad year deaths rise and births fall. Offtake is the keeper's choice, and goes its own way.
_WITH_BAD_YEAR = np.array([1.0] * 6 + [0.0] * 6 + [-1.0] * 2)


def varying_years(
    rates: HerdRates, spread: Spread, streams: Words, trial: Trial
) -> Iterator[HerdRates]:
    """Each year's rates, for the herds' replicates side by side: herd by herd, one for a stream."""
    herds = len(spread.mean)
    usual = rates.take(np.repeat(np.arange(herds), len(streams) // herds))
    quantiles = BetaQuantiles(spread.mean, spread.sd)
    loading = _WITH_BAD_YEAR * math.sqrt(trial.correlation)
    deviates, luck = np.zeros((len(streams), len(loading))), np.empty(len(streams))
    memory = 0.0  # The first year has none before it.
    while True:
        _draw(streams, loading, memory, deviates, luck)
        memory = float(trial.autocorrelation)
        drawn = quantiles.at(deviates.reshape(herds, -1, len(loading)))
        drawn *= spread.width[:, None]
        drawn += spread.origin[:, None]
        death, offtake, parturition, litter = (
            drawn.reshape(deviates.shape)[:, place] for place in PLACES.values()
        )
        death, parturition = np.minimum(death, HIGHEST_RATE), parturition[:, 0]
        if (shocked := luck < trial.shock_probability).any():
            death[shocked] = scale_death_hazard(death[shocked], np.array(trial.shock_death_factor))
            parturition[shocked] *= trial.shock_fertility_factor
        yield usual._replace(
            death_rate=death,
            offtake_rate=np.minimum(offtake, HIGHEST_RATE),
            parturition_rate=parturition,
            litter_size=litter[:, 0],
        )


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
