"""What is said of single herds in several sections."""

import warnings
from typing import Any

import polars as pl

from gleamherd.commands.run import HerdResults, run_demographic_herd_module
from gleamherd.errors import GleamherdWarning
from gleamherd.herd.plausibility import count_doubts, explain_doubts
from gleamherd.report.content import Section
from gleamherd.report.results import Results
from gleamherd.report.words import STATUSES, STEADY, change, in_words, some_of

WORST_FIRST = "Each herd, with those that most need attention first"


def run_again(cohorts: pl.DataFrame, herds: pl.DataFrame, **options: Any) -> HerdResults:
    """A few herds with their births and deaths, which the stored results may lack."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GleamherdWarning)
        return run_demographic_herd_module(
            cohorts, herds, **options, details=True, show_indicator=False
        )


def growth_sentences(growth: pl.Series) -> list[str]:
    """How many of several herds shrink, hold steady and grow."""
    total, (least, middle, most) = (
        len(growth),
        map(change, (growth.min(), growth.median(), growth.max())),
    )
    if total == 1 or not growth.count():
        return []
    spread = f"Growth runs from {least} to {most} a year, and the middle herd has {middle}."
    return [
        some_of((growth <= -STEADY).sum(), total, "shrinks", "shrink"),
        some_of((growth.abs() < STEADY).sum(), total, "holds steady", "hold steady"),
        some_of((growth >= STEADY).sum(), total, "grows", "grow"),
        spread if least != most else "",
    ]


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
