"""`gleamherd ensemble`."""

from gleamherd.cli.calibration_groups import Herd, Sampling, calibration_of, sampling_job
from gleamherd.cli.groups import ModelFiles, Output, Reading


def ensemble(
    files: ModelFiles, output: Output, sampling: Sampling, reading: Reading, herd: Herd = None
) -> None:
    """Run a model once for each sample of its priors. A run that was stopped goes on."""
    from gleamherd.calibration import running

    calibration = calibration_of(files, reading)
    options = {"herd": herd, "parameters": calibration._described()["parameters"], **vars(reading)}
    with sampling_job("ensemble", calibration, files, output, sampling, options) as (
        job,
        arguments,
    ):
        found = running.ensemble(calibration, herd=herd, **arguments)
        job.write(vars(found))
        job.headline = (
            f"{found.metrics.height:,} samples ran, and {found.failures.height:,} failed."
        )
        job.preview, job.preview_rows = found.metrics[:, :5], 5
