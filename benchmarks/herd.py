"""The herd module against a plain Python loop: python -m benchmarks.herd"""

import tempfile
from functools import partial

import polars as pl

from benchmarks.measure import best_time, command, report
from tests.herd import plain
from tests.support import run
from tests.varied import varied_herds

HERDS = 200_000
BASELINE_HERDS = 300
TARGETS = {"gleam": 1600, "iterate": 1600, "exact": 6000}


def main() -> None:
    cohorts, herds = varied_herds(HERDS)
    sample = plain.herds_of(cohorts.head(6 * BASELINE_HERDS), herds.head(BASELINE_HERDS))
    days = sum(plain.run_herd(*herd)["days"] for herd in sample) / len(sample)
    baseline = best_time(lambda: [plain.run_herd(*herd) for herd in sample], 2) / len(sample)
    report("plain Python", f"{baseline * 1e3:.1f} ms a herd, {days:,.0f} days on average")

    shuffled = [table.sample(fraction=1, shuffle=True, seed=1) for table in (cohorts, herds)]
    for order, tables in ("in order", (cohorts, herds)), ("shuffled", shuffled):
        for method, target in TARGETS.items():
            seconds = best_time(partial(run, *tables, method=method), 4) / HERDS
            ratio = baseline / seconds
            figure = f"{seconds * 1e6:.2f} µs a herd, {ratio:,.0f} times"
            report(f"{method}, rows {order}", figure, f"{target:,} times", ratio >= target)
    days = run(cohorts, herds).diagnostics.select(pl.mean("days_to_steady_state")).item()
    report("days to stop, over all herds", f"{days:,.0f} on average")

    with tempfile.TemporaryDirectory() as out:
        seconds = min(command("run", "--example", "--out", out)[0] for _ in range(5))
    report("gleamherd run --example", f"{seconds:.2f} s", "under 2 s", seconds < 2)


if __name__ == "__main__":
    main()
