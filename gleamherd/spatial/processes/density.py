"""How crowding, and scarcity, act on a cell's rates."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gleamherd import settings
from gleamherd.runtime.arrays import Floats, Ints
from gleamherd.runtime.jit import kernel
from gleamherd.runtime.random import Words, uniform
from gleamherd.settings import Value
from gleamherd.spatial.landscape.links import Indices
from gleamherd.spatial.runs import Run
from gleamherd.spatial.sampling import sum_cells

#: Gives the factor on each cell's matrix, from the animals ``(cells, stages)``.
DensityRule = Callable[[Ints, Run], ArrayLike]


@dataclass(frozen=True, kw_only=True)
class Ceiling(settings.Settings):
    """After the transition, a cell is cut to its capacity, in proportion over the stages.

    The animals that go are recorded as ``over_capacity``.
    """


@dataclass(frozen=True, kw_only=True)
class Ricker(settings.Settings):
    """A cell's matrix is scaled so that ln λ = `r_max` (1 - N / K), N and K over its neighbourhood.

    Attributes:
        r_max: By default, the matrix's own ln λ.
    """

    r_max: Value | None = settings.value(None, ge=0, le=10)


@kernel
def crowding(
    abundance: Ints,
    capacity: Floats,
    starts: Ints,
    targets: Indices,
    log_root: Floats,
    r_max: Floats,
    allee: Floats,
    factor: Floats,
    nearby: Ints,
) -> None:
    """Fill in the animals in each occupied cell's neighbourhood, and the factor on its matrix.

    `log_root` and `r_max` are by run and cell. With no runs in them, there is no Ricker rule.
    """
    totals, occupied = np.empty(capacity.shape[1], np.int64), np.empty(capacity.shape[1], np.int64)
    nearby[:] = 0
    for run in range(len(abundance)):
        count = sum_cells(abundance[run], totals, occupied)
        whole = totals.sum()
        scarcity = whole / (allee[run] + whole)
        for cell in occupied[:count]:
            animals, room = totals[cell], capacity[run, cell]
            for link in range(starts[cell], starts[cell + 1]):
                animals += totals[targets[link]]
                room += capacity[run, targets[link]]
            nearby[run, cell], factor[run, cell] = animals, scarcity
            if len(r_max):
                # A population that shrinks anyway must not gain by being crowded.
                rate = r_max[run, cell] - abs(r_max[run, cell]) * animals / room
                factor[run, cell] *= math.exp(rate - log_root[run, cell]) if room > 0 else 0.0


@kernel
def cut_to_ceiling(
    streams: Words, abundance: Ints, capacity: Floats, region_of: Ints, removed: Ints, drawn: bool
) -> None:
    """Cut each cell to its whole capacity, rounding the running total so that the parts add up.

    To the nearest animal, a cell that is a little too full would always lose its middle stage.
    """
    for run, cell in np.ndindex(capacity.shape):
        total = abundance[run, cell].sum()
        if total > capacity[run, cell]:
            room, running, kept = np.floor(capacity[run, cell]), 0, 0
            lift = uniform(streams[run]) if drawn else 0.5
            for stage in range(abundance.shape[2]):
                here = abundance[run, cell, stage]
                running += here
                reached = min(int(running / total * room + lift), int(room))
                abundance[run, cell, stage] = min(reached - kept, here)
                kept += abundance[run, cell, stage]
            removed[run, region_of[cell]] += total - kept
