"""From rates to hazards, and from hazards to the probabilities of one step."""

import math
from typing import NamedTuple

import numpy as np

from gleamherd.runtime.arrays import Floats, dense, ratio
from gleamherd.runtime.jit import kernel


class Fates(NamedTuple):
    """What becomes of an animal in one step. The three sum to 1."""

    death: Floats
    offtake: Floats
    survival: Floats


def exposure(hazard: Floats) -> Floats:
    """Mean part of a step that an animal lives through: ``(1 - exp(-hazard)) / hazard``.

    This is ``scipy.special.exprel(-hazard)``, whose import would slow every command's start.
    """
    return ratio(-np.expm1(-hazard), hazard, otherwise=1.0)


def competing_risks(hazard_death: Floats, hazard_offtake: Floats) -> Fates:
    """Probabilities of one step under two constant hazards, each per step.

    A negative offtake hazard is a net import, and can lift survival above 1.
    """
    total = hazard_death + hazard_offtake
    exposed = exposure(total)
    return Fates(hazard_death * exposed, hazard_offtake * exposed, np.exp(-total))


def stage_exit_probability(hazard: Floats, steps: Floats) -> Floats:
    """Share of a stage's survivors that leave it in one step.

    Assumes that ages within the stage are stationary (Caswell 2001, section 6.4).
    Tends to ``1 / steps`` as the total hazard per step tends to zero.
    """
    size = np.abs(hazard)  # No exponent is positive in this form, so nothing overflows.
    reach_last_step = np.exp(-np.maximum(hazard, 0) * (steps - 1))
    return reach_last_step * exposure(size) / (steps * exposure(size * steps))


def death_hazard(death_rate: Floats) -> Floats:
    """Hazard over a period in which, with no offtake, the fraction `death_rate` would die."""
    return -np.log1p(-death_rate)


def offtake_hazard(offtake_rate: Floats, hazard_death: Floats) -> Floats:
    """Hazard over a period in which the fraction `offtake_rate` (below 1) is taken.

    The inverse of `competing_risks`, for arrays of one shape.
    """
    hazards = np.empty(np.shape(offtake_rate))
    _solve_offtake_hazards(
        dense(offtake_rate).ravel(), dense(hazard_death).ravel(), hazards.ravel()
    )
    return hazards


@kernel
def _solve_offtake_hazards(rates: Floats, death_hazards: Floats, hazards: Floats) -> None:
    """Newton's method for the total hazard h in ``exp(-h) + death * exposure(h) = 1 - rate``.

    The left side is convex and falling, so from a start below the root no step overshoots.
    """
    for i in range(len(rates)):
        rate, death = rates[i], death_hazards[i]
        if rate == 0:
            hazards[i] = 0.0
            continue
        left = 1 - rate
        # Lower bounds from exposure(h) >= exp(-h / 2) and, for h >= 0, >= 1 / (1 + h).
        total = -2 * math.log(2 * left / (death + math.sqrt(death * death + 4 * left)))
        if death > left:
            total = max(total, death / left - 1)
        for _ in range(100):
            survival = math.exp(-total)
            if abs(total) < 1e-3:
                exposed = 1 - total * (1 / 2 - total * (1 / 6 - total / 24))
                decline = 1 / 2 - total / 3
            else:
                exposed = (1 - survival) / total
                decline = (exposed - survival) / total
            step = (survival + death * exposed - left) / (survival + death * decline)
            total += step
            if abs(step) < 1e-8 * (1 + abs(total)):
                break
        # Unlike `total - death`, this keeps the digits of a small rate.
        hazards[i] = rate if total == 0 else rate * total / -math.expm1(-total)


def exposure_decline(hazard: Floats) -> Floats:
    """How fast ``ln(exposure)`` falls with the hazard: ``1 / h - 1 / (exp(h) - 1)``."""
    small = np.abs(hazard) < 0.01
    large = np.where(small, 1.0, hazard)
    with np.errstate(over="ignore"):
        direct = 1 / large - 1 / np.expm1(large)
    return np.where(small, 1 / 2 - hazard / 12 + hazard**3 / 720, direct)
