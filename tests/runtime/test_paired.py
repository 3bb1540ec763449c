import numba
import numpy as np
import pytest
from scipy import stats

from gleamherd.runtime import paired
from tests.support import assert_distributed_as, binomial_law


@numba.njit
def repeat(sampler, *arguments):
    """As the models make their keys: a branch for each day, and of that one for a purpose."""
    keys = [paired.branch(paired.branch(np.uint64(1), day), 2) for day in range(200_000)]
    return np.array([sampler(key, *arguments) for key in keys])


def test_neighbouring_keys_are_unrelated():
    draws = repeat(paired.uniform_of)
    assert stats.kstest(draws, "uniform").pvalue > 1e-4
    assert abs(np.corrcoef(draws[1:], draws[:-1])[0, 1]) < 0.01


@pytest.mark.parametrize("trials", [0, 1, 2, 29, 199, 200, 10**4, 10**14])
@pytest.mark.parametrize("chance", [0.0, 1e-9, 0.02, 0.5, 0.6, 0.9, 1.0])
def test_binomial(trials, chance):
    assert_distributed_as(repeat(paired.binomial, trials, chance), binomial_law(trials, chance))


@pytest.mark.parametrize("mean", [0.01, 0.7, 14.0, 99.9, 100.0, 1e9])
def test_poisson(mean):
    assert_distributed_as(repeat(paired.poisson, mean), stats.poisson(mean))


def test_a_little_more_only_adds_to_a_small_count():
    for trials, chance in (1, 0.49), (8, 0.1), (20, 0.49), (20, 0.8), (300, 0.3):
        usual = repeat(paired.binomial, trials, chance)
        assert set(repeat(paired.binomial, trials + 1, chance) - usual) == {0, 1}
        assert (repeat(paired.binomial, trials, chance + 0.02) >= usual).all()
    assert (repeat(paired.poisson, 3.1) - repeat(paired.poisson, 3.0)).min() == 0


def test_large_counts_stay_near():
    usual, more = (repeat(paired.binomial, trials, 0.3) for trials in (1000, 1010))
    assert np.isin(more - usual, [2, 3, 4]).mean() > 0.95  # Apart, 1 in 17 would be.
