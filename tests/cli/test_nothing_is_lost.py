import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from gleamherd.calibration.checkpoint import Checkpoint
from gleamherd.errors import InputError
from gleamherd.tables.write import staging
from gleamherd.tables.write.folder import result_folder
from tests.support import run
from tests.varied import varied_herds

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")


def contents(folder="out"):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_no_input_is_overwritten(cli):
    cli("run", "--example", "--out", "out")
    before = contents()
    Path("link.csv").symlink_to("out/herd_level_results.csv")
    Path("cohorts.csv").write_bytes(before["cohort_level_results.csv"])
    assert "is an input" in cli("run", "cohorts.csv", "link.csv", "--out", "out", status=2).stderr
    assert contents() == before
    cli("run", "cohorts.csv", "link.csv", "--out", "out", "--format", "parquet")
    assert contents()["herd_level_results.csv"] == before["herd_level_results.csv"]


@pytest.mark.parametrize("own_files", [[], ["notes.txt"]])
def test_a_new_run_replaces_its_commands_results_and_nothing_else(cli, own_files):
    cli("run", "--example", "--out", "out", "--on-invalid", "skip")
    for name in own_files:
        Path("out", name).write_text("mine")
    cli("run", "--example", "--out", "out", "--format", "parquet")
    cli("validate", "--example", "--out", "out")
    record = json.loads(contents()["run.json"])
    (earlier,) = record["other_runs"]
    assert {Path(name).suffix for name in earlier["outputs"]} == {".parquet"}
    assert set(contents()) == {*own_files, *earlier["outputs"], "problems.csv", "run.json"}


def test_an_edited_record_cannot_reach_outside_the_folder(cli):
    cli("run", "--example", "--out", "out")
    Path("precious").write_text("mine")
    record = json.loads(contents()["run.json"]) | {"outputs": ["../precious"]}
    Path("out/run.json").write_text(json.dumps(record))
    cli("run", "--example", "--out", "out")
    assert Path("precious").exists()


@pytest.mark.parametrize("name", ["diagnostics.csv", "rejected.csv", "run.json"])
@pytest.mark.parametrize("after_a_run", [False, True])
def test_a_file_that_no_run_recorded_is_not_overwritten(cli, example, name, after_a_run):
    Path("out").mkdir()
    if after_a_run:
        cli("run", "--example", "--out", "out", "--format", "parquet")
    Path("out", name).write_text('{"mine": 1}')
    before = contents()
    told = cli("run", "--example", "--out", "out", "--on-invalid", "skip", status=2).stderr
    assert f"{name} would be overwritten" in told
    with pytest.raises(InputError, match=f"{name} would be overwritten"):
        run(*example, on_invalid="skip").save("out")
    assert contents() == before


def test_a_file_that_is_saved_during_the_work_is_not_overwritten(tmp_path):
    with result_folder("spatial", tmp_path, "csv", {}) as folder:
        folder.add_file("map.tif", b"result")
        (tmp_path / "map.tif").write_bytes(b"mine")
        with pytest.raises(InputError, match="would be overwritten"):
            folder.publish()
    assert contents(tmp_path) == {"map.tif": b"mine"}


@pytest.mark.parametrize("restart", [[], ["--restart"]])
def test_a_file_that_is_named_like_a_checkpoint_is_kept(cli, examples, restart):
    Path("out").mkdir()
    Path("out/unfinished.jsonl").write_text('{"to do": "weigh the calves"}\n')
    before, model = contents(), examples["census"] / "model.toml"
    line = "ensemble", model, "--samples", 50, "--herd", "growing", "--out", "out", *restart
    assert "nothing shows that gleamherd wrote it" in cli(*line, status=2).stderr
    assert contents() == before


