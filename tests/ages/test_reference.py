"""Against the solutions of a plain program, and FAO's tables for the world."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import gleamherd
from gleamherd.herd import schemas
from tests.ages.support import project_ages, run_ages, scenario
from tests.support import assert_follows, run

KEYS = ["herd_id", "cohort_short"]


def tables_of(reference, name):
    if name == "example":
        return gleamherd.example_herds()
    return reference / f"ages/{name}_cohorts.csv", reference / f"ages/{name}_herds.csv"


@pytest.mark.parametrize("name", ["example", "varied", "farms"])
def test_steady_states(reference, name):
    found = run_ages(*tables_of(reference, name))
    expected = pl.read_csv(reference / f"ages/{name}_cohort_results.csv").sort(KEYS)
    assert found.cohort_level_results.select(KEYS).equals(expected.select(KEYS))
    for column in expected.columns[2:]:
        assert_allclose(found.cohort_level_results[column], expected[column], rtol=1e-10)
    growth = pl.read_csv(reference / f"ages/{name}_herd_results.csv").sort("herd_id")
    assert_allclose(
        found.herd_level_results["growth_rate_herd"], growth["growth_rate_herd"], 1e-10, 1e-13
    )
    assert_follows(schemas.Diagnostics, found.diagnostics)
    schemas.CohortLevelResults.validate(found.cohort_level_results)


def test_a_drought(reference):
    tables = tables_of(reference, "farms")
    drought = scenario(
        {"year": 2, "last_year": 2, "death_hazard_factor": 3, "fertility_factor": 0.6}
    )
    found = project_ages(*tables, years=6, scenario=drought).cohort_projection
    expected = pl.read_csv(reference / "ages/farms_drought.csv")
    both = expected.join(found, on=[*KEYS, "year"]).join(pl.read_csv(tables[1]), on="herd_id")
    assert both.height == found.height == expected.height
    for name in "stock_end", "offtake_heads":
        assert ((both[name] - both[f"{name}_right"]).abs() / both["herd_size_total"]).max() < 2e-5


def test_published_figures(example):
    found = run_ages(*example)
    growth = found.herd_level_results["growth_rate_herd"].gather([0, 1, 2, 11])
    assert_allclose(100 * growth, [-23.581, -30.062, -38.338, 11.079], atol=5e-4)
    offtake = found.cohort_level_results["offtake_heads"].to_numpy().reshape(12, 6).sum(axis=1)
    per_hundred = 100 * offtake / found.herd_level_results["herd_size_total"].to_numpy()
    assert_allclose(per_hundred[[0, 1, 2, 11]], [62.60, 70.40, 83.40, 9.20], atol=5e-3)
    assert found.diagnostics["status"].to_list() == ["ok"] * 12


def test_the_world_runs_with_faos_results(reference):
    tables = reference / "world/cohorts.csv", reference / "world/herds.csv"
    with pytest.warns(gleamherd.InputWarning, match="4 of 2,821 herds were skipped"):
        found = run(*tables, on_invalid="skip")
    assert found.herd_level_results.height == 2817
    assert found.rejected["column"].unique().to_list() == ["cohort_duration_days"]
    both = found.cohort_level_results.join(found.herd_level_results, on="herd_id")
    for ours, theirs in ("cohort_stock_size", "fao_stock"), ("offtake_heads", "fao_offtake"):
        miss = (both[ours] - both[theirs].cast(pl.Float64)).abs()
        assert np.all(miss.to_numpy() <= 1e-9 * both["herd_size_total"].to_numpy())
    assert found.diagnostics["doubts"].str.contains("fast_change").sum() == 2608
