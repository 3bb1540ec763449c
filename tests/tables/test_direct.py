"""The short ways for a few rows agree with the queries that many rows take."""

import math

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import gleamherd
from gleamherd.tables import checks
from gleamherd.tables.contract import contract_of
from gleamherd.tables.direct import with_series
from gleamherd.tables.source import LINE, Origin

EDGES = [None, math.nan, math.inf, -math.inf, -2, -2.1, 0, 0.5, 1, 1.5, 2, 100, 101, 8000, 8001]
CELLS = {
    "cohort_short": ["FJ", "FA", "MA", "FN", "XX", None],
    **dict.fromkeys(["cohort_duration_days", "offtake_rate", "death_rate", "purchase_rate"], EDGES),
}
ROWS = st.fixed_dictionaries({name: st.sampled_from(cells) for name, cells in CELLS.items()})


@given(st.lists(ROWS, min_size=1, max_size=2))
def test_no_problem_is_missed_by_looking_at_the_ends_first(rows):
    schema = dict.fromkeys(CELLS, pl.Float64) | {"cohort_short": pl.String}
    table = pl.DataFrame(rows, schema).with_columns(herd_id=1).with_row_index(LINE)
    arguments = table, contract_of(gleamherd.CohortTable), Origin("cohorts")
    found = checks.check_rows(*arguments)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(checks, "_plainly_sound", lambda *_: False)
        patch.setattr(checks, "_within", lambda *_: False)
        assert_frame_equal(found, checks.check_rows(*arguments))


def test_one_sound_herd_starts_no_query(example, monkeypatch):
    varied = [table.filter(pl.col("herd_id") != 3) for table in example]
    cohorts, herds = (table.filter(herd_id=1) for table in example)
    expected = gleamherd.run(*varied, method="exact").cohort_level_results.filter(herd_id=1)
    gleamherd.run(cohorts, herds, method="exact")
    with monkeypatch.context() as patch:
        patch.setattr(pl.DataFrame, "lazy", lambda *_: pytest.fail("a query"))
        found = gleamherd.run(cohorts, herds, method="exact")
    assert_frame_equal(found.cohort_level_results, expected, check_exact=True)


def test_with_series_is_with_columns():
    table, new = pl.DataFrame({"a": [1], "b": [2]}), [pl.Series("c", [3]), pl.Series("a", ["x"])]
    for columns in [], new[:1], new:
        assert_frame_equal(with_series(table, columns), table.with_columns(columns))
