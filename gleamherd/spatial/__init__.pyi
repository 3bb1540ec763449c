from .custom import Custom
from .density import Ceiling, Ricker
from .dispersal import Dispersal
from .effort import EffortHarvest
from .environment import Environment
from .generators import Capacity, Initial
from .landscape import Landscape, read_landscape
from .links import Distance
from .maps import geotiffs
from .model import Model, Results, read_model
from .removals import Harvest, Mortality, Translocation
from .replicates import Replicates, simulate
from .runs import Run
from .stages import HerdStages, Stages
from .transition import Transition

__all__ = [
    "Capacity",
    "Ceiling",
    "Custom",
    "Dispersal",
    "Distance",
    "EffortHarvest",
    "Environment",
    "Harvest",
    "HerdStages",
    "Initial",
    "Landscape",
    "Model",
    "Mortality",
    "Replicates",
    "Results",
    "Ricker",
    "Run",
    "Stages",
    "Transition",
    "Translocation",
    "geotiffs",
    "read_landscape",
    "read_model",
    "simulate",
]
