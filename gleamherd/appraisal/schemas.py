"""The results of `compare`."""

from gleamherd.herd.outputs import PRODUCTS
from gleamherd.herd.schemas import Counted
from gleamherd.projection.drift.paths import UNEXPLAINED
from gleamherd.tables.contract import field, result

QUANTITIES = "herd_size", "offtake_heads", *PRODUCTS, UNEXPLAINED


class ComparisonTable(Counted):
    """Each group's two futures. Its herds are added up within each replicate."""

    year: int = field("From 1, or from `first_year`.", ge=1)
    quantity: str = field(
        "As in the `herd_projection` of `project`. So `herd_size` is at the year's start.",
        isin=QUANTITIES,
    )
    baseline: float = result("Without the scenario: the mean over the replicates.")
    scenario: float = result("With it.")
    difference: float = result("With it, less without it.")
    difference_q05: float = result("In one replicate of 20, the difference is below this.")
    difference_q95: float = result("In one of 20, it is above this.")
    baseline_q05: float = result("The 5% quantile of `baseline`.")
    baseline_q95: float = result("Its 95% quantile.")
    scenario_q05: float = result("The 5% quantile of `scenario`.")
    scenario_q95: float = result("Its 95% quantile.")

    class Config:
        title = "comparison of futures"


class BenefitCost(Counted):
    """Whether the programme pays in each group. Money of year t is divided by (1 + rate)^t."""

    net_present_value: float = result("`present_benefit` less `present_cost`.", "money")
    net_present_value_q05: float = result("Its 5% quantile over the replicates.", "money")
    net_present_value_q95: float = result("Its 95% quantile.", "money")
    benefit_cost_ratio: float = result("The one over the other; empty if there is no cost.")
    benefit_cost_ratio_q05: float = result("Its 5% quantile.")
    benefit_cost_ratio_q95: float = result("Its 95% quantile.")
    probability_pays: float = result(
        "Share of the replicates whose net present value is above 0. Empty if the programme "
        "reaches none of the herds.",
        "fraction",
        ge=0,
        le=1,
    )
    present_benefit: float = result(
        "The keepers' mean gain: in revenue less costs, and in the herd's worth at the end.",
        "money",
    )
    present_cost: float = result("`programme_cost`, and the animals that it adds.", "money")
    present_benefit_in_stock: float | None = result(
        "The part of `present_benefit` that is in the herd's worth.", "money"
    )
    present_cost_of_animals: float | None = result(
        "The part of `present_cost` that is for added animals.", "money"
    )

    class Config:
        title = "benefit_cost"
