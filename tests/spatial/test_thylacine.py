import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

from gleamherd import spatial
from gleamherd.runtime.random import keys_of, streams
from gleamherd.spatial import schemas
from gleamherd.spatial.engine import prepare, scene_of
from gleamherd.spatial.landscape.links import links_within
from gleamherd.spatial.processes.dispersal import link_rate
from tests.spatial.support import simulate
from tests.support import assert_follows, assert_same_results


@pytest.fixture
def model(examples):
    return spatial.read_model(examples["thylacine"] / "model.toml")


def by_year(table, column):
    return table[column].to_numpy().reshape(-1, 80).astype(float)


def test_links_and_rates_are_the_reference_s(model, reference):
    model = spatial.Model(**vars(model) | {"landscape": reference / "thylacine/landscape.csv"})
    scene = scene_of(model, None)
    links = links_within(scene.landscape, model.distance, 50)
    runs, _ = prepare(model, scene, {}, streams(keys_of(1, "a"), 0, 1))
    by_class, bounds, units = model.processes[-1].rates(runs, links)
    sources = np.repeat(np.arange(795), np.diff(links.starts))
    rates = [
        link_rate(r, units, 1.0, 0.0) for r in by_class[0, links.classes] * bounds[0, sources, 0]
    ]
    ends = {"source_cell": sources + 1, "target_cell": links.targets.astype(int) + 1}
    theirs = pl.read_parquet(reference / "thylacine/dispersal.parquet")
    both = pl.DataFrame(ends | {"km": links.classes, "rate": rates}).join(
        theirs, on=list(ends), how="full"
    )
    assert both["km"].ne_missing(both["distance_class"]).sum() <= 6
    assert ((both["rate"] - both["dispersal_rate"]).abs() < 1e-9).mean() > 0.995


def test_tables_follow_their_schemas_and_add_up(model):
    found = simulate(model, replicates=40, by_stage=True)
    for name, table in vars(found).items():
        assert_follows(getattr(schemas, name.title()), table)
    keys, sums = ["replicate", "year"], ["abundance", "harvested", "occupied_cells", "bounty"]
    regional = found.regions.group_by(keys, maintain_order=True).agg(pl.sum(*sums))
    assert regional.equals(found.totals.drop("effort"))
    assert_allclose(
        by_year(found.totals, "abundance"),
        found.stages["abundance"].reshape((-1, 3)).arr.sum().reshape((-1, 80)),
    )
    means = found.cells.group_by("year", maintain_order=True).agg(
        pl.sum("abundance", "harvested", "occupancy")
    )
    for ours, theirs in zip(means[:, 1:], sums, strict=False):
        assert_allclose(ours, by_year(found.totals, theirs).mean(axis=0))
    last_seen = (
        found.totals.filter(pl.col("abundance") > 0)
        .group_by("replicate", maintain_order=True)
        .last()
    )
    whole = found.outcomes.filter(pl.col("region").is_null())
    assert_allclose(whole["extirpation_year"].fill_null(1968), last_seen["year"] + 1)
    assert found.map["extirpation_year"].max() <= last_seen["year"].mean() + 1


def test_a_replicate_depends_on_the_seed_and_its_number_alone(model, client):
    many = simulate(model, replicates=70, seed=3)
    assert simulate(model, replicates=2, seed=3).totals.equals(many.totals.head(160))
    assert not simulate(model, replicates=2, seed=4).totals.equals(many.totals.head(160))
    assert_same_results(simulate(model, replicates=70, seed=3, client=client), many)


def test_command(cli, examples, model):
    path = examples["thylacine"] / "model.toml"
    cli("spatial", path, "--set", "k_init=3000", "--replicates", 3, "--seed", 2, "--out", "out")
    expected = simulate(model, parameters={"k_init": 3000}, replicates=3, seed=2)
    assert pl.read_csv("out/totals.csv").equals(expected.totals)
    assert expected.totals["abundance"][0] == 2400
    record = json.loads(Path("out/run.json").read_text())
    assert (record["seed"], list(record["inputs"])) == (2, ["model", "landscape 1"])
