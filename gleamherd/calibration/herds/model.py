"""Herds as a model to calibrate, and the priors that they can have."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, get_args

import numpy as np

from gleamherd import settings
from gleamherd.calibration.herds.errors import as_errors
from gleamherd.calibration.priors import Prior
from gleamherd.errors import InputError, describe_range, did_you_mean
from gleamherd.herd.methods import model_of
from gleamherd.herd.options import Method
from gleamherd.husbandry import parameters
from gleamherd.husbandry.parameters import Adjustable, InKeepersWords, InTables
from gleamherd.projection.inputs import Scenarios
from gleamherd.tables.codes import CHICKENS, SPECIES
from gleamherd.tables.contract import plain_name
from gleamherd.tables.read.opening import TableLike


def _as_years(name: str, given: Any) -> tuple[int, ...]:
    years = given if isinstance(given, list | tuple) else [given]
    return tuple(
        sorted({int(settings.as_number(name, each, whole=True, ge=1, le=9999)) for each in years})
    )


@dataclass(frozen=True, kw_only=True)
class HerdModel(settings.Settings):
    """Herds, and what was observed of them. Each herd, or each group, is fitted on its own.

    Its parameters are named as ``parturition_rate`` and ``death_rate.FJ`` are.

    Attributes:
        cohorts, herds: The tables, as `run` takes them. Rates without a prior stay as they are.
        husbandry: In their place, a table as `build` takes it. The priors then name its columns.
        observations: A row for each (`ObservationTable`); or a column for each quantity; or a
            column for each year (`YearColumnsTable`); or a download (`FaostatTable`).
        errors: By quantity, the `sd` of values that have none: a number, or such as ``"10%"``.
        group: Columns of the herd table. The observations are then of each group's sum, and its
            herds share each parameter's value, or a relative prior's factor.
        area: For a FAOSTAT download, the column that has each herd's country. The `group` is
            then that column and `species_short`.
        first_year: The year of the tables, if the observations have calendar years.
        scenario: What is known to have happened, such as a drought; as in `project`.
        method: As in `run`. By default ``"gleam"``, or ``"ages"`` for a husbandry table.
        drift: Whether a herd or group with five or more years of stock or offtake follows them,
            also where its rates and the scenario do not explain them. It needs the likelihood.
        count_month: The heads were counted at the start of this month, unless their row gives
            another. It matters for herds with a season of births, and needs ``"ages"``.
        census_years: Years whose figures come from a new census, and so cannot be compared with
            those before. With drift, the step into such a year does not count as growth.
    """

    cohorts: TableLike | None = None
    herds: TableLike | None = None
    husbandry: TableLike | None = None
    observations: TableLike
    errors: Mapping[str, Any] = field(default_factory=dict, metadata={"check": as_errors})
    group: str | Sequence[str] = settings.labels(())
    area: str | None = settings.text(None)
    first_year: int = settings.number(1, whole=True, ge=1, le=9999)
    scenario: Scenarios = None
    method: Method = settings.choice(None, get_args(Method))
    drift: bool = settings.flag(True)
    count_month: int | None = settings.number(None, whole=True, ge=1, le=12)
    census_years: Sequence[int] = field(default=(), metadata={"check": _as_years})

    def __post_init__(self) -> None:
        super().__post_init__()
        built = self.husbandry is not None
        if built == (self.cohorts is not None) or (built and self.herds is not None):
            raise InputError("Give either the two tables, as cohorts and herds, or husbandry.")
        if built and self.method not in (None, "ages"):
            raise InputError(f"method is {self.method}, but a husbandry table is for ages.")
        object.__setattr__(self, "method", self.method or ("ages" if built else "gleam"))
        if self.area is not None:
            group = self.area, SPECIES
            if self.group and set(map(plain_name, self.group)) != set(map(plain_name, group)):
                raise InputError(
                    f"With area, the herds are grouped by {self.area} and {SPECIES}. Remove group."
                )
            object.__setattr__(self, "group", self.group or group)

    def check_priors(self, priors: Mapping[str, Prior]) -> None:
        """Refuse a prior that names no rate, or that reaches outside its rate's range."""
        built, model = self.husbandry is not None, model_of(self.method)
        names = parameters.OF_HUSBANDRY if built else parameters.OF_TABLES
        for name, prior in priors.items():
            column, _, cohort = name.partition(".")
            if name in parameters.BY_COHORT and not built:
                raise InputError(f"The prior of {name} needs a cohort, as in {name}.FA.")
            if name not in names:
                whose = "The husbandry table has" if built else "The herd tables have"
                such = "replacement_rate" if built else "death_rate.FJ"
                hint = did_you_mean(name, names) or f" Write such as litter_size or {such}."
                raise InputError(f"{whose} no parameter {name}.{hint}")
            if column in model.unread or (cohort and cohort not in model.cohorts):
                raise InputError(f'{name} has a prior, but it needs method = "ages" in [herds].')
            if not prior.relative:  # Whether the herds are chickens is not yet known.
                check_values(
                    InKeepersWords if built else InTables, name, *prior.sampled_range, CHICKENS
                )
        fields = [parameters.field_of(name) for name in priors]
        for twice in {each for each in fields if fields.count(each) > 1}:
            raise InputError(f"{twice} has two priors, in different units. Keep one of them.")


def check_values(
    kind: type[Adjustable], name: str, low: float, high: float, species: str = ""
) -> None:
    """Refuse values from `low` to `high` that a parameter's column cannot hold."""
    bounds = kind.bounds(name, species)
    too_low = low < bounds.get("ge", -np.inf) or low <= bounds.get("gt", -np.inf)
    if too_low or high > bounds.get("le", np.inf) or high >= bounds.get("lt", np.inf):
        usual = kind.bounds(name) if low < bounds.get("ge", -np.inf) else bounds
        raise InputError(
            f"{name} would run from {low:.6g} to {high:.6g}, but must be "
            f"{describe_range(**usual)}. Narrow its prior, or use a truncated_normal."
        )
