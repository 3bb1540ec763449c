"""The tables of a calibration, from its folder or its result."""

import os
from pathlib import Path
from typing import Any

import polars as pl

from gleamherd.errors import InputError
from gleamherd.results.stored import StoredRun, stored_runs
from gleamherd.tables.ids import text_key
from gleamherd.tables.read.whole import Table

#: The fit's tables among the herds' companions.
DRAWS, HUSBANDRY, HERDS = "draws", "fitted husbandry", "fitted herds"
BEFORE, AFTER = "values before the fit", "fitted values"
#: In `fitted_scenario`, the number of a row's file. A scenario takes such a column for a note.
SOURCE = "source_file"
#: In `drift`, the name that a group has in `draws`. Its own columns may not read back alike.
GROUP_LABEL = "group_label"
#: The folder that `calibrate` wrote, or what its function gave.
DrawsLike = str | os.PathLike[str] | Any


def fit_of(given: DrawsLike) -> StoredRun:
    """The calibration of herds that a user names as `draws`."""
    fits = [run for run in stored_runs(given) if run.command == "calibrate"]
    for fit in fits:
        if samples_of(fit) in fit.tables:
            return fit
    if isinstance(given, str | os.PathLike) and not fits:
        raise InputError(
            f"{given} has no results of calibrate. Give the --out folder of that command."
        )
    raise InputError("draws must be the --out folder, or the result, of a calibration of herds.")


def samples_of(fit: StoredRun) -> str:
    """The table that has the kept samples. Version 0.1.0 wrote no `draws`."""
    return "draws" if "draws" in fit.tables else "adjusted"


def by_parameter(table: Table, values: str) -> Table:
    """From a row for each herd and `parameter`, to a column of `values` for each parameter."""
    rows = table.rows.pivot("parameter", index="herd_id", values=values, aggregate_function="first")
    return Table(rows, table.origin)


def draw_files(fit: StoredRun) -> dict[str, Path]:
    """The files of a calibration's folder that its draws need, by their role."""
    wanted = [samples_of(fit), "husbandry", "fitted_herds", "fitted_values", "fitted_scenario"]
    wanted.append("drift_draws")
    return {
        f"fitted {name.removeprefix('fitted_')}": fit.files[name]
        for name in wanted
        if name in fit.files
    }


def fit_names(keys: pl.DataFrame) -> pl.Series:
    """Each herd's or group's name in a fit's tables, from the columns that make it."""
    return pl.select(pl.concat_str(map(pl.lit, map(text_key, keys)), separator=", ")).to_series()


def group_columns(fit: StoredRun) -> list[str]:
    """Those that make its groups, as its tables spell them; none for single herds."""
    group = fit.option("group", None) or []
    names = [group] if isinstance(group, str) else list(group)
    return fit.columns("fit")[: len(names)] if "fit" in fit.tables else names
