"""Forecasts with drift: on real statistics, against an exact posterior, and on made-up truth."""

import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import gleamherd
from gleamherd.calibration import Calibration, HerdModel, Prior, calibrate
from tests.calibration.exact_drift import jump_patterns, prior_scales, solved
from tests.calibration.known import covered, known_case
from tests.calibration.national import GROUP, national, national_series, usa_windows
from tests.support import one_herd, twins

pytestmark = pytest.mark.filterwarnings("ignore::gleamherd.GleamherdWarning")
QUIET = {"show_indicator": False}


def scored(rows, label):
    """For rows like those of `hindcast`: the error against no change, and how the band held."""
    error = {
        c: (pl.col(c) / pl.col("observed")).log().abs().mean() for c in ("forecast", "no_change")
    }
    inside, ahead = (
        pl.col("observed").is_between("forecast_q05", "forecast_q95"),
        pl.col("years_ahead"),
    )
    found = rows.group_by("quantity").agg(
        error=error["forecast"] / error["no_change"],
        held=inside.mean(),
        first=inside.filter(ahead == 1).mean(),
        fifth=inside.filter(ahead == 5).mean(),
    )
    found = found.rows_by_key("quantity", named=True, unique=True)
    for quantity, own in sorted(found.items()):
        print(f"{label}, {quantity}:", *(f"{name} {value:.3f}" for name, value in own.items()))
    return found


def assert_holds(found):
    assert found["herd_size"]["error"] <= 0.95
    assert found["offtake"]["error"] <= 1.0
    for own in found.values():
        assert 0.82 <= own["held"] <= 0.95
        assert min(own["first"], own["fifth"]) >= 0.78


def test_national_forecasts_beat_no_change_and_their_bands_hold(reference):
    series = national_series(reference)
    assert series.n_unique(GROUP) == 468
    fit = calibrate(national(reference), **QUIET)
    print(dict(fit.diagnostics["status"].value_counts().rows()))
    totals = gleamherd.simulate(fit, until=2020, replicates=300, by=GROUP, **QUIET).group_totals
    parts = []
    # A size is that at the year's end, which the statistics count for the next year.
    for quantity, name, later in ("herd_size", "size", 1), ("offtake", "offtake", 0):
        ends = {
            "forecast": f"{name}_q50",
            **{f"forecast_{q}": f"{name}_{q}" for q in ("q05", "q95")},
        }
        rows = totals.select(*GROUP, pl.col("year") + later, **ends)
        rows = rows.join(series.select(*GROUP, "year", observed=quantity), on=[*GROUP, "year"])
        rows = rows.join(series.filter(year=2015).select(*GROUP, no_change=quantity), on=GROUP)
        parts.append(
            rows.with_columns(quantity=pl.lit(quantity), years_ahead=pl.col("year") - 2015)
        )
    rows = pl.concat(parts, how="vertical_relaxed").filter(pl.col("years_ahead") > 0)
    assert rows.height == 468 * 10
    assert_holds(scored(rows, "2005 to 2015"))


def test_they_hold_in_other_years_too(reference):
    fit = calibrate(national(reference, 2000, 2015), hold_out=5, **QUIET)
    assert fit.hindcast.height == 468 * 10
    assert_holds(scored(fit.hindcast, "2000 to 2010"))


def test_the_bands_hold_through_a_cattle_cycle(reference):
    """The model knows no cycle, so its forecast of the stock need not beat no change."""
    rows = calibrate(usa_windows(reference), hold_out=5, **QUIET).hindcast
    assert rows.height == 41 * 10
    found = scored(rows, "USA")
    assert rows["inside"].mean() >= 0.78
    assert found["offtake"]["error"] <= 1.0


