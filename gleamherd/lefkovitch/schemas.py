"""The further inputs and the results of `analyse`, `sustain` and `project`."""

from typing import Any

from gleamherd.herd.rates import BIRTH_RATES, COHORT_RATES
from gleamherd.lefkovitch.factors import OFFTAKE_STATUSES
from gleamherd.tables.codes import ALL_COHORTS, COHORTS
from gleamherd.tables.contract import Id, field, optional, result
from gleamherd.tables.input_model import InputModel
from gleamherd.tables.schemas import AGES_COLUMNS, CohortRows, CohortTable, HerdRows, HerdTable


class Growth(HerdRows):
    """The long run of each herd's females."""

    growth_rate_herd: float = result("As `run` gives it by `exact` or `ages`.", "per year", ge=-1)
    net_reproductive_rate: float = result("R0: a female's daughters in her life.", "heads", ge=0)
    generation_time_years: float = result("Time in which the herd changes R0-fold.", "years", gt=0)
    damping_ratio: float = result(
        "The factor by which a disturbance of the female structure fades. Empty by `ages`.",
        "per year",
        ge=1,
    )
    doubling_time_years: float = result("Empty unless the herd grows.", "years", ge=0)
    halving_time_years: float = result("Empty unless the herd shrinks.", "years", ge=0)
    status: str = field("As in `run`.", isin=["ok", "no_steady_state"])

    class Config:
        title = "growth"


class Structure(CohortRows):
    """Each cohort in the long run. Shares are empty where there is no steady state."""

    stable_share: float = result("Share of the herd, as `run` has it.", "fraction", ge=0, le=1)
    matrix_share: float = result(
        "The matrix's eigenvector, which leaves out the day's newborns. Empty by `ages`.",
        "fraction",
        ge=0,
        le=1,
    )
    reproductive_value: float = result(
        "An animal's worth to future growth. A female juvenile has 1, and males and "
        "fattening animals 0. By `ages` it is the mean over the cohort's ages.",
        ge=0,
    )

    class Config:
        title = "structure"


class Elasticities(HerdRows):
    """How the multiplication rate, 1 + `growth_rate_herd`, and the offtake answer to each input."""

    parameter: str = field("The input column.", isin=(*COHORT_RATES, *BIRTH_RATES, *AGES_COLUMNS))
    cohort_short: str = result("Empty for a column of the herd table.", isin=ALL_COHORTS)
    sensitivity: float = result("The rate's change for a unit of the input.")
    elasticity: float = result("The rate's change in per cent, for one per cent of the input.")
    offtake_sensitivity: float | None = result(
        "The change of the year's offtake for a unit of the input, in the new steady state and "
        "with the same herd size.",
        "heads",
    )
    offtake_elasticity: float | None = result("That change in per cent, for one per cent.")

    class Config:
        title = "elasticities"


class Matrices(HerdRows):
    """The daily matrices, if they are asked for."""

    to_cohort: str = field("The row.", isin=COHORTS)
    from_cohort: str = field("The column.", isin=COHORTS)
    value: float = result("Animals in the first tomorrow, for one in the second today.", ge=0)

    class Config:
        title = "matrices"


class OfftakeFactors(HerdRows):
    """The factor on female offtake. `cohort_level_data` is the input with it applied."""

    offtake_factor: float = result("The factor for the target, or else the nearest.", ge=0)
    growth_rate_herd: float = result("The growth that it gives.", "per year", ge=-1)
    status: str = field("Whether growth stays too low or too high.", isin=OFFTAKE_STATUSES)
    share_females_kept: float | None = result(
        "With `solve_for` `females_kept`: the share of the weaned females to keep for breeding. "
        "The factor is then 1, and `herd_level_data` has the rest as `prop_nondemo_fem_juv`.",
        "fraction",
        ge=0,
        le=1,
    )

    class Config:
        title = "offtake_factors"


class OfftakeCurves(HerdRows):
    """Growth against female offtake, at nine points for each herd."""

    offtake_factor: float = field("From 0 to past both 1 and the herd's own.", ge=0)
    growth_rate_herd: float = result("The growth that it gives.", "per year", ge=-1)
    share_females_kept: float | None = result(
        "With `solve_for` `females_kept`, this varies in place of the factor.",
        "fraction",
        ge=0,
        le=1,
    )

    class Config:
        title = "offtake_curves"


class CountTable(InputModel, CohortRows):
    """Counted herds, each with all its cohorts."""

    _key = "herd_id", "cohort_short"

    heads: float = field("Animals at the start of year 1.", "heads", count=True, ge=0, le=1e15)

    class Config:
        title = "count table"


def _factor() -> Any:
    return field("Multiplies the column of that name.", nullable=True, ge=0, le=1000)


