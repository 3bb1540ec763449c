"""Running a model for each of many samples."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from gleamherd.calibration.checkpoint import Checkpoint, fingerprint
from gleamherd.calibration.evaluators import Arrays, Evaluator, SpatialEvaluator
from gleamherd.calibration.keyed import read_samples
from gleamherd.calibration.landscapes.metrics import check_known
from gleamherd.calibration.options import MAX_SAMPLES
from gleamherd.calibration.priors import rounds_to_whole
from gleamherd.calibration.problem import Problem, problem_of
from gleamherd.calibration.setup import Calibration
from gleamherd.errors import (
    CalibrationWarning,
    InputError,
    check_number,
    check_seed,
    printable,
    warn,
)
from gleamherd.results.base import Result
from gleamherd.results.record import recorded
from gleamherd.results.showing import Block, Shown
from gleamherd.runtime.cluster import Client, map_in_order
from gleamherd.runtime.indicator import compile_notice, progress_bar
from gleamherd.runtime.random import Words, keys_of, streams
from gleamherd.spatial.checks.telling import check_model
from gleamherd.tables.building import number_column
from gleamherd.tables.read.opening import TableLike
from gleamherd.tables.write.row_limit import expect_rows

if TYPE_CHECKING:
    from typing_extensions import TypeIs

_REASON = "__gleamherd_reason"


@dataclass(frozen=True)
class Ensemble(Result):
    """The results of `ensemble`.

    Attributes:
        samples: Each `sample` with its parameters.
        metrics: Each that ran, with its metrics.
        failures: Each that did not, with the `reason`.
    """

    samples: pl.DataFrame
    metrics: pl.DataFrame
    failures: pl.DataFrame

    _command = "ensemble"

    def _summary(self) -> tuple[str, list[Block]]:
        headline = f"{self.metrics.height:,} samples ran, and {self.failures.height:,} failed."
        return headline, [Shown(self.metrics[:5, :5], self.metrics.height)]


@dataclass(frozen=True)
class Running:
    """How samples are run. None of it but the seed changes a result."""

    seed: int
    client: Client | None
    show: bool
    checkpoint: str | os.PathLike[str] | None = None

    def checkpoint_of(self, *work: Any) -> Checkpoint:
        """The checkpoint of the work that these things settle."""
        if self.checkpoint is None:
            return Checkpoint(None, "")
        return Checkpoint(Path(self.checkpoint).expanduser(), fingerprint(*work))


@recorded
def ensemble(
    calibration: Calibration,
    samples: int | TableLike | None = None,
    *,
    seed: int = 0,
    herd: str | int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    client: Client | None = None,
    show_indicator: bool = True,
) -> Ensemble:
    """Run the model once for each sample, on all cores. One that fails is recorded and passed over.

    Args:
        calibration: A `Calibration`, such as `read_calibration` gives.
        samples: How many to draw; or a table with a column for each prior, and perhaps `sample`.
            By default, the calibration's own number.
        seed: With a sample's number, it settles that sample's run.
        herd: Which herd, for a model with several.
        checkpoint: A file in which finished work is kept. If it is there, the run goes on from it.
        client: A Dask client on which to run. The results are the same.
        show_indicator: Whether to show compiling and progress on standard error.

    Raises:
        InputError: For a bad model or option, a checkpoint of other work, or if all samples fail.

    Warns:
        CalibrationWarning: If some fail.
    """
    running = Running(check_seed(seed), client, show_indicator, checkpoint)
    with compile_notice(show_indicator):
        problem = problem_of(calibration, herd)
        drawn = samples_of(problem, samples, calibration, seed)
        expect_rows(drawn.height)
        found = run_samples(problem, drawn, running)
    warn_of_failures(found.failures, found.samples.height)
    return found


def is_count(samples: object) -> "TypeIs[int | float | None]":
    """Whether samples are to be drawn, or else are given as a table."""
    return samples is None or isinstance(samples, int | float | np.integer)


def sample_count(given: int | float | None, calibration: Calibration) -> int:
    """How many samples to draw: by default, the calibration's own number."""
    count = calibration.samples if given is None else given
    check_number("samples", count, whole=True, ge=1, le=MAX_SAMPLES)
    return int(count)


