"""What the report says of a saved `run_weights_module` or `run_production_module`."""

import polars as pl

from gleamherd.production.schemas import Products, Weights
from gleamherd.production.shown import module_shown
from gleamherd.report.content import Section
from gleamherd.report.results import Results
from gleamherd.report.topics.yields import foods_in
from gleamherd.report.words import COHORTS, listed, weight
from gleamherd.tables.display import counted


def of_modules(results: Results) -> Section:
    """Each cohort's products, or else its weights."""
    cohorts = results.table("cohort_level_results", Weights, Products)
    herds = counted(cohorts["herd_id"].n_unique(), "herd")
    section = Section(f"The weights of {herds}", subject="Weights and products")
    if foods := {said: weight(cohorts[name].sum()) for name, said in foods_in(cohorts).items()}:
        section.heading = (
            f"The yield of {herds} is {listed(f'{v} of {k}' for k, v in foods.items())}"
        )
        for said, value in foods.items():
            section.key(value, f"of {said}")
    table = module_shown(cohorts).rename({"herd_id": "herd", "cohort_short": "cohort"})
    table = table.with_columns(pl.col("cohort").replace(COHORTS))
    section.list("By cohort" + ". Weights and daily weight gain are in kg" * (not foods), table)
    return section
