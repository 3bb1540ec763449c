"""The matrix model of any sex and age classes, from table to tables."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import polars as pl

from gleamherd.errors import InputError, SteadyStateWarning, warn
from gleamherd.lefkovitch.classes.bare import (
    MATRIX_STATUSES,
    births_mask,
    measure_matrices,
    square_matrices,
)
from gleamherd.lefkovitch.classes.births import marked_births, warn_of_births
from gleamherd.lefkovitch.classes.naming import name_herds
from gleamherd.lefkovitch.classes.offtake import offtake_factor, with_offtake_factor
from gleamherd.lefkovitch.classes.options import Ageing, Births, By, ClassOptions, Per, StepRules
from gleamherd.lefkovitch.classes.overflow import warn_of_overflow
from gleamherd.lefkovitch.classes.projection import project_classes, summarise
from gleamherd.lefkovitch.classes.seasons import (
    HAS_SEVERAL_SETS,
    analyse_cycle,
    warn_of_long_classes,
    warn_of_outlived_seasons,
)
from gleamherd.lefkovitch.classes.shown import classes_summary
from gleamherd.lefkovitch.classes.table import ClassBatch, class_labels, read_classes
from gleamherd.lefkovitch.factors import OFFTAKE_STATUSES
from gleamherd.lefkovitch.measures import growth_measures, in_years, reproductive_values
from gleamherd.lifecycle.eigen import StableState, compound, stable_state
from gleamherd.lifecycle.loops import entry_responses, measure_loops
from gleamherd.results.base import Result
from gleamherd.results.record import recorded
from gleamherd.results.showing import Block
from gleamherd.runtime.arrays import Floats
from gleamherd.tables.building import labelled, number_column, number_columns
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.problems import file_error
from gleamherd.tables.read.grid import Grid
from gleamherd.tables.read.opening import TableLike
from gleamherd.tables.write.row_limit import expect_rows

_MAX_ROWS = 50_000_000


@dataclass(frozen=True)
class ClassAnalysis(Result):
    """The results of `analyse_classes`, sorted by herd.

    Attributes:
        growth: λ, the measures of growth, and the offtake factor φ of each set of rates, as if it
            held for ever. Of a herd with several sets, no row is the long run.
        structure: Each class's stable share and reproductive value.
        entries: The matrices, with λ's sensitivity and elasticity to each entry.
        parameters: The probabilities of a step.
        projection: Stock, births, deaths and offtake by step and class, if `years` is given.
        summary: Their sums and rates, likewise.
        cycle: With `repeat`, each herd's yearly growth in the long run, and its φ.
        cycle_structure: With `repeat`, each class's stable share at the start of the year.
    """

    growth: pl.DataFrame
    structure: pl.DataFrame
    entries: pl.DataFrame
    parameters: pl.DataFrame
    projection: pl.DataFrame | None = None
    summary: pl.DataFrame | None = None
    cycle: pl.DataFrame | None = None
    cycle_structure: pl.DataFrame | None = None

    _command = "matrix"

    def _summary(self) -> tuple[str, list[Block]]:
        return classes_summary(self._tables(), self._made.options.get("steps_per_year"))

    def matrices(self) -> Floats:
        """The matrices as ``(rows of growth, classes, classes)``, females before males."""
        sizes = self.structure.group_by("herd_id", "from_step").len()["len"].unique()
        if len(sizes) > 1:
            raise InputError("The herds have different numbers of classes. Use the entries table.")
        return self.entries["value"].to_numpy(writable=True).reshape(-1, sizes[0], sizes[0])


@recorded
def analyse_classes(
    classes: TableLike,
    *,
    steps_per_year: int = 1,
    births: Births = "flow",
    ageing: Ageing = "stationary",
    assumed_lambda: float = 1.0,
    target_growth: float = 0.0,
    repeat: bool = False,
    years: int | None = None,
    herd_size: float = 1000,
    per: Per = "year",
    by: By = "herd",
    read_options: ReadOptions | None = None,
) -> ClassAnalysis:
    """Build, analyse and project the Lefkovitch matrix of each herd in a table of classes.

    Args:
        classes: Yearly hazards (`ClassTable`), death and offtake rates (`ClassRateTable`), or a
            step's probabilities as in `parameters`.
        steps_per_year: Such as 12, for steps of a month.
        births: ``"flow"`` spreads births over the step; ``"pulse"`` has them at its start.
        ageing: The share of a class's survivors that move on. ``"stationary"`` takes the ages
            within a class to be stable, and ``"plain"`` is one over its length.
        assumed_lambda: The multiplication rate per step at which those ages are stable.
        target_growth: The yearly growth for which the offtake factor is found.
        repeat: Whether the table's year comes again every year, as seasons do. Otherwise a herd's
            last set of rates holds to the end.
        years: How long to project. Without it there is no projection.
        herd_size: The first stock, in the stable structure, of a herd whose table has no heads.
        per: The summary's periods: ``"step"``, ``"year"`` or ``"whole"``.
        by: Its groups: ``"herd"``, ``"sex"`` or ``"class"``.
        read_options: Settles what a file leaves ambiguous.

    Raises:
        InputError: For a bad table or option.

    Warns:
        InputWarning: If a projection without `repeat` outlives rates that vary within a year,
            or if rates change within the length of a class.
        SteadyStateWarning: If a herd whose rates change has no structure to start from, or if a
            herd grows too large to count.
    """
    options, rules = ClassOptions.of(locals()), StepRules.of(locals())
    years, steps_per_year = options.years or 0, options.steps_per_year
    batches = read_classes(classes, rules, read_options, one_year=repeat)
    _check_size(batches, options.steps)
    if not repeat:
        warn_of_outlived_seasons(batches, years, steps_per_year)
    warn_of_long_classes(batches, options.steps, repeat=repeat)

    parts = defaultdict(list)
    for batch in batches:
        state = stable_state(batch.cycle)
        found = _analyse(batch, state, steps_per_year, options.target_growth)
        shares = state.structure[batch.keys["from_step"].to_numpy() == 1]
        if repeat:
            of_cycle, shares = analyse_cycle(batch, state, steps_per_year, options.target_growth)
            found |= of_cycle
        if years:
            found["projection"] = project_classes(
                batch, options.herd_size * shares, years, steps_per_year, repeat=repeat
            )
        for name, table in found.items():
            parts[name].append(table)
    tables = {
        name: pl.concat(each).sort("herd_id", maintain_order=True) for name, each in parts.items()
    }
    if years:
        tables["summary"] = summarise(tables["projection"], steps_per_year, options.per, options.by)
        _warn_of_no_start(tables["growth"], tables["projection"], repeat=repeat)
    warn_of_overflow(tables.get("cycle", tables["growth"]), tables.get("summary"))
    return ClassAnalysis(**tables)


#: The same function, under the name of its command.
matrix = analyse_classes


def bare_tables(grid: Grid, fecundity: Grid | None, steps_per_year: int) -> dict[str, pl.DataFrame]:
    """The growth, structure and entries tables of one bare matrix, whose births may be marked."""
    for row, column in np.argwhere(grid.numbers < 0)[:1]:
        finding = f"row {row + 1}, column {column + 1} is {grid.numbers[row, column]:g}"
        raise file_error(grid.name, "must be at least 0", f"{finding}, but must be at least 0.")
    matrix = square_matrices(grid.numbers)
    mask = births_mask(None, len(matrix)) if fecundity is None else marked_births(grid, fecundity)
    warn_of_births(matrix[None], mask, "--fecundity", marked=fecundity is not None)
    found = measure_matrices(matrix[None], mask)
    keys = pl.DataFrame({"herd_id": [1], "from_step": [1]})
    labels = pl.select(
        pl.lit(None, pl.String).alias("sex"), pl.int_range(1, len(matrix) + 1).alias("class")
    )
    measures = found.net_reproductive_rate, found.generation_time, found.damping_ratio
    growth = {"lambda": found.lambda_} | in_years(found.lambda_ - 1, *measures, steps_per_year)
    table = keys.with_columns(*number_columns(growth), pl.Series("status", found.status))
    warn_of_overflow(table)
    return {
        "growth": table,
        "structure": _structure(keys, labels, found.structure, found.reproductive_value),
        "entries": _entries(keys, labels, matrix, found.sensitivity, found.elasticity).with_columns(
            is_birth=(mask & (matrix > 0)).ravel()
        ),
    }


def _warn_of_no_start(growth: pl.DataFrame, projection: pl.DataFrame, *, repeat: bool) -> None:
    """A herd with one set of rates is passed over: its status is shown, and tells why."""
    empty = projection.filter(pl.col("step") == 1, pl.col("stock_start").is_null())
    herds = growth.filter(HAS_SEVERAL_SETS).join(empty, on="herd_id", how="semi")["herd_id"]
    if len(herds):
        lacks = "its year has" if repeat else "its first rates have"
        way_out = "" if repeat else ", or use --repeat if the rates are the seasons of a year"
        message = (
            f"The projection of {name_herds(herds.sort())} is empty: {lacks} no stable structure "
            f"to start from. Give the first stock in a column heads{way_out}."
        )
        warn(message, SteadyStateWarning)


def _check_size(batches: list[ClassBatch], steps: int) -> None:
    entries = sum(batch.heads.size * batch.heads.shape[1] for batch in batches)
    stocks = steps * sum(
        b.keys["herd_id"].n_unique() * class_labels(b.cycle, newborns=True).height for b in batches
    )
    expect_rows(max(entries, stocks))
    if max(entries, stocks) > _MAX_ROWS:
        raise InputError(
            f"A result table would have over {max(entries, stocks):,} rows, and the limit is "
            f"{_MAX_ROWS:,}. Give fewer herds at a time, or fewer years."
        )


def _analyse(
    batch: ClassBatch, state: StableState, steps_per_year: int, target_growth: float
) -> dict[str, pl.DataFrame]:
    cycle, keys = batch.cycle, batch.keys
    loops = measure_loops(cycle, state)
    measures = growth_measures(cycle, state, loops, steps_per_year)
    female_share = state.structure[:, : cycle.females].sum(axis=1)
    circles = measures["damping_ratio"] ** (1 / steps_per_year) < 1 + 1e-10
    status = np.where(np.isnan(female_share), 3, 2 * circles)
    factor, reached = offtake_factor(cycle, (1 + target_growth) ** (1 / steps_per_year))
    at_factor = stable_state(with_offtake_factor(cycle, factor).female_part()).growth
    growth = keys.with_columns(
        *number_columns({"lambda": 1 + state.growth, **measures, "female_share": female_share}),
        pl.Series("status", MATRIX_STATUSES).gather(status),
        number_column("offtake_factor", factor),
        pl.Series("offtake_status", OFFTAKE_STATUSES).gather(reached),
        number_column("growth_rate_at_factor", compound(at_factor, steps_per_year)),
    )

    # The females have a structure, and λ its sensitivities, even where the males outlast them.
    known, lacking = state.structure.copy(), np.isnan(female_share)
    known[lacking, : cycle.females] = stable_state(cycle.female_part()).structure[lacking]
    labels, matrices, value = class_labels(cycle), cycle.matrix(), reproductive_values(cycle, loops)
    responses = entry_responses(matrices, 1 + state.growth, known, value)
    return {
        "growth": growth,
        "structure": _structure(keys, labels, state.structure, value),
        "entries": _entries(keys, labels, matrices, *responses),
        "parameters": batch.parameters,
    }


def _structure(
    keys: pl.DataFrame, labels: pl.DataFrame, share: Floats, value: Floats
) -> pl.DataFrame:
    return labelled({"stable_share": share, "reproductive_value": value}, keys, labels)


def _entries(keys: pl.DataFrame, labels: pl.DataFrame, *arrays: Floats) -> pl.DataFrame:
    sides = (labels.select(pl.all().name.prefix(side)) for side in ("to_", "from_"))
    named = dict(zip(("value", "sensitivity", "elasticity"), arrays, strict=True))
    return labelled(named, keys, *sides)
