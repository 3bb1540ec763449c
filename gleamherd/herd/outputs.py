"""What the questions share in making their results: production, and the herd table's columns."""

from dataclasses import replace

import numpy as np
import polars as pl

from gleamherd.batch.groups import Grouping
from gleamherd.batch.needs import Needs
from gleamherd.batch.totals.sums import PartSums, sum_groups
from gleamherd.herd.methods import model_of, needs_of
from gleamherd.herd.model import Model, Year
from gleamherd.herd.options import OutputOptions
from gleamherd.herd.rates import DAYS_A_YEAR, HerdRates
from gleamherd.herd.seasons.schemas import SeasonTable
from gleamherd.production.equations import Flows, HerdBudget, Trade
from gleamherd.production.facts import facts_of
from gleamherd.production.feed.per_head import Births
from gleamherd.production.feed.schemas import RationTable
from gleamherd.production.notices import has_production, reading_production
from gleamherd.production.schemas import (
    LimitTable,
    ProductionCohortTable,
    ProductionHerdTable,
    Products,
)
from gleamherd.production.weights import Stay, Weights
from gleamherd.runtime.arrays import Bools, Floats
from gleamherd.tables.contract import contract_of
from gleamherd.tables.herds import Herds
from gleamherd.tables.schemas import CohortTable, HerdTable

TOTALS = "group_totals"
PRODUCTS = tuple(name for name in contract_of(Products).columns if name != "herd_id")
# A herd table may be an earlier run's results, which must not pass for this one's.
_NOT_REPEATED = {*contract_of(HerdTable).columns, *PRODUCTS, "growth_rate_herd"}
_NOT_REPEATED |= {"offtake_heads", "purchased_heads", "parturition_rate_sd", "litter_size_sd"}


def output_needs(options: OutputOptions) -> Needs:
    """What the method reads, and what production does unless it is not wanted."""
    needs = needs_of(options.method)
    return needs if options.production is False else reading_production(needs)


def grouping_of(options: OutputOptions, *results: str) -> Grouping | None:
    """The groups of the totals, which will have columns named `results`."""
    if grouping := Grouping.of("by", options.by):
        grouping.refuse_clash([*results, *PRODUCTS, "offtake_heads", "herds", "herds_lacking"])
    return grouping


def budget_of(herds: Herds, options: OutputOptions) -> HerdBudget | None:
    """What production needs, if it is wanted."""
    wanted = options.production is not False
    if wanted and has_production(herds.cohorts.columns, herds.herds.columns):
        return HerdBudget.of(facts_of(herds, len(model_of(options.method).cohorts)))
    return None


def group_sums(
    herds: Herds, options: OutputOptions, values: dict[str, Floats], has_results: Bools
) -> PartSums | None:
    """These herds' share of the totals, if those are wanted."""
    by = Grouping.of("by", options.by)
    return sum_groups(by.keys(herds.herds), values, has_results) if by else None


def flows_of(herds: Model, year: Year, start: Floats, added: Floats | None = None) -> Flows:
    """Of a year that began with `start`, before any heads were `added`."""
    rates, own = year.rates, herds.rates
    imported = np.maximum(-year.by_rate, 0)
    sold = np.maximum(year.offtake + imported, 0)
    bought = sum((each for each in (year.purchased, added) if each is not None), imported)
    return Flows(
        DAYS_A_YEAR,
        year.animal_days / DAYS_A_YEAR,
        year.offtake if herds.nets_imports else sold,
        _stay_of(rates, own),
        Trade(sold, np.maximum(year.by_rate, 0), bought, year.end - start),
        _births_of(rates, own),
    )


def _births_of(rates: HerdRates, own: HerdRates) -> Births:
    """With `rates` in force in herds that have their `own`."""
    rate = rates.parturition_rate
    return Births(rate, rates.litter_size, rate / own.parturition_rate)


def _stay_of(rates: HerdRates, own: HerdRates) -> Stay:
    """With `rates` in force in herds that have their `own`."""
    days = rates.cohort_duration_days
    return Stay(days, rates.offtake_rate, rates.death_rate, own.cohort_duration_days)


def standing_weights(budget: HerdBudget, rates: HerdRates) -> Weights:
    """Those of herds at their own rates."""
    return budget.standing_weights(_stay_of(rates, rates), _births_of(rates, rates))


def with_other_columns(table: pl.DataFrame, herds: Herds) -> pl.DataFrame:
    """A result table with equally many rows for each herd, and the user's own columns after it."""
    others = [
        cells
        for cells in herds.herds
        if cells.name.removesuffix("_se") not in _NOT_REPEATED and cells.name not in table
    ]
    if not others or table.height == len(herds):
        return table.hstack(others)
    return table.hstack(
        pl.DataFrame(others)[np.arange(table.height) // (table.height // len(herds))]
    )


def passing_on(needs: Needs) -> Needs:
    """`needs`, for results that are input tables again, with numbers that later commands read."""
    models = CohortTable, HerdTable, ProductionCohortTable, ProductionHerdTable
    later = LimitTable, RationTable, SeasonTable
    columns = (column for model in models + later for column in contract_of(model).columns.values())
    numbers = [column.name for column in columns if column.kind == "number"]
    names = frozenset(name + ending for name in numbers for ending in ("", "_sd", "_se"))
    return replace(needs, passed_on=names)
