"""Calibration against published runs, known posteriors and known rates."""

import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

from gleamherd.calibration import calibrate, ensemble, read_calibration, select
from gleamherd.spatial.landscape.island import made_up_island
from tests.calibration.known import covered, known_case, world
from tests.calibration.test_generic import normal
from tests.calibration.test_herds import fitted
from tests.support import run


def test_own_runs_agree_with_the_published_ones(examples, reference):
    model = examples["thylacine"] / "model.toml"
    published = (reference / f"thylacine/{n}.parquet" for n in ("samples", "published_metrics"))
    samples, theirs = (pl.read_parquet(path).head(2500) for path in published)
    setup = read_calibration(model).changed(reference / "thylacine/landscape.csv")
    ours = ensemble(setup, samples, seed=1, show_indicator=False).metrics
    assert ours.columns == theirs.columns
    years = [table["total_extinction"].fill_null(1968).to_numpy() for table in (ours, theirs)]
    assert np.corrcoef(*years)[0, 1] >= 0.96
    assert abs(years[0].mean() - years[1].mean()) < 0.7
    assert abs((years[0] == 1968).mean() - (years[1] == 1968).mean()) < 0.03


@pytest.mark.filterwarnings("ignore::gleamherd.CalibrationWarning")
@pytest.mark.parametrize("sd", [0.0, 0.03])
def test_intervals_cover_the_truth_nine_times_in_ten(sd):
    found, truth = fitted(80, sd, 4000, 0.05, "loclinear")
    inside = (found.posterior["q05"].to_numpy() <= truth) & (
        truth <= found.posterior["q95"].to_numpy()
    )
    assert 0.82 <= inside.mean() <= 0.97


@pytest.mark.filterwarnings("ignore::gleamherd.CalibrationWarning")
@pytest.mark.parametrize("herds_in_group", [1, 2])
@pytest.mark.parametrize("method", ["exact", "ages"])
@pytest.mark.parametrize("observations", [3, 16, 45])
def test_the_likelihood_s_intervals_cover_nine_times_in_ten(observations, method, herds_in_group):
    setup, truth = known_case(120, observations, method, herds_in_group, seed=observations)
    found = calibrate(setup, show_indicator=False)
    share, flagged = (
        covered(found.posterior, truth).mean(),
        (found.diagnostics["status"] != "ok").mean(),
    )
    print(
        f"{observations} observations, {method}, {herds_in_group}: {share:.1%}, {flagged:.1%} "
        "flagged"
    )
    assert 0.85 <= share <= 0.95
    assert flagged < 0.11  # A sound fit is flagged 5.5% of the time at most, give or take 2%.
    assert found.diagnostics["doubts"].count() <= 4  # About one in 100 has a doubt by chance.


@pytest.mark.filterwarnings("ignore::gleamherd.CalibrationWarning")
@pytest.mark.parametrize(
    ("method", "observations", "units"),
    [
        ("loclinear", 16, 60),
        ("ridge", 16, 60),
        ("loclinear", 45, 30),
        ("ridge", 45, 30),
        ("neuralnet", 16, 8),
    ],
)
def test_selection_does_not_narrow_the_intervals_by_overfitting(method, observations, units):
    setup, truth = known_case(units, observations, "exact")
    share = covered(
        calibrate(setup.changed(method=method), show_indicator=False).posterior, truth
    ).mean()
    print(f"{observations} observations, {method}: {share:.1%}")
    assert share >= 0.85


@pytest.mark.filterwarnings("ignore::gleamherd.CalibrationWarning")
def test_the_world_s_herds_fit_their_countries_statistics(reference):
    found = calibrate(world(reference), show_indicator=False)
    groups = ["iso3", "species_short"]
    tables = found.cohort_level_data, found.herd_level_data
    totals = run(*tables, method="ages", by=groups).group_totals
    rows = totals.join(found.fit, on=groups).join(found.diagnostics, on=groups)
    near = (rows["offtake_heads"] - rows["target_low"]).abs() <= 2 * rows["sd"]
    print(f"{near.sum()} of {rows.height} groups are within two sd")
    assert rows.height == 524
    assert near.mean() >= 0.8
    assert (near == (rows["status"] != "misses")).all()
    assert not found.diagnostics["doubts"].str.contains("factor_1000").any()


def test_networks_find_the_conjugate_posterior():
    ran = ensemble(normal(), 10_000, show_indicator=False)
    found = select(normal(method="neuralnet", tolerance=0.3), ran.samples, ran.metrics)
    assert_allclose(found.posterior.select("mean", "sd").row(0), [0.8, 0.2**0.5], atol=0.04)
    assert found.selected.height == 3000


def test_the_command_resumes_after_a_kill_but_not_with_another_model(cli, examples):
    model = examples["thylacine"] / "model.toml"
    made_up_island(200).write_csv("small.csv")
    arguments = ["ensemble", model, "--landscape", "small.csv", "--samples", 1500, "--out"]
    cli(*arguments, "whole")
    process = subprocess.Popen([sys.executable, "-m", "gleamherd", *map(str, arguments), "cut"])
    checkpoint = Path("cut/unfinished.jsonl")
    while process.poll() is None and not (
        checkpoint.exists() and checkpoint.stat().st_size > 20_000
    ):
        time.sleep(0.005)
    process.kill()
    assert process.wait() == -signal.SIGKILL
    made_up_island(210).write_csv("small.csv")
    assert "--restart" in cli(*arguments, "cut", status=2).stderr
    made_up_island(200).write_csv("small.csv")
    cli(*arguments, "cut")
    assert Path("cut/metrics.csv").read_bytes() == Path("whole/metrics.csv").read_bytes()
    assert not checkpoint.exists()
