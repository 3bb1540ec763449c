"""Folders that are not one table, and results that must not be lost or half there."""

import os
import pickle
import shutil
from pathlib import Path

import polars as pl
import pytest

import gleamherd
from gleamherd.commands.in_parts import finished, running, survey
from tests.in_parts.support import contents, record, save, world, write
from tests.support import changed

RUN = "run", "cohorts", "herds", "--out", "o"


def part(table, country, format="parquet"):
    return str(Path(table, f"iso3={country}", f"part.{format}"))


@pytest.fixture
def tables(cli):
    cohorts, herds = world()
    save(cohorts=cohorts, herds=herds)
    return cohorts, herds


def refused(cli, *flags):
    """The message of the command, which validate and Python must agree with on the files."""
    said = cli(*RUN, *flags, status=2).stderr
    assert not Path("o").exists()
    assert not list(Path().glob(".gleamherd-*"))
    return said + "\n" + "\n".join(gleamherd.validate("cohorts", "herds")["reason"])


def names_in(folder):
    return sorted(path.name for path in Path(folder).iterdir())


def said_twice(words, said):
    return said.count(words) >= 2


@pytest.mark.parametrize("on_invalid", ["stop", "skip"])
def test_a_herd_in_two_parts(cli, tables, monkeypatch, on_invalid):
    monkeypatch.setattr(survey, "_IDS_IN_SAMPLE", 2)
    monkeypatch.setattr(survey, "_SAMPLES_IN_RANGE", 2)
    cohorts, herds = (changed(t, "herd_id", "H00000015", herd_id="H00000029") for t in tables)
    save(cohorts=cohorts, herds=herds)
    said = refused(cli, "--on-invalid", on_invalid)
    place = f"{part('herds', 'TZA')}, row 10 (herd H00000015): this herd is"
    assert f"{place} also in {part('herds', 'ETH')}, row 6. Put each herd whole in one" in said
    assert f"{place} already in {part('herds', 'ETH')}, row 6" in said


def test_a_row_of_totals_in_each_part(cli):
    cohorts, herds = world()
    save("csv", cohorts=cohorts, herds=herds)
    for path in Path("herds").rglob("*.csv"):
        path.write_text(path.read_text() + "Total,,,,9\n")
    assert "an id of its own. This row looks like a total." in cli(*RUN, status=2).stderr


def test_a_herd_that_one_table_splits_between_two_files(cli, tables):
    both = tables[0].join(tables[1], on="herd_id")
    for name, rows in ("a", both.head(9)), ("b", both.slice(9)):
        write(rows, f"both/{name}.csv")
    for line in ("run", "both", "--out", "o"), ("validate", "both"):
        said = cli(*line, status=2).stderr
        assert f"b.csv, line 2 (herd H00000001): this herd is also in {Path('both/a.csv')}" in said


@pytest.mark.parametrize(("lost", "alone"), [("cohorts", "herds"), ("herds", "cohorts")])
def test_a_file_with_no_partner(cli, tables, lost, alone):
    Path(part(lost, "KEN")).unlink()
    assert said_twice(f"{part(alone, 'KEN')}: the {lost[:-1]} table has no file", refused(cli))


@pytest.mark.parametrize("format", ["parquet", "csv"])
def test_parts_whose_columns_differ(cli, format):
    cohorts, herds = world()
    save(format, cohorts=cohorts, herds=herds)
    write(herds.filter(iso3="TZA").rename({"litter_size": "twins"}), part("herds", "TZA", format))
    words = (
        f"{part('herds', 'TZA', format)}: its columns are not those of "
        f"{part('herds', 'ETH', format)}: it lacks litter_size, and has also twins."
    )
    assert said_twice(words, refused(cli))


FAULTS = {
    "but of type String in": lambda t: write(t.cast({"litter_size": str}), part("herds", "KEN")),
    "iso3 is KEN, but the column": lambda t: write(
        t.with_columns(iso3=pl.lit("UGA")), part("herds", "KEN")
    ),
    "is the same part": lambda t: shutil.copy(part("herds", "KEN"), part("herds", "KEN", "pq")),
    "Save all in one format": lambda t: write(t, "herds/more.csv"),
    "it cannot be read": lambda t: os.truncate(part("herds", "KEN"), 200),
    "it lacks iso3": lambda t: write(t.drop("iso3"), "herds/more.parquet"),
}


