"""Tables in parts give the results of one file."""

from pathlib import Path

import polars as pl
import pyarrow.dataset
import pytest

from gleamherd.report import write_report
from tests.husbandry.test_survey import SURVEY
from tests.in_parts.support import assert_as_of_one_file, contents, read, record, save, world, write
from tests.support import assert_same_results, changed, run
from tests.varied import varied_farms

VARYING = "--replicates", 12, "--years", 2, "--cv", 0.2, "--shared-weather", "all"
LINES = {
    "run": ("--by", "iso3", "--by", "all", "--details"),
    "analyse": ("--matrices",),
    "sustain": (),
    "project": ("--years", 2, "--by", "iso3", "--method", "exact"),
    "simulate": (*VARYING, "--by", "iso3", "--method", "exact", "--rate-error", 0.1),
}


@pytest.mark.parametrize("format", ["parquet", "csv"])
@pytest.mark.parametrize("command", LINES)
def test_each_command(cli, command, format):
    cohorts, herds = world()
    save(format, cohorts=cohorts, herds=herds)
    flags = *LINES[command], "--format", format
    cli(command, f"cohorts.{format}", f"herds.{format}", *flags, "--out", "whole")
    cli(command, "cohorts", "herds", *flags, "--out", "parts", "--batch-size", 4)
    assert_as_of_one_file("parts", "whole")
    assert record("parts")["parts"] == [f"iso3={each}/part" for each in ("ETH", "KEN", "TZA")]
    assert not list(Path().glob(".gleamherd-*"))


