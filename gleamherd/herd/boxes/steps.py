"""The five steps on their own, under FAO's names, for one herd or a batch.

A quantity by cohort is an array whose last axis is in the order of `COHORTS`, `STRUCTURE_CLASSES`
or `TRANSITION_CLASSES`, or a mapping from those codes. Any axes before it are the batch, and
broadcast. Each step takes the fields of earlier steps' results under the same names.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gleamherd.errors import InputError
from gleamherd.herd import options, year
from gleamherd.herd.arguments import Batch, ByClass, by_class, in_range, within
from gleamherd.herd.boxes import daily
from gleamherd.herd.boxes.steady_state import steady_state
from gleamherd.herd.options import BoxMethod, Settling
from gleamherd.herd.rates import (
    ADULTS,
    DAYS_A_YEAR,
    JUVENILES,
    as_juveniles,
    daily_fecundity,
    daily_hazards,
)
from gleamherd.lifecycle.cycle import LifeCycle
from gleamherd.lifecycle.eigen import compound
from gleamherd.lifecycle.hazards import Fates
from gleamherd.lifecycle.projection import advance, count_flows
from gleamherd.production.options import SIMULATION_DURATION, check_simulation_duration
from gleamherd.runtime.arrays import Floats
from gleamherd.tables.codes import COHORTS
from gleamherd.tables.schemas import bounds_of

#: The cohorts with the day's newborns (B).
STRUCTURE_CLASSES = ("FB", "FJ", "FS", "FA", "MB", "MJ", "MS", "MA")
#: Those, with the adults who finish their stay and are taken (C).
TRANSITION_CLASSES = ("FB", "FJ", "FS", "FA", "FC", "MB", "MJ", "MS", "MA", "MC")

_SIX_OF_EIGHT = [STRUCTURE_CLASSES.index(code) for code in COHORTS]
_SIX_OF_TEN = [TRANSITION_CLASSES.index(code) for code in COHORTS]
_EIGHT_OF_TEN = [TRANSITION_CLASSES.index(code) for code in STRUCTURE_CLASSES]


class FecundityRates(NamedTuple):
    """Daughters and sons of an adult female in a day."""

    fecundity_female: Floats
    fecundity_male: Floats


class TransitionProbabilities(NamedTuple):
    """Daily hazards of the six cohorts, and daily probabilities of the ten classes."""

    hazard_death: Floats
    hazard_offtake: Floats
    probability_death: Floats
    probability_offtake: Floats
    probability_survival: Floats
    probability_growth: Floats


class SteadyStateStructure(NamedTuple):
    """Shares of the eight classes and of the six cohorts, and the growth in a year.

    With ``method="exact"`` the days are NaN, as are the shares of a herd with no steady state.
    """

    days_to_steady_state: Floats
    herd_structure: Floats
    cohort_share: Floats
    growth_rate_herd: Floats


class ProjectedPopulation(NamedTuple):
    """A year in heads. The simulated end and the offtake have ten classes, the rest six."""

    cohort_stock_start: Floats
    cohort_stock_end_projected: Floats
    cohort_stock_end_exact_simulated: Floats
    cohort_stock_average: Floats
    cohort_offtake_heads: Floats
    births_heads: Floats
    deaths_heads: Floats


def calc_fecundity_rates(
    parturition_rate: ArrayLike, litter_size: ArrayLike, birth_fraction_female: ArrayLike
) -> FecundityRates:
    """Step 1: daily births per adult female. The ranges are those of `HerdTable`."""
    batch = Batch(
        in_range("parturition_rate", parturition_rate),
        in_range("litter_size", litter_size),
        in_range("birth_fraction_female", birth_fraction_female),
    )
    return FecundityRates(*batch.restore(*daily_fecundity(*batch.arrays).T))


def calc_transition_probabilities(
    cohort_duration_days: ByClass, offtake_rate: ByClass, death_rate: ByClass
) -> TransitionProbabilities:
    """Step 2: daily hazards and probabilities. The ranges are those of `CohortTable`."""
    days = by_class("cohort_duration_days", cohort_duration_days, COHORTS)
    limit = bounds_of("cohort_duration_days")["le"]
    of_adults = np.isin(range(len(COHORTS)), ADULTS)
    in_range("cohort_duration_days", np.where(of_adults, np.minimum(days, limit), days))
    rates = ("offtake_rate", offtake_rate), ("death_rate", death_rate)
    batch = Batch(by_class=[days, *(in_range(n, by_class(n, each, COHORTS)) for n, each in rates)])
    duration = batch.arrays[0]
    within("cohort_duration_days of juveniles", duration[:, JUVENILES], ge=2)
    hazards = daily_hazards(*batch.arrays)
    fates, growth = daily.daily_transitions(duration, *hazards)
    probabilities = (
        _ten(fates.death, fates.death[:, JUVENILES], 0),
        _ten(fates.offtake, fates.offtake[:, JUVENILES], 1),
        _ten(fates.survival, fates.survival[:, JUVENILES], 0),
        _ten(growth, 1, 1),
    )
    return TransitionProbabilities(*batch.restore(*hazards, *probabilities))


def calc_steady_state_structure(
    fecundity_female: ArrayLike,
    fecundity_male: ArrayLike,
    probability_death: ByClass,
    probability_offtake: ByClass,
    probability_growth: ByClass,
    initial_herd_structure: Mapping[str, float] = options.INITIAL_HERD_STRUCTURE,
    max_simulation_years: int = options.MAX_SIMULATION_YEARS,
    min_lambda_change: float = options.MIN_LAMBDA_CHANGE,
    method: BoxMethod = "gleam",
) -> SteadyStateStructure:
    """Step 3: structure and growth. The options are those of `run_demographic_herd_module`."""
    options.check_box_method(method, "A single step")
    settling = Settling(method, initial_herd_structure, max_simulation_years, min_lambda_change)
    batch = Batch(
        *_fecundities(fecundity_female, fecundity_male),
        by_class=_probabilities(probability_death, probability_offtake, probability_growth),
    )
    cycle = _cycle(*batch.arrays)
    state = steady_state(cycle, settling)
    structure = _ten(state.stock, cycle.births(state.stock), 0)[:, _EIGHT_OF_TEN]
    growth_rate = compound(state.growth, DAYS_A_YEAR)
    return SteadyStateStructure(*batch.restore(state.days, structure, state.share, growth_rate))


def calc_projected_population_size(
    herd_size_total: ArrayLike,
    fecundity_female: ArrayLike,
    fecundity_male: ArrayLike,
    probability_death: ByClass,
    probability_offtake: ByClass,
    probability_growth: ByClass,
    growth_rate_herd: ArrayLike,
    herd_structure: ByClass,
    cohort_share: ByClass,
) -> ProjectedPopulation:
    """Step 4: a year from the structure, by the growth rate and day by day."""
    batch = Batch(
        in_range("herd_size_total", herd_size_total),
        within("growth_rate_herd", growth_rate_herd, ge=-1),
        *_fecundities(fecundity_female, fecundity_male),
        by_class=[
            *_probabilities(probability_death, probability_offtake, probability_growth),
            _stock("herd_structure", herd_structure, STRUCTURE_CLASSES),
            _stock("cohort_share", cohort_share, COHORTS),
        ],
    )
    size, growth_rate, *transitions, structure, share = batch.arrays
    cycle = _cycle(*transitions)
    period = advance(cycle, size[:, None] * structure[:, _SIX_OF_EIGHT], DAYS_A_YEAR)
    flows = count_flows(cycle, period.animal_steps)
    start = size[:, None] * share
    end, average = year.projected_stock(start, growth_rate)
    simulated = _ten(period.end, cycle.births(period.end), 0)
    offtake = _ten(flows.offtake, flows.newborn_offtake, flows.finished)
    births, deaths = as_juveniles(flows.births), flows.deaths + as_juveniles(flows.newborn_deaths)
    return ProjectedPopulation(
        *batch.restore(start, end, simulated, average, offtake, births, deaths)
    )


def calc_summary_offtake(
    cohort_stock_start: ByClass,
    cohort_stock_end_projected: ByClass,
    cohort_stock_average: ByClass,
    cohort_offtake_heads: ByClass,
    simulation_duration: float = SIMULATION_DURATION,
) -> year.OfftakeSummary:
    """Step 5: offtake and stock variation of the six cohorts, in heads and as rates."""
    check_simulation_duration(simulation_duration)
    batch = Batch(
        by_class=[
            _stock("cohort_stock_start", cohort_stock_start, COHORTS),
            _stock("cohort_stock_end_projected", cohort_stock_end_projected, COHORTS),
            _stock("cohort_stock_average", cohort_stock_average, COHORTS),
            by_class("cohort_offtake_heads", cohort_offtake_heads, TRANSITION_CLASSES),
        ]
    )
    start, end, average, by_ten = batch.arrays
    offtake = np.add.reduceat(by_ten, [0, 2, 3, 5, 7, 8], axis=1)  # B joins J, and C joins A.
    summary = year.summarise_offtake(start, end, average, offtake, simulation_duration)
    return year.OfftakeSummary(*batch.restore(*summary))


def _ten(cohorts: Floats, newborn: Floats | float, finished: Floats | float) -> Floats:
    classes = np.empty((len(cohorts), len(TRANSITION_CLASSES)))
    classes[:, _SIX_OF_TEN], classes[:, [0, 5]], classes[:, [4, 9]] = cohorts, newborn, finished
    return classes


def _fecundities(female: ArrayLike, male: ArrayLike) -> tuple[Floats, Floats]:
    return within("fecundity_female", female, ge=0), within("fecundity_male", male, ge=0)


def _probabilities(death: ByClass, offtake: ByClass, growth: ByClass) -> list[Floats]:
    def six(name: str, values: ByClass, **bounds: float) -> Floats:
        return within(name, by_class(name, values, TRANSITION_CLASSES), **bounds)[..., _SIX_OF_TEN]

    return [
        six("probability_death", death, ge=0),
        six("probability_offtake", offtake, le=1),
        six("probability_growth", growth, ge=0, le=1),
    ]


def _stock(name: str, values: ByClass, classes: tuple[str, ...]) -> Floats:
    """Heads or shares, which are NaN for a herd that has no steady state."""
    array = by_class(name, values, classes)
    within(name, np.where(np.isnan(array), 0, array), ge=0)
    return array


def _cycle(
    female: Floats, male: Floats, death: Floats, offtake: Floats, growth: Floats
) -> LifeCycle:
    survival = 1 - death - offtake
    if (survival < -1e-12).any() or (survival * (1 - growth) > 1 + 1e-12).any():
        raise InputError(
            "probability_death, probability_offtake and probability_growth must leave between "
            "none and all of a cohort in it after a day."
        )
    fates = Fates(death, offtake, np.maximum(survival, 0))
    return daily.assemble_cycle(np.column_stack([female, male]), fates, growth)
