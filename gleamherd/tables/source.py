"""An opened table of any kind, and the working columns that travel with its rows."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote

import polars as pl

_WORKING = "__gleamherd_"
#: The line or row of the input that a row came from.
LINE = _WORKING + "line"
#: In a table of several files, `LINE` has the file's number too, as a multiple of this.
LINES_IN_PART = 10**12
#: A row's id in the form that joins and sorts.
KEY = _WORKING + "key"
#: How a line's fields fail to fit the header. Absent if all lines fit.
MISFIT = _WORKING + "misfit"
#: A sentence for each problem of a row that looks like a total or units. Absent if none does.
STRAY = _WORKING + "stray"
#: What an `unreadable` column holds: the cell, the rule that it breaks, and a sentence.
UNREADABLE_FIELDS = "text", "rule", "finding"
#: How Spark, Polars, DuckDB and arrow name the subfolder of an empty value.
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__", "NULL", ""


def unreadable(column: str) -> str:
    """The working column that says why cells of `column` could not be read. Absent if all could."""
    return f"{_WORKING}unreadable_{column}"


def without_working_columns(frame: pl.DataFrame) -> pl.DataFrame:
    """The user's own columns."""
    own = frame.clone()
    for name in frame.columns:
        if name.startswith(_WORKING):
            own.drop_in_place(name)  # Unlike `drop`, it starts no query.
    return own if own.width else pl.DataFrame()


@dataclass(frozen=True)
class Origin:
    """How messages and `run.json` name a table.

    Attributes:
        name: The file as the user named it, with its sheet; or the argument's name.
        unit: "line" or "row".
        path: The file, if there is one.
        untyped: Whether the cells are text because the format has no types.
        parts: The names of its files, if it is a folder.
    """

    name: str
    unit: str = "row"
    path: Path | None = None
    untyped: bool = False
    parts: tuple[str, ...] = ()

    def place(self, line: int) -> str:
        """Such as "herds.csv, line 4"."""
        part, line = divmod(line, LINES_IN_PART)
        return f"{self.parts[part] if self.parts else self.name}, {self.unit} {line}"

    def within(self, line: int) -> str:
        """The same where the table is named already: "line 4"."""
        return self.place(line) if self.parts else f"{self.unit} {line}"

    def file_of(self, lines: pl.Expr) -> pl.Expr:
        """The name of each line's file."""
        if not self.parts:
            return pl.lit(self.name)
        return (lines // LINES_IN_PART).replace_strict(dict(enumerate(self.parts)))

    def each_within(self, lines: pl.Expr) -> pl.Expr:
        """`within`, for a column."""
        file = self.file_of(lines) + ", " if self.parts else pl.lit("")
        return pl.concat_str(file, pl.lit(f"{self.unit} "), lines % LINES_IN_PART)


@dataclass(frozen=True)
class PartFile:
    """One part of a table.

    Attributes:
        name: Its place in the folder, without the ending: ``iso3=KEN/part-0``.
        shown: Its path as the user would write it.
        path: The same from the root, for a worker that stands in another folder.
        state: Its size and time, when it was listed.
    """

    name: str
    shown: str
    path: Path
    state: tuple[int, int] | None

    @property
    def values(self) -> dict[str, str | None]:
        """The columns that its subfolders name."""
        pairs = (each.partition("=") for each in self.name.split("/")[:-1])
        return {
            unquote(column): None if value in _NO_VALUE else unquote(value)
            for column, sign, value in pairs
            if column and sign
        }

    @property
    def is_as_listed(self) -> bool:
        """Whether this process sees the file that was listed."""
        return self.state == state_of(self.path)


def state_of(path: Path) -> tuple[int, int] | None:
    """Whole seconds, since two machines may see a shared disk's times to other digits."""
    if not os.path.isfile(path):  # noqa: PTH113 (It never raises.)
        return None
    status = path.stat()
    return status.st_size, int(status.st_mtime)


@dataclass(frozen=True)
class Candidate:
    """A table that may be the one wanted: a file, a frame, or one sheet of several.

    Attributes:
        known: The contract's columns in its header.
        open: Reads it. A sheet that is not chosen cannot fail the run.
        meant: Those that are there under FAO's earlier names.
    """

    name: str
    known: set[str]
    open: Callable[[], "Source"]
    sheet: str | None = None
    meant: set[str] = field(default_factory=set)


@dataclass(frozen=True)
class Source:
    """A table whose header has been read.

    Attributes:
        columns: Its names, those of the contract in their standard spelling.
        batches: Reads it from the start, in frames of bounded size that have `LINE`.
        comma_separated: Whether commas part its fields, which makes a decimal point likely.
        notices: What to warn of, once it is known that the header is not refused.
        types: Those of the columns, if the format has any.
        files, part: If it is a folder, its files; and what opens one of them, by its number.
    """

    origin: Origin
    columns: list[str]
    batches: Callable[[], Iterator[pl.DataFrame]]
    comma_separated: bool = False
    notices: tuple[str, ...] = ()
    types: Mapping[str, pl.DataType] = field(default_factory=dict)
    files: Sequence[PartFile] = ()
    part: Callable[[int], "Source"] | None = None
