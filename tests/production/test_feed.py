"""Feed by energy, and methane."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import gleamherd
from gleamherd import InputError, InputWarning
from gleamherd.appraisal.schemas import ComparisonTable, MethaneChange
from gleamherd.production.feed.schemas import Intake
from tests.ages.support import column
from tests.production.support import ask, built, rows, run
from tests.support import assert_follows, assert_same_results, plain_farms

FARMS = gleamherd.example_farms().drop("feed_intake_fraction")
FEED, ENTERIC, PER_PROTEIN = "feed_dry_matter", "methane_enteric", "methane_per_protein"
PROTEINS = "meat_production_protein_cohort", "milk_production_protein_cohort"
DIGESTIBILITY = "ration_digestibility_fraction"
FEEDING = rows(
    {"year": 1, DIGESTIBILITY: 0.6, "milk_yield_day_factor": 1.3, "programme_cost_per_head": 5}
)


def farm(name="sahel-cattle", **changes):
    return FARMS.filter(herd_id=name).with_columns(**changes)


def cohort(table, code="FA", **options):
    found = run(*table if isinstance(table, tuple) else [table], production=True, **options)
    return found.cohort_level_results.filter(cohort_short=code).row(0, named=True)


def project(table, **options):
    return ask(gleamherd.project, table, **{"production": True, "years": 3} | options)


def words(result):
    return " ".join(repr(result).split())


@pytest.mark.filterwarnings("ignore::gleamherd.InputWarning")
def test_faos_herds(reference):
    tables = (reference / f"feed/{name}.csv" for name in ("cohorts", "herds"))
    found = run(*tables, method="gleam", production=True, details=True).cohort_level_results
    expected = pl.read_csv(reference / "feed/results.csv", infer_schema_length=None)
    assert_follows(Intake, found[expected.columns])
    assert found["cohort_short"].cast(pl.String).equals(expected["cohort_short"])
    for name in expected.columns[2:]:
        assert_allclose(found[name], expected[name], rtol=1e-9, err_msg=name)


@pytest.mark.filterwarnings("ignore:An intake is unlikely")
@pytest.mark.parametrize(
    ("name", "ration", "expected"),
    [
        ("sahel-cattle", {"high_activity_fraction": 1}, (7.074, 2_024_250, 46_978)),
        ("goats", {"low_activity_fraction": 1}, (1.163, 18_567, 394.2)),
        (
            "pigs",
            {DIGESTIBILITY: 0.8, "ration_metabolizable_energy": 14, "low_activity_fraction": 0},
            (2.460, 661_207, 1014.4),
        ),
    ],
)
def test_farms_that_fatten_with_the_defaults(name, ration, expected):
    table = plain_farms().filter(herd_id=name).drop("feed_intake_fraction")
    table = table.with_columns(**{DIGESTIBILITY: 0.55} | ration)
    found = run(table, production=True)
    figures = cohort(table)["ration_intake"], *found.herd_level_results[FEED, ENTERIC].row(0)
    assert_allclose(figures, expected, rtol=2e-4)
    assert "ration_gross_energy is 18.45" in words(found)
    assert "The methane is of digestion alone" in words(found)
    assert "Nitrous oxide, feed crops and land use are not in them" in words(found)


def test_a_cow_that_gives_more_milk_eats_more_and_that_costs():
    low, high = (cohort(farm(milk_yield_day=each)) for each in (1.5, 4))
    net = 2.5 * 0.4 * (1.47 + 40 * 0.048)
    rem = 1.123 - 0.004092 * 55 + 0.00001126 * 55**2 - 25.4 / 55
    assert high["ration_intake"] - low["ration_intake"] == pytest.approx(net / rem / 0.55 / 18.45)
    assert high["costs"] - low["costs"] == pytest.approx(0.005 * (high[FEED] - low[FEED]))


def test_a_feed_intake_fraction_gives_the_feed_but_not_the_methane():
    cohorts, herds = built(farm())
    own = cohorts.with_columns(feed_intake_fraction=pl.when(cohort_short="FA").then(0.02))
    found, usual = (
        run(each, herds, production=True).cohort_level_results for each in (own, cohorts)
    )
    assert found[ENTERIC].equals(usual[ENTERIC])
    assert found[FEED][0] == pytest.approx(0.02 * 250 * 365 * found["cohort_stock_size"][0])
    assert found[FEED][1:].equals(usual[FEED][1:])
    assert usual.filter(cohort_short="FJ")[FEED][0] == 0


def test_each_column_may_stand_in_either_table_or_in_one():
    cohorts, herds = built(FARMS.with_columns(castrated_fraction=0.3, pregnancy_duration=200))
    moved = pl.selectors.matches(
        "^(ration|low|high|methane|ch4|castr|preg|milk_yield|fibre_y|lact)"
    )
    expected = run(cohorts, herds, production=True).herd_level_results
    layouts = [cohorts.join(herds.select("herd_id", moved), on="herd_id"), herds.drop(moved)]
    for tables in layouts, [cohorts.join(herds, on="herd_id")]:
        found = run(*tables, production=True).herd_level_results
        for name in FEED, "methane_manure", PER_PROTEIN:
            assert_allclose(found[name], expected[name])
    richer = cohorts.with_columns(pl.when(cohort_short="FA").then(0.9).alias(DIGESTIBILITY))
    assert cohort((richer, herds))[FEED] < cohort((cohorts, herds))[FEED]


def test_without_a_digestibility_the_other_columns_are_not_read():
    table = plain_farms().with_columns(pregnancy_duration=pl.lit("nine months"))
    found = run(table, production=True).herd_level_results
    assert found["pregnancy_duration"][0] == "nine months"
    assert ENTERIC not in found
    misnamed = run(table.with_columns(digestibility=0.6), production=True)
    assert "digestibility is not used. Feed by energy and methane need" in words(misnamed)


def test_the_shares_of_the_time_are_checked_across_the_two_tables():
    cohorts, herds = built(farm())
    cohorts = cohorts.with_columns(low_activity_fraction=0.5)
    with pytest.warns(InputWarning, match="add up to over 1"):
        gleamherd.run(cohorts, herds, method="ages", production=True)


@pytest.mark.parametrize(
    ("table", "reason"),
    [
        (
            farm(species_short=pl.lit("CHK"), pregnancy_duration=0, ration_metabolizable_energy=0),
            "chickens, which have no equations",
        ),
        (farm().drop("species_short"), "has no species_short among"),
        (farm(species_short=pl.lit("cow")), "has no species_short among"),
        (farm(ration_digestibility_fraction=None), "has animals with no ration_digestibility"),
        (farm().drop("^.*activity.*$"), "neither a low_activity_fraction"),
        (farm("pigs").drop("ration_metabolizable_energy"), "has no ration_metabolizable_energy"),
        (farm().drop("live_weight_at_birth"), "has no live_weight_at_birth"),
        (farm(milk_yield_day=None), "milk_yield_day is not given"),
    ],
)
def test_an_empty_result_has_its_reason(table, reason):
    with pytest.warns(InputWarning) as told:
        found = gleamherd.run(table, production=True).herd_level_results
    assert any(reason in str(each.message) for each in told)
    assert found[FEED, ENTERIC, PER_PROTEIN, "margin"].row(0) == (None,) * 4


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({DIGESTIBILITY: 0.39}, "at least 0.4"),
        ({DIGESTIBILITY: 55}, "55%"),
        ({"low_activity_fraction": 0.5}, "at most 1 less low_activity_fraction"),
        ({"ration_gross_energy": 4400}, "at most 40"),
        ({"ration_gross_energy": pl.lit("1.5%")}, "not a percentage"),
        ({"ration_gros_energy": 18}, "meant to be ration_gross_energy"),
    ],
)
def test_a_ration_that_cannot_be(change, message):
    cohorts, herds = built(farm())
    for tables in [farm(**change)], [cohorts, herds.with_columns(**change)]:
        with pytest.raises(InputError, match=message):
            run(*tables, production=True)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({DIGESTIBILITY: 0.41}, "An intake is unlikely: in herd sahel-cattle, FS eats"),
        ({"ch4_conversion_factor_ym": 0.065}, "100 times too low"),
        ({"methane_conversion_factor_mcf": 0.3}, "For 30%, write 30"),
        ({"pregnancy_duration": 9}, "pregnancy_duration under 60. Give it in days"),
        ({"draught_work_hours_male": 2}, "but no draught_fraction_male"),
        ({"methane_conversion_factor_mcf": None}, "the methane of its manure is empty"),
    ],
)
def test_doubts(change, message):
    with pytest.warns(InputWarning, match=message):
        gleamherd.run(farm(**change), production=True)


@pytest.mark.filterwarnings("ignore::gleamherd.InputWarning")
def test_a_totals_intensity_is_of_the_herds_that_have_both():
    lacking = pl.when(pl.col("herd_id") != "pigs").then(DIGESTIBILITY)
    found = run(FARMS.with_columns(lacking), production=True, by="all")
    herds = found.herd_level_results.drop_nulls(ENTERIC)
    methane, protein = herds[ENTERIC] + herds["methane_manure"], herds[PROTEINS].sum_horizontal()
    assert_allclose(herds[PER_PROTEIN], methane / protein)
    assert found.group_totals[PER_PROTEIN][0] == pytest.approx(methane.sum() / protein.sum())
    assert found.group_totals.select(pl.col("^methane.*lacking$")).row(0) == (1, 1, 1)


def test_a_percentage_is_one_in_a_column_of_per_cent():
    typed = farm(methane_conversion_factor_mcf=pl.lit("7.5 %"))
    assert cohort(typed)["ch4_manure"] == pytest.approx(7.5 * cohort(farm())["ch4_manure"])


@pytest.mark.parametrize("name", ["sahel-cattle", "spring-lambs", "pigs"])
def test_intake_follows_the_years_births_milk_and_weights(name):
    table = farm(name, non_productive_duration=20)
    changes = {
        "fertility_factor": 0.5,
        "milk_yield_day_factor": 2,
        "live_weight_female_adult_factor": 1.1,
    }
    found = project(table, scenario=rows({"year": 2, "last_year": 2} | changes))
    eaten = column(found.cohort_projection, "ration_intake", cohort_short="FA")
    cohorts, herds = built(table)
    herds = herds.with_columns(
        pl.col("parturition_rate", "lactating_females_fraction") / 2,
        pl.col("milk_yield_day") * 2,
        pl.col("live_weight_female_adult") * 1.1,
        non_productive_duration=20 + 115 + 28 + 20,
    )
    usual, changed = cohort(table)["ration_intake"], cohort((cohorts, herds))["ration_intake"]
    assert_allclose(eaten, [usual, changed, usual])


def test_a_scenario_sets_or_multiplies_the_ration_and_changes_no_yield():
    usual = project(farm(ch4_mitigation_factor=0.9)).herd_projection
    other = project(farm(ch4_mitigation_factor=0.45, **{DIGESTIBILITY: 0.66})).herd_projection
    for change in {DIGESTIBILITY: 0.66}, {f"{DIGESTIBILITY}_factor": 1.2}:
        scenario = rows({"year": 2, "ch4_mitigation_factor": 0.5} | change)
        found = project(farm(ch4_mitigation_factor=0.9), scenario=scenario)
        years = found.herd_projection
        for name in FEED, ENTERIC, "methane_manure":
            assert_allclose(years[name], [usual[name][0], *other[name][1:]])
        assert years[PROTEINS].equals(usual[PROTEINS])
        assert "does not change milk, growth" in words(found)


@pytest.mark.parametrize(
    ("table", "change", "message"),
    [
        (farm(), {f"{DIGESTIBILITY}_factor": 0.5}, "is under 0.4"),
        (farm(), {"low_activity_fraction": 0.5}, "add up to over 1"),
        (farm("pigs"), {DIGESTIBILITY: 0.9}, "Change their ration_metabolizable_energy too"),
        (farm(feed_intake_fraction=0.02), {DIGESTIBILITY: 0.6}, "has a feed_intake_fraction"),
        (plain_farms()[0], {"ch4_mitigation_factor": 0.7}, "the tables have no ration_digest"),
        (farm(), {"ch4_conversion_factor_ym_factor": 0.7}, "the tables have no ch4_conversion"),
    ],
)
def test_a_scenario_that_would_mislead(table, change, message):
    with pytest.raises((InputError, InputWarning), match=message):
        gleamherd.project(table, scenario=rows({"year": 1} | change), production=True)


@pytest.mark.parametrize("production", [True, False])
def test_a_limit_on_the_feed_holds_fewer_cows_that_give_more(production):
    steady, milk = farm(growth_rate=0.0), rows({"year": 1, "milk_yield_day_factor": 4})
    need = [project(steady, scenario=each).herd_projection[FEED][0] for each in (None, milk)]
    held = project(steady, scenario=milk, max_feed=1, production=production).herd_projection
    assert_allclose(held["stock_end"], 1000 * need[0] / need[1])
    assert need[1] > 1.05 * need[0]


def test_simulate_works_the_intensity_out_from_the_sums(client):
    options = {"production": True, "years": 3, "cv": 0.2, "replicates": 30, "by": "all"}
    options |= {"keep_replicates": True, "shared_weather": "all"}
    found = ask(gleamherd.simulate, FARMS, **options)
    assert_same_results(
        ask(gleamherd.simulate, FARMS, client=client, batch_size=3, **options), found
    )
    sums = (
        found.replicates.filter(year=3)
        .group_by("replicate")
        .agg(
            methane=pl.sum(ENTERIC) + pl.sum("methane_manure"),
            protein=pl.sum_horizontal(PROTEINS).sum(),
        )
    )
    total = found.group_totals.row(-1, named=True)
    assert total[f"{PER_PROTEIN}_mean"] == pytest.approx(
        sums["methane"].sum() / sums["protein"].sum()
    )
    assert total[f"{PER_PROTEIN}_q95"] == pytest.approx(
        np.quantile(sums["methane"] / sums["protein"], 0.95)
    )
    assert not any(name.startswith("_") for name in found.replicates.columns)


def test_compare_tells_that_the_two_go_opposite_ways(cli):
    farm().write_csv("farm.csv")
    programme = rows({"year": 1, "fertility_factor": 1.3, "milk_yield_day_factor": 1.5})
    programme.write_csv("p.csv")
    printed = cli(
        "compare", "farm.csv", "--scenario", "p.csv", "--years", 3, "--report", "--out", "o"
    ).stdout
    runs = [project(farm(), scenario=each).herd_projection for each in (None, programme)]
    methane = np.array([each[ENTERIC].sum() + each["methane_manure"].sum() for each in runs])
    intensity = methane / [each[PROTEINS].sum_horizontal().sum() for each in runs]
    table, years = (pl.read_csv(f"o/{name}.csv") for name in ("methane", "comparison"))
    assert_follows(MethaneChange, table)
    assert_follows(ComparisonTable, years)
    found = table["methane_change", "methane_per_protein_change"].row(0)
    assert_allclose(found, [methane[1] / methane[0] - 1, intensity[1] / intensity[0] - 1])
    assert found[0] > 0 > found[1]
    assert_allclose(years.filter(quantity=PER_PROTEIN)["scenario"], runs[1][PER_PROTEIN])
    for text in printed, Path("o/report.html").read_text(encoding="utf-8"):
        assert "more methane in all" in text
        assert f"{-found[1]:.0%} less methane for each kg of protein" in text
        assert "Nitrous oxide" in text


def test_the_break_even_moves_a_ration_that_is_set():
    def money(programme):
        dear = farm(price_feed=0.05)
        return ask(gleamherd.compare, dear, scenario=programme, years=5).benefit_cost.row(
            0, named=True
        )

    share = money(FEEDING)["break_even_effect"]
    part = {DIGESTIBILITY: 0.55 + 0.05 * share, "milk_yield_day_factor": 1 + 0.3 * share}
    again = money(FEEDING.with_columns(**part))
    assert 0.1 < share < 0.9
    assert abs(again["net_present_value"]) < 0.002 * again["present_cost"]


def test_with_no_prices_the_report_leads_with_the_methane(cli):
    farm().select(pl.exclude("^price_.*$", "cost_per_head")).write_csv("farm.csv")
    Path("p.csv").write_text("year,ch4_mitigation_factor\n1,0.7\n")
    line = "compare", "farm.csv", "--scenario", "p.csv", "--years", 3, "--report", "--out", "o"
    printed = cli(*line).stdout
    without, with_it = pl.read_csv("o/methane.csv")["methane_baseline", "methane_scenario"].row(0)
    assert f"{with_it / 1000:.4g} tonnes in place of {without / 1000:.4g}" in printed
    less = f"there is {1 - with_it / without:.0%} less methane"
    assert f"{less}</h" in Path("o/report.html").read_text(encoding="utf-8")
