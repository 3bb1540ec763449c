"""How a result was made in Python, so that its `run.json` is like a command's."""

import dataclasses
import functools
import inspect
import os
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, get_args

import numpy as np
import polars as pl

from gleamherd.errors import notes_so_far, warnings_noted, warnings_so_far
from gleamherd.tables.listing import files_in, is_folder
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.write.folder import ResultFolder

Arguments = ParamSpec("Arguments")
Made = TypeVar("Made")

#: These say how the work is done, and change no result.
_NOT_OPTIONS = {"client", "batch_size", "show_indicator", "checkpoint"}
_ROLES = {"cohort_level_data": "cohorts", "herd_level_data": "herds"}


@dataclass(frozen=True)
class InputFile:
    """A file that was read. To hash it would slow every call, so that waits for a save."""

    path: Path
    state: tuple[tuple[int, int], ...] | None

    @classmethod
    def at(cls, path: str | os.PathLike[str]) -> "InputFile":
        """The file as it is now."""
        path = Path(path).expanduser().absolute()
        try:
            files = [path / name for name in files_in(path)] if is_folder(path) else [path]
            states = [(each.st_size, each.st_mtime_ns) for each in map(Path.stat, files)]
        except (OSError, ValueError):  # The reader says what is wrong.
            return cls(path, None)
        return cls(path, tuple(states))

    @property
    def has_changed(self) -> bool:
        """Whether it is no longer the file that was read."""
        return self != self.at(self.path)


@dataclass(frozen=True)
class Record:
    """The options of a call, its files by their role, its warnings, and facts for the report."""

    options: dict[str, Any] = field(default_factory=dict)
    inputs: dict[str, InputFile] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)

    def publish(self, folder: ResultFolder, statuses: Mapping[str, int]) -> list[str]:
        """Write it as the folder's `run.json`, and give the names of all the files."""
        herds = {"herds": sum(statuses.values()), "statuses": dict(sorted(statuses.items()))}
        return folder.publish(
            options=self.options,
            seed=self.options.get("seed"),
            **herds if statuses else {},
            warnings=self.warnings,
            **self.facts,
        )


def recorded(function: Callable[Arguments, Made]) -> Callable[Arguments, Made]:
    """Give the function's `Result` a `Record` of each call.

    An argument whose annotation allows a path is an input, and any other is an option. Of an
    argument that is a dataclass, the plain fields and `_described()` are options, and its
    `files()` are inputs.
    """
    parameters = inspect.signature(function).parameters
    defaults = {name: each.default for name, each in parameters.items()}
    tables = {
        name for name, each in parameters.items() if os.PathLike[str] in get_args(each.annotation)
    }

    tables -= _NOT_OPTIONS
    lists = [
        name for name, each in parameters.items() if Sequence[str] in get_args(each.annotation)
    ]

    @functools.wraps(function)
    def call(*arguments: Arguments.args, **named: Arguments.kwargs) -> Made:
        given = defaults | dict(zip(parameters, arguments, strict=False)) | named
        given |= {name: [given[name]] for name in lists if isinstance(given[name], str)}
        inputs = {
            role: InputFile.at(path)
            for name in parameters
            if name in tables
            for role, path in files_of(name, given[name])
        }
        with warnings_noted():
            result = function(*arguments, **named)
            notes, warnings = notes_so_far(), warnings_so_far()
        for value in filter(dataclasses.is_dataclass, given.values()):
            files: dict[str, Path] = getattr(value, "files", dict)()
            inputs = {role: InputFile.at(path) for role, path in files.items()} | inputs
        facts = result._made.facts | {"notes": notes}  # type: ignore[attr-defined]
        record = Record(options_of(given, tables), inputs, warnings, facts)
        object.__setattr__(result, "_record", record)
        return result

    return call


def files_of(name: str, given: Any) -> Iterator[tuple[str, str | os.PathLike[str]]]:
    """The paths in an argument, each with its role. A second has a number."""
    role = _ROLES.get(name, name)
    several = isinstance(given, list | tuple)
    for i, each in enumerate(given if several else [given], 1):
        if isinstance(each, str | os.PathLike):
            yield f"{role} {i}" if i > 1 else role, each


def options_of(given: Mapping[str, Any], tables: Collection[str] = ()) -> dict[str, Any]:
    """The arguments that change a result, without the `tables`, as JSON can hold them."""
    options: dict[str, Any] = {}
    for name, value in given.items():
        if name == "read_options":
            options |= _plain(vars(value or ReadOptions()))
        elif dataclasses.is_dataclass(value):
            own = {each.name: getattr(value, each.name) for each in dataclasses.fields(value)}
            options |= {key: each for key, each in own.items() if _is_setting(each)}
            options |= _plain(getattr(value, "_described", dict)())
        elif name in _NOT_OPTIONS or (name in tables and not isinstance(value, int)):
            continue
        elif isinstance(value, Mapping):
            options[name] = options.get(name, {}) | _plain(value)
        elif value is not None or name not in options:
            options[name] = _plain(value)
    return options


def _is_setting(value: Any) -> bool:
    if isinstance(value, dict):
        return all(isinstance(each, int | float) for each in value.values())
    return isinstance(value, str | int | float)


def _plain(value: Any) -> Any:
    """A copy that JSON can hold, and that the caller cannot change afterwards."""
    if value is None or type(value) in (str, int, float, bool):
        return value
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple | set | np.ndarray | pl.Series):
        return [_plain(each) for each in value]
    return value.item() if isinstance(value, np.generic) else str(value)
