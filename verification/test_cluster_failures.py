"""Clusters of real processes that fail. The commands wait as long as they do for users."""

import time
from pathlib import Path

import pytest

from tests.runtime.support import wait_until
from tests.varied import varied_herds

HUNG_SECONDS = 280
IN_PYTHON = """
import sys, distributed, gleamherd
client = distributed.Client(sys.argv[1], set_as_default=False)
try:
    gleamherd.run_demographic_herd_module("c", "h", client=client, batch_size=5)
except gleamherd.InputError as error:
    print(error, flush=True)
"""


@pytest.fixture
def start(cli, cluster, python):
    """Starts a run of many parts on the cluster, into a folder that has results."""
    cli("run", "--example", "--out", "out")
    for table, name in zip(varied_herds(1500), "ch", strict=True):
        table.write_csv(name)

    def started(*arguments):
        flags = "--out", "out", "--batch-size", "5", "--scheduler", cluster.address
        line = arguments or ["-m", "gleamherd", "run", "c", "h", "--no-show-indicator", *flags]
        return python(*line)

    return started


def wait_for_first_part():
    wait_until(lambda: list(Path().glob(".gleamherd-*/new/diagnostics.csv")))


def assert_stops_with(process, message):
    assert process.wait(HUNG_SECONDS) == 2
    lines = Path("log").read_text().splitlines()
    assert message in lines[-1]
    assert len(lines) <= 2, lines
    assert len(Path("out/diagnostics.csv").read_text().splitlines()) == 1 + 12
    assert not list(Path().glob(".gleamherd-*"))


def assert_finishes(process):
    assert process.wait() == 0, Path("log").read_text()
    assert len(Path("out/diagnostics.csv").read_text().splitlines()) == 1 + 1500


@pytest.mark.parametrize(
    ("kind", "message"),
    [
        ("absent", "cannot load gleamherd"),
        ("older", "has gleamherd 0.0.9, but"),
        ("edited", "its code is not the same"),
    ],
)
@pytest.mark.parametrize("late", [False, True])
def test_a_worker_that_is_not_as_here(cluster, start, kind, message, late):
    if late:
        process = start()
        wait_until(lambda: "Waiting" in Path("log").read_text())
        cluster.add_worker(kind)
    else:
        cluster.add_worker()
        cluster.add_worker(kind)
        process = start()
    assert_stops_with(process, message)


def test_every_command_checks_the_workers(cluster, cli, examples):
    cluster.add_worker("older")
    model = examples["thylacine"] / "model.toml"
    lines = [(name, "--example") for name in ("run", "analyse", "sustain", "project", "simulate")]
    for line in [*lines, *((name, model) for name in ("spatial", "ensemble", "calibrate"))]:
        done = cli(*line, "--scheduler", cluster.address, "--out", "out", status=2)
        assert "has gleamherd 0.0.9" in done.stderr


@pytest.mark.parametrize("how", ["kill", "terminate", "suspend"])
@pytest.mark.parametrize("lost", ["workers", "scheduler"])
def test_a_loss_midway(cluster, start, lost, how):
    worker, process = cluster.add_worker(), start()
    wait_for_first_part()
    getattr(worker if lost == "workers" else cluster.scheduler, how)()
    assert_stops_with(process, "lost all its workers" if lost == "workers" else "no longer answers")


def test_a_scheduler_that_is_frozen_from_the_start(cluster, start):
    cluster.scheduler.suspend()
    assert_stops_with(start(), "No Dask scheduler answers")


@pytest.mark.parametrize("how", ["kill", "suspend"])
def test_a_lost_scheduler_in_python(cluster, start, how):
    cluster.add_worker()
    start("-c", IN_PYTHON, cluster.address)
    wait_until(lambda: "Reading rows" in Path("log").read_text())
    time.sleep(2)
    getattr(cluster.scheduler, how)()
    wait_until(lambda: "no longer answers" in Path("log").read_text())
    assert "Traceback" not in Path("log").read_text()


def test_the_only_worker_may_be_restarted_by_its_nanny(cluster, start):
    nanny, process = cluster.add_worker(nanny=True), start()
    wait_for_first_part()
    (worker,) = (each for each in nanny.children() if "spawn_main" in " ".join(each.cmdline()))
    worker.kill()
    assert_finishes(process)


def test_the_first_worker_may_come_late(cluster, start):
    process = start()
    wait_until(lambda: "Waiting up to 300 seconds" in Path("log").read_text())
    cluster.add_worker()
    assert_finishes(process)


@pytest.mark.parametrize("command", ["spatial", "ensemble", "calibrate"])
def test_the_model_commands_report_a_lost_scheduler(cluster, start, examples, command):
    flags = "--out", "out", "--no-show-indicator", "--scheduler", cluster.address
    process = start("-m", "gleamherd", command, examples["thylacine"] / "model.toml", *flags)
    wait_until(lambda: "Waiting" in Path("log").read_text())
    cluster.scheduler.kill()
    assert_stops_with(process, "no longer answers")
