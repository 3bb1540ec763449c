"""Weights that follow time, milk that follows births, and what bought animals cost."""

import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import gleamherd
from gleamherd.production.equations import FEED, LIVE_WEIGHT, MILK
from tests.ages.support import column
from tests.production.support import PARTLY, ask, built, farm, rows, run
from tests.support import changed, one_herd

STAY_CHANGES = pytest.mark.filterwarnings("ignore:A scenario changes the stay")
GAIN = (114 - 7.5) / 152


def project(tables, scenario=None, **options):
    options = {"years": 3, "production": True} | options
    return ask(gleamherd.project, *tables, scenario=scenario, **options)


def fattening(days, **more):
    return rows(
        *({"year": 1, "cohort_short": c, "cohort_duration_days": days} | more for c in ("FN", "MN"))
    )


@STAY_CHANGES
@pytest.mark.parametrize(
    ("days", "weight"), [(30, 7.5 + 30 * GAIN), (200, 7.5 + 200 * GAIN), (500, 280)]
)
def test_a_fattening_pig_weighs_what_it_had_time_to_gain(days, weight):
    males = project(farm("pigs"), fattening(days)).cohort_projection.filter(cohort_short="MN")
    males = males.row(-1, named=True)
    assert males[LIVE_WEIGHT] == pytest.approx(males["offtake_heads"] * weight)
    assert males["revenue"] == pytest.approx(1.7 * males[LIVE_WEIGHT])
    assert males["live_weight_cohort_average"] == pytest.approx((7.5 + weight) / 2)
    assert males[FEED] == pytest.approx(0.033 * (7.5 + weight) / 2 * males["stock_end"] * 365)


@STAY_CHANGES
def test_a_month_of_fattening_does_not_pay():
    options = {"scenario": fattening(30), "years": 10}
    found = ask(gleamherd.compare, *farm("pigs"), **options)
    assert column(found.comparison, "scenario", quantity=LIVE_WEIGHT)[-1] == pytest.approx(
        60e3, 0.01
    )
    assert found.benefit_cost["net_present_value"][0] < 0


def test_pigs_that_are_taken_early_are_lighter():
    cohorts, herds = farm("pigs")
    cohorts = changed(cohorts, "offtake_rate", 0.6, cohort_short="MN")
    found = run(cohorts, herds, production=True, details=True).cohort_level_results
    males = found.filter(cohort_short="MN").row(0, named=True)
    # One pig's stay, in steps of a hundredth of a day.
    weaned = males["offtake_heads"] + males["deaths_heads"]
    ages, death = (
        np.arange(0.005, 152, 0.01),
        males["deaths_heads"] / males["cohort_stock_size"] / 365,
    )
    taking = hazard_that_takes(0.6, death * 152) / 152
    taken = weaned * taking * 0.01 * np.exp(-(death + taking) * ages)
    expected = taken @ (7.5 + GAIN * ages) + weaned * np.exp(-(death + taking) * 152) * 114
    assert males[LIVE_WEIGHT] == pytest.approx(expected, rel=1e-6)
    assert males[LIVE_WEIGHT] == pytest.approx(
        males["offtake_heads"] * males["live_weight_cohort_at_slaughter"]
    )
    weighed = gleamherd.run_weights_module(cohorts, herds).cohort_level_results
    assert column(weighed, "live_weight_cohort_at_slaughter", cohort_short="MN") == pytest.approx(
        males["live_weight_cohort_at_slaughter"], rel=0.02
    )


def hazard_that_takes(rate, death):
    """The offtake hazard that takes this share in one period."""
    return optimize.brentq(lambda x: x / (x + death) * -np.expm1(-x - death) - rate, 1e-9, 50)


@pytest.mark.parametrize("whole_animals", [False, True])
def test_imports_are_not_netted_against_the_sales_at_a_stays_end(whole_animals):
    cohorts, herds = farm("pigs")
    herds = herds.with_columns(purchase_price_per_head=40, cost_per_head=0, price_feed=0)
    cohorts = changed(cohorts, "offtake_rate", -0.5, cohort_short="MN")
    cohorts = changed(cohorts, "death_rate", 0, cohort_short="MN")
    found = run(cohorts, herds, production=True)
    males = found.cohort_level_results.filter(cohort_short="MN").row(0, named=True)
    weaned = males["offtake_heads"]  # Net of the imports, which are half as many again.
    assert males[LIVE_WEIGHT] == pytest.approx(1.5 * weaned * 114)
    assert males["costs"] == pytest.approx(0.5 * weaned * 40)
    options = {"years": 1, "replicates": 200, "production": True, "whole_animals": whole_animals}
    drawn = ask(gleamherd.simulate, cohorts, herds, **options).trajectories
    for name in LIVE_WEIGHT, "costs":
        assert drawn[f"{name}_mean"][1] == pytest.approx(found.herd_level_results[name][0], 0.02)


@PARTLY
def test_by_faos_methods_only_the_meat_is_net_of_imports():
    cohorts, herds = one_herd(offtake_rate={"FA": -0.05})
    herds = herds.with_columns(live_weight_female_adult=500, price_live_weight=2)
    cohorts = cohorts.with_columns(purchase_price_per_head=1500)
    with pytest.warns(gleamherd.InputWarning, match="live weight is not given"):
        found = run(cohorts, herds, production=True, method="exact").cohort_level_results
    cows = found.filter(cohort_short="FA").row(0, named=True)
    assert cows[LIVE_WEIGHT] == pytest.approx(500 * cows["offtake_heads"])
    assert cows["costs"] > 0
    assert cows["revenue"] / 1000 - cows["costs"] / 1500 == pytest.approx(cows["offtake_heads"])


