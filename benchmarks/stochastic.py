"""Varying years and the culling study: python -m benchmarks.stochastic"""

import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from scipy import optimize, stats

import gleamherd
from benchmarks.measure import best_time, command, report
from gleamherd.herd.boxes.daily import daily_cycle
from gleamherd.herd.rates import HerdRates
from tests.lefkovitch import plain
from tests.support import by_cohort, one_herd
from tests.varied import varied_herds

YEARS = 20
MONTHS = [2, 4, 6, 12, 12, 12, 24, 24, None]


def plain_herd_years(count: int) -> None:
    """Draw, build and project one herd-year at a time, with a matrix power for the 365 days."""
    cohorts, _ = one_herd()
    duration = by_cohort(cohorts, "cohort_duration_days")
    mean = np.hstack([by_cohort(cohorts, "offtake_rate"), by_cohort(cohorts, "death_rate")])
    mean = np.append(mean, [0.8 / 3, 1 / 25])
    size = mean * (1 - mean) / (0.2 * mean) ** 2 - 1
    random, stock = np.random.default_rng(1), np.ones(12)
    for _ in range(count):
        drawn = stats.beta.ppf(
            stats.norm.cdf(random.normal(size=14)), mean * size, (1 - mean) * size
        )
        herd = np.array([[3 * drawn[12]], [25 * drawn[13]], [0.5], [1], [0], [0], [0]])
        matrix = daily_cycle(
            HerdRates(duration, drawn[None, :6], drawn[None, 6:12], *herd)
        ).matrix()
        summing = np.block([[matrix[0], np.zeros((6, 6))], [np.eye(6), np.eye(6)]])
        stock = np.linalg.matrix_power(summing, 365) @ (stock / stock.sum())


def simulation() -> None:
    baseline = best_time(partial(plain_herd_years, 2000)) / 2000
    report("NumPy loop over herd-years", f"{baseline * 1e6:.0f} µs each")
    for herds, replicates in (100, 1000), (5000, 20):
        work = partial(gleamherd.simulate, *varied_herds(herds), cv=0.2, replicates=replicates)
        each = best_time(partial(work, show_indicator=False)) / (herds * replicates * YEARS)
        figure = f"{1 / each:,.0f} herd-years a second, {baseline / each:.0f} times"
        met = each <= min(baseline / 100, 1 / 250_000)
        report(f"simulate, {herds} herds × {replicates}", figure, "250,000; 100 times", met)
    for size in 20, 100_000:
        work = partial(gleamherd.simulate, *one_herd(herd_size_total=size), whole_animals=True)
        seconds = best_time(partial(work, replicates=2000, years=5))
        report(f"whole animals, a herd of {size:,}", f"{10_000 / seconds:,.0f} herd-years a second")
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, name) for name in ("cohorts", "herds")]
        for herds in 10_000, 100_000:
            for table, path in zip(varied_herds(herds), paths, strict=True):
                table.write_parquet(path)
            _, peak = command("simulate", *paths, "--replicates", 10, "--out", Path(folder, "out"))
            report(f"simulate, {herds:,} herds × 10", f"{peak:.2f} GB")


def plain_matrix(rows: list[dict], alive: list[float], with_phi: bool) -> None:
    sexes = [
        plain.parameters(
            [
                row
                | {
                    "class_steps": months,
                    "death_hazard": row[f"{sex}_mortality"],
                    "offtake_hazard": share * (1 - left / 100),
                    "parturition_rate": row["parturition_rate"] * (sex == "female"),
                    "birth_fraction_female": 0.5,
                }
                for row, months, left in zip(rows, MONTHS, alive, strict=True)
            ]
        )
        for sex, share in (("female", 0.15), ("male", 1))
    ]
    np.linalg.eig(plain.matrix(sexes))
    if with_phi:
        optimize.minimize_scalar(
            lambda phi: (np.abs(np.linalg.eigvals(plain.matrix(sexes[:1], phi))).max() - 1) ** 2,
            bounds=(0, 5),
            method="bounded",
        )


def culling() -> None:
    study = gleamherd.compare_culling(seed=1)
    seconds = best_time(partial(gleamherd.compare_culling, seed=1))
    report("the culling study, 70,400 matrices", f"{seconds:.2f} s", "under 3 s", seconds < 3)
    rows = study.rates.to_dicts()
    curves = study.survivorship.group_by("strategy").agg("survivorship")
    alive, sample = dict(curves.rows()), [rows[i : i + 9] for i in range(0, len(rows), 9 * 8)]

    def loop() -> None:  # As in the study, one matrix in eleven has its φ found.
        for i, year in enumerate(sample * 11):
            plain_matrix(year, alive[year[0]["strategy"]], i < len(sample))

    whole = 8 * best_time(loop, 1)
    figure = f"{whole:.0f} s from an eighth, {whole / seconds:.0f} times as long"
    report("  one matrix at a time", figure, "50 times", whole >= 50 * seconds)


if __name__ == "__main__":
    warnings.simplefilter("ignore", gleamherd.GleamherdWarning)
    simulation()
    culling()
