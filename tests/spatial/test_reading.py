"""A landscape is read once, and a map finds its cells whatever their order."""

import numpy as np
import pandera.polars as pa
import polars as pl
import pytest
import rasterio
from numpy.testing import assert_array_equal

from gleamherd import InputError, calibration, spatial
from gleamherd.spatial.schemas import LandscapeTable
from tests.spatial.support import simulate

X, Y = np.divmod(np.arange(400), 20)
CELLS = pl.DataFrame({"x": 1000 * X, "y": 1000 * Y, "k": 1 + X + 100 * Y})
MODEL = spatial.Model(
    last_year=1,
    stages=spatial.Stages(matrix=[[1]]),
    processes=[],
    capacity=spatial.Capacity(layer="k"),
    initial=spatial.Initial(per_cell="first"),
    parameters={"first": 1},
)
QUERIES = {
    "group_by": lambda cells: cells.group_by("x", "y").agg(pl.sum("k")),
    "unique": lambda cells: pl.concat([cells, cells]).unique(),
    "join": lambda cells: cells.drop("k").join(cells, on=["x", "y"]),
    "shuffle": lambda cells: cells.sort(pl.col("k").shuffle()),
}


def image_of(table, landscape):
    content = spatial.geotiffs(table, landscape)["first_capacity.tif"]
    with rasterio.MemoryFile(content) as file, file.open() as raster:
        return raster.read(1)


def counting(reads):
    """The cells as a lazy table that notes each time that it is collected."""

    def note(frame):
        reads.append(frame.height)
        return frame

    return CELLS.lazy().map_batches(note)


@pytest.mark.parametrize("query", QUERIES.values(), ids=QUERIES)
def test_layers_and_maps_of_a_lazy_landscape_are_on_their_own_cells(query):
    lazy = query(CELLS.lazy())
    found = simulate(MODEL, lazy, replicates=1).map
    assert_array_equal(found["first_capacity"], 1 + found["x"] / 1000 + found["y"] / 10)
    assert_array_equal(image_of(found, lazy), CELLS["k"].to_numpy().reshape(20, 20).T[::-1])


def test_a_lazy_landscape_is_collected_once():
    reads = []
    simulate(MODEL, counting(reads), replicates=2)
    assert reads == [400]
    setup = calibration.Calibration(
        model=MODEL,
        priors={"first": calibration.Prior("uniform", low=1, high=9)},
        metrics={"heads": calibration.Metric("sum")},
        targets={"heads": 2000},
        tolerance=0.3,
        reruns=1,
    )
    calibration.calibrate(setup.changed(counting(reads)), 40, show_indicator=False)
    assert reads == [400, 400]


def test_a_map_table_may_be_in_any_order_or_lack_rows():
    found = simulate(MODEL, CELLS, replicates=1).map
    expected, shuffled = image_of(found, CELLS), found.sample(fraction=1, shuffle=True, seed=1)
    assert_array_equal(image_of(shuffled, CELLS), expected)
    assert_array_equal(image_of(shuffled.drop("x", "y"), CELLS), expected)
    assert_array_equal(image_of(found, CELLS.reverse()), expected)
    some = image_of(shuffled.filter(pl.col("first_capacity") > 950), CELLS)
    assert_array_equal(some, np.where(expected > 950, expected, np.nan))
    with pytest.raises(InputError, match="Row 381 of the map table is not a cell"):
        image_of(found, CELLS.head(380))
    with pytest.raises(InputError, match="each cell only once"):
        image_of(pl.concat([found, found]), CELLS)
    with pytest.raises(InputError, match="needs its columns x and y"):
        image_of(found.drop("x", "y"), CELLS.lazy())


@pytest.mark.parametrize("form", [pl.DataFrame.clone, pl.DataFrame.lazy])
@pytest.mark.parametrize(
    "columns",
    [
        {"longitude": [1, 2], "latitude": [5, 95]},
        {"x": [0.0, np.nan], "y": [0, 0]},
        {"x": [0, 0], "y": [5, 5]},
        {"x": [0, 1], "y": [5, 5], "cell": ["a", "a"]},
        {"x": [0, 1]},
    ],
)
def test_the_pandera_model_checks_values_and_repeats(form, columns):
    assert LandscapeTable.validate(form(CELLS)).lazy().collect().height == 400
    with pytest.raises((pa.errors.SchemaError, pa.errors.SchemaErrors)):
        LandscapeTable.validate(form(pl.DataFrame(columns)))
