"""What the report says of a saved `run_weights_module` or `run_production_module`."""

from gleamherd.production.schemas import Products, Weights
from gleamherd.production.shown import module_shown
from gleamherd.report.content import Section
from gleamherd.report.results import Results
from gleamherd.report.topics.yields import foods_in
from gleamherd.report.words import listed, weight
from gleamherd.tables.display import counted


def of_modules(results: Results) -> Section:
    """Each cohort's products, or else its weights."""
    cohorts = results.table("cohort_level_results", Weights, Products)
    herds = counted(cohorts["herd_id"].n_unique(), "herd")
    section = Section(f"The weights of {herds}", subject="Weights and products")
    if foods := {said: weight(cohorts[name].sum()) for name, said in foods_in(cohorts).items()}:
        yielded = listed(f"{value} of {said}" for said, value in foods.items())
        section.heading = f"The yield of {herds} is {yielded}"
        for said, value in foods.items():
            section.key(value, f"of {said}")
    table = module_shown(cohorts)
    headings = {"herd_id": "herd", "cohort_short": "cohort"} | {n: n for n in table.columns[2:]}
    caption = "By cohort" if foods else "By cohort. Weights and daily weight gain are in kg"
    section.list(caption, table, headings)
    return section
