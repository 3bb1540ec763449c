"""Checks of births and growth."""

import numpy as np

from gleamherd.runtime.arrays import Floats
from gleamherd.spatial.processes.births import litter_table
from gleamherd.spatial.processes.density import Ricker
from gleamherd.spatial.processes.transition import Transition
from gleamherd.spatial.runs import Runs
from gleamherd.spatial.stages import Stages
from gleamherd.tables.codes import FEMALE_COHORTS

#: A smaller gap in ln λ does not show in the three decimals of the message.
_UNSEEN = 1e-3
_MARK_THEM = "Give a fecundity_mask in [stages], with 1 for each entry that is births."


def ambiguous_births(stages: Stages, runs: Runs) -> str | None:
    """If the entries above the diagonal are taken for births, and that may be wrong."""
    used = (runs.vitals.survival + runs.vitals.fecundity).max(axis=(0, 1)) > 0
    if stages.fecundity_mask is not None or len(used) == 1:
        return None
    if len(above := np.argwhere(np.triu(used, 1)[1:])):
        row, column = above[0]
        return (
            f"The matrix's entry in row {row + 2} and column {column + 1} is taken for births, "
            "since it is above the diagonal. Outside the first row, it may be animals that go back "
            f"to an earlier stage. {_MARK_THEM}"
        )
    # Where the stages are ages, only the last can keep its animals.
    by_age = not used.diagonal()[1 : max(len(used) - 1, 2)].any()
    if used[0, 0] and (by_age or not used[0, 1:].any()):
        return (
            "The matrix's entry in row 1 and column 1 is taken for animals that stay in the first "
            f"stage. In a matrix like this, it may be their births. {_MARK_THEM}"
        )
    return None


def unreached_growth(process: Transition, runs: Runs) -> str | None:
    """If a nearly empty cell grows more slowly than the Ricker rule's `r_max` says."""
    if not isinstance(process.density, Ricker):
        return None
    vitals, shape = runs.vitals, (len(runs), runs.vitals.root.shape[1])
    log_root = np.broadcast_to(np.log(vitals.root), shape)
    wanted = log_root
    if process.density.r_max is not None:
        wanted = np.broadcast_to(runs.values(process.density.r_max)[:, None], shape)
    known = np.isfinite(log_root)  # A herd with no steady state has no λ.
    wanted = np.where(known, wanted, -np.inf)
    factor = np.exp(np.where(known, wanted - log_root, 0))[:, :, None, None]

    stages = len(runs.scene.stages)
    survival, births = (factor * each[:, :, :stages] for each in vitals[:2])
    survival /= np.maximum(survival.sum(axis=2, keepdims=True), 1)
    limited = np.minimum(births, _most_young(process))
    counted = slice(stages if vitals.herd_ids is None else len(FEMALE_COHORTS))
    reached = _log_root((survival + limited)[:, :, counted, counted])
    run, kind = np.unravel_index((wanted - reached).argmax(), shape)
    if wanted[run, kind] - reached[run, kind] < _UNSEEN:
        return None

    unlimited = _log_root((survival + births)[run, kind, counted, counted])
    causes = {
        "no survival can rise above 1": wanted[run, kind] - unlimited > _UNSEEN / 2,
        f"fecundity_max is {process.fecundity_max}": unlimited - reached[run, kind] > _UNSEEN / 2,
    }
    cause = " and ".join(words for words, holds in causes.items() if holds)
    remedy = "Lower r_max, or raise the births."
    if vitals.herd_ids is None and not births[run, kind].any():
        cause, remedy = "the matrix has no births", _MARK_THEM
    elif unlimited - reached[run, kind] > _UNSEEN / 2:
        remedy = "Lower r_max, or raise fecundity_max."
    whose = "" if vitals.herd_ids is None else f" for herd {vitals.herd_ids[int(kind)]}"
    return (
        f"The Ricker rule cannot reach its r_max of {wanted[run, kind]:.4g}{whose}, because "
        f"{cause}. A nearly empty cell grows by {np.expm1(reached[run, kind]):z.1%} a year "
        f"(r = {reached[run, kind]:z.3f}), and not by {np.expm1(wanted[run, kind]):z.1%}. {remedy}"
    )


def _most_young(process: Transition) -> float:
    """The highest mean that a parent can have."""
    if process.fecundity_max is None:
        return np.inf
    drawn = process.demographic_stochasticity
    return litter_table(process.fecundity_max)[1] if drawn else process.fecundity_max


def _log_root(matrices: Floats) -> Floats:
    roots = np.abs(np.linalg.eigvals(matrices)).max(axis=-1)
    return np.asarray(np.log(np.maximum(roots, np.finfo(float).tiny)))
