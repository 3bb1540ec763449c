"""Sharing out the herds or groups that are fitted by their likelihood, and keeping what is done."""

import base64
import io
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from gleamherd.batch.question import Tables
from gleamherd.calibration.herds.drift.figures import observed_series
from gleamherd.calibration.herds.likelihood.hindcast import earlier_values
from gleamherd.calibration.herds.likelihood.sampling import Task
from gleamherd.calibration.herds.likelihood.weighing import Weighing
from gleamherd.calibration.herds.survey import Survey
from gleamherd.calibration.likelihood.axes import Axes
from gleamherd.calibration.likelihood.sampler import cloud_size
from gleamherd.calibration.running import Running, is_count, sample_count
from gleamherd.calibration.setup import Calibration
from gleamherd.errors import InputError
from gleamherd.runtime.arrays import Floats
from gleamherd.runtime.cluster import map_in_order
from gleamherd.runtime.indicator import progress_bar
from gleamherd.tables.read.opening import TableLike
from gleamherd.tables.write.row_limit import expect_rows
from gleamherd.version import __version__

# By the likelihood a draw is worth far more than a sample that is likely to be thrown away.
_SAMPLES_FOR_DRAW = 20
_LEAST_KEPT = 200
# Herds times draws in a task: enough to keep NumPy busy, and few enough to share out.
_DRAWS_IN_TASK = 40_000


def weigh(
    calibration: Calibration,
    survey: Survey,
    samples: int | TableLike | None,
    running: Running,
    hold_out: int | None,
) -> Iterator[Tables]:
    """The tables of a few units at a time, in their order. It goes on from the checkpoint."""
    if not survey.has_errors:
        raise InputError(
            "The method likelihood needs a value and an sd above 0 for every observation. Give the "
            "errors, or use the method loclinear."
        )
    if not is_count(samples):
        raise InputError(
            "The method likelihood draws its own samples. Give how many, or use loclinear."
        )
    count, model = sample_count(samples, calibration), survey.model
    draws = math.ceil(count / _SAMPLES_FOR_DRAW)
    kept = max(_LEAST_KEPT, min(math.ceil(round(count * calibration.tolerance, 9)), draws))
    expect_rows(kept * len(survey.members))
    weighing = Weighing(
        Axes.of(calibration.priors),
        running.seed,
        draws,
        kept,
        bool(model.group),
        model.first_year,
        tuple(model.census_years),
    )
    value, sd, units = survey.by_kind("value"), survey.by_kind("sd"), survey.units
    earlier = earlier_values(survey, hold_out) if hold_out else None

    facts = units.budget and units.budget.facts.given
    work = __version__, weighing, replace(units, budget=None), facts, value, sd
    checkpoint, start = running.checkpoint_of(*work, survey.drifts, earlier), 0
    show = running.show and len(units) > 10
    with progress_bar(f"{survey.noun.title()}s", len(units), show) as done:
        for stored in checkpoint.finished():
            batch = {name: _unpacked(text) for name, text in stored.items()}
            yield _with_draws(batch)
            start += batch["effective"].height
        done(start)
        particles = max(draws, 2 * cloud_size(len(calibration.priors)))
        tasks = _tasks(survey, value, sd, earlier, start, particles)
        for batch in map_in_order(weighing, tasks, running.client, threads=True):
            if running.checkpoint is not None:
                checkpoint.add({name: _packed(table) for name, table in batch.items()})
            yield _with_draws(batch)
            done(batch["effective"].height)


def _tasks(
    survey: Survey, value: Floats, sd: Floats, earlier: Floats | None, start: int, draws: int
) -> Iterator[Task]:
    """The units from `start` on. Even a few are shared out: they may be slow.

    A task's units are sampled side by side, so they must have equally many series that drift.
    """
    units, first, drifts = survey.units, survey.units.first, survey.drifts
    both = [value] if earlier is None else [value, earlier]
    tested = np.isfinite(both[-1]).sum(axis=1) > 0
    series = [drifts * observed_series(units.kinds, each).sum(axis=1) for each in both]
    changes = np.diff(np.array([*series, tested], np.int64)).any(axis=0)
    borders = np.append(np.flatnonzero(changes) + 1, len(units))
    herds = max(1, min(_DRAWS_IN_TASK // draws, int(first[-1]) // 8))
    while start < len(units):
        stop = max(start + 1, int(np.searchsorted(first, first[start] + herds, side="right")) - 1)
        some = slice(start, min(stop, int(borders[np.searchsorted(borders, start, side="right")])))
        own = earlier[some] if earlier is not None and tested[start] else None
        yield Task(start, units.take(some), value[some], sd[some], bool(drifts[start]), own)
        start = some.stop


def _with_draws(batch: Tables) -> Tables:
    """The likelihood's samples need no adjustment."""
    return batch | dict.fromkeys(("adjusted", "draws"), batch["selected"].drop("distance"))


def _packed(table: pl.DataFrame) -> str:
    return base64.b64encode(table.write_ipc(None, compression="lz4").getvalue()).decode()


def _unpacked(text: str) -> pl.DataFrame:
    return pl.read_ipc(io.BytesIO(base64.b64decode(text)))
