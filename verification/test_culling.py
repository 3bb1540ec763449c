"""The culling study's own draws beside gleamherd's."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import gleamherd
from tests.culling.test_study import PUBLISHED


@pytest.fixture(scope="module")
def study():
    return gleamherd.compare_culling(seed=1, replicates=0)


def test_own_draws_are_distributed_as_the_study_s(study, reference):
    theirs = pl.read_parquet(reference / "culling/rates.parquet").filter(strategy="Milk")
    for (taxon, age_class), rows in theirs.group_by("taxon", "age_class"):
        ours = study.rates.filter(strategy="Milk", taxon=taxon, age_class=age_class)
        for name in rows.columns[4:]:
            assert stats.ks_2samp(ours[name], rows[name]).pvalue > 1e-4, (taxon, age_class, name)


@pytest.mark.parametrize("name", ["lambda", "female_share"])
def test_own_draws_give_the_published_means_within_sampling_error(study, name):
    assert study.summary[:, :2].equals(PUBLISHED[:, :2])
    ours, theirs = (t[f"{name}_high"] - t[f"{name}_low"] for t in (study.summary, PUBLISHED))
    error = np.hypot(ours, theirs) / (2 * 1.96)
    assert ((study.summary[name] - PUBLISHED[name]).abs() < 3.5 * error).all()
    assert_allclose(ours, theirs, rtol=0.35)
