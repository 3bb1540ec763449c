"""Compiling against an earlier checkout: python -m benchmarks.first_run EARLIER_CHECKOUT [WORD]

A command runs twice with a new cache folder, and the first run's extra processor time is that of
compiling. The checkouts take turns, and the figure is the median ratio in a turn. With a word,
only the cases that have it in their name are run.
"""

import os
import resource
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import command, report

HERE = Path(__file__).resolve().parents[1]
TURNS = 3


def processor_time(checkout: Path, cache: str, *arguments: object) -> float:
    """Seconds of a command, with the package of that folder."""
    line = [sys.executable, "-m", "gleamherd", *map(str, arguments)]
    env = os.environ | {"PYTHONPATH": str(checkout), "NUMBA_CACHE_DIR": cache}
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(line, capture_output=True, text=True, cwd=checkout, env=env)
    if done.returncode:
        sys.exit(done.stderr)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def compile_time(checkout: Path, arguments: tuple[object, ...]) -> float:
    with tempfile.TemporaryDirectory() as folder:
        cold, warm = (
            processor_time(checkout, folder, "project", *arguments, "--out", Path(folder, out))
            for out in ("cold", "warm")
        )
    return cold - warm


def main(checkout: str, word: str = "") -> None:
    checkouts = Path(checkout).resolve(), HERE
    with tempfile.TemporaryDirectory() as folder:
        command("example", "farms", "--out", folder)
        farms = Path(folder, "farms.csv")
        cases = {
            "project, by ages": (farms,),
            "project with production, by ages": (farms, "--production", "--by", "all"),
            "project, by gleam": ("--example",),
            "project, by exact": ("--example", "--method", "exact"),
        }
        for name in (name for name in cases if word in name):
            turns = [[compile_time(each, cases[name]) for each in checkouts] for _ in range(TURNS)]
            ratio = statistics.median(now / then for then, now in turns)
            then, now = map(statistics.median, zip(*turns, strict=True))
            figure = f"{ratio:.2f} times; {now:.1f} s, was {then:.1f}"
            report(name, figure, "0.5 times", ratio <= 0.5)


if __name__ == "__main__":
    main(*sys.argv[1:])
