"""One herd or group as a model for `ensemble` and `select`."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gleamherd.calibration.herds.units import Units
from gleamherd.runtime.arrays import Floats, Ints
from gleamherd.runtime.random import Words, normals

INVALID = "At these rates the herd has no steady state, or is not possible."


@dataclass(frozen=True)
class HerdEvaluator:
    """One unit's observed quantities, each with its error of observation.

    Attributes:
        metrics, kinds, sd: Of each observation: its name, its place in `unit.kinds`, and its error.
    """

    unit: Units
    metrics: list[str]
    kinds: Ints
    sd: Floats

    @property
    def batch_size(self) -> int:
        """Small enough for two cores to share a calibration."""
        return max(64, 4096 // max(self.unit.kinds[kind].year for kind in self.kinds))

    def __call__(
        self, parameters: Mapping[str, Floats], streams: Words
    ) -> tuple[Mapping[str, Floats], Mapping[int, str]]:
        found = self.unit.predict(np.zeros(len(streams), np.int64), parameters)[:, self.kinds].T
        found = found + self.sd[:, None] * normals(streams.copy(), len(found)).T
        lacking = np.flatnonzero(~np.isfinite(found).all(axis=0))
        return dict(zip(self.metrics, found, strict=True)), dict.fromkeys(lacking.tolist(), INVALID)
