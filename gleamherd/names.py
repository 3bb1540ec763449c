"""What to tell a user who asks the package for a name that it does not have."""

from collections.abc import Iterable

from gleamherd.errors import did_you_mean

#: Names that a user may well try, and the ones that do that job.
_MEANT = {
    "culling": "compare_culling",
    "write_report": "report.write_report",
    "read_model": "spatial.read_model",
    "read_landscape": "spatial.read_landscape",
    "read_calibration": "calibration.read_calibration",
    "Calibration": "calibration.Calibration",
    "forecast": "project",
    "fit": "calibrate",
}


def no_such_name(name: str, known: Iterable[str]) -> AttributeError:
    """The error, with the name that is likely meant."""
    hint = f" Did you mean {_MEANT[name]}?" if name in _MEANT else did_you_mean(name, known)
    return AttributeError(f"gleamherd has no {name!r}.{hint}")
