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
    maps: Maps = False,
) -> None:
    """Fit a spatial model or herds to observations: sample, run, select and rerun."""
    from gleamherd.calibration import workflow
    from gleamherd.spatial.engine import scene_of
    from gleamherd.spatial.maps import check_mappable, geotiffs
    from gleamherd.spatial.model import Model

    calibration = shared.calibration_of(
        files, reading, **vars(selecting), reruns=reruns, record=record
    )
    options, landscape = shared.described(calibration) | vars(reading), None
    with shared.sampling_job("calibrate", calibration, files, output, sampling, options) as (
        job,
        arguments,
    ):
        if not isinstance(calibration.model, Model):
            job.folder.expect(["cohort_level_data", "herd_level_data"])
            if maps:
                raise InputError("--maps is for a spatial model.")
        elif maps:
            check_mappable(landscape := scene_of(calibration.model, reading.options()).landscape)
        found = workflow.calibrate(calibration.changed(landscape), **arguments)
        job.write(vars(found))
        if landscape is not None and found.map is not None:
            job.write_files(geotiffs(found.map, landscape))
        job.headline = f"Kept {found.selected.height:,} samples."
        job.preview, job.preview_rows = shared.posterior_preview(found.posterior), 30
