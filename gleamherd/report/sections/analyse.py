"""What the report says of `analyse`."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import polars as pl

from gleamherd.lefkovitch.schemas import Elasticities, Growth, Structure
from gleamherd.report.content import Chart, Section
from gleamherd.report.figures import herds as figures
from gleamherd.report.results import Results
from gleamherd.report.style import plain
from gleamherd.report.topics import groups
from gleamherd.report.topics.herds import WORST_FIRST, growth_sentences, warn_of_statuses
from gleamherd.report.words import COHORTS, amount, change, in_words, named
from gleamherd.tables.codes import SPECIES
from gleamherd.tables.display import rounded

_RATE, _EFFECTS = ("parameter", "cohort_short"), ("elasticity", "offtake_elasticity")
_TIMES = {
    f"{each}_time_years": f"{each} time, years" for each in ("generation", "halving", "doubling")
}
_MOST_SPECIES = 4


def of_analyse(results: Results) -> Section:
    """What drives growth."""
    section = Section("There are no results to show", subject="What drives growth")
    numbers = "growth_rate_herd", "net_reproductive_rate", *_TIMES
    herds = pl.concat(groups.labelled(results, "growth", Growth, numbers, ["status"]))
    means = _means_by_species(results, herds)
    if means.height:
        _open(section, herds, means)
    warn_of_statuses(section, results, herds)
    ranked = herds.sort("growth_rate_herd", nulls_last=True, maintain_order=True)
    shown = results.shown_herds(ranked)
    elasticities = results.table("elasticities", Elasticities, herds=shown)
    structure = results.table("structure", Structure, herds=shown)
    place = groups.place_for_herds(section, results, herds.height)
    for name in shown:
        if herds.height > 1 and elasticities.filter(herd_id=name)["elasticity"].count():
            place.say(_costliest(elasticities.filter(herd_id=name), f"In herd {named(name)}"))
            chart = partial(figures.elasticities, elasticities, name)
            place.draw_wide(chart, *[partial(chart, of="offtake")] * (_EFFECTS[1] in elasticities))
        if structure.filter(herd_id=name)["stable_share"].count():
            section.folded.draw(figures.pyramid, structure, name)
    headings = {
        "herd_id": "herd",
        **groups.species_heading(herds),
        "growth_rate_herd": "growth a year %",
    }
    headings |= {
        "net_reproductive_rate": "daughters in a female's life",
        **_TIMES,
        "status": "status",
    }
    section.folded.list(WORST_FIRST, ranked, headings)
    return section


def _means_by_species(results: Results, herds: pl.DataFrame) -> pl.DataFrame:
    """Each rate's mean elasticities. A herd that lacks the rate counts as 0."""
    species, parts = herds.select("herd_id", SPECIES), []
    for batch in results.batches("elasticities", Elasticities, _EFFECTS, ["herd_id", *_RATE]):
        rows = batch.join(species, on="herd_id", maintain_order="left")
        parts.append(groups.summed(rows, SPECIES, *_RATE))
    sums = groups.summed(pl.concat(parts), SPECIES, *_RATE).drop_nulls("elasticity")
    counts = herds.drop_nulls("growth_rate_herd").group_by(SPECIES).len("herds")
    means = sums.join(counts, on=SPECIES, maintain_order="left")
    means = means.with_columns(pl.selectors.float() / pl.col("herds"))
    return means.sort(-pl.col("herds").cast(pl.Int64), SPECIES, maintain_order=True)


def _open(section: Section, herds: pl.DataFrame, means: pl.DataFrame) -> None:
    species = means.partition_by(SPECIES)[:_MOST_SPECIES]
    tops = [rows.row(rows["elasticity"].abs().arg_max() or 0, named=True) for rows in species]
    whose = f" of {tops[0][SPECIES]}" if len({_name(top) for top in tops}) > 1 else ""
    section.heading = f"The growth{whose} depends most on the {_name(tops[0])}"
    for top in tops:
        section.key(
            f"{'+' if top['elasticity'] > 0 else ''}{amount(top['elasticity'])}%",
            f"{top[SPECIES]} each year",
            f"If the {_name(top)} is 1% higher",
        )
    if len(species) == 1:
        middle = "The middle herd's" if herds.height > 1 else ""
        section.key(change(herds["growth_rate_herd"].median()), "growth a year", middle)
        if herds["generation_time_years"].count():
            years = amount(herds["generation_time_years"].median())
            section.key(f"{years} years", "from one generation to the next", middle)

    def charts(of: str) -> list[Chart]:
        most = 8 if len(species) == 1 else 6
        return [
            partial(
                figures.drivers,
                rows,
                f"{plain(rows[SPECIES][0])}: what drives {of}",
                of=of,
                most=most,
            )
            for rows in species
        ]

    section.draw_wide(*charts("growth"))
    section.say(
        "Each bar changes one rate by a hundredth of itself, such as from 50% to 50.5%.",
        f"It shows the effect in the long run{', as a mean of the herds' * (herds.height > 1)}.",
        "The rates with the longest bars are those that it is most useful to measure well.",
    )
    for rows in species:
        section.say(_costliest(rows, f"For {rows[SPECIES][0]}" if len(species) > 1 else ""))
    section.say(*growth_sentences(herds["growth_rate_herd"]))
    if _EFFECTS[1] in means and species[0][_EFFECTS[1]].count():
        top = species[0].row(species[0][_EFFECTS[1]].abs().arg_max() or 0, named=True)
        whose = f" of {top[SPECIES]}" if len(species) > 1 else ""
        topic = section.topic(f"The offtake{whose} depends most on the {_name(top)}")
        topic.say("This is the offtake of a herd of the same size, once it has settled again.")
        topic.draw_wide(*charts("offtake"))
    if herds.height > 1:
        section.folded.draw(figures.across_herds, herds)


def _costliest(rows: pl.DataFrame, where: str) -> str:
    losses = rows.filter(pl.col("elasticity") < 0, parameter="death_rate")
    if losses.is_empty():
        return ""
    row = losses.row(losses["elasticity"].arg_min() or 0, named=True)
    gain: float = -row["elasticity"] / 10  # A slope, which holds for small changes only.
    the = f"{where}, the" if where else "The"
    larger = f"the herd would gain about {rounded(100 * gain, 2)}% more each year"
    return f"{the} costliest death rate is that of {COHORTS[row['cohort_short']]}." + (
        f" If it were a tenth lower, {larger}." if gain < 0.2 else ""
    )


def _name(row: Mapping[str, Any]) -> str:
    return in_words(".".join(filter(None, map(row.get, _RATE))))
