"""The husbandry table, and the diagnostics of `build`."""

from typing import Any

import pandera.polars as pa
import polars as pl

from gleamherd.herd.seasons.schemas import LENGTH, SHARE, START, SeasonTable, month_field
from gleamherd.husbandry.equations import SIZES, STATUSES
from gleamherd.husbandry.rules import are_kept, rules_for
from gleamherd.tables.contract import contract_of, field, optional, result
from gleamherd.tables.input_model import InputModel
from gleamherd.tables.schemas import HerdRows, HerdTable

#: The prices of culled adults, and the column of the cohort table that each fills.
CULLED = {f"{price}_culled": price for price in ("price_live_weight", "price_per_head")}
_WEANING = "Age at weaning."
_FIRST = "Age at first calving, lambing, kidding or farrowing. Males start to breed then too."
_SLAUGHTER = (
    "Age at which the {} that are not kept for breeding are sold; at least the weaning age."
)
_FEMALES, _MALES = _SLAUGHTER.format("females"), _SLAUGHTER.format("males")


def of_herd_table(name: str, default: float | None = None) -> Any:
    """A field of the herd table again. With a `default`, it may be empty."""
    column = contract_of(HerdTable).columns[name]
    bounds: dict[str, Any] = column.usual_bounds
    return field(
        column.description + ("" if default is None else f" Empty means {default}."),
        column.unit,
        count=column.count,
        percent=column.percent,
        allow=column.allow,
        nullable=default is not None,
        **bounds,
    )


def _size(description: str, most: float) -> Any:
    return field(description, "heads", count=True, nullable=True, ge=0, le=most)


def _age(unit: str, meaning: str = "") -> Any:
    description = f"{meaning} Give it in one unit." if meaning else "The same age."
    return field(description, unit, nullable=True, gt=0)


def _share(description: str, unit: str = "fraction", **rules: Any) -> Any:
    return field(description, unit, percent=True, **rules)


def _culled(price: str, unit: str) -> Any:
    description = f"Of adults that are sold. Empty means the herd's `{price}`."
    return field(description, unit, nullable=True, ge=0, le=1e12)


class HusbandryTable(InputModel, HerdRows):
    """One row for each herd, with what its keeper or a survey knows. Each age needs one column."""

    _key = ("herd_id",)

    herd_size_total: float | None = _size(
        "The whole herd at the start of the year. Give this or `breeding_females`.", 1e15
    )
    breeding_females: float | None = _size(
        "The sows, cows or ewes: females that have given birth. Give this or `herd_size_total`.",
        1e12,
    )
    parturition_rate: float = of_herd_table("parturition_rate")
    litter_size: float | None = of_herd_table("litter_size", 1)
    birth_fraction_female: float | None = of_herd_table("birth_fraction_female", 0.5)
    age_at_weaning_days: float | None = _age("days", _WEANING)
    age_at_weaning_weeks: float | None = _age("weeks")
    age_at_weaning_months: float | None = _age("months")
    age_at_weaning_years: float | None = _age("years")
    age_first_parturition_days: float | None = _age("days", _FIRST)
    age_first_parturition: float | None = _age("days")
    age_first_parturition_weeks: float | None = _age("weeks")
    age_first_parturition_months: float | None = _age("months")
    age_first_parturition_years: float | None = _age("years")
    age_at_slaughter_female_days: float | None = _age("days", _FEMALES)
    age_at_slaughter_female_weeks: float | None = _age("weeks")
    age_at_slaughter_female_months: float | None = _age("months")
    age_at_slaughter_female_years: float | None = _age("years")
    age_at_slaughter_male_days: float | None = _age("days", _MALES)
    age_at_slaughter_male_weeks: float | None = _age("weeks")
    age_at_slaughter_male_months: float | None = _age("months")
    age_at_slaughter_male_years: float | None = _age("years")
    death_rate_juvenile: float = _share("Share that die from birth to weaning.", ge=0, lt=1)
    death_rate_subadult: float = _share(
        "Share of the weaned young that would die in a year.", ge=0, lt=1
    )
    death_rate_adult: float = _share("Share of the adults that would die in a year.", ge=0, lt=1)
    death_rate_fattening: float | None = _share(
        "Share of the young for sale that die from weaning to sale: over that whole time, and not "
        "in a year. Empty means that they die as the sub-adults do.",
        nullable=True,
        ge=0,
        lt=1,
    )
    replacement_rate: float = _share(
        "Adult females that leave in a year, dead or culled, for each one in the herd. If the "
        "deaths alone are more, none is culled.",
        "per year",
        ge=0,
        le=4,
    )
    replacement_rate_male: float | None = _share(
        "The same for adult males. Empty means as for the females.",
        "per year",
        nullable=True,
        ge=0,
        le=4,
    )
    males_per_female: float = _share(
        "Adult males for each adult female: 0.04 is one bull for 25 cows.", "heads", ge=0, le=10
    )
    growth_rate: float | None = _share(
        "The growth that the keeper aims at. Empty means 0.", "per year", nullable=True, gt=-1, le=1
    )
    purchased_share: float | None = _share(
        "Share of the new adult females that are bought. Empty means 0.", nullable=True, ge=0, le=1
    )
    birth_season_start_month: float | None = month_field(
        contract_of(SeasonTable).columns[START].description
    )
    birth_season_months: float | None = optional(SeasonTable, LENGTH)
    birth_season_share: float | None = optional(SeasonTable, SHARE)
    count_month: float | None = month_field(
        "With a season: the herd or its breeding females were counted at the start of this month. "
        "Empty means that the number is the year's mean."
    )

    class Config:
        title = "husbandry table"

    @pa.dataframe_check(error="size and ages must be given once, ages in order, growth possible")
    @classmethod
    def rules_are_kept(cls, data: pa.PolarsData) -> pl.LazyFrame:
        return are_kept(rules_for(data.lazyframe.collect_schema().names()), data.lazyframe)

    @pa.dataframe_check(error="there must be a column herd_size_total or breeding_females")
    @classmethod
    def has_a_size(cls, data: pa.PolarsData) -> bool:
        return not set(SIZES).isdisjoint(data.lazyframe.collect_schema().names())


class CulledPrices(InputModel, HerdRows):
    """Further columns of the husbandry table. `build` gives them to `FA` and `MA`."""

    _key = ("herd_id",)

    price_live_weight_culled: float | None = _culled("price_live_weight", "money per kg")
    price_per_head_culled: float | None = _culled("price_per_head", "money")

    class Config:
        title = "prices of culled adults"


class BuildDiagnostics(HerdRows):
    """Whether each herd can replace its adults. `build` writes this table as `diagnostics`."""

    status: str = field("Whether too few daughters or sons are reared.", isin=STATUSES)
    growth_rate_herd: float = result(
        "The growth asked for, or the lower one of a herd that is short of females.",
        "per year",
        ge=-1,
    )
    replacements_lacking: float = result(
        "Share of the new adults of that sex that the herd needs and does not have. Empty if `ok`.",
        "fraction",
        ge=0,
        le=1,
    )
    parturition_rate_needed: float = result(
        "The `parturition_rate` that would close that gap.", "per year", ge=0
    )
    purchased_share_needed: float = result(
        "Or the `purchased_share` that would, for females.", "fraction", ge=0, le=1
    )

    class Config:
        title = "build diagnostics"
