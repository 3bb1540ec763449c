import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import gleamherd
from gleamherd.projection import schemas
from tests.ages import plain
from tests.ages.support import (
    column,
    counts_of,
    project_ages,
    real_herd,
    real_herds,
    run_ages,
    scenario,
)
from tests.support import assert_follows, changed, one_herd, quietly


def plain_herd(cohorts, herds):
    return plain.Herd(cohorts.to_dicts(), herds.row(0, named=True))


def test_steady_states_equal_the_plain_version():
    cohorts, herds = real_herds(40)
    found = run_ages(cohorts, herds)
    for herd_id, size, growth in found.herd_level_results.select(
        "herd_id", "herd_size_total", "growth_rate_herd"
    ).iter_rows():
        herd = plain_herd(cohorts.filter(herd_id=herd_id), herds.filter(herd_id=herd_id))
        assert growth == pytest.approx(np.expm1(365 * herd.growth()), abs=1e-9)
        heads = herd.heads(herd.growth())
        stock = column(found.cohort_level_results, "cohort_stock_size", herd_id=herd_id)
        if min(heads.values()) < 0:  # Males in an open class outlast the herd.
            assert np.isnan(stock).all()
            continue
        expected = np.array([heads[code] for code in sorted(heads)])
        assert_allclose(stock, size * expected / expected.sum(), rtol=1e-7)


CHANGES = {
    "nothing": {},
    "a drought": {"death_rate": {"FJ": 0.4, "FS": 0.2, "FA": 0.3, "MN": 0.5}},
    "shorter stays": {"cohort_duration_days": {"FJ": 30.5, "FS": 400, "FA": 900, "MN": 100}},
    "longer stays": {"cohort_duration_days": {"FJ": 400, "FS": 900.5, "FA": np.inf, "FN": 500}},
    "imports and purchases": {"offtake_rate": {"FS": -0.4}, "purchase_rate": {"FA": 0.6, "MN": 2}},
}


@pytest.mark.parametrize("adults", [2000.5, 300, np.inf])
@pytest.mark.parametrize("change", CHANGES)
def test_projections_equal_the_plain_version(change, adults):
    """From a count, with the change in year 2 alone, and with animals added in year 3."""
    cohorts, herds = real_herd(
        ["MN", "FN"][: 1 + (adults > 300)],
        {"FS": 0.05},
        cohort_duration_days={"FA": adults, "MJ": 60.5},
    )
    heads = {"FJ": 200, "FS": 20, "FA": 300, "MJ": 0, "MS": 50, "MA": 10, "FN": 0, "MN": 420}
    rows, then = [{"year": 3, "cohort_short": "FJ", "added_heads": 100}], cohorts
    for name, values in CHANGES[change].items():
        for code, value in values.items():
            rows.append({"year": 2, "last_year": 2, "cohort_short": code, name: value})
            then = changed(then, name, value, cohort_short=code)
    found = project_ages(
        cohorts, herds, years=5, counts=counts_of(**heads), scenario=scenario(*rows)
    ).cohort_projection
    usual = plain_herd(cohorts, herds)
    years = [usual, plain_herd(then, herds), usual, usual, usual]
    expected = plain.project(usual, heads, years, [{}, {}, {"FJ": 100}, {}, {}])
    for year, by_name in enumerate(expected, 1):
        for name, values in zip(("stock_end", "offtake_heads"), by_name, strict=True):
            wanted = [values[code] for code in sorted(values)]
            assert_allclose(
                column(found, name, year=year), wanted, atol=1, err_msg=f"{name} {year}"
            )


def test_calves_bear_nothing_until_they_are_old_enough():
    tables = one_herd(cohort_duration_days={"FJ": 60, "FS": 670})
    calves = scenario({"year": 1, "cohort_short": "FJ", "added_heads": 100})
    options = {"years": 3, "counts": counts_of(), "scenario": calves}
    births = project_ages(*tables, **options).herd_projection["births_heads"]
    assert births[:2].to_list() == [0, 0]
    assert 45 < births[2] < 60  # Two thirds of them are left, and each has 0.8 calves.
    assert gleamherd.project(*tables, **options).herd_projection["births_heads"][:2].sum() > 10


def test_a_steady_state_stays_one_for_a_century():
    tables = real_herds(30)
    steady, years = run_ages(*tables), project_ages(*tables, years=100)
    last = years.cohort_projection.filter(year=100)
    growth = last.join(steady.herd_level_results, on="herd_id", maintain_order="left")
    factor = (1 + column(growth, "growth_rate_herd")) ** 99
    for name in "cohort_stock_size", "offtake_heads", "deaths_heads", "purchased_heads":
        assert_allclose(
            column(last, name), column(steady.cohort_level_results, name) * factor, 1e-8
        )
    assert_follows(schemas.CohortProjection, years.cohort_projection)
    assert_follows(schemas.HerdProjection, years.herd_projection)


