"""The herd tables as a model to calibrate: priors on their columns, and observations of herds."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple, get_args

import numpy as np
import polars as pl

from gleamherd import settings
from gleamherd.calibration.evaluators import Arrays
from gleamherd.calibration.priors import Prior
from gleamherd.calibration.schemas import ObservationTable
from gleamherd.calibration.targets import Target
from gleamherd.errors import InputError, describe_range, did_you_mean
from gleamherd.herd.methods import model_of
from gleamherd.herd.options import Method, Settling
from gleamherd.herd.rates import COHORT_RATES, DAYS_A_YEAR, HerdRates
from gleamherd.lefkovitch.options import MAX_YEARS
from gleamherd.lefkovitch.project import carry
from gleamherd.lefkovitch.scenario.plan import Change
from gleamherd.lifecycle.eigen import compound
from gleamherd.runtime.arrays import Floats
from gleamherd.runtime.jit import kernel
from gleamherd.runtime.random import Words, normal_pair
from gleamherd.tables.checks import must_be, repeats
from gleamherd.tables.codes import ALL_COHORTS
from gleamherd.tables.herds import POSITION, Herds, positions, unknown_herds
from gleamherd.tables.ids import text_key
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.problems import refuse, row_problems
from gleamherd.tables.read.opening import TableLike
from gleamherd.tables.read.whole import read_table
from gleamherd.tables.schemas import bounds_of
from gleamherd.tables.source import Origin

_BY_COHORT = (*COHORT_RATES, "purchase_rate")
_BY_HERD = tuple(name for name in HerdRates._fields if name not in _BY_COHORT)
_NAMES = [f"{column}.{code}" for column in _BY_COHORT for code in ALL_COHORTS] + list(_BY_HERD)


@dataclass(frozen=True, kw_only=True)
class HerdModel(settings.Settings):
    """The two tables and what was observed of their herds. Each herd is fitted on its own.

    Its parameters are named as ``parturition_rate`` and ``death_rate.FJ`` are.

    Attributes:
        cohorts, herds: The tables, as `run` takes them. Rates without a prior stay as they are.
        observations: A row for each (`ObservationTable`).
        method: As in `run`.
    """

    cohorts: TableLike
    herds: TableLike | None = None
    observations: TableLike
    method: Method = settings.choice("gleam", get_args(Method))


class Observation(NamedTuple):
    """One row of the table."""

    quantity: str
    cohort: str | None
    year: int
    sd: float
    target: Target

    @property
    def name(self) -> str:
        """Its metric's, such as ``share.FA`` or ``herd_size.3``."""
        return ".".join(
            filter(None, [self.quantity, self.cohort, str(self.year) * (self.year > 1)])
        )


