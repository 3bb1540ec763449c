"""Whether a run has the scenario that its draws were fitted with.

What counts is what the scenarios do to each herd in the years of its statistics. So their files,
the order of their rows, and rows for other years or other herds make no difference.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from gleamherd.batch.companions import by_herd
from gleamherd.batch.inputs import Headers
from gleamherd.batch.question import Notices, Question
from gleamherd.herd.methods import model_of, rates_for
from gleamherd.projection.inputs import scenarios_of
from gleamherd.projection.options import ProjectionOptions
from gleamherd.projection.scenario.columns import COSTS, SCENARIO
from gleamherd.projection.scenario.matching import match_scenarios, selected_columns
from gleamherd.projection.scenario.plan import Change, ScenarioPlan
from gleamherd.projection.scenario.reading import selectors_of
from gleamherd.results.stored import StoredRun
from gleamherd.runtime.arrays import Bools, Floats
from gleamherd.stochastic.fits.folder import HERDS, SOURCE
from gleamherd.tables.codes import ALL_COHORTS
from gleamherd.tables.contract import header_of, plain_name
from gleamherd.tables.herds import Herds
from gleamherd.tables.listing import digest_of
from gleamherd.tables.read.whole import Table

_TOPIC, _ADDED = "fitted with", "added_heads"
_FITTED_WITH = "The rates were fitted with a scenario"
_WRONG = "Without it the herds do not follow their statistics, and the results are wrong."


def fitted_scenarios(fit: StoredRun, first_year: int) -> list[Table]:
    """One for each of the fit's files, with its years counted from `first_year`."""
    if "fitted_scenario" not in fit.tables:
        return []
    stored = fit.whole("fitted_scenario", SCENARIO)
    later = first_year - fit.option("first_year", 1)
    rows = stored.rows.with_columns(pl.col("year", "last_year") + later)
    parts = rows.partition_by(SOURCE, include_key=False) if SOURCE in rows else [rows]
    return [Table(each, stored.origin, of_any_herds=True) for each in parts]


def held_to_scenario(
    question: Question,
    fit: StoredRun,
    options: ProjectionOptions,
    scenarios: dict[str, Table],
    headers: Headers,
) -> Question:
    """`question`, which warns unless the scenarios that come in any case have the fit's own."""
    role = options.roles[0]
    if "fitted_scenario" not in fit.tables:
        files = [table.origin.path for name, table in scenarios.items() if name.startswith(role)]
        return question.telling(lacking_scenario(fit, files, role))
    tables = {f"fitted scenario {i}": each for i, each in enumerate(fitted_scenarios(fit, 1))}
    for name in (name for table in tables.values() for name in selectors_of(table.rows)):
        if header_of(headers.herds, plain_name(name)) is None:
            notice = (
                f"{_FITTED_WITH} that chooses herds by {name[:60]}. The herd table has no such "
                f"column, so this cannot be checked. Add it, and give that scenario as --{role}."
            )
            return question.telling({_TOPIC: notice})
    columns = (*question.herd_columns, *selected_columns(tables, headers))
    check = partial(_check, list(tables), fit.option("first_year", 1), options)
    return replace(question, herd_columns=columns).beside(tables).checking(check)


def lacking_scenario(fit: StoredRun, given: Sequence[Path | None], role: str) -> Notices:
    """For a fit from before 0.3.0, which kept only the hash of each file."""
    inputs = fit.record.get("inputs", {})
    wanted = [file for name, file in inputs.items() if name.startswith("scenario")]
    if wanted and not given:
        advice = f"Give it here too, as --{role}."
        return {_TOPIC: f"{_FITTED_WITH}, which their folder does not hold. {advice} {_WRONG}"}
    hashes = {
        digest_of(path)
        for path in (given if wanted else ())
        if path and (path.is_file() or path.is_dir())
    }
    for file in wanted:
        file = file if isinstance(file, dict) else vars(file)
        if file.get("sha256") not in hashes:
            notice = (
                f"{_FITTED_WITH}, {file.get('path')}, and no --{role} is that very file. The fit's "
                "folder does not hold its rows, so they cannot be compared. Make sure that they "
                f"are in this run, or fit again with this version. {_WRONG}"
            )
            return {_TOPIC: notice}
    return {}


