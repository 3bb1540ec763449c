"""What the report says of herds that `build` made."""

from functools import partial

import polars as pl

from gleamherd.herd.methods import herds_for
from gleamherd.husbandry.schemas import BuildDiagnostics
from gleamherd.husbandry.words import farm_year, shortfalls
from gleamherd.report.content import ROWS, Section
from gleamherd.report.figures import herds as figures
from gleamherd.report.results import Results
from gleamherd.report.sections.survey import of_survey
from gleamherd.report.topics import groups
from gleamherd.report.topics.herds import SIZE, draw_flows, draw_year, run_again
from gleamherd.report.words import change, grows, heads, some_of
from gleamherd.tables.codes import SPECIES
from gleamherd.tables.schemas import CohortTable, HerdTable

# The folder has only the rates, so the report must work out each herd's year.
_MOST_SUMMED = 20_000
_YEAR = "breeding females", "breeding males", "born", "died", "young kept", "bought", "sold"
_HEADINGS = {SIZE: "heads"} | {name: name for name in _YEAR}


def of_build(results: Results) -> Section:
    """Whether each herd can replace itself, and its year."""
    if "counts" in results:
        return of_survey(results)
    section = Section("", subject="The farm's year")
    herds = pl.concat(groups.labelled(results, "herd_level_data", HerdTable, [SIZE]))
    diagnostics = results.table("diagnostics", BuildDiagnostics)
    ranked = diagnostics.join(herds, on="herd_id", maintain_order="left").sort(
        "replacements_lacking", descending=True, nulls_last=True, maintain_order=True
    )
    shown, all_summed = results.shown_herds(ranked), ranked.height <= _MOST_SUMMED
    worked_out = None if all_summed else [*shown, *ranked["herd_id"].head(ROWS)]
    cohorts = results.table("cohort_level_data", CohortTable, herds=worked_out)
    rates = results.table("herd_level_data", HerdTable, herds=worked_out, labels=[SPECIES])
    years = farm_year(herds_for("ages", cohorts, rates, None))
    years = years.with_columns(pl.col("herd_id").cast(pl.String))
    ranked = ranked.join(years, on="herd_id", how="left", maintain_order="left")

    total, short = ranked.height, (ranked["status"] != "ok").sum()
    if total == 1:
        _open_with_herd(section, ranked)
    else:
        able = some_of(total - short, total, "can replace its adults", "can replace their adults")
        section.heading = able.removesuffix(".") or "No herd can replace its adults"
        _open_with_totals(section, ranked if all_summed else ranked.drop(_YEAR))
    if short:
        verb = "too few young to replace"
        few = some_of(short, total, f"rears {verb} its adults", f"rear {verb} their adults")
        section.warn(few, instead_of=r"^[\d,]+ of [\d,]+ herds (is|are) short_of_")
        topic, worst = section.topic("What would close the gap"), ranked.head(3)
        for sentences in shortfalls(worst, worst.join(rates, on="herd_id", maintain_order="left")):
            topic.say(sentences)

    chosen = pl.col("herd_id").is_in(shown)
    again = run_again(cohorts.filter(chosen), rates.filter(chosen), method="ages")
    place = groups.place_for_herds(section, results, total)
    for name in shown:
        is_worst = short and place is section.folded and name == shown[0]
        draw_year(section.topics[0] if is_worst else place, again.cohort_level_results, name)
    headings = {"herd_id": "herd", **_HEADINGS}
    headings |= {"growth_rate_herd": "growth a year %", "status": "status"}
    place = section if total <= groups.MOST_BARS else section.folded
    place.list("Each herd's adults, and its year in heads", ranked, headings)
    return section


def _open_with_herd(section: Section, herds: pl.DataFrame) -> None:
    row = herds.row(0, named=True)
    section.heading = (
        f"The herd of {heads(row[SIZE])} {row[SPECIES]} sells {heads(row['sold'])} a year"
    )
    if row["growth_rate_herd"] is not None:
        section.heading += f", and {grows(row['growth_rate_herd'])}"
    males = f"And {heads(row['breeding males'])} breeding males"
    section.key(heads(row["breeding females"]), "breeding females", males)
    section.key(heads(row["born"]), "born a year", f"And {heads(row['died'])} deaths at all ages")
    section.key(heads(row["sold"]), "sold a year")
    section.key(change(row["growth_rate_herd"]), "growth a year")
    section.say("Check these figures with someone who knows the herd.")


def _open_with_totals(section: Section, herds: pl.DataFrame) -> None:
    species = groups.by_species(herds, SIZE)
    for row in species.head(6).iter_rows(named=True):
        remark = f"{heads(row['sold'])} sold a year" if "sold" in row else ""
        section.key(heads(row[SIZE]), row[SPECIES], remark)
    if "sold" not in herds:
        section.draw_wide(partial(figures.across_herds, herds))
        section.say("The command run gives the births and sales of so many herds in total.")
        return
    if species.height == 1:
        section.key(heads(species["breeding females"][0]), "breeding females")
        section.key(heads(species["born"][0]), "born a year")
    draw_flows(section, herds)
    section.say(
        f"In a year, the herds sell {groups.heads_of_each(species, 'sold', 12)}.",
        "Check these figures with someone who knows the herds.",
    )
    if herds.height > groups.MOST_BARS:
        section.list(
            "The adults, and the year in heads", species, groups.species_heading(herds) | _HEADINGS
        )
    groups.warn_of_no_species(section, herds)
