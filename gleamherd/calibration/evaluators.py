"""The one thing that calibration needs of a model: metrics for a batch of parameters."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from gleamherd.calibration.landscapes.metrics import Metrics, as_metric_value, measure
from gleamherd.errors import InputError
from gleamherd.runtime.arrays import Floats
from gleamherd.runtime.random import Words
from gleamherd.settings import as_table
from gleamherd.spatial.engine import run_batch, runs_in_batch
from gleamherd.spatial.model import Model
from gleamherd.spatial.runs import Scene

Arrays = Mapping[str, Floats]
#: Takes one sample's parameters and its own generator, and gives its metrics by name.
ModelFunction = Callable[[Mapping[str, float], np.random.Generator], Mapping[str, Any]]


class Evaluator(Protocol):
    """It must pickle, and a sample's metrics must not depend on the others in its batch."""

    @property
    def batch_size(self) -> int: ...

    def __call__(self, parameters: Arrays, streams: Words) -> tuple[Arrays, Mapping[int, str]]:
        """The metrics of each sample, and the reasons of any that failed, by their places."""
        ...


@dataclass(frozen=True)
class FunctionEvaluator:
    """A user's function, one sample at a time."""

    function: ModelFunction
    batch_size: int = 32

    def __call__(self, parameters: Arrays, streams: Words) -> tuple[Arrays, Mapping[int, str]]:
        rows, failures = {}, {}
        for i, words in enumerate(streams):
            own = {name: float(values[i]) for name, values in parameters.items()}
            try:
                given = as_table("The result", self.function(own, np.random.default_rng(words)))
                rows[i] = {str(name): as_metric_value(value) for name, value in given.items()}
            except Exception as error:
                failures[i] = _reason(error)
        names = dict.fromkeys(name for row in rows.values() for name in row)
        places = range(len(streams))
        metrics = {n: np.array([rows.get(i, {}).get(n, np.nan) for i in places]) for n in names}
        return metrics, failures


@dataclass(frozen=True)
class SpatialEvaluator:
    """Runs of a spatial model, reduced to its metrics."""

    model: Model
    scene: Scene
    metrics: Metrics

    @property
    def batch_size(self) -> int:
        """As for replicates."""
        return runs_in_batch(self.scene)

    def __call__(self, parameters: Arrays, streams: Words) -> tuple[Arrays, Mapping[int, str]]:
        try:
            for pick in np.min, np.max:
                extremes = {name: float(pick(values)) for name, values in parameters.items()}
                self.model.check_parameters({**self.model.parameters, **extremes})
            series = run_batch(self.model, self.scene, parameters, streams.copy()).series
            return measure(self.metrics, series, self.scene), {}
        except Exception as error:
            if len(streams) == 1:
                return {name: np.full(1, np.nan) for name in self.metrics}, {0: _reason(error)}
        # Each run has its own stream, so the sound ones come to the same in a smaller batch.
        half = len(streams) // 2
        (first, early), (last, late) = (
            self({name: values[some] for name, values in parameters.items()}, streams[some])
            for some in (slice(half), slice(half, None))
        )
        failures = {**early, **{half + place: reason for place, reason in late.items()}}
        return {name: np.append(first[name], last[name]) for name in self.metrics}, failures


def _reason(error: Exception) -> str:
    """Why a sample failed, in a line."""
    text = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return text[:500]
