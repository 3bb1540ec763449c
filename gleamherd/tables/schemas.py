"""The two tables that describe herds: each column's one name, unit and range."""

import math
from typing import Any

import pandera.polars as pa
import polars as pl

from gleamherd.tables.codes import ADULT_COHORTS, ALL_COHORTS, CHICKENS, FATTENING_COHORTS, SPECIES
from gleamherd.tables.contract import Allowance, Column, Id, contract_of, field, result
from gleamherd.tables.input_model import InputModel

#: The columns that only the method `ages` reads.
AGES_COLUMNS = "purchase_rate", "prop_nondemo_fem_juv", "prop_nondemo_mal_juv"
#: Bought adult females bring more purchases, so a day's must be few beside those that are there.
MOST_ADULT_FEMALES_BOUGHT = 100
FOR_CHICKENS = Allowance(
    SPECIES, (CHICKENS,), 400, hint=f"For chickens, write {CHICKENS} in a column {SPECIES}."
)
_OPEN_CLASS = Allowance(
    "cohort_short", ADULT_COHORTS, math.inf, hint="Only FA and MA can stay longer, or be open."
)


class Coerced(pa.DataFrameModel):
    """Any table whose columns are cast to their types before they are checked."""

    class Config:
        coerce = True


class HerdRows(Coerced):
    """Any table whose rows belong to herds."""

    herd_id: Id = field("The herd's name: text or an integer.")


class CohortRows(HerdRows):
    """Any table whose rows belong to cohorts."""

    cohort_short: str = field(
        "Female or male; juvenile (birth to weaning), sub-adult (to first parturition or "
        "breeding) or adult. FN and MN are fattened from weaning, and never breed.",
        isin=ALL_COHORTS,
    )


class CohortTable(InputModel, CohortRows):
    """One row for each herd and each of its six cohorts. For `ages`, FN and MN may be added."""

    _key = "herd_id", "cohort_short"

    cohort_duration_days: float = field(
        "Time spent in the cohort; for juveniles, at least 2. Adults have no upper limit, and "
        "`open` or `inf` means that they leave only by death and offtake.",
        "days",
        count=True,
        ge=1,
        le=8000,
        allow=_OPEN_CLASS,
    )
    offtake_rate: float = field(
        "Share that is sold or slaughtered in a year, of the animals that start that year in the "
        "cohort; or in the whole stay, of those that enter, if the stay is shorter. It is not the "
        "year's offtake divided by the mean heads, which also counts animals that join during the "
        "year. For such counts, give `build` a survey table. A negative rate is a net import. For "
        "FN and MN, empty means 0.",
        "fraction",
        percent=True,
        ge=-2,
        lt=1,
        allow=Allowance("cohort_short", FATTENING_COHORTS, empty=True),
    )
    death_rate: float = field(
        "Fraction that would die of natural causes over the same time, with no offtake.",
        "fraction",
        percent=True,
        ge=0,
        lt=1,
    )
    purchase_rate: float | None = field(
        "For `ages`: heads bought into the start of this cohort in a year, for each adult female "
        f"of the herd; for FA, at most {MOST_ADULT_FEMALES_BOUGHT}. Empty means 0.",
        "per year",
        percent=True,
        nullable=True,
        ge=0,
        le=1e6,
    )

    class Config:
        title = "cohort table"

    @pa.dataframe_check(
        title="purchase_rate",
        description=f"at most {MOST_ADULT_FEMALES_BOUGHT} for FA: it is the heads bought for "
        "each adult female, not for the whole herd",
        statistics={"le": MOST_ADULT_FEMALES_BOUGHT},
    )
    @classmethod
    def few_adult_females_are_bought(cls, data: pa.PolarsData) -> pl.LazyFrame:
        bought = pl.col("^purchase_rate$").fill_null(0) > MOST_ADULT_FEMALES_BOUGHT
        many = pl.any_horizontal(False, bought)
        return data.lazyframe.select(~(many & (pl.col("cohort_short") == "FA")))

    @pa.dataframe_check(
        title="cohort_duration_days", description="at least 2 for juveniles", statistics={"ge": 2}
    )
    @classmethod
    def juveniles_outlast_their_birthday(cls, data: pa.PolarsData) -> pl.LazyFrame:
        juvenile = pl.col("cohort_short").is_in(["FJ", "MJ"])
        days = pl.col("cohort_duration_days")
        return data.lazyframe.select(~(juvenile & days.is_between(1, 2, closed="left")))


def _fattened(sex: str, cohort: str) -> Any:
    description = (
        f"For `ages`: share of the weaned {sex} that are not kept for breeding. They go to "
        f"{cohort}, or are sold at weaning if the herd has no {cohort}. Empty means 0."
    )
    return field(description, "fraction", percent=True, nullable=True, ge=0, le=1)


class HerdTable(InputModel, HerdRows):
    """One row for each herd."""

    _key = ("herd_id",)

    parturition_rate: float = field(
        "Parturitions of an adult female; up to 400 where `species_short` is CHK.",
        "per year",
        percent=True,
        ge=0.01,
        le=3,
        allow=FOR_CHICKENS,
    )
    litter_size: float = field(
        "Young born in a parturition; up to 400 where `species_short` is CHK.",
        "heads",
        ge=0.01,
        le=25,
        allow=FOR_CHICKENS,
    )
    birth_fraction_female: float = field(
        "Share of the young that are female.", "fraction", percent=True, ge=0, le=1
    )
    herd_size_total: float = field(
        "The whole herd at the start of the year.", "heads", count=True, ge=0, le=1e15
    )
    prop_nondemo_fem_juv: float | None = _fattened("females", "FN")
    prop_nondemo_mal_juv: float | None = _fattened("males", "MN")

    class Config:
        title = "herd table"


def column_of(name: str) -> Column:
    """A column of the cohort table or the herd table."""
    return (contract_of(CohortTable) | contract_of(HerdTable)).columns[name]


def bounds_of(name: str, *codes: str) -> dict[str, float]:
    """The range of such a column; with `codes`, for that cohort or species."""
    column = column_of(name)
    if name == "cohort_duration_days" and {"FJ", "MJ"} & set(codes):
        return column.usual_bounds | {"ge": 2}
    if name == "purchase_rate" and "FA" in codes:
        return column.bounds | {"le": MOST_ADULT_FEMALES_BOUGHT}
    allowed = column.allow and set(codes) & set(column.allow.codes)
    return column.bounds if allowed else column.usual_bounds


class ProblemTable(pa.DataFrameModel):
    """The problems of `validate` and `InputError`, and `rejected`."""

    herd_id: str = result("The herd, if the problem is of one.")
    cohort_short: str = result("The cohort, as typed.")
    file: str = result("The file, or the argument's name.")
    line: int = result("Its line, or the table's row.", ge=1)
    column: str = result("The column.")
    value: str = result("The cell.")
    rule: str = result("The rule that it breaks.")
    reason: str = field("All that, as a sentence.")

    class Config:
        title = "problems"