def test_a_changed_duration_warns_of_what_stays():
    with pytest.warns(gleamherd.InputWarning, match=r"FN from 152 to 30 .* 5\.1 times .* 0\.00683"):
        project(farm("pigs"), fattening(30))
    project(farm("pigs"), fattening(30, death_rate=0.007))
    heifers = rows({"year": 2, "cohort_short": "FS", "cohort_duration_days": 900})
    project(farm("sahel-cattle"), heifers, production=False)
    with pytest.warns(gleamherd.InputWarning, match="still reach the same weight"):
        project(farm("sahel-cattle"), heifers)


@pytest.mark.parametrize(
    ("change", "in_milk"),
    [
        ({"fertility_factor": 0}, 0),
        ({"fertility_factor": 0.5}, 0.415),
        ({"parturition_rate": 0.45}, 0.415),
        ({"fertility_factor": 2}, 1),
        ({"litter_size": 1.2}, 0.83),
        ({"fertility_factor": 0.5, "lactating_females_fraction_factor": 1.2}, 0.498),
    ],
)
def test_milk_follows_births(change, in_milk):
    found = project(farm("dairy-buys-heifers"), rows({"year": 2} | change)).cohort_projection
    cows = found.filter(cohort_short="FA")
    assert_allclose(cows[MILK] / cows["stock_end"] / (24 * 365), [0.83, in_milk, in_milk])


def test_milk_follows_a_shock_but_not_doubt():
    def milk(**options):
        options |= {"years": 1, "replicates": 100, "production": True, "keep_replicates": True}
        cohorts, herds = farm("dairy-buys-heifers")
        counts = cohorts.select(
            "herd_id", "cohort_short", heads=100 * (pl.col("cohort_short") == "FA")
        )
        herds = herds.with_columns(parturition_rate_se=options.pop("error", None))
        found = ask(gleamherd.simulate, cohorts, herds, counts=counts, **options).replicates
        return column(found, MILK, year=1) / (100 * 0.83 * 24 * 365)

    assert_allclose(milk(error=0.1), 1)
    assert_allclose(milk(shock_probability=1, shock_death_factor=1), 0.5)


def test_dearer_heifers_lower_the_margin():
    cohorts, herds = farm("dairy-buys-heifers")
    usual = run(cohorts, herds, production=True)
    assert "1,364 for FA in herd dairy-buys-heifers" in repr(usual)
    bought, margin = usual.herd_level_results.select("purchased_heads", "margin").row(0)
    in_cohorts = cohorts.with_columns(purchase_price_per_head=pl.when(cohort_short="FA").then(2000))
    for tables in (
        (cohorts, herds.with_columns(purchase_price_per_head=2000)),
        (in_cohorts, herds.with_columns(purchase_price_per_head=1)),
    ):
        found = run(*tables, production=True)
        assert found.herd_level_results["margin"][0] == pytest.approx(margin - bought * 636)
        assert "purchase_price_per_head" not in repr(found)


def test_the_assumed_price_is_in_the_summary_the_record_and_the_report(cli):
    for table, name in zip(built(), ("c.csv", "h.csv"), strict=True):
        table.write_csv(name)
    done = cli("run", "c.csv", "h.csv", "--method", "ages", "--production", "--out", "o")
    cli("report", "o")
    notes = json.loads(Path("o/run.json").read_text())["notes"]
    for text in done.stdout, *notes, Path("o/report.html").read_text(encoding="utf-8"):
        assert "1,364 for FA in herd dairy-buys-heifers" in text
    assert run(*built(), production=True, batch_size=1)._made.facts["notes"] == notes


def test_only_built_herds_sell_weaned_young_at_their_slaughter_weight():
    cohorts, herds = farm("dairy-buys-heifers")
    name = "live_weight_cohort_at_slaughter"
    for table, weight in (
        (herds, 85),
        (herds.with_columns(live_weight_male_at_slaughter=None), 80),
        (herds.drop("young_males_sold_at_slaughter_weight"), 80),
    ):
        calves = run(cohorts, table, production=True).cohort_level_results.filter(cohort_short="MJ")
        assert calves[LIVE_WEIGHT][0] == pytest.approx(calves["offtake_heads"][0] * weight)
        weighed = gleamherd.run_weights_module(cohorts, table).cohort_level_results
        assert column(weighed, name, cohort_short="MJ") == calves[name][0] == weight


def test_piglets_are_light_if_the_fattening_rows_are_removed():
    cohorts, herds = farm("pigs")
    found = run(cohorts.filter(pl.col("cohort_short") != "MN"), herds, production=True)
    piglets = found.cohort_level_results.filter(cohort_short="MJ").row(0, named=True)
    assert piglets[LIVE_WEIGHT] == pytest.approx(7.5 * piglets["offtake_heads"])
    assert piglets["offtake_heads"] > 1000


def test_imports_at_the_price_of_weaned_young_get_a_warning():
    imports = rows({"year": 2, "cohort_short": "MN", "offtake_rate": -0.5})
    with pytest.warns(gleamherd.InputWarning, match="Herd pigs imports .* margin is too high"):
        project(built(), imports.with_columns(herd_id=pl.lit("pigs")))
