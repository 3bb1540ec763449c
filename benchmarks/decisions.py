"""Production, totals and `compare`: python -m benchmarks.decisions"""

import tempfile
import warnings
from functools import partial
from pathlib import Path

import polars as pl

import gleamherd
from benchmarks.measure import best_time, command, report
from tests.production.support import built
from tests.varied import varied_farms, varied_herds

HERDS = 1_000_000


def production_and_totals() -> None:
    """FAO's six cohorts, with the weights, yields and prices of the farms."""
    cohorts, herds = varied_herds(HERDS)
    herds = herds.hstack(varied_farms(HERDS).select(pl.nth(1, *range(16, 38))))
    with tempfile.TemporaryDirectory() as name:
        files = [Path(name, each) for each in ("c.parquet", "h.parquet")]
        for table, path in zip((cohorts, herds), files, strict=True):
            table.write_parquet(path)
        for method in "gleam", "ages":
            plain = (
                "run",
                *files,
                "--method",
                method,
                "--format",
                "parquet",
                "--out",
                Path(name, "o"),
            )
            more = *plain, "--production", "--by", "region", "--by", "species_short"
            turns = [(command(*plain), command(*more)) for _ in range(2)]
            (before, _), (after, peak) = map(min, zip(*turns, strict=True))
            figure = f"{after:.1f} s, {after / before:.2f} times; {peak:.2f} GB"
            met = after <= 1.5 * before and peak < 2.5
            report(f"run --production --by, {method}", figure, "1.5 times; 2.5 GB", met)


def comparison() -> None:
    tables = built(varied_farms(48, regions=4))
    options = {"method": "ages", "cv": 0.2, "replicates": 500, "by": "all", "show_indicator": False}
    programme = pl.DataFrame({"year": 2, "death_hazard_factor": 0.8, "programme_cost_per_head": 1})
    for production in False, True:
        ask = options | {"production": production}
        works = (
            partial(gleamherd.simulate, *tables, **ask),
            partial(gleamherd.compare, *tables, scenario=programme, **ask),
        )
        one, two = map(
            min, zip(*([best_time(work, 1) for work in works] for _ in range(3)), strict=True)
        )
        name = "compare, with products and money" if production else "compare, heads alone"
        report(name, f"{two:.1f} s, {two / one:.2f} times simulate", "2.3 times", two <= 2.3 * one)


if __name__ == "__main__":
    warnings.simplefilter("ignore", gleamherd.GleamherdWarning)
    comparison()
    production_and_totals()
