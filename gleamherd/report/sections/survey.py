"""What the report says of herds that `build` made from a survey."""

from functools import partial

import polars as pl

from gleamherd.batch.question import Tables
from gleamherd.herd.methods import herds_for
from gleamherd.husbandry.survey.equations import STATUSES
from gleamherd.husbandry.survey.schemas import SurveyDiagnostics
from gleamherd.husbandry.survey.words import (
    HEADINGS,
    TWO_GROWTHS,
    WHY_FAR,
    WHY_GROWTHS_DIFFER,
    growth_sentences,
    unsteady_herds,
    with_steady_heads,
)
from gleamherd.projection.schemas import CountTable
from gleamherd.report import style
from gleamherd.report.content import Section, Topic
from gleamherd.report.figures.totals import bars
from gleamherd.report.results import Results
from gleamherd.report.topics import groups
from gleamherd.report.topics.herds import SIZE, WORST_FIRST, draw_flows
from gleamherd.report.words import COHORTS, change, grows, heads, named, some_of
from gleamherd.tables.codes import SPECIES
from gleamherd.tables.schemas import CohortTable, HerdTable


def of_survey(results: Results) -> Section:
    """The counted year, the growth that it implies, and the classes that are not steady."""
    section = Section("", subject="The survey's year")
    sizes = pl.concat(groups.labelled(results, "herd_level_data", HerdTable, [SIZE]))
    diagnostics = results.table("diagnostics", SurveyDiagnostics)
    herds = diagnostics.join(sizes, on="herd_id", maintain_order="left")
    herds = herds.sort(pl.col("status").cast(pl.Enum(STATUSES[::-1])), maintain_order=True)
    total, unsteady = herds.height, (herds["status"] != "ok").sum()
    if total == 1:
        _open_with_herd(section, herds)
    else:
        _open_with_totals(section, herds)

    tables = _tables_of(results, herds, results.shown_herds(herds))
    if unsteady:
        verb = "far from a steady state"
        topic = section.topic(some_of(unsteady, total, f"is {verb}", f"are {verb}")[:-1])
        for sentences in unsteady_herds(tables):
            topic.say(sentences)
        topic.say(WHY_GROWTHS_DIFFER if "growths_differ" in herds["status"] else "")
        topic.say(WHY_FAR if herds["far_cohorts"].count() else "")
    place = groups.place_for_herds(section, results, total)
    for (name,), classes in with_steady_heads(tables).group_by("herd_id", maintain_order=True):
        _draw_classes(place, named(name), classes)
    headings = {"herd_id": "herd", SIZE: "heads", **HEADINGS, "far_cohorts": "far classes"}
    place = section if total <= groups.MOST_BARS else section.folded
    place.list(WORST_FIRST if total > 1 else "The year in heads", herds, headings)
    return section


def _tables_of(results: Results, diagnostics: pl.DataFrame, shown: list[str]) -> Tables:
    """The results of a few herds, each table in the same order."""
    herds = herds_for(
        "ages",
        results.table("cohort_level_data", CohortTable, herds=shown),
        results.table("herd_level_data", HerdTable, herds=shown, labels=[SPECIES]),
        None,
    )
    counts, keys = results.table("counts", CountTable, herds=shown), ["herd_id", "cohort_short"]
    return {
        "cohort_level_data": herds.cohorts,
        "herd_level_data": herds.herds,
        "counts": herds.cohorts[keys].join(counts, on=keys, how="left", maintain_order="left"),
        "diagnostics": herds.ids.to_frame().join(diagnostics, on="herd_id", maintain_order="left"),
    }


def _open_with_herd(section: Section, herds: pl.DataFrame) -> None:
    row = herds.row(0, named=True)
    section.heading = (
        f"The herd of {heads(row[SIZE])} {row[SPECIES]} sells {heads(row['offtake_heads'])} a year"
    )
    if row["growth_rate_counted"] is not None:
        section.heading += f", and {grows(row['growth_rate_counted'])}"
    deaths = f"And {heads(row['deaths_heads'])} deaths at all ages"
    section.key(heads(row["births_heads"]), "born a year", deaths)
    bought = f"And {heads(row['purchased_heads'])} bought"
    section.key(heads(row["offtake_heads"]), "sold a year", bought)
    section.key(change(row["growth_rate_counted"]), "growth in the survey's year")
    section.key(change(row["growth_rate_herd"]), "growth a year in the long run")
    section.say("These are the survey's births, deaths and sales.", growth_sentences(row))


def _open_with_totals(section: Section, herds: pl.DataFrame) -> None:
    growing = some_of((herds["growth_rate_counted"] > 0).sum(), herds.height, "grows", "grow")
    section.heading = f"{growing[:-1] or 'No herd grows'} in the survey's year"
    for row in groups.by_species(herds, SIZE).head(6).iter_rows(named=True):
        section.key(heads(row[SIZE]), row[SPECIES], f"{heads(row['offtake_heads'])} sold a year")
    flows = herds.rename({"births_heads": "born", "deaths_heads": "died", "offtake_heads": "sold"})
    draw_flows(section, flows)
    section.say(TWO_GROWTHS)
    groups.warn_of_no_species(section, herds)


def _draw_classes(place: Topic, herd: str, classes: pl.DataFrame) -> None:
    """Two bars for each class, on one scale."""
    classes = classes.sort(pl.col("cohort_short").cast(pl.Enum(list(COHORTS))))
    names = [
        name
        for code in classes["cohort_short"]
        for name in (f"{COHORTS[code]} ({code}), counted", "in a steady herd")
    ]
    values = pl.Series(classes["heads", "steady"].to_numpy().ravel())
    colours = [style.GIVEN, style.RESULT] * classes.height
    chart = partial(bars, names, values, f"Herd {herd}: heads", colour=colours, text=heads)
    place.draw_wide(chart, bars=len(names))