def test_a_small_case_has_its_exact_posterior():
    stock, offtake = [1000, 1040, 1050, 890, 930], [215, 240, 228, 255, 205]
    errors, prior = (0.05, 0.1), Prior("uniform", low=0.02, high=0.3)
    grid = prior.quantile((np.arange(70) + 0.5) / 70)
    cohorts, herds = twins(len(grid))
    rate = pl.when(cohort_short="FA").then(np.repeat(grid, 6)).otherwise("offtake_rate")
    years = gleamherd.project(
        cohorts.with_columns(offtake_rate=rate), herds, years=5, method="ages", **QUIET
    ).herd_projection
    model = [years[name].to_numpy().reshape(-1, 5) for name in ("herd_size", "offtake_heads")]
    misses = np.log(np.r_[stock, offtake] / np.hstack(model))

    scales = prior_scales(stats.qmc.Sobol(5, seed=1).random(4096))
    by_rate, by_pattern, by_scales, fitted_stock = 0, 0, [], 0
    for each in scales:
        weights, drift = solved(misses, each, errors)
        by_rate, by_pattern = by_rate + weights.sum(axis=0), by_pattern + weights.sum(axis=1)
        fitted_stock += (weights[:, None] * (drift + np.log(model[0]).T)).sum(axis=(0, 2))
        by_scales.append(weights.sum())
    total = sum(by_scales)
    mean = by_rate @ grid / total
    sd = np.sqrt(by_rate @ (grid - mean) ** 2 / total)
    jumps = np.tensordot(by_pattern, jump_patterns(5)[0], 1) / total
    assert sd < 0.85 * grid.std()  # The figures tell something,
    assert 0.3 < jumps.max() < 0.95  # and leave doubt about a jump.

    seen = pl.DataFrame({"herd_id": 1, "year": range(1, 6), "herd_size": stock, "offtake": offtake})
    cohorts, herds = (table.with_columns(herd_id=1) for table in one_herd())
    stated = {"herd_size": "5%", "offtake": "10%"}
    herd = HerdModel(cohorts=cohorts, herds=herds, observations=seen, errors=stated, method="ages")
    fit = calibrate(
        Calibration(herd, priors={"offtake_rate.FA": prior}, tolerance=0.05), 200_000, **QUIET
    )
    found = fit.posterior.row(0, named=True)
    print(f"exact {mean:.4f} ± {sd:.4f}, fitted {found['mean']:.4f} ± {found['sd']:.4f}")
    print("jumps", jumps.round(3), fit.drift["jump_probability", "offtake_jump_probability"][1:])
    assert abs(found["mean"] - mean) < 0.06 * sd
    assert abs(found["sd"] / sd - 1) < 0.05
    chances = fit.drift["jump_probability", "offtake_jump_probability"][1:].to_numpy().T
    assert_allclose(chances, jumps, atol=0.03)
    drawn = np.log(fit.drift_draws["step_sd", "trend_sd", "series_sd"].to_numpy())
    assert_allclose(
        drawn.mean(axis=0), np.array(by_scales) @ np.log(scales[:, :3]) / total, atol=0.06
    )
    runs = gleamherd.simulate(
        fit, years=5, replicates=5000, keep_replicates=True, **QUIET
    ).replicates
    sizes = runs.group_by("year").agg(pl.col("size").log().mean()).sort("year")["size"][:5]
    assert_allclose(sizes, fitted_stock / total, atol=0.002)


def with_drift_in_it(setup, years, seed):
    """The calibration's exact figures, as drift from its own priors would show them."""
    random, rows = np.random.default_rng(seed), setup.model.observations
    whose = rows.columns[0]
    units = rows[whose].n_unique()
    a, b, g, *noises = prior_scales(random.random((units, 5))).T

    def steps():
        return np.where(random.random(units) < 0.1, 4, 1) * random.normal(size=units)

    stock, trend, own = [0.05 * random.normal(size=units)], b * random.normal(size=units), [0 * a]
    for _ in range(years + 4):
        trend = 0.7 * trend + b * np.sqrt(1 - 0.7**2) * random.normal(size=units)
        stock.append(stock[-1] + trend + a * steps())
        own.append(own[-1] + g * steps())
    stock, own = np.array(stock), np.array(own) - own[years - 1] + 0.1 * random.normal(size=units)
    cells, is_stock = (rows["year"] - 1, rows[whose]), rows["quantity"] == "herd_size"
    error = np.where(is_stock, 0.05, 0.1)
    noise = np.where(is_stock, noises[0][rows[whose]], noises[1][rows[whose]]) * error
    drift = stock[cells] + np.where(is_stock, 0, own[cells]) + noise * random.normal(size=len(rows))
    return rows.with_columns(pl.col("value") * np.exp(drift)).with_columns(
        sd=pl.col("value") * error
    )


