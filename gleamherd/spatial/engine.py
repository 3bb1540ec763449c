"""Stepping runs of a model through its years."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gleamherd.errors import InputError
from gleamherd.runtime.arrays import Floats, Ints
from gleamherd.runtime.jit import kernel
from gleamherd.runtime.random import Words
from gleamherd.spatial.generators import first_animals, start_capacity
from gleamherd.spatial.landscape.cells import read_landscape
from gleamherd.spatial.model import Model, Results
from gleamherd.spatial.runs import Runs, Scene, Step
from gleamherd.spatial.sampling import sum_cells
from gleamherd.tables.options import ReadOptions

#: The first axis of `Outcome.by_cell`.
CELL_RESULTS = "capacity", "abundance", "occupancy", "harvested"
_CELLS_IN_BATCH = 26_000
_MAX_CELL_YEARS = 100_000_000


@dataclass(frozen=True)
class Outcome:
    """What some runs came to.

    Attributes:
        series: Results by name, each ``(runs, years, regions)`` or ``(runs, years)``.
        by_stage: ``(runs, years, stages)``.
        years_occupied: ``(runs, cells)``: the years up to the last with an animal.
        by_cell: The runs' weighted sums, ``(CELL_RESULTS, years, cells)``, if weights were given.
    """

    series: dict[str, Any]
    by_stage: Ints
    years_occupied: Ints
    by_cell: Floats


def scene_of(model: Model, options: ReadOptions | None) -> Scene:
    """Read the model's landscape."""
    if model.landscape is None:
        raise InputError("The model names no landscape. Give one with --landscape.")
    landscape = read_landscape(model.landscape, options)
    years = range(model.first_year, model.last_year + 1)
    if len(landscape) * len(years) > _MAX_CELL_YEARS:
        raise InputError(f"Cells × years must be at most {_MAX_CELL_YEARS:,}.")
    regions: list[str | None] = [None]
    region_of = np.zeros(len(landscape), np.int64)
    if model.region or "region" in landscape:
        labels = landscape.labels(model.region or "region")
        regions = labels.unique().sort().to_list()
        region_of = np.array(labels.rank("dense"), np.int64) - 1
    return Scene(landscape, model.distance, years, model.stages.stage_names, regions, region_of)


def runs_in_batch(scene: Scene) -> int:
    """Enough to hide Python's cost, and few enough for the processor's cache."""
    return min(max(_CELLS_IN_BATCH // len(scene.landscape), 1), 32)


def prepare(
    model: Model, scene: Scene, parameters: Mapping[str, Floats], streams: Words
) -> tuple[Runs, list[Step | None]]:
    """The runs in their first year, and their steps; None stands for the count."""
    given = {name: np.full(len(streams), value) for name, value in model.parameters.items()}
    runs = Runs(scene, given | dict(parameters), streams)
    runs.vitals = model.stages.vitals(runs)
    set_capacity = start_capacity(model.capacity, runs)
    set_capacity()
    runs.abundance[:] = first_animals(model.initial, runs)
    steps: list[Step | None] = [lambda: set_capacity() if runs.step else None]
    for process in model.processes:
        assert not callable(process)
        steps.append(None if isinstance(process, Results) else process.start(runs))
    return runs, steps


def run_batch(
    model: Model,
    scene: Scene,
    parameters: Mapping[str, Floats],
    streams: Words,
    weights: Floats | None = None,
) -> Outcome:
    """A run for each stream, with its own values of the `parameters` that are given."""
    runs, steps = prepare(model, scene, parameters, streams)
    (count, cells, stages), years = runs.abundance.shape, len(scene.years)
    by_region = np.zeros((3, count, years, len(scene.regions)), np.int64)
    by_stage = np.zeros((count, years, stages), np.int64)
    years_occupied = np.zeros((count, cells), np.int64)
    by_cell = np.zeros((len(CELL_RESULTS), years, 0 if weights is None else cells))
    sums = scene.region_of, np.ones(count) if weights is None else weights, by_region, by_cell
    for runs.step in range(years):
        for step in steps:
            if step is None:
                _count(runs.step, runs.abundance, runs.capacity, *sums, by_stage, years_occupied)
            else:
                step()
        _count_harvest(runs.step, runs.harvested, *sums)
    series = dict(zip(("abundance", "harvested", "occupied_cells"), by_region, strict=True))
    return Outcome(series | runs.records, by_stage, years_occupied, by_cell)


@kernel
def _count(
    step: int,
    abundance: Ints,
    capacity: Floats,
    region_of: Ints,
    weights: Floats,
    by_region: Ints,
    by_cell: Floats,
    by_stage: Ints,
    years_occupied: Ints,
) -> None:
    totals, occupied = np.empty(len(region_of), np.int64), np.empty(len(region_of), np.int64)
    for run in range(len(abundance)):
        for cell in occupied[: sum_cells(abundance[run], totals, occupied)]:
            for stage in range(abundance.shape[2]):
                by_stage[run, step, stage] += abundance[run, cell, stage]
            by_region[0, run, step, region_of[cell]] += totals[cell]
            by_region[2, run, step, region_of[cell]] += 1
            years_occupied[run, cell] = step + 1
        weight = weights[run]
        for cell in range(by_cell.shape[2] if weight > 0 else 0):
            by_cell[0, step, cell] += weight * capacity[run, cell]
            by_cell[1, step, cell] += weight * totals[cell]
            by_cell[2, step, cell] += weight * (totals[cell] > 0)


@kernel
def _count_harvest(
    step: int, harvested: Ints, region_of: Ints, weights: Floats, by_region: Ints, by_cell: Floats
) -> None:
    for run in range(len(harvested)):
        for cell in range(harvested.shape[1]):
            if harvested[run, cell]:
                by_region[1, run, step, region_of[cell]] += harvested[run, cell]
                if by_cell.shape[2]:
                    by_cell[3, step, cell] += weights[run] * harvested[run, cell]
                harvested[run, cell] = 0
