"""`gleamherd ensemble`."""

from gleamherd.cli.groups import ModelFiles, Output, Reading
from gleamherd.cli.models.calibration_groups import Herd, Sampling, calibration_of, sampling_job


def ensemble(
    files: ModelFiles, output: Output, sampling: Sampling, reading: Reading, herd: Herd = None
) -> None:
    """Run a model once for each sample of its priors. A run that was stopped goes on."""
    from gleamherd.calibration import running

    calibration = calibration_of(files, reading)
    options = {"herd": herd, "parameters": calibration._described()["parameters"], **vars(reading)}
    tables = ["samples", "metrics", "failures"]
    work = sampling_job("ensemble", tables, calibration, files, output, sampling, options)
    with work as (job, arguments):
        job.write(running.ensemble(calibration, herd=herd, **arguments))