def test_a_count_keeps_the_ages_and_an_empty_cohort_gets_even_ones():
    tables = real_herd(fattened=(0.0, 0.9), offtake_rate=0, death_rate=0)
    tables = tables[0].with_columns(offtake_rate=0.0, death_rate=0.0), tables[1]
    longer = changed(tables[0], "cohort_duration_days", 730, cohort_short="FN"), tables[1]
    found = project_ages(*longer, years=3, counts=counts_of(FN=100)).herd_projection
    assert_allclose(found["offtake_heads"], [50, 50, 0], atol=1e-9)
    steady = run_ages(*tables).cohort_level_results
    doubled = steady.select("herd_id", "cohort_short", heads=2 * pl.col("cohort_stock_size"))
    found = project_ages(*tables, years=1, counts=doubled).cohort_projection
    assert_allclose(found["offtake_heads"], 2 * steady["offtake_heads"], rtol=1e-9)


def test_scenarios_change_the_new_columns():
    cohorts, herds = real_herd(["MN"])
    rows = [
        {"year": 1, "prop_nondemo_fem_juv": 1, "prop_nondemo_mal_juv": 0.5},
        {"year": 1, "cohort_short": "FA", "purchase_rate": 0.25, "cohort_duration_days": "open"},
        {"year": 1, "cohort_short": "FN", "cohort_duration_days": "100", "added_heads": 5},
    ]
    found = project_ages(cohorts, herds, years=60, scenario=scenario(*rows)).herd_projection
    cohorts = changed(cohorts, "purchase_rate", 0.25, cohort_short="FA")
    cohorts = changed(cohorts, "cohort_duration_days", np.inf, cohort_short="FA")
    then = run_ages(cohorts, herds.with_columns(prop_nondemo_fem_juv=1, prop_nondemo_mal_juv=0.5))
    assert found["growth_in_year"][-1] == pytest.approx(
        then.herd_level_results["growth_rate_herd"][0]
    )
    assert found["added_heads"].sum() == 0  # The row is for all herds, and this one has no FN.


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"counts": counts_of(FA=5).head(6)}, "no count of MN; write 0"),
        ({"counts": counts_of(FN=5)}, "cohort FN.: these animals are counted, but"),
        (
            {
                "scenario": scenario(
                    {"year": 1, "herd_id": 1, "cohort_short": "FN", "death_rate": 0}
                )
            },
            "no row for this cohort",
        ),
        ({"scenario": scenario({"year": 1, "purchase_rate": 0.1})}, "that the purchases join"),
        ({"scenario": scenario({"year": 1, "cohort_duration_days": "open"})}, "Only FA and MA"),
        (
            {"scenario": scenario({"year": 1, "parturition_rate": 80})},
            "at most 3. If this is a perc",
        ),
        (
            {"scenario": scenario({"year": 1, "cohort_short": "MJ", "prop_nondemo_fem_juv": 0.1})},
            "in a row for FJ or for no cohort",
        ),
    ],
)
def test_what_a_herd_cannot_have_is_refused(options, message):
    with pytest.raises(gleamherd.InputError, match=message):
        project_ages(*real_herd(["MN"]), **options)


@pytest.mark.parametrize(
    "row", [{"prop_nondemo_mal_juv": 1}, {"cohort_short": "MN", "death_rate": 0}]
)
def test_faos_methods_refuse_a_scenario_for_ages(row):
    with pytest.raises(gleamherd.InputError, match="Use --method ages"):
        gleamherd.project(*one_herd(), scenario=scenario({"year": 1} | row))


def simulated(*tables, **options):
    return quietly(gleamherd.simulate, *tables, show_indicator=False, **options)


@pytest.mark.parametrize("method", ["ages", "exact"])
def test_simulate_from_a_count_without_variation_is_project(method):
    tables, counts = real_herd() if method == "ages" else one_herd(), counts_of(FA=80, FJ=30)
    found = simulated(*tables, method=method, counts=counts, years=6, replicates=2)
    expected = gleamherd.project(*tables, method=method, counts=counts, years=7).herd_projection
    assert_allclose(found.trajectories["size_mean"], expected["herd_size"])
    assert_allclose(found.trajectories["offtake_mean"][1:], expected["offtake_heads"][:6])
    assert found.risk.select("status", "threshold_size").row(0) == ("counted", 55)


@pytest.mark.parametrize("size", [12, 50_000])
def test_whole_animals_average_to_project(size):
    cohorts, herds = real_herd(
        ["MN"],
        {"FA": 0.1, "MN": 0.2},
        herd_size_total=size,
        litter_size=1.4,
        cohort_duration_days={"FJ": 45.3, "FA": 1000.6},
        offtake_rate={"FS": -0.2},
    )
    runs = 4000 if size < 100 else 60
    options = {"method": "ages", "years": 5, "whole_animals": True, "keep_replicates": True}
    found = simulated(cohorts, herds, replicates=runs, **options).replicates.filter(
        pl.col("year") > 0
    )
    expected = project_ages(cohorts, herds, years=5).herd_projection
    for ours, theirs in ("size", "stock_end"), ("offtake", "offtake_heads"):
        values = column(found, ours).reshape(runs, 5)
        assert (values == values.round()).all()
        error = values.std(axis=0) / np.sqrt(runs)
        assert (np.abs(values.mean(axis=0) - column(expected, theirs)) < 4 * error).all()
