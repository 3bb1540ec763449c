"""From fractions to whole animals, up or down at random, so that each mean is kept."""

import numpy as np

from gleamherd.runtime.arrays import Floats, Ints, dense
from gleamherd.runtime.jit import kernel
from gleamherd.runtime.random import Words, uniform


def whole_numbers(streams: Words, values: Floats) -> Ints:
    """Each of ``(runs, ...)`` by a draw of its own: 2.3 becomes 3 with the chance 0.3, else 2."""
    return whole_parts(streams, values[..., None])[..., 0]


def whole_parts(streams: Words, parts: Floats) -> Ints:
    """The same for ``(runs, ..., parts)``, where their total too is only rounded up or down."""
    rows = dense(parts).reshape(len(parts), -1, parts.shape[-1])
    return _rounded(streams, rows).reshape(parts.shape)


@kernel
def _rounded(streams: Words, values: Floats) -> Ints:
    """A random start is added to the running total of the fractions. Whole numbers cost no draw."""
    counts = np.empty(values.shape, np.int64)
    for run, row in np.ndindex(values.shape[:2]):
        running = -1.0
        for part, value in enumerate(values[run, row]):
            whole = int(value)
            if value > whole:
                if running < 0:
                    running = uniform(streams[run])
                running += value - whole
                if running >= 1:
                    whole, running = whole + 1, running - 1
            counts[run, row, part] = whole
    return counts
