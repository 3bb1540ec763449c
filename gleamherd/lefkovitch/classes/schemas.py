"""The input and the results of `matrix`."""

import pandera.polars as pa
import polars as pl

from gleamherd.lefkovitch.classes.bare import MATRIX_STATUSES
from gleamherd.lefkovitch.classes.options import MAX_CLASSES, MAX_STEPS
from gleamherd.lefkovitch.factors import OFFTAKE_STATUSES
from gleamherd.lefkovitch.schemas import Growth
from gleamherd.tables.contract import Id, field, result
from gleamherd.tables.input_model import InputModel
from gleamherd.tables.schemas import HerdRows

SEXES = ("F", "M")
PROJECTION_STATUSES = ("ok", "no_steady_state", "overflow")


class _Classes(InputModel):
    _key = "herd_id", "from_step", "sex", "class"

    herd_id: Id | None = field("For a table of several herds.")
    from_step: int | None = field(
        "For rates that change: the first step, from 1, of this set of classes.",
        whole=True,
        ge=1,
        le=MAX_STEPS,
    )
    sex: str = field("Males may be left out.", isin=SEXES)
    heads: float | None = field(
        "Stock at the start of a projection; by default the stable structure.",
        "heads",
        nullable=True,
        ge=0,
        le=1e15,
    )


class _Lengths(_Classes):
    class_: int = field("From 1, by age.", alias="class", whole=True, ge=1, le=MAX_CLASSES)
    class_steps: float = field(
        "The class's length. A sex's last is empty or Inf if it is open, or 1 if its survivors "
        "are then taken.",
        "steps",
        whole=True,
        infinite=True,
        nullable=True,
        ge=1,
    )


class _Hazards(_Lengths):
    death_hazard: float = field("Natural deaths per animal.", "per year", ge=0, le=1000)
    offtake_hazard: float = field("Offtake per animal.", "per year", ge=0, le=1000)


class _Rates(_Lengths):
    death_rate: float = field(
        "Fraction that would die of natural causes with no offtake: in a year, or in the whole "
        "class if that is shorter.",
        "fraction",
        percent=True,
        ge=0,
        lt=1,
    )
    offtake_rate: float = field(
        "Fraction that is taken in the same time.", "fraction", percent=True, ge=0, lt=1
    )


class _Births(_Classes):
    parturition_rate: float = field(
        "Parturitions per female; empty for none.", "per year", nullable=True, ge=0, le=1000
    )
    litter_size: float | None = field(
        "Young in a parturition; by default 1.", "heads", nullable=True, ge=0, le=1e6
    )
    birth_fraction_female: float | None = field(
        "By default 0.5.", "fraction", percent=True, nullable=True, ge=0, le=1
    )


class ClassTable(_Births, _Hazards):
    """One row for each sex and age class, with its yearly hazards."""

    class Config:
        title = "class table"


class ClassRateTable(_Births, _Rates):
    """The same, with deaths and offtake as fractions, as the cohort table has them."""

    class Config:
        title = "class table with rates"


class ParameterTable(_Classes):
    """The probabilities of a step, under mmage's names. `matrix` writes it, and reads it too."""

    class_: int = field("0 is the step of birth.", alias="class", whole=True, ge=0, le=MAX_CLASSES)
    cellmin: int | None = result("The class's first step of age.", "steps", whole=True, ge=0)
    cellmax: int | None = result("Its last; empty if it is open.", "steps", whole=True, ge=0)
    nupar: float | None = result("Parturitions of a female.", "per step", ge=0)
    ff: float = field("Her daughters.", "per step", ge=0, le=1e9)
    fm: float = field("Her sons.", "per step", ge=0, le=1e9)
    pdea: float = field("Probability of death.", "fraction", percent=True, ge=0, le=1)
    poff: float = field("Probability of offtake.", "fraction", percent=True, ge=0, le=1)
    g: float = field("Share of the survivors that move up.", "fraction", percent=True, ge=0, le=1)

    class Config:
        title = "matrix parameters"

    @pa.dataframe_check(title="poff", description="at most 1 - pdea")
    @classmethod
    def no_more_than_all_leave(cls, data: pa.PolarsData) -> pl.LazyFrame:
        return data.lazyframe.select((pl.col("pdea") + pl.col("poff") <= 1 + 1e-9).fill_null(True))


class _Period(HerdRows):
    from_step: int = field("As in the input, or 1.", ge=1)


