"""The options of a calibration. Quick to import."""

from typing import Literal

Adjustment = Literal["loclinear", "ridge", "neuralnet", "rejection"]
FitMethod = Literal["likelihood", Adjustment]

MAX_SAMPLES = 10_000_000
