"""A result that is too long for a sheet is refused before the work."""

import importlib
from pathlib import Path

import polars as pl
import pytest

import gleamherd
from gleamherd.tables.write import writers
from tests.project.test_stored import STORED
from tests.tables.support import CASES

AGES = "--method", "ages"
COMPARE = "compare", "cohorts.csv", "herds.csv", *AGES, "--scenario", "vaccination.csv"
COMPARE += "--first-year", 2026, "--years", 3, "--replicates", 20
CULLING = "culling", "--taxon", "goat", "--years", 3, "--resamples", 20
#: The command, its longest table, and where its work starts.
HERD_WORK = "batch.dealt.map_in_order"
LINES = [
    ([*COMPARE, "--keep-replicates", "--cv", 0.1], "replicates", HERD_WORK),
    ([*COMPARE, "--keep-replicates", "--cv", 0.1, "--by", "region"], "replicates", HERD_WORK),
    ([*COMPARE, "--by", "herd_id", "--batch-size", 1], "comparison", HERD_WORK),
    (
        ["run", *(f"{n}_level_data.csv" for n in ("cohort", "herd")), *AGES],
        "cohort_level_results",
        HERD_WORK,
    ),
    (["project", "one.csv", *AGES, "--years", 2], "cohort_projection", HERD_WORK),
    (["simulate", "one.csv", *AGES, "--years", 9, "--replicates", 5], "trajectories", HERD_WORK),
    (
        ["matrix", CASES / "seasonal_flock.csv", "--years", 500],
        "projection",
        "lefkovitch.classes.analysis.stable_state",
    ),
    (
        ["calibrate", STORED / "format-1-husbandry/fit.toml"],
        "draws",
        "calibration.batches.map_in_order",
    ),
    (["calibrate", STORED / "format-1/herds.toml"], "draws", "calibration.fitting.run_samples"),
    ([*CULLING, "--replicates", 0], "rates", "culling.study.draw_rates"),
    ([*CULLING, "--replicates", 11], "replicates", "culling.study.draw_rates"),
]


@pytest.fixture
def tables(cli):
    gleamherd.example("programme", out=".")
    gleamherd.example("farms", out=".")
    cli("build", "farms.csv", "--out", ".")
    cohorts, herds = (pl.read_csv(f"{n}_level_data.csv") for n in ("cohort", "herd"))
    assert cohorts.height > 6 * herds.height
    herds = herds.drop(set(cohorts.columns) - {"herd_id"}, strict=False)
    cohorts.join(herds, on="herd_id").write_csv("one.csv")


@pytest.mark.parametrize(("line", "table", "work"), LINES)
def test_the_length_is_known_exactly(cli, tables, monkeypatch, line, table, work):
    class StartedError(Exception):
        pass

    def start(*_, **__):
        raise StartedError

    cli(*line, "--out", "csv")
    rows = pl.read_csv(f"csv/{table}.csv", infer_schema=False).height
    module, _, name = work.rpartition(".")
    monkeypatch.setattr(importlib.import_module(f"gleamherd.{module}"), name, start)
    monkeypatch.setattr(writers, "MAX_SHEET_ROWS", rows)
    for format in "xlsx", "workbook":
        assert f"{rows:,} rows" in cli(*line, "--out", "o", "--format", format, status=2).stderr
    assert not Path("o").exists()
    monkeypatch.setattr(writers, "MAX_SHEET_ROWS", rows + 1)
    with pytest.raises(StartedError):
        cli(*line, "--out", "o", "--format", "xlsx")
