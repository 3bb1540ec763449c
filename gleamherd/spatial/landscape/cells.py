"""The cells that animals live on."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import polars as pl

from gleamherd.errors import InputError, did_you_mean, printable, warn
from gleamherd.runtime.arrays import Floats
from gleamherd.spatial.landscape import rasters
from gleamherd.spatial.landscape.earth import could_be_degrees
from gleamherd.spatial.landscape.grid import Pixels
from gleamherd.spatial.schemas import COORDINATES, LandscapeTable
from gleamherd.tables.checks import check_rows, repeats
from gleamherd.tables.contract import ad_hoc, contract_of, field, plain_name
from gleamherd.tables.ids import text_key, warn_of_twins
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.problems import file_error, refuse, row_problems
from gleamherd.tables.read.cells import typed_batches
from gleamherd.tables.read.header import refuse_patterns
from gleamherd.tables.read.numbers import readings
from gleamherd.tables.read.opening import TableLike, choose_table, is_named, open_tables
from gleamherd.tables.read.plain_values import are_records, is_column
from gleamherd.tables.read.whole import Table, read_source
from gleamherd.tables.source import Origin, Source, without_working_columns

_Made = TypeVar("_Made")
_Path = str | os.PathLike[str]
#: A table; or rasters, as one path, several, or paths by the names of their layers.
LandscapeLike = TableLike | Sequence[_Path] | Mapping[str, _Path]


class Landscape:
    """Cells with coordinates and layers, in the order of the input. `read_landscape` makes one.

    Attributes:
        ids: The `cell` column, or else the rows' numbers from 1.
        coordinates: ``(cells, 2)``: longitude and latitude, or x and y in metres.
        geographic: Whether they are longitude and latitude.
        axes: The names of those two columns in a result.
        crs: Their reference system as WKT, if the landscape came from rasters that name one.
    """

    def __init__(
        self, read: Table, numbers: pl.DataFrame, crs: str | None, pixels: Pixels | None = None
    ) -> None:
        rows, self.crs, self.pixels = read.rows, crs, pixels
        self._rows, self._numbers, self._origin = rows, numbers, read.origin
        given = [pair for pair in COORDINATES if any(rows[name].count() for name in pair)]
        if not given or any(rows[name].has_nulls() for name in given[0]):
            raise _no_coordinates(read.origin.name)
        self.geographic = given[0] != COORDINATES[-1]
        self.axes = COORDINATES[0] if self.geographic else COORDINATES[-1]
        self.coordinates: Floats = rows.select(given[0]).to_numpy(order="c")
        like_degrees = could_be_degrees(self.coordinates) and (self.coordinates % 1).any()
        if like_degrees and not (self.geographic or crs):
            message = "x and y are read as metres. If they are degrees, name them lon and lat."
            warn(f"{read.origin.name}: {message}")
        self.ids = rows["cell"]
        self.has_own_ids = not self.ids.has_nulls()
        if not self.has_own_ids:
            self.ids = pl.int_range(1, rows.height + 1, eager=True).alias("cell")
        refuse(
            repeats(rows.with_columns(self.ids), ["cell"], read.origin, "cell", "this cell"),
            repeats(rows, list(given[0]), read.origin, given[0][0], "a cell at this place"),
        )
        self._columns = [column.name for column in without_working_columns(rows) if column.count()]
        #: What has been worked out from the cells, such as their links.
        self._memo: dict[Any, Any] = {}

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        return f"<Landscape of {len(self):,} cells: {', '.join(self._columns)}>"

    def __contains__(self, name: str) -> bool:
        return plain_name(name) in map(plain_name, self._columns)

    def layer(self, name: str, *, ge: float | None = None, le: float | None = None) -> Floats:
        """A column of numbers, if each cell has one within the bounds. It is read-only."""

        def make() -> Floats:
            column = self._column(name)
            if not self._numbers.schema[column].is_numeric():
                finding = f"the layer {column} must hold numbers."
                raise file_error(self._origin.name, "must hold numbers", finding)
            contract = ad_hoc("layer", {column: (float, field("", ge=ge, le=le))})
            refuse(check_rows(self._numbers, contract, self._origin))
            values = self._numbers[column].cast(pl.Float64).to_numpy().copy()
            values.flags.writeable = False
            return values

        return self.remembered((name, ge, le), make)

    def labels(self, name: str) -> pl.Series:
        """A column of names, such as regions, if each cell has one."""
        column = self._column(name)
        labels = text_key(self._rows[column])
        finding = pl.lit(f"{column} is empty, but must have a value.")
        unnamed = self._rows.filter(labels.is_null())
        refuse(row_problems(unnamed, self._origin, "must have a value", finding, column=column))
        warn_of_twins(labels, self._origin.name)
        return labels

    def table(self) -> pl.DataFrame:
        """The cells' ids, coordinates and layers."""
        others = [name for name in self._columns if name != "cell" and name in self._numbers]
        return self._numbers.select(self.ids, *others)

    def remembered(self, key: Any, make: Callable[[], _Made]) -> _Made:
        """What ``make()`` gives, worked out once for this landscape."""
        if key not in self._memo:
            self._memo[key] = make()
        return cast(_Made, self._memo[key])

    def _column(self, name: str) -> str:
        for column in sorted(self._columns, key=lambda column: column != name):
            if plain_name(column) == plain_name(name):
                return column
        listed = ", ".join(self._columns[:20])
        finding = f"there is no layer {name}, only {listed}.{did_you_mean(name, self._columns)}"
        raise file_error(self._origin.name, "must have the model's layers", printable(finding))


