"""Random streams and samplers for compiled loops.

A stream is the four words of an SFC64 generator. Unlike a NumPy generator it can be started
inside a loop, so each replicate of each herd or sample has its own, whatever else is in the run.
"""

import hashlib
import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from gleamherd.runtime.arrays import Floats
from gleamherd.runtime.jit import inlined, kernel, shared

Words = NDArray[np.uint64]
#: Below this mean, counting up from zero is quicker than rejection.
_SMALL_MEAN = 14


def keys_of(seed: int, names: Iterable[object]) -> Words:
    """A word for each name, the same on any machine."""
    digests = (hashlib.blake2b(f"{seed}:{name}".encode(), digest_size=8).digest() for name in names)
    return np.frombuffer(b"".join(digests), "<u8").astype(np.uint64)


@kernel
def streams(keys: Words, first: int, count: int) -> Words:
    """For each key, the streams numbered from `first`: ``(keys * count, 4)``."""
    states = np.empty((len(keys) * count, 4), np.uint64)
    for i in range(len(states)):
        state = states[i]
        state[0], state[1], state[2], state[3] = keys[i // count], first + i % count, 0, 1
        for _ in range(20):  # Until every bit of the start bears on every other.
            next_word(state)
    return states


@inlined
def next_word(stream: Words) -> np.uint64:
    """The stream's next 64 bits."""
    word = stream[0] + stream[1] + stream[3]
    stream[3] += np.uint64(1)
    stream[0] = stream[1] ^ (stream[1] >> np.uint64(11))
    stream[1] = stream[2] + (stream[2] << np.uint64(3))
    stream[2] = ((stream[2] << np.uint64(24)) | (stream[2] >> np.uint64(40))) + word
    return np.uint64(word)


@inlined
def uniform(stream: Words) -> float:
    """Strictly between 0 and 1."""
    return uniform_of(next_word(stream))


@inlined
def uniform_of(word: np.uint64) -> float:
    """The `uniform` number that these 64 bits stand for."""
    return float((np.int64(word >> np.uint64(12)) + 0.5) * 2.0**-52)


@inlined
def exponential(stream: Words) -> float:
    """With mean 1."""
    return -math.log(uniform(stream))


@inlined
def normal_pair(stream: Words) -> tuple[float, float]:
    """Two independent standard normal deviates, by Marsaglia's polar method."""
    while True:
        x, y = 2 * uniform(stream) - 1, 2 * uniform(stream) - 1
        square = x * x + y * y
        if square < 1:
            scale = math.sqrt(-2 * math.log(square) / square)
            return x * scale, y * scale


@kernel
def normals(streams: Words, count: int) -> Floats:
    """So many standard normal deviates from each stream: ``(streams, count)``."""
    deviates = np.empty((len(streams), count))
    for i in range(len(streams)):
        for j in range(count):
            deviates[i, j] = normal_pair(streams[i])[0]
    return deviates


@inlined
def binomial(stream: Words, trials: int, chance: float) -> int:
    """Successes in `trials`, in a time that does not grow with them."""
    if trials > 8:
        return _binomial_of_many(stream, trials, chance)
    count = 0
    for _ in range(trials):
        count += uniform(stream) < chance
    return count


@shared
def _binomial_of_many(stream: Words, trials: int, chance: float) -> int:
    rare, count = min(chance, 1 - chance), -1
    if not rare > 0:  # A NaN would be rejected for ever.
        count = 0
    elif trials * rare < _SMALL_MEAN:
        count = binomial_quantile(uniform(stream), trials, rare)
    while count < 0:
        count = binomial_attempt(uniform(stream), uniform(stream), trials, rare)
    return count if chance <= 0.5 else trials - count


@shared
def poisson(stream: Words, mean: float) -> int:
    """Events with the given mean, in a time that does not grow with it."""
    count = -1 if mean >= _SMALL_MEAN else poisson_quantile(uniform(stream), mean)
    while count < 0:
        count = poisson_attempt(uniform(stream), uniform(stream), mean)
    return count


@inlined
def binomial_quantile(share: float, trials: int, chance: float) -> int:
    """The least count that so many of all draws do not exceed."""
    count, mass, odds = 0, math.exp(trials * math.log1p(-chance)), chance / (1 - chance)
    while share > mass > 0 and count < trials:
        share -= mass
        count += 1
        mass *= odds * (trials - count + 1) / count
    return count


@inlined
def poisson_quantile(share: float, mean: float) -> int:
    """The least count that so many of all draws do not exceed."""
    count, mass = 0, math.exp(-mean)
    while share > mass > 0:
        share -= mass
        count += 1
        mass *= mean / count
    return count


@inlined
def binomial_attempt(u: float, v: float, trials: int, chance: float) -> int:
    """A count that rises with the first of two uniform numbers, or -1 to try with two others.

    Hörmann (1993), "The generation of binomial random variates": algorithm BTRS.
    """
    mean, rest = trials * chance, trials * (1 - chance)
    spread = math.sqrt(mean * (1 - chance))
    b = 1.15 + 2.53 * spread
    a, edge = -0.0873 + 0.0248 * b + 0.01 * chance, 0.5 - abs(u - 0.5)
    k = np.floor((2 * a / edge + b) * (u - 0.5) + mean + 0.5)
    if not 0 <= k <= trials:
        return -1
    if edge >= 0.07 and v <= 0.92 - 4.2 / b:
        return int(k)
    mode = np.floor((trials + 1) * chance)
    height = math.log(v * (2.83 + 5.1 / b) * spread / (a / edge**2 + b))
    at_k = _log_poisson(k, mean) + _log_poisson(trials - k, rest)
    accepted = height <= at_k - _log_poisson(mode, mean) - _log_poisson(trials - mode, rest)
    return int(k) if accepted else -1


@inlined
def poisson_attempt(u: float, v: float, mean: float) -> int:
    """As `binomial_attempt`.

    Hörmann (1993), "The transformed rejection method for generating Poisson random variables".
    """
    b = 0.931 + 2.53 * math.sqrt(mean)
    a, edge = -0.059 + 0.02483 * b, 0.5 - abs(u - 0.5)
    k = np.floor((2 * a / edge + b) * (u - 0.5) + mean + 0.43)
    if edge >= 0.07 and v <= 0.9277 - 3.6224 / (b - 2):
        return int(k)
    height = math.log(v * (1.1239 + 1.1328 / (b - 3.4)) / (a / edge**2 + b))
    return int(k) if k >= 0 and height <= _log_poisson(k, mean) else -1


@inlined
def hypergeometric(stream: Words, marked: int, total: int, drawn: int) -> int:
    """How many of the `marked` are among `drawn` that are taken from `total` without return."""
    if marked > 8:
        return _hypergeometric_of_many(stream, marked, total, drawn)
    count = 0
    for i in range(marked):
        count += uniform(stream) * (total - i) < drawn - count
    return count


@shared
def _hypergeometric_of_many(stream: Words, marked: int, total: int, drawn: int) -> int:
    count = 0
    # A random half, then the part of the draw that it settles: the rest is the same problem.
    while min(drawn, total - drawn, marked, total - marked) > 16:
        share = drawn / total
        inside = binomial(stream, marked, share)
        size = inside + binomial(stream, total - marked, share)
        if size >= drawn:
            marked, total = inside, size
        else:
            count += inside
            marked, total, drawn = marked - inside, total - size, drawn - size
    # By symmetry, the smallest of the four groups is followed one by one.
    if min(marked, total - marked) < min(drawn, total - drawn):
        marked, drawn = drawn, marked
    hits, left = 0, marked
    for i in range(min(drawn, total - drawn)):
        if uniform(stream) * (total - i) < left:
            hits, left = hits + 1, left - 1
    return count + (hits if drawn <= total - drawn else left)


@shared
def _log_poisson(k: float, mean: float) -> float:
    """The log of a Poisson probability, in a form that keeps its digits for a large mean."""
    if k < 30:
        return k * math.log(mean) - mean - math.lgamma(k + 1)
    stirling = 0.5 * math.log(2 * math.pi * k) + (1 / 12 - 1 / (360 * k * k)) / k
    return (k - mean) - k * math.log1p((k - mean) / mean) - stirling
