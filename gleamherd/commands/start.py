"""Where a command starts: the two tables, a table for `build`, or an earlier step's results."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeGuard

from gleamherd.appraisal.options import ComparisonOptions
from gleamherd.batch.needs import Needs
from gleamherd.batch.options import BatchOptions
from gleamherd.commands.remembered import (
    handed_on,
    method_of,
    remembered,
    warn_of_contradictions,
    warn_of_method,
    with_statistics,
)
from gleamherd.errors import InputError, tell
from gleamherd.husbandry.questions import needs_for, needs_to_build
from gleamherd.lefkovitch.options import MAX_YEARS, SustainOptions
from gleamherd.projection.options import ProjectionOptions
from gleamherd.results.base import Result
from gleamherd.results.record import files_of
from gleamherd.results.stored import StoredRun, stored_runs
from gleamherd.runtime.clock import today
from gleamherd.settings import as_number
from gleamherd.stochastic.fits.folder import draw_files, fit_of
from gleamherd.tables.listing import has_parts, is_folder
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.read.opening import TableLike, rereadable

_COHORTS, _HERDS = "cohort_level_data", "herd_level_data"
#: The commands whose results describe herds.
_STEPS = "build", "sustain", "calibrate"


@dataclass(frozen=True)
class Start:
    """A command's input, and its options with what that input remembers.

    Attributes:
        paths: The files that are read, by their role.
        building: What is read of `cohorts`, if that is a table for `build`.
        facts: What the results should remember in their turn.
    """

    cohorts: TableLike
    herds: TableLike | None
    options: Any
    paths: dict[str, Path]
    building: Needs | None = None
    facts: dict[str, Any] = field(default_factory=dict)


def start_of(kind: type[BatchOptions], arguments: Mapping[str, Any], *, builds: bool) -> Start:
    """From the arguments of a command's function, in which None is an option that is not named."""
    given = kind.named(arguments)
    reading = BatchOptions.of(given).reading
    if builds:
        table = rereadable(arguments["husbandry"], "husbandry")
        paths = _paths({"husbandry": table})
        return Start(table, None, kind.of(given), paths, needs_to_build(table, reading))
    cohorts, herds = arguments[_COHORTS], arguments[_HERDS]
    if "until" in given and "years" in given:
        raise InputError("Give either until, which is the last year, or years. Not both.")

    is_whole = _is_step(cohorts) and "draws" not in given  # With those, a call is in the long form.
    cohorts, herds, run, building = tables_of(cohorts, herds, reading)
    brought = remembered(run, kind, given) if run and is_whole else {}
    if run or building:
        brought["method"] = method_of(run) if run else "ages"
    takes_counts = "counts" in kind.tables() and "counts" not in brought | given
    if run and "counts" in run.tables and takes_counts:
        tell(f"{run.name} has counts that are not used here. To use them, give the folder itself.")
    if "until" in given and "first_year" not in brought | given:
        brought |= _this_year(given["until"])
    options: Any = kind.of(brought | given)
    if kind is ComparisonOptions and {"until", "years"}.isdisjoint(brought | given):
        tell(
            f"No last year was given, so {options.years} years are counted. The answer depends "
            "much on that. To choose it, give --until or --years."
        )

    fit = None if getattr(options, "draws", None) is None else fit_of(options.draws)
    if (
        isinstance(options, ProjectionOptions)
        and (past := fit or run)
        and past.command == "calibrate"
    ):
        options = with_statistics(past, options, follows=is_whole or fit is not None)
    if building and not run:
        name = f"The table {cohorts}" if _is_path(cohorts) else "The table"
        warn_of_method(name, "build", "ages", options)
    # The draws' own fit stands for any other.
    for each in {each.command: each for each in (run, fit) if each}.values():
        warn_of_contradictions(each, options)
    tables = {"husbandry" if building else _COHORTS: cohorts, _HERDS: herds}
    for name in kind.tables():
        is_own = name in brought or (name == "drift" and is_whole)
        own = run.files.get(name) if run and is_own else None
        tables[name] = None if name == "draws" else given.get(name, own)
    paths = _paths(tables) | (draw_files(fit) if fit else {})
    facts = handed_on(run) if run and kind is SustainOptions else {}
    return Start(cohorts, herds, options, paths, building, facts)


def tables_of(
    cohorts: Any, herds: TableLike | None, reading: ReadOptions
) -> tuple[TableLike, TableLike | None, StoredRun | None, Needs | None]:
    """The tables of any input; the run that made them; and what to read, if they need building."""
    if _is_step(cohorts):
        run = _run_with_tables(cohorts)
        return run.tables[_COHORTS], _herd_table(run) if herds is None else herds, run, None
    own = _run_of_files(cohorts, herds)
    if herds is not None or (own and own.has(_COHORTS, cohorts)):
        return cohorts, herds, own, None
    table = rereadable(cohorts, _COHORTS)
    return table, None, own, needs_for(table, reading)


def _is_step(given: Any) -> bool:
    """Whether it is a result, or a folder that is not a table in parts."""
    if not _is_path(given):
        return isinstance(given, Result)
    path = Path(given).expanduser()
    return is_folder(path) and not has_parts(path)


def _is_path(given: Any) -> TypeGuard[str | os.PathLike[str]]:
    return isinstance(given, str | os.PathLike)


def _paths(tables: Mapping[str, Any]) -> dict[str, Path]:
    return {
        role: Path(path) for name, each in tables.items() for role, path in files_of(name, each)
    }


def _run_with_tables(given: Any) -> StoredRun:
    runs = stored_runs(given)
    steps = [run for run in runs if run.command in _STEPS]
    for run in steps:
        if _COHORTS in run.tables:
            return run
    if steps:
        raise InputError(f"{steps[0].name} has no table {_COHORTS}, so it describes no herds.")
    found = f"{given} is a folder with no results"
    if runs:
        found = f"{runs[0].name} has the results of {runs[0].command}"
    raise InputError(
        f"{found}, and this command cannot start from that. Give a table, or the results of "
        "build, sustain or calibrate."
    )


def _herd_table(run: StoredRun) -> TableLike | None:
    """None if its cohort table has the herd's columns too."""
    if _HERDS in run.tables:
        return run.tables[_HERDS]
    if run.command != "sustain":
        raise InputError(f"{run.name} has lost its table {_HERDS}. Give the herd table after it.")
    if "herds" in run.record.get("inputs", ()):
        raise InputError(
            f"{run.name} has no herd table, because sustain did not keep that before version "
            "0.4.0. Give the herd table after it, as the second input."
        )
    return None


def _run_of_files(cohorts: TableLike, herds: TableLike | None) -> StoredRun | None:
    """The run that wrote these tables. A cohort table for `ages` is that, with any herd table."""
    if not _is_path(cohorts) or Path(cohorts).stem not in (_COHORTS, "husbandry", *_STEPS):
        return None
    for run in (each for each in stored_runs(Path(cohorts).parent) if each.command in _STEPS):
        if herds is None and run.has("husbandry", cohorts):
            return run
        own = herds is None or run.has(_HERDS, herds)
        if run.has(_COHORTS, cohorts) and (own or method_of(run) == "ages"):
            return run
    return None


def _this_year(until: Any) -> dict[str, int]:
    """The first year of tables that have none, if the last is a calendar year."""
    if as_number("until", until, whole=True) <= MAX_YEARS:
        return {}
    year = today().year
    tell(f"The run starts in {year}, this year. If the herds are of another, give --first-year.")
    return {"first_year": year}
