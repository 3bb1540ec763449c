import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import gleamherd
from gleamherd import COHORTS, InputError
from tests.support import assert_same_results, by_cohort, one_herd, run


def test_one_warning_counts_names_and_advises(example):
    with pytest.warns(gleamherd.SteadyStateWarning) as caught:
        result = gleamherd.run_demographic_herd_module(*example)
    (warning,) = caught
    assert warning.filename == __file__
    assert "7 of 12 herds are not_settled (2, 4, 5, 7, 8, ...)" in str(warning.message)
    assert "1 of 12 herds is no_steady_state (3)" in str(warning.message)
    assert '"exact"' in str(warning.message)
    unsettled = result.diagnostics.filter(status="not_settled")
    assert unsettled["herd_id"].to_list() == [2, 4, 5, 7, 8, 9, 10]
    gaps = unsettled["steady_state_gap"].round(2)
    assert (gaps.min(), gaps.max()) == (0.05, 0.4)


def test_a_settled_herd_gives_no_warning():
    result = gleamherd.run_demographic_herd_module(*one_herd(), method="exact")
    assert result.diagnostics.row(0) == (1, "ok", None, 0, "offtake_doubled")


def test_any_row_order_and_other_columns_pass_through(example):
    cohorts, herds = example
    cohorts = cohorts.with_columns(note=pl.concat_list("herd_id", "cohort_duration_days"))
    herds = herds.with_columns(pl.lit(None).alias("^odd.*$"), species=pl.col("herd_id") * 2)
    shuffled = [table.sample(fraction=1, shuffle=True, seed=1) for table in (cohorts, herds)]
    copies = [table.clone() for table in shuffled]
    result = run(*shuffled)
    assert result.cohort_level_results[:, :6].equals(cohorts)
    assert result.herd_level_results[:, :7].equals(herds)
    assert all(table.equals(copy) for table, copy in zip(shuffled, copies, strict=True))


@pytest.mark.parametrize("dtype", [pl.Int16, pl.UInt64, pl.Float64, pl.String, pl.Categorical])
def test_herd_id_keeps_its_type(example, dtype):
    ids = pl.col("herd_id").cast(pl.String).cast(dtype)
    result = run(*(table.with_columns(ids) for table in example))
    for table in result.cohort_level_results, result.herd_level_results, result.diagnostics:
        assert table.schema["herd_id"] == dtype
        assert table["herd_id"].equals(table["herd_id"].sort())


def test_result_columns_in_the_input_are_replaced(example):
    first = run(*example, method="exact")
    again = run(first.cohort_level_results, first.herd_level_results)
    assert_same_results(again, run(*example))


def test_the_iteration_ends_with_the_last_year(example):
    days = run(*example, max_simulation_years=2).diagnostics["days_to_steady_state"]
    assert days.to_list() == [731] * 12


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "exakt"}, "Did you mean exact"),
        ({"simulation_duration": 0}, "above 0 and at most 3650"),
        ({"simulation_duration": 3651}, "simulation_duration is 3651"),
        ({"max_simulation_years": 10**9}, "at most 10000"),
        ({"max_simulation_years": 1.5}, "whole number"),
        ({"min_lambda_change": float("nan")}, "min_lambda_change is nan"),
        ({"min_lambda_change": "small"}, "must be a number"),
        ({"initial_herd_structure": {"FJ": 1}}, "each of FJ, FS, FA, MJ, MS, MA"),
        ({"initial_herd_structure": 3}, "each of FJ, FS, FA, MJ, MS, MA"),
        ({"initial_herd_structure": dict.fromkeys(COHORTS, -1)}, "FJ is -1"),
        ({"initial_herd_structure": dict.fromkeys(COHORTS, 0)}, "no females"),
        ({"on_invalid": "drop"}, "stop, skip"),
        ({"batch_size": 0}, "batch_size is 0"),
    ],
)
def test_bad_options(example, options, message):
    with pytest.raises(InputError, match=message) as caught:
        run(*example, **options)
    assert caught.value.problems["reason"].to_list() == [str(caught.value)]


def test_steps_take_one_herd_or_any_batch(example):
    columns = [by_cohort(example[0], name) for name in example[0].columns[2:]]
    batch = gleamherd.calc_transition_probabilities(*(each.reshape(3, 4, 6) for each in columns))
    by_code = [dict(zip(COHORTS, each[5].tolist(), strict=True)) for each in columns]
    single = gleamherd.calc_transition_probabilities(*by_code)
    assert batch.probability_growth.shape == (3, 4, 10)
    assert_allclose(single.probability_growth, batch.probability_growth[1, 1], rtol=0)

    fecundity = gleamherd.calc_fecundity_rates(0.91, 1.7, 0.5)
    assert isinstance(fecundity.fecundity_female, float)
    state = gleamherd.calc_steady_state_structure(
        *fecundity, single.probability_death, single.probability_offtake, single.probability_growth
    )
    assert state.days_to_steady_state == 19166
    assert state.growth_rate_herd == pytest.approx(-0.11165302)


@pytest.mark.parametrize(
    ("step", "arguments", "message"),
    [
        ("fecundity_rates", ([1, 80], 1, 0.5), r"parturition_rate\[1\] is 80"),
        ("fecundity_rates", ([1, 1], [1, 1, 1], 0.5), "different shapes"),
        ("fecundity_rates", ("one", 1, 0.5), "must be a number"),
        ("transition_probabilities", ([1] * 6, [0] * 6, [0] * 6), "juveniles"),
        ("transition_probabilities", ([9] * 5, [0] * 6, [0] * 6), "each of FJ"),
        ("transition_probabilities", ({"FJ": 9}, [0] * 6, [0] * 6), "but has FJ"),
        ("steady_state_structure", (0.1, 0.1, *np.full((3, 10), 0.6)), "none and all"),
    ],
)
def test_steps_refuse_bad_arguments(step, arguments, message):
    with pytest.raises(InputError, match=message):
        getattr(gleamherd, f"calc_{step}")(*arguments)
