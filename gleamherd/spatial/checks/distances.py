"""Checks of the distances, which are rounded up to a multiple of `class_km`."""

from collections.abc import Callable

import numpy as np

from gleamherd.runtime.arrays import Floats
from gleamherd.spatial.landscape.links import MAX_CLASSES, classes_of, lengths_within
from gleamherd.spatial.processes.density import Ricker
from gleamherd.spatial.processes.dispersal import Dispersal
from gleamherd.spatial.processes.transition import Transition
from gleamherd.spatial.runs import Runs

#: A larger change gets a warning, which names a `class_km` that brings it within `_SLIGHT`.
_NOTICED, _SLIGHT = 0.05, 0.01
_ROUND_KM = [float(f"{digit}e{power}") for power in range(2, -7, -1) for digit in (5, 2, 1)]
#: Gives the relative change that a `class_km` makes.
_Change = Callable[[float], float]


def changed_movers(process: Dispersal, runs: Runs) -> str | None:
    """If the rounding changes how many animals move, or takes away links that many would use.

    Runs with different parameters are judged together, as their results are.
    """
    scene, reach, proportions = runs.scene, process.max_km, runs.values(process.proportion)
    sources, km = lengths_within(scene.landscape, scene.distance, reach)
    lengths, length_of = np.unique(km, return_inverse=True)
    class_km = scene.distance.class_km

    def moving(distances: Floats, kept: Floats | float, most: float) -> float:
        """The sum of the cells' rates, of which each is at `most` so many times `proportion`."""
        rates = (process.relative_rates(runs, run, distances) * kept for run in range(len(runs)))
        sums = [np.minimum(np.bincount(sources, each[length_of]), most).sum() for each in rates]
        return float(proportions @ sums)

    def in_movers(unit: float) -> float:
        return moving(classes_of(lengths, unit) * unit, _kept(lengths, unit, reach), 1) / movers - 1

    def in_links(unit: float) -> float:
        return moving(lengths, _kept(lengths, unit, reach), np.inf) / uncapped - 1

    try:
        if not (len(km) and (movers := moving(lengths, 1.0, 1))):
            return None
        if abs(found := in_movers(class_km)) > _NOTICED:
            effect = f"{abs(found):.0%} {'fewer' if found < 0 else 'more'} animals move"
            return _message(class_km, effect, in_movers, reach)
        uncapped = moving(lengths, 1.0, np.inf)
        if (lost := -in_links(class_km)) > _NOTICED:
            effect = f"{lost:.0%} of the moves within a max_km of {reach:g} cannot be made"
            return _message(class_km, effect, in_links, reach)
    except (ValueError, LookupError):
        if process.shape is None:  # A user's shape may be a table of the classes alone.
            raise
    return None


def lost_neighbours(process: Transition, runs: Runs) -> str | None:
    """If the rounding puts cells that are within `neighbourhood_km` outside it."""
    scene, reach = runs.scene, process.neighbourhood_km
    km = lengths_within(scene.landscape, scene.distance, reach).km
    if not len(km) or (process.lone_animals_breed and not isinstance(process.density, Ricker)):
        return None

    def change(unit: float) -> float:
        return float(_kept(km, unit, reach).mean() - 1)

    if (lost := -change(scene.distance.class_km)) <= _NOTICED:
        return None
    effect = f"{lost:.0%} of the neighbours within a neighbourhood_km of {reach:g} are left out"
    return _message(scene.distance.class_km, effect, change, reach)


def _kept(km: Floats, class_km: float, reach: float) -> Floats:
    return np.asarray(classes_of(km, class_km) * class_km <= reach * (1 + 1e-9), np.float64)


def _message(class_km: float, effect: str, change: _Change, reach: float) -> str:
    finer = (each for each in _ROUND_KM if reach / MAX_CLASSES <= each < class_km)
    enough = next((each for each in finer if abs(change(each)) <= _SLIGHT), None)
    remedy = f"class_km = {enough:g}" if enough else "a smaller class_km"
    return (
        f"Distances are rounded up to a multiple of {class_km:g} km, so {effect}. "
        f"Set {remedy} in [distance]."
    )
