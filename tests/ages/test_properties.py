"""What holds for any herd, at the edges too."""

import itertools

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal

import gleamherd
from gleamherd.herd.ages.model import Ages
from gleamherd.herd.boxes.model import Boxes
from gleamherd.herd.methods import herds_for, rates_for
from gleamherd.herd.options import Settling
from gleamherd.runtime.random import keys_of, streams
from gleamherd.testing import herd_tables
from tests.ages.support import column, project_ages, real_herd, real_herds, run_ages, scenario
from tests.support import assert_same_results, changed, one_herd, quietly, run

FLOWS = "births_heads", "purchased_heads", "deaths_heads", "offtake_heads"


def assert_balanced(start, end, births, purchased, deaths, offtake, rtol=1e-9):
    scale = start + end + births + purchased + deaths + np.abs(offtake)
    known = np.isfinite(scale)
    miss = start + births + purchased - deaths - offtake - end
    assert (np.abs(miss[known]) <= rtol * scale[known] + 1e-200).all()


def assert_years_balance(herds):
    start = column(herds, "stock_start") + column(herds, "added_heads")
    assert_balanced(start, *(column(herds, name) for name in ("stock_end", *FLOWS)))


def assert_no_nan(results):
    for table in vars(results).values():
        for values in table.select(pl.selectors.float()) if table is not None else ():
            assert not values.is_nan().any(), values.name
            assert values.name == "cohort_duration_days" or not values.is_infinite().any()


@given(herd_tables(ages=True))
def test_a_steady_year_balances(tables):
    found = run_ages(*tables).cohort_level_results
    names = "cohort_stock_size", "cohort_stock_end_exact_simulated", *FLOWS
    sums = found.group_by("herd_id").agg(pl.col(names).sum())
    assert_balanced(*(column(sums, name) for name in names))
    assert_allclose(
        found["cohort_stock_end_exact_simulated"], found["cohort_stock_end_projected"], rtol=1e-9
    )


@given(herd_tables(ages=True), st.integers(2, 900), st.floats(0, 6))
def test_changing_years_balance(tables, days, factor):
    changes = scenario(
        {"year": 2, "last_year": 3, "cohort_duration_days": days + 0.25},
        {"year": 3, "last_year": 4, "death_hazard_factor": factor, "prop_nondemo_fem_juv": 1},
        {"year": 4, "cohort_short": "FS", "added_heads": 50},
    )
    found = project_ages(*tables, years=6, scenario=changes)
    assert_years_balance(found.herd_projection)
    assert not (found.cohort_projection["stock_end"] < 0).any()


@given(herd_tables(ages=True, extreme=True))
def test_any_valid_herd_gives_a_number_or_a_status(tables):
    steady, years = run_ages(*tables), project_ages(*tables, years=3)
    for results in steady, years, quietly(gleamherd.analyse, *tables, method="ages"):
        assert_no_nan(results)
    sound = steady.diagnostics.filter(status="ok")
    rows = steady.cohort_level_results.join(sound, on="herd_id", how="semi")
    assert rows["cohort_stock_size"].null_count() == rows["offtake_heads"].null_count() == 0
    sound = years.diagnostics.filter(status="ok")
    assert not years.herd_projection.join(sound, on="herd_id", how="semi")["stock_end"].has_nulls()


@given(herd_tables(min_herds=2, ages=True), st.booleans())
def test_a_herd_does_not_depend_on_its_batch(tables, whole):
    drawn = {"cv": 0.1, "years": 3, "replicates": 3, "whole_animals": whole}
    for function, options in (
        (gleamherd.run_demographic_herd_module, {"details": True}),
        (gleamherd.project, {"years": 3}),
        (gleamherd.analyse, {}),
        (gleamherd.sustain, {}),
        (gleamherd.simulate, drawn),
    ):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("warnings.warn", lambda *_, **__: None)
            together, alone = (
                function(*tables, method="ages", batch_size=size, **options) for size in (None, 1)
            )
        assert_same_results(alone, together)


def test_a_cluster_gives_the_same(client):
    tables = real_herds(30)
    assert_same_results(run_ages(*tables, client=client, batch_size=7), run_ages(*tables))
    assert_same_results(project_ages(*tables, client=client, batch_size=7), project_ages(*tables))


@pytest.mark.parametrize("model", [Ages, Boxes])
def test_whole_animals_balance_exactly(model):
    tables = (
        real_herd(["FN"], {"FA": 0.2}, offtake_rate={"FA": -0.1}) if model is Ages else one_herd()
    )
    rates = rates_for(herds_for("ages", *tables, None), model).take(np.zeros(50, int))
    shorter = rates._replace(cohort_duration_days=rates.cohort_duration_days / 3.3)
    settled = model.settle(rates, Settling("exact"))
    planned, luck = [rates, shorter, rates, rates], streams(keys_of(1, ["a"]), 0, 50)
    stock = settled.begin(settled.start().round(), planned)
    for each in planned:
        start, added = stock.heads, 3.0 * (stock.heads > 0) * (each is shorter)
        year = stock.step(each, added, luck)
        purchased = np.zeros_like(start) if year.purchased is None else year.purchased
        flows = start + added, year.end, year.births, purchased, year.deaths, year.offtake
        assert_balanced(*(each.sum(axis=1) for each in flows), rtol=0)
    assert stock.heads.sum(axis=1).min() > 100


