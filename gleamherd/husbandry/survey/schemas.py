"""The survey table, and the diagnostics that `build` gives of it."""

from typing import Any

import pandera.polars as pa
import polars as pl

from gleamherd.husbandry.rules import are_kept
from gleamherd.husbandry.schemas import of_herd_table
from gleamherd.husbandry.survey.equations import FAR, GROWTH_GAP, STATUSES
from gleamherd.husbandry.survey.rules import rules_for, with_herd_facts
from gleamherd.tables.codes import COHORTS
from gleamherd.tables.contract import field, result
from gleamherd.tables.input_model import InputModel
from gleamherd.tables.schemas import HerdRows, column_of

_DURATION = column_of("cohort_duration_days")
_DURATION_BOUNDS: dict[str, Any] = _DURATION.usual_bounds


def _heads(description: str, unit: str = "heads a year", **rules: Any) -> Any:
    return field(description, unit, count=True, ge=0, le=1e14, **rules)


class SurveyRows(HerdRows):
    """What tells the rows of a survey apart."""

    cohort_short: str = field(
        "The class: female or male; juvenile, sub-adult or adult. Count animals that are fattened "
        "as sub-adults, and oxen as adult males.",
        isin=COHORTS,
    )

    class Config:
        title = "survey table"


class SurveyTable(InputModel, SurveyRows):
    """One row for each herd and each of its six classes, with what was counted in 12 months."""

    _key = "herd_id", "cohort_short"

    cohort_duration_days: float = field(
        "Time that an animal spends in the class if it lives and is not sold; for juveniles, at "
        "least 2. For adults, write `open`.",
        "days",
        count=True,
        allow=_DURATION.allow,
        **_DURATION_BOUNDS,
    )
    heads: float = _heads("Animals in the class: the mean over the year.", "heads")
    births_heads: float = _heads(
        "Young born alive, on the rows of FJ and MJ. Empty on the other rows.", nullable=True
    )
    deaths_heads: float = _heads("Animals that died in the class.")
    offtake_heads: float = _heads("Animals that were sold, slaughtered or given away from it.")
    purchased_heads: float | None = _heads(
        "Animals that were bought or received into it. Empty means 0.", nullable=True
    )
    litter_size: float | None = of_herd_table("litter_size", 1)

    class Config:
        title = "survey table"

    @pa.dataframe_check(error="a herd must have all six classes")
    @classmethod
    def herds_are_whole(cls, data: pa.PolarsData) -> pl.LazyFrame:
        classes = pl.col("cohort_short").n_unique().over("herd_id")
        return data.lazyframe.select(classes == len(COHORTS))

    @pa.dataframe_check(error="births, deaths, offtake and purchases must fit the heads")
    @classmethod
    def rules_are_kept(cls, data: pa.PolarsData) -> pl.LazyFrame:
        rules = rules_for(tuple(data.lazyframe.collect_schema().names()))
        return are_kept(rules, with_herd_facts(data.lazyframe) if rules else data.lazyframe)


def _in_all(what: str) -> Any:
    return field(f"The {what} that the survey counts, in all classes.", "heads a year", ge=0)


class SurveyDiagnostics(HerdRows):
    """Each surveyed herd's year. `build` writes this table as `diagnostics`."""

    status: str = field(
        "Whether the counts are near the steady state that the rates lead to. `growths_differ` "
        f"means that the two growth rates are over {GROWTH_GAP} apart.",
        isin=STATUSES,
    )
    growth_rate_counted: float = result(
        "The growth in the survey's year, from its births, purchases, deaths and offtake.",
        "per year",
        ge=-1,
    )
    growth_rate_herd: float = result(
        "The growth in the long run, if the rates last. `run` gives this.", "per year", ge=-1
    )
    far_cohorts: str = result(
        f"The classes whose count and steady heads differ by a factor of over {FAR}, and by more "
        "than chance. Semicolons part them."
    )
    births_heads: float = _in_all("births")
    deaths_heads: float = _in_all("deaths")
    offtake_heads: float = _in_all("offtake")
    purchased_heads: float = _in_all("purchases")

    class Config:
        title = "survey diagnostics"
