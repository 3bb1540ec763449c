"""Reducing runs of a spatial model to numbers."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from gleamherd import settings
from gleamherd.calibration.targets import as_targets
from gleamherd.errors import InputError, did_you_mean
from gleamherd.runtime.arrays import Floats
from gleamherd.spatial.measures import extirpation_year, in_total, sen_slope, year_slice
from gleamherd.spatial.runs import Scene

_REDUCTIONS: dict[str, Callable[..., Any]] = {
    "mean": np.mean,
    "sum": np.sum,
    "minimum": np.min,
    "maximum": np.max,
}
KINDS = ("extirpation", "trend", *_REDUCTIONS, "rms_error")
#: Takes one run's results by name, each ``(years, regions)`` or ``(years,)``.
MetricFunction = Callable[[Mapping[str, Any]], float]


@dataclass(frozen=True)
class Metric(settings.Settings):
    """One number from a run of a spatial model.

    Attributes:
        kind: ``extirpation`` is the year from which the result stays 0, and is missing if it never
            does. ``trend`` is Sen's slope. ``mean``, ``sum``, ``minimum`` and ``maximum`` are over
            the years. ``rms_error`` is the root mean square of other metrics' errors.
        of: The result: a column of `totals`.
        region: By default the whole landscape.
        first_year, last_year: By default the model's own.
        targets: For ``rms_error``, by metric: a value, a pair of ends, or a `Target`.
        missing: For ``rms_error``, what stands in for those metrics where they are missing.
    """

    kind: str = settings.choice(settings.REQUIRED, KINDS)
    _: KW_ONLY
    of: str = settings.text("abundance")
    region: str | int | None = settings.of_type(None, str | int, "a region's label")
    first_year: int | None = settings.number(None, whole=True)
    last_year: int | None = settings.number(None, whole=True)
    targets: Mapping[str, Any] | None = settings.checked(None, as_targets)
    missing: float | None = settings.number(None)

    def __post_init__(self) -> None:
        super().__post_init__()
        of_series = (
            self.of != "abundance" or (self.region, self.first_year, self.last_year) != (None,) * 3
        )
        if self.kind == "rms_error" and (of_series or not self.targets):
            raise InputError("rms_error takes targets, and perhaps missing.")
        if self.kind != "rms_error" and (self.targets or self.missing is not None):
            raise InputError("targets and missing are for rms_error. A target has its own missing.")

    def of_series(self, series: Mapping[str, Any], scene: Scene) -> Floats:
        """Its value in each run."""
        if self.of not in series:
            hint = did_you_mean(self.of, series)
            raise InputError(f"The model has no result {self.of}, only {', '.join(series)}.{hint}")
        values = series[self.of]
        if self.region is not None:
            scene.in_regions([str(self.region)])
            if values.ndim < 3:
                raise InputError(f"{self.of} is one number a year, and not by region.")
            values = values[:, :, scene.regions.index(str(self.region))]
        span = year_slice(scene.years, self.first_year, self.last_year)
        values = in_total(values[:, span])
        if self.kind == "extirpation":
            return extirpation_year(values, scene.years[span])
        if self.kind == "trend":
            return sen_slope(values)
        return np.asarray(_REDUCTIONS[self.kind](values, axis=1), np.float64)

    def of_others(self, others: Mapping[str, Floats]) -> Floats:
        """Its value in each run, for ``rms_error``."""
        errors = []
        for name, target in (self.targets or {}).items():
            if target.missing is None:
                target = replace(target, missing=self.missing)
            errors.append(target.error(others[name]))
        return np.asarray(np.sqrt(sum(np.square(errors)) / len(errors)))


Metrics = Mapping[str, Metric | MetricFunction]


def as_metrics(name: str, given: Any) -> dict[str, Metric | MetricFunction]:
    """Metrics by name. A table of the fields stands for one."""
    metrics = {}
    for key, each in settings.as_table(name, given).items():
        with settings.within_part(f"the metric {key}"):
            if key in ("sample", "rerun", "herd_id"):
                raise InputError("that name is taken.")
            metrics[key] = (
                each if isinstance(each, Metric) or callable(each) else settings.build(Metric, each)
            )
    plain = [key for key, each in metrics.items() if not getattr(each, "targets", None)]
    for key, each in metrics.items():
        with settings.within_part(f"the metric {key}"):
            check_known(getattr(each, "targets", None) or {}, plain)
    return metrics


def check_known(names: Mapping[str, Any], metrics: list[str]) -> None:
    """Refuse a target of a metric that there is not."""
    for name in names:
        if name not in metrics:
            hint = did_you_mean(name, metrics) or f" There are {', '.join(metrics) or 'none'}."
            raise InputError(f"There is no metric {name} to have a target.{hint}")


def measure(metrics: Metrics, series: Mapping[str, Any], scene: Scene) -> dict[str, Floats]:
    """Each metric of each run."""
    found, runs = {}, range(len(series["abundance"]))
    for name, metric in metrics.items():
        with settings.within_part(f"the metric {name}"):
            if callable(metric):
                own = ({key: values[i] for key, values in series.items()} for i in runs)
                found[name] = np.array([as_metric_value(metric(each)) for each in own])
            elif not metric.targets:
                found[name] = metric.of_series(series, scene)
    for name, metric in metrics.items():
        if isinstance(metric, Metric) and metric.targets:
            found[name] = metric.of_others(found)
    return {name: found[name] for name in metrics}


def as_metric_value(given: Any) -> float:
    """What a user's function gave for a metric. None is missing."""
    try:
        return np.nan if given is None else float(given)
    except (TypeError, ValueError):
        raise InputError(f"{given!r:.60} is not a number.") from None
