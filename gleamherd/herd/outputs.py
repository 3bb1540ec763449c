"""What the questions share in making their results: production, and the herd table's columns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from gleamherd.batch.groups import Grouping
from gleamherd.batch.question import Question
from gleamherd.batch.totals import PartSums, sum_groups
from gleamherd.errors import InputError
from gleamherd.herd.model import Model, Year
from gleamherd.herd.rates import DAYS_A_YEAR
from gleamherd.production.equations import Flows, HerdBudget, Trade
from gleamherd.production.facts import facts_of
from gleamherd.production.notices import has_production
from gleamherd.production.schemas import ProductionCohortTable, ProductionHerdTable, Products
from gleamherd.production.weights import Stay
from gleamherd.runtime.arrays import Bools, Floats
from gleamherd.tables.contract import contract_of
from gleamherd.tables.herds import Herds
from gleamherd.tables.schemas import CohortTable, HerdTable

TOTALS = "group_totals"
PRODUCTS = tuple(name for name in contract_of(Products).columns if name != "herd_id")
# A herd table may be an earlier run's results, which must not pass for this one's.
_NOT_REPEATED = {*contract_of(HerdTable).columns, *PRODUCTS, "growth_rate_herd"}
_NOT_REPEATED |= {"offtake_heads", "purchased_heads", "parturition_rate_sd", "litter_size_sd"}


@dataclass(frozen=True)
class Outputs:
    """What is wanted beyond heads. `production` is None for as much as the tables allow."""

    production: bool | None = False
    by: Grouping | None = None

    @classmethod
    def of(
        cls, production: bool | None, by: str | Sequence[str] | None, *results: str
    ) -> "Outputs":
        """From the user's arguments. The totals will have columns named `results`."""
        if not isinstance(production, bool | np.bool_ | None):
            raise InputError(f"production is {production!r:.60}, but must be True or False.")
        if grouping := Grouping.of("by", by):
            grouping.refuse_clash([*results, *PRODUCTS, "offtake_heads", "herds", "herds_lacking"])
        return cls(None if production is None else bool(production), grouping)

    def budget(self, herds: Herds, width: int) -> HerdBudget | None:
        """What production needs, if it is wanted."""
        wanted = self.production is not False
        if wanted and has_production(herds.cohorts.columns, herds.herds.columns):
            return HerdBudget.of(facts_of(herds, width))
        return None

    def sums(self, herds: Herds, values: dict[str, Floats], has_results: Bools) -> PartSums | None:
        """These herds' share of the totals, if those are wanted."""
        return sum_groups(self.by.keys(herds.herds), values, has_results) if self.by else None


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
        Stay(
            rates.cohort_duration_days,
            rates.offtake_rate,
            rates.death_rate,
            own.cohort_duration_days,
        ),
        Trade(sold, np.maximum(year.by_rate, 0), bought, year.end - start),
        rates.parturition_rate / own.parturition_rate,
    )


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


def passing_on(question: Question) -> Question:
    """`question`, whose results are input tables again, with numbers that later commands read."""
    models = CohortTable, HerdTable, ProductionCohortTable, ProductionHerdTable
    columns = (column for model in models for column in contract_of(model).columns.values())
    numbers = [column.name for column in columns if column.kind == "number"]
    names = frozenset(name + ending for name in numbers for ending in ("", "_sd", "_se"))
    return replace(question, passed_on=names)
