"""Births where a parent has at most so many young."""

from functools import cache

import numpy as np
from scipy import special

from gleamherd.runtime.arrays import Floats
from gleamherd.runtime.jit import inlined
from gleamherd.runtime.random import Words, binomial, uniform

_ROWS = 2048


@cache
def litter_table(most: int) -> tuple[Floats, float]:
    """The chances of more than 0, 1, ... young of ``min(Poisson(μ), most)``, by their mean.

    The rows' means are evenly spaced, up to that of μ = `most`, which is given too. A row sums to
    its mean, so a blend of two rows has exactly the mean that is wanted.
    """

    def chances(mu: Floats) -> Floats:
        return np.asarray(special.pdtrc(np.arange(most), mu[:, None]))

    highest = float(chances(np.array([float(most)])).sum())
    means = np.linspace(0, highest, _ROWS + 1)
    mu = means.copy()
    for _ in range(12):  # Newton's method. The mean is concave in μ, so it never overshoots.
        mu += (means - chances(mu).sum(axis=1)) / special.pdtr(most - 1, mu)
    table = chances(mu)
    return np.vstack([table, table[-1]]), highest


@inlined
def capped_births(stream: Words, parents: int, mean: float, table: Floats, highest: float) -> int:
    """The young of `parents`, from a `litter_table`."""
    place = min(mean / highest, 1.0) * _ROWS
    row = int(place)
    blend, young = place - row, 0
    if parents <= 4:
        for _ in range(parents):
            luck = uniform(stream)
            for k in range(table.shape[1]):
                young += luck < table[row, k] + blend * (table[row + 1, k] - table[row, k])
        return young
    before = 1.0
    for k in range(table.shape[1]):  # Those with more than k young are among those with k or more.
        chance = table[row, k] + blend * (table[row + 1, k] - table[row, k])
        parents = binomial(stream, parents, chance / before)
        if parents == 0:
            break
        young, before = young + parents, chance
    return young