EDGES = {
    "fattened": [(0.0, 0.0), (1.0, 1.0)],
    "death_rate": [0, 0.1],
    "offtake_rate": [0, -2, 0.5],
    "purchase_rate": [{}, {"FA": 0.3}],
    "cohort_duration_days": [
        {"FJ": 2, "MJ": 2, "FS": 1, "FA": 1, "MS": 1, "MA": 1},
        {"FA": 1},
        {"FA": 1e8, "MA": 1e8},
        {"FA": np.inf, "MA": np.inf},
    ],
    "birth_fraction_female": [0.0, 0.5, 1.0],
    "herd_size_total": [0, 100],
}


@pytest.fixture(scope="module")
def edges():
    made = [
        real_herd(**dict(zip(EDGES, each, strict=True)))
        for each in itertools.product(*EDGES.values())
    ]
    return [
        pl.concat([tables[part].with_columns(herd_id=i) for i, tables in enumerate(made)])
        for part in (0, 1)
    ]


def test_edges_keep_their_steady_state(edges):
    steady, years = run_ages(*edges), project_ages(*edges, years=2)
    assert_no_nan(steady)
    assert_no_nan(years)
    assert_years_balance(years.herd_projection)
    sound = years.diagnostics.filter(status="ok").join(steady.herd_level_results, on="herd_id")
    assert sound.height > 0.6 * steady.diagnostics.height
    both = steady.cohort_level_results.join(
        years.cohort_projection.filter(year=1), on=["herd_id", "cohort_short"]
    ).join(sound, on="herd_id")
    scale = column(both, "herd_size_total") * np.maximum(1 + column(both, "growth_rate_herd"), 1)
    pairs = ("cohort_stock_end_projected", "stock_end"), ("offtake_heads", "offtake_heads_right")
    for ours, theirs in pairs:
        assert (np.abs(column(both, ours) - column(both, theirs)) <= 1e-7 * scale).all()


@pytest.mark.filterwarnings("ignore::gleamherd.InputWarning")
def test_edges_in_the_other_questions(edges):
    assert_no_nan(quietly(gleamherd.analyse, *edges, method="ages"))
    for solve_for in "offtake", "females_kept":
        assert_no_nan(quietly(gleamherd.sustain, *edges, method="ages", solve_for=solve_for))
    for whole in False, True:
        options = {"method": "ages", "years": 2, "replicates": 2, "cv": 0.1, "whole_animals": whole}
        assert_no_nan(quietly(gleamherd.simulate, *edges, **options))


@pytest.mark.parametrize(
    "tables",
    [
        real_herd(fattened=(1.0, 1.0)),
        real_herd(birth_fraction_female=0.0),
        real_herd(cohort_duration_days={"MA": np.inf}, offtake_rate={"MA": 0, "FA": 0.5}),
    ],
)
def test_herds_with_no_steady_state_say_so(tables):
    with pytest.warns(gleamherd.SteadyStateWarning, match="no_steady_state"):
        found = gleamherd.run_demographic_herd_module(*tables, method="ages")
    assert found.cohort_level_results["cohort_stock_size"].null_count() == 8


def test_a_dairy_that_buys_its_heifers_holds_steady():
    cohorts, herds = real_herd(
        [], fattened=(1.0, 1.0), cohort_duration_days={"FA": np.inf}, offtake_rate=0
    )
    cohorts = changed(cohorts, "purchase_rate", -np.log(0.97), cohort_short="FA")
    assert abs(run_ages(cohorts, herds).herd_level_results["growth_rate_herd"][0]) < 1e-12


@pytest.mark.parametrize("method", ["gleam", "iterate", "exact", "ages"])
def test_an_open_class_is_the_limit_of_a_long_stay(method):
    found = [
        run(*one_herd(cohort_duration_days={"FA": days, "MA": days}), method=method)
        for days in (np.inf, 1e8)
    ]
    for name in "cohort_stock_size", "offtake_heads":
        assert_allclose(*(each.cohort_level_results[name] for each in found), rtol=1e-9)
    assert_frame_equal(*(each.herd_level_results for each in found))
    cows = found[0].cohort_level_results.row(0, named=True)
    assert cows["offtake_heads"] / cows["cohort_stock_size"] == pytest.approx(0.05, abs=0.007)


def test_at_no_growth_ages_and_exact_are_the_same_herd():
    cohorts, herds = one_herd()
    steady = gleamherd.sustain(cohorts, herds, method="ages").cohort_level_data, herds
    ages, exact = run_ages(*steady), run(*steady, method="exact")
    assert abs(exact.herd_level_results["growth_rate_herd"][0]) < 2e-4
    for name in "cohort_stock_size", "offtake_heads":
        assert_allclose(
            ages.cohort_level_results[name], exact.cohort_level_results[name], rtol=0.01
        )
