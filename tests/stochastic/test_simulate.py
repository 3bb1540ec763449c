import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import gleamherd
from gleamherd.stochastic import schemas
from gleamherd.testing import herd_tables
from tests.support import (
    assert_distributed_as,
    assert_follows,
    assert_same_results,
    changed,
    one_herd,
    quietly,
)

pytestmark = pytest.mark.filterwarnings("ignore:.*sd_capped")


def simulate(*tables, **options):
    return quietly(gleamherd.simulate, *tables, show_indicator=False, **options)


def project(*tables, **options):
    return quietly(gleamherd.project, *tables, **options).herd_projection


@pytest.mark.parametrize("method", ["gleam", "exact"])
def test_without_variation_it_is_the_projection(example, method):
    found = simulate(*example, years=4, replicates=3, method=method)
    expected = project(*example, years=5, method=method)
    for statistic in "mean", "q05", "q50", "q95":
        assert_allclose(found.trajectories[f"size_{statistic}"], expected["herd_size"], 1e-10)
        offtake = found.trajectories.filter(pl.col("year") > 0)[f"offtake_{statistic}"]
        assert_allclose(offtake, expected.filter(pl.col("year") < 5)["offtake_heads"], 1e-10)
    if method == "exact":  # The iteration may stop before the females have quite settled.
        risk = found.risk.filter(status="ok")
        assert_allclose(risk["stochastic_growth_rate"], risk["growth_rate_herd"], atol=1e-10)


def test_survivors_without_births_are_binomial():
    tables = one_herd(
        birth_fraction_female=0.0, death_rate=0.2, offtake_rate=0, cohort_duration_days=8000
    )
    start = {"FJ": 0, "FS": 0, "FA": 1, "MJ": 0, "MS": 0, "MA": 0}
    options = {"initial_herd_structure": start, "min_lambda_change": 1, "keep_replicates": True}
    rows = simulate(*tables, years=1, replicates=5000, whole_animals=True, **options).replicates
    first, last = (rows.filter(year=year)["females"].to_numpy() for year in (0, 1))
    usual = np.median(first)
    stay = gleamherd.herd_matrices(*tables)[1][0, 2, 2] ** 365
    assert_distributed_as(last[first == usual], stats.binom(int(usual), stay))


def test_risks_are_shares_of_the_replicates():
    tables = one_herd(herd_size_total=6, death_rate=0.2)
    options = {"whole_animals": True, "threshold": 4, "keep_replicates": True}
    found = simulate(*tables, years=10, replicates=300, **options)
    least = found.replicates.group_by("replicate").agg(pl.min("size", "females"))
    risk = found.risk.row(0, named=True)
    assert 0.1 < risk["extinction_probability"] == (least["females"] == 0).mean() < 0.95
    assert risk["decline_probability"] == (least["size"] < 4).mean()
    last = found.replicates.filter(year=10)["size"]
    assert found.trajectories["size_q95"][-1] == pytest.approx(last.quantile(0.95, "linear"))


def test_growth_that_leaves_out_lost_runs_says_so(cli):
    for table, name in zip(one_herd(herd_size_total=1), "ch", strict=True):
        table.write_csv(name)
    done = cli("simulate", "c", "h", "--whole-animals", "--keep-replicates", "--out", "o")
    lost = (pl.read_csv("o/replicates.csv").filter(year=20)["females"] == 0).mean()
    assert pl.read_csv("o/risk.csv")["runs_left_out"][0] == lost > 0.5
    assert "in varying years %  runs left out %" in done.stdout
    assert "leaves those runs out" in done.stdout
    cli("report", "o")
    assert f"runs that die out ({lost:.1%} of the runs)" in Path("o/report.html").read_text("utf-8")


@pytest.mark.parametrize("whole_animals", [False, True])
def test_a_herd_that_overflows_is_marked(whole_animals):
    tables = one_herd(parturition_rate=3, litter_size=25, cohort_duration_days={"FS": 30})
    with pytest.warns(gleamherd.SteadyStateWarning, match="overflow"):
        found = gleamherd.simulate(*tables, years=200, replicates=2, whole_animals=whole_animals)
    shown = found.risk.select("status", "stochastic_growth_rate", "decline_probability")
    assert shown.rows() == [("overflow", None, None)]
    for years, status in (2, "ok"), (200, "overflow"):
        found = quietly(gleamherd.project, *tables, years=years, method="exact")
        assert found.diagnostics["status"][0] == status


