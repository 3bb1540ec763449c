"""ESRI ASCII grids (.asc), with the .prj file beside them.

GDAL reads these too, but takes a word for 0 and rounds to 32 bits, and does not say so.
"""

import re
from bisect import bisect_left
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from gleamherd.errors import did_you_mean, printable
from gleamherd.runtime.arrays import Bools, Floats, nan_where
from gleamherd.spatial.landscape.grid import Pixels
from gleamherd.spatial.landscape.raster import Raster, check_size, require_rasterio, unusable
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.read.numbers import parse_numbers, readings, settle_decimal, why_unreadable
from gleamherd.tables.read.opening import open_text
from gleamherd.tables.read.text_file import TextFile

_KEYS = [
    *("ncols", "nrows", "xllcorner", "yllcorner", "xllcenter", "yllcenter"),
    *("cellsize", "dx", "dy", "nodata_value"),
]
_START = re.compile(rf"\W*({'|'.join(_KEYS)})[\s,;]+[-+]?\d".encode(), re.IGNORECASE)
_NO_VALUE = ["nan", "-nan", "na", "null"]
#: The format's own default.
_NODATA = "-9999"


class _Line(NamedTuple):
    """`words` leave out the marks of no value that are `before` and `after` them."""

    number: int
    words: list[str]
    before: int = 0
    after: int = 0


def is_ascii_grid(start: bytes) -> bool:
    """Whether a file starts with a line of the header, in any encoding."""
    return bool(_START.match(start.replace(b"\0", b"")))


def projection_file(path: Path) -> Path | None:
    """The .prj beside a grid, if there is one."""
    beside = (path.with_suffix(suffix) for suffix in (".prj", ".PRJ", ".Prj"))
    return next((each for each in beside if each.is_file()), None)


def read_ascii_grid(path: Path, options: ReadOptions) -> Raster:
    """Its one band. Without a .prj it has no reference system."""
    text = open_text(path, options, "an ASCII grid")
    header = _header(text)
    pixels = _pixels(text.name, header)
    values = _values(text, header, pixels, options.decimal)
    projection = projection_file(path)
    return Raster(values, [None], pixels, projection and _reference_system(projection, options))


def _blocks(text: TextFile, after: int = 0, mark: str = "") -> Iterator[list[_Line]]:
    """The lines that are not empty, after the one numbered `after`."""
    for first, block in text.blocks():
        # Old Windows programs end a file with Ctrl-Z.
        lines = enumerate(block.replace(b"\x1a", b"").splitlines(), first)
        yield [
            _line(i, own, mark) for i, line in lines if i > after and (own := line.decode().strip())
        ]