def _check(
    names: Sequence[str], first_year: int, options: ProjectionOptions, herds: Herds
) -> Notices:
    role = options.roles[0]
    last = by_herd(herds, HERDS).get_column("last_year", default=pl.Series([0.0] * len(herds)))
    years = np.nan_to_num(last.to_numpy() - first_year + 1)
    rates = rates_for(herds, model_of(options.method))
    fitted = match_scenarios(herds, rates, names, first_year).plan
    run = scenarios_of(herds, rates, options, role).plan
    notices: dict[str, str] = {}
    for year, column, then, now, unlike in _differences(fitted, run, years):
        # Each file alone may have the fit's value, and others multiply it.
        alone = (ScenarioPlan((rows,), run.there).changes(year)[-1] for rows in run.files)
        lacking = np.all(
            [unlike, *(_unlike(then, _values(c, column, then)) for c in alone)], axis=0
        )
        lacking |= unlike & (then == _neutral(column))
        cell = tuple(np.argwhere(lacking if lacking.any() else unlike)[0])
        whose = f"herd {herds.ids[int(cell[0])]!s:.60}"
        if then.ndim > 1 and (unlike[cell[0]] != run.there[cell[0]]).any():
            whose += f", cohort {ALL_COHORTS[cell[1]]},"
        had, has = (
            "none" if not _unlike(each[cell], _neutral(column)) else f"{each[cell]:.6g}"
            for each in (then, now)
        )
        finding = (
            f"In year {year + first_year - 1}, the {column} of {whose} was {had} in the fit, "
            f"and is {has} here."
        )
        if lacking.any():
            advice = f"Give the fit's scenario as --{role}; its table fitted_scenario has the rows."
            return {_TOPIC: f"{_FITTED_WITH} that this run lacks. {finding} {advice} {_WRONG}"}
        notices.setdefault(
            "fitted with less",
            f"The draws were fitted with one of these scenarios, but another acts on top of it. "
            f"{finding} Check that no event is given twice.",
        )
    return notices


def _differences(
    fitted: ScenarioPlan, run: ScenarioPlan, years: Floats
) -> Iterator[tuple[int, str, Floats, Floats, Bools]]:
    """Each year and column with cells that differ, in a herd that is fitted for so many `years`."""
    count = max(int(years.max()), 0)
    ours, theirs = fitted.changes(count), run.changes(count)
    for i in range(count):
        # An event that starts earlier or ends later is another event, and not one more.
        around = ours[max(i - 1, 0) : i + 2]
        columns = {name: each for change in around for name, each in change.in_force.items()}
        if (added := ours[i].added) is not None:
            columns[_ADDED] = added
        for column in sorted(columns.keys() - set(COSTS)):
            like, neutral = columns[column], _neutral(column)
            then, now = _values(ours[i], column, like), _values(theirs[i], column, like)
            longer = [~_unlike(_values(change, column, like), now) for change in around]
            acts = _unlike(then, neutral) | (np.any(longer, axis=0) & (column != _ADDED))
            if (unlike := ((acts & _unlike(then, now)).T & (i < years)).T).any():
                yield i + 1, column, then, now, unlike


def _neutral(column: str) -> float:
    """What stands for no change."""
    return 0 if column == _ADDED else 1 if column.endswith("_factor") else np.nan


def _values(change: Change, column: str, like: Floats) -> Floats:
    found = change.added if column == _ADDED else change.in_force.get(column)
    return np.full(like.shape, _neutral(column)) if found is None else found


def _unlike(one: Floats, other: Floats | float) -> Bools:
    return ~np.isclose(one, other, rtol=1e-5, atol=0, equal_nan=True)
