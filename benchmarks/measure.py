"""Timing, peak memory, and the table that each benchmark prints."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from typing import NamedTuple


def best_time(work: Callable[[], object], repeats: int = 3) -> float:
    """The least seconds of several runs. A first run that compiles is thereby left out."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


# A child's peak memory starts at its parent's, so a small go-between starts the command.
_GO_BETWEEN = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - start, used.ru_maxrss, used.ru_utime + used.ru_stime)
"""


class Usage(NamedTuple):
    """Seconds, peak resident gigabytes, and seconds of processor time."""

    seconds: float
    peak: float
    processor: float


def command(*arguments: object, **environment: str) -> tuple[float, float]:
    """The seconds and the peak of `usage_of`."""
    return usage_of(*arguments, **environment)[:2]


def usage_of(*arguments: object, **environment: str) -> Usage:
    """That of a gleamherd command, from start to exit."""
    line = [sys.executable, "-m", "gleamherd", *map(str, arguments)]
    done = subprocess.run(
        [sys.executable, "-c", _GO_BETWEEN, *line],
        capture_output=True,
        text=True,
        env=os.environ | environment,
    )
    if done.returncode:
        sys.exit(done.stderr)
    seconds, peak, processor = map(float, done.stdout.split())
    return Usage(seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e9, processor)


def report(what: str, figure: str, target: str = "", met: bool | None = None) -> None:
    """One line of the table."""
    verdict = "" if met is None else "met" if met else "MISSED"
    print(f"{what:<46} {figure:<44} {target:<20} {verdict}".rstrip(), flush=True)


def in_turns(*works: Callable[[], object], turns: int = 5) -> list[float]:
    """The least seconds of each. They take turns, so that a slow spell meets them all."""
    rounds = [[best_time(work, 1) for work in works] for _ in range(turns)]
    return list(map(min, zip(*rounds, strict=True)))
