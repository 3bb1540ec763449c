"""Copies of the package, and Dask clusters of real processes on loopback."""

import contextlib
import json
import os
import shutil
import subprocess
import sys
import time

import psutil

from gleamherd.runtime.sources import PACKAGE

LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


def copy_of_package(folder):
    shutil.copytree(PACKAGE, folder / "gleamherd", ignore=shutil.ignore_patterns("__pycache__"))
    return folder / "gleamherd"


def installation(folder, kind):
    """A folder for PYTHONPATH, in which gleamherd is absent, older, edited or the same."""
    package = copy_of_package(folder)
    if kind == "absent":
        (package / "__init__.py").write_text(
            "raise ModuleNotFoundError('No module named gleamherd')"
        )
    elif kind == "older":
        (package / "version.py").write_text("__version__ = '0.0.9'")
        (package / "runtime" / "sources.py").unlink()
    elif kind == "edited":
        with (package / "lifecycle" / "hazards.py").open("a") as file:
            file.write("# Another commit.\n")
    return folder


def wait_until(condition):
    deadline = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


class Cluster:
    """A scheduler that has no gleamherd, and the workers that are added to it."""

    def __init__(self, folder):
        self.folder, self.processes = folder, []
        file = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "absent", "--port", 0, "--scheduler-file", file)
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def add_worker(self, kind="same", nanny=False):
        flags = "--nthreads", 1, "--nanny" if nanny else "--no-nanny"
        worker = self._start("worker", kind, self.address, *flags)
        wait_until(lambda: "Registered to" in worker.log.read_text())
        return worker

    def _start(self, role, kind, *flags):
        own = self.folder / f"{role}-{len(self.processes)}"
        own.mkdir()
        path = PACKAGE.parent if kind == "same" else installation(own, kind)
        with (own / "log").open("w") as log:
            process = psutil.Popen(
                [sys.executable, "-m", f"distributed.cli.dask_{role}", *LOOPBACK, *map(str, flags)],
                cwd=own,
                env=os.environ | {"PYTHONPATH": str(path), "DASK_TEMPORARY_DIRECTORY": str(own)},
                stdout=log,
                stderr=subprocess.STDOUT,
            )
        process.log = own / "log"
        self.processes.append(process)
        return process

    def close(self):
        for process in self.processes:
            with contextlib.suppress(psutil.NoSuchProcess):
                for each in [process, *process.children(recursive=True)]:
                    each.kill()
            process.wait()
