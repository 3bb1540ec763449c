"""Calibration of plain functions, whose posteriors are known."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

from gleamherd import CalibrationWarning, InputError
from gleamherd.calibration import Calibration, Prior, Target, calibrate, ensemble, select
from tests.support import assert_same_results

UNIT = Prior("uniform", low=0, high=1)
QUIET = {"show_indicator": False}


def noisy(parameters, random):
    return {"seen": parameters["mu"] + random.normal(0, 0.5), "other": 1}


def normal(**fields):
    return Calibration(
        noisy, priors={"mu": Prior("normal", mean=0, sd=1)}, targets={"seen": 1}, **fields
    )


@pytest.fixture(scope="module")
def ran():
    return ensemble(normal(), 10_000, **QUIET)


@pytest.mark.parametrize(
    ("method", "tolerance"),
    [("rejection", 0.05), ("loclinear", 0.3), ("ridge", 0.3)],
)
def test_the_linear_methods_find_the_conjugate_posterior(ran, method, tolerance):
    found = select(normal(method=method, tolerance=tolerance), ran.samples, ran.metrics)
    assert_allclose(found.posterior.select("mean", "sd").row(0), [0.8, 0.2**0.5], atol=0.04)
    assert found.selected.height == 10_000 * tolerance
    assert (found.selected["weight"] == 1).all() == (method == "rejection")
    assert (found.adjusted["mu"] == found.selected["mu"]).all() == (method == "rejection")


def test_networks_adjust_the_same_samples(ran):
    linear, neural = (
        select(normal(method=method), ran.samples, ran.metrics)
        for method in ("loclinear", "neuralnet")
    )
    assert neural.selected.equals(linear.selected)
    assert (neural.adjusted["mu"] != neural.selected["mu"]).all()


def test_ties_go_to_the_earlier_samples_and_a_missing_metric_needs_a_rule():
    samples = pl.DataFrame({"sample": range(1, 11), "p": np.linspace(0, 1, 10)})
    metrics = pl.DataFrame({"sample": range(10, 0, -1), "m": [5.0] * 7 + [None, np.nan, 9]})

    def kept(target):
        setup = Calibration(
            noisy, priors={"p": UNIT}, targets={"m": target}, tolerance=0.25, method="rejection"
        )
        return select(setup, samples, metrics).selected["sample"].to_list()

    assert kept(Target(low=4, high=6, missing=0)) == [4, 5, 6]
    assert kept(Target(low=4, high=6, missing=5)) == [2, 3, 4]
    with pytest.raises(InputError, match="m has no finite value in 2 samples, first in sample 2"):
        kept(5)


@pytest.mark.filterwarnings("ignore:The observations say little")
def test_the_logit_keeps_values_within_their_prior():
    def setup(logit):
        return Calibration(
            noisy, priors={"mu": UNIT}, targets={"seen": 1.6}, tolerance=1, logit=logit
        )

    ran = ensemble(setup(False), 2000, **QUIET)
    free, held = (
        select(setup(logit), ran.samples, ran.metrics).adjusted["mu"] for logit in (False, True)
    )
    assert free.max() > 1 > held.max()


def test_it_says_when_no_sample_is_near_or_a_prior_is_not_narrowed():
    def twice(parameters, random):
        return {"x": parameters["a"], "y": parameters["a"]}

    def warnings_for(x, y):
        setup = Calibration(
            twice, priors={"a": UNIT, "b": UNIT}, targets={"x": x, "y": y}, tolerance=0.1, reruns=1
        )
        with pytest.warns(CalibrationWarning) as caught:
            calibrate(setup, 2000, **QUIET)
        return " ".join(str(each.message) for each in caught)

    assert warnings_for(0.5, 0.5).startswith("The observations say little about some values (b)")
    assert "No sample comes near the targets (none reaches y)" in warnings_for(0.9, 3)
    assert "(none meets all at once)" in warnings_for(0.2, 0.8)


def test_a_failed_sample_is_recorded_and_the_rest_go_on():
    def fragile(parameters, random):
        return {"m": 1 / int(10 * parameters["p"])}

    with pytest.warns(CalibrationWarning, match="10 of 100 samples failed"):
        found = ensemble(Calibration(fragile, priors={"p": UNIT}), 100, **QUIET)
    assert found.failures["sample"].equals(found.samples.filter(pl.col("p") < 0.1)["sample"])
    assert found.failures["reason"][0].startswith("ZeroDivisionError")
    assert found.metrics.height == 90
    with pytest.raises(InputError, match=r"Every sample failed\. The first: KeyError"):
        ensemble(Calibration(fragile, priors={"q": UNIT}), 5, **QUIET)
    with pytest.raises(InputError, match=r"no metric seem to have a target\. Did you mean seen"):
        ensemble(Calibration(noisy, priors={"mu": UNIT}, targets={"seem": 1}), 5, **QUIET)


def test_a_stopped_run_goes_on_without_repeating(tmp_path):
    calls, path = [], tmp_path / "work"

    def counted(parameters, random):
        calls.append(1)
        if len(calls) == 300:
            raise KeyboardInterrupt
        return noisy(parameters, random)

    setup = Calibration(counted, priors={"mu": UNIT})
    with pytest.raises(KeyboardInterrupt):
        ensemble(setup, 1000, checkpoint=path, **QUIET)
    path.write_bytes(path.read_bytes()[:-20])  # As a kill in the middle of a line leaves it.
    finished, before = 32 * (path.read_text().count("\n") - 1), len(calls)
    with pytest.raises(InputError, match="unfinished work of another"):
        ensemble(Calibration(noisy, priors={"mu": UNIT}), 1000, checkpoint=path, **QUIET)
    resumed = ensemble(setup, 1000, checkpoint=path, **QUIET)
    assert 0 < finished == 1000 - (len(calls) - before)
    assert_same_results(resumed, ensemble(setup, 1000, **QUIET))
    assert_same_results(resumed, ensemble(setup, 1000, checkpoint=path, **QUIET))


def test_reruns_show_how_much_was_chance():
    found = calibrate(normal(tolerance=0.05, reruns=4), 4000, **QUIET)
    fit = found.fit.row(0, named=True)
    assert found.rerun_metrics.height == 800
    assert fit["q95"] - fit["q05"] < 0.2
    assert fit["rerun_q95"] - fit["rerun_q05"] == pytest.approx(3.29 * 0.45**0.5, rel=0.15)
    shares = found.histograms.group_by("name", "group").agg(pl.sum("share"))
    assert shares.height == 6
    assert_allclose(shares["share"], 1, atol=0.02)