def test_a_fit_that_keeps_no_checkpoint_removes_none(cli, examples):
    Checkpoint(Path("out/unfinished.jsonl"), "other work").add({})
    before, model = contents(), examples["census"] / "model.toml"
    line = "calibrate", model, "--method", "loclinear", "--out", "out"
    assert "unfinished work of another" in cli(*line, status=2).stderr
    assert contents() == before


@posix_only
def test_working_files_cannot_reach_outside_their_folders(cli):
    cli("run", "--example", "--out", "out")
    Path("mine/new").mkdir(parents=True)
    Path("precious").write_text("mine")
    with staging.stage_for(Path("out")) as stage:
        (stage.root / "journal.json").write_text('["../precious"]')
    assert Path("precious").exists()
    stage.root.symlink_to(Path("mine").resolve())
    assert "has a link" in cli("run", "--example", "--out", "out", status=2).stderr
    assert Path("mine/new").exists()


def test_the_folder_may_be_the_current_one_but_not_a_file(cli, files):
    cli("run", *files, "--out", ".")
    assert len(contents(".")) == 6
    assert "is a file" in cli("run", *files, "--out", files[0], status=2).stderr


def test_two_runs_do_not_write_at_once(tmp_path):
    with staging.stage_for(tmp_path / "out") as stage:
        with pytest.raises(InputError, match="Another run"), staging.stage_for(tmp_path / "out"):
            pass
        assert stage.new.is_dir()


@pytest.mark.parametrize("killed", [False, True])
@pytest.mark.parametrize("moves", range(9))
def test_a_stop_between_any_two_moves_is_undone(cli, monkeypatch, moves, killed):
    cli("run", "--example", "--out", "out", "--on-invalid", "skip")
    Path("out/notes.txt").write_text("mine")
    before, replace, calls = contents(), Path.replace, iter(range(100))

    def interrupted(source, target):
        call = next(calls)
        if call == moves or (killed and call > moves):  # A killed process tidies nothing.
            raise OSError(5, "Stopped")
        return replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", interrupted)
        cli("run", "--example", "--out", "out", "--method", "exact", status=2)
    if killed:
        assert contents() == before or "run.json" not in contents()
        cli("run", "missing.csv", "--out", "out", status=2)
    assert contents() == before


@pytest.fixture
def long_run(cli):
    """The command line of a run of many parts, into a folder that has results."""
    cli("run", "--example", "--out", "out")
    for table, name in zip(varied_herds(3000), "ch", strict=True):
        table.write_csv(name)
    return [sys.executable, "-m", "gleamherd", "run", "c", "h", "--out", "out"]


@posix_only
@pytest.mark.parametrize("stop", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_signal_leaves_earlier_results(cli, long_run, stop):
    before = contents()
    process = subprocess.Popen([*long_run, "--batch-size", "5"], stderr=subprocess.PIPE, text=True)
    while process.poll() is None and not list(Path().glob(".gleamherd-*/new/diagnostics.csv")):
        time.sleep(0.01)
    process.send_signal(getattr(signal, stop))
    assert "Traceback" not in process.communicate()[1]
    assert process.returncode != 0
    assert contents() == before
    if stop == "SIGKILL":
        cli("run", "--example", "--out", "out")
    assert not list(Path().glob(".gleamherd-*"))


@posix_only
@pytest.mark.parametrize("format", ["csv", "parquet", "xlsx"])
def test_a_full_disk_leaves_earlier_results(long_run, format):
    import resource

    before = contents()
    done = subprocess.run(
        [*long_run, "--format", format],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000)),
    )
    assert done.returncode == 2, done.stderr
    assert "Earlier results are as they were" in done.stderr
    assert "Traceback" not in done.stderr
    assert contents() == before


def test_another_commands_table_is_not_replaced_in_silence(cli, files):
    assert "took the place" not in cli("run", *files, "--out", "o").stdout
    assert "took the place" not in cli("run", *files, "--out", "o").stdout
    assert "took the place of diagnostics.csv of run" in cli("project", *files, "--out", "o").stdout
