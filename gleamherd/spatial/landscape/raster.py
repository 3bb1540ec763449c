"""What a raster file of any format gives."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from gleamherd.errors import InputError, missing_extra
from gleamherd.runtime.arrays import Floats
from gleamherd.spatial.landscape.grid import Pixels
from gleamherd.tables.problems import file_error

MAX_VALUES = 200_000_000
#: Only the pixels that are cells stay in memory.
MAX_CELLS = 5_000_000
MAX_CELL_VALUES = 50_000_000


class Raster(NamedTuple):
    """`crs` may be None.

    Attributes:
        parts: Reads the pixels row after row, some at a time: ``(bands, pixels)``, with NaN for
            no value.
    """

    parts: Iterator[Floats]
    band_names: Sequence[str | None]
    pixels: Pixels
    crs: Any


def require_rasterio(task: str) -> Any:
    """The library, or the error that says how to get it."""
    try:
        import rasterio
    except ImportError:
        raise missing_extra(task, "geo") from None
    return rasterio


def unusable(name: str, finding: str, line: int | None = None) -> InputError:
    """The error for a raster that cannot be a landscape."""
    return file_error(name, "must be a usable raster", finding, line=line)


def check_size(name: str, values: int) -> None:
    """Refuse a raster that is too large, before it is read."""
    if values > MAX_VALUES:
        raise unusable(name, f"it has more than {MAX_VALUES:,} values.")
