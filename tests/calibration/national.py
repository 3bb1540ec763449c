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
    return pl.concat(_numbered(rows, i, *names) for i in range(copies))


def _numbered(rows, number, *names):
    return rows.with_columns(pl.col(names) + f"-{number}")


def usa_windows(reference, years=20):
    """The cattle of the USA in each window of years, as a group whose years count from 1."""
    rows = pl.read_csv(reference / "world/usa_cattle.csv", infer_schema_length=None).select(
        "year",
        herd_size=1000 * pl.col("stock_jan1"),
        offtake=1000 * (pl.col("total_slaughter") + pl.col("exports") - pl.col("imports")),
    )
    windows = [
        national(
            reference,
            1,
            years,
            rows.slice(start, years).with_columns(
                iso3=pl.lit("USA"), species_short=pl.lit("CTL"), year=pl.int_range(1, years + 1)
            ),
        )
        for start in range(rows.height - years + 1)
    ]
    herds = [_numbered(w.model.husbandry, i, "herd_id", "iso3") for i, w in enumerate(windows)]
    seen = [_numbered(w.model.observations, i, "iso3") for i, w in enumerate(windows)]
    model = replace(windows[0].model, husbandry=pl.concat(herds), observations=pl.concat(seen))
    return windows[0].changed(model=model)
