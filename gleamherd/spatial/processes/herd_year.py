"""A herd's year in whole animals, in periods of a month or less.

One draw for the year would have the right mean, but too little spread: young come in litters, a
mother that dies bears no more, and some young bear young of their own.
"""

import numpy as np

from gleamherd.runtime.arrays import Bools, Floats, Ints
from gleamherd.runtime.jit import inlined, kernel, shared
from gleamherd.runtime.random import Words, binomial, poisson
from gleamherd.spatial.runs import MOST_ANIMALS
from gleamherd.spatial.vitals import DEAD, TAKEN, Periods


@kernel
def herd_year(
    streams: Words,
    abundance: Ints,
    harvested: Ints,
    region_of: Ints,
    flows: Ints,
    survival: Floats,
    fecundity: Floats,
    kind_of: Ints,
    factor: Floats,
    breeding: Bools,
    periods: Periods,
) -> bool:
    """Step the `breeding` cells, and say if the animals are still few enough to count.

    Whatever the `factor`, the means are those of one draw from the year's scaled matrix.
    """
    counts, fates, young, bought, litter_size = periods
    herd, start = np.zeros(DEAD + 1, np.int64), np.empty(TAKEN, np.int64)
    means, usual = np.empty(DEAD + 1), np.empty(DEAD + 1)
    for run in range(len(abundance)):
        stream, whole = streams[run], 0.0
        for cell in np.flatnonzero(breeding[run]):
            kind, scale, first = kind_of[cell], factor[run, cell], abundance[run, cell]
            survives, bears, litter = survival[0, kind], fecundity[0, kind], litter_size[kind]
            if max(scale, 1) * _expect(bears, first, usual) > 4 * MOST_ANIMALS:
                return False
            _hold_back(stream, first, scale, survives, herd)
            for period in range(counts[kind, 0] + counts[kind, 1]):
                length = int(period >= counts[kind, 0])
                for cohort in range(TAKEN):
                    start[cohort], herd[cohort] = herd[cohort], 0
                for cohort in range(TAKEN):
                    _share_out(stream, start[cohort], fates[kind, length, :, cohort], herd)
                _add_litters(stream, young[kind, length], start, 1.0, litter, means, herd)
                _add_litters(stream, bought[kind, length], start, 1.0, 1.0, means, herd)
            if scale > 1:
                _spare(stream, first, scale, survives, usual, means, herd)
                _add_litters(stream, bears, first, scale - 1, litter, means, herd)
            flows[run, region_of[cell], 0] += herd.sum() - first.sum()
            flows[run, region_of[cell], 1] += herd[DEAD]
            harvested[run, cell] += herd[TAKEN]
            for cohort in range(TAKEN):
                first[cohort] = herd[cohort]
                whole += herd[cohort]
        if whole > MOST_ANIMALS:
            return False
    return True


@inlined
def _expect(matrix: Floats, animals: Ints, means: Floats) -> float:
    """Fill in ``matrix @ animals``, and give its sum."""
    total = 0.0
    for row in range(DEAD + 1):
        mean = 0.0
        for cohort in range(TAKEN):
            mean += matrix[row, cohort] * animals[cohort]
        means[row], total = mean, total + mean
    return total


@shared
def _share_out(stream: Words, animals: int, weights: Floats, herd: Ints) -> None:
    """Add a multinomial draw to the herd."""
    rest, last = 0.0, 0
    for row in range(len(weights)):
        if weights[row] > 0:
            rest, last = rest + weights[row], row
    for row in range(last):
        if animals and weights[row] > 0:
            some = binomial(stream, animals, weights[row] / max(rest, weights[row]))
            herd[row] += some
            animals, rest = animals - some, rest - weights[row]
    herd[last] += animals


@shared
def _add_litters(
    stream: Words,
    rates: Floats,
    parents: Ints,
    scale: float,
    size: float,
    means: Floats,
    herd: Ints,
) -> None:
    """Add so many young that their means are ``scale * rates @ parents``."""
    mean = scale * _expect(rates, parents, means)
    if mean > 0 and size > 0:
        litters = poisson(stream, mean / size)
        larger = binomial(stream, litters, size % 1) if size % 1 else 0
        _share_out(stream, litters * int(size) + larger, means, herd)


@inlined
def _hold_back(stream: Words, first: Ints, scale: float, survives: Floats, herd: Ints) -> None:
    """Start the year. A `scale` below 1 takes some animals out, with the young they would have."""
    herd[TAKEN] = herd[DEAD] = 0
    for cohort in range(TAKEN):
        herd[cohort] = first[cohort] if scale >= 1 else binomial(stream, first[cohort], scale)
        lost = first[cohort] - herd[cohort]
        taken = binomial(stream, lost, survives[TAKEN, cohort])
        herd[TAKEN] += taken
        herd[DEAD] += lost - taken


@shared
def _spare(
    stream: Words,
    first: Ints,
    scale: float,
    survives: Floats,
    usual: Floats,
    gains: Floats,
    herd: Ints,
) -> None:
    """A `scale` above 1 spares first the dead, then the taken. `usual` has the young's means."""
    gains[:] = 0
    for cohort in range(TAKEN):
        animals, living = first[cohort], survives[:TAKEN, cohort].sum()
        rise = min(scale, 1 / living) - 1 if living > 0 else 0.0
        for row in range(DEAD + 1):
            usual[row] += animals * survives[row, cohort]
            gains[row] += animals * survives[row, cohort] * rise * (row < TAKEN)
        of_dead = min(living * rise, survives[DEAD, cohort])
        gains[DEAD] -= animals * of_dead
        gains[TAKEN] -= animals * (living * rise - of_dead)
    for row in TAKEN, DEAD:
        if gains[row] < 0 < usual[row]:
            spared = binomial(stream, herd[row], min(-gains[row] / usual[row], 1.0))
            herd[row] -= spared
            _share_out(stream, spared, gains[:TAKEN], herd)
