"""What `run` derives from a year's stock and offtake, by cohort."""

from typing import NamedTuple

from gleamherd.herd.rates import DAYS_A_YEAR
from gleamherd.runtime.arrays import Floats, ratio


class OfftakeSummary(NamedTuple):
    """A year's offtake, by cohort. The rates of a cohort that has no stock are 0.

    Attributes:
        stock_variation_heads: Projected end stock less the start stock.
        offtake_heads: Heads taken in 365 days.
        offtake_heads_assessment: The same, scaled to `simulation_duration`.
        offtake_stock_variation_heads: Offtake plus stock variation.
    """

    stock_variation_heads: Floats
    offtake_heads: Floats
    offtake_heads_assessment: Floats
    offtake_rate_to_stock_start: Floats
    offtake_rate_to_stock_average: Floats
    offtake_stock_variation_heads: Floats
    offtake_stock_plus_variation_rate_to_stock_start: Floats
    offtake_stock_plus_variation_rate_to_stock_average: Floats


def projected_stock(start: Floats, growth_rate: Floats) -> tuple[Floats, Floats]:
    """The stock at the year's end if every cohort grows alike, and its mean with the start."""
    end = start * (1 + growth_rate[..., None])
    return end, (start + end) / 2


def assessed(offtake: Floats, simulation_duration: float) -> Floats:
    """A year's offtake, scaled to the days of an assessment."""
    return offtake * (simulation_duration / DAYS_A_YEAR)


def summarise_offtake(
    start: Floats, end: Floats, average: Floats, offtake: Floats, simulation_duration: float
) -> OfftakeSummary:
    """Offtake and stock variation, in heads and as rates."""
    variation = end - start
    production = offtake + variation
    return OfftakeSummary(
        variation,
        offtake,
        assessed(offtake, simulation_duration),
        ratio(offtake, start, otherwise=0),
        ratio(offtake, average, otherwise=0),
        production,
        ratio(production, start, otherwise=0),
        ratio(production, average, otherwise=0),
    )
