"""An opened table of any kind, and the working columns that travel with its rows."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

_WORKING = "__gleamherd_"
#: The line or row of the input that a row came from.
LINE = _WORKING + "line"
#: A row's id in the form that joins and sorts.
KEY = _WORKING + "key"
#: How a line's fields fail to fit the header. Absent if all lines fit.
MISFIT = _WORKING + "misfit"
#: A sentence for each problem of a row that looks like a total or units. Absent if none does.
STRAY = _WORKING + "stray"
#: What an `unreadable` column holds: the cell, the rule that it breaks, and a sentence.
UNREADABLE_FIELDS = "text", "rule", "finding"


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
    """

    name: str
    unit: str = "row"
    path: Path | None = None
    untyped: bool = False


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
    """

    origin: Origin
    columns: list[str]
    batches: Callable[[], Iterator[pl.DataFrame]]
    comma_separated: bool = False
    notices: tuple[str, ...] = ()
