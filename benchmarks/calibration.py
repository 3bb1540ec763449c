"""Fitting herds by their likelihood: python -m benchmarks.calibration [REFERENCE_FOLDER]

Each case runs in a process of its own, so that its peak memory is its own. Drift has its own
benchmark, `drift`.
"""

import resource
import subprocess
import sys
import time
import warnings
from pathlib import Path

from benchmarks.measure import report
from gleamherd.calibration import calibrate
from tests.calibration.known import known_case, world

ONE_YEAR = {"herd_size": [1], "offtake": [1], "share": [1]}


def measure(case: str, size: str) -> None:
    """Prints seconds, seconds of CPU and peak gigabytes, after a small fit that compiles."""
    warnings.simplefilter("ignore")
    calibrate(known_case(1, 3, "ages" if case == "world" else "exact")[0], 2000)
    if case == "world":
        setup = world(Path(size))
    else:
        setup = known_case(int(size), 45 if case == "regions" else ONE_YEAR, "exact")[0]
    setup = setup.changed(method="loclinear") if case == "selection" else setup
    start, cpu = time.perf_counter(), time.process_time()
    calibrate(setup, show_indicator=False)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(time.perf_counter() - start, time.process_time() - cpu, peak)


def measured(case: str, size: object) -> list[float]:
    line = [sys.executable, "-m", "benchmarks.calibration", case, str(size)]
    return list(map(float, subprocess.run(line, capture_output=True, check=True).stdout.split()))


def main(reference: str = "../shared/reference") -> None:
    cases = {"30 regions, 15 years": ("regions", 30, 30)}
    if Path(reference).is_dir():
        cases["the world, 524 groups"] = "world", reference, 60
    for name, (case, size, most) in cases.items():
        seconds, _, peak = measured(case, size)
        report(
            name, f"{seconds:.1f} s, {peak:.2f} GB", f"{most} s; 2 GB", seconds <= most and peak < 2
        )
    selecting = measured("selection", 50)[1] / 50
    report("one year, by selection", f"{1000 * selecting:.0f} ms of CPU a herd")
    for herds in 100, 1000, 10_000:
        _, cpu, peak = measured("likelihood", herds)
        each = cpu / herds
        figure = f"{1000 * each:.1f} ms, {selecting / each:.1f} times as fast; {peak:.2f} GB"
        report(f"one year, {herds:,} herds", figure, "20 ms; 2 GB", each <= 0.02 and peak < 2)


if __name__ == "__main__":
    (measure if len(sys.argv) == 3 else main)(*sys.argv[1:])
