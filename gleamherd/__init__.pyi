from .batch.validation import validate
from .errors import GleamherdWarning, InputError, InputWarning, SteadyStateWarning
from .herd.module import HerdResults, run_demographic_herd_module
from .herd.steps import (
    STRUCTURE_CLASSES,
    TRANSITION_CLASSES,
    FecundityRates,
    ProjectedPopulation,
    SteadyStateStructure,
    TransitionProbabilities,
    calc_fecundity_rates,
    calc_projected_population_size,
    calc_steady_state_structure,
    calc_summary_offtake,
    calc_transition_probabilities,
)
from .herd.year import OfftakeSummary
from .tables.codes import COHORTS
from .tables.examples import example_herds
from .tables.options import ReadOptions
from .tables.schemas import CohortTable, HerdTable

__version__: str

__all__ = [
    "COHORTS",
    "STRUCTURE_CLASSES",
    "TRANSITION_CLASSES",
    "CohortTable",
    "FecundityRates",
    "GleamherdWarning",
    "HerdResults",
    "HerdTable",
    "InputError",
    "InputWarning",
    "OfftakeSummary",
    "ProjectedPopulation",
    "ReadOptions",
    "SteadyStateStructure",
    "SteadyStateWarning",
    "TransitionProbabilities",
    "calc_fecundity_rates",
    "calc_projected_population_size",
    "calc_steady_state_structure",
    "calc_summary_offtake",
    "calc_transition_probabilities",
    "example_herds",
    "run_demographic_herd_module",
    "validate",
]