def test_the_policy_acts_outside_its_thresholds():
    tables = one_herd(offtake_rate={"FA": 0.3})
    left = simulate(*tables, years=30, replicates=2, lambda_low=0.5, lambda_high=2).risk
    assert left["adjusted_share"][0] == 0
    assert left["stochastic_growth_rate"][0] < -0.05
    steered = simulate(*tables, years=200, replicates=2, lambda_low=1, keep_replicates=True)
    factor = gleamherd.sustain(*tables).offtake_factors["offtake_factor"][0]
    assert_allclose(steered.replicates["offtake_factor"].drop_nulls(), factor)
    assert_allclose(steered.trajectories["size_mean"][-1], steered.trajectories["size_mean"][-2])


@pytest.mark.parametrize("whole_animals", [False, True])
def test_a_herd_s_result_depends_on_its_id_and_the_seed_alone(example, whole_animals):
    options = {"years": 3, "cv": 0.2, "lambda_low": 0.9, "keep_replicates": True, "replicates": 20}
    options |= {"whole_animals": whole_animals, "shock_probability": 0.1}
    whole = simulate(*example, **options)
    assert_same_results(simulate(*example, batch_size=5, **options), whole)
    alone = [table.filter(herd_id=7) for table in example]
    longer = simulate(*alone, **options | {"replicates": 4200}).replicates
    assert longer.head(80).equals(whole.replicates.filter(herd_id=7))
    assert longer.filter(year=1)["size"].n_unique() > 4000
    assert not simulate(*alone, seed=2, **options).risk.equals(whole.risk.filter(herd_id=7))


@settings(max_examples=25)
@given(herd_tables(extreme=True), st.booleans(), st.sampled_from(["gleam", "exact"]))
def test_any_herd_gets_sound_numbers(tables, whole_animals, method):
    options = {"cv": 0.7, "lambda_high": 1.1, "whole_animals": whole_animals, "method": method}
    found = simulate(*tables, years=3, replicates=4, keep_replicates=True, **options)
    for name in "trajectories", "risk", "replicates":
        assert_follows(getattr(schemas, name.title()), getattr(found, name))


def test_an_impossible_spread_names_the_herd_and_the_largest(example):
    cohorts = example[0].with_columns(death_rate=0.1, death_rate_sd=0.01)
    cohorts = changed(cohorts, "death_rate_sd", 0.4, herd_id=3, cohort_short="MJ")
    message = r"herd 3, cohort MJ\): death_rate_sd is 0.4, but must be below 0.3, the largest"
    with pytest.raises(gleamherd.InputError, match=message):
        simulate(cohorts, example[1])
    with pytest.warns(gleamherd.InputWarning, match="skipped"):
        assert simulate(cohorts, example[1], replicates=2, on_invalid="skip").risk.height == 11
    for stray in "death_rate_sd", "SD litter":
        with pytest.raises(gleamherd.InputError, match="and stand beside"):
            simulate(example[0], example[1].with_columns(pl.lit(0.1).alias(stray)))
    with pytest.raises(gleamherd.InputError, match="meant to be litter_size_sd"):
        simulate(example[0], example[1].with_columns(litter_size_std=0.1))


def test_command(cli, example):
    done = cli("simulate", "--example", "--replicates", 30, "--seed", 4, "--cv", 0.2, "--out", "o")
    assert "3 of 12 herds are sd_capped (5, 9, 10)" in done.stderr
    expected = simulate(*example, replicates=30, seed=4, cv=0.2)
    assert pl.read_csv("o/trajectories.csv").equals(expected.trajectories)
    assert json.loads(Path("o/run.json").read_text())["seed"] == 4


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--replicates", 0], "replicates is 0"),
        (["--replicates", 10**9], "replicates × years"),
        (["--cv", 20], "cv is 20"),
        (["--seed", -1], "seed is -1"),
        (["--lambda-low", 1.1, "--lambda-high", 0.9], "at least 1.1"),
        (["--target-growth", 0.1], "give lambda_low"),
    ],
)
def test_bad_options(cli, flags, message):
    assert message in cli("simulate", "--example", "--out", "o", *flags, status=2).stderr
