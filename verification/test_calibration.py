"""Calibration against published runs, known posteriors and known rates."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

from gleamherd.calibration import ensemble, read_calibration, select
from tests.calibration.test_generic import normal
from tests.calibration.test_herds import fitted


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
    found, truth = fitted(80, sd, 4000, 0.05)
    covered = (found.posterior["q05"] <= pl.Series(truth)) & (
        pl.Series(truth) <= found.posterior["q95"]
    )
    assert 0.82 <= covered.mean() <= 0.97


def test_networks_find_the_conjugate_posterior():
    ran = ensemble(normal(), 10_000, show_indicator=False)
    found = select(normal(method="neuralnet", tolerance=0.3), ran.samples, ran.metrics)
    assert_allclose(found.posterior.select("mean", "sd").row(0), [0.8, 0.2**0.5], atol=0.04)
    assert found.selected.height == 3000
