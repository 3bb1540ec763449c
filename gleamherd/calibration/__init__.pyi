from .herds.model import HerdModel
from .landscapes.metrics import Metric
from .priors import Prior
from .running import Ensemble, ensemble
from .selection import Selection, select
from .setup import Calibration, read_calibration
from .targets import Target
from .workflow import Calibrated, calibrate

__all__ = [
    "Calibrated",
    "Calibration",
    "Ensemble",
    "HerdModel",
    "Metric",
    "Prior",
    "Selection",
    "Target",
    "calibrate",
    "ensemble",
    "read_calibration",
    "select",
]
