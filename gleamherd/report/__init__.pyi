from .figures.calibration import (
    by_region,
    metric_and_target,
    parameter_pair,
    prior_and_posterior,
    record_by_year,
)
from .figures.classes import class_projection, class_structure
from .figures.culling import (
    adjusted_projection,
    age_structure,
    growth_by_strategy,
    kill_off_profile,
    mean_herd_sizes,
    multiplication_rates,
    replicate_projections,
    sex_shares,
    strategy_projections,
    survivorship_curves,
)
from .figures.herds import (
    across_herds,
    elasticities,
    fan_chart,
    offtake_curve,
    projection,
    pyramid,
    settling_path,
    year_flows,
)
from .figures.landscapes import cell_map, over_time
from .page import write_report

__all__ = [
    "across_herds",
    "adjusted_projection",
    "age_structure",
    "by_region",
    "cell_map",
    "class_projection",
    "class_structure",
    "elasticities",
    "fan_chart",
    "growth_by_strategy",
    "kill_off_profile",
    "mean_herd_sizes",
    "metric_and_target",
    "multiplication_rates",
    "offtake_curve",
    "over_time",
    "parameter_pair",
    "prior_and_posterior",
    "projection",
    "pyramid",
    "record_by_year",
    "replicate_projections",
    "settling_path",
    "sex_shares",
    "strategy_projections",
    "survivorship_curves",
    "write_report",
    "year_flows",
]