def read_landscape(
    source: LandscapeLike | Landscape, read_options: ReadOptions | None = None
) -> Landscape:
    """A table with a row for each cell (`LandscapeTable`), or rasters (extra ``geo``).

    A raster is a GeoTIFF or an ESRI ASCII grid. Its layers are named after its bands, or else after
    its file. Its cells are the pixels that have a value in the first layer.
    """
    if isinstance(source, Landscape):
        return source
    contract, options = contract_of(LandscapeTable), read_options or ReadOptions()
    files, crs, pixels = landscape_files(source), None, None
    if len(files) > 1 or any(rasters.is_raster(path) for path in files.values()):
        frame, crs, pixels = rasters.read_rasters(files, options, named=isinstance(source, Mapping))
        name = ", ".join(map(str, files.values()))
        if frame.width > 3:
            name += " (whose cells are the first layer's pixels, from the top left)"
        opened = open_tables(frame, name, contract, options)[0].open()
        opened = Source(Origin(name, "cell"), opened.columns, opened.batches)
    else:
        table: Any = next(iter(files.values()), source)
        candidates = open_tables(table, "landscape", contract, options)
        candidates = [each for each in candidates if each.known - {"cell"}] or candidates
        named = [each for each in candidates if is_named(each.sheet, options.sheets)] or candidates
        if len(named) > 1:
            raise InputError(f"{named[0].name} and {named[1].name} both have cells. Use --sheet.")
        opened = choose_table(named, contract, options).open()
    if not contract.matches(opened.columns):
        raise _no_coordinates(opened.origin.name)
    refuse_patterns(opened.origin.name, opened.columns)
    opened = _read_once(opened)
    read = read_source(opened, contract, options)
    layers = {
        name: (float, field("")) for name in _numeric(read.rows) if name not in contract.columns
    }
    typed = typed_batches(
        opened, contract | ad_hoc("layers", layers), options.decimal, warn_of_totals=False
    )
    return Landscape(read, pl.concat(typed, how="diagonal").rechunk(), crs, pixels)


def landscape_files(source: object) -> dict[str, Path]:
    """The files in a `LandscapeLike`, by the names of their layers or their places."""
    if are_records(source) or (
        isinstance(source, Mapping) and any(map(is_column, source.values()))
    ):
        return {}
    if isinstance(source, str | os.PathLike):
        source = [source]
    if isinstance(source, list | tuple):
        source = dict(enumerate(source, 1))
    paths = source.items() if isinstance(source, Mapping) else ()
    if not all(isinstance(path, str | os.PathLike) for _, path in paths):
        raise InputError("A landscape must be a table, or the paths of rasters.")
    return {str(name): Path(path).expanduser() for name, path in paths}


def _read_once(source: Source) -> Source:
    """The same, from memory: a lazy table may give its rows in another order each time."""
    batches = cache(lambda: list(source.batches()))
    return replace(source, batches=lambda: iter(batches()))


def _numeric(rows: pl.DataFrame) -> Iterable[str]:
    """The columns that have a number among their first cells."""
    for column in without_working_columns(rows):
        if column.dtype == pl.String and any(map(readings, column.drop_nulls().head(20))):
            yield column.name


def _no_coordinates(name: str) -> InputError:
    finding = "a landscape needs the columns longitude and latitude, or x and y in metres."
    return file_error(name, "must have coordinates", finding)
