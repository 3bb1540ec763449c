"""What the report says of `compare`."""

from gleamherd.report.content import Section
from gleamherd.report.results import Results
from gleamherd.stochastic.schemas import BenefitCost, ComparisonTable
from gleamherd.stochastic.verdict import gains, verdict


def of_compare(results: Results) -> Section:
    """What a programme changes, and whether it pays."""
    section, comparison = Section("With and without"), results.table("comparison", ComparisonTable)
    money = results.table("benefit_cost", BenefitCost) if "benefit_cost" in results else None
    section.say(*verdict(comparison, money))
    section.list("What the scenario adds.", gains(comparison))
    if money is not None:
        section.list("Whether it pays.", money)
    return section
