"""The factor φ on the females' offtake probabilities that gives a life cycle a target λ."""

from dataclasses import replace

import numpy as np

from gleamherd.lifecycle.cycle import LifeCycle
from gleamherd.runtime.arrays import Floats, Ints, dense
from gleamherd.runtime.jit import inlined, kernel

HIGHEST_FACTOR = 5.0


def offtake_factor(cycle: LifeCycle, target: float) -> tuple[Floats, Ints]:
    """φ, or else the nearer of 0 and 5; and the index of its status in `OFFTAKE_STATUSES`.

    Deaths, ageing and births are held fixed. The newborns' offtake is scaled too.
    """
    females = cycle.female_part()
    survival = np.hstack([females.newborn_survival, females.survival])
    offtake = np.hstack([females.newborn_offtake, females.offtake])
    growth, daughters = dense(females.growth), dense(females.fecundity[:, 0])
    return _bisect(dense(survival), dense(offtake), growth, daughters, float(target))


def with_offtake_factor(cycle: LifeCycle, factor: Floats, *, newborns: bool = True) -> LifeCycle:
    """The life cycle with the females' offtake scaled, up to all that do not die."""

    def scaled(survival: Floats, offtake: Floats, females: int) -> tuple[Floats, Floats]:
        more = np.minimum((factor[:, None] - 1) * np.maximum(offtake, 0), survival)
        more[:, females:] = 0
        return survival - more, offtake + more

    survival, offtake = scaled(cycle.survival, cycle.offtake, cycle.females)
    young = scaled(cycle.newborn_survival, cycle.newborn_offtake, int(newborns))
    return replace(
        cycle,
        survival=survival,
        offtake=offtake,
        newborn_survival=young[0],
        newborn_offtake=young[1],
    )


@kernel
def _bisect(
    survival: Floats, offtake: Floats, growth: Floats, daughters: Floats, target: float
) -> tuple[Floats, Ints]:
    """No eigenvalue is needed: one pass down the chain tells on which side of the target λ is."""
    factors, statuses = np.empty(len(survival)), np.zeros(len(survival), np.int64)
    for n in range(len(survival)):
        rates = survival[n], offtake[n], growth[n], daughters[n]
        low, high = 0.0, HIGHEST_FACTOR
        if _grows_faster(rates, high, target):
            low, statuses[n] = high, 2 * _grows_faster(rates, high, target * (1 + 1e-12))
        elif not _grows_faster(rates, low, target):
            high, statuses[n] = low, not _grows_faster(rates, low, target * (1 - 1e-12))
        while high - low > 1e-14:
            middle = (low + high) / 2
            if _grows_faster(rates, middle, target):
                low = middle
            else:
                high = middle
        factors[n] = (low + high) / 2
    return factors, statuses


@inlined
def _grows_faster(rates: tuple[Floats, Floats, Floats, Floats], factor: float, rate: float) -> bool:
    """Whether a newborn's daughters, discounted at `rate`, are more than one."""
    survival, offtake, growth, daughters = rates
    arriving = max(survival[0] - (factor - 1) * max(offtake[0], 0.0), 0.0)
    total = 0.0
    for i in range(len(growth)):
        left = max(survival[i + 1] - (factor - 1) * max(offtake[i + 1], 0.0), 0.0)
        margin = rate - left * (1 - growth[i])
        if margin <= 0:
            return True
        stock = arriving / margin
        total += stock * daughters[i]
        arriving = stock * left * growth[i]
    return total > 1
