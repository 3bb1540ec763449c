"""A map table as GeoTIFFs."""

import polars as pl

from gleamherd.spatial.landscape.cells import Landscape, LandscapeLike, read_landscape
from gleamherd.spatial.landscape.grid import grid_of
from gleamherd.spatial.landscape.rasters import geotiff, require_rasterio


def check_mappable(landscape: Landscape) -> None:
    """Refuse, before the work starts, maps that could not be written at its end."""
    require_rasterio("--maps")
    grid_of(landscape.coordinates, "A GeoTIFF")


def geotiffs(table: pl.DataFrame, landscape: LandscapeLike | Landscape) -> dict[str, bytes]:
    """Each result column of a `map` table as a GeoTIFF's content, by the name for its file.

    Maps of a table in metres have no reference system, since the table names none.
    """
    landscape = read_landscape(landscape)
    crs = landscape.crs or ("EPSG:4326" if landscape.geographic else None)
    results = table[:, table.get_column_index("region") + 1 :]
    return {
        f"{column.name}.tif": geotiff(landscape.coordinates, column.to_numpy(), column.name, crs)
        for column in results
        if column.count()
    }