@pytest.mark.parametrize("words", FAULTS)
def test_other_faults_of_a_folder(cli, tables, words):
    FAULTS[words](tables[1].filter(iso3="KEN"))
    assert said_twice(words, refused(cli))


def test_a_folder_of_several_tables(cli, files):
    Path("inputs").mkdir()
    for path in files:
        shutil.copy(path, "inputs")
    assert "To use one file, name it." in cli("run", "inputs", "--out", "o", status=2).stderr


def test_a_file_that_is_left_out_is_named(cli, tables):
    for name in "uganda.xlsx", "_rwanda.parquet":
        Path("herds", name).write_text("x")
    assert "not read: _rwanda.parquet, uganda.xlsx." in cli(*RUN).stderr


def test_a_subfolder_may_not_hide_a_result(cli):
    cohorts, herds = (each.with_columns(year=2020) for each in world(3))
    save(by="year", cohorts=cohorts, herds=herds)
    said = cli("project", *RUN[1:], status=2).stderr
    assert "Rename the folders that start with year=" in said


def test_results_may_not_lie_among_the_parts(cli, tables):
    assert "Use an --out outside it" in cli(*RUN[:-1], "herds/results", status=2).stderr


def test_a_count_of_a_herd_that_no_part_has(cli, tables):
    counts = tables[0].head(12).select("herd_id", "cohort_short", heads=5)
    write(changed(counts, "herd_id", "X", herd_id="H00000001"), "counts.csv")
    said = cli("project", *RUN[1:], "--counts", "counts.csv", status=2).stderr
    assert "counts.csv, line 8 (herd X, cohort FJ): this herd is not in herds." in said


def test_the_same_fault_in_many_parts_is_told_briefly(cli):
    cohorts, herds = (each.with_columns(tile="herd_id") for each in world(14))
    save("csv", "tile", cohorts=cohorts, herds=herds.with_columns(litter_size=-1, a=1, b=2))
    for path in Path("herds").rglob("*.csv"):
        path.write_text(path.read_text().replace("a,b", "a,a"))
    said = cli(*RUN, status=2).stderr
    assert said.count("two columns named a") == 4
    assert said.count("litter_size is -1") == 10
    assert "and 4 more in other files" in said


@pytest.fixture
def worked(monkeypatch):
    """The names of the parts that are worked on. That of TZA fails while `fails` is among them."""
    names, work = [], running.work

    def noting(job, order, done):
        if "fails" in names and "TZA" in order.files.name:
            raise OSError(28, "No space left on device")
        names.append(order.files.name[5:8])
        return work(job, order, done)

    monkeypatch.setattr(running, "work", noting)
    monkeypatch.setattr("gleamherd.commands.in_parts.workers._AT_ONCE_HERE", 1)
    monkeypatch.setattr(running.Files, "size", 0)  # So that they go in the order of their names.
    return names


def stopped(cli, worked, *line):
    worked[:] = ["fails"]
    cli(*line, status=2)
    assert worked == ["fails", "ETH", "KEN"]
    worked.clear()


def test_a_run_goes_on_from_its_finished_parts(cli, tables, worked):
    line = "simulate", *RUN[1:3], "--cv", 0.1, "--replicates", 10, "--years", 2, "--by", "all"
    cli(*line, "--out", "whole")
    cli("run", "--example", "--out", "o")
    earlier = contents("o")
    stopped(cli, worked, *line, "--out", "o")
    assert contents("o") == earlier
    cli("validate", "--example", "--out", "o")  # Another command leaves the finished parts.
    shutil.rmtree("o")
    assert "Going on from 2 of 3 parts." in cli(*line, "--out", "o", "--batch-size", 3).stderr
    assert worked == ["TZA"]
    assert contents("o") == contents("whole")
    assert not list(Path().glob(".gleamherd-*"))


