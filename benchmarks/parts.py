"""Tables in parts: python -m benchmarks.parts [alone] [workers] [caller] [one_part] [totals]

It needs Linux, and about 10 GB of temporary disk space.
"""

import os
import shutil
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from unittest import mock

import polars as pl
import psutil
from typer.testing import CliRunner

from benchmarks.measure import in_turns, report, usage_of
from gleamherd.cli.main import app
from tests.runtime.support import Cluster
from tests.support import run
from tests.varied import varied_farms, varied_herds

MILLION, IN_PART = 1_000_000, 250_000
NAMES = "cohorts", "herds"


def write_parts(folder: Path, herds: int) -> list[object]:
    """The command that runs them."""
    for tile, first in enumerate(range(0, herds, IN_PART)):
        paths = [folder / name / f"tile={tile}" / "part.parquet" for name in NAMES]
        if not paths[1].exists():
            for table, path in zip(varied_herds(IN_PART, tile, first), paths, strict=True):
                table.write_parquet(path, mkdir=True)
    return [
        "run",
        *(folder / name for name in NAMES),
        "--format",
        "parquet",
        "--out",
        folder / "out",
    ]


def alone(folder: Path) -> None:
    """Both in this process, so that neither pays for starting Python."""
    line = write_parts(folder, 2 * MILLION)
    tables = [pl.read_parquet(folder / name).rechunk() for name in NAMES]

    def in_parts(method):
        assert CliRunner().invoke(app, [*map(str, line), "--method", method]).exit_code == 0

    for method in "gleam", "exact", "ages":
        parts, memory = in_turns(partial(in_parts, method), partial(run, *tables, method=method))
        figure = f"{parts:.1f} s, {parts / memory:.2f} times {memory:.1f} s in memory"
        report(f"2 million, no cluster, {method}", figure, "at most 2 times", parts <= 2 * memory)


@contextmanager
def cluster_of(
    count: int, folder: Path, pinned: bool
) -> Iterator[tuple[str, list[psutil.Process]]]:
    """Workers of one thread. One that is `pinned` has one core, as on a machine of its own."""
    own = Path(tempfile.mkdtemp(dir=folder))
    threads = {"POLARS_MAX_THREADS": "1"} if pinned else {}
    with mock.patch.dict(os.environ, threads), closing(Cluster(own)) as cluster:
        workers = [cluster.add_worker() for _ in range(count)]
        for worker, core in zip(workers, sorted(os.sched_getaffinity(0)), strict=False):
            for thread in worker.threads() if pinned else ():
                os.sched_setaffinity(thread.id, {core})
        usage_of(*write_parts(own, count * IN_PART), "--scheduler", cluster.address)  # To load all.
        yield cluster.address, workers


def on_cluster(line: list[object], count: int, folder: Path, pinned: bool = True):
    """The caller's usage; and the workers' seconds of processor time, and largest gigabytes."""
    with cluster_of(count, folder, pinned) as (address, workers):
        before = sum(sum(each.cpu_times()[:2]) for each in workers)
        usage = usage_of(*line, "--scheduler", address)
        statuses = (Path(f"/proc/{each.pid}/status").read_text() for each in workers)
        peak = max(int(text.partition("VmHWM:")[2].split()[0]) for text in statuses) * 1024 / 1e9
        return usage, sum(sum(each.cpu_times()[:2]) for each in workers) - before, peak


def workers(folder: Path) -> None:
    line = write_parts(folder, 10 * MILLION)
    for pinned, kind in (True, "a core each"), (False, "Polars left free"):
        one, two = (on_cluster(line, count, folder, pinned)[0].seconds for count in (1, 2))
        figure = f"{two:.0f} s, {one / two:.2f} times as fast as one's {one:.0f} s"
        report(f"10 million, two workers, {kind}", figure, "at least 1.6", one >= 1.6 * two)


def caller(folder: Path) -> None:
    for millions in 1, 10, 30:
        usage, theirs, peak = on_cluster(write_parts(folder, millions * MILLION), 2, folder)
        share, what = usage.processor / theirs, f"{millions} million, the caller's"
        figure = f"{usage.processor:.1f} s, {share:.1%} of the workers' {theirs:.0f} s"
        report(f"{what} processor time", figure, "under 10%", share < 0.1)
        figure = f"{usage.peak:.2f} GB; a worker {peak:.2f} GB"
        report(f"{what} memory", figure, "under 0.6 GB", usage.peak < 0.6)
        sizes = [_bytes_in(folder / name) / 1e9 for name in (*NAMES, "out")]
        report(
            "  in all", f"{usage.seconds:.0f} s; {sum(sizes[:2]):.2f} GB in, {sizes[2]:.2f} GB out"
        )


def one_part(folder: Path) -> None:
    for millions in 4, 12:
        write_parts(folder, millions * MILLION)
        for name in NAMES:
            pl.scan_parquet(folder / name).sink_parquet(
                folder / "one" / name / "all.parquet", mkdir=True
            )
        tables = (folder / "one" / name for name in NAMES)
        usage = usage_of("run", *tables, "--format", "parquet", "--out", folder / "out")
        figure = f"{usage.seconds:.0f} s, {usage.peak:.2f} GB"
        report(f"{millions} million in one part", figure, "under 4 GB", usage.peak < 4)


def totals(folder: Path) -> None:
    """The disk's use is watched, since the files of sums have no names."""
    herds, programme = 600, folder / "programme.csv"
    pl.DataFrame({"year": 1, "death_hazard_factor": 0.8, "programme_cost": 9}).write_csv(programme)
    flags = "--scenario", programme, "--years", 20, "--cv", 0.1, "--by", "district", "--by", "all"
    number = pl.int_range(herds)
    for kind, district in ("in runs", number // 2), ("mixed", number % (herds // 2)):
        varied_farms(herds).with_columns(district=district).write_parquet(folder / "farms.parquet")
        used, ended = [shutil.disk_usage(folder).used], threading.Event()

        def watch(used=used, ended=ended):
            while not ended.wait(0.2):
                used.append(shutil.disk_usage(folder).used)

        threading.Thread(target=watch).start()
        try:
            usage = usage_of("compare", folder / "farms.parquet", *flags, "--out", folder / kind)
        finally:
            ended.set()
        figure = f"{(max(used) - used[0]) / 1e9:.2f} GB of disk, {usage.seconds:.0f} s"
        report(f"compare, 300 districts, their ids {kind}", figure)


def _bytes_in(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.rglob("*.parquet"))


if __name__ == "__main__":
    every = {each.__name__: each for each in (alone, workers, caller, one_part, totals)}
    for name in sys.argv[1:] or every:
        with tempfile.TemporaryDirectory() as temporary:
            every[name](Path(temporary))
