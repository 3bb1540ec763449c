"""A calibration with its files read, ready to run."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import polars as pl

from gleamherd.calibration.evaluators import Evaluator, FunctionEvaluator, SpatialEvaluator
from gleamherd.calibration.herds.evaluator import HerdEvaluator
from gleamherd.calibration.herds.model import HerdModel
from gleamherd.calibration.herds.survey import KIND, UNIT, Survey, read_survey
from gleamherd.calibration.landscapes.metrics import Metric, measure
from gleamherd.calibration.priors import Prior, latin_hypercube
from gleamherd.calibration.setup import Calibration, check_calibration
from gleamherd.calibration.targets import Target
from gleamherd.errors import InputError, printable
from gleamherd.runtime.random import keys_of, streams
from gleamherd.settings import within_part
from gleamherd.spatial.engine import run_batch, scene_of
from gleamherd.spatial.model import Model


@dataclass(frozen=True)
class Problem:
    """What is fitted in one go: a model, or one herd or group.

    Attributes:
        scales: What each relative prior's factor multiplies.
        limits: Where the product is cut.
        label: The herd's id as text, which its draws depend on; else empty.
    """

    evaluator: Evaluator | None
    priors: Mapping[str, Prior]
    targets: Mapping[str, Target]
    scales: Mapping[str, float]
    label: str = ""
    limits: Mapping[str, tuple[float, float]] = field(default_factory=dict)

    def draw(self, count: int, seed: int) -> pl.DataFrame:
        """A Latin hypercube of the parameters."""
        samples = latin_hypercube(self.priors, count, seed)
        return samples.with_columns(
            (samples[name] * scale).clip(*self.limits[name]) for name, scale in self.scales.items()
        )

    def scaled(self, name: str, ends: tuple[float, float]) -> tuple[float, float]:
        """The parameter's values at two of its prior's, the lower first."""
        scale, limits = self.scales.get(name, 1), self.limits.get(name, (-np.inf, np.inf))
        low, high = np.clip(sorted(end * scale if scale else 0 for end in ends), *limits)
        return float(low), float(high)


def problem_of(calibration: Calibration, herd: Any = None, *, runnable: bool = True) -> Problem:
    """The one problem of a calibration. Of several herds, `herd` says which.

    Unless it must be `runnable`, a spatial model's landscape is not read.
    """
    check_calibration(calibration)
    model = calibration.model
    if isinstance(model, HerdModel):
        survey = read_survey(model, calibration.priors, calibration.read_options)
        labels = survey.units.labels
        chosen = [i for i, label in enumerate(labels) if herd is None or label == str(herd)]
        if len(chosen) != 1:
            names = printable(("; " if model.group else ", ").join(labels[:10]))
            raise InputError(f"Name one of the observed {survey.noun}s with --herd: {names}.")
        return herd_problem(calibration, survey, chosen[0])
    if herd is not None:
        raise InputError("herd is for a model of herds.")
    if not runnable:
        return Problem(None, calibration.priors, calibration.targets, {})
    if model is None:
        raise InputError(
            "There are priors or targets, but no model to run. Add a model, or give the "
            "samples and metrics of your own simulator to select."
        )
    evaluator = (
        _spatial(calibration, model) if isinstance(model, Model) else FunctionEvaluator(model)
    )
    return Problem(evaluator, calibration.priors, calibration.targets, {})


def herd_problem(calibration: Calibration, survey: Survey, place: int) -> Problem:
    """That of one unit. A group's samples are its factors, and a single herd's its own values."""
    unit = survey.units.take(slice(place, place + 1))
    seen = survey.seen.filter(pl.col(UNIT) == place)
    scaled = [] if survey.model.group else [n for n in calibration.priors if n in unit.relative]
    scales = {name: float(unit.herds.own(name)[0]) for name in scaled}
    limits = {n: tuple(unit.herds.cut(n, np.array([-np.inf, np.inf])).tolist()) for n in scaled}
    targets = {
        row["metric"]: Target(row["value"], low=row["low"], high=row["high"])
        for row in seen.iter_rows(named=True)
    }
    evaluator = HerdEvaluator(
        replace(unit, relative=unit.relative - set(scaled)),
        list(targets),
        seen[KIND].to_numpy(),
        seen["sd"].fill_null(0).to_numpy(),
    )
    return Problem(evaluator, calibration.priors, targets, scales, unit.labels[0], limits)


def _spatial(calibration: Calibration, model: Model) -> SpatialEvaluator:
    """One run at the model's own values shows a fault of the model or a metric at once."""
    scene = scene_of(model, calibration.read_options)
    model = replace(model, landscape=None)
    series = run_batch(model, scene, {}, streams(keys_of(0, ["trial"]), 0, 1)).series
    metrics = calibration.metrics
    plain = {n: m for n, m in metrics.items() if isinstance(m, Metric) and not m.targets}
    measure(plain, series, scene)
    if calibration.record is not None:
        with within_part("record_of"):
            measure({calibration.record_of: Metric("sum", of=calibration.record_of)}, series, scene)
    return SpatialEvaluator(model, scene, metrics)
