"""The state of some runs of a model, which are stepped side by side."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gleamherd import settings
from gleamherd.errors import InputError, did_you_mean
from gleamherd.runtime.arrays import Bools, Floats, Ints
from gleamherd.runtime.random import Words
from gleamherd.spatial.landscape.cells import Landscape
from gleamherd.spatial.landscape.links import Distance
from gleamherd.spatial.vitals import Vitals

#: More animals than this end a run, before any count can overflow.
MOST_ANIMALS = 1e15
#: What a process does in a year.
Step = Callable[[], None]
_Shapes = Sequence[tuple[int, ...]]
_RESERVED = "replicate", "year", "region", "cell", "abundance", "harvested", "occupied_cells"


@dataclass(frozen=True)
class Scene:
    """What all runs share.

    Attributes:
        region_of: Each cell's place in `regions`.
        regions: Their names; one None if the landscape has none.
    """

    landscape: Landscape
    distance: Distance
    years: range
    stages: Sequence[str]
    regions: Sequence[str | None]
    region_of: Ints

    def in_regions(self, names: Sequence[str] | None) -> Bools:
        """Which cells are in the named regions; all, if None."""
        return np.asarray(_mask("region", names, self.regions)[self.region_of])

    def in_stages(self, names: Sequence[str] | None) -> Bools:
        """Which stages are named; all, if None."""
        return _mask("stage", names, self.stages)


class Runs:
    """Arrays have the runs first. A run's draws all come from its own stream.

    Attributes:
        abundance: ``(runs, cells, stages)``, which processes change in place.
        capacity: This year's, ``(runs, cells)``.
        harvested: So far this year, ``(runs, cells)``.
        records: Results by name, each ``(runs, years)`` or ``(runs, years, regions)``.
    """

    vitals: Vitals

    def __init__(self, scene: Scene, parameters: Mapping[str, Floats], streams: Words) -> None:
        self.scene, self.parameters, self.streams = scene, parameters, streams
        self.step, shape = 0, (len(streams), len(scene.landscape))
        self.abundance = np.zeros((*shape, len(scene.stages)), np.int64)
        self.capacity, self.harvested = np.full(shape, np.inf), np.zeros(shape, np.int64)
        self.records: dict[str, Any] = {}
        self._first_words = streams.copy()

    def __len__(self) -> int:
        return len(self.streams)

    @property
    def year(self) -> int:
        """The year that is being stepped."""
        return self.scene.years[self.step]

    def values(self, value: settings.Value | None, otherwise: float = np.nan) -> Floats:
        """A setting's number in each run."""
        if isinstance(value, str):
            return self.parameters[value]
        return np.full(len(self), otherwise if value is None else value)

    def record(self, name: str, *, by_region: bool, dtype: type = np.int64) -> Any:
        """This year's place for a result, to be added to: ``(runs,)`` or ``(runs, regions)``."""
        shape = [len(self), len(self.scene.years)]
        if by_region:
            shape.append(len(self.scene.regions))
        if name not in self.records:
            self.records[name] = np.zeros(shape, dtype)
        if self.records[name].ndim != len(shape):
            raise InputError(f"{name} is recorded both as one number and by cell.")
        return self.records[name][:, self.step]

    @cached_property
    def views(self) -> list["Run"]:
        """Each run as a user's function sees it."""
        views = []
        for i, words in enumerate(self._first_words):
            own = {name: float(values[i]) for name, values in self.parameters.items()}
            random = np.random.default_rng(words)
            views.append(Run(self.scene.landscape, own, random, _runs=self, _index=i))
        return views


@dataclass(frozen=True)
class Run:
    """One run of a model, as your own functions see it.

    Attributes:
        landscape: Its cells and layers.
        parameters: This run's values.
        random: This run's generator. Draw from it, and the seed settles the result.
        state: Yours, to keep anything in from year to year.
    """

    landscape: Landscape
    parameters: Mapping[str, float]
    random: np.random.Generator
    state: dict[str, Any] = field(default_factory=dict)
    _runs: Runs = field(kw_only=True, repr=False)
    _index: int = field(kw_only=True, repr=False)

    @property
    def year(self) -> int:
        """The year that is being stepped."""
        return self._runs.year

    @property
    def capacity(self) -> Floats:
        """This year's carrying capacity of each cell."""
        return np.array(self._runs.capacity[self._index])

    def record(self, name: str, value: ArrayLike) -> None:
        """Add to this year's result `name`: a number, or one for each cell, summed by region."""
        if not isinstance(name, str) or name in _RESERVED:
            raise InputError(f"{name!r} cannot be the name of a recorded result.")
        scene = self._runs.scene
        values = _checked(f"The result {name}", value, [(), scene.region_of.shape], any_size=True)
        if values.ndim:
            values = np.bincount(scene.region_of, values, len(scene.regions)).astype(np.float64)
        place = self._runs.record(name, by_region=values.ndim > 0, dtype=np.float64)
        if place.dtype != np.float64:
            raise InputError(f"{name} is already the result of a built-in process.")
        place[self._index] += values


def result_of(
    function: Callable[..., Any], run: Run, *arguments: Any, shapes: _Shapes, whole: bool = False
) -> Floats:
    """Call a user's function with the `arguments` and then the run, and check what it gives."""
    return _checked(result_name(function, run), function(*arguments, run), shapes, whole=whole)


def result_name(function: Callable[..., Any], run: Run) -> str:
    """How an error names what a user's function gave."""
    return f"In {run.year}, the result of {getattr(function, '__name__', function)}"


def _checked(
    what: str, given: Any, shapes: _Shapes, *, whole: bool = False, any_size: bool = False
) -> Floats:
    """What a user's function gave, if it has one of the shapes and sound values."""
    try:
        values = np.asarray(np.nan if given is None else given, np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{what} is {given!r:.60}, but must be an array of numbers.") from None
    if values.shape not in shapes or given is None:
        found = "is None" if given is None else f"has the shape {values.shape}"
        raise InputError(
            f"{what} {found}, but must have the shape {' or '.join(map(str, shapes))}."
        )
    faults = {"a value that is not a finite number": ~np.isfinite(values)}
    if not any_size:
        faults[f"negative {'animals' if whole else 'values'}"] = values < 0
        faults[f"a value above {MOST_ANIMALS:g}"] = values > MOST_ANIMALS
    if whole:
        faults["part of an animal"] = values != np.floor(values)
    for fault, where in faults.items():
        if where.any():
            at = np.unravel_index(where.argmax(), where.shape)
            raise InputError(f"{what} has {fault}: {values[at]:g} at {list(map(int, at))}.")
    return values


def _mask(what: str, names: Sequence[str] | None, known: Sequence[str | None]) -> Bools:
    for name in names or ():
        if name not in known:
            listed = [each for each in known if each is not None]
            others = f"only {', '.join(listed[:20])}" if listed else "nor any other"
            raise InputError(f"There is no {what} {name}, {others}.{did_you_mean(name, listed)}")
    return np.array([names is None or each in names for each in known])
