"""Signals at chosen moments: the command's own process sends them, from within a hook."""

import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.cli.test_nothing_is_lost import contents, posix_only

pytestmark = posix_only

PROGRAM = """
import os, signal, sys
def send(*_):
    signal.raise_signal({number})
def after(owner, name, act):
    original = getattr(owner, name)
    def hooked(*arguments, **options):
        result = original(*arguments, **options)
        act()
        return result
    setattr(owner, name, hooked)
def after_writing(act):
    from gleamherd.tables.write.folder import ResultFolder
    after(ResultFolder, "append", act)
signal.signal({number}, signal.default_int_handler if {number} == 2 else signal.SIG_DFL)
{hook}
from gleamherd.cli.main import main
main()
"""
MOMENTS = {
    "a Polars callback": """
import polars as pl
after_writing(lambda: pl.LazyFrame({"a": [1]}).select(pl.col("a").map_batches(send)).collect())
""",
    "a destructor": "after_writing(type('Dying', (), {'__del__': send}))",
    "the first import": """
sys.addaudithook(lambda event, about: event == "import" and about[0] == "typer" and send())
""",
    "a callback of the compiler": "import ctypes; after_writing(ctypes.CFUNCTYPE(None)(send))",
    "compiled code": """
import numba, threading
@numba.njit("void(float64)", nogil=True)
def endless(x):
    while x > 0:
        x = x ** 0.5
def act():
    threading.Timer(0.1, send).start()
    endless(2.0)
after_writing(act)
""",
    "taking the lock": "import filelock; after(filelock.FileLock, 'acquire', send)",
    "publishing": "import pathlib; after(pathlib.Path, 'replace', send)",
}


def run_with(hook, number, *arguments):
    program = PROGRAM.format(number=int(number), hook=hook)
    line = [sys.executable, "-c", program, *map(str, arguments), "--out", "out"]
    return subprocess.run(line, capture_output=True, timeout=240)


@pytest.mark.parametrize(
    ("moment", "stop"),
    [
        ("a Polars callback", "SIGTERM"),
        ("a Polars callback", "SIGINT"),
        ("a destructor", "SIGHUP"),
        ("the first import", "SIGINT"),
        ("a callback of the compiler", "SIGTERM"),
        ("compiled code", "SIGTERM"),
        ("taking the lock", "SIGINT"),
        ("publishing", "SIGTERM"),
    ],
)
def test_a_stop_at_any_moment_is_clean(cli, moment, stop):
    cli("validate", "--example", "--out", "out")
    Path("out/problems.csv").write_text("earlier")
    Path("out/notes.txt").write_text("mine")
    before, number = contents(), getattr(signal, stop)
    done = run_with(MOMENTS[moment], number, "validate", "--example")
    assert (done.returncode, done.stderr) == (-number, b"")
    assert contents() == before
    assert list(Path().iterdir()) == [Path("out")]


def test_nohup_is_respected(cli):
    hook = "signal.signal(signal.SIGHUP, signal.SIG_IGN); after_writing(send)"
    assert run_with(hook, signal.SIGHUP, "validate", "--example").returncode == 0


def test_a_stop_keeps_the_checkpoint(cli, examples):
    hook = "from gleamherd.calibration.checkpoint import Checkpoint; after(Checkpoint, 'add', send)"
    line = "ensemble", examples["census"] / "model.toml", "--samples", 50, "--herd", "growing"
    assert run_with(hook, signal.SIGTERM, *line).returncode == -signal.SIGTERM
    assert list(Path().iterdir()) == [Path("out")]
    assert contents()["unfinished.jsonl"].count(b"\n") == 2
    assert "50 samples ran" in cli(*line, "--out", "out").stdout
