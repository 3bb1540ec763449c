"""Whether a herd's result is that of a steady state, and of a sound fit."""

from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from gleamherd.runtime.arrays import Bools, Floats
from gleamherd.tables.contract import result
from gleamherd.tables.direct import chosen

#: A herd is `not_settled` if more than this share of it is in another cohort than it should be.
SETTLED_GAP = 0.01
STATUSES = ("ok", "not_settled", "no_steady_state", "overflow", "counted")
#: Those of a fit, the worst last. A herd whose rates are drawn from a fit takes them on.
FIT_STATUSES = ("ok", "few_samples", "misses", "failed")
FIT_STATUS = "fit_status"
#: That of a herd which was in a fit's tables, but was not fitted.
NO_STATISTICS = "no_statistics"
#: Below this, the ends of a 90% interval are off by over a fifth of the posterior's spread.
LEAST_EFFECTIVE = 100


def fit_status_field(whose: str) -> Any:
    """The column `fit_status`, for a table's model."""
    description = f"After a fit: the status of {whose} in `calibrate`. Empty if it is not known."
    return result(description, isin=(*FIT_STATUSES, NO_STATISTICS))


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
