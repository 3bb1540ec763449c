"""Slow statistical checks: `pytest verification`. They share the quick tests' fixtures."""

import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from tests.conftest import cli, example, examples, reference
from tests.runtime.support import Cluster

__all__ = ["cli", "example", "examples", "reference"]


@pytest.fixture
def cluster(tmp_path_factory):
    with closing(Cluster(tmp_path_factory.mktemp("cluster"))) as cluster:
        yield cluster


@pytest.fixture
def python():
    """Starts Python with these arguments, and its output in `log`. It is killed after the test."""
    processes = []

    def started(*arguments):
        with Path("log").open("w") as log:
            processes.append(subprocess.Popen([sys.executable, *arguments], stdout=log, stderr=log))
        return processes[-1]

    yield started
    for process in processes:
        process.kill()
        process.wait()
