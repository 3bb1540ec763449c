"""What `ensemble`, `select` and `calibrate` share."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from gleamherd.calibration.options import FitMethod
from gleamherd.cli.groups import ModelFiles, Output, Reading, Scheduler, Seed, given, option
from gleamherd.tables.options import CHECKPOINT

if TYPE_CHECKING:
    from gleamherd.calibration.setup import Calibration
    from gleamherd.cli.models.table_job import TableJob

Herd = Annotated[str | None, option("Which herd, for a model with several.", metavar="ID")]


@dataclass(frozen=True)
class Selecting:
    """What replaces the model file's way of selecting."""

    tolerance: Annotated[
        float | None, option("The share to keep.  [default: the model's, or 0.01]")
    ] = None
    method: Annotated[
        FitMethod | None,
        option(
            "likelihood, or how selected samples are adjusted.  [default: the model's; likelihood "
            "for herds whose observations all have an sd; else loclinear]"
        ),
    ] = None
    logit: Annotated[bool | None, option("Keep adjusted values within their priors.")] = None


@dataclass(frozen=True)
class Sampling:
    """Which samples are run, and where."""

    samples: Annotated[
        str | None,
        option("How many to draw, or a table of them.  [default: the model's]", metavar="N|FILE"),
    ] = None
    seed: Seed = 0
    restart: Annotated[bool, option("Discard unfinished work in the folder.", "--restart")] = False
    scheduler: Scheduler = None

    @property
    def chosen(self) -> int | Path | None:
        """`samples` as a number or a file."""
        if self.samples is None:
            return None
        if re.fullmatch(r"-?(\d{1,18}|\d{1,3}([,_]\d{3}){1,5}|\de\+?\d)", self.samples):
            return int(float(self.samples.replace(",", "")))
        return Path(self.samples)


def calibration_of(files: ModelFiles, reading: Reading, **fields: Any) -> "Calibration":
    """The model file, with what the options replace."""
    from gleamherd.calibration.setup import read_calibration

    return read_calibration(files.model, reading.options()).changed(
        files.landscape, files.parameters(), **fields
    )


@contextmanager
def sampling_job(
    command: str,
    tables: list[str],
    calibration: "Calibration",
    files: ModelFiles,
    output: Output,
    sampling: Sampling,
    options: dict[str, Any],
) -> Iterator[tuple["TableJob", dict[str, Any]]]:
    """The job for `tables`, and its function's arguments. The checkpoint goes when all is done."""
    from gleamherd.calibration.checkpoint import discard
    from gleamherd.cli.models.table_job import table_job
    from gleamherd.runtime.cluster import connect

    chosen, checkpoint = sampling.chosen, output.out.expanduser() / CHECKPOINT
    table = chosen if isinstance(chosen, Path) else None
    inputs = {"model": files.model} | calibration.files() | given(samples=table)
    options = {"samples": sampling.samples or calibration.samples, "seed": sampling.seed} | options
    with table_job(command, inputs, output, options) as job, connect(sampling.scheduler) as client:
        count = chosen if isinstance(chosen, int) else 0 if table else calibration.samples
        job.folder.expect(tables, count if "samples" in tables else 0)
        if sampling.restart:
            discard(checkpoint)
        arguments = {"samples": chosen, "seed": sampling.seed, "checkpoint": checkpoint}
        yield job, arguments | {"client": client, "show_indicator": output.show_indicator}
    discard(checkpoint)
