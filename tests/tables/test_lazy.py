"""A lazy frame may give its rows in another order each time, and a stream gives them once."""

import polars as pl
import pytest

import gleamherd
from gleamherd import InputError, calibration
from tests.support import assert_same_results, quietly, run


def restless(table):
    """A lazy frame that comes in a new order each time, and the list of the orders it came in."""
    orders = []

    def shuffled(rows):
        orders.append(rows.sample(fraction=1, shuffle=True, seed=len(orders)))
        return orders[-1]

    no_pushdown = dict.fromkeys(
        ["predicate_pushdown", "projection_pushdown", "slice_pushdown"], False
    )
    return table.lazy().map_batches(shuffled, **no_pushdown), orders


@pytest.mark.parametrize("batch_size", [None, 5])
def test_the_two_tables(example, batch_size):
    (cohorts, first), (herds, second) = map(restless, example)
    assert_same_results(run(cohorts, herds, batch_size=batch_size), run(*example))
    assert len(first) == len(second) == 1


def test_one_table_given_twice(example):
    joined = example[0].join(example[1], on="herd_id")
    table, orders = restless(joined)
    assert gleamherd.validate(table, table).equals(gleamherd.validate(orders[0], orders[0]))
    assert len(orders) == 1


def test_counts_and_a_scenario(example):
    counts = example[0].select("herd_id", "cohort_short", heads=pl.int_range(pl.len()))
    scenario = pl.DataFrame({"year": ["1", "2"], "fertility_factor": ["0,5", "0,75"]})
    (lazy_counts, first), (lazy_scenario, second) = restless(counts), restless(scenario)
    found = quietly(gleamherd.project, *example, counts=lazy_counts, scenario=lazy_scenario)
    assert_same_results(
        found, quietly(gleamherd.project, *example, counts=counts, scenario=scenario)
    )
    assert len(first) == len(second) == 1


@pytest.mark.parametrize("split", [False, True])
def test_samples_and_metrics_that_are_matched_by_position(split):
    values = pl.Series(range(400)) / 400
    table, _ = restless(pl.DataFrame({"a": values, "m": 2 * values}))
    setup = calibration.Calibration(
        lambda a: {"m": 2 * a},
        priors={"a": {"distribution": "uniform", "low": 0, "high": 1}},
        targets={"m": 0.5},
        method="rejection",
        tolerance=0.0125,
    )
    tables = (table.select("a"), table.select("m")) if split else (table, table)
    kept = calibration.select(setup, *tables).selected["a"].sort()
    assert kept.to_list() == [each / 400 for each in range(98, 103)]


@pytest.mark.filterwarnings("ignore::gleamherd.CalibrationWarning")
def test_each_herd_gets_the_same_samples(examples):
    setup = calibration.read_calibration(examples["census"] / "model.toml").changed(
        priors={"parturition_rate": {"distribution": "uniform", "low": 0.5, "high": 1}},
        tolerance=0.2,
    )
    table, orders = restless(pl.DataFrame({"parturition_rate": 0.5 + pl.Series(range(100)) / 200}))
    found = calibration.calibrate(setup, table, show_indicator=False)
    assert len(orders) == 1
    for samples in orders[0], orders[0].to_arrow().to_reader():
        assert_same_results(calibration.calibrate(setup, samples, show_indicator=False), found)


def test_a_query_that_fails_is_named(example):
    with pytest.raises(InputError, match=r"herd_level_data: it cannot be read .*nothing"):
        run(example[0], example[1].lazy().select("nothing"))
