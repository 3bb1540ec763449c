"""The dominant root and stable structure of a life cycle, from its characteristic equation.

With λ above the stay values of the breeding chain, a newborn female's discounted daughters
number exactly one:

    Σ_j recruits_j · Π_{i<j} move_i / Π_{i≤j} (λ - stay_i) = 1

The unknown is the logarithm of λ's excess over the largest of those stay values. That keeps
every digit of a λ close to 1, and nothing underflows where almost no animal outlives a class.
"""

import math
from typing import NamedTuple

import numpy as np

from gleamherd.lifecycle.cycle import LifeCycle
from gleamherd.runtime.arrays import Floats, dense
from gleamherd.runtime.jit import ZERO, inlined, kernel

# A class that nobody leaves is the limit of one that almost nobody leaves.
LEAST_MOVE = 1e-300


class StableState(NamedTuple):
    """The long run of a batch of life cycles.

    Attributes:
        growth: λ - 1 of the female block, per step. It always exists.
        structure: Shares of the classes, summing to 1. NaN where no females are born, or
            where a class that does not breed outlasts those that do.
        log_margin: ln(λ - stay) of each class; NaN for one that outlasts the breeding chain.
    """

    growth: Floats
    structure: Floats
    log_margin: Floats


def stable_state(cycle: LifeCycle) -> StableState:
    """Solve every life cycle of the batch."""
    parts = cycle.stay, cycle.leave, cycle.move, cycle.recruits
    return StableState(*_solve(*(dense(part) for part in parts)))


def compound(growth: Floats, steps: float) -> Floats:
    """The growth rate over `steps` steps: ``(1 + growth) ** steps - 1``."""
    with np.errstate(divide="ignore", over="ignore"):
        return np.expm1(steps * np.log1p(np.maximum(growth, -1)))


@kernel
def _solve(
    stay: Floats, leave: Floats, move: Floats, recruits: Floats
) -> tuple[Floats, Floats, Floats]:
    batch, classes = stay.shape
    females = recruits.shape[2]
    growth = np.empty(batch)
    structure = np.empty((batch, classes))
    log_margin = np.empty((batch, classes))
    below, log_move, log_terms = np.empty(classes), np.empty(classes), np.empty(females)
    for n in range(batch):
        breeding = ZERO
        for i in range(females):
            if recruits[n, 0, i] > 0:
                breeding = i + 1
        top = ZERO
        for i in range(breeding if breeding else females):
            if _longer(stay[n], leave[n], i, top) > 0:
                top = i
        for i in range(classes):
            below[i] = _longer(stay[n], leave[n], top, i)
            log_move[i] = math.log(max(move[n, i], LEAST_MOVE))

        log_excess = -math.inf
        if breeding:
            log_excess = _log_excess(below, log_move, recruits[n, 0], breeding, log_terms)
        excess = math.exp(log_excess)
        growth[n] = excess - leave[n, top]
        for i in range(classes):
            log_margin[n, i] = _log_margin(below[i], excess, log_excess)
            if breeding <= i < females:
                growth[n] = max(growth[n], -leave[n, i])
        _substitute(log_margin[n], log_move, recruits[n], structure[n])
    return growth, structure, log_margin


@inlined
def _longer(stay: Floats, leave: Floats, one: int, other: int) -> float:
    """``stay[one] - stay[other]``, from the form that holds more of its digits."""
    if stay[one] + stay[other] > 1:
        return float(leave[other] - leave[one])
    return float(stay[one] - stay[other])


@inlined
def _log_margin(below: float, excess: float, log_excess: float) -> float:
    if below == 0 and log_excess > -math.inf:
        return log_excess
    return math.log(excess + below) if excess + below > 0 else math.nan


@inlined
def _log_excess(
    below: Floats, log_move: Floats, recruits: Floats, breeding: int, log_terms: Floats
) -> float:
    """Newton's method on the logarithm of the equation, kept inside a bracket."""
    reach, largest, largest_move = 0.0, 0.0, -math.inf
    for i in range(breeding):
        log_terms[i] = reach + math.log(recruits[i]) if recruits[i] > 0 else -math.inf
        reach += log_move[i]
        largest = max(largest, recruits[i] + below[i])
        largest_move = max(largest_move, log_move[i])
    # No root is above the largest column sum, or so low that the last term alone exceeds 1.
    high = math.log(2 * largest + math.exp(largest_move))
    low = log_terms[breeding - 1] - (breeding - 1) * (high + 1)
    guess: float = min(max(log_terms[breeding - 1] / breeding, low), high)

    for _ in range(200):
        excess = math.exp(guess)
        discount, slope, scale, total, total_slope = 0.0, 0.0, -math.inf, 0.0, 0.0
        for i in range(breeding):
            discount += _log_margin(below[i], excess, guess)
            slope += excess / (excess + below[i]) if below[i] > 0 else 1.0
            if recruits[i] > 0:
                term = log_terms[i] - discount
                if total == 0:
                    scale, total, total_slope = term, 1.0, slope
                elif term > scale:
                    shrink = math.exp(scale - term)
                    total, total_slope = total * shrink + 1, total_slope * shrink + slope
                    scale = term
                else:
                    weight = math.exp(term - scale)
                    total, total_slope = total + weight, total_slope + weight * slope
        residual = scale if total == 1 else scale + math.log(total)
        step = residual * total / total_slope
        if abs(step) < 1e-8:
            return guess + step
        if residual > 0:
            low = guess
        else:
            high = guess
        guess = guess + step if low < guess + step < high else (low + high) / 2
    return guess


@inlined
def _substitute(log_margin: Floats, log_move: Floats, recruits: Floats, shares: Floats) -> None:
    """Follow one newborn female down her chain, and her sons down theirs."""
    classes, females = len(shares), recruits.shape[1]
    shares[0] = -log_margin[0]
    for i in range(1, females):
        shares[i] = shares[i - 1] + log_move[i - 1] - log_margin[i]
    if classes > females:
        log_sons = -math.inf
        for i in range(females):
            if recruits[1, i] > 0:
                log_sons = np.logaddexp(log_sons, math.log(recruits[1, i]) + shares[i])
        for i in range(females, classes):
            arriving = log_sons if i == females else shares[i - 1] + log_move[i - 1]
            shares[i] = -math.inf if log_sons == -math.inf else arriving - log_margin[i]
    largest, total = -math.inf, 0.0
    for i in range(classes):
        largest = max(largest, shares[i])
    for i in range(classes):
        shares[i] = math.exp(shares[i] - largest)
        total += shares[i]  # One class without a margin makes every share NaN.
    for i in range(classes):
        shares[i] /= total
