"""The options of `analyse` and `sustain`. Quick to import."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from gleamherd.batch.options import RESULTS, BatchOptions, option
from gleamherd.errors import InputError, check_choice
from gleamherd.herd.options import Method
from gleamherd.tables.codes import FEMALE_COHORTS

MAX_YEARS = 1000
#: What `sustain` changes.
SolveFor = Literal["offtake", "females_kept"]


@dataclass(frozen=True, kw_only=True)
class _Solved(BatchOptions):
    method: Method = option(
        "exact",
        "ages keeps each animal's true age, and knows fattening and purchases. The other three "
        "all give the exact solution of FAO's model here.",
        usual="the input's own, or exact",
    )


@dataclass(frozen=True, kw_only=True)
class AnalysisOptions(_Solved):
    """Find which rates drive each herd's growth and offtake."""

    matrices: bool = option(False, "Also write the daily matrices.", RESULTS)


@dataclass(frozen=True, kw_only=True)
class SustainOptions(_Solved):
    """Find the female offtake that gives each herd a target growth."""

    target_growth: float = option(
        0.0, "The yearly growth to reach, as 0.02 or 2%.", kind="RATE", gt=-1
    )
    scale: Sequence[str] = option(
        FEMALE_COHORTS,
        "The female cohorts whose offtake may change.",
        kind="COHORTS",
        usual=",".join(FEMALE_COHORTS),
    )
    solve_for: SolveFor = option(
        "offtake", "By ages, females_kept finds the share of weaned females to keep for breeding."
    )
    #: Those of the input's folder, which are handed on to the next command.
    counts: Any = option(None, kind="FILE")

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("scale", _scaled_cohorts(self.scale))


def _scaled_cohorts(cohorts: str | Sequence[str]) -> list[str]:
    """The female cohorts that a user names, as a list or as a text such as ``FS,FA``."""
    texts = [cohorts] if isinstance(cohorts, str) else cohorts
    codes = re.findall(r"[^\s,;]+", " ".join(map(str, texts)).upper())
    for code in codes:
        check_choice("a cohort to scale", code, FEMALE_COHORTS)
    if not codes:
        raise InputError(f"scale must name one or more of {', '.join(FEMALE_COHORTS)}.")
    return [code for code in FEMALE_COHORTS if code in codes]
