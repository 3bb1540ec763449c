"""The two tables that describe herds: each column's one name, unit and range."""

import pandera.polars as pa
import polars as pl

from gleamherd.tables.codes import COHORTS
from gleamherd.tables.contract import Id, contract_of, field, result
from gleamherd.tables.input_model import InputModel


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
        "breeding) or adult.",
        isin=COHORTS,
    )


class CohortTable(InputModel, CohortRows):
    """One row for each herd and each of its six cohorts."""

    _key = "herd_id", "cohort_short"

    cohort_duration_days: float = field(
        "Time spent in the cohort; for juveniles, at least 2.", "days", count=True, ge=1, le=8000
    )
    offtake_rate: float = field(
        "Net fraction removed in a year, or in the whole stay if that is shorter. "
        "A negative rate is a net import.",
        "fraction",
        percent=True,
        ge=-2,
        lt=1,
    )
    death_rate: float = field(
        "Fraction that would die of natural causes over the same time, with no offtake.",
        "fraction",
        percent=True,
        ge=0,
        lt=1,
    )

    class Config:
        title = "cohort table"

    @pa.dataframe_check(title="cohort_duration_days", description="at least 2 for juveniles")
    @classmethod
    def juveniles_outlast_their_birthday(cls, data: pa.PolarsData) -> pl.LazyFrame:
        juvenile = pl.col("cohort_short").is_in(["FJ", "MJ"])
        days = pl.col("cohort_duration_days")
        return data.lazyframe.select(~(juvenile & days.is_between(1, 2, closed="left")))


class HerdTable(InputModel, HerdRows):
    """One row for each herd."""

    _key = ("herd_id",)

    parturition_rate: float = field(
        "Parturitions of an adult female.", "per year", percent=True, ge=0.01, le=3
    )
    litter_size: float = field("Young born in a parturition.", "heads", ge=0.01, le=25)
    birth_fraction_female: float = field(
        "Share of the young that are female.", "fraction", percent=True, ge=0, le=1
    )
    herd_size_total: float = field(
        "The whole herd at the start of the year.", "heads", count=True, ge=1, le=1e15
    )

    class Config:
        title = "herd table"


def bounds_of(column: str) -> dict[str, float]:
    """The range of a column of the cohort table or the herd table."""
    return (contract_of(CohortTable) | contract_of(HerdTable)).columns[column].bounds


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
