"""Large batches from file to file: python -m benchmarks.batches [csv] [parquet] [dask]

It needs about 8 GB of temporary disk space.
"""

import filecmp
import itertools
import sys
import tempfile
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
import polars as pl
from typer.testing import CliRunner

from benchmarks.measure import best_time, command, report
from gleamherd.cli.main import app
from gleamherd.herd import pipeline
from tests.varied import varied_herds

MILLION = 1_000_000


def write_inputs(folder: Path, herds: int, format: str, shuffled: bool) -> list[Path]:
    paths = [folder / f"{name}.{format}" for name in ("cohorts", "herds")]
    for which, path in enumerate(paths):
        starts = range(0, herds, MILLION)
        table = pl.concat([varied_herds(MILLION, i, first_id=i)[which] for i in starts]).rechunk()
        if shuffled:
            table = table[np.random.default_rng(1).permutation(table.height)]
        getattr(table, f"write_{format}")(path)
    return paths


def seconds_without_the_model(arguments: list[object]) -> float:
    """A run whose model only hands over arrays kept from an earlier run.

    What is left is reading, checking, sorting, hashing, writing and flushing to the disk.
    """
    gather_chunks, kept = pipeline.gather_chunks, []

    def record(*arguments):
        kept.append(gather_chunks(*arguments))
        return dict(kept[-1])

    def run(model):
        with mock.patch.object(pipeline, "gather_chunks", model):
            assert CliRunner().invoke(app, list(map(str, arguments))).exit_code == 0

    run(record)
    replay = itertools.cycle(kept)
    return best_time(lambda: run(lambda *_: dict(next(replay))))


def csv(folder: Path) -> None:
    for order in "in order", "shuffled":
        inputs = write_inputs(folder, MILLION, "csv", order == "shuffled")
        arguments = ["run", *inputs, "--out", folder / "out"]
        seconds, peak = command(*arguments)
        report(
            f"1 million, CSV, {order}", f"{seconds:.1f} s, {peak:.2f} GB", "under 2 GB", peak < 2
        )

        results = [pl.read_csv(path) for path in (folder / "out").glob("*.csv")]

        def plain_polars(inputs=inputs, results=results):
            for path in inputs:
                pl.read_csv(path)
            for i, table in enumerate(results):
                table.write_csv(folder / f"plain{i}.csv")

        plain = best_time(plain_polars)
        ours = seconds_without_the_model(arguments)
        figure = f"{ours:.1f} s, {ours / plain:.2f} times Polars' {plain:.1f} s"
        report("  all but the model", figure, "at most 3 times", ours <= 3 * plain)


def parquet(folder: Path) -> None:
    first = None
    for millions in 2, 5, 10:
        inputs = write_inputs(folder, millions * MILLION, "parquet", shuffled=True)
        seconds, peak = command("run", *inputs, "--out", folder / "out", "--format", "parquet")
        first = first or seconds / millions
        figure = f"{seconds:.0f} s, {peak:.2f} GB, {seconds / millions / first:.2f} times a herd"
        report(f"{millions} million, Parquet, shuffled", figure, "under 4 GB", peak < 4)


def dask(folder: Path) -> None:
    import distributed

    inputs = write_inputs(folder, MILLION, "parquet", shuffled=True)
    run = partial(command, "run", *inputs, "--out")
    alone, _ = run(folder / "alone")
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        seconds, peak = run(folder / "cluster", "--scheduler", cluster.scheduler_address)
    same = all(
        filecmp.cmp(path, folder / "cluster" / path.name, False)
        for path in (folder / "alone").iterdir()
    )
    figure = f"{seconds:.1f} s, {peak:.2f} GB, {seconds / alone:.2f} times one process"
    report("1 million, two local Dask workers", figure, "identical files", same)


if __name__ == "__main__":
    for name in sys.argv[1:] or ["csv", "parquet", "dask"]:
        with tempfile.TemporaryDirectory() as temporary:
            {"csv": csv, "parquet": parquet, "dask": dask}[name](Path(temporary))
