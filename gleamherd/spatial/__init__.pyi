from .generators import Capacity, Initial
from .landscape.cells import Landscape, read_landscape
from .landscape.links import Distance
from .landscape.maps import geotiffs
from .model import Model, Results, read_model
from .processes.custom import Custom
from .processes.density import Ceiling, Ricker
from .processes.dispersal import Dispersal
from .processes.effort import EffortHarvest
from .processes.environment import Environment
from .processes.removals import Harvest, Mortality, Translocation
from .processes.transition import Transition
from .replicates import Replicates, simulate
from .runs import Run
from .stages import HerdStages, Stages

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
