"""Tables in parts on real processes, of which some are killed. The results must not change."""

import signal
from functools import partial
from pathlib import Path

import polars as pl
import pytest

from tests.in_parts.support import assert_as_of_one_file, contents, save, write
from tests.runtime.support import wait_until
from tests.varied import varied_farms

PARTS = 24
#: With districts that one part has, districts that two share, and totals of all.
FLAGS = (
    *("--scenario", "programme.csv", "--cv", "0.2", "--replicates", "50", "--years", "4"),
    *("--by", "district", "--by", "all", "--shared-weather", "all", "--format", "parquet"),
)


@pytest.fixture
def start(cli, python):
    """Starts the run into `out`, which has earlier results. `unbroken` has the right ones."""
    number = pl.int_range(10 * PARTS)
    save(
        by="tile",
        farms=varied_farms(10 * PARTS).with_columns(tile=number // 10, district=number // 7),
    )
    write(pl.DataFrame({"year": 1, "death_hazard_factor": 0.8}), "programme.csv")
    for table, out in ("farms", "built"), ("farms.parquet", "built_whole"):
        cli("build", table, "--format", "parquet", "--out", out)
    cli("simulate", "built", *FLAGS, "--out", "unbroken")
    cli("simulate", "built_whole", *FLAGS, "--out", "whole")
    assert_as_of_one_file("unbroken", "whole")
    cli("simulate", "--example", "--replicates", 2, "--out", "out")
    line = "-m", "gleamherd", "simulate", "built", *FLAGS, "--out", "out", "--batch-size", "2"
    return partial(python, *line)


def finished():
    return list(Path().glob(".gleamherd-*/finished/simulate/results/*"))


def assert_ends_well(process):
    assert process.wait() == 0, Path("log").read_text()
    assert contents("out") == contents("unbroken")


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
@pytest.mark.parametrize("workers", [0, 2])
def test_a_caller_that_is_killed_goes_on(cli, cluster, start, how, workers):
    """The workers are still at the killed run's tasks when the next run starts."""
    earlier, flags = contents("out"), ("--scheduler", cluster.address) if workers else ()
    for _ in range(workers):
        cluster.add_worker()
    for least in 3, 9:
        process = start(*flags)
        wait_until(lambda least=least: len(finished()) >= least)
        process.send_signal(how)
        assert process.wait() == -how
        assert ("The same command goes on" in Path("log").read_text()) == (how == signal.SIGINT)
        assert contents("out") == earlier
    kept = {path: path.stat().st_ino for each in finished() for path in each.glob("risk.*")}
    assert_ends_well(start(*flags))
    assert "Going on from" in Path("log").read_text()
    assert set(kept.values()) <= {
        path.stat().st_ino for path in Path("out/risk").rglob("*.parquet")
    }
    assert not list(Path().glob(".gleamherd-*"))


def test_a_worker_that_is_killed_changes_nothing(cluster, start):
    workers = [cluster.add_worker(), cluster.add_worker()]
    process = start("--scheduler", cluster.address)
    wait_until(lambda: len(finished()) >= 3)
    workers[0].kill()
    assert len(finished()) < PARTS
    assert_ends_well(process)
    assert "do not all see" not in Path("log").read_text()


def test_a_run_whose_cluster_is_lost_ends_without_one(cluster, start):
    cluster.add_worker()
    process = start("--scheduler", cluster.address)
    wait_until(lambda: len(finished()) >= 3)
    cluster.close()
    assert process.wait() == 2
    assert "The same command goes on" in Path("log").read_text()
    assert_ends_well(start())
    assert "Going on from" in Path("log").read_text()
