"""Whether a herd's result is that of a steady state."""

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from gleamherd.runtime.arrays import Bools, Floats
from gleamherd.tables.direct import chosen

#: A herd is `not_settled` if more than this share of it is in another cohort than it should be.
SETTLED_GAP = 0.01
STATUSES = ("ok", "not_settled", "no_steady_state", "overflow", "counted")


def status_column(
    gap: Floats, overflowed: ArrayLike = False, counted: ArrayLike = False
) -> pl.Series:
    """Each herd's status. One that starts from a count needs no steady state."""
    settled = np.where(counted, 4, np.where(np.isnan(gap), 2, gap > SETTLED_GAP))
    return chosen("status", STATUSES, np.where(overflowed, 3, settled))


def overflows(start: Floats, *later: Floats) -> Bools:
    """Which herds have a stock to start from, and then more heads than a float can hold."""
    finite = [np.isfinite(each.reshape(len(each), -1)).all(axis=1) for each in (start, *later)]
    return np.asarray(finite[0] & ~np.all(finite[1:], axis=0))
