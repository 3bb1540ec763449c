"""Whether a programme pays: what counts as its benefit and its cost."""

import shutil
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import gleamherd
from tests.ages.support import column
from tests.production.support import PARTLY, ask, built, farm, rows
from tests.project.test_stored import STORED
from tests.support import changed, one_herd

VACCINATION = rows({"year": 1, "death_hazard_factor": 0.9, "programme_cost_per_head": 0.4})


def money(tables, scenario, **options):
    found = ask(gleamherd.compare, *tables, scenario=scenario, **options)
    return found.benefit_cost.row(0, named=True)


def by_two_projections(tables, scenario, years, past=0, rate=0.05):
    """The benefit, from each future's yearly budget and its cohorts' heads and weights."""
    today, found = (1 + rate) ** -np.arange(1.0, years - past + 1), []
    for each in None, scenario:
        run = ask(gleamherd.project, *tables, scenario=each, years=years, production=True)
        worth = pl.col("stock_end") * pl.col("live_weight_cohort_average")
        worth = run.cohort_projection.group_by("year").agg(worth.sum()).sort("year")["stock_end"]
        worth = worth.to_numpy() * tables[1]["price_live_weight"][0]
        cash = (run.herd_projection["revenue"] - run.herd_projection["costs"]).to_numpy()
        found.append(cash[past:] @ today + worth[-1] * today[-1] - (past and worth[past - 1]))
    return found[1] - found[0]


def test_keeping_animals_is_not_cash():
    keep = rows({"year": 1, "offtake_factor": 0.5, "programme_cost": 150})
    found = money(farm("poor-flock"), keep)
    assert found["net_present_value"] == pytest.approx(-1069, abs=0.5)
    assert found["present_benefit"] == pytest.approx(
        by_two_projections(farm("poor-flock"), keep, 20)
    )
    assert found["present_benefit_in_stock"] > found["present_benefit"]


def test_the_past_counts_for_nothing():
    tables = farm("goats")
    with pytest.warns(gleamherd.InputWarning, match="starts in year 1, before --forecast-from 5"):
        found = ask(gleamherd.compare, *tables, scenario=VACCINATION, years=9, forecast_from=5)
    row = found.benefit_cost.row(0, named=True)
    assert row["present_benefit"] == pytest.approx(by_two_projections(tables, VACCINATION, 9, 4))
    costs = column(found.comparison, "difference", quantity="programme_cost")
    assert row["present_cost"] == pytest.approx(costs[4:] @ 1.05 ** -np.arange(1, 6))
    gain, usual = (
        column(found.comparison, name, quantity="offtake_heads")[4:].sum()
        for name in ("difference", "baseline")
    )
    assert f" {100 * gain / usual:.1f} " in repr(found)


def test_a_steady_past_changes_nothing():
    later = VACCINATION.with_columns(year=2026)
    with_past = money(farm("goats"), later, first_year=2011, years=20, forecast_from=2026)
    assert with_past == pytest.approx(money(farm("goats"), later, first_year=2026, years=5))


@pytest.mark.parametrize(("price", "each"), [(None, 250 * 1.3), (500, 500)])
def test_added_animals_are_the_programmes_cost(price, each):
    cohorts, herds = farm("sahel-cattle")
    tables = cohorts, herds.with_columns(purchase_price_per_head=price)
    cows = rows({"year": 2, "cohort_short": "FA", "added_heads": 100, "programme_cost": 10})
    found, animals = money(tables, cows, years=5), 100 * each / 1.05**2
    assert found["present_cost_of_animals"] == pytest.approx(animals)
    assert found["present_cost"] == pytest.approx(animals + sum(10 / 1.05**t for t in (2, 3, 4, 5)))
    assert found["present_benefit"] == pytest.approx(by_two_projections(tables, cows, 5) + animals)
    assert found["benefit_cost_ratio"] < 6


def test_animals_that_come_in_any_case_are_not():
    cows = rows({"year": 2, "cohort_short": "FA", "added_heads": 100})
    assert money(farm("goats"), VACCINATION, baseline=cows)["present_cost_of_animals"] == 0


