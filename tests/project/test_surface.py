"""What has been released stays: `python -m tests.project.test_surface` adds to the list."""

import dataclasses
import inspect
import json
from pathlib import Path

import typer

import gleamherd
import gleamherd.testing
from gleamherd.cli.main import app

RELEASED = Path(__file__).with_name("surface.txt")
MODULES = [gleamherd, gleamherd.calibration, gleamherd.report, gleamherd.spatial, gleamherd.testing]


def parts_of(thing):
    if hasattr(thing, "_fields"):
        return [f".{name}@{i}" for i, name in enumerate(thing._fields)]
    if not (inspect.isfunction(thing) or dataclasses.is_dataclass(thing)):
        return []
    return [
        f"({each.name}{'' if each.kind == each.KEYWORD_ONLY else f'@{i}'})"
        for i, each in enumerate(inspect.signature(thing).parameters.values())
        if not each.name.startswith("_")
    ]


def surface():
    """A line for each name, argument, flag and column. An @ gives a position that callers use."""
    for module in MODULES:
        for name in module.__all__:
            for part in ["", *parts_of(getattr(module, name))]:
                yield f"{module.__name__}.{name}{part}"
    for name, command in typer.main.get_command(app).commands.items():
        for parameter in command.params:
            for flag in parameter.opts + parameter.secondary_opts:
                yield f"command {name} {flag}"
    for path in sorted((Path(__file__).resolve().parents[2] / "schemas").glob("*.json")):
        for field in json.loads(path.read_text(encoding="utf-8"))["fields"]:
            yield f"table {path.stem} {field['name']}"


def test_nothing_released_is_gone():
    assert set(RELEASED.read_text().splitlines()) - set(surface()) == set()


def test_everything_public_is_listed():
    assert set(surface()) - set(RELEASED.read_text().splitlines()) == set(), __doc__


if __name__ == "__main__":
    earlier = RELEASED.read_text().splitlines() if RELEASED.exists() else []
    RELEASED.write_text("\n".join(sorted({*earlier, *surface()})) + "\n")
