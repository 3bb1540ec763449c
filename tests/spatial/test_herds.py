"""Small herds, and other fractions of an animal, keep their means."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose

import gleamherd
from gleamherd import spatial
from gleamherd.runtime.random import keys_of, streams
from gleamherd.runtime.rounding import whole_parts
from gleamherd.spatial import Capacity, Initial, Transition
from gleamherd.tables.codes import COHORTS
from tests.spatial.support import MATRIX, after, simulate, strip
from tests.support import one_herd, quietly


def model_of_herd(cohorts, herds, *processes, **fields):
    return spatial.Model(
        **{"last_year": 2, "landscape": strip(1)} | fields,
        stages=spatial.HerdStages(cohorts=cohorts, herds=herds),
        processes=processes or [Transition()],
    )


@given(arrays(float, 6, elements=st.floats(0, 20) | st.integers(0, 10**12)))
def test_parts_and_their_total_are_only_rounded_up_or_down(parts):
    rounded = whole_parts(streams(keys_of(1, "a"), 0, 50), np.tile(parts, (50, 1)))
    assert (np.abs(rounded - parts) < 1 + 1e-9).all()
    assert (np.abs((rounded - parts).sum(axis=1)) < 1 + 1e-9).all()


@pytest.mark.parametrize(
    ("size", "fields"),
    [
        (1, {}),
        (5, {}),
        (2.4, {}),
        (0.3, {"initial": Initial(per_cell=0.3)}),
        (3, {"initial": Initial(total=1200), "capacity": Capacity(per_unit=10)}),
        (0.2, {"initial": Initial(share_of_capacity=0.5), "capacity": Capacity(per_unit=0.4)}),
    ],
)
def test_a_small_herd_starts_with_each_cohort_s_mean(size, fields):
    start = quietly(gleamherd.project, *one_herd(), years=1).cohort_projection
    shares = np.array([start.filter(cohort_short=c)["cohort_stock_size"].item() for c in COHORTS])
    tables = one_herd(herd_size_total=max(size, 1))
    model = model_of_herd(*tables, last_year=1, landscape=strip(400), **fields)
    heads = simulate(model, replicates=50, by_stage=True).stages["abundance"].to_numpy()
    # 20,000 cells, each with a standard deviation of at most 0.5 from the rounding.
    assert_allclose(heads.reshape(50, 6).mean(axis=0) / 400, size * shares / 1000, atol=0.015)


def test_pigs_vary_by_their_litters_and_their_flows_add_up(example):
    cohorts, herds = (table.filter(herd_id=9) for table in example)
    herds = herds.with_columns(herd_size_total=500)
    rows = simulate(model_of_herd(cohorts, herds), replicates=1000).totals
    start, end = rows.filter(year=1), rows.filter(year=2)["abundance"]
    options = {"whole_animals": True, "keep_replicates": True, "replicates": 1000}
    theirs = quietly(gleamherd.simulate, cohorts, herds, years=1, **options).replicates
    assert end.std() == pytest.approx(theirs.filter(year=1)["size"].std(), rel=0.12)
    assert (
        end == start["abundance"] + start["births"] - start["deaths"] - start["harvested"]
    ).all()


def test_a_lone_animal_has_no_young_if_the_model_says_so():
    tables = one_herd(herd_size_total=1, litter_size=4.0)
    for breed in True, False:
        model = model_of_herd(*tables, Transition(lone_animals_breed=breed), landscape=strip(200))
        assert (simulate(model, replicates=1).totals["births"][0] > 0) == breed


def test_a_ceiling_cuts_each_stage_in_proportion():
    stages = spatial.Stages(matrix=np.eye(3), fecundity_mask=np.zeros((3, 3)))
    fields = {"stages": stages, "capacity": Capacity(per_unit=5), "count": 4000}
    stock = after(Transition(density=spatial.Ceiling()), animals=[[2, 2, 2]], **fields).abundance
    assert (stock.sum(axis=2) == 5).all()
    assert_allclose(stock.mean(axis=0), 5 / 3, atol=0.03)


def test_fractions_of_a_quota_a_release_or_a_layer_keep_their_means():
    processes = spatial.Harvest(quota=0.4), spatial.Translocation(animals=1.5, to_cell=2)
    runs = after(*processes, animals=[[2.3, 5, 0.4], [0, 0, 0]], count=10_000)
    assert runs.harvested.sum(axis=1).mean() == pytest.approx(0.4, abs=0.02)
    assert (runs.abundance.sum(axis=2) + runs.harvested)[:, 0].mean() == pytest.approx(
        7.7, abs=0.02
    )
    released = 1.5 * gleamherd.analyse_matrices(MATRIX).structure
    assert_allclose(runs.abundance[:, 1].mean(axis=0), released, atol=0.02)


def test_a_herd_that_no_cell_has_is_left_out(example):
    land = strip(2, herd_id=[12, 3], region=["b", "a"])
    cohorts, herds = example[0], example[1].with_columns(herd_size_total=pl.col("herd_id") * 10)
    found = simulate(model_of_herd(cohorts, herds, landscape=land), replicates=1)
    assert found.map["first_abundance"].to_list() == [120, 30]
