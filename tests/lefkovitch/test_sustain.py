import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import gleamherd
from gleamherd.lefkovitch.schemas import OfftakeCurves, OfftakeFactors
from gleamherd.testing import herd_tables
from tests.support import assert_follows, assert_same_results, by_cohort, one_herd, quietly, run
from tests.varied import varied_herds


def sustain(*tables, **options):
    return quietly(gleamherd.sustain, *tables, show_indicator=False, **options)


def check(cohorts, herds, target, scale):
    found = sustain(cohorts, herds, target_growth=target, scale=scale)
    factors = found.offtake_factors
    assert_follows(OfftakeFactors, factors)
    ran = run(found.cohort_level_data, herds, method="exact")
    growth, status = ran.herd_level_results["growth_rate_herd"], factors["status"]
    assert_allclose(factors["growth_rate_herd"], growth, rtol=1e-10, atol=1e-10)
    assert_allclose(growth.filter(status == "ok"), target, rtol=0, atol=1e-8)
    assert (growth.filter(status == "unreachable_low") < target).all()
    assert (factors["offtake_factor"].filter(status == "unreachable_low") == 0).all()
    assert (growth.filter(status == "unreachable_high") > target).all()

    assert_follows(OfftakeCurves, found.offtake_curves)
    given = found.offtake_curves["growth_rate_herd"].gather_every(9, 4)
    assert_allclose(given, run(cohorts, herds, method="exact").herd_level_results[:, -1])

    before, after = (by_cohort(t, "offtake_rate") for t in (cohorts, found.cohort_level_data))
    scaled = (before > 0) & np.isin(gleamherd.COHORTS, scale)
    assert_array_equal(after[~scaled], before[~scaled])
    factor = factors["offtake_factor"].to_numpy()[:, None]
    usual = scaled & (before > 1e-300)
    assert_allclose(after[usual], (before * factor)[usual], rtol=1e-12)
    at_limit = np.where(scaled, after, 0).max(axis=1)[(status == "unreachable_high").to_numpy()]
    assert ((at_limit == 0) | (at_limit >= 0.999999)).all()
    return status


@pytest.mark.parametrize("target", [-0.3, 0, 0.05])
@pytest.mark.parametrize("scale", [["FJ", "FS", "FA"], ["FS"]])
def test_run_gives_the_target(target, scale):
    assert (check(*varied_herds(2000), target, scale) == "ok").sum() > 200


@given(
    herd_tables(extreme=True),
    st.floats(-0.99, 3),
    st.lists(st.sampled_from(["FJ", "FS", "FA"]), min_size=1),
)
def test_any_herd_gets_the_target_or_a_status(tables, target, scale):
    check(*tables, target, scale)


def test_a_sustained_herd_is_left_as_it_is():
    cohorts, herds = one_herd()
    once = sustain(cohorts, herds).cohort_level_data
    again = sustain(once, herds)
    assert again.offtake_factors["offtake_factor"][0] == pytest.approx(1, abs=1e-10)


def test_one_warning_names_the_unreachable(example):
    with pytest.warns(gleamherd.TargetWarning, match=r"unreachable_low \(1, 3, 8\)") as caught:
        gleamherd.sustain(*example)
    assert len(caught) == 1


def test_batches_do_not_matter(example):
    assert_same_results(sustain(*example, batch_size=1), sustain(*example))


def test_command_output_is_ready_for_run(cli, files):
    cli("sustain", *files, "--target-growth", "-20%", "--scale", "fs, fa", "--out", "a")
    cli("run", "a/cohort_level_data.csv", files[1], "--method", "exact", "--out", "b")
    ok = pl.read_csv("a/offtake_factors.csv")["status"] == "ok"
    growth = pl.read_csv("b/herd_level_results.csv")["growth_rate_herd"].filter(ok)
    assert len(growth) > 0
    assert_allclose(growth, -0.2, atol=1e-8)
    again = cli("sustain", "a/cohort_level_data.csv", files[1], "--out", "a", status=2)
    assert "is an input" in again.stderr


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--target-growth", -1], "above -1"),
        (["--target-growth", "nan"], "must be a number"),
        (["--scale", "MA"], "one of FJ, FS, FA"),
        (["--scale", ","], "one or more"),
    ],
)
def test_bad_options(cli, flags, message):
    assert message in cli("sustain", "--example", "--out", "out", *flags, status=2).stderr
