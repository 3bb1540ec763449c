"""A survey's standard errors, carried over to the rates of the cohort table."""

from functools import cache

import numpy as np
import polars as pl

from gleamherd.herd.rates import BIRTH_RATES
from gleamherd.husbandry.parameters import OF_HUSBANDRY, InKeepersWords, field_of
from gleamherd.husbandry.schemas import HusbandryTable
from gleamherd.runtime.arrays import Floats
from gleamherd.tables.codes import ALL_COHORTS
from gleamherd.tables.contract import Contract, ad_hoc, contract_of, field

#: The column and the cohorts that each fact gives directly. What it does to the share of the young
#: that are kept is left out: a wrong figure does not change what the keeper does.
_GIVES = {
    "death_rate_juvenile": ("death_rate", "FJ MJ"),
    "death_rate_subadult": ("death_rate", "FS MS FN MN"),
    "death_rate_adult": ("death_rate", "FA MA"),
    "replacement_rate": ("offtake_rate", "FA MA"),
    "replacement_rate_male": ("offtake_rate", "MA"),
    "age_at_weaning_days": ("cohort_duration_days", "FJ MJ"),
    "age_first_parturition_days": ("cohort_duration_days", "FS MS"),
    "age_at_slaughter_female_days": ("cohort_duration_days", "FN"),
    "age_at_slaughter_male_days": ("cohort_duration_days", "MN"),
}
#: These go into the cohort table, and so not into the herd table.
CONVERTED = {f"{name}_se": name for name in OF_HUSBANDRY if field_of(name) in _GIVES}
# The slope is taken over this share of an error.
_STEP = 1e-3


@cache
def error_columns() -> Contract:
    """The standard errors that a husbandry table may have."""
    own = contract_of(HusbandryTable).columns
    names = *CONVERTED.values(), *BIRTH_RATES, "herd_size_total"
    errors = {n: field("", percent=own[n].percent, nullable=True, ge=0) for n in names}
    return ad_hoc("", {f"{name}_se": (float | None, each) for name, each in errors.items()})


def cohort_errors(rows: pl.DataFrame, herds: InKeepersWords) -> dict[str, Floats]:
    """Arrays ``(herds, cohorts)`` by column, with NaN where no error is given."""
    found: dict[str, Floats] = {}
    for header in filter(rows.columns.__contains__, CONVERTED):
        name, step = CONVERTED[header], _STEP * rows[header].cast(pl.Float64).to_numpy()
        column, codes = _GIVES[field_of(name)]
        usual, lower, higher = (
            getattr(herds.changed({name: herds.own(name) + sign * step}).rates(), column)
            for sign in (0, -1, 1)
        )
        with np.errstate(invalid="ignore"):  # An open class has no slope.
            error = np.fmax(np.abs(higher - usual), np.abs(lower - usual)) / _STEP
        reached = np.isin(ALL_COHORTS, codes.split()) & ~np.isnan(step)[:, None]
        error = np.where(reached, error, np.nan)
        found[f"{column}_se"] = np.fmax(found.get(f"{column}_se", np.nan), error)
    return found
