"""Losses, limits, wider totals and assumptions in the report."""

import polars as pl
import pytest

import gleamherd
from gleamherd.report import write_report
from tests.production.support import ask, farm
from tests.production.support import rows as scenario
from tests.report.reading import figure_texts, findings, headings, keys, page_of, rows

DROUGHT = scenario({"year": 2028, "last_year": 2028, "death_hazard_factor": 5, "note": "Drought"})


def reported(command, *tables, **options):
    found = ask(command, *tables, first_year=2026, **options)
    found.save("o")
    write_report("o")
    return found


@pytest.mark.parametrize("command", [gleamherd.project, gleamherd.simulate, gleamherd.compare])
def test_a_drought_opens_with_the_loss_and_the_recovery(cli, command):
    options = {"scenario": DROUGHT, "years": 45, "rebuild_below": 0.9, "max_size": 1.2}
    if command is gleamherd.simulate:
        options |= {"cv": 0.1, "replicates": 30}
    found = reported(command, *farm("sahel-cattle"), **options)
    name = next(each for each in ("risk", "recovery", "diagnostics") if hasattr(found, each))
    fall, year = getattr(found, name)["largest_fall", "recovery_year"].row(-1)
    assert headings("o")[0].endswith(f"a fall of {fall:.0%}, and recovery by the start of {year}")
    assert "herd reaches its limit in 20" in findings("o")
    assumed = {row[0]: row[2] for row in rows("o", "The inputs of this run")}
    assert assumed["Limit on the heads"].startswith("120% of")
    assert "below 90%" in assumed["Rebuilding"]


def test_a_drought_in_one_region_opens_the_report_too(cli):
    tables = gleamherd.example("programme")
    one = DROUGHT.with_columns(death_hazard_factor=3, herd_id=pl.lit(tables["herds"]["herd_id"][0]))
    reported(gleamherd.project, tables["cohorts"], tables["herds"], scenario=one, years=45)
    assert headings("o")[0].startswith("1 of 24 herds falls by 10% or more. It recovers by 20")
    assert "In 45 years, goats increase" in findings("o")


def test_a_reviewer_can_check_the_nations_verdict(cli):
    tables = gleamherd.example("programme")
    herds = tables["herds"].with_columns(price_milk_se=0.05)
    found = reported(
        gleamherd.compare,
        tables["cohorts"],
        herds,
        scenario=tables["vaccination"].drop("death_hazard_factor_se"),
        by=["region", "species_short", "all"],
        until=2035,
        discount_rate=0.035,
        replicates=100,
        currency="KES",
        batch_size=7,
    )
    nation = found.benefit_cost.row(0, named=True)
    assert keys("o")[0].startswith(f"{nation['net_present_value'] / 1e6:.3g} million KES")
    assert "90% range" in keys("o")[0]
    assert keys("o")[2].endswith("It takes the effect as known")
    assert "with no more grazing" in keys("o")[3]
    assert "The chance takes the programme's effect as known" in findings("o")
    assert "The ranges show only the doubt about the prices." in findings("o")
    assert "do not add up" not in page_of("o")
    assert [row[0] for row in rows("o", "In today&#39;s money")] == ["All herds"] + [
        f"{region}, goats"
        for region in found.benefit_cost.filter(level="group", species_short="GTS").sort(
            -pl.col("net_present_value")
        )["region"]
    ]
    assumed = rows("o", "The inputs of this run")
    for expected in (
        ["Years", "–", "2026 to 2035 (10 years)", "–"],
        ["Discount rate", "–", "3.5% a year", "–"],
        [
            "Effect: death_hazard_factor",
            "goats, from 2026 to 2035",
            "0.93 (the risk of dying is 7% lower)",
            "none",
        ],
        ["Price of milk", "goats", "0.6 KES per kg", "0.05"],
        ["Limit on the heads or the feed", "–", "None: feed and land never run out", "–"],
    ):
        assert expected in assumed


@pytest.mark.parametrize("by", [["region", "species_short", "all"], ["region", "all"]])
def test_a_wider_total_gives_the_species_its_band(cli, by):
    tables = gleamherd.example("programme")
    own = [tables[name] for name in ("cohorts", "herds")]
    if "species_short" not in by:
        own = [each.filter(pl.col("herd_id").str.ends_with("goats")) for each in own]
    options = {"cv": 0.1, "shared_weather": "all", "replicates": 20, "years": 3, "by": by}
    totals = reported(gleamherd.simulate, *own, **options).group_totals
    low = totals.filter(pl.col("level") != "group", year=2028)["size_q05"][-1]
    assert f"90% range: {gleamherd.tables.display.rounded(low)} to" in keys("o")[0]
    assert "90% of runs" in figure_texts("o")
