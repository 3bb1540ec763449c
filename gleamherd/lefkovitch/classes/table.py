"""A table of classes, checked and turned into batches of life cycles."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from gleamherd.errors import InputError
from gleamherd.lefkovitch.classes.cycle import SexHazards, class_cycle, per_female
from gleamherd.lefkovitch.classes.options import StepRules
from gleamherd.lefkovitch.classes.rates import refuse_a_mix, with_hazards
from gleamherd.lefkovitch.classes.schemas import SEXES, ClassRateTable, ClassTable, ParameterTable
from gleamherd.lifecycle.cycle import LifeCycle
from gleamherd.runtime.arrays import Floats
from gleamherd.tables.building import labelled
from gleamherd.tables.checks import must_be, repeats
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.problems import refuse, row_problems
from gleamherd.tables.read.opening import TableLike
from gleamherd.tables.read.whole import read_table
from gleamherd.tables.source import Origin

KEYS = ["herd_id", "from_step"]
_CHAIN = [*KEYS, "sex"]
_CLASS = pl.col("class")
_IS_LAST = _CLASS.eq(_CLASS.max().over(_CHAIN))
_IS_FEMALE = pl.col("sex") == "F"


@dataclass(frozen=True)
class ClassBatch:
    """The sets of classes that have the same number of each sex.

    Attributes:
        keys: The herd and first step of each, sorted.
        heads: The stock that the table gives; NaN where it gives none.
        parameters: Their `ParameterTable`.
    """

    keys: pl.DataFrame
    cycle: LifeCycle
    heads: Floats
    parameters: pl.DataFrame


def class_labels(cycle: LifeCycle, *, newborns: bool = False) -> pl.DataFrame:
    """Sex and class of each place in the arrays, or in those of `with_class_zero`."""
    counts = cycle.females, cycle.survival.shape[1] - cycle.females
    labels = [
        (sex, i)
        for sex, count in zip(SEXES, counts, strict=True)
        for i in range(0 if newborns and count else 1, count + 1)
    ]
    return pl.DataFrame(labels, ["sex", "class"], orient="row")


def with_class_zero(cycle: LifeCycle, by_class: Floats, by_sex: Floats | float) -> Floats:
    """`by_class`, with the newborns' value before the classes of each sex."""
    return np.insert(by_class, cycle.first_classes, by_sex, axis=-1)


def read_classes(
    table: TableLike, rules: StepRules, options: ReadOptions | None, *, one_year: bool = False
) -> list[ClassBatch]:
    """The life cycles of a table of classes in any form, which may have to be `one_year`."""
    read = read_table(
        table,
        "classes",
        ClassTable,
        options,
        other_forms=(ClassRateTable, ParameterTable),
        check_header=refuse_a_mix,
        warn_of_unused=True,
    )
    rows = read.rows.with_columns(pl.col("from_step").fill_null(1))
    given_as_hazards = read.title != ParameterTable.to_schema().title
    if not given_as_hazards and rules != StepRules(steps_per_year=rules.steps_per_year):
        raise InputError(
            f"{read.origin.name} has a step's probabilities already, so births, ageing and "
            "assumed_lambda cannot apply."
        )
    refuse(repeats(rows, [*_CHAIN, "class"], read.origin, "class", "this class"))
    refuse(
        *_layout_problems(rows, read.origin, 1 if given_as_hazards else 0),
        *(_hazard_problems if given_as_hazards else _parameter_problems)(rows, read.origin),
    )
    if one_year:
        refuse(_past_the_year(rows, read.origin, rules.steps_per_year))
    if rows["herd_id"].has_nulls():
        rows = rows.with_columns(herd_id=pl.lit(1, pl.Int64))
    if read.title == ClassRateTable.to_schema().title:
        rows = with_hazards(rows, rules.steps_per_year)
    layout = pl.struct(f=_IS_FEMALE.sum().over(KEYS), m=pl.len().over(KEYS))
    groups = rows.sort(*_CHAIN, "class").group_by(layout.alias("layout"), maintain_order=True)
    if given_as_hazards:
        return [_from_hazards(group, rules) for _, group in groups]
    return [_from_parameters(group) for _, group in groups]


