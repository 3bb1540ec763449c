"""Analysis and target offtake: python -m benchmarks.lefkovitch"""

from functools import partial

import numpy as np
from scipy.optimize import minimize_scalar

import gleamherd
from benchmarks.measure import best_time, report
from gleamherd.lefkovitch.classes.cycle import SexHazards, class_cycle
from gleamherd.lefkovitch.classes.offtake import offtake_factor, with_offtake_factor
from gleamherd.lefkovitch.classes.options import StepRules
from tests.support import quietly, run
from tests.varied import varied_herds

HERDS = 200_000
MATRICES = 6400


def herds() -> None:
    tables = varied_herds(HERDS)
    exact = best_time(partial(run, *tables, method="exact"))
    report("run by exact", f"{exact / HERDS * 1e6:.1f} µs a herd")
    for function in gleamherd.analyse, gleamherd.sustain:
        ratio = best_time(partial(quietly, function, *tables, show_indicator=False)) / exact
        report(function.__name__, f"{ratio:.1f} times as long", "at most 10 times", ratio <= 10)
    ratio = best_time(partial(quietly, gleamherd.project, *tables, show_indicator=False)) / exact
    report("project, 10 years", f"{ratio:.1f} times as long")


def factors() -> None:
    random, shape = np.random.default_rng(1), (MATRICES, 9)
    steps = np.broadcast_to([2, 4, 6, 12, 12, 12, 24, 24, np.inf], shape)
    sexes = [
        SexHazards(steps, random.uniform(0.02, 0.2, shape), random.uniform(0, most, shape))
        for most in (0.15, 0.9)
    ]
    births = random.uniform(1, 2, (MATRICES, 2, 9)) * (np.arange(9) > 2)
    cycle = class_cycle(sexes, births, StepRules())
    # The matrix is linear in φ, so the loop pays for little but its eigenvalues.
    cycles = [with_offtake_factor(cycle, np.full(MATRICES, phi)) for phi in (0.0, 1.0)]
    untaken, taken = (each.matrix() for each in cycles)

    def loop() -> list[float]:
        found = []
        for a, b in zip(untaken, taken, strict=True):

            def miss(phi, a=a, b=b):
                return (np.abs(np.linalg.eigvals(a + phi * (b - a))).max() - 1) ** 2

            found.append(minimize_scalar(miss, bounds=(0, 5), method="bounded").x)
        return found

    ours, plain = best_time(partial(offtake_factor, cycle, 1.0)), best_time(loop, 1)
    figure = f"{ours * 1e3:.0f} ms, {plain / ours:,.0f} times as fast"
    report("φ of 6,400 matrices of 18 × 18", figure, "100 times", plain >= 100 * ours)
    gap = np.median(np.abs(offtake_factor(cycle, 1.0)[0] - loop()))
    report("  median difference from the loop's φ", f"{gap:.1e}")


if __name__ == "__main__":
    herds()
    factors()