@dataclass(frozen=True)
class HerdEvaluator:
    """One herd's observed quantities, each with its error of observation."""

    rates: HerdRates
    observations: list[Observation]
    method: Method
    species: str = ""

    @property
    def years(self) -> int:
        """How far the observations reach."""
        return max(each.year for each in self.observations)

    @property
    def batch_size(self) -> int:
        """Small enough for two cores to share a calibration."""
        return max(64, 4096 // self.years)

    def __call__(self, parameters: Arrays, streams: Words) -> tuple[Arrays, Mapping[int, str]]:
        found = self.predict(parameters)
        errors = _deviates(streams.copy(), len(found))
        for each, deviates in zip(self.observations, errors, strict=True):
            found[each.name] = found[each.name] + each.sd * deviates
        lacking = np.flatnonzero(~np.isfinite(np.sum(list(found.values()), axis=0)))
        return found, dict.fromkeys(
            lacking.tolist(), "The herd has no steady state at these rates."
        )

    def predict(self, parameters: Arrays) -> dict[str, Floats]:
        """The quantities themselves."""
        count = len(next(iter(parameters.values())))
        rates = self.rates.take(np.zeros(count, np.int64))
        for name, values in parameters.items():
            check_values(name, values.min(), values.max(), self.species)
            value_of(rates, name)[:] = values
        settled = model_of(self.method).settle(rates, Settling(self.method))
        years = carry(settled, settled.start(), [Change({}, None)] * self.years)
        growth_rate = compound(settled.state.growth, DAYS_A_YEAR)
        found = {}
        for each in self.observations:
            column = "offtake_heads" if each.quantity == "offtake" else "cohort_stock_size"
            heads = years[column][:, each.year - 1]
            value = heads[:, ALL_COHORTS.index(each.cohort)] if each.cohort else heads.sum(axis=1)
            with np.errstate(all="ignore"):
                if each.quantity == "share":
                    value = value / heads.sum(axis=1)
            found[each.name] = growth_rate if each.quantity == "growth_rate" else value
        return found


def value_of(rates: HerdRates, name: str) -> Floats:
    """The place of a parameter among the rates, as a view."""
    column, _, cohort = name.partition(".")
    values: Floats = getattr(rates, column)
    return values[:, ALL_COHORTS.index(cohort)] if cohort else values


def check_cohorts(names: Iterable[str], rates: HerdRates) -> None:
    """Refuse a parameter or observation, such as ``share.FN``, of a cohort that a herd lacks."""
    there = dict(zip(ALL_COHORTS, rates.cohort_duration_days[0] > 0, strict=False))
    for name in names:
        for code in set(name.split(".")) & set(ALL_COHORTS):
            if not there.get(code):
                raise InputError(f"{name} is of {code}, but the cohort table has no such row.")


def check_values(name: str, low: float, high: float, species: str = "") -> None:
    """Refuse values from `low` to `high` that a parameter's column cannot hold."""
    column, _, cohort = name.partition(".")
    bounds = bounds_of(column, cohort, species)
    if low < bounds["ge"] or high > bounds.get("le", np.inf) or high >= bounds.get("lt", np.inf):
        raise InputError(
            f"{name} would run from {low:.6g} to {high:.6g}, but must be "
            f"{describe_range(**bounds)}. Narrow its prior, or use a truncated_normal."
        )


def check_priors(priors: Mapping[str, Prior], method: Method) -> None:
    """Refuse a prior that names no rate, or that reaches outside its rate's range."""
    for name, prior in priors.items():
        if name in _BY_COHORT:
            raise InputError(f"The prior of {name} needs a cohort, as in {name}.FA.")
        if name not in _NAMES:
            hint = did_you_mean(name, _NAMES) or " Write such as litter_size or death_rate.FJ."
            raise InputError(f"The herd tables have no parameter {name}.{hint}")
        column, _, cohort = name.partition(".")
        model = model_of(method)
        if column in model.unread or (cohort and cohort not in model.cohorts):
            raise InputError(f'{name} has a prior, but it needs method = "ages" in [herds].')
        if not prior.relative and column not in ("parturition_rate", "litter_size"):
            check_values(name, *prior.sampled_range)  # Those two depend on each herd's species.


def read_observations(
    table: TableLike, herds: Herds, options: ReadOptions | None
) -> dict[int, list[Observation]]:
    """The observations of each herd that has any, by its place in `herds`."""
    read = read_table(table, "observations", ObservationTable, options, warn_of_unused=True)
    place = positions(text_key(read.rows["herd_id"]), text_key(herds.ids))
    rows = read.rows.with_columns(place.alias(POSITION), pl.col("year").fill_null(1))
    strangers = unknown_herds(rows.filter(place.is_null()), (read.origin, Origin("the herd table")))
    refuse(strangers, *_faults(rows, read.origin))
    found: dict[int, list[Observation]] = {}
    # Other columns may hold what Python has no type for.
    rows = rows.select(POSITION, *ObservationTable.to_schema().columns)
    for row in rows.sort(POSITION, maintain_order=True).iter_rows(named=True):
        target = Target(row["value"], low=row["low"], high=row["high"])
        seen = Observation(
            row["quantity"], row["cohort_short"], row["year"], row["sd"] or 0, target
        )
        found.setdefault(row[POSITION], []).append(seen)
    return found


def with_rates(
    herds: Herds, rates: HerdRates, names: list[str]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The two tables, with the columns of these parameters taken from `rates`."""
    columns = {name.partition(".")[0] for name in names}
    return (
        herds.cohorts.with_columns(
            pl.Series(c, herds.by_row(getattr(rates, c))) for c in _BY_COHORT if c in columns
        ),
        herds.herds.with_columns(pl.Series(c, getattr(rates, c)) for c in _BY_HERD if c in columns),
    )


def _faults(rows: pl.DataFrame, origin: Origin) -> Iterator[pl.DataFrame]:
    quantity, cohort = pl.col("quantity"), pl.col("cohort_short")
    has_ends = pl.col("low").is_not_null() | pl.col("high").is_not_null()
    unclear = rows.filter(pl.col("value").is_not_null() == has_ends)
    yield row_problems(
        unclear, origin, "must be a value or an interval", "give either a value, or low and high."
    )
    yield must_be(rows.filter(pl.col("high") < pl.col("low")), origin, "high", "at least low")
    yield must_be(
        rows.filter(quantity == "share", cohort.is_null()),
        origin,
        "cohort_short",
        "the cohort whose share this is",
    )
    late = rows.filter(pl.col("year") > MAX_YEARS)
    yield must_be(late, origin, "year", "counted from 1, which is the year of the tables")
    growth = rows.filter(quantity == "growth_rate")
    yield must_be(
        growth.filter(cohort.is_not_null()), origin, "cohort_short", "empty for a growth_rate"
    )
    yield must_be(growth.filter(pl.col("year") > 1), origin, "year", "empty for a growth_rate")
    for name in "value", "low", "high":
        shares = rows.filter(quantity == "share", ~pl.col(name).is_between(0, 1))
        sizes = rows.filter(quantity == "herd_size", pl.col(name) < 0)
        yield must_be(sizes, origin, name, "at least 0 for a herd_size")
        yield must_be(shares, origin, name, "a fraction from 0 to 1, or have a % sign")
    yield repeats(
        rows,
        ["herd_id", "quantity", "cohort_short", "year"],
        origin,
        "quantity",
        "this observation",
    )


@kernel
def _deviates(streams: Words, count: int) -> Floats:
    deviates = np.empty((count, len(streams)))
    for i in range(len(streams)):
        for j in range(count):
            deviates[j, i] = normal_pair(streams[i])[0]
    return deviates