def _line(number: int, text: str, mark: str) -> _Line:
    """Most of a large grid lies outside its area, and is counted without being taken apart."""
    if not mark:
        return _Line(number, text.split())
    ends, size = range(1, len(text) // (len(mark) + 1) + 1), len(mark) + 1
    before = bisect_left(ends, True, key=lambda n: not text.startswith(f"{mark} " * n))
    text = text[before * size :]
    after = bisect_left(ends, True, key=lambda n: not text.endswith(f" {mark}" * n))
    return _Line(number, text[: len(text) - after * size].split(), before, after)


def _header(text: TextFile) -> dict[str, tuple[int, str]]:
    """Each key's line and value."""
    header: dict[str, tuple[int, str]] = {}
    for line, (word, *rest), _, _ in islice(next(_blocks(text)), len(_KEYS)):
        key = word.lower().replace("centre", "center")
        key = "nodata_value" if key == "nodata" else key
        if not key[0].isalpha() or key in _NO_VALUE or (key not in _KEYS and len(rest) > 1):
            break
        if key not in _KEYS or key in header or len(rest) != 1:
            finding = (
                f'"{" ".join([word, *rest])[:40]}" is not a line of the header. Each has a name, '
                f'a space and a number, as in "ncols 120", and comes once.'
            )
            hint = did_you_mean(key, _KEYS) if key not in _KEYS and len(rest) == 1 else ""
            raise unusable(text.name, printable(finding + hint), line)
        header[key] = line, rest[0]
    return header


def _header_number(word: str) -> float:
    """Programs write no thousands marks there, so a comma or a point is the decimal mark."""
    return readings(word).get("," if "," in word else ".", np.nan)


def _pixels(name: str, header: dict[str, tuple[int, str]]) -> Pixels:
    def number(*keys: str, positive: bool = False, whole: bool = False) -> float:
        given = [key for key in keys if key in header]
        if len(given) != 1:
            raise unusable(name, f"its header must have one line with {' or '.join(keys)}.")
        line, word = header[given[0]]
        value = _header_number(word)
        if not np.isfinite(value) or (positive and value <= 0) or (whole and value % 1):
            kind = "a whole number" if whole else "a number"
            rule = f"{kind} above 0" if positive else kind
            raise unusable(name, printable(f"{given[0]} is {word[:40]}, but must be {rule}."), line)
        return value

    width, height = (int(number(key, positive=True, whole=True)) for key in ("ncols", "nrows"))
    check_size(name, width * height)
    across, down = (number("cellsize", key, positive=True) for key in ("dx", "dy"))
    west = number("xllcorner", "xllcenter") - (across / 2 if "xllcenter" in header else 0)
    south = number("yllcorner", "yllcenter") - (down / 2 if "yllcenter" in header else 0)
    return Pixels((west, south + height * down), (across, -down), (width, height))


def _values(
    text: TextFile, header: dict[str, tuple[int, str]], pixels: Pixels, decimal: str | None
) -> Iterator[Floats]:
    last, nodata = max(line for line, _ in header.values()), header.get("nodata_value")
    mark = nodata[1] if nodata else _NODATA

    def words_of(lines: list[_Line]) -> pl.Series:
        return pl.Series([word for line in lines for word in line.words], dtype=pl.String)

    if not any(b"," in block for _, block in text.blocks()):
        decimal = "."
    elif decimal is None:
        in_header = pl.Series([word for _, word in header.values()])
        decimal = settle_decimal(([words_of(each)] for each in _blocks(text, last, mark)), True)
        decimal = decimal or settle_decimal([[in_header]], False)
    lengths = []
    for lines in _blocks(text, last, mark):
        words = words_of(lines)
        absent = words.str.to_lowercase().is_in([mark.lower(), *_NO_VALUE])
        numbers = parse_numbers(words.set(absent, None), decimal, percent=False)
        if (place := (numbers.is_null() & ~absent).index_of(True)) is not None:
            number = [line.number for line in lines for _ in line.words][place]
            finding = f'a value is "{words[place][:40]}", {why_unreadable(words[place])[1]}'
            raise unusable(text.name, printable(finding), number)
        runs = [count for line in lines for count in (line.before, len(line.words), line.after)]
        is_word = np.repeat(np.tile([False, True, False], len(lines)), np.array(runs, np.int64))
        values, read = np.full((1, len(is_word)), np.nan), numbers.to_numpy()
        values[0, is_word] = nan_where(_is_nodata(read, _header_number(mark)), read)
        yield values
        lengths += [(line.number, line.before + len(line.words) + line.after) for line in lines]
    _check_rows(text.name, lengths, *pixels.size)


def _check_rows(name: str, lengths: list[tuple[int, int]], width: int, height: int) -> None:
    """A row may run over several lines. Where lines are rows, each must be whole."""
    counts = [count for _, count in lengths]
    turned = height > 1 and counts == [height] * width
    if (len(counts) == height or turned) and counts.count(width) < len(counts):
        line, count = next(each for each in lengths if each[1] != width)
        raise unusable(name, f"this row has {count:,} values, but ncols is {width:,}.", line)
    if sum(counts) != width * height:
        raise unusable(
            name,
            f"it has {sum(counts):,} values, but ncols × nrows is {width * height:,}. "
            "Is the file whole, with spaces between its values?",
        )


def _is_nodata(values: Floats, nodata: float) -> Bools:
    # Such a mark as -3.4028235e38 is often written with other digits in the header than below it.
    exact = nodata % 1 == 0 and abs(nodata) < 2**24
    with np.errstate(over="ignore"):
        return np.asarray(np.isclose(values, nodata, rtol=0 if exact else 1e-5, atol=0))


def _reference_system(path: Path, options: ReadOptions) -> Any:
    """From WKT, an EPSG code, or ArcInfo's older lines."""
    rasterio = require_rasterio("A .prj file")
    text = "\n".join(open_text(path, options, "a .prj file").lines("a .prj file", 1)).strip()
    try:
        with rasterio.Env():  # It keeps GDAL's own messages off the screen.
            if code := re.fullmatch(r"EPSG: *(\d{1,8})", text, re.IGNORECASE):
                crs = rasterio.CRS.from_epsg(int(code[1]))
            elif re.match(r"\w+ *\[", text):
                crs = rasterio.CRS.from_wkt(text)
            else:
                crs = _from_arcinfo(rasterio, text)
    except rasterio.errors.CRSError:
        crs = None
    if not crs:
        raise unusable(
            str(path),
            "it names no known reference system. Save the grid again from your GIS, or write only "
            "its code in this file, such as EPSG:4326.",
        )
    return crs


def _from_arcinfo(rasterio: Any, text: str) -> Any:
    """GDAL reads that form only beside a grid, so it is given one of a single pixel."""
    pixel = b"ncols 1\nnrows 1\nxllcorner 5\nyllcorner 5\ncellsize 1\n0\n"
    with rasterio.MemoryFile(pixel, filename="grid.asc") as grid:
        folder = Path(grid.name).parent.name
        with (
            rasterio.MemoryFile(text.encode() + b"\n", dirname=folder, filename="grid.prj"),
            grid.open(driver="AAIGrid") as file,
        ):
            return file.crs
