"""A map table as GeoTIFFs."""

import numpy as np
import polars as pl
from scipy.spatial import KDTree

from gleamherd.errors import InputError
from gleamherd.runtime.arrays import Ints
from gleamherd.spatial.landscape.cells import Landscape, LandscapeLike, read_landscape
from gleamherd.spatial.landscape.geotiff import geotiff
from gleamherd.spatial.landscape.grid import Pixels, grid_of
from gleamherd.spatial.landscape.raster import MAX_VALUES, require_rasterio
from gleamherd.tables.herds import positions
from gleamherd.tables.ids import text_key

_NOT_RESULTS = "cell", "longitude", "latitude", "x", "y", "region"


def check_mappable(landscape: Landscape) -> None:
    """Refuse, before the work starts, maps that could not be written at its end."""
    require_rasterio("--maps")
    _pixels_of(landscape)


def geotiffs(table: pl.DataFrame, landscape: LandscapeLike | Landscape) -> dict[str, bytes]:
    """Each result column of a `map` table as a GeoTIFF's content, by the name for its file.

    The rows may be in any order, and some may be left out. Maps of rasters are on their whole grid.
    Maps of a table in metres have no reference system, since the table names none.
    """
    steady = not isinstance(landscape, pl.LazyFrame)
    landscape = read_landscape(landscape)
    crs = landscape.crs or ("EPSG:4326" if landscape.geographic else None)
    pixels = _pixels_of(landscape)
    cells = _cells_of(table, landscape, pixels, steady=steady)
    places, files = pixels.places(landscape.coordinates[cells]), {}
    for column in table.drop(_NOT_RESULTS, strict=False):
        if column.count() and (column.dtype.is_numeric() or column.dtype == pl.Boolean):
            values = column.cast(pl.Float64).to_numpy()
            files[f"{column.name}.tif"] = geotiff(values, places, column.name, pixels, crs)
    return files


def _pixels_of(landscape: Landscape) -> Pixels:
    pixels = landscape.pixels or Pixels.around(grid_of(landscape.coordinates, "A GeoTIFF"))
    width, height = pixels.size
    if width * height > MAX_VALUES:
        raise InputError(f"A map would have {width:,} × {height:,} pixels, which is too many.")
    return pixels


def _cells_of(table: pl.DataFrame, landscape: Landscape, pixels: Pixels, *, steady: bool) -> Ints:
    """Each row's cell: by its place, or else by its id. A lazy table has no `steady` order."""
    axes = landscape.axes
    if set(axes) <= set(table.columns):
        places = table.select(axes).cast(pl.Float64).fill_nan(None).fill_null(1e18).to_numpy()
        tree = KDTree(landscape.coordinates / pixels.step)
        apart, nearest = tree.query(places / pixels.step)
        cells = np.where(apart < 0.1, nearest, -1)
    elif "cell" in table and (steady or landscape.has_own_ids):
        found = positions(text_key(table["cell"]), text_key(landscape.ids))
        cells = found.cast(pl.Int64).fill_null(-1).to_numpy()
    elif steady and table.height == len(landscape):
        cells = np.arange(len(landscape))
    else:
        raise InputError(f"The map table needs its columns {axes[0]} and {axes[1]}.")
    if len(unknown := np.flatnonzero(cells < 0)):
        raise InputError(f"Row {unknown[0] + 1} of the map table is not a cell of this landscape.")
    if len(np.unique(cells)) < len(cells):
        raise InputError("The map table must have each cell only once.")
    return np.asarray(cells)
