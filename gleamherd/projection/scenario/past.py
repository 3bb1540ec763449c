"""The scenario that a fit brings, beside those that the user gives."""

from dataclasses import replace

import polars as pl

from gleamherd.batch.groups import folded
from gleamherd.errors import warn
from gleamherd.projection.options import ProjectionOptions
from gleamherd.projection.scenario.columns import CHANGES
from gleamherd.projection.scenario.reading import read_scenario, selectors_of
from gleamherd.tables.contract import plain_name
from gleamherd.tables.read.whole import Table
from gleamherd.tables.source import LINE


def with_the_past(given: dict[str, Table], options: ProjectionOptions) -> dict[str, Table]:
    """The fit's scenarios, and then those that are `given`. A row that is in both acts once."""
    role, past = options.roles[0], {}
    typed = {name: _meanings(table) for name, table in given.items()}
    repeated, fitted = {row for rows in typed.values() for row in rows}, set()
    for i, stored in enumerate(options.fitted_scenario, 1):
        rows = stored.rows.filter(pl.col("year") < options.span.stop)
        table = read_scenario(replace(stored, rows=rows), "", options.span, options.method, None)
        fitted.update(meanings := _meanings(table))
        if (rows := table.rows.filter(_absent(meanings, repeated))).height:
            past[f"{role} of the fit {i}"] = replace(table, rows=rows)
    for name, table in given.items():
        new = table.rows.filter(_absent(typed[name], fitted), pl.col("year") <= options.past)
        if name.startswith(role) and new.height:
            warn(
                f"{table.origin.place(new[LINE][0])}: this row changes "
                f"{new['year'][0] + options.first_year - 1}, a year that was fitted without it. So "
                "the herds no longer follow their statistics, and the forecast starts from another "
                "size. If it really happened, put it in the fit's scenario and fit again."
            )
    return past | given


def _meanings(table: Table) -> list[frozenset[tuple[str, str]]]:
    """Each row's filled cells, without its notes."""
    names = "year", "last_year", "herd_id", "cohort_short", *CHANGES, *selectors_of(table.rows)
    cells = pl.DataFrame({plain_name(name): folded(table.rows[name]) for name in names})
    return [
        frozenset(cell for cell in row.items() if cell[1] is not None)
        for row in cells.iter_rows(named=True)
    ]


def _absent(
    rows: list[frozenset[tuple[str, str]]], among: set[frozenset[tuple[str, str]]]
) -> pl.Series:
    return pl.Series([row not in among for row in rows], dtype=pl.Boolean)
