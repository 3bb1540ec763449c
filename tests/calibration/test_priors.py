import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from gleamherd import InputError
from gleamherd.calibration import Prior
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
