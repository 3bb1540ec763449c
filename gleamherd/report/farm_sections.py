"""What the report says of herds that `build` made."""

from gleamherd.herd.methods import herds_for
from gleamherd.husbandry.schemas import BuildDiagnostics
from gleamherd.husbandry.words import farm_year, shortfalls
from gleamherd.report import herd_figures as figures
from gleamherd.report.content import Section, some_of
from gleamherd.report.herd_sections import run_again
from gleamherd.report.results import Results
from gleamherd.tables.schemas import CohortTable, HerdTable

_LISTED = 32


def of_build(results: Results) -> Section:
    """Whether each herd can replace itself, and its year."""
    section = Section("The farm's year")
    diagnostics = results.table("diagnostics", BuildDiagnostics)
    total, short = diagnostics.height, (diagnostics["status"] != "ok").sum()
    section.say(
        some_of(total - short, total, "can replace its adults", "can replace their adults"),
        some_of(short, total, "rears too few young for that", "rear too few young for that"),
    )
    ranked = diagnostics.sort(
        "replacements_lacking", descending=True, nulls_last=True, maintain_order=True
    )
    shown = results.shown_herds(ranked)
    listed = list(dict.fromkeys([*shown, *ranked["herd_id"].head(_LISTED)]))
    cohorts = results.table("cohort_level_data", CohortTable, herds=listed)
    herds = results.table("herd_level_data", HerdTable, herds=listed)
    worst = ranked.head(3)
    for sentences in shortfalls(worst, worst.join(herds, on="herd_id", maintain_order="left")):
        section.say(sentences)
    year = run_again(cohorts, herds, method="ages").cohort_level_results
    for name in shown:
        if year.filter(herd_id=name)["cohort_stock_size"].sum():
            section.draw(figures.pyramid, year, name)
            section.draw(figures.year_flows, year, name)
    table = ranked.join(
        farm_year(herds_for("ages", cohorts, herds, None)),
        on="herd_id",
        how="left",
        maintain_order="left",
    )
    headings = {"herd_id": "herd"} | {name: name for name in table.columns[ranked.width :]}
    headings |= {"growth_rate_herd": "growth %", "status": "status"}
    section.list("Each herd's adults, and its year in heads.", table, headings)
    return section
