"""A calibration with its files read, ready to run."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from gleamherd.calibration.evaluators import Evaluator, FunctionEvaluator, SpatialEvaluator
from gleamherd.calibration.herds import (
    HerdEvaluator,
    HerdModel,
    check_cohorts,
    check_values,
    read_observations,
    value_of,
)
from gleamherd.calibration.metrics import Metric, measure
from gleamherd.calibration.priors import Prior, latin_hypercube
from gleamherd.calibration.setup import Calibration, check_calibration
from gleamherd.calibration.targets import Target
from gleamherd.errors import InputError
from gleamherd.herd.methods import herds_for, model_of, rates_for
from gleamherd.runtime.random import keys_of, streams
from gleamherd.settings import within_part
from gleamherd.spatial.engine import run_batch, scene_of
from gleamherd.spatial.model import Model
from gleamherd.tables.codes import CHICKENS
from gleamherd.tables.herds import Herds
from gleamherd.tables.ids import text_key
from gleamherd.tables.problems import printable


@dataclass(frozen=True)
class Problem:
    """What is fitted in one go: a model, or one herd.

    Attributes:
        scales: What each relative prior's factor multiplies.
        label: The herd's id as text, which its draws depend on; else empty.
    """

    evaluator: Evaluator | None
    priors: Mapping[str, Prior]
    targets: Mapping[str, Target]
    scales: Mapping[str, float]
    label: str = ""

    def draw(self, count: int, seed: int) -> pl.DataFrame:
        """A Latin hypercube of the parameters."""
        samples = latin_hypercube(self.priors, count, seed)
        return samples.with_columns(samples[name] * scale for name, scale in self.scales.items())

    def bounds(self, name: str) -> tuple[float, float]:
        """A parameter's least and greatest value."""
        scale = self.scales.get(name, 1)
        low, high = sorted(end * scale if scale else 0 for end in self.priors[name].support)
        return low, high


def problem_of(calibration: Calibration, herd: Any = None, *, runnable: bool = True) -> Problem:
    """The one problem of a calibration. Of several herds, `herd` says which.

    Unless it must be `runnable`, a spatial model's landscape is not read.
    """
    check_calibration(calibration)
    model = calibration.model
    if isinstance(model, HerdModel):
        problems = list(herd_problems(calibration, model)[1].values())
        chosen = [each for each in problems if herd is None or each.label == str(herd)]
        if len(chosen) != 1:
            names = printable(", ".join(each.label for each in problems[:10]))
            raise InputError(f"Name one of the observed herds with --herd: {names}.")
        return chosen[0]
    if herd is not None:
        raise InputError("herd is for a model of herds.")
    evaluator: Evaluator | None = None
    if runnable:
        if model is None:
            raise InputError(
                "There are priors or targets, but no model to run. Add a model, or give the "
                "samples and metrics of your own simulator to select."
            )
        evaluator = (
            _spatial(calibration, model) if isinstance(model, Model) else FunctionEvaluator(model)
        )
    return Problem(evaluator, calibration.priors, calibration.targets, {})


def herd_problems(calibration: Calibration, model: HerdModel) -> tuple[Herds, dict[int, Problem]]:
    """All herds, and the problem of each that was observed, by its place among them."""
    herds, priors = (
        herds_for(model.method, model.cohorts, model.herds, calibration.read_options),
        calibration.priors,
    )
    rates, labels, problems = rates_for(herds, model_of(model.method)), text_key(herds.ids), {}
    relative = [name for name, prior in priors.items() if prior.relative]
    chickens = herds.are(CHICKENS)
    for place, seen in read_observations(
        model.observations, herds, calibration.read_options
    ).items():
        own = rates.take(slice(place, place + 1))
        scales = {name: float(value_of(own, name)[0]) for name in relative}
        species, targets = (
            CHICKENS * bool(chickens[place]),
            {each.name: each.target for each in seen},
        )
        with within_part(printable(f"herd {labels[place]}")):
            check_cohorts([*priors, *targets], own)
            for name, prior in priors.items():
                if scales.get(name) == np.inf:
                    raise InputError(f"{name} is open, so its prior cannot be relative.")
                low, high = sorted(end * scales.get(name, 1) for end in prior.sampled_range)
                check_values(name, low, high, species)
        problems[place] = Problem(
            HerdEvaluator(own, seen, model.method, species), priors, targets, scales, labels[place]
        )
    return herds, problems


def _spatial(calibration: Calibration, model: Model) -> SpatialEvaluator:
    """One run at the model's own values shows a fault of the model or a metric at once."""
    scene = scene_of(model, calibration.read_options)
    model = replace(model, landscape=None)
    series = run_batch(model, scene, {}, streams(keys_of(0, ["trial"]), 0, 1)).series
    metrics = calibration.metrics
    measure(
        {n: m for n, m in metrics.items() if isinstance(m, Metric) and not m.targets}, series, scene
    )
    if calibration.record is not None:
        with within_part("record_of"):
            measure({calibration.record_of: Metric("sum", of=calibration.record_of)}, series, scene)
    return SpatialEvaluator(model, scene, metrics)
