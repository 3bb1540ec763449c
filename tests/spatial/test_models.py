import re
import shutil
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import rasterio
from numpy.testing import assert_allclose

from gleamherd import InputError, InputWarning, spatial
from gleamherd.runtime.random import keys_of, streams
from gleamherd.spatial.engine import run_batch, scene_of
from gleamherd.spatial.landscape.island import made_up_island
from gleamherd.spatial.landscape.links import links_within
from tests.spatial.support import MATRIX, model_of, simulate, strip


@pytest.fixture
def edit(cli, examples):
    """Copies the thylacine example here, changes one of its files, and runs it."""
    shutil.copytree(examples["thylacine"], ".", dirs_exist_ok=True)

    def run(name, old, new, *flags, status=2):
        text = Path(name).read_text()
        assert old in text
        Path(name).write_text(text.replace(old, new, 1))
        return cli(
            "spatial", "model.toml", "--replicates", 2, "--out", "o", *flags, status=status
        ).stderr

    return run


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "fecundity_max",
            "fecundity_mx",
            "[[process]] 3: fecundity_mx is not a known key. Did you mean fecundity_max?",
        ),
        ("[capacity]", "[capasity]", "Did you mean capacity?"),
        ('"dispersal"', '"dispersion"', "Did you mean dispersal?"),
        ("[0, 0.8, 0.8]]", "[0.9, 0.8, 0.8]]", "survival in column 1 of the matrix sums to"),
        ("[0.5, 0, 0], ", "", "must be square"),
        ('layer = "habitat_suitability"', 'layer = "habitat"', "there is no layer habitat"),
        ('"k_phi"\n', '"k_fi"\n', "neither a number nor a parameter"),
        ("k_phi = 0.8", "k_phi = 8", "k_phi, for share_of_capacity, is 8"),
        ("k_phi = 0.8", "k_phi = 0,8", "decimal point"),
        ("k_phi = 0.8", 'k_phi = "__import__(1)"', "must be a number"),
        ('"TW", "TCH"', '"TW", "TCX"', "There is no region TCX"),
        ('layer = "habitat_suitability"', 'layer = ""', "must be a name"),
        ("friction = true", 'friction = "yes"', "true or false"),
        ('density = "ricker"', 'density = "os.system"', "one of ceiling, ricker"),
        ('breadth_km = "dispersal_b"', 'shape = "exp"', "must be a function"),
        ("max_km = 50\n", "", "the key max_km is missing"),
        ("max_km = 50", "max_km = 5", "no animal could disperse"),
        (
            'kind = "results"',
            'kind = "harvest"\nrate = 0.1\nlast_year = 8',
            "all outside the model's",
        ),
        ("threshold = 4", "threshold = 9", "at most its cutoff"),
        ("last_year = 1967", "last_year = 1967000", "last_year is 1967000"),
        ("format_version = 1", "format_version = 2", "format_version is 2"),
        ('"island.csv"\n', '"iland.csv"\n', "Did you mean island.csv?"),
    ],
)
def test_bad_model_files(edit, old, new, message):
    assert message in edit("model.toml", old, new)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\n2,", "\n1,", "line 3: this cell is already in line 2"),
        ("longitude", "east", "needs the columns longitude and latitude"),
        (",KIN,", ",,", "bioregion is empty"),
        (",KIN,0.", ",KIN,-0.", "habitat_suitability is -0."),
        (",KIN,0.", ",KIN,x", 'habitat_suitability is "x'),
        ("\n1,-", "\n1,-3", "longitude is -3"),
    ],
)
def test_bad_landscapes(edit, old, new, message):
    assert message in edit("island.csv", old, new)


def test_a_bad_setting(edit):
    assert "no parameter k_ini. Did you mean k_init?" in edit(
        "model.toml", "", "", "--set", "k_ini=3"
    )


def test_files_as_windows_saves_them(edit):
    edit("model.toml", "", "", status=0)
    expected = Path("o/totals.csv").read_bytes()
    Path("island.csv").write_text(
        made_up_island().rename(str.upper).write_csv(separator=";", decimal_comma=True)
    )
    text = Path("model.toml").read_text()
    for encoding in "utf-8-sig", "utf-16":
        Path("m.toml").write_text(text, encoding=encoding, newline="\r\n")
        found = simulate(spatial.read_model("m.toml"), replicates=2).totals
        assert found.write_csv().encode() == expected


def test_distances_go_round_what_is_not_in_the_landscape():
    ring = pl.DataFrame(
        [(x, y) for x in range(3) for y in range(3) if (x, y) != (1, 1)], ["x", "y"], orient="row"
    )
    land = spatial.read_landscape(
        pl.concat([ring, pl.DataFrame({"x": [5], "y": [1]})]).with_columns(
            pl.all() * 10_000, ease=0.5
        )
    )

    def from_west(**fields):
        links = links_within(land, spatial.Distance(**fields), 60)
        own = slice(links.starts[1], links.starts[2])
        classes = dict(zip(links.targets[own], links.classes[own], strict=True))
        return classes.get(6), classes.get(8)

    assert from_west() == (20, 50)
    assert from_west(class_km=7) == (3, 8)
    assert from_west(friction=True) == (29, None)
    assert from_west(conductance="ease") == (57, None)
    with pytest.raises(InputError, match="regular grid"):
        links_within(
            spatial.read_landscape(pl.DataFrame({"x": [0, 1000, 2400, 2900], "y": 0})),
            spatial.Distance(friction=True),
            5,
        )
    with pytest.raises(InputError, match="a cell at this place is already in row 1"):
        spatial.read_landscape(pl.DataFrame({"x": [0, 0], "y": 0}))


