"""The check of the first animals."""

from gleamherd.spatial.generators import Initial
from gleamherd.spatial.runs import Runs


def missing_at_start(initial: Initial, runs: Runs) -> str | None:
    """If the cells' whole capacities have too few places for the first animals."""
    if initial.total is None and initial.share_of_capacity is None:
        return None
    # A herd's places are rounded at random, so that one run may have few by chance.
    herds = runs.vitals.heads is not None
    places = runs.capacity.sum(axis=1) if herds else runs.abundance.sum(axis=(1, 2))
    for asked, placed in zip(initial.wanted(runs), places, strict=True):
        if placed < min(0.95 * asked, asked - 1):
            return (
                f"The runs start with {placed:,.0f} animals, not the {asked:,.0f} of [initial], "
                "since the cells' capacities, in whole animals, have no more places. Use larger "
                "cells or a higher capacity, or give the first animals as a layer."
            )
    return None
