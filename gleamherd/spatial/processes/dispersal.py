"""Animals moving along the links between cells."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gleamherd import settings
from gleamherd.errors import InputError
from gleamherd.runtime.arrays import Bools, Floats, Ints
from gleamherd.runtime.jit import inlined, kernel, shared
from gleamherd.runtime.random import Words, binomial, exponential
from gleamherd.settings import Value
from gleamherd.spatial.landscape.links import Indices, Links, links_within
from gleamherd.spatial.runs import Run, Runs, Step, result_of
from gleamherd.spatial.sampling import keep_at_random, list_groups, sum_cells

_HIGHEST_RATE = 1 - 1e-12


@dataclass(frozen=True, kw_only=True)
class Dispersal(settings.Settings):
    """On each link, an animal moves at the rate `proportion` × exp(-distance / `breadth_km`).

    Attributes:
        proportion: A cell's rates are scaled down where they sum to more than this.
        breadth_km: The distance over which the rate falls by the factor e.
        shape: Or your own function of the distances in km and the `Run`, in place of the exp.
        max_km: The longest link.
        stages: Those that move; by default all.
        decimals: Rates are rounded to so many.
        target_k: The rate into a cell of a lower capacity K is multiplied by K / `target_k`.
        threshold: From so many animals in a cell, the rate into it falls in a straight line.
        cutoff: At so many it is 0. Animals above it then move on, to linked cells with room.
    """

    proportion: Value = settings.value(settings.REQUIRED, ge=0, le=1)
    breadth_km: Value | None = settings.value(None, gt=0)
    shape: Callable[[Floats, Run], ArrayLike] | None = settings.of_type(
        None, Callable, "a function"
    )
    max_km: float = settings.number(settings.REQUIRED, gt=0)
    stages: Sequence[str] | None = settings.labels(None)
    decimals: int | None = settings.number(None, whole=True, ge=1, le=12)
    target_k: Value = settings.value(0.0, ge=0)
    threshold: Value | None = settings.value(None, ge=0)
    cutoff: Value | None = settings.value(None, gt=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_one("breadth_km", "shape")
        if self.threshold is not None and self.cutoff is None:
            raise InputError("A threshold needs a cutoff.")

    def start(self, runs: Runs) -> Step:
        """The step of these runs."""
        links = links_within(runs.scene.landscape, runs.scene.distance, self.max_km)
        class_km, cells = runs.scene.distance.class_km, len(runs.scene.landscape)
        if cells > 1 and not len(links.targets):
            raise InputError(
                f"No two cells are within max_km, {self.max_km:g}, so no animal could disperse. "
                f"Distances are rounded up to class_km of [distance], which is {class_km:g}."
            )
        rates, moving = self.rates(runs, links), runs.scene.in_stages(self.stages)
        cutoff = runs.values(self.cutoff, np.inf)
        threshold = cutoff if self.threshold is None else runs.values(self.threshold)
        if (threshold > cutoff).any():
            raise InputError("Dispersal's threshold must be at most its cutoff.")
        limits = np.column_stack([runs.values(self.target_k), threshold, cutoff])
        return lambda: _disperse(
            runs.streams, runs.abundance, runs.capacity, *links, *rates, limits, moving
        )

    def relative_rates(self, runs: Runs, run: int, km: Floats) -> Floats:
        """One run's rate at each distance, in units of `proportion`."""
        if self.shape is None:
            return np.asarray(np.exp(-km / runs.values(self.breadth_km)[run]))
        return result_of(self.shape, runs.views[run], km.copy(), shapes=[km.shape])

    def rates(self, runs: Runs, links: Links) -> tuple[Floats, Floats, float]:
        """Each run's rate by class; `_cell_bounds` of those; and 1 / the unit of rounding, or 0."""
        km = np.arange(links.classes.max(initial=0) + 1) * runs.scene.distance.class_km
        relative = np.zeros((len(runs), len(km)))  # No link is of the class 0.
        relative[:, 1:] = [self.relative_rates(runs, run, km[1:]) for run in range(len(runs))]
        proportion = runs.values(self.proportion)
        by_class = proportion[:, None] * relative
        units = 10.0**self.decimals if self.decimals else 0.0
        bounds = _cell_bounds(by_class, proportion, links.starts, links.classes, units)
        return by_class, bounds, units


