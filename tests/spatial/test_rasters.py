import json
import re
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pytest
import rasterio
from numpy.testing import assert_allclose, assert_array_equal
from rasterio import Affine, warp

from gleamherd import InputError, InputWarning, ReadOptions, spatial
from gleamherd.spatial.landscape import geotiff, rasters
from gleamherd.spatial.landscape.links import links_within
from gleamherd.tables.read import text_file

UTM = "EPSG:32633"
AT = Affine(1000, 0, 500_000, 0, -1000, 5_002_000)
VALUES = np.array([[0.1, np.nan, 3], [4, 5.25, 1234]])
GRID = """ncols 3
nrows 2
xllcorner 500000
yllcorner 5000000
cellsize 1000
NODATA_value -9999
0.1 -9999 3
4 5.25 1234
"""
MODEL = """last_year = 2
landscape = "k.tif"
process = ["transition"]
parameters = { first = 5 }
stages = { matrix = [[1]] }
capacity = { layer = "k" }
initial = { per_cell = "first" }
priors = { first = { distribution = "uniform", low = 1, high = 9 } }
metrics = { heads = { kind = "sum" } }
targets = { heads = 40 }
calibration = { samples = 40, tolerance = 0.3, reruns = 1 }
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def tiff(name="k.tif", values=VALUES, crs=UTM, transform=AT):
    height, width = values.shape
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        with rasterio.open(
            name, "w", "GTiff", width, height, 1, crs, transform, "float64", np.nan
        ) as file:
            file.write(values, 1)
    return name


def around(crs, longitude, latitude, km=50):
    """A square raster with sides of so many map kilometres."""
    (x,), (y,) = warp.transform("EPSG:4326", crs, [longitude], [latitude])
    at = Affine(100 * km, 0, x - 500 * km, 0, -100 * km, y + 500 * km)
    return tiff(values=np.ones((10, 10)), crs=crs, transform=at)


def grid(text=GRID, projection=UTM, **saving):
    Path("k.asc").write_text(text, **saving)
    if projection:
        Path("k.prj").write_text(projection, **saving)
    return "k.asc"


def assert_is_the_example(landscape):
    expected = spatial.read_landscape(tiff())
    assert_array_equal(landscape.coordinates, expected.coordinates)
    assert_array_equal(landscape.layer("k"), [0.1, 3, 4, 5.25, 1234])


@pytest.mark.parametrize(
    ("crs", "longitude", "latitude", "km"),
    [
        ("EPSG:3395", 10, 60, 20),  # 1 / cos(60°)
        ("EPSG:3857", 10, 45, 14.1),
        ("EPSG:4087", 10, -60, 20),  # From west to east only.
        ("EPSG:6933", 10, 70, 25.3),  # cos(30°) / cos(70°), and its areas are true.
        ("EPSG:3031", 140, -20, 14.5),  # (1 + sin(71°)) / (1 + sin(20°))
        (UTM, 60, 0, 14.1),  # 1 / cos(45°)
        ("ESRI:54008", 120, 50, 20.8),  # Sheared, though true along each parallel.
    ],
)
def test_a_projection_that_changes_distances_is_refused(crs, longitude, latitude, km):
    with pytest.raises(InputError, match="Reproject it") as error:
        spatial.read_landscape(around(crs, longitude, latitude, 5))
    said = re.search(r"10 km on the ground are (\S+) km", str(error.value))
    assert float(said[1]) == pytest.approx(km, abs=0.2)


@pytest.mark.parametrize(
    ("crs", "longitude", "latitude", "km"),
    [
        (UTM, 18, 5, 900),
        ("EPSG:27700", -2, 54, 1000),
        ("EPSG:27572", 2, 47, 900),  # Its angles are in grads.
        ("EPSG:7415", 5, 52, 200),  # With heights.
        ("EPSG:2065", 15, 50, 300),  # Its axes point south and west.
        ("+proj=utm +zone=37 +ellps=clrk80 +towgs84=-160,-6,-302", 39, 1, 300),
        ("EPSG:3035", 10, 52, 4500),
        ("EPSG:5070", -96, 38, 3000),
        ("EPSG:3577", 134, -26, 3500),
        ("EPSG:3031", 0, -90, 4000),
        ("EPSG:3832", 180, 0, 100),  # Across the date line.
        ("EPSG:3857", 37, 0, 900),
    ],
)
def test_a_projection_within_its_area_passes(crs, longitude, latitude, km):
    assert len(spatial.read_landscape(around(crs, longitude, latitude, km))) == 100


def test_a_small_change_of_distances_gets_a_warning():
    with pytest.warns(InputWarning, match=r"10 km on the ground are 11\.0 km"):
        spatial.read_landscape(around("EPSG:3395", 10, 25, 5))


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"transform": None}, "no transform"),
        ({"transform": None, "crs": "EPSG:4326"}, "no transform"),
        ({"crs": None}, "no reference system"),
        ({"crs": "EPSG:2263"}, "neither the degree nor the metre"),
        ({"crs": "EPSG:4807", "transform": Affine(1, 0, 5, 0, -1, 50)}, "neither the degree"),
        ({"crs": "EPSG:3035", "transform": Affine(1, 0, 9e7, 0, -1, 0)}, "outside its reference"),
        ({"values": VALUES * np.nan}, "no pixel of its first layer has a value"),
        ({"name": "cell.tif"}, "gives the cells' ids"),
        *(
            ({"name": f"{name}.tif"}, "would replace the cells' coordinates")
            for name in ("x", "Y", "lon", "Lat_", "LONGITUDE", " latitude")
        ),
    ],
)
def test_unusable_rasters(fields, message):
    with pytest.raises(InputError, match=message):
        spatial.read_landscape(tiff(**fields))


def test_a_layer_may_be_renamed_and_may_give_the_ids():
    ids = tiff("ids.tif", np.array([[9.0, 8, 7], [6, 5, 4]]))
    land = spatial.read_landscape({"k": tiff("x.tif"), "cell": ids})
    assert_is_the_example(land)
    assert land.ids.to_list() == ["9", "7", "6", "5", "4"]


@pytest.mark.parametrize(
    "text",
    [
        GRID,
        GRID.upper(),
        "\n" + GRID.replace(" ", "\t ").replace("\n", " \n\n") + "\x1a",
        GRID.replace(".", ","),
        GRID.replace(".", ",").replace("cellsize 1000", "cellsize 1000.0"),
        GRID.replace("corner 500000\n", "center 500500\n").replace(
            "corner 5000000", "center 5000500"
        ),
        GRID.replace("cellsize 1000", "dx 1000\ndy 1e3"),
        GRID.replace("NODATA_value -9999\n", ""),
        GRID.replace(" 3\n4 5.25 ", "\n3\n4 5.25\n"),
        GRID.replace("0.1 -9999", "0.1 -9999.000"),
        GRID.replace("-9999", "nan"),
        GRID.replace("-9999", "*"),
        GRID.replace("-9999\n", "-3.4028234663852886e+38\n").replace("-9999", "-3.40282e+38"),
        GRID.replace("-9999\n", "-9999.9\n").replace("-9999 ", "-9999.900390625 "),
    ],
)
def test_an_ascii_grid_as_programs_write_it(text):
    assert_is_the_example(spatial.read_landscape(grid(text)))


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("ascii", "\r")]
)
def test_an_ascii_grid_as_editors_save_it(encoding, newline):
    assert_is_the_example(spatial.read_landscape(grid(encoding=encoding, newline=newline)))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("5.25", "five", 'line 8: a value is "five", but must be a number'),
        ("0.1 -9999 3\n4 5.25", "1 -9999 3\n4 5,250", "could be 5250 or 5.25"),
        (" 3\n4 ", " 3 4\n", "line 7: this row has 4 values, but ncols is 3"),
        ("ncols 3\nnrows 2", "ncols 2\nnrows 3", "this row has 3 values, but ncols is 2"),
        ("4 5.25 1234\n", "", "it has 3 values, but ncols × nrows is 6"),
        ("cellsize 1000\n", "", "one line with cellsize"),
        ("cellsize 1000", "cellsize 0", "must be a number above 0"),
        ("cellsize", "celsize", "Did you mean cellsize?"),
        ("ncols 3", "ncols;3", "is not a line of the header"),
        ("ncols 3", "ncols 3000000000", "more than 200,000,000 values"),
    ],
)
def test_bad_ascii_grids(old, new, message):
    with pytest.raises(InputError, match=re.escape(message)):
        spatial.read_landscape(grid(GRID.replace(old, new)))


def test_the_decimal_mark_of_a_grid_can_be_named():
    name = grid(GRID.replace("0.1", "1").replace("5.25", "5,250"))
    assert spatial.read_landscape(name, ReadOptions(decimal=",")).layer("k")[3] == 5.25


@pytest.mark.parametrize(
    "projection",
    [
        rasterio.CRS.from_string(UTM).to_wkt(version="WKT1_ESRI"),
        rasterio.CRS.from_string(UTM).to_wkt(version="WKT2_2019"),
        "Projection UTM\nZone 33\nDatum WGS84\nSpheroid WGS84\nUnits METERS\nParameters\n",
    ],
)
def test_a_grid_s_prj_agrees_with_a_geotiff(projection):
    land = spatial.read_landscape([grid(projection=projection), tiff("other.tif")])
    assert rasterio.CRS.from_wkt(land.crs).to_epsg() == 32633
    with pytest.raises(InputError, match="its grid is not that of the first"):
        spatial.read_landscape(["k.asc", tiff("other.tif", crs="EPSG:32634")])


def test_a_grid_without_a_prj():
    with pytest.warns(InputWarning, match=r"no k\.prj beside it, so it is read as metres"):
        assert_is_the_example(spatial.read_landscape(grid(projection=None)))
    assert spatial.read_landscape(["k.asc", tiff("other.tif")]).crs
    degrees = GRID.replace("5000000", "-2").replace("500000", "36").replace("1000", "0.008333")
    with pytest.raises(InputError, match="make that file with the one line EPSG:4326"):
        spatial.read_landscape(grid(degrees, None))
    same = tiff(
        "other.tif", crs="EPSG:4326", transform=Affine(1 / 120, 0, 36, 0, -1 / 120, -119 / 60)
    )
    for projection in "EPSG:4326", rasterio.CRS.from_epsg(4326).to_wkt(version="WKT1_ESRI"):
        land = spatial.read_landscape([grid(degrees, projection), same])
        assert land.geographic
        assert_allclose(land.coordinates[0], [36 + 1 / 240, -2 + 3 / 240], atol=1e-5)
    for projection in "somewhere", "EPSG:1", "PROJCS[", " ":
        with pytest.raises(InputError, match=r"k\.prj: it names no known reference system"):
            spatial.read_landscape(grid(projection=projection))
    with pytest.raises(InputError, match="changes distances"):
        spatial.read_landscape(grid(projection="EPSG:3395"))


def test_the_prj_is_among_a_run_s_inputs(cli):
    Path("m.toml").write_text(MODEL)
    cli("spatial", "m.toml", "--landscape", grid(), "--replicates", 1, "--out", "o")
    assert "landscape 1 projection" in json.loads(Path("o/run.json").read_text())["inputs"]


@pytest.mark.parametrize(
    ("command", "crs", "transform"),
    [
        ("spatial", UTM, AT),
        ("spatial", UTM, Affine(500, 0, 500_000, 0, 2000, 5_000_000)),
        ("spatial", "EPSG:4326", Affine(-1 / 120, 0, 36, 0, -0.01, 3)),
        ("calibrate", UTM, AT),
    ],
)
def test_maps_are_on_the_input_s_whole_grid(cli, command, crs, transform):
    values = np.full((7, 9), np.nan)
    values[2, [1, 3, 6]], values[4, 3] = [10, 20, 30], 40
    Path("m.toml").write_text(MODEL)
    tiff("k.tif", values, crs, transform)
    cli(command, "m.toml", "--maps", "--out", "o")
    with rasterio.open("o/first_capacity.tif") as written:
        assert (written.transform, written.crs) == (transform, crs)
        assert_allclose(written.read(1), values)


def test_friction_knows_the_gaps_between_a_raster_s_cells():
    land = spatial.read_landscape(tiff(values=np.array([[1, np.nan, 1, np.nan, 1]])))
    assert len(links_within(land, spatial.Distance(), 2).targets) == 4
    assert len(links_within(land, spatial.Distance(friction=True), 2).targets) == 0


def test_a_wide_raster_of_few_cells_takes_little_memory(monkeypatch):
    monkeypatch.setattr(geotiff, "_VALUES_IN_PART", 50_000)
    monkeypatch.setattr(text_file, "_BLOCK_BYTES", 50_000)
    values = np.full((1200, 1500), np.nan)
    rows, columns = [0, 0, 33, 34, 700, 700, 1199], [0, 1499, 5, 5, 3, 900, 1499]
    values[rows, columns] = np.arange(1, 8)
    header = "ncols 1500\nnrows 1200\nxllcorner 500000\nyllcorner 4990000\ncellsize 10"
    np.savetxt("b.asc", np.nan_to_num(2 * values, nan=-9999), "%d", header=header, comments="")
    at = Affine(10, 0, 500_000, 0, -10, 5_002_000)
    files = {"a": tiff("a.tif", values, transform=at), "b": "b.asc"}
    files["c"] = tiff("c.tif", np.nan_to_num(3 * values), transform=at)
    spatial.read_landscape(tiff())  # What is imported late must not count.
    tracemalloc.start()
    try:
        landscape = spatial.read_landscape(files)
        maps = spatial.geotiffs(landscape.table().reverse(), landscape)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < values.nbytes / 2
    assert landscape.table().select("a", "b", "c").rows() == [
        (i, 2 * i, 3 * i) for i in range(1, 8)
    ]
    with rasterio.MemoryFile(maps["a.tif"]) as file, file.open() as written:
        assert_array_equal(written.read(1), values)


def test_too_many_cells_are_refused(monkeypatch):
    monkeypatch.setattr(rasters, "MAX_CELL_VALUES", 9)
    assert len(spatial.read_landscape(tiff())) == 5
    with pytest.raises(InputError, match="Use larger pixels"):
        spatial.read_landscape({"a": "k.tif", "b": "k.tif"})
