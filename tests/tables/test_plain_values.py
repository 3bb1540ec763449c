"""Tables as dicts of columns and as lists of records."""

import math

import numpy as np
import pandas as pd
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import gleamherd

FORMS = {
    "lists": lambda columns: columns,
    "records": lambda columns: [
        dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
    ],
    "pandas": pd.DataFrame,
    "pandas columns": lambda columns: dict(pd.DataFrame(columns).items()),
    "arrays": lambda columns: {name: np.array(cells, object) for name, cells in columns.items()},
}


@pytest.fixture
def one(example):
    return [table.filter(herd_id=1).to_dict(as_series=False) for table in example]


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_numbers_mix_with_open(one, form):
    cohorts, herds = one
    days = {"FJ": 60, "MJ": 60, "FS": 365.125, "MS": np.float64(400), "FA": "open", "MA": 900}
    typed = [days[code] for code in cohorts["cohort_short"]]
    numbers = [math.inf if each == "open" else float(each) for each in typed]
    found = gleamherd.run(
        form(cohorts | {"cohort_duration_days": typed}), form(herds), method="ages"
    )
    frames = pl.DataFrame(cohorts | {"cohort_duration_days": numbers}), pl.DataFrame(herds)
    expected = gleamherd.run(*frames, method="ages")
    assert_frame_equal(found.cohort_level_results, expected.cohort_level_results, check_exact=True)


def test_a_single_value_holds_for_every_row(one):
    cohorts, herds = one
    single = {name: cells[0] for name, cells in herds.items()}
    expected = gleamherd.run(cohorts, herds).herd_level_results["growth_rate_herd"].item()
    for tables in (cohorts | {"herd_id": 1}, single), (cohorts | single,):
        assert gleamherd.run(*tables).herd_level_results["growth_rate_herd"].item() == expected


def test_records_are_one_scenario_and_a_list_of_tables_is_several(one):
    def end(scenario):
        found = gleamherd.project(*one, years=2, scenario=scenario, method="exact")
        return found.herd_projection["stock_end"][-1]

    first, second = {"year": 1, "death_hazard_factor": 2}, {"year": 2, "death_hazard_factor": 3}
    frames = [pl.DataFrame([each]) for each in (first, second)]
    assert end([first, second]) == end(pl.concat(frames))
    as_columns = [each.to_dict(as_series=False) for each in frames]
    assert end([[first], [second]]) == end(as_columns) == end([first, frames[1]]) == end(frames)
    assert end(frames) < end([first, second])


def test_a_landscape_may_be_plain_values():
    cells = {"x": [0.0, 1000.0], "y": [0.0, 0.0], "grass": [1.0, 2.0]}
    for form in "lists", "records":
        assert len(gleamherd.spatial.read_landscape(FORMS[form](cells))) == 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table | {"death_rate": [0.1]}, "have 6 and 1 values"),
        (lambda table: table | {"death_rate": {0: 0.1}}, "death_rate is a dict"),
        (lambda table: table | {"death_rate": [0.1] * 5 + [True]}, 'row 6 .* is "True"'),
        (lambda table: table | {"death_rate": [0.1] * 5 + [math.nan]}, "row 6 .* is empty"),
        (lambda table: [[1, "FA"]], "row 1 is a list"),
        (lambda table: [], "it is empty"),
    ],
)
def test_what_is_no_table_is_explained(one, change, message):
    with pytest.raises(gleamherd.InputError, match=message):
        gleamherd.run(change(one[0]), one[1])
