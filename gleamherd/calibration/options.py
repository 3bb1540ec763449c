"""The options of a calibration. Quick to import."""

from typing import Literal

Adjustment = Literal["loclinear", "ridge", "neuralnet", "rejection"]

MAX_SAMPLES = 10_000_000