@pytest.mark.parametrize(("method", "herds_in_group"), [("exact", 1), ("ages", 2)])
def test_intervals_cover_made_up_herds_that_drift(method, herds_in_group):
    design = dict.fromkeys(("herd_size", "offtake"), range(1, 18))
    setup, truth = known_case(150, design, method, herds_in_group, noise=0, drift=True)
    rows = with_drift_in_it(setup, 12, seed=2)
    twelve = replace(setup.model, observations=rows.filter(pl.col("year") <= 12))
    fit = calibrate(setup.changed(model=twelve), **QUIET)
    share, flagged = (
        covered(fit.posterior, truth).mean(),
        (fit.diagnostics["status"] != "ok").mean(),
    )
    print(f"with drift in it, {method}: {share:.1%}, {flagged:.1%} flagged")
    assert 0.85 <= share <= 0.95
    assert flagged < 0.11
    tested = calibrate(setup.changed(model=replace(twelve, observations=rows)), hold_out=5, **QUIET)
    for own in scored(tested.hindcast, method).values():
        assert 0.85 <= own["held"] <= 0.95


@pytest.mark.parametrize(("method", "herds_in_group"), [("exact", 1), ("ages", 2)])
@pytest.mark.parametrize("observations", [16, 45])
def test_intervals_cover_made_up_herds_that_do_not_drift(observations, method, herds_in_group):
    setup, truth = known_case(120, observations, method, herds_in_group, observations, drift=True)
    fit = calibrate(setup, **QUIET)
    share, flagged = (
        covered(fit.posterior, truth).mean(),
        (fit.diagnostics["status"] != "ok").mean(),
    )
    print(f"no drift in it, {observations}, {method}: {share:.1%}, {flagged:.1%} flagged")
    assert fit.fitted_herds["drift"].all()
    assert share >= 0.85
    assert flagged < 0.11


@pytest.mark.parametrize(("method", "herds_in_group"), [("exact", 1), ("ages", 2)])
def test_bands_cover_the_future_of_made_up_herds_that_do_not_drift(method, herds_in_group):
    """A band has no noise in it, so it is held to the truth, and not to the noisy figures."""
    noisy, exact = (
        known_case(120, 45, method, herds_in_group, noise=noise, drift=True)[0]
        for noise in (0.02, 0.0)
    )
    rows, truth = calibrate(noisy, hold_out=5, **QUIET).hindcast, exact.model.observations
    rows = rows.filter(pl.col("quantity") != "share").join(
        truth, on=[truth.columns[0], "quantity", "year"]
    )
    held = rows["value"].is_between(rows["forecast_q05"], rows["forecast_q95"]).mean()
    print(f"no drift in it, {method}: truth {held:.1%}, figures {rows['inside'].mean():.1%}")
    assert rows.height >= 1190
    assert held >= 0.85


def test_a_killed_fit_goes_on_to_the_same_tables(cli):
    model = known_case(24, 16, "exact", 2)[0].model
    for name in "cohorts", "herds", "observations":
        getattr(model, name).write_csv(f"{name}.csv")
    Path("model.toml").write_text(
        'observations = "observations.csv"\n'
        '[herds]\ncohorts = "cohorts.csv"\nherds = "herds.csv"\ngroup = "region"\n[priors]\n'
        'parturition_rate = { distribution = "uniform", low = 0.7, high = 1.3, relative = true }\n'
    )
    arguments = ["calibrate", "model.toml", "--hold-out", "2", "--out"]
    cli(*arguments, "whole")
    process = subprocess.Popen([sys.executable, "-m", "gleamherd", *arguments, "cut"])
    checkpoint = Path("cut/unfinished.jsonl")
    while process.poll() is None and not (
        checkpoint.exists() and checkpoint.read_bytes().count(b"\n") > 2
    ):
        time.sleep(0.005)
    process.kill()
    assert process.wait() == -signal.SIGKILL
    assert "--restart" in cli(*arguments[:2], "--out", "cut", status=2).stderr
    cli(*arguments, "cut")
    tables = list(Path("whole").glob("*.csv"))
    assert {"drift", "drift_draws", "hindcast", "draws"} <= {table.stem for table in tables}
    for table in tables:
        assert Path("cut", table.name).read_bytes() == table.read_bytes()