@kernel
def _cell_bounds(
    by_class: Floats, proportion: Floats, starts: Ints, classes: Indices, units: float
) -> Floats:
    """For each run and cell: its scale, and what bounds its links' hazards from above.

    A link's bound is ``slope * by_class + floor``. The four values are scale, slope, floor and
    the sum of the bounds.
    """
    bounds = np.empty((len(by_class), len(starts) - 1, 4))
    half_unit = 0.5 / units if units else 0.0
    for run, cell in np.ndindex(bounds.shape[:2]):
        total, largest = 0.0, 0.0
        for link in range(starts[cell], starts[cell + 1]):
            total += by_class[run, classes[link]]
            largest = max(largest, by_class[run, classes[link]])
        scale = proportion[run] / total if total > proportion[run] else 1.0
        top = min(largest * scale + half_unit, _HIGHEST_RATE)
        stretch = -math.log1p(-top) / top if top > 0 else 1.0
        slope, floor = stretch * scale, stretch * half_unit
        bounds[run, cell, 0], bounds[run, cell, 1], bounds[run, cell, 2] = scale, slope, floor
        bounds[run, cell, 3] = slope * total + floor * (starts[cell + 1] - starts[cell])
    return bounds


@inlined
def link_rate(rate: float, units: float, capacity: float, target_k: float) -> float:
    """A scaled rate, rounded, and lowered for a target of little capacity."""
    rate = np.rint(rate * units) / units if units else rate
    return min(rate * capacity / target_k if capacity < target_k else rate, _HIGHEST_RATE)


@inlined
def _skip(
    by_class: Floats,
    classes: Indices,
    link: np.uint64,
    end: np.uint64,
    slope: float,
    floor: float,
    quiet: float,
) -> tuple[np.uint64, float]:
    """The link within whose bound `quiet` runs out, and the sum of the bounds before it."""
    passed, one = 0.0, np.uint64(1)
    while link + np.uint64(4) <= end:  # Four at a time, since each sum waits for the one before.
        pair = by_class[classes[link]] + by_class[classes[link + one]]
        next_pair = by_class[classes[link + one + one]] + by_class[classes[link + np.uint64(3)]]
        further = passed + (slope * (pair + next_pair) + 4 * floor)
        if further > quiet:
            break
        passed, link = further, link + np.uint64(4)
    while link < end:
        further = passed + (slope * by_class[classes[link]] + floor)
        if further > quiet:
            break
        passed, link = further, link + one
    return link, passed


@inlined
def _movers(stream: Words, animals: int, rate: float, quiet: float) -> int:
    """A binomial count, given the hazard that passes before its first success."""
    if animals == 1 and quiet < rate:  # The hazard is never below the rate.
        return 1
    # The same as -log1p(-rate), which takes several times as long.
    hazard = -math.log(1 - rate) if rate > 1e-6 else rate * (1 + rate / 2)
    if quiet >= animals * hazard:
        return 0
    return 1 + binomial(stream, max(animals - 1 - int(quiet / hazard), 0), rate)


