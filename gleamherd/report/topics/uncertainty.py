"""Which rates a result's doubt is due to."""

from functools import partial

import polars as pl

from gleamherd.report.content import Section
from gleamherd.report.figures.totals import bars
from gleamherd.report.results import Results
from gleamherd.report.style import RESULT
from gleamherd.report.topics import groups
from gleamherd.report.words import in_words, listed, named
from gleamherd.stochastic.herds import OWN_GUESSES, OWN_YEARS
from gleamherd.stochastic.schemas import Importance
from gleamherd.stochastic.uncertainty.errors import UNUSED_ERRORS
from gleamherd.stochastic.uncertainty.importance import OTHER
from gleamherd.stochastic.uncertainty.words import MOSTLY, leaders, rankings

_MOST_RATES = 6
_RESULTS = {
    "net_present_value_share": "net present value",
    "final_size_share": "final size",
    "offtake_share": "offtake",
}


def has_weather(results: Results) -> bool:
    """Whether the options make good and bad years."""
    return bool(results.option("cv") or results.option("shock_probability"))


def warn_of_ranges(section: Section, results: Results) -> None:
    """Where the ranges are narrower than the user may think."""
    options, herds = results.record.get("options", {}), results.record.get("herds", 0)
    if herds > 1 and has_weather(results) and not options.get("shared_weather"):
        section.cautions.say(OWN_YEARS)
    for warning in results.record.get("warnings", ()):
        if warning.startswith((OWN_GUESSES, UNUSED_ERRORS)):
            section.cautions.say(warning)


def add_importance(section: Section, results: Results) -> None:
    """What to measure next, for the first few groups or herds."""
    name = "group_importance" if "group_importance" in results else "importance"
    if name not in results:
        return
    of_herds = name == "importance" and results.record["command"] == "simulate"
    keys = ["herd_id"] if of_herds else groups.by_columns(results)
    labels = [*keys, "parameter", "cohort_short"]
    batches = results.batches(name, Importance, _RESULTS, labels)
    first = pl.concat([next(batches), next(batches)])  # The very first is empty.
    columns = [column for column in _RESULTS if column in first][:2]
    topic = None
    for whose, rows in rankings(first.select(*labels, *columns)):
        rates = rows.filter(pl.col("parameter") != OTHER).drop_nulls(columns[0])
        if rates.is_empty():
            continue
        rates = rates.sort(columns[0], descending=True, maintain_order=True).head(_MOST_RATES)
        names = [in_words(".".join(filter(None, row))) for row in rates[labels[-2:]].rows()]
        place = section.folded
        if topic is None:
            place = topic = section.topic(
                f"Measure the {listed(names[: leaders(rates[columns[0]])])} next"
                if (rows[columns[0]][-1] or 0) <= MOSTLY
                else "Better rates would narrow the range only a little",
                asked_for=True,
            )
            topic.say(
                "Each bar is the share of the doubt (the variance) that would go if that rate were "
                "known. The rest is due to rates that act together"
                + ", and to good and bad years" * has_weather(results)
                + "."
            )
        shown, of = pl.concat([rates, rows.tail(1)]), f", {named(whose)}" * bool(whose)
        chart = partial(bars, [*names, "the rest"], colour=RESULT, text="{:.0%}".format)
        place.draw_wide(
            *(partial(chart, shown[c], _RESULTS[c] + of, names=c == columns[0]) for c in columns),
            bars=shown.height,
        )
