"""Array types, and the form that compiled loops take them in."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gleamherd.runtime.jit import kernel

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
#: An array of a `structure`, or one of its elements.
Fields = Any

#: The quantiles that results give, by the names that their columns end in.
QUANTILES = {"q05": 0.05, "q50": 0.5, "q95": 0.95}


def dense(values: ArrayLike) -> Floats:
    """Contiguous, writable floats: any other layout would make Numba compile a loop again."""
    array = np.asarray(values, dtype=np.float64, order="C")
    return array if array.flags.writeable else array.copy()


def structure(**fields: object) -> np.dtype[Any]:
    """A type of element whose fields are attributes, in compiled loops and in plain Python."""
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))


def ratio(numerator: Floats, denominator: Floats, *, otherwise: float) -> Floats:
    """``numerator / denominator``, and `otherwise` where the denominator is zero."""
    shape = np.broadcast_shapes(np.shape(numerator), np.shape(denominator))
    out = np.full(shape, otherwise, dtype=np.float64)
    return np.divide(numerator, denominator, out=out, where=denominator != 0)


def nan_where(missing: Bools, values: ArrayLike) -> Floats:
    """`values`, with NaN where they are `missing`."""
    return np.where(missing, np.nan, values)


def consecutive(starts: Ints, counts: Ints) -> Ints:
    """For each start in turn, so many numbers from it."""
    return np.arange(counts.sum()) + np.repeat(starts - np.cumsum(counts) + counts, counts)


def row_sums(values: Floats) -> Floats:
    """Along a short last axis, for which ``sum`` is several times slower."""
    total = np.empty(values.shape[:-1])
    _row_sums(dense(values).reshape(-1, values.shape[-1]), total.reshape(-1))
    return total


@kernel
def _row_sums(values: Floats, totals: Floats) -> None:
    for row in range(len(values)):
        total = values[row, 0]
        for i in range(1, values.shape[1]):
            total += values[row, i]
        totals[row] = total
