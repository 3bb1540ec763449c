"""What was observed of a metric, and how far a run is from it."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from gleamherd import settings
from gleamherd.errors import InputError
from gleamherd.runtime.arrays import Floats


@dataclass(frozen=True)
class Target(settings.Settings):
    """A value, or an interval with one end or both.

    Attributes:
        missing: Stands in for a metric that has no finite value. Without it, that is an error.
    """

    value: float | None = settings.number(None)
    _: KW_ONLY
    low: float | None = settings.number(None)
    high: float | None = settings.number(None)
    missing: float | None = settings.number(None)

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.value is None) == (self.low is None and self.high is None):
            raise InputError("Give either a value, or low and high.")
        if self.low is not None and self.high is not None:
            settings.as_number("high", self.high, ge=self.low)

    @property
    def ends(self) -> tuple[float, float]:
        """The interval; for a value, that twice."""
        if self.value is not None:
            return self.value, self.value
        return -np.inf if self.low is None else self.low, np.inf if self.high is None else self.high

    def filled(self, values: Floats) -> Floats:
        """`values`, with `missing` or else NaN for those that are not finite."""
        return np.where(
            np.isfinite(values), values, np.nan if self.missing is None else self.missing
        )

    def error(self, values: Floats) -> Floats:
        """0 inside the interval, and else the signed distance to its nearer end."""
        filled = self.filled(values)
        return filled - np.clip(filled, *self.ends)


def as_targets(name: str, given: Any) -> dict[str, Target]:
    """Targets by metric. A number, a pair of ends, or a table of the fields stands for one."""
    targets = {}
    for metric, each in settings.as_table(name, given).items():
        with settings.within_part(f"the target of {metric}"):
            if isinstance(each, Mapping):
                each = settings.build(Target, each)
            elif isinstance(each, list | tuple) and len(each) == 2:
                each = Target(low=each[0], high=each[1])
            targets[metric] = each if isinstance(each, Target) else Target(each)
    return targets
