"""A year's survival and births."""

from dataclasses import dataclass

import numpy as np

from gleamherd import settings
from gleamherd.errors import InputError
from gleamherd.runtime.arrays import Floats, Ints, dense
from gleamherd.runtime.jit import inlined, kernel
from gleamherd.runtime.random import Words, binomial, poisson
from gleamherd.settings import Value
from gleamherd.spatial.landscape.links import links_within
from gleamherd.spatial.processes.births import capped_births, litter_table
from gleamherd.spatial.processes.density import (
    Ceiling,
    DensityRule,
    Ricker,
    crowding,
    cut_to_ceiling,
)
from gleamherd.spatial.processes.environment import Environment
from gleamherd.spatial.processes.herd_year import herd_year
from gleamherd.spatial.runs import MOST_ANIMALS, Runs, Step, result_of

_NO_LITTER_TABLE = np.empty((0, 0)), 1.0


@dataclass(frozen=True, kw_only=True)
class Transition(settings.Settings):
    """Survivors are multinomial, and births Poisson, by the stage matrix. Herds bear litters.

    Attributes:
        density: `Ceiling`, `Ricker`, or your own function of the animals and the `Run` that gives
            a factor on each cell's matrix. No factor lifts a stage's survival above 1.
        neighbourhood_km: A cell's neighbourhood is itself and the cells within this distance.
        allee: The matrix is multiplied by N / (`allee` + N), N being the whole population.
        lone_animals_breed: If false, an animal that is alone in its neighbourhood has no young.
        fecundity_max: The most young that a parent has in a stage. With it, herds have one draw for
            the whole year and no litters, so that they vary less.
        environment: Good and bad years.
        demographic_stochasticity: If false, the expected numbers are rounded.
    """

    density: Ceiling | Ricker | DensityRule | None = settings.made_by(Ceiling, Ricker)
    neighbourhood_km: float = settings.number(0.0, ge=0)
    allee: Value = settings.value(0.0, ge=0)
    lone_animals_breed: bool = settings.flag(True)
    fecundity_max: int | None = settings.number(None, whole=True, ge=1, le=200)
    environment: Environment | None = settings.of_type(None, Environment, "an Environment")
    demographic_stochasticity: bool = settings.flag(True)

    def start(self, runs: Runs) -> Step:
        """The step of these runs."""
        scene, usual, density = runs.scene, runs.vitals, self.density
        links = links_within(scene.landscape, scene.distance, self.neighbourhood_km)
        growth, allee = self._growth(runs), runs.values(self.allee)
        factor, nearby = np.ones_like(runs.capacity), np.zeros_like(runs.harvested)
        draw = self.environment.start(runs) if self.environment else lambda: usual
        litters = litter_table(self.fecundity_max) if self.fecundity_max else _NO_LITTER_TABLE
        drawn, least_to_breed = self.demographic_stochasticity, 1 if self.lone_animals_breed else 2
        periods = usual.periods if drawn and not self.fecundity_max else None
        flows = np.zeros((len(runs), len(scene.regions), 2), np.int64)

        def step() -> None:
            crowding(runs.abundance, runs.capacity, *links[:2], *growth, allee, factor, nearby)
            if callable(density):
                for i, run in enumerate(runs.views):
                    animals = runs.abundance[i].copy()
                    own = result_of(density, run, animals, shapes=[factor[i].shape, ()])
                    factor[i] *= np.where(nearby[i] > 0, own, 0)
            flows[:], year, countable = 0, draw(), True
            state = runs.streams, runs.abundance, runs.harvested, scene.region_of, flows
            rates = year.survival, year.fecundity, year.kind_of, factor
            if periods is not None:
                breeding = nearby >= least_to_breed
                countable = herd_year(*state, *rates, breeding, periods)
                nearby[breeding] = 0  # Only lone animals are left to step.
            if not (
                countable and _transition(*state, *rates, nearby, drawn, least_to_breed, *litters)
            ):
                raise InputError(
                    f"In {runs.year} the population passes {MOST_ANIMALS:g} animals. "
                    "Give it a capacity and a density rule, or fewer years."
                )
            if usual.heads is not None:
                runs.record("births", by_region=True)[:] += flows[:, :, 0]
                runs.record("deaths", by_region=True)[:] += flows[:, :, 1]
            if isinstance(density, Ceiling):
                removed = runs.record("over_capacity", by_region=True)
                cut_to_ceiling(
                    runs.streams, runs.abundance, runs.capacity, scene.region_of, removed, drawn
                )

        return step

    def _growth(self, runs: Runs) -> tuple[Floats, Floats]:
        """ln λ and r_max by run and cell; empty without the Ricker rule."""
        if not isinstance(self.density, Ricker):
            return np.empty((0, 0)), np.empty((0, 0))
        root = np.broadcast_to(runs.vitals.root[:, runs.vitals.kind_of], runs.capacity.shape)
        if root.min() <= 0:
            raise InputError("The matrix has λ = 0, so the Ricker rule cannot scale it.")
        log_root = dense(np.log(root))
        if self.density.r_max is None:
            return log_root, log_root
        r_max = runs.values(self.density.r_max)[:, None]
        return log_root, dense(np.broadcast_to(r_max, root.shape))


