"""Exponential decay over a span, for single numbers in compiled loops."""

import math

from gleamherd.runtime.jit import inlined


@inlined
def mean_survival(hazard: float) -> float:
    """``lifecycle.hazards.exposure`` of one number."""
    return -math.expm1(-hazard) / hazard if hazard != 0 else 1.0


@inlined
def log_stay(decay: float, days: float) -> float:
    """The logarithm of the integral of ``exp(-decay * age)`` over a stay of so many days."""
    size = abs(decay) * days
    if not size > 1e-200:
        return math.log(days) if days else -math.inf
    return math.log(-math.expm1(-size) / abs(decay)) + (size if decay < 0 else 0.0)


@inlined
def mean_age(decay: float, days: float) -> float:
    """Of a cohort whose numbers fall with age as ``exp(-decay * age)``."""
    size = decay * days
    if abs(size) < 0.01:
        return days * (1 / 2 - size / 12 + size * size * size / 720)
    return 1 / decay - (days / math.expm1(size) if size < 700 else 0.0)


@inlined
def share_aged(low: float, high: float, decay: float, oldest: float) -> float:
    """The share of such a cohort, aged up to `oldest`, whose age is from `low` to `high`."""
    low, high = max(low, 0.0), min(high, oldest)
    if not low < high:
        return 0.0
    size = abs(decay)
    if size * oldest < 1e-200:
        return (high - low) / oldest
    from_the_many = low if decay > 0 else oldest - high
    width = math.expm1(-size * (high - low)) / math.expm1(-size * oldest)
    return math.exp(-size * from_the_many) * width
