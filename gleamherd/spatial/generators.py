"""Where the carrying capacity and the first animals come from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gleamherd import settings
from gleamherd.errors import InputError
from gleamherd.runtime.arrays import Floats, Ints, dense
from gleamherd.runtime.rounding import whole_numbers, whole_parts
from gleamherd.settings import Value
from gleamherd.spatial.runs import MOST_ANIMALS, Run, Runs, Step, result_of
from gleamherd.spatial.sampling import drawn_at_random, split_by_structure

#: Gives each cell's value for a run.
Generator = Callable[[Run], ArrayLike]


def _layers_by_year(name: str, given: Any) -> dict[int, str]:
    table = settings.as_table(name, given)
    are_years = all(str(year).lstrip("-").isdecimal() for year in table)
    if not (are_years and all(isinstance(layer, str) for layer in table.values())):
        raise InputError(f'{name} must give a layer for each year, as in {{ 1900 = "k_1900" }}.')
    return {int(year): layer for year, layer in table.items()}


@dataclass(frozen=True, kw_only=True)
class Capacity(settings.Settings):
    """Each cell's carrying capacity, K.

    Attributes:
        layer: K is in proportion to it; by default, the same everywhere.
        total: K over all cells, at the start.
        per_unit: Or K for each unit of the layer; by default 1.
        later_layers: Layers that take over in given years, at the same K for a unit.
        decline: The fraction by which K falls each year.
        decline_from: The first year in which it is lower; by default the second.
        spared_regions: Where it does not fall.
    """

    layer: str | None = settings.text(None)
    total: Value | None = settings.value(None, ge=0, le=MOST_ANIMALS)
    per_unit: Value | None = settings.value(None, ge=0, le=MOST_ANIMALS)
    later_layers: Mapping[int, str] | None = settings.checked(None, _layers_by_year)
    decline: Value = settings.value(0.0, ge=-1, le=1)
    decline_from: int | None = settings.number(None, whole=True)
    spared_regions: Sequence[str] = settings.labels(())

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_one("total", "per_unit", or_none=self.layer is not None)

    def start(self, runs: Runs) -> Step:
        """The step that sets each year's capacity."""
        scene, land = runs.scene, runs.scene.landscape
        first = land.layer(self.layer, ge=0) if self.layer else np.ones(len(land))
        unit = runs.values(self.per_unit, 1)
        if self.total is not None:
            if not first.any():
                raise InputError(
                    f"The layer {self.layer} is 0 everywhere: it cannot share a total."
                )
            unit = runs.values(self.total) / first.sum()
        later = sorted(
            (year, land.layer(name, ge=0)) for year, name in (self.later_layers or {}).items()
        )
        spared, kept = scene.in_regions(self.spared_regions), 1 - runs.values(self.decline)
        since = scene.years[0] if self.decline_from is None else self.decline_from - 1

        def step() -> None:
            layer = next((each for year, each in reversed(later) if year <= runs.year), first)
            with np.errstate(over="ignore"):
                factor = np.minimum(kept ** max(runs.year - since, 0), MOST_ANIMALS)
            per_unit = np.where(spared, unit[:, None], (unit * factor)[:, None])
            np.multiply(per_unit, layer, out=runs.capacity)

        return step


def start_capacity(capacity: Capacity | Generator | None, runs: Runs) -> Step:
    """The step that sets each year's capacity, which is endless if the model has none."""
    if isinstance(capacity, Capacity):
        return capacity.start(runs)

    def step() -> None:
        if capacity is not None:
            for row, run in zip(runs.capacity, runs.views, strict=True):
                row[:] = result_of(capacity, run, shapes=[row.shape, ()])

    return step


@dataclass(frozen=True, kw_only=True)
class Initial(settings.Settings):
    """The first animals. Give one field. A cell's total is split by the stable structure.

    A fraction of an animal is rounded up or down at random, which keeps the mean.

    Attributes:
        layer: The total in each cell.
        stage_layers: A layer for each stage.
        per_cell: The same total in every cell.
        total: So many take places drawn from the cells' rounded capacities, while those last.
        share_of_capacity: The same, for this share of the whole capacity.
    """

    layer: str | None = settings.text(None)
    stage_layers: Sequence[str] | None = settings.labels(None)
    per_cell: Value | None = settings.value(None, ge=0, le=1e12)
    total: Value | None = settings.value(None, ge=0, le=MOST_ANIMALS)
    share_of_capacity: Value | None = settings.value(None, ge=0, le=1)

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_one("layer", "stage_layers", "per_cell", "total", "share_of_capacity")

    def animals(self, runs: Runs) -> Floats | Ints:
        """``(runs, cells)`` or ``(runs, cells, stages)``."""
        land, shape = runs.scene.landscape, runs.abundance.shape
        if self.stage_layers is not None:
            if len(self.stage_layers) != shape[2]:
                raise InputError(f"stage_layers must name {shape[2]} layers, one for each stage.")
            layers = [land.layer(name, ge=0, le=1e12) for name in self.stage_layers]
            return np.broadcast_to(np.column_stack(layers), shape)
        if self.layer is not None:
            return np.broadcast_to(land.layer(self.layer, ge=0, le=1e12), shape[:2])
        if self.per_cell is not None:
            return np.broadcast_to(runs.values(self.per_cell)[:, None], shape[:2])
        wanted, streams = self.wanted(runs), runs.streams
        if runs.vitals.heads is None:
            places = np.rint(runs.capacity).astype(np.int64)
            wanted = wanted if self.share_of_capacity is None else np.rint(wanted)
        else:
            places = whole_parts(streams, runs.capacity)
            if self.share_of_capacity is not None:
                wanted = places.sum(axis=1) * runs.values(self.share_of_capacity)
        return drawn_at_random(streams, places, whole_numbers(streams, wanted))

    def wanted(self, runs: Runs) -> Floats:
        """Each run's animals in all, by `total` or `share_of_capacity`."""
        whole = runs.capacity.sum(axis=1)
        if not whole.max() <= MOST_ANIMALS:
            raise InputError("total and share_of_capacity need a capacity, of at most 1e15 in all.")
        if self.share_of_capacity is None:
            return runs.values(self.total)
        return np.asarray(whole.round(6) * runs.values(self.share_of_capacity))


def first_animals(initial: Initial | Generator | None, runs: Runs) -> Ints:
    """Each run's abundance at the start. Without `initial`, each cell has its herd's size."""
    vitals, shape = runs.vitals, runs.abundance.shape
    if isinstance(initial, Initial):
        given = initial.animals(runs)
    elif initial is not None:
        shapes = [shape[1:2], shape[1:]]
        given = np.array([result_of(initial, run, shapes=shapes, whole=True) for run in runs.views])
    else:
        assert vitals.heads is not None
        given = np.broadcast_to(vitals.heads[vitals.kind_of], shape[:2])
    given = dense(given)
    if given.ndim == 3:
        return whole_parts(runs.streams, given)
    if np.isnan(vitals.structure[:, np.unique(vitals.kind_of)]).any():
        raise InputError(
            "A matrix or herd has no steady state, so a cell's total cannot be split into stages. "
            "Give stage_layers in initial."
        )
    if vitals.heads is not None:
        return whole_parts(runs.streams, given[:, :, None] * vitals.structure[:, vitals.kind_of])
    totals = whole_numbers(runs.streams, given)
    return split_by_structure(runs.streams, totals, vitals.structure, vitals.kind_of)
