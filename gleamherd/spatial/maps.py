"""A map table as GeoTIFFs."""

import polars as pl

from gleamherd.spatial.grid import grid_of
from gleamherd.spatial.landscape import Landscape
from gleamherd.spatial.rasters import geotiff, require_rasterio


def check_mappable(landscape: Landscape) -> None:
    """Refuse, before the work starts, maps that could not be written at its end."""
    require_rasterio("--maps")
    grid_of(landscape.coordinates, "A GeoTIFF")


def geotiffs(table: pl.DataFrame, landscape: Landscape) -> dict[str, bytes]:
    """Each result column of a `map` table as a GeoTIFF's content, by the name for its file."""
    crs = landscape.crs or ("EPSG:4326" if landscape.geographic else None)
    results = table[:, table.get_column_index("region") + 1 :]
    return {
        f"{column.name}.tif": geotiff(landscape.coordinates, column.to_numpy(), column.name, crs)
        for column in results
        if column.count()
    }