@kernel
def _disperse(
    streams: Words,
    abundance: Ints,
    capacity: Floats,
    starts: Ints,
    targets: Indices,
    classes: Indices,
    by_class: Floats,
    bounds: Floats,
    units: float,
    limits: Floats,
    moving: Bools,
) -> None:
    """Draw each stage's binomial movers on each link, skipping the links that have none.

    One exponential deviate says how much hazard passes before the next mover. It is spent against
    an upper bound of each link's hazard, and only where it runs out is the true hazard needed.
    """
    cells, stages = abundance.shape[1:]
    totals, occupied = np.empty(cells, np.int64), np.empty(cells, np.int64)
    groups = np.empty((cells * stages, 3), np.int64)
    movers, goals = np.empty(cells, np.int64), np.empty(cells, np.int64)
    for run in range(len(abundance)):
        stream, (target_k, threshold, cutoff) = streams[run], limits[run]
        count = sum_cells(abundance[run], totals, occupied)
        if count == 0:
            continue
        count, quiet = list_groups(abundance[run], occupied[:count], groups), exponential(stream)
        for group in range(count):  # Those who arrive are not to move again.
            groups[group, 2] = abundance[run, groups[group, 0], groups[group, 1]]
        for group in range(count):
            cell, stage, animals = groups[group, 0], groups[group, 1], groups[group, 2]
            if not moving[stage]:
                continue
            slope, floor = animals * bounds[run, cell, 1], animals * bounds[run, cell, 2]
            ahead, used, leaving = animals * bounds[run, cell, 3], 0, 0
            link, end = np.uint64(starts[cell]), np.uint64(starts[cell + 1])
            while quiet < ahead:
                link, passed = _skip(by_class[run], classes, link, end, slope, floor, quiet)
                if link == end:  # By rounding alone.
                    break
                goal, rate = targets[link], by_class[run, classes[link]]
                quiet, ahead = quiet - passed, ahead - passed - (slope * rate + floor)
                rate = link_rate(rate * bounds[run, cell, 0], units, capacity[run, goal], target_k)
                if totals[goal] >= cutoff:
                    rate = 0.0
                elif totals[goal] > threshold:
                    rate *= (cutoff - totals[goal]) / (cutoff - threshold)
                found = _movers(stream, animals, rate, quiet)
                movers[used], goals[used] = found, goal
                leaving, used = leaving + found, used + 1
                quiet, link = exponential(stream), link + np.uint64(1)
            quiet = max(quiet - max(ahead, 0.0), 0.0)
            if leaving > animals:
                keep_at_random(stream, movers[:used], animals)
            for i in range(used):
                abundance[run, goals[i], stage] += movers[i]
                abundance[run, cell, stage] -= movers[i]
        for cell in occupied[: sum_cells(abundance[run], totals, occupied)]:
            if totals[cell] > cutoff:
                own = targets[starts[cell] : starts[cell + 1]]
                rates = np.empty(len(own))
                for i, goal in enumerate(own):
                    rate = by_class[run, classes[starts[cell] + i]] * bounds[run, cell, 0]
                    rates[i] = link_rate(rate, units, capacity[run, goal], target_k)
                _move_on(stream, abundance[run], totals, cell, own, rates, int(cutoff), moving)


@shared
def _move_on(
    stream: Words,
    abundance: Ints,
    totals: Ints,
    cell: int,
    goals: Indices,
    rates: Floats,
    most: int,
    moving: Bools,
) -> None:
    """Send the animals above `most` to cells with room, in proportion to the rates.

    To share them all out at once, and then share again those who find no room, comes to the same
    as sending them one by one.
    """
    mobile = abundance[cell] * moving
    excess = min(totals[cell] - most, mobile.sum())
    while excess > 0:
        rest, last = 0.0, -1
        for i, goal in enumerate(goals):
            if totals[goal] < most and rates[i] > 0:
                rest, last = rest + rates[i], i
        if last < 0:
            return
        unshared = excess
        for i in range(last + 1):
            goal = goals[i]
            if unshared and totals[goal] < most and rates[i] > 0:
                sent = unshared if i == last else binomial(stream, unshared, rates[i] / rest)
                unshared, rest = unshared - sent, rest - rates[i]
                sent = min(sent, most - totals[goal])
                if sent:
                    gone = mobile.copy()
                    keep_at_random(stream, gone, sent)
                    for stage in range(len(gone)):
                        mobile[stage] -= gone[stage]
                        abundance[cell, stage] -= gone[stage]
                        abundance[goal, stage] += gone[stage]
                    totals[cell] -= sent
                    totals[goal] += sent
                    excess -= sent
