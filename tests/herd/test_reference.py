"""Agreement with FAO's printed figures, with its R package, and with a 50-digit solution."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import gleamherd
from gleamherd import COHORTS, STRUCTURE_CLASSES, TRANSITION_CLASSES
from tests.support import by_cohort, run

PRINTED = Path(__file__).parents[1] / "data"


def test_example_gives_every_printed_digit(example):
    result = run(*example, simulation_duration=200)
    printed = pl.read_csv(PRINTED / "example_cohort_results.csv")
    found = result.cohort_level_results.select(printed.columns)
    assert found[:, :2].equals(printed[:, :2])
    for column in printed.columns[2:]:
        assert [float(f"{value:.6e}") for value in found[column]] == printed[column].to_list()
    growth = pl.read_csv(PRINTED / "example_herd_results.csv")["growth_rate_herd"]
    assert_allclose(result.herd_level_results["growth_rate_herd"], growth, rtol=0, atol=5e-9)


def five_steps(cohorts, herds, **options):
    fecundity = gleamherd.calc_fecundity_rates(*herds[:, 1:4])._asdict()
    transitions = gleamherd.calc_transition_probabilities(
        *(by_cohort(cohorts, name) for name in cohorts.columns[2:])
    )._asdict()
    daily = fecundity | {
        name: transitions[name]
        for name in ("probability_death", "probability_offtake", "probability_growth")
    }
    state = gleamherd.calc_steady_state_structure(**daily, **options)
    year = gleamherd.calc_projected_population_size(
        herds["herd_size_total"],
        **daily,
        growth_rate_herd=state.growth_rate_herd,
        herd_structure=state.herd_structure,
        cohort_share=state.cohort_share,
    )
    summary = gleamherd.calc_summary_offtake(
        year.cohort_stock_start,
        year.cohort_stock_end_projected,
        year.cohort_stock_average,
        year.cohort_offtake_heads,
        simulation_duration=200,
    )
    return fecundity | transitions | state._asdict() | year._asdict() | summary._asdict()


def test_example_gives_every_intermediate(example, reference):
    found = five_steps(*example)
    classes = {6: COHORTS, 8: STRUCTURE_CLASSES, 10: TRANSITION_CLASSES}
    expected = pl.read_csv(reference / "herd" / "example_steps.csv")
    assert expected["quantity"].n_unique() == 25
    for herd, quantity, code, value in expected.iter_rows():
        mine = found[quantity][herd - 1]
        mine = mine[classes[len(mine)].index(code)] if code else mine
        assert mine == pytest.approx(value, rel=1e-8, abs=1e-300), (herd, quantity, code)


@pytest.mark.parametrize("method", ["gleam", "exact"])
def test_details_are_the_quantities_of_the_steps(example, method):
    steps = five_steps(*example, method=method)
    table = run(*example, method=method, details=True, simulation_duration=200).cohort_level_results
    shared = [name for name in table.columns if name in steps and steps[name].shape[1] == 6]
    assert len(shared) == 12
    for name in shared:
        assert_allclose(by_cohort(table, name), steps[name], rtol=1e-9, err_msg=name)
    simulated = np.add.reduceat(steps["cohort_stock_end_exact_simulated"], [0, 2, 3, 5, 7, 8], 1)
    assert_allclose(by_cohort(table, "cohort_stock_end_exact_simulated"), simulated, rtol=1e-9)


@pytest.mark.parametrize(
    ("herds", "method"), [("varied", "gleam"), ("varied", "exact"), ("example", "exact")]
)
def test_herds_match(example, reference, herds, method):
    folder = reference / "herd"
    files = folder / "varied_cohorts.csv", folder / "varied_herds.csv"
    result = run(*(files if herds == "varied" else example), method=method)
    expected = pl.read_csv(folder / f"{herds}_{method}_cohorts.csv")
    for column in "cohort_stock_size", "offtake_heads":
        found = by_cohort(result.cohort_level_results, column)
        assert_allclose(found, by_cohort(expected, column), rtol=1e-8)
    growth = pl.read_csv(folder / f"{herds}_{method}_herds.csv")["growth_rate_herd"]
    assert_allclose(result.herd_level_results["growth_rate_herd"], growth, rtol=1e-8)


def test_fao_pipeline_tables_read_as_they_are(reference):
    paths = [reference / "herd" / f"pipeline_{name}.csv" for name in ("cohorts", "herds")]
    result = run(*paths)
    typed = [pl.read_csv(path, separator="\t", infer_schema_length=None) for path in paths]
    assert result.diagnostics.equals(run(*typed).diagnostics)
    assert result.herd_level_results["herd_size_total"][5] == 200_000
    assert result.herd_level_results.columns == [*typed[1].columns, "growth_rate_herd"]
    assert result.cohort_level_results["high_activity_fraction"][0] == "3.6e-05"