class ClassGrowth(Growth, _Period):
    """Each set of rates, as if it held for ever. A bare matrix has none of the optional columns.

    Of a herd with several sets, no row is the long run. For seasons, that is in `cycle`.
    """

    lambda_: float = result("The dominant root of the females.", "per step", alias="lambda", ge=0)
    status: str = field("See the matrix page.", isin=MATRIX_STATUSES)
    female_share: float | None = result("In the stable structure.", "fraction", ge=0)
    offtake_factor: float | None = result("φ for the target growth, or the nearer end.", ge=0, le=5)
    offtake_status: str | None = field("As in `sustain`.", isin=OFFTAKE_STATUSES)
    growth_rate_at_factor: float | None = result("The growth that φ gives.", "per year", ge=-1)

    class Config:
        title = "matrix growth"


class ClassCycle(HerdRows):
    """With `--repeat`: the long run of each herd, when the table's year comes again and again."""

    lambda_: float = result(
        "The females' dominant root, in the product of the year's matrices.",
        "per year",
        alias="lambda",
        ge=0,
    )
    growth_rate_herd: float = result("That root less 1.", "per year", ge=-1)
    female_share: float = result("At the start of the year.", "fraction", ge=0)
    status: str = field("See the matrix page.", isin=MATRIX_STATUSES)
    offtake_factor: float = result("One φ for all seasons, or the nearer end.", ge=0, le=5)
    offtake_status: str = field("As in `sustain`.", isin=OFFTAKE_STATUSES)
    growth_rate_at_factor: float = result("The growth that φ gives.", "per year", ge=-1)

    class Config:
        title = "matrix cycle"


class _OfClass(HerdRows):
    sex: str = result("Empty for a bare matrix, or for both.", isin=SEXES)
    class_: int = result("Empty for all.", alias="class", ge=0)


class ClassStructure(_OfClass, _Period):
    """Each class under each set of rates, as if that held for ever."""

    stable_share: float = result("Share of the herd.", "fraction", ge=0, le=1)
    reproductive_value: float = result("An animal's worth to future growth.", ge=0)

    class Config:
        title = "matrix structure"


class CycleStructure(_OfClass):
    """With `--repeat`: each class at the start of a year, in the long run."""

    stable_share: float = result("Share of the herd.", "fraction", ge=0, le=1)

    class Config:
        title = "matrix cycle structure"


class ClassMatrix(_Period):
    """Each entry of each matrix, row by row."""

    to_sex: str = result("The row's sex.", isin=SEXES)
    to_class: int = field("The row's class.", ge=1)
    from_sex: str = result("The column's sex.", isin=SEXES)
    from_class: int = field("The column's class.", ge=1)
    value: float = result("Animals in the row's class after a step, for one in the column's.", ge=0)
    sensitivity: float = result("Of λ to the entry.", ge=0)
    elasticity: float = result("A matrix's sum to 1.", ge=0)
    is_birth: bool | None = field("For a bare matrix: whether R0 takes the entry for births.")

    class Config:
        title = "matrix entries"


class _Flows(_OfClass):
    stock_start: float = result("Class 0 has no stock.", "heads", ge=0)
    births_heads: float = result("Counted in class 0.", "heads", ge=0)
    deaths_heads: float = result("Natural deaths.", "heads", ge=0)
    offtake_heads: float = result("With the survivors of a truncated class.", "heads", ge=0)
    stock_end: float = result("After the survivors have moved up.", "heads", ge=0)


class ClassProjection(_Flows):
    """Each class in each step."""

    year: int = field("From 1.", ge=1)
    step: int = field("From 1, through all years.", ge=1)

    class Config:
        title = "matrix projection"


class ClassSummary(_Flows):
    """The projection summed over each period and group."""

    period: int = field("The step or the year; 1 for the whole.", ge=1)
    stock_mean: float = result("The mean over steps of start and end.", "heads", ge=0)
    multiplication_rate: float = result("(End / start) to the power 1 / years.", "per year", ge=0)
    stock_change_heads: float = result("End less start.", "heads")
    production_heads: float = result("Offtake plus stock change.", "heads")
    deaths_per_head: float = result("Deaths / mean stock.", "per year", ge=0)
    offtake_per_head: float = result("Offtake / mean stock.", "per year", ge=0)
    stock_change_per_head: float = result("Stock change / mean stock.", "per year")
    production_per_head: float = result("Production / mean stock.", "per year")
    status: str | None = field(
        "Why results are empty: there is no stock to start from, or it is too large to count.",
        isin=PROJECTION_STATUSES,
    )

    class Config:
        title = "matrix summary"
