"""The stage matrix: given as such, or made from the two herd tables."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from gleamherd import settings
from gleamherd.errors import InputError
from gleamherd.herd.boxes.daily import daily_cycle
from gleamherd.herd.boxes.steady_state import steady_state
from gleamherd.herd.methods import herds_for
from gleamherd.herd.options import BoxMethod, Settling, check_box_method
from gleamherd.herd.rates import DAYS_A_YEAR, rates_of
from gleamherd.lefkovitch.classes.bare import births_mask, dominant_roots, square_matrices
from gleamherd.lifecycle.eigen import compound, stable_state
from gleamherd.runtime.arrays import Bools, Floats, dense
from gleamherd.settings import Value
from gleamherd.spatial.herd_vitals import period_rates, yearly_rates
from gleamherd.spatial.landscape.cells import Landscape
from gleamherd.spatial.runs import Run, Runs, result_of
from gleamherd.spatial.vitals import Vitals
from gleamherd.tables.codes import COHORTS
from gleamherd.tables.herds import positions
from gleamherd.tables.ids import text_key
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.read.opening import TableLike

_MAX_STAGES = 100


def as_matrix(name: str, given: Any) -> Any:
    """A square matrix as tuples, which a frozen dataclass can compare; or a function."""
    if callable(given):
        return given
    matrix = square_matrices(given, name)
    if matrix.ndim > 2 or len(matrix) > _MAX_STAGES or matrix.max() > 1e6:
        raise InputError(f"{name} must be one matrix of up to {_MAX_STAGES} stages, below 1e6.")
    return tuple(map(tuple, matrix.tolist()))


def _with_names(name: str, given: Any) -> Any:
    """`as_matrix`, where an entry may also be the name of a parameter."""
    if not (isinstance(given, list | tuple) and all(isinstance(r, list | tuple) for r in given)):
        return as_matrix(name, given)
    numbers = as_matrix(name, [[0 if isinstance(v, str) else v for v in row] for row in given])
    return tuple(
        tuple(v if isinstance(v, str) else number for v, number in zip(*rows, strict=True))
        for rows in zip(given, numbers, strict=True)
    )


@dataclass(frozen=True, kw_only=True)
class Stages(settings.Settings):
    """One stage matrix for all cells: next year's animals = matrix @ this year's.

    Attributes:
        matrix: Its rows, in which an entry may name a parameter; or a function of the `Run` that
            gives them, which needs `names`.
        fecundity_mask: 1 for the entries that are births; by default those above the diagonal,
            or the entry of a matrix that has only one.
        growth_rate: If given, the matrix is scaled so that its λ is 1 plus this.
        names: Of the stages; by default their numbers from 1.
    """

    matrix: ArrayLike | Sequence[Sequence[Value]] | Callable[[Run], ArrayLike] = settings.checked(
        settings.REQUIRED, _with_names
    )
    fecundity_mask: ArrayLike | None = settings.checked(None, as_matrix)
    growth_rate: Value | None = settings.value(None, gt=-1, le=1000)
    names: Sequence[str] | None = settings.labels(None)

    def __post_init__(self) -> None:
        super().__post_init__()
        if callable(self.matrix) and not self.names:
            raise InputError("A matrix that a function gives needs the stages' names.")
        count = len(self.stage_names)
        if len(set(self.stage_names)) != count or not (
            callable(self.matrix) or np.shape(self.matrix)[0] == count
        ):
            raise InputError("names must have one name for each stage, each different.")
        mask = self._births
        if not (callable(self.matrix) or self._named_entries) and self.growth_rate is None:
            self._check_survival(np.array(self.matrix) * ~mask)

    @property
    def stage_names(self) -> Sequence[str]:
        """`names`, or the numbers."""
        return self.names or [str(i + 1) for i in range(len(np.array(self.matrix)))]

    def named_values(self) -> Iterator[tuple[str, str, Mapping[str, float]]]:
        """With the matrix's entries."""
        yield from super().named_values()
        for name in self._named_entries:
            yield "an entry of matrix", name, {"ge": 0, "le": 1e6}

    @property
    def _births(self) -> Bools:
        count = len(self.stage_names)
        if count == 1 and self.fecundity_mask is None:  # As survival, it could never grow.
            return np.ones((1, 1), bool)
        return births_mask(self.fecundity_mask, count)

    @property
    def _named_entries(self) -> list[str]:
        rows = self.matrix if isinstance(self.matrix, tuple) else ()
        return [entry for row in rows for entry in row if isinstance(entry, str)]

    def vitals(self, runs: Runs) -> Vitals:
        """Each run's matrix."""
        count, given, land = len(self.stage_names), self.matrix, runs.scene.landscape
        if callable(given):
            shapes = [(count, count)]
            matrices = np.array([result_of(given, run, shapes=shapes) for run in runs.views])
            root, structure = dominant_roots(matrices)
        elif self._named_entries and isinstance(given, tuple):
            matrices = np.array([[runs.values(entry) for entry in row] for row in given])
            matrices = matrices.transpose(2, 0, 1)
            root, structure = dominant_roots(matrices)
        else:
            matrices = np.array([given], np.float64)
            root, structure = land.remembered(given, lambda: dominant_roots(matrices))
        if self.growth_rate is not None:
            if (root == 0).any():
                raise InputError("The matrix has λ = 0, so it cannot be scaled to a growth_rate.")
            wanted = 1 + runs.values(self.growth_rate)
            matrices, root = matrices * (wanted / root)[:, None, None], wanted
        survival, fecundity = matrices * ~self._births, matrices * self._births
        self._check_survival(survival)
        # All cells are of one kind.
        survival, fecundity, root, structure = (
            dense(each[:, None]) for each in (survival, fecundity, root, structure)
        )
        return Vitals(survival, fecundity, np.zeros(len(land), np.int64), root, structure)

    def _check_survival(self, survival: Floats) -> None:
        sums = survival.sum(axis=-2).reshape(-1, survival.shape[-1]).max(axis=0)
        if sums.max() > 1 + 1e-9:
            scaled = "" if self.growth_rate is None else " once scaled to growth_rate"
            raise InputError(
                f"The survival in column {self.stage_names[int(sums.argmax())]} of the matrix sums "
                f"to {sums.max():.6g}{scaled}, but must be at most 1. If some of it is births, "
                "mark those in fecundity_mask."
            )


