"""The thylacine's runs, against those of poems and of the plain version."""

import numpy as np
import polars as pl
import pytest

from gleamherd import spatial
from gleamherd.spatial.landscape.island import made_up_island
from gleamherd.spatial.landscape.links import links_within
from tests.spatial import plain
from tests.spatial.support import assert_alike, simulate
from tests.spatial.test_thylacine import by_year


@pytest.fixture
def model(examples):
    return spatial.read_model(examples["thylacine"] / "model.toml")


def test_runs_agree_with_poems_in_mean_and_spread(model, reference):
    ours = simulate(model, reference / "thylacine/landscape.csv", replicates=400, seed=1).totals
    theirs = pl.read_parquet(reference / "thylacine/example_replicates.parquet")
    for column in "abundance", "harvested", "bounty", "occupied_cells":
        assert_alike(by_year(ours, column)[:, :55], by_year(theirs, column)[:, :55])
    assert_alike(*(by_year(table, "bounty").sum(axis=1) for table in (ours, theirs)))
    assert_alike(*((by_year(table, "abundance") > 0).sum(axis=1) for table in (ours, theirs)))


def test_runs_agree_with_the_plain_version(model):
    landscape = spatial.read_landscape(made_up_island(100))
    parameters = model.parameters | {"k_init": 600, "harvest_w": 0.7, "density_allee": 10}
    island = plain.island_of(landscape, links_within(landscape, model.distance, 50))
    random = np.random.default_rng(1)
    expected = np.array([plain.thylacine(random, island, parameters) for _ in range(100)])
    found = simulate(model, landscape, parameters=parameters, replicates=500).totals
    for i, column in enumerate(["abundance", "harvested", "occupied_cells"]):
        assert_alike(by_year(found, column)[:, :25], expected[:, :25, i])
