"""Harvest, extra mortality and translocation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gleamherd import settings
from gleamherd.errors import InputError
from gleamherd.runtime.arrays import dense
from gleamherd.runtime.rounding import whole_numbers, whole_parts
from gleamherd.settings import Value
from gleamherd.spatial.runs import MOST_ANIMALS, Runs, Step
from gleamherd.spatial.sampling import drawn_at_random, drawn_by_chance
from gleamherd.tables.ids import text_key


@dataclass(frozen=True, kw_only=True)
class _OfSome(settings.Settings):
    stages: Sequence[str] | None = settings.labels(None)
    first_year: int | None = settings.number(None, whole=True)
    last_year: int | None = settings.number(None, whole=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.first_year is not None and self.last_year is not None:
            settings.as_number("last_year", self.last_year, ge=self.first_year)

    def _in_its_years(self, runs: Runs, step: Step) -> Step:
        first = -np.inf if self.first_year is None else self.first_year
        last = np.inf if self.last_year is None else self.last_year
        years = runs.scene.years
        if last < years[0] or first > years[-1]:
            raise InputError(
                f"{type(self).__name__}'s years are all outside the model's, "
                f"{years[0]} to {years[-1]}."
            )
        return lambda: step() if first <= runs.year <= last else None


@dataclass(frozen=True, kw_only=True)
class Mortality(_OfSome):
    """Deaths beyond those of the matrix: by a rate, or a number drawn from all who are exposed.

    Attributes:
        rate: Each animal's chance.
        quota: Or their number, or all if there are fewer. A fraction is rounded at random.
        layer: Multiplies the rate in each cell.
        regions, stages, first_year, last_year: Where, whom and when; by default all.
    """

    rate: Value | None = settings.value(None, ge=0, le=1)
    quota: Value | None = settings.value(None, ge=0, le=MOST_ANIMALS)
    layer: str | None = settings.text(None)
    regions: Sequence[str] | None = settings.labels(None)

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_one("rate", "quota")
        self.require_one("layer", "quota", or_none=True)

    def start(self, runs: Runs) -> Step:
        """The step of these runs."""
        scene = runs.scene
        exposed = scene.in_regions(self.regions)[:, None] & scene.in_stages(self.stages)
        local = scene.landscape.layer(self.layer, ge=0) if self.layer else np.ones(len(exposed))
        chances = dense(np.minimum(runs.values(self.rate, 0)[:, None] * local, 1))
        quota = runs.values(self.quota, 0)

        def step() -> None:
            if self.quota is None:
                gone = drawn_by_chance(runs.streams, runs.abundance * exposed, chances)
            else:
                wanted = whole_numbers(runs.streams, quota)
                gone = drawn_at_random(runs.streams, runs.abundance * exposed, wanted)
            runs.abundance -= gone
            if isinstance(self, Harvest):
                runs.harvested += gone.sum(axis=2)

        return self._in_its_years(runs, step)


@dataclass(frozen=True, kw_only=True)
class Harvest(Mortality):
    """The same as `Mortality`, but the animals count as ``harvested``."""


@dataclass(frozen=True, kw_only=True)
class Translocation(_OfSome):
    """People move animals to a cell, each year.

    Attributes:
        animals: How many, or all if there are fewer. A fraction is rounded at random.
        to_cell: Its id.
        from_cells: Where they are caught at random. Without these they come from outside.
        stages: Whom; by default all. From outside, they are in their stable proportions.
        first_year, last_year: When; by default always.
    """

    animals: Value = settings.value(settings.REQUIRED, ge=0, le=1e12)
    to_cell: str | int = settings.of_type(settings.REQUIRED, str | int, "a cell's id")
    from_cells: Sequence[str | int] | None = settings.labels(None)

    def start(self, runs: Runs) -> Step:
        """The step of these runs."""
        (goal,), moved = _places(runs, [self.to_cell]), runs.scene.in_stages(self.stages)
        wanted = runs.values(self.animals)
        sources = _places(runs, self.from_cells or ())
        shares = np.nan_to_num(runs.vitals.structure[:, runs.vitals.kind_of[goal]]) + 1e-12
        shares = (shares * moved / (shares * moved).sum(axis=1, keepdims=True))[:, None]

        def step() -> None:
            if sources:
                there = np.ascontiguousarray(runs.abundance[:, sources] * moved)
                caught = drawn_at_random(runs.streams, there, whole_numbers(runs.streams, wanted))
                runs.abundance[:, sources] -= caught
            else:
                caught = whole_parts(runs.streams, wanted[:, None, None] * shares)
            runs.abundance[:, goal] += caught.sum(axis=1)

        return self._in_its_years(runs, step)


def _places(runs: Runs, cells: Sequence[str | int]) -> list[int]:
    ids, places = text_key(runs.scene.landscape.ids), []
    for cell in dict.fromkeys(map(str, cells)):
        if (place := ids.index_of(cell)) is None:
            raise InputError(f"There is no cell {cell} in the landscape.")
        places.append(place)
    return places
