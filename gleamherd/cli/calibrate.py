"""`gleamherd calibrate`."""

from pathlib import Path
from typing import Annotated

from gleamherd.cli import calibration_groups as shared
from gleamherd.cli.calibration_groups import Sampling, Selecting
from gleamherd.cli.groups import Maps, ModelFiles, Output, Reading, option
from gleamherd.errors import InputError


def calibrate(
    files: ModelFiles,
    output: Output,
    sampling: Sampling,
    selecting: Selecting,
    reading: Reading,
    reruns: Annotated[
        int | None, option("Of each kept sample.  [default: the model's, or 10]")
    ] = None,
    record: Annotated[Path | None, option("A record to compare with.", metavar="FILE")] = None,
    record_of: Annotated[
        str | None, option("The result that it is of.  [default: the model's, or harvested]")
    ] = None,
    maps: Maps = False,
) -> None:
    """Fit herds or a spatial model to observations."""
    from gleamherd.calibration import workflow
    from gleamherd.calibration.herds.model import HerdModel
    from gleamherd.cli.fits import check_columns, summarise_fits
    from gleamherd.cli.summary import command_line
    from gleamherd.spatial.engine import scene_of
    from gleamherd.spatial.landscape.maps import check_mappable, geotiffs
    from gleamherd.spatial.model import Model

    calibration = shared.calibration_of(
        files, reading, **vars(selecting), reruns=reruns, record=record, record_of=record_of
    )
    options, landscape = calibration._described() | vars(reading), None
    with shared.sampling_job("calibrate", calibration, files, output, sampling, options) as (
        job,
        arguments,
    ):
        if not isinstance(calibration.model, Model):
            if maps or reruns or record_of:
                raise InputError("--maps, --reruns and --record-of are for a spatial model.")
            if isinstance(calibration.model, HerdModel):
                check_columns(job, calibration.model, calibration.read_options)
        elif maps:
            check_mappable(landscape := scene_of(calibration.model, reading.options()).landscape)
        found = workflow.calibrate(calibration.changed(landscape), **arguments)
        job.write(vars(found))
        if landscape is not None and found.map is not None:
            job.write_files(geotiffs(found.map, landscape))
        if isinstance(calibration.model, HerdModel):
            summarise_fits(job, found)
            job.next_command = command_line(
                "simulate", output.out, "--out", output.out / "forecast"
            )
            return
        job.headline = f"Kept {found.selected.height:,} samples."
        if found.comparison is not None:
            job.headline += (
                f" {found.comparison['inside'].to_numpy().mean():.0%} of the record lies within "
                f"the 90% range of {calibration.record_of}."
            )
        job.preview, job.preview_rows = shared.posterior_preview(found.posterior), 30
