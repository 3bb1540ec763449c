"""What the report says of `culling`."""

from functools import partial

import polars as pl

from gleamherd.culling import schemas
from gleamherd.report.content import Section
from gleamherd.report.figures import culling as figures
from gleamherd.report.results import Results
from gleamherd.report.words import change, listed, named
from gleamherd.tables.display import counted

_SHOWN_TAXA = 2
_GROWS, _SHRINKS = pl.col("lambda_low") > 1, pl.col("lambda_high") < 1
_HEADINGS = {
    "taxon": "animal",
    "strategy": "strategy",
    "lambda": "mean growth %",
    "lambda_low": "from %",
    "lambda_high": "to %",
    "female_share": "females %",
    "final_size": "heads at the end",
    "adjusted_final_size": "with adjusted offtake",
    "levene_p": "Levene's p",
}


def of_culling(results: Results) -> Section:
    """The strategies compared."""
    summary, variance, years, production, curves = (
        _table(results, name)
        for name in ("summary", "variance", "years", "production", "survivorship")
    )
    # The fastest first, and in the same order for each animal.
    summary = summary.sort("taxon", -pl.col("lambda").mean().over("strategy"), maintain_order=True)
    order, taxa = summary["strategy"].unique(maintain_order=True), summary.partition_by("taxon")
    section = Section("", subject="Culling strategies")
    # A curve on which nobody is culled is there for comparison, unless it is the only kind.
    unculled = curves.filter((pl.col("survivorship") == 100).all().over("strategy"))["strategy"]
    culling = order.filter(~order.is_in(unculled.implode()))
    culling = culling if len(culling) else order
    others = [name for name in order if name not in culling]
    _open(section, summary, taxa[:_SHOWN_TAXA], others)
    section.say(f"Under {listed(map(named, others))}, no animal is culled." if others else "")
    names = [rows["taxon"][0] for rows in taxa[:_SHOWN_TAXA]]

    def only(table: pl.DataFrame, strategies: pl.Series) -> pl.DataFrame:
        return strategies.to_frame().join(table, on="strategy", maintain_order="left_right")

    # More lines than these cannot be followed by eye.
    few = culling.gather(sorted({0, len(culling) // 2, len(culling) - 1}))
    most, least = named(few[0]), named(few[-1])
    heading = f"Herds grow most under {most}, and least under {least}"
    topic = section.topic(heading if len(few) > 1 else f"The herd under {most}")
    if len(culling) > 3:
        topic.say("The charts follow those two strategies, and one between them.")
    topic.draw_wide(
        *(partial(figures.strategy_projections, only(years, few), name) for name in names)
    )
    topic.draw(figures.survivorship_curves, only(curves, few))
    density = _table(results, "density")
    topic.draw(figures.kill_off_profile, density, few[0])

    steadied = variance.filter(
        pl.col("levene_p") < 0.05, pl.col("adjusted_variance") < pl.col("variance")
    )
    cases = f"{steadied.height} of {counted(variance.height, 'case')}"
    topic = section.topic(f"Adjusting the offtake steadies the herd in {cases}")
    topic.say(
        "Here the keeper takes more females in good years, and fewer in bad years. A case counts "
        "as steadied if its yearly growth varies less, by Levene's test at 5%."
    )
    topic.draw_wide(
        *(partial(figures.mean_herd_sizes, only(production, order), name) for name in names),
        bars=len(order),
    )
    if results.option("convention") == "study":
        section.warn(
            "These are the numbers of the study convention, whose units do not agree. For a new "
            "question, use --convention monthly."
        )

    folded, structure = section.folded, only(_table(results, "structure"), order)
    replicates, rates = _table(results, "replicates"), _table(results, "multiplication")
    folded.draw_wide(partial(figures.sex_shares, summary), bars=len(order))
    folded.draw_wide(
        *(partial(figures.age_structure, structure, name) for name in names), bars=len(order)
    )
    for site in curves.drop_nulls("mandibles")["strategy"].unique(maintain_order=True).head(5):
        folded.draw(figures.kill_off_profile, density, site)
    case = names[0], order[len(order) // 2]
    folded.draw(figures.adjusted_projection, years, *case)
    folded.draw(figures.multiplication_rates, rates, *case)
    if replicates.height:
        folded.draw(figures.replicate_projections, replicates, *case)
    table = summary.join(variance, on=["taxon", "strategy"], maintain_order="left").with_columns(
        pl.col("lambda", "lambda_low", "lambda_high") - 1,
        pl.col("final_size", "adjusted_final_size").round(),
    )
    folded.list("Each case", table, _HEADINGS)
    return section


def _table(results: Results, name: str) -> pl.DataFrame:
    return results.table(name, getattr(schemas, name.title()))


def _open(
    section: Section, summary: pl.DataFrame, taxa: list[pl.DataFrame], unculled: list[str]
) -> None:
    strategies = summary["strategy"].n_unique()
    section.draw_wide(partial(figures.growth_by_strategy, summary), bars=max(strategies, 4))
    if not summary["lambda_low"].count():
        section.heading = "One year is too few to tell whether a herd grows"
        return
    culled = [rows.filter(~pl.col("strategy").is_in(unculled)) for rows in taxa]
    growing, tried = culled[0].filter(_GROWS).height, culled[0].height
    section.heading = (
        f"A {named(taxa[0]['taxon'][0])} herd grows under {growing} of {tried} culling "
        f"{'strategy' if tried == 1 else 'strategies'}"
    )
    for every, rows in zip(taxa[1:], culled[1:], strict=True):
        name = named(every["taxon"][0])
        section.heading += f", and a {name} herd under {rows.filter(_GROWS).height}"
    for rows in filter(len, culled):
        taxon, ranked = named(rows["taxon"][0]), rows.sort("lambda", descending=True)
        for which, row in {"fastest": 0, "slowest": -1}.items() if tried > 1 else [("only", 0)]:
            remark = f"The {which}: {named(ranked['strategy'][row])}"
            section.key(change(ranked["lambda"][row] - 1), f"a year for a {taxon} herd", remark)
        grows, shrinks = rows.filter(_GROWS), rows.filter(_SHRINKS)
        unclear = rows.height - grows.height - shrinks.height
        section.say(
            f"A {taxon} herd grows under {_strategies(grows)}.",
            f"It shrinks under {_strategies(shrinks)}.",
            f"Under {unclear} more, the change is too small to tell." if unclear else "",
        )


def _strategies(rows: pl.DataFrame) -> str:
    return listed(map(named, rows["strategy"])) or "no strategy"
