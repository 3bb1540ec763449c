"""What users stored with a release opens in every later one. Add to `stored/`; never change it."""

import json
import shutil
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

STORED = Path(__file__).with_name("stored")


@pytest.mark.parametrize(
    "folder", sorted(STORED.glob("*/results")), ids=lambda path: path.parent.name
)
def test_results_open(cli, folder):
    shutil.copytree(folder, "o")
    cli("report", "o")
    assert Path("o/report.html").read_text(encoding="utf-8").count("<h1>") == 3


@pytest.mark.parametrize("model", sorted(STORED.glob("*/*.toml")), ids=lambda path: path.name)
def test_models_run(cli, model):
    cli("calibrate", model, "--out", "o")
    assert Path("o/posterior.csv").read_text().count("\n") == 2


def test_stored_built_tables_give_the_stored_results(cli):
    folder = STORED / "release-0.2.0"
    tables = [folder / f"build/{name}_level_data.csv" for name in ("cohort", "herd")]
    cli("run", *tables, "--method", "ages", "--production", "--out", "o")
    name = "cohort_level_results.csv"
    assert_frame_equal(pl.read_csv(f"o/{name}"), pl.read_csv(folder / "run" / name), abs_tol=1e-9)


def test_a_stored_fit_gives_draws(cli):
    fit = STORED / "format-1-husbandry/results"
    tables = (fit / f"{name}_level_data.csv" for name in ("cohort", "herd"))
    cli("simulate", *tables, "--method", "ages", "--draws", fit, "--years", 1, "--out", "o")
    assert "cattle,herd_size_total" in Path("o/importance.csv").read_text()


@pytest.mark.parametrize(
    "record", sorted(STORED.glob("release-*/*/run.json")), ids=lambda path: path.parent.name
)
def test_each_commands_folder_opens_and_stays_as_it_is(cli, record):
    shutil.copytree(record.parent, "o")
    cli("report", "o")
    assert Path("o/report.html").read_text(encoding="utf-8").count("<h1>") == 1
    for name in json.loads(record.read_text(encoding="utf-8"))["outputs"]:
        stored = record.with_name(name)
        for file in filter(Path.is_file, [stored, *stored.rglob("*")]):
            assert Path("o", file.relative_to(record.parent)).read_bytes() == file.read_bytes()


@pytest.mark.parametrize("given", ["farms", "build-parts"])
def test_stored_parts_give_the_stored_results(cli, given):
    folder = STORED / "release-0.7.0"
    cli("run", folder / given, "--production", "--format", "parquet", "--out", "o")
    found, stored = (
        pl.scan_parquet(each / "herd_level_results").collect().select("herd_id", "iso3", "margin")
        for each in (Path("o"), folder / "run-parts")
    )
    assert_frame_equal(found, stored)
