"""Good and bad years that neighbouring cells share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from gleamherd import settings
from gleamherd.errors import InputError
from gleamherd.lifecycle.beta import BetaQuantiles, largest_sd
from gleamherd.runtime.arrays import Floats, Ints, ratio
from gleamherd.runtime.jit import kernel
from gleamherd.runtime.random import Words, normal_pair
from gleamherd.settings import Value
from gleamherd.spatial.landscape.cells import Landscape
from gleamherd.spatial.landscape.earth import kilometres, points_of
from gleamherd.spatial.runs import Runs
from gleamherd.spatial.stages import as_matrix
from gleamherd.spatial.vitals import Vitals

_NEIGHBOURS = 40


@dataclass(frozen=True, kw_only=True)
class Environment(settings.Settings):
    """One normal deviate for each cell and year moves its fecundities and its survivals.

    Attributes:
        sd: The standard deviation of each entry of the stage matrix. Fecundities are lognormal,
            and survivals beta.
        correlation: Two cells' deviates correlate by this times exp(-distance / `range_km`).
        range_km: The distance over which that falls by the factor e.
    """

    sd: ArrayLike = settings.checked(settings.REQUIRED, as_matrix)
    correlation: Value = settings.value(0.0, ge=0, le=1)
    range_km: float | None = settings.number(None, gt=0, le=1e7)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.correlation and self.range_km is None:
            raise InputError("A correlation needs its range_km.")

    def start(self, runs: Runs) -> Callable[[], Vitals]:
        """The function that draws a year's rates, in which each cell is a kind of its own."""
        usual, land, sd = runs.vitals, runs.scene.landscape, np.array(self.sd)
        if usual.heads is not None:
            raise InputError("An environment needs a stage matrix; herds vary in `simulate`.")
        if sd.shape != usual.survival.shape[2:]:
            raise InputError(f"sd has the shape {sd.shape}, but must match the stage matrix.")
        shape = len(runs), sd.size
        survival, fecundity = (np.broadcast_to(m.reshape(-1, sd.size), shape) for m in usual[:2])
        spread = np.where(fecundity > 0, 0, sd.ravel())
        if len(too_wide := np.argwhere((spread > 0) & (spread >= largest_sd(survival)))):
            run, entry = too_wide[0]
            raise InputError(
                f"sd is {spread[run, entry]:g} in row {entry // len(sd) + 1} and column "
                f"{entry % len(sd) + 1}, but must be below {largest_sd(survival)[run, entry]:.6g}, "
                f"the largest possible for a survival of {survival[run, entry]:.6g}."
            )
        quantiles = BetaQuantiles(survival, spread)
        sigma = np.sqrt(np.log1p(ratio(sd.ravel(), fecundity, otherwise=0) ** 2))[:, None]
        field = land.remembered(("field", self.range_km), lambda: field_of(land, self.range_km))
        cells, correlation = np.arange(len(land)), runs.values(self.correlation)

        def draw() -> Vitals:
            deviates = draw_field(runs.streams, *field, correlation)[:, :, None]
            births = fecundity[:, None] * np.exp(sigma * (deviates - sigma / 2))
            survivals = quantiles.at(np.broadcast_to(deviates, births.shape))
            by_cell = len(runs), len(land), *sd.shape
            return usual._replace(
                survival=survivals.reshape(by_cell),
                fecundity=births.reshape(by_cell),
                kind_of=cells,
            )

        return draw


class Field(NamedTuple):
    """The i-th cell in `order` is ``weights[i] @ deviates[earlier[i]] + own[i] * noise``."""

    order: Ints
    earlier: Ints
    weights: Floats
    own: Floats


def field_of(landscape: Landscape, range_km: float | None) -> Field:
    """Each cell given its nearest earlier ones (Vecchia 1988), which needs no cells squared."""
    cells = len(landscape)
    width = 0 if range_km is None else min(_NEIGHBOURS, cells - 1)
    order = np.random.default_rng(0).permutation(cells)  # Early cells then span the landscape.
    points = points_of(landscape.coordinates, landscape.geographic)[order]
    earlier = np.zeros((cells, width), np.int64)
    weights, own = np.zeros((cells, width)), np.ones(cells)
    start = 1
    while range_km is not None and start < cells:
        stop = min(cells, start + 1 + start // 8)
        tree = KDTree(points[:stop])
        for first in range(start, stop, 1000):
            some = np.arange(first, min(first + 1000, stop))
            near = tree.query(points[some], k=min(stop, 2 * width + 1))[1].reshape(len(some), -1)
            near = np.take_along_axis(near, np.argsort(near >= some[:, None], kind="stable"), 1)
            near = near[:, :width]
            used = near < some[:, None]
            among = np.exp(-kilometres(points[near][:, :, None], points[near][:, None]) / range_km)
            among = np.where(used[:, :, None] & used[:, None], among, 0)
            among += np.eye(near.shape[1]) * (~used[:, None] + 1e-12)
            with_own = np.exp(-kilometres(points[near], points[some, None]) / range_km) * used
            solved = np.linalg.solve(among, with_own[:, :, None])[:, :, 0]
            earlier[some, : near.shape[1]], weights[some, : near.shape[1]] = order[near], solved
            own[some] = np.sqrt(np.maximum(1 - (solved * with_own).sum(axis=1), 0))
        start = stop
    return Field(order, earlier, weights, own)


@kernel
def draw_field(
    streams: Words, order: Ints, earlier: Ints, weights: Floats, own: Floats, correlation: Floats
) -> Floats:
    """A standard normal deviate for each run and cell."""
    deviates, smooth = np.empty((len(streams), len(order))), np.zeros(len(order))
    for run in range(len(streams)):
        of_field, of_cell = correlation[run] ** 0.5, (1 - correlation[run]) ** 0.5
        for i, cell in enumerate(order):
            first, second = normal_pair(streams[run])
            value = own[i] * first
            for j in range(weights.shape[1]):
                value += weights[i, j] * smooth[earlier[i, j]]
            smooth[cell] = value
            deviates[run, cell] = of_field * value + of_cell * second
    return deviates