CHANGES = {
    "an option": (lambda patch: ["--years", 3], ["ETH", "KEN", "TZA"]),
    "the format": (lambda patch: ["--format", "parquet"], ["ETH", "KEN", "TZA"]),
    "the code": (
        lambda patch: patch.setattr(running.sources, "DIGEST", "other"),
        ["ETH", "KEN", "TZA"],
    ),
    "a scenario": (
        lambda patch: write(pl.DataFrame({"year": 1, "fertility_factor": 0.6}), "s.csv"),
        ["ETH", "KEN", "TZA"],
    ),
    "one part": (
        lambda patch: write(world(seed=2)[1].filter(iso3="KEN"), part("herds", "KEN")),
        ["KEN", "TZA"],
    ),
    "a finished file": (
        lambda patch: [os.truncate(p, 9) for p in Path().glob(".gl*/**/diagnostics.csv")] and None,
        ["ETH", "KEN", "TZA"],
    ),
}


@pytest.mark.parametrize("what", CHANGES)
def test_finished_parts_are_not_used_after_a_change(cli, tables, worked, monkeypatch, what):
    write(pl.DataFrame({"year": 1, "fertility_factor": 0.5}), "s.csv")
    line = "project", *RUN[1:], "--scenario", "s.csv"
    stopped(cli, worked, *line)
    change, again = CHANGES[what]
    cli(*line, *change(monkeypatch) or ())
    assert worked == again


def test_a_bad_row_stops_the_work_and_its_part_can_be_mended(cli, tables, worked):
    save(cohorts=changed(tables[0], "death_rate", 17.1, herd_id="H00000004", cohort_short="MJ"))
    said = cli(*RUN, status=2).stderr
    assert f"{part('cohorts', 'KEN')}, row 10 (herd H00000004, cohort MJ): death_rate is" in said
    assert not Path("o").exists()
    save(cohorts=tables[0])
    worked.clear()
    cli(*RUN)
    assert worked == ["KEN", "TZA"]


def test_a_part_that_changes_during_the_run(cli, tables, monkeypatch):
    work = running.work

    def meddling(job, order, done):
        os.utime(order.files.each[0].path, (0, 0))
        return work(job, order, done)

    monkeypatch.setattr(running, "work", meddling)
    assert "it changed during the run" in cli(*RUN, status=2).stderr
    monkeypatch.setattr(running, "work", work)
    assert "Going on" not in cli(*RUN).stderr


def test_a_journal_cannot_run_a_program(tmp_path):
    class Planted:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "made"),)

    (tmp_path / finished.JOURNAL).write_bytes(pickle.dumps(Planted()))
    with pytest.raises(pickle.UnpicklingError):
        list(finished.entries_of(tmp_path))
    assert not (tmp_path / "made").exists()


def test_new_results_take_the_place_of_all_earlier_parts(cli, tables):
    cli(*RUN)
    for name in "cohorts", "herds":
        shutil.rmtree(Path(name, "iso3=KEN"))
    Path("o/notes.txt").write_text("mine")
    cli(*RUN)
    assert names_in("o/diagnostics") == ["iso3=ETH", "iso3=TZA"]
    cli("run", "--example", "--out", "o")
    assert names_in("o") == sorted([*record("o")["outputs"], "notes.txt", "run.json"])


def test_a_file_of_the_users_among_the_results_is_not_lost(cli, tables):
    cli(*RUN)
    (mine := Path("o/diagnostics/iso3=KEN/chart.xlsx")).write_text("mine")
    assert "chart.xlsx would be overwritten" in cli(*RUN, status=2).stderr
    cli("run", "--example", "--out", "o")
    assert mine.read_text() == "mine"


def test_results_that_have_lost_a_part_are_not_taken_for_whole(cli, tables):
    cli("sustain", *RUN[1:])
    for name in "cohort_level_data", "herd_level_data", "offtake_factors":
        shutil.rmtree(Path("o", name, "iso3=KEN"))
    for line in ("run", "o", "--out", "next"), ("report", "o"):
        assert (
            "has lost 1 of the 3 parts that its run wrote: iso3=KEN/part"
            in cli(*line, status=2).stderr
        )
