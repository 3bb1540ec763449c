import numba
import numpy as np
import pytest
from scipy import stats

from gleamherd.runtime import random
from tests.support import assert_distributed_as, binomial_law

DRAWS = 200_000


def stream():
    return random.streams(random.keys_of(1, ["test"]), 0, 1)[0]


@numba.njit
def repeat(sampler, stream, *arguments):
    return np.array([sampler(stream, *arguments) for _ in range(DRAWS)])


def test_a_stream_is_numpy_s_sfc64():
    ours, theirs = stream(), np.random.SFC64()
    theirs.state = theirs.state | {"state": {"state": ours.copy()}}
    assert np.array_equal(repeat(random.next_word, ours), theirs.random_raw(DRAWS))


def test_neighbouring_streams_are_unrelated():
    firsts = np.array(
        [random.uniform(s) for s in random.streams(random.keys_of(1, "a"), 0, 20_000)]
    )
    assert stats.kstest(firsts, "uniform").pvalue > 1e-4
    assert abs(np.corrcoef(firsts[1:], firsts[:-1])[0, 1]) < 0.03


def test_continuous_samplers():
    words = stream()
    pairs = np.array([random.normal_pair(words) for _ in range(DRAWS)])
    assert stats.kstest(pairs.ravel(), "norm").pvalue > 1e-4
    assert abs(np.corrcoef(pairs.T)[0, 1]) < 0.01
    assert stats.kstest(repeat(random.exponential, stream()), "expon").pvalue > 1e-4


@pytest.mark.parametrize("trials", [0, 1, 8, 9, 29, 100, 10**4, 10**9, 10**14])
@pytest.mark.parametrize("chance", [0.0, 1e-9, 0.02, 0.15, 0.5, 0.9, 1.0])
def test_binomial(trials, chance):
    law = binomial_law(trials, chance)
    assert_distributed_as(repeat(random.binomial, stream(), trials, chance), law)


@pytest.mark.parametrize("mean", [0.0, 0.3, 5.0, 13.9, 14.0, 40.0, 1e4, 1e9])
def test_poisson(mean):
    assert_distributed_as(repeat(random.poisson, stream(), mean), stats.poisson(mean))


@pytest.mark.parametrize(
    ("marked", "total", "drawn"),
    [
        (3, 10, 4),
        (7, 10, 8),
        (2, 500, 300),
        (498, 500, 200),
        (200, 500, 495),
        (300, 1000, 400),
        (5, 5, 2),
        (9000, 20_000, 50),
    ],
)
def test_hypergeometric(marked, total, drawn):
    draws = repeat(random.hypergeometric, stream(), marked, total, drawn)
    assert_distributed_as(draws, stats.hypergeom(total, marked, drawn))
