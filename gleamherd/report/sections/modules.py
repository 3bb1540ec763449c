"""The section of a saved `run_weights_module` or `run_production_module`."""

from gleamherd.production.schemas import Products, Weights
from gleamherd.production.shown import module_shown
from gleamherd.report.content import Section
from gleamherd.report.results import Results


def of_modules(results: Results) -> Section:
    """Each cohort's products, or else its weights."""
    section = Section("Weights and products")
    cohorts = results.table("cohort_level_results", Weights, Products)
    section.list("By cohort. Weights are in kilograms.", module_shown(cohorts))
    return section
