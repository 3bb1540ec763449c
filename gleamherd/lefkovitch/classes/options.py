"""The options of `matrix`. Quick to import."""

from dataclasses import dataclass
from typing import Literal

from gleamherd.batch.options import Options, option
from gleamherd.errors import InputError, check_number
from gleamherd.lefkovitch.options import MAX_YEARS

Births = Literal["flow", "pulse"]
Ageing = Literal["stationary", "plain"]
Per = Literal["year", "step", "whole"]
By = Literal["herd", "sex", "class"]

MAX_STEPS = 100_000
MAX_CLASSES = 1000


@dataclass(frozen=True)
class StepRules(Options):
    """How hazards become the probabilities of a step. `analyse_classes` says what each means."""

    steps_per_year: int = option(1, "Such as 12, for steps of a month.", ge=1, le=10_000)
    births: Births = option("flow", "Spread over the step, or all at its start.")
    ageing: Ageing = option("stationary", "Ages in a class are stable, or 1 / length move on.")
    assumed_lambda: float = option(1.0, "The λ at which those ages are stable.", gt=0)


@dataclass(frozen=True)
class ClassOptions(StepRules):
    """With the target of the offtake factor, and the projection."""

    target_growth: float = option(
        0.0, "The yearly growth to reach, as 0.02 or 2%.", kind="RATE", gt=-1
    )
    years: int | None = option(None, "Also project for this many years.", ge=1, le=MAX_YEARS)
    herd_size: float = option(1000, "The first stock, if the table has no heads.", gt=0, le=1e15)
    per: Per = option("year", "The summary's periods.")
    by: By = option("herd", "The summary's groups.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.years is None and (self.per, self.by) != ("year", "herd"):
            raise InputError("per and by shape the summary of a projection: give years too.")
        check_number("years × steps_per_year", self.steps, le=MAX_STEPS)

    @property
    def steps(self) -> int:
        """Those of the projection; 0 if there is none."""
        return (self.years or 0) * self.steps_per_year
