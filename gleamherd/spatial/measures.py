"""What the series of some runs say."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import polars as pl

from gleamherd.errors import InputError
from gleamherd.runtime.arrays import Floats
from gleamherd.spatial.engine import CELL_RESULTS, Outcome
from gleamherd.spatial.runs import Scene
from gleamherd.tables.building import labelled, number_columns


def in_total(series: Any) -> Any:
    """``(runs, years)``, from a series that may be by region."""
    return series.sum(axis=2) if series.ndim == 3 else series


def with_total(series: Any, scene: Scene) -> Any:
    """``(runs, the total and any regions, years)``."""
    total = in_total(series)[:, None]
    by_region = series.ndim == 3 and scene.regions != [None]
    return np.concatenate([total, series.mT], axis=1) if by_region else total


def extirpation_year(abundance: Any, years: range) -> Floats:
    """The first year from which the last axis stays 0; NaN if it ends above."""
    seen = np.logical_or.accumulate(abundance[..., ::-1] > 0, axis=-1).sum(axis=-1)
    return np.where(seen < len(years), years[0] + seen, np.nan)


def sen_slope(values: Any) -> Floats:
    """The median of the slopes between all pairs of years on the last axis (Sen 1968).

    SciPy's `theilslopes` takes one series at a time, and longer than the run that made it.
    """
    if values.shape[-1] < 2:
        return np.full(values.shape[:-1], np.nan)
    earlier, later = np.triu_indices(values.shape[-1], 1)
    rows = values.reshape(-1, values.shape[-1])
    slopes, size = np.empty(len(rows)), max(1, 2_000_000 // len(later))
    middle = [(len(later) - 1) // 2, len(later) // 2]
    for first in range(0, len(rows), size):
        some = rows[first : first + size]
        pairs = np.take(some, later, axis=1) - np.take(some, earlier, axis=1)
        ordered = np.sort(pairs / (later - earlier))  # Sorting is vectorised, and selecting is not.
        slopes[first : first + size] = ordered[:, middle].mean(axis=1)
    return slopes.reshape(values.shape[:-1])


def year_slice(years: range, first: int | None, last: int | None) -> slice:
    """The steps from year `first` to year `last`, which are by default the model's own."""
    first, last = years[0] if first is None else first, years[-1] if last is None else last
    if not years[0] <= first <= last <= years[-1]:
        raise InputError(
            f"The years {first} to {last} are not a span within the model's, "
            f"{years[0]} to {years[-1]}."
        )
    return slice(first - years[0], last - years[0] + 1)


class Gathered:
    """The outcomes of all batches: their series run by run, and their cells as weighted means."""

    def __init__(self, scene: Scene, outcomes: Iterable[tuple[Outcome, Floats]]) -> None:
        self._scene, years, cells = scene, len(scene.years), len(scene.landscape)
        self._by_cell = np.zeros((len(CELL_RESULTS), years, cells))
        self._lost = np.zeros((2, cells))
        parts, stages, weight = [], [], 0.0
        for outcome, weights in outcomes:
            parts.append(outcome.series)
            stages.append(outcome.by_stage)
            self._by_cell += outcome.by_cell
            lasted = outcome.years_occupied
            self._lost += (weights[:, None] * np.array([lasted < years, lasted])).sum(axis=1)
            weight += weights.sum()
        self._by_cell /= weight
        self._lost /= weight
        self.by_stage = np.concatenate(stages)
        self.series: dict[str, Any] = {}
        for name, like in {name: each for part in parts for name, each in part.items()}.items():
            # A user's process may record a result in some runs only.
            blanks = (np.zeros((len(p["abundance"]), *like.shape[1:]), like.dtype) for p in parts)
            self.series[name] = np.concatenate(
                [p.get(name, b) for p, b in zip(parts, blanks, strict=True)]
            )

    def cell_table(self) -> pl.DataFrame:
        """Each cell's means in each year."""
        years = pl.DataFrame({"year": self._scene.years})
        arrays = dict(zip(CELL_RESULTS, self._by_cell, strict=True))
        return labelled(arrays, years, self._scene.landscape.ids.to_frame())

    def map_table(self) -> pl.DataFrame:
        """A row for each cell, with its place."""
        scene, land = self._scene, self._scene.landscape
        arrays = {
            "first_capacity": self._by_cell[0, 0],
            "last_capacity": self._by_cell[0, -1],
            "first_abundance": self._by_cell[1, 0],
            "last_abundance": self._by_cell[1, -1],
            "extirpation_probability": np.minimum(self._lost[0], 1),
            "extirpation_year": scene.years[0] + self._lost[1],
        }
        places = number_columns(dict(zip(land.axes, land.coordinates.T, strict=True)))
        region = pl.Series("region", scene.regions, pl.String).gather(scene.region_of)
        return pl.DataFrame([land.ids, *places, region, *number_columns(arrays)])
