"""`gleamherd select`."""

from pathlib import Path
from typing import Annotated

import typer

from gleamherd.cli.groups import ModelFiles, Output, Reading, Seed, option
from gleamherd.cli.models.calibration_groups import Herd, Selecting, calibration_of
from gleamherd.errors import InputError


def select(
    model: Annotated[
        Path,
        typer.Argument(
            metavar="MODEL.toml", help="The model file, or only [priors] and [targets]."
        ),
    ],
    samples: Annotated[
        Path, option("A column for each prior, from any simulator.", metavar="FILE")
    ],
    metrics: Annotated[Path, option("A column for each target.", metavar="FILE")],
    output: Output,
    selecting: Selecting,
    reading: Reading,
    seed: Seed = 0,
    herd: Herd = None,
) -> None:
    """Keep and adjust the samples that come nearest to the targets."""
    from gleamherd.calibration import selection
    from gleamherd.cli.models.table_job import table_job

    calibration = calibration_of(ModelFiles(model), reading, **vars(selecting))
    inputs = {"model": model, "samples": samples, "metrics": metrics} | calibration.files()
    options = calibration._described() | {"seed": seed, "herd": herd, **vars(reading)}
    with table_job("select", inputs, output, options) as job:
        if len({_seed_of(path) for path in (samples, metrics)} - {None}) > 1:
            raise InputError(
                f"{samples} and {metrics} are of ensembles with different seeds, as the run.json "
                "beside each says, so the metrics are not those of the samples."
            )
        job.write(selection.select(calibration, samples, metrics, seed=seed, herd=herd))


def _seed_of(table: Path) -> int | None:
    """The seed of the run that wrote a table, if that drew its own samples."""
    from gleamherd.tables.write.folder import read_records

    for record in read_records(table.expanduser().parent):
        if table.name in record["outputs"] and "samples" not in record.get("inputs", {}):
            return record.get("seed")
    return None
