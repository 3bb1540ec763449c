"""From a curve and a year's rates to hazards per step, by either convention."""

from typing import NamedTuple

import numpy as np

from gleamherd.culling.draws import BIRTHS_A_YEAR, Draws
from gleamherd.culling.options import Convention
from gleamherd.lefkovitch.classes.cycle import SexHazards, class_cycle
from gleamherd.lefkovitch.classes.options import StepRules
from gleamherd.lifecycle.cycle import LifeCycle
from gleamherd.lifecycle.hazards import death_hazard
from gleamherd.runtime.arrays import Floats

_LEAST_PER_CENT_ALIVE = 0.01
_HIGHEST_MORTALITY = 0.999


class Hazards(NamedTuple):
    """Per step, each ``(cases * years, classes)``. `births` are those of each sex."""

    females: SexHazards
    males: SexHazards
    births: Floats


def hazards_of(
    draws: Draws, alive: Floats, months: Floats, convention: Convention, female_share: float
) -> Hazards:
    """`alive` is each case's curve, and `months` the classes' lengths."""
    deaths = np.stack([draws.female_mortality, draws.male_mortality])
    steps = np.append(months[:-1], np.inf)
    if convention == "study":
        offtake = 1 - alive / 100
        births = 0.5 * draws.parturition_rate * draws.litter_size
    else:
        deaths = death_hazard(np.minimum(deaths, _HIGHEST_MORTALITY)) / np.minimum(months, 12)
        log_alive = np.log(np.maximum(alive, _LEAST_PER_CENT_ALIVE) / 100)
        offtake = -np.diff(log_alive, prepend=0) / np.minimum(months, 24)
        births = 0.5 * draws.litter_size * BIRTHS_A_YEAR / 12

    def flat(values: Floats) -> Floats:
        return np.broadcast_to(values, births.shape).reshape(-1, len(months))

    sexes = (
        SexHazards(flat(steps), flat(death), flat(share * offtake[:, None]))
        for death, share in zip(deaths, (female_share, 1), strict=True)
    )
    return Hazards(next(sexes), next(sexes), flat(births))


def life_cycles(hazards: Hazards) -> LifeCycle:
    """The birth-flow model of each case and year."""
    births = np.stack([hazards.births] * 2, axis=1)
    return class_cycle([hazards.females, hazards.males], births, StepRules())
