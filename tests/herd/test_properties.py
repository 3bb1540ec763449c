import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import gleamherd
from gleamherd.herd import schemas
from gleamherd.testing import herd_tables, initial_herd_structures
from tests.herd import plain
from tests.support import assert_same_results, by_cohort, run
from tests.varied import varied_herds

methods = st.sampled_from(["gleam", "iterate", "exact"])
any_tables = herd_tables() | herd_tables(extreme=True)


def sizes(herds):
    return herds.sort("herd_id")["herd_size_total"].to_numpy()


@given(any_tables, methods, initial_herd_structures())
def test_results_keep_their_contract_and_shares_sum_to_one(tables, method, start):
    gleamherd.CohortTable.validate(tables[0])
    gleamherd.HerdTable.validate(tables[1])
    result = run(*tables, start, method=method, details=True)
    for model, table in (
        (schemas.CohortLevelResults, result.cohort_level_results),
        (schemas.HerdLevelResults, result.herd_level_results),
        (schemas.Diagnostics, result.diagnostics),
    ):
        model.validate(table)
        assert set(table.columns) - {*tables[0].columns, *tables[1].columns} <= set(
            model.__fields__
        )
        assert all(column.is_finite().all() for column in table.select(pl.col(pl.Float64)))
    shares = by_cohort(result.cohort_level_results, "cohort_stock_size").sum(1) / sizes(tables[1])
    has_none = (result.diagnostics["status"] == "no_steady_state").to_numpy()
    assert_allclose(shares[~(has_none & np.isnan(shares))], 1, rtol=1e-12)


@given(any_tables, methods)
def test_births_deaths_and_offtake_balance_the_stock(tables, method):
    table = run(*tables, method=method, details=True).cohort_level_results
    gains = "cohort_stock_size", "births_heads", "newborn_stock_end"
    losses = (
        "deaths_heads",
        "offtake_heads",
        "newborn_stock_start",
        "cohort_stock_end_exact_simulated",
    )
    terms = np.hstack([by_cohort(table, name) for name in gains + losses])
    terms = terms[~np.isnan(terms).any(axis=1)]
    balance = terms[:, :18].sum(axis=1) - terms[:, 18:].sum(axis=1)
    assert (abs(balance) <= 1e-10 * abs(terms).sum(axis=1)).all()


@given(any_tables)
def test_hazards_give_back_the_rates(tables):
    duration, offtake, death = (by_cohort(tables[0], name) for name in tables[0].columns[2:])
    daily = gleamherd.calc_transition_probabilities(duration, offtake, death)
    a, x = (hazard * np.minimum(duration, 365) for hazard in daily[:2])
    exposed = np.divide(-np.expm1(-a - x), a + x, out=np.ones_like(a), where=a + x != 0)
    assert_allclose(x * exposed, offtake, rtol=1e-11, atol=1e-300)
    assert_allclose(-np.expm1(-a), death, rtol=1e-12, atol=1e-300)


@given(herd_tables(), methods, st.floats(1, 1e6))
def test_results_scale_with_herd_size(tables, method, factor):
    cohorts, herds = tables
    small = run(cohorts, herds, method=method)
    large = run(cohorts, herds.with_columns(pl.col("herd_size_total") * factor), method=method)
    for column in "cohort_stock_size", "offtake_heads":
        expected = factor * by_cohort(small.cohort_level_results, column)
        scale = np.nan_to_num(abs(expected)).max()
        found = by_cohort(large.cohort_level_results, column)
        assert_allclose(found, expected, rtol=1e-10, atol=1e-14 * scale)
    assert large.diagnostics.equals(small.diagnostics)


