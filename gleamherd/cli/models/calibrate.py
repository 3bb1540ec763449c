"""`gleamherd calibrate`."""

from pathlib import Path
from typing import Annotated

from gleamherd.cli.groups import Maps, ModelFiles, Output, Reading, option
from gleamherd.cli.models.calibration_groups import (
    Sampling,
    Selecting,
    calibration_of,
    sampling_job,
)
from gleamherd.errors import InputError


def calibrate(
    files: ModelFiles,
    output: Output,
    sampling: Sampling,
    selecting: Selecting,
    reading: Reading,
    hold_out: Annotated[
        int | None,
        option("Test the forecast: also fit without the last years, such as 5.", metavar="YEARS"),
    ] = None,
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
    from gleamherd.cli.models.fits import check_columns, fit_in_parts, fitted_tables
    from gleamherd.cli.summary import command_line
    from gleamherd.spatial.engine import scene_of
    from gleamherd.spatial.landscape.maps import check_mappable, geotiffs
    from gleamherd.spatial.model import Model
    from gleamherd.tables.write.row_limit import rows_are_limited

    calibration = calibration_of(
        files, reading, **vars(selecting), reruns=reruns, record=record, record_of=record_of
    )
    model, landscape = calibration.model, None
    if not isinstance(model, Model) and (maps or reruns or record_of):
        raise InputError("--maps, --reruns and --record-of are for a spatial model.")
    hold_out = workflow.check_hold_out(hold_out, calibration)
    tables = (
        fitted_tables(model, hold_out) if isinstance(model, HerdModel) else ["samples", "metrics"]
    )
    tables += ["failures", "posterior", "fit", "selected", "adjusted", "histograms"]
    options = calibration._described() | vars(reading) | {"hold_out": hold_out}
    work = sampling_job("calibrate", tables, calibration, files, output, sampling, options)
    with work as (job, arguments):
        if isinstance(model, HerdModel):
            check_columns(job.folder, model, reading.options())
            forecast = output.out / "forecast"
            job.next_command = command_line("simulate", output.out, "--out", forecast)
            # A sheet's rows are limited in any case, and a workbook opens with its first table.
            if not rows_are_limited():
                fit_in_parts(job, calibration, model, hold_out, **arguments)
                return
        elif isinstance(model, Model) and maps:
            landscape = scene_of(model, reading.options()).landscape
            check_mappable(landscape)
        found = workflow.calibrate(calibration.changed(landscape), hold_out=hold_out, **arguments)
        job.write(found)
        if landscape is not None and found.map is not None:
            job.write_files(geotiffs(found.map, landscape))
