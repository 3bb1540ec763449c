"""Dispersal and the environment, against a plain version and against theory."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from gleamherd import spatial
from gleamherd.spatial import Capacity, Dispersal, Stages, Transition
from gleamherd.spatial.landscape.earth import kilometres, points_of
from gleamherd.spatial.landscape.island import made_up_island
from gleamherd.spatial.processes.environment import field_of
from tests.spatial import plain
from tests.spatial.support import after, assert_alike, strip


@pytest.mark.parametrize(
    ("animals", "cutoff"),
    [
        ([[1, 0], [0, 0], [0, 2], [0, 0]], 50),
        ([[2, 3], [4, 1], [1, 0], [6, 5]], 6),
        ([[900, 0], [5, 50], [0, 0], [0, 400]], 500),
    ],
)
def test_dispersal_is_distributed_as_with_a_draw_for_each_link(animals, cutoff):
    capacity = np.array([9, 0.2, 9, 9])
    source, target = np.nonzero(1 - np.eye(4))
    rates = 0.9 * np.exp(-np.abs(source - target) / 3)
    rates *= (0.9 / np.maximum(np.bincount(source, rates), 0.9))[source] * np.minimum(
        capacity / 0.5, 1
    )[target]
    random = np.random.default_rng(1)
    expected = [
        plain.disperse(random, np.array(animals), source, target, rates, cutoff / 2, cutoff)
        for _ in range(3000)
    ]
    process = Dispersal(
        proportion=0.9, breadth_km=3, max_km=5, target_k=0.5, threshold=cutoff / 2, cutoff=cutoff
    )
    runs = after(
        process, animals=animals, landscape=strip(4, k=capacity), capacity=Capacity(layer="k")
    )
    assert_alike(runs.abundance, np.array(expected))


def test_the_environment_has_its_means_spreads_and_correlations():
    sd = [[0, 0.4], [0, 0.1]]
    process = Transition(
        environment=spatial.Environment(sd=sd, correlation=0.8, range_km=2),
        demographic_stochasticity=False,
    )
    stock = (
        after(
            process, animals=[[0, 10**6]] * 4, stages=Stages(matrix=[[0, 1.2], [0, 0.7]])
        ).abundance
        / 1e6
    )
    assert_allclose(stock.mean(axis=0), [[1.2, 0.7]] * 4, rtol=0.01)
    assert_allclose(stock.std(axis=0), [[0.4, 0.1]] * 4, rtol=0.03)
    assert stats.normaltest(np.log(stock[:, 0, 0])).pvalue > 1e-4
    expected = [1, *0.8 * np.exp(-np.arange(1, 4) / 2)]
    assert_allclose(np.corrcoef(np.log(stock[:, :, 0].T))[0], expected, atol=0.02)
    assert stats.spearmanr(stock[:, 0, 0], stock[:, 0, 1]).statistic > 0.999


@pytest.mark.parametrize("range_km", [10, 100, 2000])
def test_a_large_field_has_nearly_the_stated_correlations(range_km):
    land = spatial.read_landscape(made_up_island())
    field, points = field_of(land, range_km), points_of(land.coordinates, True)
    links = np.eye(len(land))
    np.subtract.at(links, (field.order[:, None], field.earlier), field.weights)
    root = np.linalg.inv(links)[:, field.order] * field.own
    assert_allclose(
        root @ root.T, np.exp(-kilometres(points[:, None], points) / range_km), atol=0.02
    )
