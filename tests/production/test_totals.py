import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import gleamherd
from gleamherd.batch.totals import gathering
from gleamherd.herd.schemas import GroupTotals
from gleamherd.production.equations import CARCASS
from tests.ages.support import column
from tests.production.support import COHORT_PRODUCTS, ask, built, run
from tests.support import assert_same_results, changed
from tests.varied import varied_farms

BY = ["region", "species_short"]
QUESTIONS = {
    "run": (gleamherd.run_demographic_herd_module, {}),
    "project": (gleamherd.project, {"years": 3}),
    "simulate": (gleamherd.simulate, {"years": 3, "replicates": 20, "cv": 0.1}),
}


@pytest.fixture(scope="module")
def tables():
    return built(varied_farms(40, regions=3))


def test_run_totals_are_sums_and_rates_of_sums(tables):
    found = run(*tables, production=True, by=BY)
    names = ["herd_size_total", "offtake_heads", "purchased_heads", *COHORT_PRODUCTS]
    end = (pl.col("herd_size_total") * (1 + pl.col("growth_rate_herd"))).sum()
    expected = (
        found.herd_level_results.group_by(BY).agg(pl.col(names).sum(), pl.len(), end=end).sort(BY)
    )
    totals = found.group_totals
    assert totals.select(*BY, "herds").rows() == expected.select(*BY, "len").rows()
    for name in names:
        assert_allclose(totals[name], expected[name], rtol=1e-12, atol=1e-9)
    assert_allclose(
        totals["growth_rate_herd"], expected["end"] / expected["herd_size_total"] - 1, atol=1e-14
    )
    assert_allclose(totals["offtake_rate"], expected["offtake_heads"] / expected["herd_size_total"])
    GroupTotals.validate(totals)


def test_project_totals_have_the_herds_columns(tables):
    found = ask(gleamherd.project, *tables, years=3, by="all", first_year=2025)
    expected = (
        found.herd_projection.group_by("year")
        .agg(pl.col("herd_size", "offtake_heads", "stock_end").sum())
        .sort("year")
    )
    assert found.group_totals.columns[:2] == ["year", "herd_size"]
    assert found.group_totals["year"].to_list() == [2025, 2026, 2027]
    for values in expected:
        assert_allclose(found.group_totals[values.name], values)
    assert_allclose(
        found.group_totals["growth_in_year"], expected["stock_end"] / expected["herd_size"] - 1
    )


def test_herds_are_summed_within_each_replicate(tables):
    options = {"years": 2, "replicates": 50, "cv": 0.2, "keep_replicates": True, "production": True}
    found = ask(gleamherd.simulate, *tables, by="region", **options)
    sums = found.replicates.join(tables[1].select("herd_id", "region"), on="herd_id")
    sums = sums.group_by("region", "year", "replicate").agg(pl.sum("size", "margin")).filter(year=2)
    for name in "size", "margin":
        values = column(sums.sort("region"), name).reshape(3, 50)
        assert_allclose(
            column(found.group_totals, f"{name}_q05", year=2), np.quantile(values, 0.05, axis=1)
        )
        assert_allclose(column(found.group_totals, f"{name}_mean", year=2), values.mean(axis=1))
    assert found.group_totals.filter(year=0)["offtake_mean"].null_count() == 3


@pytest.mark.parametrize("name", QUESTIONS)
def test_totals_do_not_depend_on_the_batches(name, tables, client, monkeypatch):
    function, options = QUESTIONS[name]
    options = options | {"production": True, "by": BY}
    whole = ask(function, *tables, **options)
    monkeypatch.setattr(gathering, "_BYTES_IN_BLOCK", 1000)
    assert_same_results(ask(function, *tables, **options, batch_size=7), whole)
    if name == "simulate":
        assert_same_results(ask(function, *tables, **options, batch_size=15, client=client), whole)


@pytest.mark.parametrize("name", QUESTIONS)
def test_a_total_says_how_many_herds_it_lacks(name):
    cohorts, herds = built()
    herds = changed(herds, "prop_nondemo_fem_juv", 1.0, herd_id="goats")  # No steady state.
    herds = changed(herds, "litter_size", -1, herd_id="sahel-cattle")
    herds = changed(herds, "carcass_dressing_fraction", None, herd_id="dairy-buys-heifers")
    function, options = QUESTIONS[name]
    options = options | {
        "production": True,
        "by": "species_short",
        "on_invalid": "skip",
        "batch_size": 1,
    }
    with pytest.warns(gleamherd.InputWarning) as caught:
        found = ask(function, cohorts, herds, **options).group_totals.unique(
            "species_short", keep="last", maintain_order=True
        )
    assert "The totals lack 2 of 6 herds" in " ".join(str(each.message) for each in caught)
    assert found.select("herds", "herds_lacking").rows() == [(2, 1), (0, 1), (1, 0), (1, 0)]
    assert found[f"{CARCASS}_herds_lacking"].to_list() == [2, 1, 0, 0]
    assert set(found.filter(species_short="GTS").select(pl.selectors.float()).row(0)) == {None}


def test_groups_as_people_type_them(tables):
    cohorts, herds = tables
    zone = pl.Series("Zone no", ["10", " 2", "2 ", None] * 10)
    found = run(cohorts, herds.with_columns(zone), by="zone_no").group_totals
    assert found.select("Zone no", "herds").rows() == [("2", 20), ("10", 10), (None, 10)]
    single = cohorts.join(herds, on="herd_id")
    assert run(single, by="region").group_totals.equals(run(*tables, by="region").group_totals)
    with pytest.raises(gleamherd.InputError, match="The repeats must agree"):
        run(changed(single, "region", "R9", cohort_short="MJ"), by="region")


@pytest.mark.parametrize(
    ("by", "message"),
    [
        ("regoin", "no such column. Did you mean region"),
        ("region,species_short", "once for each column"),
        ("margin", "also a result"),
    ],
)
def test_groups_that_are_refused(tables, by, message):
    with pytest.raises(gleamherd.InputError, match=message):
        run(*tables, by=by)


def test_other_columns_reach_every_commands_results(tables):
    herds = tables[1].with_columns(checked=True, status=pl.lit("ours"), margin=1.0)
    for function, options, names in [
        (gleamherd.analyse, {}, ["growth"]),
        (gleamherd.sustain, {}, ["offtake_factors"]),
        (gleamherd.project, {"years": 2}, ["herd_projection"]),
        (gleamherd.simulate, {"years": 2, "replicates": 2}, ["risk", "trajectories"]),
    ]:
        results = ask(function, tables[0], herds, **options)
        for table in (getattr(results, name) for name in names):
            assert (
                table.select("herd_id", *BY)
                .unique(maintain_order=True)
                .equals(herds.select("herd_id", *BY))
            )
            assert "margin" not in table
