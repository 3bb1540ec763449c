"""GeoTIFFs, in and out."""

import math
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from gleamherd.runtime.arrays import Floats, Ints
from gleamherd.spatial.landscape.grid import Pixels
from gleamherd.spatial.landscape.raster import Raster, check_size, require_rasterio, unusable
from gleamherd.tables.problems import file_error

_VALUES_IN_PART = 2**21


def is_tiff(start: bytes) -> bool:
    """Whether a file starts as a TIFF does."""
    return start[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def read_geotiff(path: Path) -> Raster:
    """All its bands, if it says where its pixels are."""
    name = str(path)
    with _opened(path) as file:
        at = file.transform
        if at.is_identity or at.is_degenerate:  # GDAL gives the identity for none.
            raise unusable(
                name,
                "it has no transform, so the place and size of its pixels are not known. "
                "Georeference it in your GIS, and save it again.",
            )
        if not file.crs:
            raise unusable(name, "it has no reference system, so its distances are not known.")
        if at.b or at.d:
            raise unusable(name, "it is rotated.")
        check_size(name, file.count * file.width * file.height)
        pixels = Pixels((at.c, at.f), (at.a, at.e), (file.width, file.height))
        rows = math.ceil(_VALUES_IN_PART / (file.count * file.width))
        parts = _parts(path, pixels, rows, file.block_shapes[0][0])
        return Raster(parts, file.descriptions, pixels, file.crs)


def _parts(path: Path, pixels: Pixels, rows: int, rows_in_block: int) -> Iterator[Floats]:
    """So many `rows` at a time. GDAL keeps the blocks that it has read until the file is closed."""
    (width, height), stride = pixels.size, math.ceil(rows / rows_in_block) * rows_in_block
    for first in range(0, height, stride):
        last = min(first + stride, height)
        with _opened(path) as file:
            for top in range(first, last, rows):
                read = file.read(window=((top, min(top + rows, last)), (0, width)), masked=True)
                bands = read.astype(np.float64).filled(np.nan).reshape(file.count, -1)
                bands *= np.reshape(file.scales, (-1, 1))
                bands += np.reshape(file.offsets, (-1, 1))
                yield bands


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    rasterio = require_rasterio("A GeoTIFF")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            file = rasterio.open(path.resolve(), driver="GTiff")
        with closing(file):
            yield file
    except rasterio.errors.RasterioError as error:
        raise file_error(str(path), "must be whole", f"it cannot be read ({error}).") from None


def geotiff(values: Floats, places: Ints, name: str, pixels: Pixels, crs: str | None) -> bytes:
    """The content of a file with one band, which has `values` in these columns and rows."""
    rasterio = require_rasterio("A map")
    (x, y), (across, down), (width, height) = pixels
    transform = rasterio.Affine(across, 0, x, 0, down, y)
    layout = {"width": width, "height": height, "count": 1, "dtype": "float64", "nodata": np.nan}
    with rasterio.MemoryFile() as file:
        with file.open(
            driver="GTiff", crs=crs, transform=transform, compress="deflate", **layout
        ) as out:
            # GDAL fills the strips that have no cells, and packs only one of them.
            rows, order = out.block_shapes[0][0], np.argsort(places[:, 1])
            tops, starts = np.unique(places[order, 1] // rows * rows, return_index=True)
            for top, cells in zip(tops.tolist(), np.split(order, starts[1:]), strict=True):
                strip = np.full((min(rows, height - top), width), np.nan)
                strip[places[cells, 1] - top, places[cells, 0]] = values[cells]
                out.write(strip, 1, window=((top, top + len(strip)), (0, width)))
            out.set_band_description(1, name)
        return bytes(file.read())
