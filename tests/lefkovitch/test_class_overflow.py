"""A projection that outgrows all numbers says so."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest

import gleamherd
from gleamherd import SteadyStateWarning
from gleamherd.lefkovitch.classes.schemas import ClassSummary
from tests.support import assert_follows

# Nothing dies or leaves, so each herd multiplies by 1 + ff in a step: by 10, and by 1.1.
TABLE = pl.DataFrame(
    {
        "herd_id": ["fast", "fast", "slow", "slow"],
        "sex": "F",
        "class": [0, 1, 0, 1],
        "ff": [0.0, 9.0, 0.0, 0.1],
        "fm": 0.0,
        "pdea": 0.0,
        "poff": 0.0,
        "g": [1, 0, 1, 0],
    }
)


@pytest.mark.parametrize("options", [{}, {"repeat": True}, {"by": "class"}])
def test_the_summary_marks_the_years_that_overflow(options):
    with pytest.warns(SteadyStateWarning, match="projection of herd fast goes past"):
        summary = gleamherd.analyse_classes(TABLE, years=400, **options).summary
    assert_follows(ClassSummary, summary)
    lost = summary.filter(status="overflow")
    # 1,000 heads are 1e308 after 305 years.
    assert lost.select("herd_id", "period").unique().sort("period").rows() == [
        ("fast", year) for year in range(306, 401)
    ]
    assert not lost["offtake_per_head"].count()
    assert not summary.filter(status="ok")["stock_end"].has_nulls()


@pytest.mark.parametrize("by", ["herd", "sex", "class"])
def test_a_herd_with_no_start_has_not_overflowed(by):
    barren = TABLE.with_columns(ff=0.0)
    summary = gleamherd.analyse_classes(barren, years=2, by=by).summary
    assert set(summary["status"]) == {"no_steady_state"}


def test_a_yearly_growth_that_overflows():
    with pytest.warns(SteadyStateWarning, match="yearly growth of herd fast goes past"):
        growth = gleamherd.analyse_classes(TABLE, steps_per_year=365).growth
    assert growth["growth_rate_herd"].to_list() == [None, pytest.approx(1.1**365 - 1)]


def test_the_screen_and_the_report_show_it(cli):
    TABLE.write_csv("t.csv")
    done = cli("matrix", "t.csv", "--years", 400, "--out", "o")
    assert ["overflow" in line for line in done.stdout.splitlines()[3:5]] == [True, False]
    cli("report", "o")
    top = Path("o/report.html").read_text(encoding="utf-8").partition('class="keys')[0]
    assert "goes past" in top


def test_bare_matrices():
    with pytest.warns(SteadyStateWarning, match="in 1 of 2 projections, first in step 309"):
        stocks = gleamherd.project_matrices([[[10.0]], [[1.0]]], [1], steps=400)
    assert np.isfinite(stocks[:, -1, 0]).tolist() == [False, True]
