"""`simulate` against theory, and against `project`."""

import numpy as np
import polars as pl
import pytest
from scipy import stats

import gleamherd
from tests.stochastic.test_simulate import project, simulate
from tests.support import changed, one_herd, quietly

pytestmark = pytest.mark.filterwarnings("ignore:.*sd_capped")


def test_growth_agrees_with_tuljapurkar_s_approximation():
    """ln λs = ln λ of the mean yearly matrix - Var(its first-order change) / (2 λ²)."""
    rates, sd = {"death_rate": {"FA": 0.3}, "parturition_rate": 1.5}, 0.1
    size = 0.3 * 0.7 / sd**2 - 1
    deaths = stats.beta.ppf((np.arange(2000) + 0.5) / 2000, 0.3 * size, 0.7 * size)
    cohorts, herds = one_herd(**rates)
    ids = pl.DataFrame({"herd_id": range(2000), "drawn": deaths})
    many = ids.join(cohorts.drop("herd_id"), how="cross").with_columns(
        death_rate=pl.when(cohort_short="FA").then("drawn").otherwise("death_rate")
    )
    daily = gleamherd.herd_matrices(many, ids.join(herds.drop("herd_id"), how="cross"))[1]
    yearly = np.linalg.matrix_power(daily[:, :3, :3], 365)
    mean = gleamherd.analyse_matrices(
        yearly.mean(axis=0), fecundity_mask=np.triu(np.ones((3, 3)), 1)
    )
    loss = (yearly * mean.sensitivity).sum(axis=(1, 2)).var() / (2 * mean.lambda_**2)

    cohorts = changed(
        cohorts.with_columns(death_rate_sd=0.0), "death_rate_sd", sd, cohort_short="FA"
    )
    risk = simulate(cohorts, herds, years=200, replicates=2500, method="exact").risk
    found, low, high = np.log1p(risk.select("^stochastic.*$").row(0))
    assert high - low < loss / 4  # The run can tell the loss from none.
    assert np.log(mean.lambda_) - found == pytest.approx(loss, rel=0.15)


@pytest.mark.parametrize(
    "changes",
    [
        {"herd_size_total": 20},
        {"herd_size_total": 10**7, "litter_size": 2.6},
        {"herd_size_total": 50, "offtake_rate": {"FJ": -0.4, "FA": -0.2}, "litter_size": 0.7},
        {"herd_size_total": 300, "cohort_duration_days": {"FS": 1, "MJ": 2}},
    ],
)
def test_whole_animals_follow_the_projection_on_average(changes):
    tables = one_herd(**changes)
    found = simulate(*tables, years=2, replicates=3000, whole_animals=True, keep_replicates=True)
    rows = found.replicates
    assert rows.select((pl.col("size", "females", "offtake") % 1).max()).row(0) == (0, 0, 0)
    assert (rows.filter(year=0)["size"] == changes["herd_size_total"]).all()
    shares = quietly(gleamherd.project, *tables, years=1).cohort_projection
    counts = shares.select("herd_id", "cohort_short", heads="cohort_stock_size")
    expected = project(*tables, years=2, counts=counts)
    for name, column in ("size", "stock_end"), ("offtake", "offtake_heads"):
        values = rows.filter(year=2)[name]
        assert abs(values.mean() - expected[column][1]) < 4 * values.std() / 3000**0.5


@pytest.mark.parametrize("litter", [1.0, 1.4])
def test_varying_years_do_not_raise_growth(example, litter):
    cohorts, herds = (table.filter(herd_id=12) for table in example)
    options = {"cv": 0.3, "correlation": 0.8, "replicates": 4000, "method": "exact"}
    risk = simulate(cohorts, herds.with_columns(litter_size=litter), **options).risk
    assert risk["stochastic_growth_rate_high"][0] < risk["growth_rate_herd"][0]
