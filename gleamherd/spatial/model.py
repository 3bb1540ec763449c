"""A spatial model, in Python or from its file."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from gleamherd import settings
from gleamherd.errors import InputError, check_number, did_you_mean
from gleamherd.settings import REQUIRED, build, split_kind, within_part
from gleamherd.spatial.generators import Capacity, Generator, Initial
from gleamherd.spatial.landscape import rasters
from gleamherd.spatial.landscape.cells import Landscape, LandscapeLike, landscape_files
from gleamherd.spatial.landscape.links import Distance
from gleamherd.spatial.processes.custom import Custom, ProcessFunction
from gleamherd.spatial.processes.density import Ceiling, Ricker
from gleamherd.spatial.processes.dispersal import Dispersal
from gleamherd.spatial.processes.effort import EffortHarvest
from gleamherd.spatial.processes.environment import Environment
from gleamherd.spatial.processes.removals import Harvest, Mortality, Translocation
from gleamherd.spatial.processes.transition import Transition
from gleamherd.spatial.stages import HerdStages, Stages
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.read.model_file import CALIBRATION_KEYS, ModelFile, read_model_file

MAX_YEARS = 10_000


@dataclass(frozen=True, kw_only=True)
class Results(settings.Settings):
    """The moment in the year at which the animals are counted; by default its start."""


Process = Results | Transition | Dispersal | Mortality | EffortHarvest | Translocation | Custom
_PROCESSES: dict[str, type[Process]] = {
    "results": Results,
    "transition": Transition,
    "dispersal": Dispersal,
    "harvest": Harvest,
    "effort_harvest": EffortHarvest,
    "mortality": Mortality,
    "translocation": Translocation,
}
_PARTS = {"stages": Stages, "initial": Initial, "capacity": Capacity, "distance": Distance}
_DENSITY_RULES = {"ceiling": Ceiling, "ricker": Ricker}


def _processes(name: str, given: Any) -> tuple[Process, ...]:
    if not isinstance(given, list | tuple):
        raise InputError(f"{name} must be a list.")
    for each in given:
        if isinstance(each, type) or not (isinstance(each, Process) or callable(each)):
            raise InputError(f"{each!r:.60} is not a process, such as Transition(), or a function.")
    processes = tuple(Custom(each) if callable(each) else each for each in given)
    if processes.count(Results()) > 1:
        raise InputError("The processes may have results only once.")
    return processes if Results() in processes else (Results(), *processes)


def _parameters(name: str, given: Any) -> dict[str, float]:
    table = settings.as_table(name, given)
    return {key: settings.as_number(key, each) for key, each in table.items()}


@dataclass(frozen=True, kw_only=True)
class Model(settings.Settings):
    """Whole animals in stages, on the cells of a landscape, year by year.

    Wherever a setting is a `Value`, it may be the name of one of the `parameters`.

    Attributes:
        first_year, last_year: Each year is one step.
        stages: `Stages` or `HerdStages`.
        processes: What happens in a year, in order. A function of yours is a `Custom` process.
        initial: `Initial`, or a function of the `Run` that gives whole animals by cell, or by
            cell and stage. With `HerdStages`, it is by default each herd's size.
        capacity: `Capacity`, or a function of the `Run` that gives it each year; by default none.
        parameters: Numbers by name, which a run can set and a calibration can sample.
        distance: How distances are measured.
        landscape: Where the model runs, unless a run is given another.
        region: The landscape's column of region labels; by default `region`, if there is one.
    """

    first_year: int = settings.number(1, whole=True, ge=-1e6, le=1e6)
    last_year: int = settings.number(REQUIRED, whole=True)
    stages: Stages | HerdStages = settings.of_type(REQUIRED, Stages | HerdStages, "Stages()")
    processes: Sequence[Process | ProcessFunction] = settings.checked(REQUIRED, _processes)
    initial: Initial | Generator | None = settings.made_by(Initial)
    capacity: Capacity | Generator | None = settings.made_by(Capacity)
    parameters: Mapping[str, float] = field(default_factory=dict, metadata={"check": _parameters})
    distance: Distance = settings.of_type(Distance(), Distance, "Distance()")
    landscape: LandscapeLike | Landscape | None = None
    region: str | None = settings.text(None)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number(
            "last_year", self.last_year, ge=self.first_year, lt=self.first_year + MAX_YEARS
        )
        if self.initial is None and isinstance(self.stages, Stages):
            raise InputError("initial is missing: the model has no animals to start from.")
        rules = (each.density for each in self.processes if isinstance(each, Transition))
        if self.capacity is None and any(isinstance(rule, Ceiling | Ricker) for rule in rules):
            raise InputError("capacity is missing, and the density rule needs it.")
        self.check_parameters(self.parameters)

    def check_parameters(self, parameters: Mapping[str, float]) -> None:
        """Refuse values that the settings which name them cannot take."""
        for setting, name, bounds in self.named_values():
            if name not in parameters:
                message = f'{setting} is "{name}", which is neither a number nor a parameter.'
                raise InputError(message + did_you_mean(name, parameters))
            check_number(f"{name}, for {setting},", parameters[name], whole=False, **bounds)

    def with_parameters(self, parameters: Mapping[str, float]) -> "Model":
        """The same model with other values of some of its parameters."""
        self.check_names(settings.as_table("parameters", parameters))
        return replace(self, parameters={**self.parameters, **parameters})

    def check_names(self, names: Sequence[str] | Mapping[str, Any]) -> None:
        """Refuse a name that is not one of the parameters."""
        for name in names:
            if name not in self.parameters:
                hint = did_you_mean(name, self.parameters)
                known = f" It has {', '.join(self.parameters) or 'none'}."
                raise InputError(f"The model has no parameter {name}.{hint or known}")

    def files(self) -> dict[str, Path]:
        """The files that it reads, by their role."""
        files = {f"landscape {n}": path for n, path in landscape_files(self.landscape).items()}
        for role, grid in list(files.items()):
            if beside := rasters.projection_beside(grid):
                files[f"{role} projection"] = beside
        for role in "cohorts", "herds":
            if isinstance(path := getattr(self.stages, role, None), str | os.PathLike):
                files[role] = Path(path)
        return files


def read_model(path: str | os.PathLike[str], read_options: ReadOptions | None = None) -> Model:
    """The model in a TOML file. Its keys are the fields of `Model` and of the parts."""
    return model_in(read_model_file(Path(path), read_options), read_options)


def model_in(file: ModelFile, read_options: ReadOptions | None) -> Model:
    """The spatial model of a file that has been read."""
    table = dict(file.content)
    made: dict[str, Any] = {}
    with within_part(file.name):
        own = [name for name in Model.__dataclass_fields__ if name != "processes"]
        settings.check_keys(table, [*own, "process", "herds", *CALIBRATION_KEYS])
        for key, kind in _PARTS.items():
            if key in table:
                with within_part(f"[{key}]"):
                    made[key] = build(kind, table[key])
        if "herds" in table:
            if "stages" in table:
                raise InputError("Give either [stages] or [herds].")
            with within_part("[herds]"):
                paths = herd_paths(file, table["herds"])
                made["stages"] = build(
                    HerdStages, table["herds"], **paths, read_options=read_options
                )
        if "landscape" in table:
            made["landscape"] = _landscape(file, table["landscape"])
        if not isinstance(table.get("process"), list):
            raise InputError("it has no [[process]], so nothing would happen in a year.")
        made["processes"] = [_process(i, each) for i, each in enumerate(table["process"], 1)]
        return build(Model, {key: table[key] for key in own if key in table}, **made)


def herd_paths(file: ModelFile, table: Any) -> dict[str, Path]:
    """The files that a model's [herds] names."""
    given = settings.as_table("herds", table)
    return {key: file.path(key, given[key]) for key in ("cohorts", "herds") if key in given}


def _landscape(file: ModelFile, given: Any) -> LandscapeLike:
    if isinstance(given, dict):
        return {layer: file.path(layer, name) for layer, name in given.items()}
    names = given if isinstance(given, list) else [given]
    return [file.path("landscape", name) for name in names]


def _process(number: int, given: Any) -> Process:
    with within_part(f"[[process]] {number}"):
        kind, table = split_kind(given, _PROCESSES)
        made: dict[str, Any] = {}
        if "density" in table:
            with within_part("density"):
                made["density"] = build(*split_kind(table["density"], _DENSITY_RULES))
        if "environment" in table:
            with within_part("environment"):
                made["environment"] = build(Environment, table["environment"])
        return build(kind, table, **made)
