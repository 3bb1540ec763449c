"""Time and memory against an earlier checkout: python -m benchmarks.years EARLIER_CHECKOUT [WORD]

A process there and one here take turns, on one thread. The figure is the median ratio of their
processor times in a turn. With a word, only the cases that have it in their name are run.
"""

import os
import resource
import statistics
import subprocess
import sys
import time
import warnings
from functools import partial
from pathlib import Path

import polars as pl

import gleamherd
from benchmarks.measure import report
from gleamherd.calibration import calibrate
from tests.calibration.known import known_case
from tests.production.support import built
from tests.support import one_herd
from tests.varied import varied_farms, varied_herds

HERE = Path(__file__).resolve().parents[1]
TURNS = 9
DROUGHT = pl.DataFrame({"year": 2, "last_year": 3, "death_hazard_factor": 2.0})


def whole(size: int, replicates: int, method: str) -> partial[object]:
    options = {"years": 10, "replicates": replicates, "cv": 0.2, "whole_animals": True}
    return partial(gleamherd.simulate, *one_herd(herd_size_total=size), method=method, **options)


BY_METHOD = {
    "project, 10 years": lambda m: partial(gleamherd.project, *varied_herds(10_000), method=m),
    "project, 100 years": lambda m: partial(
        gleamherd.project, *varied_herds(1000), years=100, method=m
    ),
    "simulate": lambda m: partial(
        gleamherd.simulate, *varied_herds(8), replicates=500, cv=0.2, method=m
    ),
    "20 whole animals": partial(whole, 20, 1000),
    "100,000 whole animals": partial(whole, 100_000, 50),
    "calibrate": lambda m: partial(calibrate, known_case(2, 16, m, scenario=DROUGHT)[0]),
}
CASES = {
    f"{name}, by {method}": partial(case, method)
    for name, case in BY_METHOD.items()
    for method in ("exact", "ages")
}
CASES["compare with money, by ages"] = lambda: partial(
    gleamherd.compare, *built(varied_farms(2)), scenario=DROUGHT, cv=0.2, method="ages"
)


def serve(name: str) -> None:
    """For each line of input, do the work, and print its seconds and the peak memory so far."""
    warnings.simplefilter("ignore")
    work = CASES[name]()
    for _ in sys.stdin:
        start = time.process_time()
        work(show_indicator=False)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        print(time.process_time() - start, peak, flush=True)


def server(name: str, checkout: Path) -> subprocess.Popen[str]:
    """With the package of that folder, and this script."""
    code = (
        f"import sys; sys.path[:0] = [{str(checkout)!r}]; import gleamherd; "
        f"sys.path[0] = {str(HERE)!r}; from benchmarks import years; years.serve({name!r})"
    )
    env = os.environ | {"NUMBA_NUM_THREADS": "1", "POLARS_MAX_THREADS": "1"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-c", code], text=True, env=env, **pipes)


def turn(process: subprocess.Popen[str]) -> list[float]:
    print(file=process.stdin, flush=True)
    return list(map(float, process.stdout.readline().split()))


def main(checkout: str, word: str = "") -> None:
    for name in (name for name in CASES if word in name):
        with server(name, Path(checkout).resolve()) as earlier, server(name, HERE) as today:
            # The first turn may compile.
            _, *turns = [(turn(earlier), turn(today)) for _ in range(1 + TURNS)]
        ratio = statistics.median(now[0] / then[0] for then, now in turns)
        (_, peak_then), (_, peak) = turns[-1]
        figure = f"{ratio:.2f} times; {peak:.2f} GB, was {peak_then:.2f}"
        report(name, figure, "1.2 times", ratio <= 1.2)


if __name__ == "__main__":
    main(*sys.argv[1:])
