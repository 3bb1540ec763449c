"""The sampler against posteriors that are known, and what it does with hard cases."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import gleamherd
from gleamherd.calibration import Calibration, HerdModel, Prior, calibrate, schemas
from gleamherd.calibration.herds.likelihood.weighing import Weighing
from tests.calibration.known import known_case
from tests.support import assert_same_results, one_herd, run, twins

pytestmark = pytest.mark.filterwarnings("ignore:The observations say little")


def fit(observations, priors, samples=None, **model):
    cohorts, herds = one_herd()
    seen = pl.DataFrame(observations).with_columns(herd_id=1)
    model = HerdModel(cohorts=cohorts, herds=herds, observations=seen, method="exact", **model)
    return calibrate(Calibration(model, priors=priors), samples, show_indicator=False)


def test_a_normal_prior_and_a_count_give_the_conjugate_posterior():
    prior = Prior("truncated_normal", mean=1000, sd=100, low=0)
    seen = {"quantity": "herd_size", "value": [1150], "sd": 50}
    row = fit(seen, {"herd_size_total": prior}, 200_000).posterior.row(0, named=True)
    law = stats.norm(1120, 2000**0.5)
    assert_allclose([row[n] for n in ("q05", "q50", "q95")], law.ppf([0.05, 0.5, 0.95]), atol=3.5)
    assert_allclose([row["mean"], row["sd"]], [law.mean(), law.std()], atol=1.8)


def on_a_ridge(width):
    """Growth tells the product of two rates alone: to this share of it, in 12 herds alike."""
    growth, higher = (
        run(*one_herd(parturition_rate=rate), method="exact").herd_level_results[
            "growth_rate_herd"
        ][0]
        for rate in (0.9, 0.9 * (1 + width))
    )
    cohorts, herds = twins(12)
    seen = herds.select("herd_id", growth_rate=growth, growth_rate_sd=higher - growth)
    priors = {
        "parturition_rate": Prior("uniform", low=0.2, high=1),
        "litter_size": Prior("uniform", low=1, high=4),
    }
    model = HerdModel(cohorts=cohorts, herds=herds, observations=seen, method="exact")
    return Calibration(model, priors=priors)


def test_a_thin_curved_ridge_has_its_known_posterior():
    found = calibrate(on_a_ridge(0.01), show_indicator=False).posterior.filter(
        parameter="litter_size"
    )
    law = stats.loguniform(1, 4)  # Along the ridge, the density falls as 1 / litter_size.
    ends = found.select("q05", "q50", "q95").mean().row(0)
    assert_allclose(ends, law.ppf([0.05, 0.5, 0.95]), rtol=0.03)


def test_a_ridge_too_thin_to_explore_is_told():
    setup = on_a_ridge(1e-4)
    one = replace(setup.model, observations=setup.model.observations.head(1))
    with pytest.warns(gleamherd.CalibrationWarning, match="status few_samples"):
        assert calibrate(setup.changed(model=one)).diagnostics["effective_sample_size"][0] < 100


def test_a_discrete_prior_keeps_its_values():
    seen = {"quantity": "herd_size", "value": [12.0], "sd": 2}
    found = fit(seen, {"herd_size_total": Prior("poisson", mean=8)}, 100_000)
    counts = np.arange(40)
    weights = stats.poisson.pmf(counts, 8) * stats.norm.pdf(counts, 12, 2)
    assert found.posterior["mean"][0] == pytest.approx(weights @ counts / weights.sum(), abs=0.1)
    assert (found.draws["herd_size_total"] % 1 == 0).all()
    assert found.herd_level_data["herd_size_total"][0] == 11


def test_a_relative_prior_is_cut_at_the_column_s_range():
    seen = {"quantity": "herd_size", "value": [1000.0], "sd": 10}
    found = fit(seen, {"offtake_rate.MS": Prior("uniform", low=0.5, high=4, relative=True)})
    assert 0.9 < found.draws["offtake_rate.MS"].max() < 1
    run(found.cohort_level_data, found.herd_level_data, method="exact")


def test_a_fit_that_misses_is_flagged_and_comes_first():
    setup, _ = known_case(3, 16, "exact")
    wrong = pl.when(herd_id=2, quantity="herd_size", year=5).then(1.5).otherwise(1)
    seen = setup.model.observations.with_columns(pl.col("value") * wrong)
    with pytest.warns(gleamherd.CalibrationWarning, match=r"status misses \(2\b"):
        found = calibrate(setup.changed(model=replace(setup.model, observations=seen)))
    worst = found.diagnostics.row(0, named=True)
    assert (worst["herd_id"], worst["status"]) == (2, "misses")
    assert worst["worst_metric"] == "herd_size.5"
    assert worst["worst_miss"] < -10
    schemas.FitDiagnostics.validate(found.diagnostics)


def test_the_method_needs_errors():
    cohorts, herds = one_herd()
    seen = [{"herd_id": 1, "quantity": "herd_size", "value": 900}]
    model = HerdModel(cohorts=cohorts, herds=herds, observations=pl.DataFrame(seen))
    priors = {"herd_size_total": Prior("uniform", low=1, high=2000)}
    with pytest.raises(gleamherd.InputError, match="needs a value and an sd"):
        calibrate(Calibration(model, priors=priors, method="likelihood"))


@pytest.mark.filterwarnings("ignore::gleamherd.CalibrationWarning")
def test_a_fit_depends_on_no_other_herd_and_not_on_the_cluster(client):
    setup, _ = known_case(4, 3, "exact")
    found = calibrate(setup, seed=3)
    assert_same_results(calibrate(setup, seed=3, client=client), found)
    seen = setup.model.observations.filter(herd_id=2)
    alone = calibrate(setup.changed(model=replace(setup.model, observations=seen)), seed=3)
    assert_allclose(alone.posterior["q95"], found.posterior.filter(herd_id=2)["q95"], rtol=1e-9)


@pytest.mark.filterwarnings("ignore::gleamherd.CalibrationWarning")
def test_a_killed_fit_goes_on_from_its_checkpoint(tmp_path, monkeypatch):
    setup, path, started = known_case(8, 3, "exact")[0], tmp_path / "unfinished.jsonl", []
    whole, weigh = calibrate(setup), Weighing.__call__

    def weigh_some(self, task, most=3):
        if task.start >= most:
            raise KeyboardInterrupt
        return weigh(self, task)

    monkeypatch.setattr(Weighing, "__call__", weigh_some)
    with pytest.raises(KeyboardInterrupt):
        calibrate(setup, checkpoint=path)
    with pytest.raises(gleamherd.InputError, match="--restart"):
        calibrate(setup, checkpoint=path, seed=1)
    monkeypatch.setattr(Weighing, "__call__", lambda s, t: started.append(t.start) or weigh(s, t))
    assert_same_results(calibrate(setup, checkpoint=path), whole)
    assert sorted(started) == [3, 4, 5, 6, 7]


def test_every_released_table_and_column_is_still_written(cli, examples):
    model = examples["census"] / "model.toml"
    cli("calibrate", model, "--samples", 2000, "--out", "selected")
    cli("calibrate", examples["district"] / "model.toml", "--samples", 2000, "--out", "weighed")
    parameters = {"parturition_rate", "offtake_rate.FA", "offtake_rate.MS"}
    for name in json.loads(Path("selected/run.json").read_text())["outputs"]:
        old, new = (set(pl.read_csv(f"{each}/{name}").columns) for each in ("selected", "weighed"))
        assert old - parameters <= new, name
