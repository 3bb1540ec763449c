"""Keeping a command's start short."""

import importlib
import sys
from importlib.abc import MetaPathFinder
from typing import Any


class _Absent(MetaPathFinder):
    """If these are installed, pandera loads them for back ends that a command never uses."""

    def find_spec(self, name: str, path: Any, target: Any = None) -> None:
        if name in ("pandas", "hypothesis"):
            raise ModuleNotFoundError(f"No module named '{name}'", name=name)


def import_pandera_alone() -> None:
    """Import pandera as if pandas and Hypothesis were absent, which saves half a second."""
    importlib.import_module("polars")  # First, so that it sees what is really installed.
    sys.meta_path.insert(0, absent := _Absent())
    try:
        importlib.import_module("pandera.polars")
        importlib.import_module("pandera.backends.polars.builtin_checks")
    finally:
        sys.meta_path.remove(absent)
