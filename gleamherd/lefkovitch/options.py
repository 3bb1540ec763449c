"""The options of `sustain` and `project`. Quick to import."""

import re
from collections.abc import Sequence
from typing import Literal

from gleamherd.errors import InputError, check_choice, check_number
from gleamherd.tables.codes import FEMALE_COHORTS

MAX_YEARS = 1000
#: What `sustain` changes.
SolveFor = Literal["offtake", "females_kept"]


def check_years(years: int) -> int:
    """The length of a projection, if it is within the limit."""
    check_number("years", years, whole=True, ge=1, le=MAX_YEARS)
    return int(years)


def check_target_growth(rate: float) -> None:
    """Refuse a yearly growth rate that no herd can have."""
    check_number("target_growth", rate, gt=-1)


def scaled_cohorts(cohorts: str | Sequence[str]) -> list[str]:
    """The female cohorts that a user names, as a list or as a text such as ``FS,FA``."""
    texts = [cohorts] if isinstance(cohorts, str) else cohorts
    codes = re.findall(r"[^\s,;]+", " ".join(map(str, texts)).upper())
    for code in codes:
        check_choice("a cohort to scale", code, FEMALE_COHORTS)
    if not codes:
        raise InputError(f"scale must name one or more of {', '.join(FEMALE_COHORTS)}.")
    return [code for code in FEMALE_COHORTS if code in codes]
