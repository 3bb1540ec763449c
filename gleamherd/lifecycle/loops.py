"""What the loops from a newborn female to her daughters say of a life cycle (Caswell 2001).

Loop j runs down the female chain to class j, and back by a birth. Discounted at λ, the loops'
weights sum to 1, and λ's sensitivities and the generation time follow from them.
"""

from typing import NamedTuple

import numpy as np

from gleamherd.lifecycle.cycle import LifeCycle
from gleamherd.lifecycle.eigen import LEAST_MOVE, StableState
from gleamherd.runtime.arrays import Floats


class Loops(NamedTuple):
    """Measures of the female chain, in steps. NaN where no daughters are born.

    Attributes:
        reproductive_value: Of each female class, the first being 1.
        net_reproductive_rate: Daughters that enter the first class, for each that does.
        generation_time: ``ln R0 / ln λ``, and its limit where λ is 1.
        stay_sensitivity: The derivative of λ by each class's `stay`.
        loop_sensitivity: The derivative of λ by the logarithm of a factor on all births.
    """

    reproductive_value: Floats
    net_reproductive_rate: Floats
    generation_time: Floats
    stay_sensitivity: Floats
    loop_sensitivity: Floats


def measure_loops(cycle: LifeCycle, state: StableState) -> Loops:
    """The measures of each life cycle, given its `stable_state`."""
    k = cycle.females
    recruits = cycle.recruits[:, 0]
    # Classes after the last that breeds are in no loop.
    in_loop = np.logical_or.accumulate(recruits[:, ::-1] > 0, axis=1)[:, ::-1]
    with np.errstate(all="ignore"):
        log_margin = np.where(in_loop, state.log_margin[:, :k], 0)
        log_leave = np.where(in_loop, np.log(cycle.leave[:, :k]), 0)
        log_move = np.log(np.maximum(cycle.move[:, :k], LEAST_MOVE))
        log_arriving = np.zeros_like(log_margin)
        np.cumsum((log_move - log_margin)[:, :-1], axis=1, out=log_arriving[:, 1:])
        log_weight = np.log(recruits) + log_arriving - log_margin
        log_weight -= np.logaddexp.reduce(log_weight, axis=1, keepdims=True)
        log_through = np.logaddexp.accumulate(log_weight[:, ::-1], axis=1)[:, ::-1]
        log_time = log_through - log_margin
        log_total = np.logaddexp.reduce(log_time, axis=1)

        # R0 is the same sum at λ = 1. Found as a change from 1, it keeps its digits near there.
        growth = np.where(np.abs(state.growth) < 1e-100, 1e-100, state.growth)
        relative = np.where(in_loop, growth[:, None] / cycle.leave[:, :k], 0)
        gains = np.where(np.abs(relative) < 0.5, np.log1p(relative), log_margin - log_leave)
        gain = np.cumsum(gains, axis=1)
        log_r0 = np.where(
            np.abs(gain[:, -1]) < 1,
            np.log1p((np.exp(log_weight) * np.expm1(gain)).sum(axis=1)),
            np.logaddexp.reduce(log_weight + gain, axis=1),
        )
        # The breeding chain's own root, which an older class that outlasts it would hide.
        own = ~np.isnan(state.log_margin[:, :k].sum(axis=1))
        log_daughters = np.log(recruits) + np.cumsum(log_move - log_leave, axis=1) - log_move
        return Loops(
            np.where(own[:, None], np.exp(log_through - log_arriving), np.nan),
            np.exp(np.logaddexp.reduce(log_daughters, axis=1)),
            np.where(own, log_r0 / np.log1p(growth), np.nan),
            np.exp(log_time - log_total[:, None]),
            np.exp(-log_total),
        )


def damping_ratio(matrices: Floats) -> Floats:
    """The dominant root over the next largest modulus, per step. NaN for a single class."""
    if matrices.shape[-1] < 2:
        return np.full(len(matrices), np.nan)
    moduli = np.sort(np.abs(np.linalg.eigvals(matrices)), axis=-1)
    with np.errstate(all="ignore"):
        return np.asarray(moduli[:, -1] / moduli[:, -2])


def entry_responses(
    matrices: Floats, root: Floats, structure: Floats, value: Floats
) -> tuple[Floats, Floats]:
    """The sensitivity and the elasticity of the root to each entry, from the two eigenvectors."""
    with np.errstate(all="ignore"):
        overlap = np.where(value == 0, 0, value * structure).sum(axis=1)
        sensitivity = value[:, :, None] * structure[:, None, :] / overlap[:, None, None]
        sensitivity[value == 0] = 0
        elasticity = np.where(matrices == 0, 0, sensitivity * matrices / root[:, None, None])
    return sensitivity, np.where(np.isnan(overlap)[:, None, None], np.nan, elasticity)