class ScenarioTable(InputModel):
    """Changes to the herds. An empty cell changes nothing.

    Any column of the herd table, such as `region`, may be added to choose the herds. A
    weight, yield, price, cost or feed column is changed by its factor. A share then stops at 1.
    """

    year: int = field(
        "The first year of the change: from 1, or from `first_year`.", whole=True, ge=1, le=1e6
    )
    last_year: int | None = field(
        "Its last year; empty if it lasts.", whole=True, nullable=True, ge=1, le=1e6
    )
    herd_id: Id | None = field("Empty for all herds.", nullable=True)
    cohort_short: str | None = field("Empty for all cohorts.", nullable=True, isin=ALL_COHORTS)
    cohort_duration_days: float | None = optional(CohortTable, "cohort_duration_days")
    offtake_rate: float | None = optional(CohortTable, "offtake_rate")
    death_rate: float | None = optional(CohortTable, "death_rate")
    parturition_rate: float | None = optional(HerdTable, "parturition_rate")
    litter_size: float | None = optional(HerdTable, "litter_size")
    birth_fraction_female: float | None = optional(HerdTable, "birth_fraction_female")
    purchase_rate: float | None = optional(CohortTable, "purchase_rate")
    prop_nondemo_fem_juv: float | None = optional(HerdTable, "prop_nondemo_fem_juv")
    prop_nondemo_mal_juv: float | None = optional(HerdTable, "prop_nondemo_mal_juv")
    death_hazard_factor: float | None = field(
        "Multiplies the death hazard, −ln(1 − `death_rate`).", nullable=True, ge=0, le=1000
    )
    offtake_factor: float | None = field(
        "Multiplies positive offtake rates, up to 0.999999.", nullable=True, ge=0, le=1000
    )
    fertility_factor: float | None = field("Multiplies births.", nullable=True, ge=0, le=10)
    added_heads: float | None = field(
        "Join the cohort once, at the start of `year`.", "heads", nullable=True, ge=0, le=1e15
    )
    programme_cost_per_head: float | None = field(
        "For each head that the row reaches.", "money per year", nullable=True, ge=0, le=1e12
    )
    programme_cost: float | None = field(
        "For each herd that the row reaches.", "money per year", nullable=True, ge=0, le=1e15
    )
    live_weight_at_birth_factor: float | None = _factor()
    live_weight_at_weaning_factor: float | None = _factor()
    live_weight_female_adult_factor: float | None = _factor()
    live_weight_male_adult_factor: float | None = _factor()
    live_weight_female_at_slaughter_factor: float | None = _factor()
    live_weight_male_at_slaughter_factor: float | None = _factor()
    carcass_dressing_fraction_factor: float | None = _factor()
    bone_free_meat_fraction_factor: float | None = _factor()
    meat_protein_fraction_factor: float | None = _factor()
    milk_yield_day_factor: float | None = _factor()
    lactating_females_fraction_factor: float | None = _factor()
    milk_fat_fraction_factor: float | None = _factor()
    milk_protein_fraction_factor: float | None = _factor()
    milk_lactose_fraction_factor: float | None = _factor()
    fibre_yield_year_factor: float | None = _factor()
    feed_intake_fraction_factor: float | None = _factor()
    price_live_weight_factor: float | None = _factor()
    price_per_head_factor: float | None = _factor()
    purchase_price_per_head_factor: float | None = _factor()
    price_milk_factor: float | None = _factor()
    price_fibre_factor: float | None = _factor()
    price_feed_factor: float | None = _factor()
    cost_per_head_factor: float | None = _factor()

    class Config:
        title = "scenario table"


class _Year(HerdRows):
    year: int = field("From 1, or from `first_year`.", ge=1)
    stock_start: float = result("Stock before anything happens in the year.", "heads", ge=0)
    added_heads: float = result("Added by the scenario at the year's start.", "heads", ge=0)
    births_heads: float = result("Births, counted with the juveniles.", "heads", ge=0)
    purchased_heads: float | None = result("By `ages`: bought by `purchase_rate`.", "heads", ge=0)
    deaths_heads: float = result("Natural deaths.", "heads", ge=0)
    offtake_heads: float = result("Net offtake, as in `run`.", "heads")
    stock_end: float = result("The next year's `stock_start`.", "heads", ge=0)


class CohortProjection(_Year, CohortRows):
    """Each cohort in each year."""

    cohort_stock_size: float = result(
        "Stock on the first day as `run` counts it: with that day's newborns and `added_heads`.",
        "heads",
        ge=0,
    )

    class Config:
        title = "cohort_projection"


class HerdProjection(_Year):
    """Each herd in each year: end = start + added + births + purchased − deaths − offtake."""

    herd_size: float = result("The sum of `cohort_stock_size`.", "heads", ge=0)
    growth_in_year: float = result("End / (start + added) − 1.", "per year", ge=-1)

    class Config:
        title = "herd_projection"
