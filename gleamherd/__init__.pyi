from . import calibration, report, spatial
from .appraisal.compare import Comparison, compare
from .culling.as_herds import culling_herds
from .culling.mandibles.survivorship import survivorship_from_mandibles
from .culling.study import CullingStudy, compare_culling
from .errors import (
    CalibrationWarning,
    GleamherdWarning,
    InputError,
    InputWarning,
    SteadyStateWarning,
    TargetWarning,
)
from .examples import example
from .fitting import calibrate, ensemble, select
from .herd.boxes.steps import (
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
from .herd.module import HerdResults, run, run_demographic_herd_module
from .herd.year import OfftakeSummary
from .husbandry.module import Built, build
from .husbandry.schemas import HusbandryTable
from .husbandry.survey.schemas import SurveyTable
from .lefkovitch.analysis import Analysis, analyse, herd_matrices
from .lefkovitch.classes.analysis import ClassAnalysis, analyse_classes, matrix
from .lefkovitch.classes.bare import (
    MatrixAnalysis,
    analyse_matrices,
    project_matrices,
    scale_matrices,
)
from .lefkovitch.classes.schemas import ClassRateTable, ClassTable
from .lefkovitch.sustain import Sustained, sustain
from .production.module import ModuleResults, run_production_module, run_weights_module
from .projection.project import Projection, project
from .projection.schemas import CountTable, ScenarioTable
from .stochastic.simulate import Simulation, simulate
from .tables.codes import COHORTS
from .tables.examples import example_farms, example_herds
from .tables.options import ReadOptions
from .tables.schemas import CohortTable, HerdTable
from .validation import validate

__version__: str

__all__ = [
    "COHORTS",
    "STRUCTURE_CLASSES",
    "TRANSITION_CLASSES",
    "Analysis",
    "Built",
    "CalibrationWarning",
    "ClassAnalysis",
    "ClassRateTable",
    "ClassTable",
    "CohortTable",
    "Comparison",
    "CountTable",
    "CullingStudy",
    "FecundityRates",
    "GleamherdWarning",
    "HerdResults",
    "HerdTable",
    "HusbandryTable",
    "InputError",
    "InputWarning",
    "MatrixAnalysis",
    "ModuleResults",
    "OfftakeSummary",
    "ProjectedPopulation",
    "Projection",
    "ReadOptions",
    "ScenarioTable",
    "Simulation",
    "SteadyStateStructure",
    "SteadyStateWarning",
    "SurveyTable",
    "Sustained",
    "TargetWarning",
    "TransitionProbabilities",
    "analyse",
    "analyse_classes",
    "analyse_matrices",
    "build",
    "calc_fecundity_rates",
    "calc_projected_population_size",
    "calc_steady_state_structure",
    "calc_summary_offtake",
    "calc_transition_probabilities",
    "calibrate",
    "calibration",
    "compare",
    "compare_culling",
    "culling_herds",
    "ensemble",
    "example",
    "example_farms",
    "example_herds",
    "herd_matrices",
    "matrix",
    "project",
    "project_matrices",
    "report",
    "run",
    "run_demographic_herd_module",
    "run_production_module",
    "run_weights_module",
    "scale_matrices",
    "select",
    "simulate",
    "spatial",
    "survivorship_from_mandibles",
    "sustain",
    "validate",
]