def samples_of(
    problem: Problem, given: int | TableLike | None, calibration: Calibration, seed: int
) -> pl.DataFrame:
    """The samples that are given, or so many drawn ones."""
    if is_count(given):
        return problem.draw(sample_count(given, calibration), seed)
    return read_samples(given, list(problem.priors), calibration.read_options)


def streams_for(problem: Problem, ids: pl.Series, seed: int, first: int, count: int = 1) -> Words:
    """Each sample's streams. Its run has the first, and its reruns those after."""
    return streams(keys_of(seed, (f"{problem.label}:{each}" for each in ids)), first, count)


def as_arrays(table: pl.DataFrame, names: Sequence[str]) -> Arrays:
    """Columns as writable floats."""
    return {name: np.array(table[name].cast(pl.Float64)) for name in names}


def run_samples(
    problem: Problem, samples: pl.DataFrame, running: Running, rerun: int = 0
) -> Ensemble:
    """The metrics of each sample, going on from the checkpoint if there is one."""
    assert problem.evaluator is not None
    # In format 1, what a quantile function gives is a float unless it is rounded.
    floats = [
        n for n, p in problem.priors.items() if callable(p.distribution) and not rounds_to_whole(p)
    ]
    stored = samples.cast(dict.fromkeys(floats, pl.Float64))
    checkpoint = running.checkpoint_of(problem.evaluator, stored, running.seed)
    tables = [_table(batch) for batch in checkpoint.finished()]
    start, size = sum(table.height for table in tables), problem.evaluator.batch_size
    tasks = (
        (
            some["sample"],
            as_arrays(some, list(problem.priors)),
            streams_for(problem, some["sample"], running.seed, rerun),
        )
        for some in samples[start:].iter_slices(size)
    )
    run, show = partial(_run, problem.evaluator), running.show and samples.height > 8 * size
    with progress_bar("Samples", samples.height, show) as done:
        done(start)
        for batch in map_in_order(run, tasks, running.client, threads=True):
            if not tables and batch["metrics"]:
                check_known(problem.targets, list(batch["metrics"]))
            checkpoint.add(batch)
            tables.append(_table(batch))
            done(len(batch["sample"]))
    table = pl.concat(tables, how="diagonal", rechunk=True)
    failed = table[_REASON].is_not_null()
    if failed.all():
        raise InputError(printable(f"Every sample failed. The first: {table[_REASON][0]}"))
    if isinstance(spatial := problem.evaluator, SpatialEvaluator):
        ran = as_arrays(samples.filter(~failed), list(problem.priors))
        check_model(spatial.model, spatial.scene, ran)
    failures = table.filter(failed).select("sample", reason=_REASON)
    return Ensemble(samples, table.filter(~failed).drop(_REASON), failures)


def warn_of_failures(failures: pl.DataFrame, total: int, count: int | None = None) -> None:
    """One warning, if any sample failed. With their `count`, only the first need be there."""
    if failures.height:
        message = f"{count or failures.height:,} of {total:,} samples failed, and are left out. "
        first = f"The first, sample {failures['sample'][0]}: {failures['reason'][0]}"
        warn(message + first, CalibrationWarning)


def _run(evaluator: Evaluator, task: tuple[pl.Series, Arrays, Words]) -> dict[str, Any]:
    ids, parameters, words = task
    own = {name: values.copy() for name, values in parameters.items()}  # Dask's are read-only.
    metrics, failures = evaluator(own, words.copy())
    return {
        "sample": ids.to_list(),
        "metrics": {name: values.tolist() for name, values in metrics.items()},
        "failures": list(failures.items()),
    }


def _table(batch: dict[str, Any]) -> pl.DataFrame:
    reasons, ids = dict(batch["failures"]), pl.Series("sample", batch["sample"], pl.Int64)
    metrics = [number_column(name, np.array(values)) for name, values in batch["metrics"].items()]
    return pl.DataFrame(
        [ids, pl.Series(_REASON, map(reasons.get, range(len(ids))), pl.String), *metrics]
    )
