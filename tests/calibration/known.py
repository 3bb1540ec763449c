"""Herds whose true rates are drawn from the priors, and are then observed with noise."""

import numpy as np
import polars as pl

import gleamherd
from gleamherd.calibration import Calibration, HerdModel, Prior
from tests.support import one_herd, quietly

PRIORS = {
    "parturition_rate": Prior("uniform", low=0.7, high=1.3, relative=True),
    "offtake_rate.FA": Prior("lognormal", mean=1, sd=0.4, relative=True),
    "death_rate.FJ": Prior("lognormal", mean=1, sd=0.4, relative=True),
    "offtake_rate.FS": Prior("uniform", low=0.2, high=2.5, relative=True),
    "offtake_rate.MS": Prior("triangular", low=0.5, mode=1, high=1.4, relative=True),
    "herd_size_total": Prior("lognormal", mean=1, sd=0.1, relative=True),
}
#: By the number of observations: the years in which stock, slaughter and cows are seen.
DESIGNS = {
    3: {"herd_size": [4], "offtake": [1], "share": [1]},
    16: {"herd_size": range(1, 9), "offtake": range(1, 8), "share": [1]},
    45: dict.fromkeys(("herd_size", "offtake", "share"), range(1, 16)),
}


def known_case(
    units, observations, method, herds_in_group=1, seed=1, noise=0.02, scenario=None, drift=False
):
    """A calibration, and the true value of each row of its posterior."""
    random, count = np.random.default_rng(seed), units * herds_in_group
    cohorts, herds = one_herd()
    cohorts = cohorts[np.tile(np.arange(6), count)].with_columns(
        herd_id=np.repeat(np.arange(count), 6)
    )
    herds = herds[[0] * count].with_columns(
        herd_id=np.arange(count),
        region=np.arange(count) // herds_in_group,
        parturition_rate=0.8 - 0.1 * (np.arange(count) % herds_in_group),
    )
    true, truth = [cohorts, herds], []
    for name, prior in PRIORS.items():
        column, _, code = name.partition(".")
        factor = prior.quantile(random.random(units))
        of_row = np.repeat(factor, herds_in_group * (6 if code else 1))
        rows = pl.col("cohort_short") == code if code else pl.lit(True)
        table = true[not code] = true[not code].with_columns(
            pl.col(column) * pl.when(rows).then(of_row).otherwise(1)
        )
        truth.append(factor if herds_in_group > 1 else table.filter(rows)[column].to_numpy())

    design = DESIGNS[observations] if isinstance(observations, int) else observations
    years = quietly(
        gleamherd.project,
        *true,
        years=max(map(max, design.values())),
        method=method,
        scenario=scenario,
        show_indicator=False,
    )
    stock = pl.col("cohort_stock_size")
    sums = years.cohort_projection.group_by("year", region=pl.col("herd_id") // herds_in_group).agg(
        herd_size=stock.sum(),
        offtake=pl.sum("offtake_heads"),
        share=stock.filter(cohort_short="FA").sum() / stock.sum(),
    )
    seen = pl.concat(
        sums.filter(pl.col("year").is_in(list(when))).select(
            "region",
            "year",
            quantity=pl.lit(name),
            cohort_short=pl.lit("FA" if name == "share" else None, pl.String),
            value=name,
            sd=pl.lit(noise * {"herd_size": 1000, "offtake": 500, "share": 0.5}[name]),
        )
        for name, when in design.items()
    ).sort("region", "quantity", "year")
    seen = seen.with_columns(pl.col("value") + pl.col("sd") * random.normal(size=seen.height))
    seen = seen.filter((pl.col("quantity") != "herd_size") | (pl.col("value") >= 0))
    grouped = {"group": "region"} if herds_in_group > 1 else {}
    seen = seen if grouped else seen.rename({"region": "herd_id"})
    model = HerdModel(
        cohorts=cohorts,
        herds=herds,
        observations=seen,
        method=method,
        scenario=scenario,
        drift=drift,
        **grouped,
    )
    return Calibration(model, priors=PRIORS), np.column_stack(truth).ravel()


def covered(posterior, truth):
    """Whether each 90% interval holds the truth, as ``(units, parameters)``."""
    inside = (posterior["q05"].to_numpy() <= truth) & (truth <= posterior["q95"].to_numpy())
    return inside.reshape(-1, len(PRIORS))


def world(reference):
    """The world's herds, to be fitted to FAOSTAT's offtake by country and species."""
    spreads = {"parturition_rate": 0.25, "replacement_rate": 0.3}
    spreads |= dict.fromkeys(("death_rate_juvenile", "death_rate_adult"), 0.4)
    spreads |= dict.fromkeys((f"age_at_slaughter_{sex}_days" for sex in ("female", "male")), 0.4)
    model = HerdModel(
        husbandry=reference / "world/husbandry.csv",
        observations=reference / "world/observations.csv",
        group=["iso3", "species_short"],
    )
    return Calibration(
        model,
        priors={n: Prior("lognormal", mean=1, sd=sd, relative=True) for n, sd in spreads.items()},
    )
