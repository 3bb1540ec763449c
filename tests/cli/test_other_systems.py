"""What Windows forbids and what its shells need, as far as any system can show it."""

import errno
import os
import shlex
import sys
from pathlib import Path, PurePosixPath, PureWindowsPath

import filelock
import psutil
import pytest

from gleamherd.cli.summary import command_line
from gleamherd.errors import InputError
from gleamherd.tables.write import staging


@pytest.fixture
def open_files_stay(monkeypatch):
    """As on Windows, a file that is open can be neither deleted nor moved, nor can its folder."""

    def guarded(original):
        def act(path, *others, **options):
            if (folder := options.get("dir_fd")) is not None:
                target = Path(f"/proc/self/fd/{folder}", path).resolve()
            else:
                target = Path(path).resolve()
            if any(Path(f.path).is_relative_to(target) for f in psutil.Process().open_files()):
                raise PermissionError(errno.EACCES, "Permission denied", str(path))
            return original(path, *others, **options)

        return act

    for name in "unlink", "rename", "replace":
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))
    monkeypatch.setattr(staging, "_exchange", lambda new, old: False)


@pytest.mark.parametrize("format", ["csv", "parquet", "xlsx"])
def test_no_stage_is_left_where_open_files_stay(cli, open_files_stay, format):
    for _ in range(2):
        cli("run", "--example", "--out", "out", "--format", format, "--batch-size", 5)
        assert list(Path().iterdir()) == [Path("out")]


def test_a_result_that_is_open_in_excel(cli, open_files_stay):
    cli("run", "--example", "--out", "out")
    before = Path("out/run.json").read_bytes()
    with Path("out/herd_level_results.csv").open():
        done = cli("run", "--example", "--out", "out", "--method", "exact", status=2)
    assert "such as Excel, close it" in done.stderr
    assert Path("out/run.json").read_bytes() == before
    assert list(Path().iterdir()) == [Path("out")]


@pytest.mark.parametrize("system", ["this", "windows"])
def test_a_run_that_starts_as_another_ends_keeps_its_stage(tmp_path, monkeypatch, request, system):
    if system == "windows":
        request.getfixturevalue("open_files_stay")
    second, stages = staging.stage_for(tmp_path / "out"), []
    release = filelock.FileLock.release

    def release_to_second(lock, force=False):
        release(lock, force)
        monkeypatch.setattr(filelock.FileLock, "release", release)
        stages.append(second.__enter__())

    with staging.stage_for(tmp_path / "out"):
        monkeypatch.setattr(filelock.FileLock, "release", release_to_second)
    assert stages[0].new.is_dir()
    with pytest.raises(InputError, match="Another run"), staging.stage_for(tmp_path / "out"):
        pass
    second.__exit__(None, None, None)
    assert not list(tmp_path.iterdir())


def test_the_folder_above_need_not_be_writable(tmp_path, monkeypatch):
    (tmp_path / "home").mkdir()
    mkdir = os.mkdir

    def not_above(path, mode=0o777):
        if Path(path).parent == tmp_path:
            raise PermissionError(errno.EACCES, "Access is denied")
        mkdir(path, mode)

    monkeypatch.setattr(os, "mkdir", not_above)
    with staging.stage_for(tmp_path / "home") as stage:
        (stage.new / "result").write_text("new")
        stage.publish(())
    assert [path.name for path in (tmp_path / "home").iterdir()] == ["result"]


@pytest.mark.parametrize(
    ("system", "path", "printed"),
    [
        ("win32", PureWindowsPath(r"données\herds.csv"), "données/herds.csv"),
        ("win32", PureWindowsPath(r"C:\My herds\a.csv"), '"C:/My herds/a.csv"'),
        ("win32", PureWindowsPath("R&D"), '"R&D"'),
        ("linux", PurePosixPath("Ali's goats (2)"), '"Ali\'s goats (2)"'),
        ("linux", PurePosixPath("a,b;c"), '"a,b;c"'),
        ("linux", PurePosixPath("-x"), "./-x"),
        ("linux", PurePosixPath("US$x"), "'US$x'"),
    ],
)
def test_quotes_only_where_needed(monkeypatch, system, path, printed):
    monkeypatch.setattr(sys, "platform", system)
    assert command_line("report", path) == f"gleamherd report {printed}"


def test_the_suggested_command_runs(cli):
    last = cli("example", "herds", "--out", "my herds").stdout.splitlines()[-1]
    assert last == 'Try: gleamherd run "my herds/cohorts.csv" "my herds/herds.csv" --out results'
    assert cli(*shlex.split(last)[2:]).stdout.startswith("12 herds")
