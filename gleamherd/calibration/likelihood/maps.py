"""Maps that turn a cloud of particles into a round one, even where it is a thin and bent ridge.

Counts over many years fix a herd's growth closely, and many mixes of rates give that growth. Along
the cloud's principal axes, widest first, each coordinate is regressed on the earlier ones and their
products. What is left is near to normal, and the map's Jacobian is constant (Parno and Marzouk
2018).
"""

from typing import NamedTuple

import numpy as np

from gleamherd.runtime.arrays import Floats, Ints

# Only so many of the widest axes enter the products, which would else outnumber the particles.
_BENDING_AXES = 6
_RIDGE = 1e-4


class Maps(NamedTuple):
    """One for each cloud. Points are ``(clouds, parameters, particles)``.

    Attributes:
        to_axes, from_axes: Between centred points and their scores, of spread 1.
        rows: For each score, the weights of the terms up to its own in its round coordinate.
    """

    centre: Floats
    to_axes: Floats
    from_axes: Floats
    rows: Floats

    @classmethod
    def fit(cls, points: Floats, weights: Floats) -> "Maps":
        """To weighted clouds. Each one's weights sum to 1."""
        weights = weights[:, None]
        centre = (points * weights).sum(axis=-1, keepdims=True)
        centred = points - centre
        variances, axes = np.linalg.eigh((centred * weights) @ centred.mT)
        spread = np.sqrt(np.maximum(variances, 1e-14 * variances[:, -1:] + 1e-24))[:, None, ::-1]
        to_axes = (axes[:, :, ::-1] / spread).mT
        terms, own = _terms(to_axes @ centred)
        products = (terms * weights) @ terms.mT + _RIDGE * np.eye(terms.shape[1])
        rows = np.linalg.inv(np.linalg.cholesky(products))[:, own]
        return cls(centre, to_axes, axes[:, :, ::-1] * spread, rows)

    def take(self, clouds: Ints) -> "Maps":
        """Those of some of the clouds."""
        return Maps(*(each[clouds] for each in self))

    def rounded(self, points: Floats) -> Floats:
        """The points' round coordinates."""
        return self.rows @ _terms(self.to_axes @ (points - self.centre))[0]

    def points(self, rounded: Floats) -> Floats:
        """The way back, one score after the other."""
        clouds, count, particles = rounded.shape
        terms = np.empty((clouds, self.rows.shape[2], particles))
        scores, filled = np.empty_like(rounded), 1
        terms[:, 0] = 1
        for i in range(count):
            earlier = (self.rows[:, i : i + 1, :filled] @ terms[:, :filled])[:, 0]
            scores[:, i] = (rounded[:, i] - earlier) / self.rows[:, i, filled, None]
            filled = _add_terms(terms, filled, scores, i)
        return self.centre + self.from_axes @ scores


def _terms(scores: Floats) -> tuple[Floats, list[int]]:
    """1, then each score followed by its products with those before; and each score's place."""
    clouds, count, particles = scores.shape
    bending = min(count - 1, _BENDING_AXES)
    terms = np.empty((clouds, 1 + count + bending * (bending + 1) // 2, particles))
    own, filled = [], 1
    terms[:, 0] = 1
    for i in range(count):
        own.append(filled)
        filled = _add_terms(terms, filled, scores, i)
    return terms, own


def _add_terms(terms: Floats, filled: int, scores: Floats, i: int) -> int:
    terms[:, filled] = scores[:, i]
    if i >= min(scores.shape[1] - 1, _BENDING_AXES):
        return filled + 1
    np.multiply(scores[:, : i + 1], scores[:, i : i + 1], out=terms[:, filled + 1 : filled + i + 2])
    return filled + i + 2
