"""GeoTIFFs, in and out."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from gleamherd.errors import InputError, missing_extra
from gleamherd.runtime.arrays import Floats
from gleamherd.spatial.landscape.grid import grid_of
from gleamherd.tables.problems import file_error

_MARKS = b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"
_MAX_VALUES = 200_000_000


def is_tiff(path: Path) -> bool:
    """Whether the file starts as a TIFF does."""
    if not (path.is_file() and os.access(path, os.R_OK)):  # A pipe can be read only once.
        return False
    with path.open("rb") as file:
        return file.read(4) in _MARKS


def require_rasterio(task: str) -> Any:
    """The library, or the error that says how to get it."""
    try:
        import rasterio
    except ImportError:
        raise missing_extra(task, "geo") from None
    return rasterio


def read_rasters(files: Mapping[str, Path], *, named: bool) -> tuple[pl.DataFrame, str]:
    """A row for each pixel that has a value in the first layer, and the reference system."""
    rasterio, layers = require_rasterio("A GeoTIFF"), {}
    first = None
    for key, path in files.items():
        if not is_tiff(path):
            finding = "there is no GeoTIFF of this name, and several files must all be GeoTIFFs."
            raise file_error(str(path), "must be a GeoTIFF", finding)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
                with rasterio.open(path.resolve(), driver="GTiff") as raster:
                    first = first or raster.profile
                    _check(raster, first, str(path))
                    bands = raster.read(masked=True).astype(np.float64).filled(np.nan)
                    for i, band in enumerate(bands):
                        name = key if named else path.stem
                        if len(bands) > 1 or not named:
                            name = raster.descriptions[i] or name + f"_{i + 1}" * (len(bands) > 1)
                        if name in layers:
                            raise InputError(f"Two rasters have a layer named {name}.")
                        layers[name] = band * raster.scales[i] + raster.offsets[i]
        except rasterio.errors.RasterioError as error:
            raise file_error(str(path), "must be whole", f"it cannot be read ({error}).") from None
    assert first is not None
    rows, columns = np.nonzero(~np.isnan(next(iter(layers.values()))))
    crs, at = first["crs"], first["transform"]
    x, y = at.c + at.a * (columns + 0.5), at.f + at.e * (rows + 0.5)
    places = {"longitude": x, "latitude": y} if crs.is_geographic else {"x": x, "y": y}
    values = {name: layer[rows, columns] for name, layer in layers.items()}
    return pl.DataFrame(places | values, nan_to_null=True), crs.to_wkt()


def geotiff(coordinates: Floats, values: Floats, name: str, crs: str | None) -> bytes:
    """A map of one value for each cell, with NaN where there is no cell."""
    rasterio, grid = require_rasterio("A map"), grid_of(coordinates, "A GeoTIFF")
    width, height = (int(last) + 1 for last in grid.places.max(axis=0))
    if width * height > _MAX_VALUES:
        raise InputError(f"A map would have {width:,} × {height:,} pixels, which is too many.")
    image = np.full((height, width), np.nan)
    image[height - 1 - grid.places[:, 1], grid.places[:, 0]] = values
    west, north = grid.origin + grid.spacing * [-0.5, height - 0.5]
    transform = rasterio.Affine(grid.spacing[0], 0, west, 0, -grid.spacing[1], north)
    layout = {"width": width, "height": height, "count": 1, "dtype": "float64", "nodata": np.nan}
    with rasterio.MemoryFile() as file:
        with file.open(
            driver="GTiff", crs=crs, transform=transform, compress="deflate", **layout
        ) as out:
            out.write(image, 1)
            out.set_band_description(1, name)
        return bytes(file.read())


def _check(raster: Any, first: Mapping[str, Any], name: str) -> None:
    at, crs = raster.transform, raster.crs
    faults = {
        "it has no reference system, so its distances are not known.": not crs,
        "it is rotated.": at.b or at.d,
        f"it has more than {_MAX_VALUES:,} values.": raster.count * raster.width * raster.height
        > _MAX_VALUES,
        "its unit is neither the degree nor the metre.": crs
        and not crs.is_geographic
        and crs.units_factor[1] != 1,
        "it is in Web Mercator, whose metres are not those on the ground. Reproject it.": crs
        and crs.to_epsg() == 3857,
        "its grid is not that of the first raster.": crs != first["crs"]
        or raster.shape != (first["height"], first["width"])
        or not at.almost_equals(first["transform"], abs(at.a) * 1e-6),
    }
    for finding, wrong in faults.items():
        if wrong:
            raise file_error(name, "must be a usable raster", finding)
