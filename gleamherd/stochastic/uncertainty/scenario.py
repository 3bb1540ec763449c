"""A scenario's factors and costs, drawn by their standard errors.

A row has one draw in a replicate, for all the herds and years that it reaches.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import polars as pl

from gleamherd.batch.question import Notices
from gleamherd.errors import InputError, Note
from gleamherd.projection.scenario.columns import errors_in
from gleamherd.projection.scenario.plan import Rows, ScenarioPlan
from gleamherd.runtime.arrays import Floats, Ints
from gleamherd.runtime.random import keys_of
from gleamherd.stochastic.uncertainty.errors import deviates_of, lognormal_factors
from gleamherd.tables.read.whole import Table
from gleamherd.tables.source import LINE

#: In `importance`, it stands before a column of what happens with or without the programme.
OF_BASELINE = "baseline_"
MOST_ERRORS = 200


class _Kind(NamedTuple):
    """Rows with an error that differ only in their herds. So one of them holds for each herd."""

    scenario: str
    column: str
    year: int
    cohort: str | None


@dataclass(frozen=True)
class ScenarioErrors:
    """Those of a whole run, so that all its parts have the same `names`."""

    kinds: tuple[_Kind, ...]
    seed: int

    @classmethod
    def of(cls, scenarios: Mapping[str, Table], seed: int) -> Self | None:
        """None if no row has an error."""
        kinds = tuple(
            _Kind(role, name, *row)
            for role, table in scenarios.items()
            for name, error in errors_in(table.rows).items()
            for row in _in_doubt(table, error)["year", "cohort_short"]
            .unique()
            .sort(pl.all())
            .rows()
        )
        if len(kinds) > MOST_ERRORS:
            raise InputError(
                f"The scenarios have {len(kinds):,} standard errors, by year, cohort and column, "
                f"but at most {MOST_ERRORS} can be drawn. Let one row last for several years."
            )
        return cls(kinds, seed) if kinds else None

    @property
    def names(self) -> list[str]:
        """That of each of the `inputs`. Those of several years or files have the same."""
        return [
            OF_BASELINE * kind.scenario.startswith("baseline")
            + ".".join(filter(None, [kind.column, kind.cohort]))
            for kind in self.kinds
        ]

    def drawn(self, plan: ScenarioPlan, replicates: range) -> ScenarioPlan:
        """The plan for each herd's replicates in turn."""

        def values_of(rows: Rows, column: str, row: Ints, lane: Ints) -> Floats:
            if column not in rows.errors:
                return rows.values[column][row]
            return self._values(replicates, rows, column)[row, lane % len(replicates)]

        return plan.by_replicate(len(replicates), values_of)

    def inputs(self, plan: ScenarioPlan, replicates: range) -> Floats:
        """What was drawn, as ``(herds, replicates, names)``."""
        files = {rows.name: rows for rows in plan.files}
        found = np.zeros((len(plan.there), len(replicates), len(self.kinds)))
        for i, (scenario, column, year, cohort) in enumerate(self.kinds):
            if column in (rows := files[scenario]).errors:
                row = rows.starting(column, year, cohort, len(plan.there))
                found[row >= 0, :, i] = self._values(replicates, rows, column)[row[row >= 0]]
        return found

    def _values(self, replicates: range, rows: Rows, column: str) -> Floats:
        mean = rows.values[column][:, None]
        deviates = deviates_of(rows.keys ^ keys_of(self.seed, [column]), replicates)
        return mean * lognormal_factors(mean, rows.errors[column][:, None], deviates)


def error_notices(scenarios: Mapping[str, Table]) -> Notices:
    """Of errors that look like percentages, and of rows whose errors cancel."""
    notices: dict[str, str] = {}
    for role, table in scenarios.items():
        origin = table.origin
        for name, error in errors_in(table.rows).items():
            rows = _in_doubt(table, error)
            for row in rows.filter(pl.col(error) > pl.col(name)).head(1).iter_rows(named=True):
                notices[f"{role} large {error}"] = (
                    f"{origin.place(row[LINE])}: {error} is {row[error]:g}, which "
                    f"is more than the {name} of {row[name]:g}. Check that it is in the same unit, "
                    "and is no percentage."
                )
            if rows.height > 1:
                words = (
                    f"The range may be too narrow. {origin.name} has {rows.height:,} rows with a "
                    f"{error}, and each has its own draw, so their errors partly cancel. If one "
                    "estimate is behind them all, give it in one row."
                )
                alike = rows[name, error].is_duplicated().any()
                notices[f"{role} {error}"] = words if alike else Note(words)
    return notices


def _in_doubt(table: Table, error: str) -> pl.DataFrame:
    return table.rows.filter(table.rows[error] > 0)
