"""What the report says of `matrix`."""

from functools import partial
from typing import Any

import polars as pl

from gleamherd.lefkovitch.classes import schemas as classes
from gleamherd.lefkovitch.classes.births import say_births
from gleamherd.lefkovitch.classes.overflow import PAST_ALL_NUMBERS
from gleamherd.lefkovitch.classes.seasons import HAS_SEVERAL_SETS, as_shown, say_several_sets
from gleamherd.report.content import Chart, Section
from gleamherd.report.figures.classes import class_projection, class_structure
from gleamherd.report.figures.herds import across_herds
from gleamherd.report.results import Results
from gleamherd.report.topics.groups import place_for_herds
from gleamherd.report.topics.herds import growth_sentences
from gleamherd.report.words import amount, change, grows, named, percent

_HEADINGS = {
    "herd_id": "herd",
    "from_step": "from step",
    "lambda": "multiplication in a step (λ)",
    "growth_rate_herd": "growth a year %",
    "net_reproductive_rate": "daughters in a life (R0)",
    "generation_time_years": "generation time, years",
    "offtake_factor": "factor on female offtake (φ)",
    "status": "status",
}
_CLASSES = {"herd_id": "herd", "sex": "sex", "class": "class"}
_CLASSES |= {"stable_share": "share of the herd %", "reproductive_value": "reproductive value"}
_STATUSES = {
    "periodic": "Its structure repeats in cycles, and never settles.",
    "reducible": "Some of its classes never lead to the others.",
    "no_steady_state": "It has no steady state.",
}


def of_matrix(results: Results) -> Section:
    """The long run of any classes."""
    section = Section("The rates change from step to step", subject="The matrix model")
    growth, repeats = results.table("growth", classes.ClassGrowth), "cycle" in results
    if repeats:
        long_run = herds = results.table("cycle", classes.ClassCycle)
        section.say("The table's year repeats, with all its seasons.")
    else:
        long_run, herds = growth.filter(~HAS_SEVERAL_SETS), growth.filter(from_step=1)
        section.say(say_several_sets(growth, results.option("steps_per_year", 1)))
    long_run = long_run.sort("growth_rate_herd", nulls_last=True, maintain_order=True)
    target = percent(results.option("target_growth"))
    if long_run.height > 1:
        _open_with_herds(section, long_run, herds.height)
    elif long_run.height:
        row = long_run.row(0, named=True)
        _open_with_herd(section, row, _who(row["herd_id"], herds.height), target)
    shown = results.shown_herds(pl.concat(each.select("herd_id") for each in (long_run, herds)))
    structure = (
        results.table("cycle_structure", classes.CycleStructure, herds=shown)
        if repeats
        else results.table("structure", classes.ClassStructure, herds=shown)
    ).join(long_run, on="herd_id", how="semi", maintain_order="left")
    steps = None
    if "projection" in results:
        steps = results.table("projection", classes.ClassProjection, herds=shown)
    lost = _overflowing(results)
    place = place_for_herds(section, results, herds.height) if long_run.height > 1 else section
    for herd in shown:
        charts: list[Chart] = []
        if steps is not None and herd not in lost:
            charts.append(partial(class_projection, steps, herd))
        for row in long_run.filter(herd_id=herd).iter_rows(named=True):
            place.say(*_long_run(_who(herd, herds.height), row, target))
            charts.append(partial(class_structure, structure, herd))
        place.draw_wide(*charts)
    if results.option("bare"):
        section.say(_births(results))
    if repeats:
        year = _HEADINGS | {"lambda": "multiplication in a year (λ)"}
        section.folded.list("A whole year", herds, year, digits=4)
    caption = "Each set of rates" if repeats or growth.height > herds.height else "Growth"
    section.folded.list(caption, as_shown(growth), _HEADINGS, digits=4)
    structure = structure.with_columns(pl.col("sex").replace({"F": "female", "M": "male"}))
    caption = "The classes at the start of a year" if repeats else "The classes"
    section.folded.list(caption, structure, _CLASSES)
    return section


def _who(herd: str, herds: int) -> str:
    return f"herd {named(herd)}" if herds > 1 else "the herd"


def _open_with_herds(section: Section, long_run: pl.DataFrame, herds: int) -> None:
    growth = long_run["growth_rate_herd"]
    sentences = growth_sentences(growth) or ["Growth is not known"]
    section.heading = f"{sentences[0].removesuffix('.')} in the long run"
    section.key(change(growth.min()), "growth a year", "In the slowest herd")
    section.key(change(growth.median()), "growth a year", "In the middle herd")
    section.key(change(growth.max()), "growth a year", "In the fastest herd")
    section.say("The other herds have one set." if long_run.height < herds else "", *sentences)
    section.draw_wide(partial(across_herds, long_run))


def _open_with_herd(section: Section, row: dict[str, Any], who: str, target: str) -> None:
    if (growth := row["growth_rate_herd"]) is None:
        section.heading = f"The growth of {who} is too large to count"
        return
    section.heading = f"In the long run, {who} {grows(growth)}"
    section.key(change(growth), "growth a year")
    if (daughters := row.get("net_reproductive_rate")) is not None:
        section.key(amount(daughters), "daughters in a female's life")
    if (years := row.get("generation_time_years")) is not None:
        section.key(f"{amount(years)} years", "from one generation to the next")
    if row.get("offtake_status") == "ok":
        more = change(row["offtake_factor"] - 1)
        section.key(more, "female offtake", f"For a growth of {target}")


def _long_run(who: str, row: dict[str, Any], target: str) -> list[str]:
    growth = row["growth_rate_herd"]
    return [
        f"The yearly growth of {who} goes {PAST_ALL_NUMBERS}."
        if growth is None
        else f"In the long run, {who} changes by {percent(growth)} a year.",
        f"A factor of {row['offtake_factor']:.3g} on female offtake would make that {target}."
        if row.get("offtake_status") == "ok"
        else "",
        _STATUSES.get(row["status"], ""),
    ]


def _overflowing(results: Results) -> set[str]:
    if "summary" not in results:
        return set()
    summary = results.table("summary", classes.ClassSummary)
    return set(summary.filter(status="overflow")["herd_id"] if "status" in summary else ())


def _births(results: Results) -> str:
    entries = results.table("entries", classes.ClassMatrix)
    if "is_birth" not in entries:  # Version 0.1.0 always took those above the diagonal.
        above = pl.col("to_class") < pl.col("from_class")
        entries = entries.with_columns(is_birth=above & (pl.col("value") > 0))
    return say_births(entries, marked="fecundity" in results.record.get("inputs", {}))
