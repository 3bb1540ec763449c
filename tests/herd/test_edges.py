"""Herds that FAO's code cannot do."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

from gleamherd import COHORTS
from tests.herd import plain
from tests.support import by_cohort, one_herd, run

METHODS = ["gleam", "iterate", "exact"]
SHORTEST = dict(zip(COHORTS, [2, 1, 1, 2, 1, 1], strict=True))
EDGES = {
    "no sons": {"birth_fraction_female": 1},
    "nothing lost": {"offtake_rate": 0, "death_rate": 0},
    "imports cancel deaths": {"death_rate": 0.1, "offtake_rate": float(np.log(0.9))},
    "nearly all juveniles taken": {
        "offtake_rate": {"FJ": 0.99999, "MJ": 0.99999, "MS": 0.99999, "MA": 0.99999}
    },
    "nearly all males taken": {"offtake_rate": dict.fromkeys(["MJ", "MS", "MA"], 0.99999)},
    "nearly all taken": {"offtake_rate": 0.99999},
    "shortest stays": {"cohort_duration_days": SHORTEST},
    "two days each": {"cohort_duration_days": 2},
    "longest stays": {"cohort_duration_days": 8000},
    "explodes": {
        "litter_size": 25,
        "parturition_rate": 3,
        "offtake_rate": -2,
        "cohort_duration_days": {"FJ": 2, "FS": 3},
    },
    "vanishes": {"parturition_rate": 0.01, "offtake_rate": 0.9, "cohort_duration_days": 30},
}


def exact_to_many_digits(cohorts, herd):
    """Growth and shares by bisection in high precision; no shares if there is no steady state."""
    stay, move, survival = [], [], []
    for i, (duration, offtake_rate, death_rate) in enumerate(cohorts):
        death = -np.log1p(-death_rate)
        total = mpmath.mpf(death + plain.offtake_hazard(offtake_rate, death)) / min(duration, 365)
        s, days = mpmath.exp(-total), int(duration) - (i % 3 == 0)
        g = (s ** (days - 1) - s**days) / (1 - s**days) if total else mpmath.mpf(1) / days
        stay.append(s * (1 - g)), move.append(s * g), survival.append(s)
    young = [mpmath.mpf(herd[0]) * herd[1] / 365 * part for part in (herd[2], 1 - herd[2])]
    below = [max(stay[:3]) - each for each in stay]
    loop = survival[0] * young[0] * move[0] * move[1]
    low, high = mpmath.mpf(-1e9), mpmath.mpf(5)
    for _ in range(200):
        excess = mpmath.exp(middle := (low + high) / 2)
        too_low = mpmath.fprod(excess + each for each in below[:3]) < loop
        low, high = (middle, high) if too_low else (low, middle)
    growth = float((max(stay[:3]) + excess) ** 365 - 1)
    if young[1] and min(below[3:]) + excess <= 0:
        return growth, [np.nan] * 6
    stock = []
    for i in range(6):
        arriving = survival[i] * young[i // 3] if i % 3 == 0 else move[i - 1] * stock[-1]
        stock.append(arriving / (excess + below[i]))
    stock[0], stock[3] = stock[0] + young[0], stock[3] + young[1]
    return growth, [float(each / sum(stock)) for each in stock]


@pytest.mark.parametrize("edge", EDGES)
def test_exact_agrees_with_high_precision(edge):
    tables = one_herd(**EDGES[edge])
    result = run(*tables, method="exact")
    with mpmath.workdps(60):
        growth, shares = exact_to_many_digits(*plain.herds_of(*tables)[0])
    assert result.herd_level_results["growth_rate_herd"][0] == pytest.approx(growth, rel=1e-9)
    found = by_cohort(result.cohort_level_results, "cohort_stock_size")[0] / 1000
    assert_allclose(found, shares, rtol=1e-8, atol=1e-30)


@pytest.mark.parametrize("method", ["gleam", "iterate"])
@pytest.mark.parametrize("edge", EDGES)
def test_iteration_gives_a_whole_herd(edge, method):
    result = run(*one_herd(**EDGES[edge]), method=method, details=True)
    table = result.cohort_level_results
    assert np.isfinite(table.drop("cohort_short").to_numpy()).all()
    assert table["cohort_stock_size"].min() >= 0
    assert table["cohort_stock_size"].sum() == pytest.approx(1000)
    assert -1 <= result.herd_level_results["growth_rate_herd"][0] < np.inf


@pytest.mark.parametrize("edge", ["explodes", "vanishes"])
def test_a_century_neither_overflows_nor_underflows(edge):
    tables = one_herd(**EDGES[edge], birth_fraction_female=1)
    start = dict.fromkeys(COHORTS, 0) | {"FJ": 1}
    iterated = run(*tables, start, min_lambda_change=1e-300, method="iterate")
    exact = run(*tables, method="exact")
    assert iterated.diagnostics["steady_state_gap"][0] < 1e-9
    found, wanted = (each.herd_level_results["growth_rate_herd"] for each in (iterated, exact))
    assert_allclose(found, wanted, rtol=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_without_daughters_the_females_decline_and_there_is_no_steady_state(method):
    tables = one_herd(birth_fraction_female=0)
    result = run(*tables, method=method)
    *_, s, g = plain.daily_probabilities(*plain.herds_of(*tables)[0][0][2], False)
    assert result.diagnostics["status"][0] == "no_steady_state"
    growth = result.herd_level_results["growth_rate_herd"][0]
    assert growth == pytest.approx((s * (1 - g)) ** 365 - 1)
    assert result.cohort_level_results["offtake_heads"].null_count() == 6 * (method == "exact")


@pytest.mark.parametrize(
    "empty", [["FJ"], ["MA"], ["MJ", "MS", "MA"], ["FJ", "FS", "MJ", "MS", "MA"]]
)
def test_a_cohort_may_start_empty(empty):
    start = dict.fromkeys(COHORTS, 50) | dict.fromkeys(empty, 0)
    result = run(*one_herd(), start, method="iterate")
    assert result.diagnostics["status"][0] == "ok"
    assert result.diagnostics["days_to_steady_state"][0] > 1000


def test_a_herd_with_no_animal_left_has_no_stock():
    result = run(
        *one_herd(birth_fraction_female=0, cohort_duration_days=SHORTEST), method="iterate"
    )
    assert result.cohort_level_results["cohort_stock_size"].null_count() == 6
    assert result.herd_level_results["growth_rate_herd"][0] == -1
