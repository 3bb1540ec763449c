from functools import partial

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from gleamherd import InputError
from gleamherd.calibration import Calibration, Prior, calibrate
from gleamherd.calibration.priors import as_priors, latin_hypercube
from tests.support import assert_distributed_as


def draw(prior, count=2000):
    return latin_hypercube(as_priors("priors", {"p": prior}), count, 1)["p"].to_numpy()


@pytest.mark.parametrize(
    ("prior", "law"),
    [
        (Prior("uniform", low=2, high=5), stats.uniform(2, 3)),
        (Prior("normal", mean=0, sd=2), stats.norm(0, 2)),
        (Prior("truncated_normal", mean=1, sd=2, low=0), stats.truncnorm(-0.5, np.inf, 1, 2)),
        (Prior("beta", alpha=2, beta=5, high=4), stats.beta(2, 5, 0, 4)),
        (Prior("triangular", low=-1, mode=0, high=3), stats.triang(0.25, -1, 4)),
        (stats.gamma(3), stats.gamma(3)),
    ],
)
def test_each_slice_of_a_prior_has_one_sample(prior, law):
    assert sorted((law.cdf(draw(prior)) * 2000).astype(int)) == list(range(2000))


def test_the_other_priors():
    values = draw(Prior("lognormal", mean=3, sd=1), 100_000)
    assert_allclose([values.mean(), values.std(), stats.skew(np.log(values))], [3, 1, 0], atol=0.01)
    assert_distributed_as(draw(Prior("poisson", mean=4)), stats.poisson(4))
    chosen = draw(Prior("categorical", values=[5, 1, 2], weights=[3, 1, 0]))
    assert ((chosen == 5).sum(), (chosen == 1).sum()) == (1500, 500)
    assert set(draw(Prior("uniform", low=0, high=0.3, decimals=1))) == {0, 0.1, 0.2, 0.3}


def test_priors_are_drawn_independently():
    unit = Prior("uniform", low=0, high=1)
    both = latin_hypercube({"a": unit, "p": unit}, 2000, 1)
    assert abs(np.corrcoef(both["a"], both["p"])[0, 1]) < 0.08
    assert_allclose(both["p"], draw(unit))


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        ({"distribution": "unifrom"}, "Did you mean uniform"),
        ({"distribution": "uniform", "low": 1}, "takes low, high, but has low"),
        ({"distribution": "uniform", "low": 1, "high": 1}, "high is 1, but must be"),
        ({"distribution": "normal", "mean": 1, "sd": 1, "low": 0}, "takes mean, sd, but"),
        ({"distribution": "normal", "mean": 1, "sd": 0}, "sd is 0"),
        ({"distribution": "triangular", "low": 0, "mode": 2, "high": 1}, "mode is 2"),
        ({"distribution": "lognormal", "mean": -1, "sd": 1}, "mean is -1"),
        ({"distribution": "categorical", "values": [1, 2], "weights": [1]}, "one for each value"),
        ({"low": 0, "high": 1}, "distribution is missing"),
        (0.5, "it must be such as"),
    ],
)
def test_bad_priors(prior, message):
    with pytest.raises(InputError, match=f"the prior of p: .*{message}"):
        draw(prior)


def test_scipy_s_own_distributions():
    priors = as_priors(
        "priors", {"count": stats.poisson(4), "new": stats.Normal(), "old": stats.norm()}
    )
    assert [prior.is_discrete for prior in priors.values()] == [True, False, False]


DISCRETE = {
    "old": stats.binom(20, 0.3),
    "method": stats.binom(20, 0.3).ppf,
    "lambda": lambda chances: stats.binom.ppf(chances, 20, 0.3),
    "partial": partial(stats.binom.ppf, n=20, p=0.3),
    "wrapped": Prior(stats.binom(20, 0.3)),
}
if hasattr(stats, "Binomial"):  # From SciPy 1.16.
    DISCRETE |= {
        "new": stats.Binomial(n=20, p=0.3),
        "new, wrapped": Prior(stats.Binomial(n=20, p=0.3)),
        "made": stats.make_distribution(stats.binom)(n=20, p=0.3),
    }


@pytest.mark.parametrize("prior", DISCRETE.values(), ids=DISCRETE)
def test_a_binomial_prior_stays_whole_through_a_calibration(prior):
    def flock(parameters, random):
        return {"seen": parameters["n"] + random.normal()}

    setup = Calibration(flock, priors={"n": prior}, targets={"seen": 8.4}, tolerance=0.1, reruns=1)
    found = calibrate(setup, 2000, show_indicator=False)
    assert found.samples["n"].dtype == pl.Int64
    assert_distributed_as(found.samples["n"].to_numpy(), stats.binom(20, 0.3))
    assert (found.adjusted["n"] == found.selected["n"]).all()
    values = np.arange(21)
    exact = stats.binom.pmf(values, 20, 0.3) * stats.norm.pdf(8.4 - values)
    assert found.posterior["mean"][0] == pytest.approx(np.average(values, weights=exact), abs=0.2)
    assert found.posterior["q50"][0] == 8


@pytest.mark.parametrize(
    ("prior", "discrete"),
    [
        (stats.rv_discrete(values=([0.5, 1.5, 4], [0.2, 0.3, 0.5])), True),
        (lambda chances: np.where(chances < 0.5, 0.1, 0.25), True),
        (lambda chances: np.floor(1e12 * chances), True),
        (lambda chances: np.maximum(chances, 0.5), False),
        (lambda chances: 1950 + 1e-3 * chances, False),
        (lambda chances: 1e20 * chances, False),
        (stats.Uniform(a=0, b=1), False),
        (stats.Mixture([stats.Normal(), stats.Normal(mu=3, sigma=1)]), False),
        (Prior(stats.norm(0, 9), decimals=0), False),
    ],
)
def test_which_priors_are_discrete(prior, discrete):
    assert as_priors("priors", {"p": prior})["p"].is_discrete == discrete
