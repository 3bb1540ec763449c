"""Prices that are of some classes only, in the tables for `build`."""

import polars as pl
import pytest
from numpy.testing import assert_allclose

import gleamherd
from gleamherd import InputWarning
from tests.husbandry.test_survey import SURVEY
from tests.support import plain_farms

FARM = plain_farms().head(1)


@pytest.mark.parametrize(("price", "unit"), [("price_live_weight", 0.4), ("price_per_head", 90)])
def test_culled_adults_have_their_own_price(price, unit):
    found = gleamherd.run(FARM.with_columns(pl.lit(unit).alias(f"{price}_culled")), production=True)
    built = gleamherd.build(FARM)
    is_adult = pl.col("cohort_short").is_in(["FA", "MA"])
    by_hand = built.cohort_level_data.with_columns(pl.when(is_adult).then(unit).alias(price))
    margins = [
        gleamherd.run(
            cohorts, built.herd_level_data, method="ages", production=True
        ).herd_level_results["margin"][0]
        for cohorts in (by_hand, built.cohort_level_data)
    ]
    assert found.herd_level_results["margin"][0] == margins[0] < margins[1]


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"price_live_weight.FA": 1}, "give price_live_weight_culled"),
        ({"price_per_head_cows": 1}, "give price_per_head_culled"),
        (
            {"price_live_weight_culled": 1, "price_per_head": 9},
            "has no effect. Give price_per_head_c",
        ),
    ],
)
def test_a_price_that_is_not_used(columns, words):
    with pytest.warns(InputWarning, match=words):
        gleamherd.build(FARM.with_columns(**columns))


@pytest.mark.filterwarnings("ignore::gleamherd.InputWarning")
def test_a_surveys_price_of_milk_may_stand_on_any_row():
    def margins(*codes):
        price = pl.when(pl.col("cohort_short").is_in(codes)).then(50).alias("price_milk")
        rows = SURVEY.with_columns(
            price, price_per_head=100, milk_yield_day=2, lactating_females_fraction=0.5
        )
        return gleamherd.run(rows, production=True).herd_level_results["margin"]

    assert margins("FJ").count() == SURVEY["herd_id"].n_unique()
    assert_allclose(margins("FJ"), margins("FA"))
