"""The options of the Lefkovitch module. Quick to import."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

from gleamherd.errors import InputError, check_choice, check_number
from gleamherd.tables.codes import FEMALE_COHORTS

Births = Literal["flow", "pulse"]
Ageing = Literal["stationary", "plain"]
Per = Literal["year", "step", "whole"]
By = Literal["herd", "sex", "class"]

MAX_YEARS = 1000
MAX_STEPS = 100_000
MAX_CLASSES = 1000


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


@dataclass(frozen=True)
class StepRules:
    """How hazards become the probabilities of a step. `analyse_classes` says what each means."""

    steps_per_year: int = 1
    births: Births = "flow"
    ageing: Ageing = "stationary"
    assumed_lambda: float = 1.0

    def __post_init__(self) -> None:
        check_number("steps_per_year", self.steps_per_year, whole=True, ge=1, le=10_000)
        check_choice("births", self.births, get_args(Births))
        check_choice("ageing", self.ageing, get_args(Ageing))
        check_number("assumed_lambda", self.assumed_lambda, gt=0)
        object.__setattr__(self, "steps_per_year", int(self.steps_per_year))
