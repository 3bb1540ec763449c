"""Which cells are within reach of each other, and how far apart they are."""

import heapq
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from gleamherd import settings
from gleamherd.errors import InputError, warn
from gleamherd.runtime.arrays import Floats, Ints
from gleamherd.runtime.jit import kernel
from gleamherd.spatial.landscape.cells import Landscape
from gleamherd.spatial.landscape.earth import kilometres, points_of
from gleamherd.spatial.landscape.grid import grid_of

_MAX_LINKS = 100_000_000
MAX_CLASSES = 1_000_000
_LENGTHS_KEPT = 200_000
#: Unsigned, which spares compiled loops the test for an index from the end.
Indices = NDArray[np.uint32]


@dataclass(frozen=True, kw_only=True)
class Distance(settings.Settings):
    """How distances between cells are measured, for dispersal and for neighbourhoods.

    Attributes:
        friction: Whether animals must go round what is not in the landscape, such as the sea.
        conductance: A layer from 0 to 1 of how easily cells are crossed. It implies `friction`.
        class_km: Distances are rounded up to a multiple of this.
    """

    friction: bool = settings.flag(False)
    conductance: str | None = settings.text(None)
    class_km: float = settings.number(1.0, gt=0)


class Links(NamedTuple):
    """Cell i's links are ``starts[i]`` to ``starts[i + 1]``, the nearest first."""

    starts: Ints
    targets: Indices
    classes: Indices


class Lengths(NamedTuple):
    """The links of some cells, with their distances before rounding."""

    sources: Ints
    km: Floats


def links_within(landscape: Landscape, distance: Distance, reach_km: float) -> Links:
    """The links whose distance class is at most `reach_km`."""
    return _remembered(landscape, distance, reach_km)[0]


def lengths_within(landscape: Landscape, distance: Distance, reach_km: float) -> Lengths:
    """The links that are at most `reach_km` long. If they are many, those of a sample of cells."""
    return _remembered(landscape, distance, reach_km)[1]


def classes_of(km: Floats, class_km: float) -> Floats:
    """Distances in units of `class_km`, rounded up."""
    return np.asarray(np.maximum(np.ceil(km / class_km - 1e-9), 1))


def _remembered(landscape: Landscape, distance: Distance, reach_km: float) -> tuple[Links, Lengths]:
    return landscape.remembered((distance, reach_km), lambda: _links(landscape, distance, reach_km))


