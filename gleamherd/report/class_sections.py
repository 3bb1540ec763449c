"""What the report says of `matrix` and `culling`."""

from typing import Any

import polars as pl

from gleamherd.culling import schemas as culling
from gleamherd.lefkovitch.classes import schemas as classes
from gleamherd.lefkovitch.classes.births import say_births
from gleamherd.lefkovitch.classes.overflow import PAST_ALL_NUMBERS
from gleamherd.lefkovitch.classes.seasons import HAS_SEVERAL_SETS, as_shown, say_several_sets
from gleamherd.report import class_figures, herd_figures
from gleamherd.report import culling_figures as figures
from gleamherd.report.content import Section, named, percent, some_of
from gleamherd.report.results import Results

_SHOWN_TAXA = 3
_MATRIX_HEADINGS = {
    "herd_id": "herd",
    "from_step": "from step",
    "lambda": "λ a step",
    "growth_rate_herd": "growth %",
    "net_reproductive_rate": "R0",
    "generation_time_years": "generation, years",
    "offtake_factor": "φ",
    "status": "status",
}


def of_matrix(results: Results) -> Section:
    """The long run of any classes."""
    section, growth = Section("The matrix model"), results.table("growth", classes.ClassGrowth)
    repeats = "cycle" in results
    if repeats:
        long_run = herds = results.table("cycle", classes.ClassCycle)
        section.say("The table's year repeats, with all its seasons.")
    else:
        long_run, herds = growth.filter(~HAS_SEVERAL_SETS), growth.filter(from_step=1)
        section.say(say_several_sets(growth, results.option("steps_per_year", 1)))
    long_run = long_run.sort("growth_rate_herd", nulls_last=True)
    if long_run.height > 1:
        shrinking = (long_run["growth_rate_herd"] < 0).sum()
        section.say(
            "The other herds have one set." * (long_run.height < herds.height),
            some_of(shrinking, long_run.height, "shrinks", "shrink") or "No herd shrinks.",
        )
        section.draw(herd_figures.across_herds, long_run)
    shown = results.shown_herds(pl.concat(each.select("herd_id") for each in (long_run, herds)))
    structure = (
        results.table("cycle_structure", classes.CycleStructure, herds=shown)
        if repeats
        else results.table("structure", classes.ClassStructure, herds=shown)
    ).join(long_run, on="herd_id", how="semi", maintain_order="left")
    steps = (
        results.table("projection", classes.ClassProjection, herds=shown)
        if "projection" in results
        else None
    )
    lost = _overflowing(results)
    past = f"{PAST_ALL_NUMBERS}, so some results of the projection are empty"
    section.say(some_of(len(lost), herds.height, f"grows {past}", f"grow {past}"))
    for herd in shown:
        for row in long_run.filter(herd_id=herd).iter_rows(named=True):
            who = f"herd {named(herd)}" if herds.height > 1 else "the herd"
            _say_long_run(section, who, row, percent(results.option("target_growth")))
            section.draw(class_figures.class_structure, structure, herd)
        if steps is not None and herd not in lost:
            section.draw(class_figures.class_projection, steps, herd)
    if results.option("bare"):
        section.say(_births(results))
    if repeats:
        section.list("A whole year.", herds, _MATRIX_HEADINGS | {"lambda": "λ a year"})
    caption = "Each set of rates." if repeats or growth.height > herds.height else "Growth."
    section.list(caption, as_shown(growth), _MATRIX_HEADINGS)
    section.list("The classes at the start of a year." if repeats else "The classes.", structure)
    return section


def _say_long_run(section: Section, who: str, row: dict[str, Any], target: str) -> None:
    growth = row["growth_rate_herd"]
    section.say(
        f"The yearly growth of {who} goes {PAST_ALL_NUMBERS}."
        if growth is None
        else f"In the long run, {who} changes by {percent(growth)} a year.",
        f"A factor of {row['offtake_factor']:.3g} on female offtake would make that {target}."
        if row.get("offtake_status") == "ok"
        else "",
        f"Its status is {row['status']}." * (row["status"] != "ok"),
    )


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


def of_culling(results: Results) -> Section:
    """The strategies compared."""
    section = Section("Culling strategies")
    summary, variance, years, structure, replicates, production, rates, curves, density = (
        results.table(name, getattr(culling, name.title()))
        for name in (
            "summary",
            "variance",
            "years",
            "structure",
            "replicates",
            "production",
            "multiplication",
            "survivorship",
            "density",
        )
    )
    taxa = summary.partition_by("taxon")[:_SHOWN_TAXA]
    for rows in taxa if summary["lambda_low"].count() else ():
        grows, shrinks = (
            rows.filter(pl.col("lambda_low") > 1),
            rows.filter(pl.col("lambda_high") < 1),
        )
        unclear = rows.height - grows.height - shrinks.height
        section.say(
            f"A herd of {named(rows['taxon'][0])} grows under {_listed(grows)}.",
            f"It shrinks under {_listed(shrinks)}.",
            f"Under {unclear} more, the 95% limits of λ lie on both sides of 1." * (unclear > 0),
        )
    if not summary["lambda_low"].count():
        section.say("One year is too few to tell whether a herd grows. The table has its λ.")
    steadied = variance.filter(
        pl.col("levene_p") < 0.05, pl.col("adjusted_variance") < pl.col("variance")
    )
    section.say(
        f"Adjusting female offtake in good and bad years steadies the herd in {steadied.height} of "
        f"{variance.height} cases, by Levene's test at 5%.",
        "These are the numbers of the study convention, whose units do not agree; for a new "
        "question, use the monthly one." * (results.option("convention") == "study"),
    )
    section.draw(figures.growth_by_strategy, summary)
    section.draw(figures.sex_shares, summary)
    section.draw(figures.survivorship_curves, curves)
    sites = curves.drop_nulls("mandibles")["strategy"].unique(maintain_order=True)
    for strategy in sites.head(5) if len(sites) else density["strategy"].head(1):
        section.draw(figures.kill_off_profile, density, strategy)
    for rows in taxa:
        taxon, strategy = rows.row(0)[:2]
        section.draw(figures.age_structure, structure, taxon)
        section.draw(figures.strategy_projections, years, taxon)
        section.draw(figures.mean_herd_sizes, production, taxon)
        if replicates.height:
            section.draw(figures.replicate_projections, replicates, taxon, strategy)
        section.draw(figures.adjusted_projection, years, taxon, strategy)
        section.draw(figures.multiplication_rates, rates, taxon, strategy)
    headings = {
        "taxon": "taxon",
        "strategy": "strategy",
        "lambda": "mean λ",
        "lambda_low": "from",
        "lambda_high": "to",
    }
    headings |= {
        "female_share": "females %",
        "final_size": "heads at last",
        "adjusted_final_size": "if adjusted",
    }
    table = summary.join(variance, on=["taxon", "strategy"], maintain_order="left")
    section.list("Each case.", table, headings | {"levene_p": "Levene's p"})
    return section


def _listed(rows: pl.DataFrame) -> str:
    more = f" and {rows.height - 12} more" * (rows.height > 12)
    return ", ".join(map(named, rows["strategy"].head(12))) + more or "no strategy"
