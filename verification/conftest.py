"""Slow statistical checks: `pytest verification`. They share the quick tests' fixtures."""

from tests.conftest import cli, example, examples, reference

__all__ = ["cli", "example", "examples", "reference"]