@dataclass(frozen=True, kw_only=True)
class HerdStages(settings.Settings):
    """The six cohorts, with a year of the daily model of each cell's herd.

    Attributes:
        cohorts, herds: The two tables, as `run` takes them.
        layer: The landscape's column that names each cell's herd. One herd needs none.
        method: How the first structure is found, as in `run`.
    """

    cohorts: TableLike
    herds: TableLike | None = None
    layer: str = settings.text("herd_id")
    method: BoxMethod = settings.checked("gleam", lambda _, m: check_box_method(m, "A landscape"))
    read_options: ReadOptions | None = settings.of_type(None, ReadOptions, "a ReadOptions")

    @property
    def stage_names(self) -> Sequence[str]:
        """The cohorts' codes."""
        return COHORTS

    def vitals(self, runs: Runs) -> Vitals:
        """Each herd's yearly rates. The tables are read once for a landscape."""
        landscape = runs.scene.landscape
        # By identity, which a cluster's pickle keeps, and tables cannot be hashed.
        made: list[tuple[HerdStages, Vitals]] = landscape.remembered("herds", list)
        if not any(stages is self for stages, _ in made):
            made.append((self, self._vitals(landscape)))
        return next(vitals for stages, vitals in made if stages is self)

    def _vitals(self, landscape: Landscape) -> Vitals:
        herds = herds_for(self.method, self.cohorts, self.herds, self.read_options)
        kind_of = np.zeros(len(landscape), np.int64)
        if len(herds) > 1 or self.layer in landscape:
            named = landscape.labels(self.layer)
            found = positions(named, text_key(herds.ids))
            if found.has_nulls():
                cell = int(found.is_null().arg_true()[0])
                raise InputError(
                    f"Cell {landscape.ids[cell]} has the herd {named[cell]!r:.60}, which is not "
                    "in the herd table."
                )
            kind_of = np.array(found.cast(pl.Int64))
        used, kind_of = np.unique(kind_of, return_inverse=True)
        rates = rates_of(herds).take(used)
        cycle = daily_cycle(rates)
        survival, fecundity = yearly_rates(cycle)
        root = 1 + compound(stable_state(cycle).growth, DAYS_A_YEAR)
        shares = steady_state(cycle, Settling(self.method)).share
        return Vitals(
            survival[None],
            fecundity[None],
            kind_of,
            root[None],
            shares[None],
            rates.herd_size_total,
            text_key(herds.ids).gather(used).to_list(),
            period_rates(cycle, rates.litter_size),
        )
