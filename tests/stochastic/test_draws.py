from itertools import islice

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from gleamherd.herd.rates import rates_of
from gleamherd.lifecycle.beta import BetaQuantiles, largest_sd
from gleamherd.runtime.random import keys_of, streams
from gleamherd.stochastic.options import SimulationOptions
from gleamherd.stochastic.spread import Variation
from gleamherd.stochastic.years import Climate, weather
from gleamherd.tables.herds import Herds
from tests.support import one_herd

COUNT = 100_000
NAMES = "death_rate", "offtake_rate", "parturition_rate", "litter_size"


def draw(tables, years=1, **options):
    """The 14 rates of one herd as (years, draws, 14), and their means."""
    trial = SimulationOptions(**options)
    herds = Herds(tables[0].sort("cohort_short"), tables[1])
    rates = rates_of(herds)
    lanes = streams(keys_of(1, "a"), 0, COUNT)
    climate = Climate(Variation.of(herds, 6).spread(rates, trial.cv), trial)
    usual, lucks = rates.take(np.zeros(COUNT, int)), islice(weather(lanes, 6, trial), years)
    drawn = [climate.rates(usual, *luck, own_means=False) for luck in lucks]
    *values, mean = (np.column_stack([getattr(r, n) for n in NAMES]) for r in (*drawn, rates))
    return np.array(values), mean[0]


@pytest.mark.parametrize("mean", [1e-4, 0.03, 0.5, 0.974])
@pytest.mark.parametrize("share", [1e-5, 0.01, 0.3, 0.8, 0.95, 0.999])
def test_tabulated_quantiles_are_scipy_s(mean, share):
    deviates, size = np.linspace(-5, 5, 777), share**-2 - 1
    quantiles = BetaQuantiles(np.array([[mean]]), share * largest_sd(np.array([[mean]])))
    found = quantiles.at(deviates[None, :, None]).ravel()
    held = (found > 1e-300) & (found < 1 - 1e-9)
    chances = stats.beta.cdf(found, mean * size, (1 - mean) * size)
    assert_allclose(chances[held], stats.norm.cdf(deviates)[held], atol=1e-4)
    assert (np.diff(found) >= 0).all()


def test_draws_keep_mean_spread_and_range():
    cohorts, herds = one_herd(offtake_rate={"FA": -0.3, "MS": 0.95}, parturition_rate=2.5)
    cohorts = cohorts.with_columns(death_rate_sd=pl.Series([0.1, None, 0, None, None, None]))
    (drawn,), mean = draw((cohorts, herds.with_columns(litter_size_sd=0.5)), cv=0.2)
    sd = 0.2 * np.abs(mean)
    sd[[0, 2, 13]] = 0.1, 0, 0.5
    assert (np.abs(drawn.mean(axis=0) - mean) <= 4 * sd / COUNT**0.5 + 1e-12).all()
    assert_allclose(drawn.std(axis=0), sd, rtol=0.03, atol=1e-12)
    assert (drawn.min(axis=0) >= [0] * 8 + [-2, 0, 0, 0, 0.01, 0.01]).all()
    assert (
        drawn.max(axis=0) <= [np.nextafter(1, 0)] * 8 + [0] + [np.nextafter(1, 0)] * 3 + [3, 25]
    ).all()


def test_correlations_within_and_between_years():
    drawn, _ = draw(
        one_herd(litter_size=1.5), years=3, cv=0.1, correlation=0.6, autocorrelation=0.4
    )
    signs = np.array([1] * 6 + [0] * 6 + [-1] * 2)
    expected = np.where(np.eye(14), 1, 0.6 * np.outer(signs, signs))
    for year in drawn:
        assert_allclose(np.corrcoef(year.T), expected, atol=0.015)
    for lag in 1, 2:
        between = np.corrcoef(drawn[0].T, drawn[lag].T)[:14, 14:]
        assert_allclose(between, 0.4**lag * expected, atol=0.015)
    assert_allclose(drawn[2].std(axis=0), drawn[0].std(axis=0), rtol=0.015)


def test_shocks():
    options = {"shock_probability": 0.2, "shock_death_factor": 3, "shock_fertility_factor": 0.4}
    (drawn,), mean = draw(one_herd(), **options)
    shocked = drawn[:, 12] < 0.9 * mean[12]
    assert shocked.mean() == pytest.approx(0.2, abs=0.005)
    assert_allclose(drawn[~shocked][0], mean)
    assert_allclose(drawn[shocked][0], [*1 - (1 - mean[:6]) ** 3, *mean[6:12], 0.4 * mean[12], 1])


@pytest.mark.parametrize("correlation", [0.3, 0.8, 1])
@pytest.mark.parametrize(("parturition", "litter", "cv"), [(0.9, 1.4, 0.3), (2.3, 12, 0.45)])
def test_mean_births_are_the_table_s(correlation, parturition, litter, cv):
    tables = one_herd(parturition_rate=parturition, litter_size=litter)
    (drawn,), _ = draw(tables, cv=cv, correlation=correlation)
    births = drawn[:, 12] * drawn[:, 13]
    assert abs(births.mean() - parturition * litter) < 4 * births.std() / COUNT**0.5


def test_cv_leaves_a_litter_of_one_alone():
    (drawn,), _ = draw(one_herd(), cv=0.3, correlation=0.8)
    assert_allclose(drawn[:, 13], 1, rtol=1e-15)
    assert drawn[:, 12].std() == pytest.approx(0.3 * 0.8, rel=0.02)
