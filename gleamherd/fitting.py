"""`calibrate`, `ensemble` and `select` as the commands have them: they take a model file too."""

import functools
import os
from collections.abc import Callable
from typing import Concatenate, ParamSpec, TypeVar, cast

from gleamherd.calibration import running, selection, workflow
from gleamherd.calibration.setup import Calibration, read_calibration
from gleamherd.results.base import Result
from gleamherd.results.record import InputFile

_Others = ParamSpec("_Others")
_Found = TypeVar("_Found", bound=Result)
_Model = Calibration | str | os.PathLike[str]


def _from_file_too(
    function: Callable[Concatenate[Calibration, _Others], _Found],
) -> Callable[Concatenate[_Model, _Others], _Found]:
    @functools.wraps(function, assigned=("__name__", "__qualname__", "__doc__"))
    def call(calibration: _Model, *arguments: _Others.args, **named: _Others.kwargs) -> _Found:
        if not isinstance(calibration, str | os.PathLike):
            return function(calibration, *arguments, **named)
        file = InputFile.at(calibration)
        found = function(read_calibration(calibration), *arguments, **named)
        found._made.inputs["model"] = file
        return found

    return cast("Callable[Concatenate[_Model, _Others], _Found]", call)


calibrate = _from_file_too(workflow.calibrate)
ensemble = _from_file_too(running.ensemble)
select = _from_file_too(selection.select)