def _layout_problems(rows: pl.DataFrame, origin: Origin, first: int) -> Iterator[pl.DataFrame]:
    expected = _CLASS.rank("ordinal").over(_CHAIN) + first - 1
    gap = rows.filter(expected != _CLASS).sort("class").unique(_CHAIN, keep="first")
    yield must_be(gap, origin, "class", f"the next in a count from {first} within its sex")
    starts = rows.filter(pl.struct(KEYS).is_first_distinct())
    female_classes = (_CLASS * _IS_FEMALE).max().over(KEYS)
    no_females = rows.filter(female_classes == 0, pl.struct(KEYS).is_first_distinct())
    yield row_problems(no_females, origin, "must have females", "there is no female class 1.")
    late = starts.filter(pl.col("from_step") > 1, pl.col("from_step").rank().over("herd_id") == 1)
    yield must_be(late, origin, "from_step", "1 for a herd's first set of classes")
    periods = pl.col("from_step").n_unique().over("herd_id")
    uneven = rows.filter(pl.len().over("herd_id", "sex", "class") != periods)
    yield must_be(uneven, origin, "class", "there for each from_step of its herd")
    stocked, counted = (pl.col("from_step") == 1) & (_CLASS > 0), pl.col("heads").is_not_null()
    partly = rows.filter(stocked, ~counted, (stocked & counted).any().over("herd_id"))
    yield must_be(partly, origin, "heads", "given for all of a herd's classes or for none")
    idle = rows.filter(~stocked, pl.col("heads") > 0, (pl.col("from_step") == 1))
    yield must_be(idle, origin, "heads", "empty for class 0")


def _past_the_year(rows: pl.DataFrame, origin: Origin, steps_per_year: int) -> pl.DataFrame:
    last = rows.filter(pl.col("from_step") > steps_per_year).top_k(1, by="from_step")
    hint = " --repeat repeats one year. Check --steps-per-year, or leave out the later steps."
    rule = f"at most {steps_per_year}, the steps in a year"
    return must_be(last, origin, "from_step", rule, pl.lit(hint))


def _hazard_problems(rows: pl.DataFrame, origin: Origin) -> Iterator[pl.DataFrame]:
    steps = pl.col("class_steps").fill_null(np.inf)
    endless = rows.filter(~_IS_LAST, steps > 1e9)
    yield must_be(endless, origin, "class_steps", "a number of steps in all classes but the last")
    long = rows.filter(_IS_LAST, steps.is_finite(), steps != 1)
    yield must_be(long, origin, "class_steps", "empty (open) or 1 (truncated) in the last class")
    for name in "litter_size", "birth_fraction_female":
        given = pl.col(name).is_not_null()
        forgotten = rows.filter(pl.col("parturition_rate") > 0, ~given, given.any())
        yield must_be(forgotten, origin, name, "given in every class that breeds, or in none")
    fathers = rows.filter(~_IS_FEMALE, pl.col("parturition_rate") > 0)
    yield must_be(fathers, origin, "parturition_rate", "0 or empty for males")


def _parameter_problems(rows: pl.DataFrame, origin: Origin) -> Iterator[pl.DataFrame]:
    yield must_be(rows.filter(_CLASS == 0, pl.col("g") != 1), origin, "g", "1 for class 0")
    yield must_be(rows.filter(_IS_LAST, pl.col("g") != 0), origin, "g", "0 for the last class")
    for name in "ff", "fm":
        barren = rows.filter(~_IS_FEMALE | (_CLASS == 0), pl.col(name) > 0)
        yield must_be(barren, origin, name, "0 for males and for class 0")
    yield must_be(rows.filter(_IS_LAST, _CLASS == 0), origin, "class", "followed by a class 1")