@given(herd_tables(), initial_herd_structures())
def test_exact_is_an_eigenvector_whatever_the_start(tables, start):
    result = run(*tables, method="exact", details=True)
    assert_same_results(run(*tables, start, method="exact", details=True), result)
    table = result.cohort_level_results
    stocks = by_cohort(table, "cohort_stock_size") - by_cohort(table, "newborn_stock_start")
    growth = result.herd_level_results["growth_rate_herd"]
    for (cohorts, herd), stock, rate in zip(plain.herds_of(*tables), stocks, growth, strict=True):
        daily = [plain.daily_probabilities(*cohort, i % 3 == 0) for i, cohort in enumerate(cohorts)]
        young = herd[0] * herd[1] / 365
        fates = young * herd[2], young * (1 - herd[2]), *np.transpose(daily)[2:]
        matrix = np.array(plain.next_day(np.eye(6), *fates))
        root = np.linalg.eigvals(matrix[:3, :3]).real.max()
        assert rate == pytest.approx(root**365 - 1, abs=1e-9, rel=1e-9)
        if np.isnan(stock).any():
            assert matrix.diagonal()[3:].max() >= root - 1e-13
        else:
            assert_allclose(matrix @ stock, root * stock, rtol=1e-10)


@given(any_tables, st.sampled_from(["FJ", "FS", "FA"]), st.floats(0, 0.99))
def test_more_female_offtake_never_raises_growth(tables, cohort, step):
    cohorts, herds = tables
    rate = pl.col("offtake_rate")
    more = pl.when(cohort_short=cohort).then(rate + step * (0.999 - rate).clip(0)).otherwise(rate)
    before, after = (
        run(table, herds, method="exact").herd_level_results["growth_rate_herd"].to_numpy()
        for table in (cohorts, cohorts.with_columns(more.alias("offtake_rate")))
    )
    assert (after <= before + 1e-11 * (1 + abs(before))).all()


@given(herd_tables(2, 5) | herd_tables(2, 5, extreme=True), methods)
def test_a_herd_does_not_depend_on_its_batch(tables, method):
    together = run(*tables, method=method, details=True)
    assert_same_results(run(*tables, method=method, details=True, batch_size=1), together)


@pytest.mark.parametrize("method", ["gleam", "exact"])
def test_a_herd_does_not_depend_on_its_chunk_or_thread(method):
    cohorts, herds = varied_herds(9000)
    whole = run(cohorts, herds, method=method).cohort_level_results
    last = run(cohorts.tail(6 * 4999), herds.tail(4999), method=method).cohort_level_results
    assert whole.tail(6 * 4999).equals(last)


def assert_equals_plain(tables, method, start, years=100, tolerance=1e-9):
    result = run(*tables, start, years, tolerance, method=method, details=True)
    for i, herd in enumerate(plain.herds_of(*tables)):
        expected = plain.run_herd(*herd, method, list(start.values()), years, tolerance)
        assert result.diagnostics["days_to_steady_state"][i] == expected["days"]
        growth = result.herd_level_results["growth_rate_herd"][i]
        assert growth == pytest.approx(expected["growth"], rel=1e-9, abs=1e-11)
        for column in "cohort_stock_size", "offtake_heads", "deaths_heads":
            wanted = expected[column.removeprefix("cohort_").partition("_")[0]]
            found = by_cohort(result.cohort_level_results, column)[i]
            assert_allclose(found, wanted, rtol=1e-8, atol=1e-13 * max(map(abs, wanted)))


@given(
    herd_tables(max_herds=2),
    st.sampled_from(["gleam", "iterate"]),
    initial_herd_structures(),
    st.sampled_from([1, 7, 100]),
    st.sampled_from([1e-5, 1e-7, 1e-9]),
)
def test_the_fast_path_equals_the_plain_one(tables, method, start, years, tolerance):
    start = {code: start[code] for code in gleamherd.COHORTS}
    assert_equals_plain(tables, method, start, years, tolerance)


@pytest.mark.parametrize("method", ["gleam", "iterate"])
def test_leaping_over_days_misses_no_stop(method):
    start = dict(zip(gleamherd.COHORTS, plain.START, strict=True))
    assert_equals_plain(varied_herds(100, seed=2), method, start)