@kernel
def _transition(
    streams: Words,
    abundance: Ints,
    harvested: Ints,
    region_of: Ints,
    flows: Ints,
    survival: Floats,
    fecundity: Floats,
    kind_of: Ints,
    factor: Floats,
    nearby: Ints,
    drawn: bool,
    least_to_breed: int,
    litters: Floats,
    highest: float,
) -> bool:
    """Step every occupied cell, and say if the animals are still few enough to count."""
    (cells, stages), rows = abundance.shape[1:], survival.shape[2]
    following, expected = np.zeros(rows, np.int64), np.zeros(rows)
    occupied, counts = np.empty(cells, np.int64), np.empty((2, stages), np.int64)
    goals, rates = np.empty((2, stages, rows), np.uint64), np.empty((2, stages, rows))
    surviving = np.empty(stages)
    for run in range(len(abundance)):
        stream, own, whole, kind, count = streams[run], min(run, len(survival) - 1), 0.0, -1, 0
        for cell in range(cells):
            occupied[count] = cell
            count += nearby[run, cell] > 0
        for cell in occupied[:count]:
            if kind != kind_of[cell]:
                kind = kind_of[cell]
                _list_entries(survival[own, kind], goals[0], rates[0], counts[0], surviving)
                _list_entries(fecundity[own, kind], goals[1], rates[1], counts[1], expected)
                expected[:] = 0
            scale, before = factor[run, cell], 0
            fertile = scale if nearby[run, cell] >= least_to_breed else 0.0
            for stage in range(stages):
                animals = left = abundance[run, cell, stage]
                if animals == 0:
                    continue
                before, rest = before + animals, 1.0
                lives = scale if scale * surviving[stage] <= 1 else 1 / surviving[stage]
                for i in range(counts[0, stage]):
                    row = goals[0, stage, i]
                    chance = min(rates[0, stage, i] * (lives if row < stages else 1.0), rest)
                    chance = rest if row > stages else chance  # The rest are dead.
                    if drawn:
                        moved = binomial(stream, left, chance / rest if i else chance)
                        following[row] += moved
                        left -= moved
                    else:
                        expected[row] += animals * chance
                    rest -= chance
                for i in range(counts[1, stage]):
                    row, young = goals[1, stage, i], rates[1, stage, i] * fertile
                    if not drawn:
                        young = min(young, litters.shape[1]) if len(litters) else young
                        expected[row] += animals * young
                    elif len(litters):
                        following[row] += capped_births(stream, animals, young, litters, highest)
                    else:
                        following[row] += poisson(stream, min(animals * young, 4 * MOST_ANIMALS))
            after = 0
            for row in range(rows):
                if not drawn:
                    following[row] = np.rint(min(expected[row], 4 * MOST_ANIMALS))
                if row < stages:
                    abundance[run, cell, row] = following[row]
                    whole += following[row]
                after += following[row]
            if rows > stages:
                harvested[run, cell] += following[stages]
                # Without draws, rounding can lose an animal: it counts as dead.
                flows[run, region_of[cell], 0] += max(after - before, 0)
                flows[run, region_of[cell], 1] += following[stages + 1] + max(before - after, 0)
            for row in range(rows):
                following[row], expected[row] = 0, 0.0
        if whole > MOST_ANIMALS:
            return False
    return True


@inlined
def _list_entries(matrix: Floats, goals: Words, rates: Floats, counts: Ints, sums: Floats) -> None:
    """List each column's entries that are not 0, and the row of the dead; and sum the living."""
    stages = matrix.shape[1]
    for stage in range(stages):
        counts[stage], sums[stage] = 0, 0.0
        for row in range(len(matrix)):
            if matrix[row, stage] > 0 or row > stages:
                goals[stage, counts[stage]], rates[stage, counts[stage]] = row, matrix[row, stage]
                counts[stage] += 1
                sums[stage] += matrix[row, stage] if row < stages else 0.0