def _array(rows: pl.DataFrame, sets: int, column: str, empty: float = np.nan) -> Floats:
    return rows[column].cast(pl.Float64).fill_null(empty).to_numpy().reshape(sets, -1)


def _from_parameters(rows: pl.DataFrame) -> ClassBatch:
    keys = rows.select(KEYS).unique(maintain_order=True)
    born, older = rows.filter(_CLASS == 0), rows.filter(_CLASS > 0)

    def fates(some: pl.DataFrame) -> tuple[Floats, Floats, Floats]:
        death, offtake = (_array(some, keys.height, name) for name in ("pdea", "poff"))
        return death, offtake, np.maximum(1 - death - offtake, 0)

    births = [_array(older.filter(_IS_FEMALE), keys.height, name) for name in ("ff", "fm")]
    fecundity = np.stack(births[: born.height // keys.height], axis=1)
    cycle = LifeCycle(*fates(older), _array(older, keys.height, "g"), fecundity, *fates(born))
    columns = [name for name in ParameterTable.to_schema().columns if name != "heads"]
    return ClassBatch(keys, cycle, _array(older, keys.height, "heads"), rows.select(columns))


def _from_hazards(rows: pl.DataFrame, rules: StepRules) -> ClassBatch:
    keys = rows.select(KEYS).unique(maintain_order=True)
    sets, chains = keys.height, rows.partition_by("sex")
    sexes = [
        SexHazards(
            _array(chain, sets, "class_steps", np.inf),
            _array(chain, sets, "death_hazard") / rules.steps_per_year,
            _array(chain, sets, "offtake_hazard") / rules.steps_per_year,
        )
        for chain in chains
    ]
    parturition = _array(chains[0], sets, "parturition_rate", 0) / rules.steps_per_year
    young = parturition * _array(chains[0], sets, "litter_size", 1)
    female = _array(chains[0], sets, "birth_fraction_female", 0.5)
    hazards = np.stack([parturition, young * female, young * (1 - female)], axis=1)
    cycle = class_cycle(sexes, hazards[:, 1 : 1 + len(sexes)], rules)
    events = per_female(hazards, sexes[0].steps, cycle.survival[:, : cycle.females], rules)
    parameters = _parameters(keys, cycle, sexes, events)
    return ClassBatch(keys, cycle, _array(rows, sets, "heads"), parameters)


def _parameters(
    keys: pl.DataFrame, cycle: LifeCycle, sexes: list[SexHazards], events: Floats
) -> pl.DataFrame:
    """In this form the survivors of a truncated class count as its offtake."""
    offtake, growth, last = cycle.offtake.copy(), cycle.growth.copy(), cycle.last_classes
    offtake[:, last] += cycle.move[:, last]
    growth[:, last] = 0
    ends = np.hstack([np.cumsum(sex.steps, axis=1) for sex in sexes])
    starts = np.roll(ends, 1, axis=1) + 1
    starts[:, cycle.first_classes] = 1
    events = np.pad(events, ((0, 0), (0, 0), (0, growth.shape[1] - cycle.females)))
    columns: dict[str, tuple[Floats, Floats | float]] = {
        "cellmin": (starts, 0.0),
        "cellmax": (ends, 0.0),
        **{name: (events[:, i], 0.0) for i, name in enumerate(("nupar", "ff", "fm"))},
        "pdea": (cycle.death, cycle.newborn_death),
        "poff": (np.minimum(offtake, 1), cycle.newborn_offtake),
        "g": (growth, 1.0),
    }
    arrays = {name: with_class_zero(cycle, *parts) for name, parts in columns.items()}
    table = labelled(arrays, keys, class_labels(cycle, newborns=True))
    return table.cast({"cellmin": pl.Int64, "cellmax": pl.Int64})
