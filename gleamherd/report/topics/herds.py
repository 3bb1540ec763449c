"""What is said of single herds in several sections."""

import warnings
from typing import Any

import polars as pl

from gleamherd.errors import GleamherdWarning
from gleamherd.herd.module import HerdResults, run_demographic_herd_module
from gleamherd.herd.plausibility import count_doubts, explain_doubts
from gleamherd.report.content import Section
from gleamherd.report.words import STEADY, change, some_of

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
    return [
        some_of((growth <= -STEADY).sum(), total, "shrinks", "shrink"),
        some_of((growth.abs() < STEADY).sum(), total, "holds steady", "hold steady"),
        some_of((growth >= STEADY).sum(), total, "grows", "grow"),
        f"Growth runs from {least} to {most} a year, and the middle herd has {middle}."
        * (least != most),
    ]


def warn_of_lacking(section: Section, lacking: int, total: int) -> None:
    """Of herds that are in no total."""
    why = "no results, for lack of a steady state to start from or because of overflow"
    section.cautions.say(
        some_of(lacking, total, f"has {why}", f"have {why}"),
        "The totals leave out such herds." * (0 < lacking < total),
    )


def warn_of_statuses(section: Section, herds: pl.DataFrame) -> None:
    """Of each status and doubt that some herd has."""
    unsettled, lacking, overflowing = (
        (herds["status"] == each).sum() for each in ("not_settled", "no_steady_state", "overflow")
    )
    past = "past the largest number that can be counted (overflow)"
    early = (
        "not settled when the iteration stopped. To solve FAO's model exactly, use --method exact"
    )
    none = "no steady state: no females become adults, or the males outlast the breeding herd"
    section.cautions.say(
        some_of(unsettled, herds.height, f"had {early}"),
        some_of(lacking, herds.height, f"has {none}", f"have {none}"),
        some_of(overflowing, herds.height, f"grows {past}", f"grow {past}"),
    )
    if "doubts" in herds:
        for code, count in count_doubts(herds["doubts"]).items():
            [sentences] = explain_doubts({code: count}, herds.height)
            section.cautions.say(sentences.replace(f" ({code})", ""))
