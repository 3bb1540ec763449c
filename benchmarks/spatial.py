"""Landscapes and calibration: python -m benchmarks.spatial [run] [cells] [workflow]

They use Tasmania where the reference data is there (see docs/agreement.md), and else the
made-up island.
"""

import os
import sys
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path
from unittest import mock

import numba
import numpy as np
import polars as pl

from benchmarks.measure import best_time, command, report
from gleamherd import calibration, spatial
from gleamherd.spatial.landscape.island import made_up_island
from gleamherd.spatial.landscape.links import links_within
from tests.spatial import plain
from tests.spatial.support import simulate

REFERENCE = Path(os.environ.get("GLEAMHERD_REFERENCE", "../shared/reference"), "thylacine")


def landscape_in(folder: Path) -> Path:
    return REFERENCE / "landscape.csv" if REFERENCE.is_dir() else folder / "island.csv"


def run(folder: Path) -> None:
    model, land = (
        spatial.read_model(folder / "model.toml"),
        spatial.read_landscape(landscape_in(folder)),
    )
    with mock.patch.object(numba.config, "NUMBA_NUM_THREADS", 1):
        one = best_time(partial(simulate, model, land, replicates=320), 5) / 320
    report("a run at the mid values, one core", f"{one * 1e3:.2f} ms", "5 ms", one <= 5e-3)
    both = best_time(partial(simulate, model, land, replicates=640), 5) / 640
    report("  on all cores", f"{both * 1e3:.2f} ms, {one / both:.2f} times as fast")
    island = plain.island_of(land, links_within(land, model.distance, 50))
    random = np.random.default_rng(1)
    slow = (
        best_time(lambda: [plain.thylacine(random, island, model.parameters) for _ in range(5)], 2)
        / 5
    )
    report("  plain NumPy, one core", f"{slow * 1e3:.0f} ms, {slow / one:.0f} times as long")

    first, dispersal = None, replace(model.processes[-1], threshold=None, cutoff=None)
    kept = replace(model, last_year=1897, processes=[*model.processes[:-1], dispersal])
    for animals in 1000, 1_000_000:
        parameters = {"k_init": animals * len(land), "harvest_q": 0}
        seconds = best_time(partial(simulate, kept, land, parameters=parameters, replicates=2))
        first = first or seconds
        report(f"  {animals:,} animals a cell", f"{seconds / first:.1f} times as long")


def cells(folder: Path) -> None:
    first = None
    for wanted in 8000, 80_000:
        (table := made_up_island(wanted)).write_csv(folder / "large.csv")
        scale = table.height / 795
        # As many animals and hunters for each cell as on the island.
        parameters = {"k_init": 2800 * scale, "harvest_E0": 25 * scale, "harvest_q": 0.0025 / scale}
        settings = ",".join(f"{name}={value}" for name, value in parameters.items())
        flags = "--landscape", folder / "large.csv", "--set", settings, "--replicates", 20
        seconds, peak = command("spatial", folder / "model.toml", *flags, "--out", folder / "out")
        model = spatial.read_model(folder / "model.toml").with_parameters(parameters)
        each = best_time(partial(simulate, model, table, replicates=20), 2) / table.height
        first = first or each
        figure = f"{seconds:.1f} s, {peak:.2f} GB; {each / first:.2f} times a cell"
        report(f"20 runs on {table.height:,} cells", figure)


def workflow(folder: Path) -> None:
    model, flags = folder / "model.toml", ["--landscape", landscape_in(folder)]
    command("calibrate", model, *flags, "--samples", 1000, "--out", folder / "out")  # It compiles.
    seconds, peak = command("calibrate", model, *flags, "--out", folder / "out")
    figure, met = f"{seconds:.0f} s, {peak:.2f} GB", seconds < 90 and peak < 2
    report("calibrate: 20,000 samples, 2,000 reruns", figure, "90 s, 2 GB", met)
    if REFERENCE.is_dir():
        setup = calibration.read_calibration(model).changed(REFERENCE / "landscape.csv")
        ours = calibration.ensemble(
            setup, REFERENCE / "samples.parquet", show_indicator=False
        ).metrics
        theirs = pl.read_parquet(REFERENCE / "published_metrics.parquet")
        years = np.array([table["total_extinction"].fill_null(1968) for table in (ours, theirs)])
        report(
            "  extinction years, ours and published", f"correlation {np.corrcoef(years)[0, 1]:.3f}"
        )
        report("  means", "{:.2f} and {:.2f}".format(*years.mean(axis=1)))
        report("  survivors", "{:.3f} and {:.3f}".format(*(years == 1968).mean(axis=1)))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        command("example", "thylacine", "--out", temporary)
        for name in sys.argv[1:] or ["run", "cells", "workflow"]:
            {"run": run, "cells": cells, "workflow": workflow}[name](Path(temporary))
