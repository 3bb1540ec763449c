"""From the hazards of any sex and age classes to the life cycle of a step (Lesnoff's mmage)."""

from typing import NamedTuple

import numpy as np

from gleamherd.lefkovitch.classes.options import StepRules
from gleamherd.lifecycle.cycle import LifeCycle
from gleamherd.lifecycle.hazards import competing_risks, stage_exit_probability
from gleamherd.runtime.arrays import Floats


class SexHazards(NamedTuple):
    """The classes of one sex, each array ``(batch, classes)``. Hazards are per step.

    Attributes:
        steps: Each class's length. The last is infinite, or 1 if its survivors are then taken.
    """

    steps: Floats
    death: Floats
    offtake: Floats


def class_cycle(sexes: list[SexHazards], births: Floats, rules: StepRules) -> LifeCycle:
    """The life cycle of females, or of females and males.

    Args:
        births: Hazards of bearing a young of each sex, ``(batch, sexes, female classes)``.
    """
    flow = rules.births == "flow"
    death, offtake = (
        np.hstack([_blended(sex[i], sex.steps) if flow else sex[i] for sex in sexes])
        for i in (1, 2)
    )
    fates = competing_risks(death, offtake)
    steps = np.hstack([sex.steps for sex in sexes])
    is_open = np.isinf(steps)
    length = np.where(is_open, 1, steps)
    growth = 1 / length
    if rules.ageing == "stationary":
        growth = stage_exit_probability(death + offtake + np.log(rules.assumed_lambda), length)

    lived = 0.5 if flow else 1.0  # The part of their first step that newborns are at risk.
    newborn = competing_risks(
        lived * np.column_stack([sex.death[:, 0] for sex in sexes]),
        lived * np.column_stack([sex.offtake[:, 0] for sex in sexes]),
    )
    fecundity = per_female(births, sexes[0].steps, fates.survival[:, : births.shape[2]], rules)
    return LifeCycle(*fates, np.where(is_open, 0, np.minimum(growth, 1)), fecundity, *newborn)


def per_female(hazards: Floats, steps: Floats, survival: Floats, rules: StepRules) -> Floats:
    """Events in a step for each female at its start, from hazards ``(batch, any, classes)``."""
    if rules.births == "pulse":
        return hazards
    return _blended(hazards, steps[:, None]) * ((1 + survival[:, None]) / 2)


def _blended(hazard: Floats, steps: Floats) -> Floats:
    """An animal's last step in a class lies half in the next."""
    return hazard + np.diff(hazard, append=hazard[..., -1:]) / (2 * steps)
