"""The options of `matrix`. Quick to import."""

from dataclasses import dataclass
from typing import Literal, get_args

from gleamherd.errors import check_choice, check_number

Births = Literal["flow", "pulse"]
Ageing = Literal["stationary", "plain"]
Per = Literal["year", "step", "whole"]
By = Literal["herd", "sex", "class"]

MAX_STEPS = 100_000
MAX_CLASSES = 1000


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
