"""Drawing animals from cells and stages, in a time that does not grow with their number."""

import math

import numpy as np

from gleamherd.runtime.arrays import Floats, Ints
from gleamherd.runtime.jit import inlined, kernel, shared
from gleamherd.runtime.random import Words, binomial, hypergeometric


@shared
def keep_at_random(stream: Words, counts: Ints, kept: int) -> None:
    """Cut `counts` to a random subset of `kept` of their animals, if they have more."""
    total = counts.sum()
    for i in range(len(counts)):
        if kept >= total:
            break
        here = counts[i]
        if here:
            counts[i] = hypergeometric(stream, here, total, kept)
            total, kept = total - here, kept - counts[i]


@kernel
def drawn_at_random(streams: Words, counts: Ints, wanted: Ints) -> Ints:
    """For each run, `wanted` of its animals without return, or all that there are."""
    drawn = counts.copy()
    for run in range(len(counts)):
        keep_at_random(streams[run], drawn[run].reshape(-1), wanted[run])
    return drawn


@kernel
def drawn_by_chance(streams: Words, counts: Ints, chances: Floats) -> Ints:
    """Each animal of ``(runs, cells, stages)`` with the chance of its run and cell."""
    drawn = np.zeros_like(counts)
    for run in range(len(counts)):
        for cell in range(counts.shape[1]):
            for stage in range(counts.shape[2]):
                animals = counts[run, cell, stage]
                drawn[run, cell, stage] = binomial(streams[run], animals, chances[run, cell])
    return drawn


@shared
def draw_by_weight(stream: Words, counts: Ints, weights: Floats, wanted: int, drawn: Ints) -> None:
    """Fill in how many of each group are drawn, one by one without return, by their weights.

    That is as if each animal waited an exponential time at its weight's rate, and the first
    `wanted` were taken. Binomial draws narrow down the time at which that many have come.
    """
    waiting, early, span = counts.copy(), np.empty_like(counts), math.inf
    drawn[:] = 0
    while 0 < wanted < waiting.sum():
        total = waiting.sum()
        time = span * wanted / total
        if span == math.inf:
            time = -math.log1p(-wanted / total) * total / (waiting * weights).sum()
        for group in range(len(counts)):
            early[group] = 0
            if waiting[group]:
                chance = math.expm1(-weights[group] * time) / math.expm1(-weights[group] * span)
                early[group] = binomial(stream, waiting[group], chance)
        if early.sum() > wanted:
            waiting[:], span = early, time
        else:
            drawn += early
            waiting -= early
            wanted, span = wanted - early.sum(), span - time
    if wanted > 0:
        drawn += waiting


@kernel
def split_by_structure(streams: Words, totals: Ints, shares: Floats, kind_of: Ints) -> Ints:
    """Each cell's total by stage: rounded shares, with the remainder settled at random."""
    counts = np.zeros((*totals.shape, shares.shape[2]), np.int64)
    for run in range(len(totals)):
        for cell, total in enumerate(totals[run]):
            own, here = shares[min(run, len(shares) - 1), kind_of[cell]], counts[run, cell]
            for stage in range(len(own)):
                here[stage] = np.rint(total * own[stage])
            keep_at_random(streams[run], here, total)
            _add_by_share(streams[run], here, total - here.sum(), own)
    return counts


@inlined
def _add_by_share(stream: Words, counts: Ints, animals: int, shares: Floats) -> None:
    rest = 1.0
    for stage in range(len(shares)):
        chance = shares[stage] / rest if rest > shares[stage] * (1 + 1e-12) else 1.0
        added = animals if stage == len(shares) - 1 else binomial(stream, animals, chance)
        counts[stage] += added
        animals, rest = animals - added, rest - shares[stage]


@inlined
def sum_cells(abundance: Ints, totals: Ints, occupied: Ints) -> int:
    """Fill in one run's total in each cell, list the occupied cells, and count those.

    The list is made without a branch, which the processor could not foresee.
    """
    count, stages = 0, abundance.shape[1]
    for cell in range(len(totals)):
        # A loop of unknown length costs more to enter than its few sums do.
        total = abundance[cell, 0]
        total += abundance[cell, 1] if stages > 1 else 0
        total += abundance[cell, 2] if stages > 2 else 0
        for stage in range(3, stages):
            total += abundance[cell, stage]
        totals[cell], occupied[np.uint64(count)] = total, cell
        count += total > 0
    return count


@inlined
def list_groups(abundance: Ints, cells: Ints, groups: Ints) -> int:
    """List the cell and stage of each group of animals in `cells`, likewise, and count those."""
    count = 0
    for cell in cells:
        for stage in range(abundance.shape[1]):
            groups[count, 0], groups[count, 1] = cell, stage
            count += abundance[cell, stage] > 0
    return count
