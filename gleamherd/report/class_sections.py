"""What the report says of `matrix` and `culling`."""

import polars as pl

from gleamherd.culling import schemas as culling
from gleamherd.lefkovitch.classes import schemas as classes
from gleamherd.report import class_figures, herd_figures
from gleamherd.report import culling_figures as figures
from gleamherd.report.content import Section, named, percent, some_of
from gleamherd.report.results import Results

_SHOWN_TAXA = 3


def of_matrix(results: Results) -> Section:
    """The long run of any classes."""
    section, growth = Section("The matrix model"), results.table("growth", classes.ClassGrowth)
    first = growth.filter(from_step=1).sort("growth_rate_herd", nulls_last=True)
    if first.height > 1:
        shrinking = (first["growth_rate_herd"] < 0).sum()
        section.say(some_of(shrinking, first.height, "shrinks", "shrink") or "No herd shrinks.")
        section.draw(herd_figures.across_herds, first)
    shown = results.shown_herds(first)
    structure = results.table("structure", classes.ClassStructure, herds=shown)
    steps = (
        results.table("projection", classes.ClassProjection, herds=shown)
        if "projection" in results
        else None
    )
    for row in first.filter(pl.col("herd_id").is_in(shown)).iter_rows(named=True):
        who = f"herd {named(row['herd_id'])}" if first.height > 1 else "the herd"
        target = percent(results.option("target_growth"))
        section.say(
            f"In the long run, {who} changes by {percent(row['growth_rate_herd'])} a year.",
            f"A factor of {row['offtake_factor']:.3g} on female offtake would make that {target}."
            if row.get("offtake_status") == "ok"
            else "",
            f"Its status is {row['status']}." * (row["status"] != "ok"),
        )
        section.draw(class_figures.class_structure, structure, row["herd_id"])
        if steps is not None:
            section.draw(class_figures.class_projection, steps, row["herd_id"])
    headings = {
        "herd_id": "herd",
        "from_step": "from step",
        "lambda": "λ a step",
        "growth_rate_herd": "growth %",
    }
    headings |= {"net_reproductive_rate": "R0", "generation_time_years": "generation, years"}
    section.list("Growth.", growth, headings | {"offtake_factor": "φ", "status": "status"})
    section.list("The classes.", structure)
    return section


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
