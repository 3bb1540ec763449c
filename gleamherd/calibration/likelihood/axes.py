"""The priors as axes on which a sampler can move: one number for each parameter, of spread 1."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from gleamherd.calibration.priors import Prior
from gleamherd.errors import InputError
from gleamherd.runtime.arrays import Bools, Floats

_POINTS = 2**15
_NORMAL_REACH, _FLAT_REACH = 6.0, math.sqrt(3)


@dataclass(frozen=True)
class Axes:
    """Points are ``(..., parameters, particles)``.

    A uniform prior's axis is flat, so that what is straight in the parameter stays so. Any other
    is a standard normal deviate, whose chance gives the prior's quantile.

    Attributes:
        tables: Each parameter's value at evenly spaced points of its axis.
        stepped: Whether a parameter has no values between those.
    """

    names: tuple[str, ...]
    tables: Floats
    flat: Bools
    stepped: Bools

    @classmethod
    def of(cls, priors: Mapping[str, Prior]) -> "Axes":
        """Tables stand in for the priors, whose functions may be slow, and may not pickle."""
        flat = np.array([prior.distribution == "uniform" for prior in priors.values()])
        even = np.linspace(0, 1, _POINTS + 1)
        chances = special.ndtr(_NORMAL_REACH * (2 * even - 1))
        tables = [
            p.quantile(even if f else chances) for p, f in zip(priors.values(), flat, strict=True)
        ]
        for name, table in zip(priors, tables, strict=True):
            if not np.isfinite(table).all():
                raise InputError(f"The prior of {name} gives values that are not finite.")
        stepped = [prior.is_discrete or prior.decimals is not None for prior in priors.values()]
        return cls(tuple(priors), np.array(tables), flat, np.array(stepped))

    def joined(self, more: "Axes") -> "Axes":
        """With further axes after its own."""
        arrays = (
            np.concatenate([getattr(each, name) for each in (self, more)])
            for name in ("tables", "flat", "stepped")
        )
        return Axes(self.names + more.names, *arrays)

    @property
    def _reach(self) -> Floats:
        return np.where(self.flat, _FLAT_REACH, _NORMAL_REACH)[:, None]

    def from_normal(self, deviates: Floats) -> Floats:
        """The points of the prior that have the chances of these standard normal deviates."""
        flat = _FLAT_REACH * (2 * special.ndtr(deviates) - 1)
        return np.where(self.flat[:, None], flat, deviates.clip(-_NORMAL_REACH, _NORMAL_REACH))

    def log_prior(self, points: Floats) -> Floats:
        """But for a constant. It is minus infinity outside the axes."""
        inside = (np.abs(points) <= self._reach).all(axis=-2)
        return np.where(inside, -(points[..., ~self.flat, :] ** 2).sum(axis=-2) / 2, -np.inf)

    def values(self, points: Floats) -> Floats:
        """The parameters at points on the axes."""
        place = (points / self._reach + 1) * (_POINTS / 2)
        below = np.minimum(place.astype(np.int64), _POINTS - 1)
        part = place - below
        if self.stepped.any():
            part = np.where(self.stepped[:, None], part.round(), part)
        below += (_POINTS + 1) * np.arange(len(self.names))[:, None]
        return np.asarray(self.tables.take(below) * (1 - part) + self.tables.take(below + 1) * part)
