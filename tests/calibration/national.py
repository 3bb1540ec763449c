"""Real national statistics of stock and offtake, as calibrations."""

from dataclasses import replace

import polars as pl

from gleamherd.calibration import Calibration, HerdModel, Prior
from tests.calibration.known import world

GROUP = ["iso3", "species_short"]
ERRORS = {"herd_size": "5%", "offtake": "10%"}


def national_series(reference):
    """The countries and species with all 21 years, 100,000 heads, and some offtake in each year."""
    rows = pl.read_csv(reference / "world/statistics.csv", infer_schema_length=None).select(
        *GROUP,
        "year",
        herd_size="stock",
        offtake=pl.col("slaughter") + pl.col("net_export").fill_null(0),
    )
    sound = (pl.col("herd_size") >= 100_000) & (pl.col("offtake") > 0)
    return rows.filter(sound.sum().over(GROUP) == 21)


def national(reference, first=2005, last=2015, series=None, copies=1, **model):
    """Each series' herds, scaled to its stock of the `first` year and fitted to the `last`."""
    series = national_series(reference) if series is None else series
    herds = pl.read_csv(reference / "world/husbandry.csv", infer_schema_length=None)
    size = pl.col("herd_size_total")
    herds = herds.join(series.filter(year=first)[*GROUP, "herd_size"], on=GROUP)
    herds = herds.with_columns(size * pl.col("herd_size") / size.sum().over(GROUP)).drop(
        "herd_size"
    )
    seen = series.filter(pl.col("year").is_between(first, last))
    if copies > 1:
        herds, seen = _copied(herds, copies, "herd_id", "iso3"), _copied(seen, copies, "iso3")
    priors = world(reference).priors | {
        "herd_size_total": Prior("lognormal", mean=1, sd=0.1, relative=True),
        "growth_rate": Prior("normal", mean=0.01, sd=0.02),
    }
    fitted = HerdModel(
        husbandry=herds, observations=seen, errors=ERRORS, group=GROUP, first_year=first
    )
    return Calibration(replace(fitted, **model), priors=priors)


def _copied(rows, copies, *names):
    return pl.concat(rows.with_columns(pl.col(names) + f"-{i}") for i in range(copies))
