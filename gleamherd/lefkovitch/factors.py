"""Multiplying a herd's rates so that they stay within their ranges."""

import numpy as np

from gleamherd.runtime.arrays import Floats

OFFTAKE_STATUSES = ("ok", "unreachable_low", "unreachable_high")
#: Nearer to 1, a float no longer holds the digits that a target growth needs.
HIGHEST_SCALED_OFFTAKE = 0.999999
HIGHEST_RATE = float(np.nextafter(1, 0))


def scale_death_hazard(death_rate: Floats, factor: Floats) -> Floats:
    """The death rate whose hazard is `factor` times as high."""
    scaled = np.minimum(-np.expm1(factor * np.log1p(-death_rate)), HIGHEST_RATE)
    return np.where(factor == 1, death_rate, scaled)


def scale_offtake(offtake_rate: Floats, factor: Floats) -> Floats:
    """Positive rates times `factor`, kept below 1. Imports stay as they are."""
    limit = np.maximum(offtake_rate, HIGHEST_SCALED_OFFTAKE)
    return np.where(offtake_rate > 0, np.minimum(offtake_rate * factor, limit), offtake_rate)