def test_the_summary_is_that_of_one_file(cli):
    farms = varied_farms(40).with_columns(tile=pl.int_range(40) // 9)
    save(by="tile", farms=farms)
    write(pl.DataFrame({"year": [2], "last_year": [2], "death_hazard_factor": [9]}), "drought.csv")
    flags = "--scenario", "drought.csv", "--max-size", "105%", "--rebuild-below", "90%"
    said = [
        cli("project", name, *flags, "--out", "o" + name) for name in ("farms", "farms.parquet")
    ]
    parts, whole = (each.stdout.partition("Wrote to")[0] for each in said)
    assert "their limit" in parts
    assert "recover" in parts
    assert parts == whole


@pytest.mark.parametrize("format", ["parquet", "csv"])
def test_a_chain_of_steps_and_its_report(cli, format):
    save(format, by="region", farms=varied_farms(14, regions=3))
    programme = {"year": [1], "region": ["R1"], "death_hazard_factor": [0.8], "programme_cost": [9]}
    write(pl.DataFrame(programme), "programme.csv")
    weighing = "--scenario", "programme.csv", *VARYING, "--by", "region", "--by", "all"
    for table, out in ("farms", "parts"), (f"farms.{format}", "whole"):
        steps = {
            "built": ("build", table),
            "kept": ("sustain", f"{out}/built"),
            "run": ("run", f"{out}/kept", "--production", "--months", "--by", "region"),
            "weighed": ("compare", table, *weighing),
        }
        for name, line in steps.items():
            cli(*line, "--format", format, "--out", f"{out}/{name}")
    for name in steps:
        assert_as_of_one_file(f"parts/{name}", f"whole/{name}")
    page = write_report("parts/run").read_text()
    assert "14 herds" in page
    assert "R2" in page


def test_a_survey_hands_its_counts_on(cli):
    save(
        survey=pl.concat(
            SURVEY.with_columns(herd_id=pl.col("herd_id") + each, iso3=pl.lit(each))
            for each in "AB"
        )
    )
    cli("project", "survey.parquet", "--years", 2, "--out", "whole")
    cli("project", "survey", "--years", 2, "--out", "at_once")
    cli("build", "survey", "--out", "built")
    assert "survey's counts" in cli("project", "built", "--years", 2, "--out", "next").stdout
    for folder in "at_once", "next":
        assert_as_of_one_file(folder, "whole")


@pytest.mark.parametrize("format", ["parquet", "csv"])
@pytest.mark.parametrize("by", ["iso3", "tile"])
def test_arrow_scans_the_results(cli, format, by):
    tile = pl.col("iso3").rank("dense").cast(pl.Int64).alias("tile")
    cohorts, herds = (each.with_columns(tile) for each in world())
    save(format, by, cohorts=cohorts, herds=herds)
    cli("run", "cohorts", "herds", "--format", format, "--out", "o")
    found = pyarrow.dataset.dataset("o/herd_level_results", format=format, partitioning="hive")
    found = pl.DataFrame(found.to_table()).sort("herd_id")
    assert found[by].to_list() == herds[by].to_list()


def test_types_that_only_another_part_shows(cli):
    """One id is a word, and one size is a fraction. So are all, as in one file."""
    cohorts, herds = (t.with_columns(pl.col("herd_id").cast(str)) for t in world(text_ids=False))
    cohorts, herds = (changed(t, "herd_id", "last", herd_id="29") for t in (cohorts, herds))
    herds = changed(herds.cast({"herd_size_total": str}), "herd_size_total", "7.5", herd_id="1")
    save("csv", cohorts=cohorts, herds=herds)
    cli("run", "cohorts.csv", "herds.csv", "--format", "parquet", "--out", "whole")
    cli("run", "cohorts", "herds", "--format", "parquet", "--out", "parts")
    assert_as_of_one_file("parts", "whole")


def test_parts_as_people_save_them(cli):
    """Other orders and types of columns, an empty part, and what other programs leave."""
    cohorts, herds = world()
    herds = herds.with_columns(note=pl.when(pl.col("iso3") == "KEN").then(pl.lit("dry")))
    save(cohorts=cohorts, herds=herds.cast({"herd_size_total": pl.Float64}))
    ethiopia = herds.filter(iso3="ETH").with_columns(note=pl.lit(None, pl.Float64))
    write(ethiopia.select(reversed(herds.columns)), "herds/iso3=ETH/part.parquet")
    for name, table in ("cohorts", cohorts), ("herds", herds):
        write(table.clear(), f"{name}/iso3=UGA/part.parquet")
        for litter in (
            "_SUCCESS",
            ".DS_Store",
            "iso3=KEN/.part.parquet.crc",
            "_metadata",
            "Thumbs.db",
        ):
            Path(name, litter).write_text("x")
    cli("run", "cohorts.parquet", "herds.parquet", "--format", "parquet", "--out", "whole")
    cli("run", "cohorts", "herds", "--format", "parquet", "--out", "parts")
    assert_as_of_one_file("parts", "whole")


def test_each_text_file_has_its_own_marks(cli):
    cohorts, herds = world()
    save("csv", cohorts=cohorts, herds=herds)
    for name in "cohorts", "herds":
        path = Path(name, "iso3=KEN/part.csv")
        text = path.read_text().replace(",", ";").replace(".", ",")
        path.write_text(f"Kenya 2020\n{text};;;;\n", encoding="utf-16")
    cli("run", "cohorts.csv", "herds.csv", "--out", "whole")
    cli("run", "cohorts", "herds", "--out", "parts")
    assert_as_of_one_file("parts", "whole")
    assert_same_results(run("cohorts", "herds"), run("cohorts.csv", "herds.csv"))


def test_one_table_with_both_and_names_that_need_escapes(cli):
    cohorts, herds = world(9)
    both = cohorts.join(herds.drop("iso3"), on="herd_id")
    both = both.with_columns(pl.col("iso3").replace({"KEN": "Côte d'Ivoire/a=b", "TZA": None}))
    both.write_parquet("both", partition_by="iso3")
    both.write_parquet("both.parquet")
    for name in "both", "both.parquet":
        cli("run", name, "--by", "iso3", "--format", "parquet", "--out", f"of_{name}")
    assert_as_of_one_file("of_both", "of_both.parquet")


def test_skipped_herds_and_a_part_with_no_other(cli):
    cohorts, herds = world()
    herds = changed(herds, "litter_size", -1.0, iso3="TZA")
    save(cohorts=changed(cohorts, "death_rate", 17.1, herd_id="H00000004"), herds=herds)
    flags = "--on-invalid", "skip", *LINES["simulate"], "--by", "all", "--format", "parquet"
    cli("simulate", "cohorts.parquet", "herds.parquet", *flags, "--out", "whole")
    said = cli("simulate", "cohorts", "herds", *flags, "--out", "parts").stderr
    assert_as_of_one_file("parts", "whole")
    assert "11 of 30 herds were skipped" in said
    assert record("parts")["parts"] == ["iso3=ETH/part", "iso3=KEN/part"]
    assert read(Path("parts/rejected.csv"))["file"][0] == str(Path("cohorts/iso3=KEN/part.parquet"))


@pytest.mark.parametrize("is_large", [False, True])
def test_counts_and_scenarios_may_be_in_parts(cli, monkeypatch, is_large):
    if is_large:
        monkeypatch.setattr("gleamherd.commands.in_parts.companions._BYTES_TAKEN_WHOLE", 0)
    cohorts, herds = world()
    counts = cohorts.select("herd_id", "cohort_short", "iso3", heads=pl.int_range(180)).head(60)
    dry = {
        "iso3": ["KEN", "ETH"],
        "herd_id": [None, "H00000003"],
        "year": 1,
        "fertility_factor": 0.5,
    }
    save(cohorts=cohorts, herds=herds, counts=counts, dry=pl.DataFrame(dry))
    for ending, out in (".parquet", "whole"), ("", "parts"):
        tables = (name + ending for name in ("cohorts", "herds"))
        flags = "--counts", "counts" + ending, "--scenario", "dry" + ending, "--years", 2
        cli("project", *tables, *flags, "--format", "parquet", "--out", out)
    assert_as_of_one_file("parts", "whole")


def test_where_the_parts_are_read_as_one_table(cli):
    """In Python, for a sheet, and beside a table that is one file."""
    cohorts, herds = world()
    save(cohorts=cohorts, herds=herds)
    result = run("cohorts", "herds", batch_size=7)
    assert_same_results(result, run(cohorts, herds))
    cli("run", "cohorts", "herds.parquet", "--out", "mixed")
    cli("run", "cohorts", "herds", "--out", "parts")
    assert (
        Path("mixed/diagnostics.csv").read_bytes()
        == (result.save("saved") / "diagnostics.csv").read_bytes()
    )
    assert (
        record("saved")["inputs"]["herds"]["sha256"] == record("parts")["inputs"]["herds"]["sha256"]
    )
    assert "run.xlsx" in cli("run", "cohorts", "herds", "--format", "workbook", "--out", "x").stdout
    assert "30 herds, and no problems" in cli("validate", "cohorts", "herds").stdout


def test_workers_write_the_same_files(cli, client):
    cohorts, herds = world()
    save(cohorts=cohorts, herds=herds.with_columns(visited=pl.date(2020, 3, 1)))
    line = "simulate", "cohorts", "herds", *LINES["simulate"], "--by", "all"
    cli(*line, "--out", "here")
    said = cli(*line, "--out", "there", "--scheduler", client.scheduler.address).stderr
    assert "do not all see" not in said
    assert contents("there") == contents("here")


@pytest.mark.parametrize("is_late", [False, True])
def test_workers_that_do_not_see_the_files(cli, client, monkeypatch, is_late):
    """Here the files seem to be as listed. The workers find others under those names."""
    cohorts, herds = world()
    save(cohorts=cohorts, herds=herds)
    cli("run", "cohorts", "herds", "--out", "here")
    for module in "listing", "source":
        monkeypatch.setattr(f"gleamherd.tables.{module}.state_of", lambda path: (1, 1))
    if is_late:
        monkeypatch.setattr("gleamherd.runtime.watch.Watch.holds_on_workers", lambda *_: True)
    said = cli("run", "cohorts", "herds", "--out", "there", "--scheduler", client.scheduler.address)
    assert ("do not all see" in said.stderr) != is_late
    assert contents("there") == contents("here")