def test_maps_are_geotiffs_that_read_back_as_a_landscape(cli, examples):
    cli("spatial", examples["thylacine"] / "model.toml", "--replicates", 2, "--maps", "--out", "o")
    table = pl.read_csv("o/map.csv")
    with rasterio.open("o/first_capacity.tif") as raster:
        assert raster.crs.to_epsg() == 4326
        assert_allclose(
            np.ravel(list(raster.sample(table.select("longitude", "latitude").rows()))),
            table["first_capacity"],
        )
    land = spatial.read_landscape({"k": "o/first_capacity.tif", "n": "o/first_abundance.tif"})
    assert_allclose(land.coordinates, table.select("longitude", "latitude"))
    assert_allclose(land.layer("n"), table["first_abundance"])
    Path("m.toml").write_text(
        f'last_year = 2\nprocess = ["transition"]\n[stages]\nmatrix = {MATRIX}\n'
        '[initial]\nlayer = "first_abundance"'
    )
    cli(
        "spatial", "m.toml", "--landscape", "o/first_abundance.tif", "--replicates", 1, "--out", "p"
    )
    assert pl.read_csv("p/map.csv").height == table.height

    Path("other.tif").write_bytes(
        spatial.geotiffs(table.head(50), spatial.read_landscape(table.head(50)))[
            "first_abundance.tif"
        ]
    )
    with pytest.raises(InputError, match="its grid is not that of the first"):
        spatial.read_landscape(["o/first_capacity.tif", "other.tif"])
    Path("cut.tif").write_bytes(Path("other.tif").read_bytes()[:200])
    with pytest.raises(InputError, match=r"cut\.tif"):
        spatial.read_landscape("cut.tif")


def test_your_own_functions_have_state_draws_and_results():
    def cull(stock, run):
        run.state["quota"] = run.state.get("quota", 0) + int(run.parameters["step"])
        stock[:, 0] -= run.state["quota"]
        run.record("quota", run.state["quota"])
        run.record("luck", run.random.random(2))
        return stock

    model = spatial.Model(
        last_year=3,
        stages=spatial.Stages(matrix=lambda run: np.eye(1), names=["all"]),
        initial=lambda run: 100 * run.landscape.layer("size"),
        capacity=lambda run: 10 * run.year,
        processes=[
            spatial.Custom(cull, harvest=True),
            spatial.Results(),
            spatial.Dispersal(proportion=1, shape=lambda km, run: 0 * km, max_km=2),
        ],
        parameters={"step": 2},
        landscape=strip(2, size=[1, 2], region=["a", "b"]),
    )
    found = simulate(model, replicates=40, seed=5)
    first = found.totals.filter(replicate=1)
    assert first.select("abundance", "harvested", "quota").rows() == [
        (296, 4, 2),
        (288, 8, 4),
        (276, 12, 6),
    ]
    assert found.cells["capacity"].to_list() == [10, 10, 20, 20, 30, 30]
    assert found.regions["luck"].n_unique() == 240
    assert simulate(model, replicates=1, seed=5).totals.equals(first)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda stock: stock[:, 0], "has the shape (2,), but must have the shape (2, 3)"),
        (lambda stock: stock - 2, "has negative animals: -1 at [0, 0]"),
        (lambda stock: stock / 2, "has part of an animal"),
        (lambda stock: None, "is None"),
        (lambda stock: stock + 1, "has more animals than before"),
    ],
)
def test_a_bad_result_of_your_own_process_names_it(change, message):
    def poach(stock, run):
        return change(stock)

    with pytest.raises(InputError, match=re.escape(f"In 1, the result of poach {message}")):
        simulate(model_of(spatial.Custom(poach, harvest=True), animals=[[1, 2, 3]] * 2))


def test_an_exploding_population_is_an_error():
    model = model_of(spatial.Transition(), animals=[[0, 0, 10**6]], last_year=500)
    with pytest.raises(InputError, match="passes 1e\\+15 animals"):
        simulate(model, replicates=1)


def test_the_grazing_example_keeps_within_its_pasture(examples):
    found = simulate(spatial.read_model(examples["grazing"] / "model.toml"), replicates=3)
    assert found.totals["over_capacity"].sum() > 0
    assert (found.map["last_abundance"] < 1.2 * found.map["last_capacity"]).all()


def test_units_that_look_wrong_get_a_warning():
    with pytest.warns(InputWarning, match="If they are degrees"):
        spatial.read_landscape(pl.DataFrame({"x": [30.0, 30.1], "y": 2.0}))
    fine = spatial.read_landscape(strip(4).with_columns(pl.col("x") / 4))
    with pytest.warns(InputWarning, match="smaller class_km"):
        links_within(fine, spatial.Distance(), 2)


def test_a_matrix_entry_may_be_a_parameter():
    stages = spatial.Stages(matrix=[[0, "young"], ["lives", 0.5]])
    process = spatial.Transition(demographic_stochasticity=False)
    model = model_of(
        process,
        animals=[[100, 100]],
        stages=stages,
        last_year=2,
        parameters={"young": 2, "lives": 0.2},
    )
    words = streams(keys_of(1, "a"), 0, 2)
    found = run_batch(model, scene_of(model, None), {"young": np.array([1.0, 3.0])}, words)
    assert found.by_stage[:, 1].tolist() == [[100, 70], [300, 70]]
    with pytest.raises(InputError, match="lives, for an entry of matrix, is -1"):
        model.with_parameters({"lives": -1})
    with pytest.raises(InputError, match=r"survival in column 1 of the matrix sums to 1\.5"):
        simulate(model, parameters={"lives": 1.5})
