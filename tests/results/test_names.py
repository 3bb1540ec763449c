"""Each command has a function of its name."""

import importlib
import inspect
import subprocess
import sys

import pytest
import typer
from polars.testing import assert_frame_equal

import gleamherd
from gleamherd.cli.main import app


def test_each_command_whose_name_is_free_is_a_function():
    commands = set(typer.main.get_command(app).commands) - {"report", "spatial", "culling"}
    assert all(inspect.isfunction(getattr(gleamherd, name)) for name in commands)
    # A module of the same name would take the function's place once it is imported.
    assert not any(importlib.util.find_spec(f"gleamherd.{name}") for name in commands)


def test_a_wrong_name_suggests_the_right_one_and_loads_nothing():
    program = (
        "import sys, gleamherd\n"
        "for name in 'analyze', 'culling':\n"
        "    try: getattr(gleamherd, name)\n"
        "    except AttributeError as error: print(error)\n"
        "print({'polars', 'numpy'} & set(sys.modules))"
    )
    lines = subprocess.check_output([sys.executable, "-c", program], text=True).splitlines()
    assert lines == [
        "gleamherd has no 'analyze'. Did you mean analyse?",
        "gleamherd has no 'culling'. Did you mean compare_culling?",
        "set()",
    ]


def test_example_gives_tables_or_files(example, tmp_path):
    assert_frame_equal(gleamherd.example("herds")["cohorts"], example[0])
    assert gleamherd.example("census", tmp_path)["model"].read_text(encoding="utf-8")
    with pytest.raises(gleamherd.InputError, match="Name a folder"):
        gleamherd.example("census")
    with pytest.raises(gleamherd.InputError, match="Did you mean farms"):
        gleamherd.example("farm")
