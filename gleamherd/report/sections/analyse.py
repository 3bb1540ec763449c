"""What the report says of `analyse`."""

from functools import partial

import polars as pl

from gleamherd.lefkovitch.schemas import Elasticities, Growth, Structure
from gleamherd.report.content import Section, Topic
from gleamherd.report.figures import herds as figures
from gleamherd.report.results import Results
from gleamherd.report.style import plain
from gleamherd.report.topics import groups
from gleamherd.report.topics.herds import growth_sentences, list_herds, warn_of_statuses
from gleamherd.report.words import COHORTS, amount, change, name_of_rate, named
from gleamherd.tables.codes import SPECIES
from gleamherd.tables.display import rounded

_RATE, _EFFECTS = ("parameter", "cohort_short"), ("elasticity", "offtake_elasticity")
_NUMBERS = {
    "growth_rate_herd": "growth a year %",
    "net_reproductive_rate": "daughters in a female's life",
    "generation_time_years": "generation time, years",
    "halving_time_years": "halving time, years",
    "doubling_time_years": "doubling time, years",
}
_MOST_SPECIES = 4


def of_analyse(results: Results) -> Section:
    """What drives growth."""
    section = Section("There are no results to show", subject="What drives growth")
    herds = pl.concat(groups.labelled(results, "growth", Growth, _NUMBERS, ["status"]))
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
            effects = ["growth", "offtake"] if _EFFECTS[1] in elasticities else ["growth"]
            chart = partial(figures.elasticities, elasticities, name)
            place.draw_wide(*(partial(chart, of=of) for of in effects))
        if structure.filter(herd_id=name)["stable_share"].count():
            section.folded.draw(figures.pyramid, structure, name)
    list_herds(section.folded, ranked, _NUMBERS | {"status": "status"})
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
    whose = f" of {tops[0][SPECIES]}" if len({name_of_rate(top) for top in tops}) > 1 else ""
    section.heading = f"The growth{whose} depends most on the {name_of_rate(tops[0])}"
    for top in tops:
        section.key(
            f"{'+' if top['elasticity'] > 0 else ''}{amount(top['elasticity'])}%",
            f"{top[SPECIES]} each year",
            f"If the {name_of_rate(top)} is 1% higher",
        )
    if len(species) == 1:
        middle = "The middle herd's" if herds.height > 1 else ""
        section.key(change(herds["growth_rate_herd"].median()), "growth a year", middle)
        if herds["generation_time_years"].count():
            years = amount(herds["generation_time_years"].median())
            section.key(f"{years} years", "from one generation to the next", middle)

    _draw_drivers(section, species, "growth")
    mean = ", as a mean of the herds" if herds.height > 1 else ""
    section.say(
        "Each bar changes one rate by a hundredth of itself, such as from 50% to 50.5%.",
        f"It shows the effect in the long run{mean}.",
        "The rates with the longest bars are those that it is most useful to measure well.",
    )
    for rows in species:
        section.say(_costliest(rows, f"For {rows[SPECIES][0]}" if len(species) > 1 else ""))
    section.say(*growth_sentences(herds["growth_rate_herd"]))
    if _EFFECTS[1] in means and species[0][_EFFECTS[1]].count():
        top = species[0].row(species[0][_EFFECTS[1]].abs().arg_max() or 0, named=True)
        whose = f" of {top[SPECIES]}" if len(species) > 1 else ""
        topic = section.topic(f"The offtake{whose} depends most on the {name_of_rate(top)}")
        topic.say("This is the offtake of a herd of the same size, once it has settled again.")
        _draw_drivers(topic, species, "offtake")
    if herds.height > 1:
        section.folded.draw(figures.across_herds, herds)


def _draw_drivers(topic: Topic, species: list[pl.DataFrame], of: str) -> None:
    chart = partial(figures.drivers, of=of, most=8 if len(species) == 1 else 6)
    topic.draw_wide(
        *(partial(chart, rows, f"{plain(rows[SPECIES][0])}: what drives {of}") for rows in species)
    )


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