def _links(landscape: Landscape, distance: Distance, reach_km: float) -> tuple[Links, Lengths]:
    points = points_of(landscape.coordinates, landscape.geographic)
    tree, radius = KDTree(points), reach_km * (1 + 1e-9)
    if reach_km / distance.class_km > MAX_CLASSES:
        raise InputError(f"{reach_km:g} km is over {MAX_CLASSES:,} classes. Raise class_km.")
    sample = points[:: max(1, len(points) // 1000)]
    expected = np.mean(tree.query_ball_point(sample, radius, return_length=True)) * len(points)
    if expected > _MAX_LINKS:
        raise InputError(
            f"About {expected:,.0f} pairs of cells are within {reach_km:g} km, and the limit is "
            f"{_MAX_LINKS:,}. Use a shorter distance or larger cells."
        )
    pairs = tree.query_pairs(radius, output_type="ndarray").astype(np.uint32)
    pairs = pairs[np.argsort(pairs[:, 0], kind="stable")]
    one, other = pairs[:, 0].copy(), pairs[:, 1].copy()
    length = kilometres(points[one], points[other])
    if len(pairs) and (distance.friction or distance.conductance):
        length *= _detours(landscape, distance.conductance, one, other, reach_km / length)
    if len(pairs) and 2 * length.min() < distance.class_km * 1.001:
        warn(
            f"Some cells are much nearer to each other than {distance.class_km:g} km, to which "
            "distances are rounded up. Set a smaller class_km in [distance]."
        )
    classes = classes_of(length, distance.class_km)
    kept = classes * distance.class_km <= radius
    sources, targets = np.append(one[kept], other[kept]), np.append(other[kept], one[kept])
    both_ways = np.tile(classes[kept].astype(np.uint32), 2)
    order = np.lexsort((targets, both_ways, sources))
    links = Links(_starts(sources, len(points)), targets[order], both_ways[order])

    cells = len(points)
    sampled = np.random.default_rng(0).permutation(cells) * expected < cells * _LENGTHS_KEPT
    there, back = (sampled[end] & (length <= radius) for end in (one, other))
    starts = np.append(one[there], other[back]).astype(np.int64)
    return links, Lengths(starts, np.append(length[there], length[back]))


def _detours(
    landscape: Landscape, conductance: str | None, one: Indices, other: Indices, most: Floats
) -> Floats:
    """The least cost through the landscape over that through the full grid; inf past `most`."""
    pixels, centres = landscape.pixels, landscape.coordinates
    origin, spacing, places = pixels.grid(centres) if pixels else grid_of(centres, "Friction")

    def costs(
        cells: Ints, ease: Floats, sources: Indices, targets: Indices, limit: Floats
    ) -> Floats:
        points = points_of(origin + cells * spacing, landscape.geographic)
        beside = _neighbours(cells)
        with np.errstate(divide="ignore"):
            steps = kilometres(points[:, None], points[beside]) * 2 / (ease[:, None] + ease[beside])
        return _least_costs(beside, steps, _starts(sources, len(cells)), targets, limit)

    # In the full grid, a path depends only on its two rows and on the columns between its ends.
    across = np.abs(places[one, 0] - places[other, 0])
    width, height = int(across.max()) + 1, int(places[:, 1].max()) + 1
    if width * height > _MAX_LINKS // 10:
        raise InputError("Friction needs a grid with fewer empty rows and columns than this has.")
    strip = np.column_stack(np.divmod(np.arange(width * height), width)[::-1])
    cases = places[one, 1] * width * len(strip) + places[other, 1] * width + across
    distinct, case_of = np.unique(cases, return_inverse=True)
    sources, targets = (each.astype(np.uint32) for each in np.divmod(distinct, len(strip)))
    unlimited = np.full(len(distinct), np.inf)
    full = costs(strip, np.ones(len(strip)), sources, targets, unlimited)[case_of]
    ease = landscape.layer(conductance, ge=0, le=1) if conductance else np.ones(len(landscape))
    return np.asarray(costs(places, ease, one, other, most * full * (1 + 1e-6)) / full)


def _starts(sources: Indices, cells: int) -> Ints:
    return np.append(0, np.cumsum(np.bincount(sources, minlength=cells)))


def _neighbours(places: Ints) -> Ints:
    """The cell in each of the eight directions, or -1."""
    width = places[:, 0].max() + 3
    codes = places[:, 1] * width + places[:, 0]
    offsets = [y * width + x for y in (-1, 0, 1) for x in (-1, 0, 1) if x or y]
    wanted, order = codes[:, None] + offsets, np.argsort(codes)
    found = order[np.minimum(np.searchsorted(codes[order], wanted), len(codes) - 1)]
    return np.where(codes[found] == wanted, found, -1)


@kernel
def _least_costs(
    beside: Ints, steps: Floats, starts: Ints, targets: Indices, limit: Floats
) -> Floats:
    """Dijkstra from each source, until its targets are found or are past their limits.

    SciPy's gives a whole row for each source, which is cells squared.
    """
    found = np.full(len(targets), math.inf)
    best, seen_from = np.empty(len(beside)), np.full(len(beside), -1)
    wanted_by, link_to = np.full(len(beside), -1), np.empty(len(beside), np.int64)
    for source in range(len(beside)):
        left, reach = starts[source + 1] - starts[source], 0.0
        for link in range(starts[source], starts[source + 1]):
            wanted_by[targets[link]], link_to[targets[link]] = source, link
            reach = max(reach, limit[link])
        best[source], seen_from[source] = 0.0, source
        queue = [(0.0, source)]
        while left and queue:
            cost, cell = heapq.heappop(queue)
            if cost > best[cell]:
                continue
            if wanted_by[cell] == source:
                found[link_to[cell]], left = cost, left - 1
            for way in range(8):
                following, total = beside[cell, way], cost + steps[cell, way]
                if following < 0 or total > reach:
                    continue
                if seen_from[following] != source or total < best[following]:
                    best[following], seen_from[following] = total, source
                    heapq.heappush(queue, (total, following))
    return found
