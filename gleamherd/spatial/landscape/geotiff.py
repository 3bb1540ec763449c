"""GeoTIFFs, in and out."""

import warnings
from pathlib import Path

import numpy as np

from gleamherd.runtime.arrays import Floats
from gleamherd.spatial.landscape.grid import Pixels
from gleamherd.spatial.landscape.raster import Raster, check_size, require_rasterio, unusable
from gleamherd.tables.problems import file_error


def is_tiff(start: bytes) -> bool:
    """Whether a file starts as a TIFF does."""
    return start[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def read_geotiff(path: Path) -> Raster:
    """All its bands, if it says where its pixels are."""
    rasterio, name = require_rasterio("A GeoTIFF"), str(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(path.resolve(), driver="GTiff") as file:
                at = file.transform
                if at.is_identity or at.is_degenerate:  # GDAL gives the identity for none.
                    raise unusable(
                        name,
                        "it has no transform, so the place and size of its pixels are not known. "
                        "Georeference it in your GIS, and save it again.",
                    )
                if not file.crs:
                    raise unusable(
                        name, "it has no reference system, so its distances are not known."
                    )
                if at.b or at.d:
                    raise unusable(name, "it is rotated.")
                check_size(name, file.count * file.width * file.height)
                bands = file.read(masked=True).astype(np.float64).filled(np.nan)
                bands *= np.reshape(file.scales, (-1, 1, 1))
                bands += np.reshape(file.offsets, (-1, 1, 1))
                pixels = Pixels((at.c, at.f), (at.a, at.e), (file.width, file.height))
                return Raster(bands, file.descriptions, pixels, file.crs)
    except rasterio.errors.RasterioError as error:
        raise file_error(name, "must be whole", f"it cannot be read ({error}).") from None


def geotiff(image: Floats, name: str, pixels: Pixels, crs: str | None) -> bytes:
    """The content of a file with one band, in which NaN is no value."""
    rasterio = require_rasterio("A map")
    (x, y), (across, down), (width, height) = pixels
    transform = rasterio.Affine(across, 0, x, 0, down, y)
    layout = {"width": width, "height": height, "count": 1, "dtype": "float64", "nodata": np.nan}
    with rasterio.MemoryFile() as file:
        with file.open(
            driver="GTiff", crs=crs, transform=transform, compress="deflate", **layout
        ) as out:
            out.write(image, 1)
            out.set_band_description(1, name)
        return bytes(file.read())