def test_a_higher_price_is_a_gain_on_the_whole_herd_at_the_end():
    dearer = rows({"year": 1, "price_live_weight_factor": 1.1})
    run = ask(gleamherd.project, *farm("goats"), years=1, production=True).cohort_projection
    sold = run["meat_production_live_weight_cohort"].sum()
    kept = (run["stock_end"] * run["live_weight_cohort_average"]).sum()
    found = money(farm("goats"), dearer, years=1)
    assert found["present_benefit"] == pytest.approx(0.1 * 2 * (sold + kept) / 1.05)


@PARTLY
@pytest.mark.parametrize("method", ["ages", "exact"])
def test_whole_animals_stay_in_step(method):
    tables = farm("goats")
    if method == "exact":
        tables = [each.with_columns(price_per_head=300) for each in one_herd(herd_size_total=200)]
    options = {"years": 10, "method": method}
    mean = money(tables, VACCINATION, **options)["net_present_value"]
    found = money(tables, VACCINATION, **options, whole_animals=True, replicates=300)
    assert found["probability_pays"] > 0.95
    assert found["net_present_value"] == pytest.approx(mean, rel=0.15)


def test_a_fraction_of_an_added_head_does_not_move_the_other_animals():
    males = rows({"year": 1, "cohort_short": "MA", "added_heads": 1.5})
    options = {"years": 3, "whole_animals": True, "replicates": 20, "keep_replicates": True}
    found = ask(gleamherd.compare, *farm("goats"), scenario=males, **options).replicates
    assert not column(found, "difference", quantity="milk_production_mass_cohort").any()


def compared(cli, scenario, *options, tables=None):
    for table, name in zip(tables or built(), ("c.csv", "h.csv"), strict=True):
        table.write_csv(name)
    Path("s.csv").write_text(scenario)
    done = cli(
        "compare", "c.csv", "h.csv", "--scenario", "s.csv", "--years", 2, *options, "--out", "o"
    )
    cli("report", "o")
    return done, Path("o/report.html").read_text(encoding="utf-8")


def test_the_rest_of_the_range_is_called_luck(cli):
    done, page = compared(cli, VACCINATION.write_csv(), "--whole-animals", "--replicates", 10)
    for text in done.stdout, page:
        assert "The rest of the range is luck" in text


@pytest.mark.parametrize(
    "scenario",
    [
        "year,milk_yield_day,programme_cost\n1,30,100",
        "year,death_hazard_factor,programme_cost\n9,0.5,100",
        "year,species_short,death_hazard_factor,programme_cost\n1,CML,0.5,\n1,,,100",
    ],
)
def test_a_programme_that_reaches_no_herd_gets_no_verdict(cli, scenario):
    done, page = compared(cli, scenario)
    for text in done.stdout, page:
        assert "there is no verdict" in text
        assert "does not pay" not in text


@pytest.mark.parametrize(
    ("herd", "said", "heading"),
    [
        ("pigs", "Whether it pays is not known", "there is"),
        ("", "But that leaves out 1 of the 6 herds", "without the herds that lack a price"),
    ],
)
def test_the_verdict_tells_of_herds_with_no_money(cli, herd, said, heading):
    cohorts, herds = built()
    tables = cohorts, changed(herds, "price_feed", None, herd_id="pigs")
    scenario = f"year,herd_id,death_hazard_factor,programme_cost\n1,{herd},0.9,100"
    done, page = compared(cli, scenario, tables=tables)
    assert said in done.stdout
    assert said in page
    assert heading in page.partition("<h1>")[2].partition("</h1>")[0]
    assert pl.read_csv("o/benefit_cost.csv")["probability_pays"].has_nulls() == bool(herd)


def test_a_group_that_is_not_reached_has_no_chance():
    goats = VACCINATION.with_columns(species_short=pl.lit("GTS"))
    found = ask(gleamherd.compare, *built(), scenario=goats, years=2, by="species_short")
    chances = found.benefit_cost.drop_nulls("probability_pays")
    assert chances["species_short"].to_list() == ["GTS"]


def test_a_report_says_that_stored_money_was_counted_wrongly(cli):
    shutil.copytree(STORED / "release-0.2.0/compare", "o")
    cli("report", "o")
    assert "Do not use this money" in Path("o/report.html").read_text(encoding="utf-8")
