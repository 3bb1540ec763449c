"""The yearly measures of growth, the same for the six cohorts and for any classes."""

import math

import numpy as np

from gleamherd.lifecycle.cycle import LifeCycle
from gleamherd.lifecycle.eigen import StableState, compound
from gleamherd.lifecycle.loops import Loops, damping_ratio
from gleamherd.runtime.arrays import Floats

# A yearly rate below this is that of a herd that holds steady.
_ROUNDING = 1e-12


def growth_measures(
    cycle: LifeCycle, state: StableState, loops: Loops, steps_per_year: int
) -> dict[str, Floats]:
    """The number columns of the growth table. What is not finite does not exist."""
    damping = damping_ratio(cycle.female_part().matrix())
    measures = state.growth, loops.net_reproductive_rate, loops.generation_time, damping
    return in_years(*measures, steps_per_year)


def in_years(
    growth: Floats, r0: Floats, generation_time: Floats, damping: Floats, steps_per_year: int
) -> dict[str, Floats]:
    """The same columns, from measures per step. `growth` is λ - 1."""
    with np.errstate(all="ignore"):
        rate = steps_per_year * np.log1p(growth)
        doubling = np.where(np.abs(rate) > _ROUNDING, math.log(2) / rate, np.nan)
        return {
            "growth_rate_herd": compound(growth, steps_per_year),
            "net_reproductive_rate": r0,
            "generation_time_years": generation_time / steps_per_year,
            "damping_ratio": damping**steps_per_year,
            "doubling_time_years": np.where(doubling > 0, doubling, np.nan),
            "halving_time_years": np.where(doubling < 0, -doubling, np.nan),
        }


def reproductive_values(cycle: LifeCycle, loops: Loops) -> Floats:
    """Of every class. Males have none."""
    males = cycle.survival.shape[1] - cycle.females
    return np.pad(loops.reproductive_value, ((0, 0), (0, males)))
