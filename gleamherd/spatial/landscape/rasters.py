"""Rasters on one grid, as a table of cells."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from gleamherd.errors import InputError, printable, warn
from gleamherd.runtime.arrays import Floats, Ints
from gleamherd.spatial.landscape.ascii_grid import is_ascii_grid, projection_file, read_ascii_grid
from gleamherd.spatial.landscape.earth import could_be_degrees
from gleamherd.spatial.landscape.geotiff import is_tiff, read_geotiff
from gleamherd.spatial.landscape.grid import Pixels
from gleamherd.spatial.landscape.ground_scale import check_ground_scale
from gleamherd.spatial.landscape.raster import MAX_CELL_VALUES, MAX_CELLS, Raster, unusable
from gleamherd.spatial.schemas import LandscapeTable
from gleamherd.tables.contract import contract_of
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.problems import file_error

_RENAME = 'Rename the file or its band, or name it in the model: landscape = { habitat = "a.tif" }.'


def is_raster(path: Path) -> bool:
    """Whether the file starts as a GeoTIFF or an ASCII grid does."""
    start = _start(path)
    return is_tiff(start) or is_ascii_grid(start)


def projection_beside(path: Path) -> Path | None:
    """The .prj that is read with a file, if it is an ASCII grid."""
    return projection_file(path) if is_ascii_grid(_start(path)) else None


def read_rasters(
    files: Mapping[str, Path], options: ReadOptions, *, named: bool
) -> tuple[pl.DataFrame, str | None, Pixels]:
    """A row for each pixel that has a value in the first layer; the reference system; the grid."""
    layers: dict[str, Floats] = {}
    pixels = crs = None
    cells = np.empty(0, np.int64)
    for key, path in files.items():
        raster = _read(path, options)
        if pixels is None:
            pixels, first = raster.pixels, str(path)
        if not (pixels.matches(raster.pixels) and _agree(crs, raster.crs)):
            raise unusable(str(path), "its grid is not that of the first raster.")
        crs, several = crs or raster.crs, len(raster.band_names) > 1
        if layers:
            _check_cells(str(path), len(cells), len(layers) + len(raster.band_names))
            bands = _values_at(raster, cells)
        else:
            cells, bands = _cells_of(first, raster)
        for i, band in enumerate(bands):
            name = key if named else path.stem
            if several:
                name = raster.band_names[i] or f"{name}_{i + 1}"
            elif not named:
                name = raster.band_names[i] or name
            if name in layers:
                raise InputError(f"Two rasters have a layer named {name}.")
            layers[name] = band
            _check_layer(str(path), name, layers[name])
    assert pixels is not None
    rows, columns = np.divmod(cells, pixels.size[0])
    coordinates = pixels.centres(np.column_stack([columns, rows]))
    if crs:
        check_ground_scale(first, crs, coordinates)
    else:
        _take_for_metres(first, coordinates)
    axes = ("longitude", "latitude") if crs and crs.is_geographic else ("x", "y")
    places = dict(zip(axes, coordinates.T, strict=True))
    return pl.DataFrame(places | layers, nan_to_null=True), crs.to_wkt() if crs else None, pixels


def _cells_of(name: str, raster: Raster) -> tuple[Ints, Floats]:
    """The numbers of the pixels that have a value in the first band, and each band's values."""
    cells, bands, start, count = [], [], 0, 0
    for part in raster.parts:
        own = np.flatnonzero(~np.isnan(part[0]))
        _check_cells(name, count := count + len(own), len(part))
        cells.append(start + own)
        bands.append(part[:, own])
        start += part.shape[1]
    if not count:
        raise unusable(name, "no pixel of its first layer has a value.")
    return np.concatenate(cells), np.hstack(bands)


def _values_at(raster: Raster, cells: Ints) -> Floats:
    bands, start = [], 0
    for part in raster.parts:
        first, last = np.searchsorted(cells, [start, start + part.shape[1]])
        bands.append(part[:, cells[first:last] - start])
        start += part.shape[1]
    return np.hstack(bands)


def _check_cells(name: str, cells: int, layers: int) -> None:
    if cells > MAX_CELLS or cells * layers > MAX_CELL_VALUES:
        raise unusable(
            name,
            f"a landscape may have {MAX_CELLS:,} cells, and {MAX_CELL_VALUES:,} values in all its "
            "layers, and this has more. Use larger pixels, or mark those outside your area as "
            "NoData in the first layer.",
        )


def _start(path: Path) -> bytes:
    if not (path.is_file() and os.access(path, os.R_OK)):  # A pipe can be read only once.
        return b""
    with path.open("rb") as file:
        return file.read(256)


def _read(path: Path, options: ReadOptions) -> Raster:
    if is_raster(path):
        return read_geotiff(path) if is_tiff(_start(path)) else read_ascii_grid(path, options)
    finding = "there is no GeoTIFF or ASCII grid of this name, and several files must all be such."
    raise file_error(str(path), "must be a raster", finding)


def _agree(one: Any, other: Any) -> bool:
    """ESRI's name for a reference system is not EPSG's, so their terms are compared too."""
    if not (one and other) or one == other:
        return True
    terms = zip(*((crs.to_epsg(), crs.to_proj4()) for crs in (one, other)), strict=True)
    return any(first and first == second for first, second in terms)


def _check_layer(file: str, name: str, values: Floats) -> None:
    """Refuse a layer that the table would take for its coordinates, or wrongly for its ids."""
    taken_for = contract_of(LandscapeTable).match(name)
    if taken_for == "cell":
        if (values == np.floor(values)).all() and len(np.unique(values)) == len(values):
            return
        finding = f"a layer named {name} gives the cells' ids, so each needs its own whole number."
        raise unusable(file, printable(f"{finding} {_RENAME}"))
    if taken_for:
        finding = f"a layer named {name} would replace the cells' coordinates."
        raise unusable(file, printable(f"{finding} {_RENAME}"))


def _take_for_metres(name: str, coordinates: Floats) -> None:
    projection = Path(name).with_suffix(".prj").name
    if could_be_degrees(coordinates):
        raise unusable(
            name,
            f"it has no {projection} beside it, so its unit is not known. If it is in degrees, as "
            "it seems, make that file with the one line EPSG:4326. If not, save the grid again "
            "from your GIS, with its projection.",
        )
    warn(f"{name} has no {projection} beside it, so it is read as metres on the ground.")
