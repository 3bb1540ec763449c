"""What is said of single herds in several sections."""

import warnings
from functools import partial
from typing import Any

import polars as pl

from gleamherd.commands.run import HerdResults, run_demographic_herd_module
from gleamherd.errors import GleamherdWarning
from gleamherd.herd.plausibility import count_doubts, explain_doubts
from gleamherd.report import style
from gleamherd.report.content import Section, Topic
from gleamherd.report.figures.herds import pyramid, year_flows
from gleamherd.report.results import Results
from gleamherd.report.topics import groups
from gleamherd.report.words import STATUSES, STEADY, change, in_words, percent, some_of

SIZE = "herd_size_total"
WORST_FIRST = "Each herd, with those that most need attention first"


def run_again(cohorts: pl.DataFrame, herds: pl.DataFrame, **options: Any) -> HerdResults:
    """A few herds with their births and deaths, which the stored results may lack."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GleamherdWarning)
        return run_demographic_herd_module(
            cohorts, herds, **options, details=True, show_indicator=False
        )


def draw_year(topic: Topic, cohorts: pl.DataFrame, herd: str) -> None:
    """A herd's flows and structure, from the cohorts of `run_again`; unless it has no results."""
    if cohorts.filter(herd_id=herd)["cohort_stock_size"].sum():
        topic.draw_wide(partial(year_flows, cohorts, herd), partial(pyramid, cohorts, herd))


def draw_flows(section: Section, herds: pl.DataFrame) -> None:
    """The heads that are `born`, `died` and `sold`, as shares of the stock."""
    rows, what = groups.chart_rows(herds, SIZE)
    colours = {"born": style.GAIN, "died": style.LOSS, "sold": style.OFFTAKE}
    panels = {
        flow: {"title": f"{flow}, % of the stock", "colour": colour, "text": percent}
        for flow, colour in colours.items()
    }
    groups.draw_bars(section, rows.with_columns(pl.col(*colours) / pl.col(SIZE)), what, **panels)


def list_herds(topic: Topic, ranked: pl.DataFrame, headings: dict[str, str]) -> None:
    """A table of each herd, with its species and the columns in `headings`."""
    topic.list(WORST_FIRST, ranked, {"herd_id": "herd"} | groups.species_heading(ranked) | headings)


def growth_sentences(growth: pl.Series) -> list[str]:
    """How many of several herds shrink, hold steady and grow."""
    total = len(growth)
    if total == 1 or not growth.count():
        return []
    least, middle, most = map(change, (growth.min(), growth.median(), growth.max()))
    spread = f"Growth runs from {least} to {most} a year, and the middle herd has {middle}."
    sentences = [
        some_of((growth <= -STEADY).sum(), total, "shrinks", "shrink"),
        some_of((growth.abs() < STEADY).sum(), total, "holds steady", "hold steady"),
        some_of((growth >= STEADY).sum(), total, "grows", "grow"),
        spread if least != most else "",
    ]
    return list(filter(None, sentences))


def warn_of_lacking(section: Section, lacking: int, total: int) -> None:
    """Of herds that are in no total."""
    section.warn(
        some_of(lacking, total, "has no results", "have no results"),
        "The totals leave out such herds." if 0 < lacking < total else "",
        instead_of=r"^The totals lack [\d,]+ of [\d,]+ herds, which have no results\. ",
    )


def warn_of_statuses(section: Section, results: Results, herds: pl.DataFrame) -> None:
    """Of each status and doubt that some herd has, unless the run has warned of it."""
    for status, count in sorted(herds["status"].drop_nulls().value_counts().rows()):
        if status not in ("ok", "counted") and not results.warned_of(status):
            words = STATUSES.get(status, in_words(status))
            section.warn(some_of(count, herds.height, f"has {words}", f"have {words}"))
    for code, count in count_doubts(herds["doubts"]).items() if "doubts" in herds else ():
        if not results.warned_of(code):
            section.warn(*explain_doubts({code: count}, herds.height))
