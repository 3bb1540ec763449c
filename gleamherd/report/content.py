"""What a report says of one run, before it is drawn."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import polars as pl

from gleamherd.tables.display import cell_text

_ROWS = 32


@dataclass(frozen=True)
class Drawing:
    """A figure that is yet to be drawn. `name` is for its file."""

    name: str
    draw: Callable[..., Any]


@dataclass(frozen=True)
class Listing:
    """A table as text. `more` counts the rows that are left out."""

    caption: str
    columns: list[tuple[str, bool]]
    rows: list[list[str]]
    more: int


@dataclass
class Section:
    """A run's finding in plain words, its figures and its tables."""

    title: str
    findings: list[str] = field(default_factory=list)
    drawings: list[Drawing] = field(default_factory=list)
    listings: list[Listing] = field(default_factory=list)

    def say(self, *sentences: str) -> None:
        """Add a paragraph of the sentences that are not empty."""
        if text := " ".join(filter(None, sentences)):
            self.findings.append(text)

    def draw(self, figure: Callable[..., Any], *arguments: Any, **options: Any) -> None:
        """Add a figure."""
        self.drawings.append(Drawing(figure.__name__, partial(figure, *arguments, **options)))

    def list(
        self, caption: str, table: pl.DataFrame, headings: Mapping[str, str] | None = None
    ) -> None:
        """Add a table's first rows, of the columns in `headings`. A final % is for fractions."""
        if headings is not None:
            table = table.select(
                pl.col(name).alias(to) for name, to in headings.items() if name in table
            )
        shown = table[:_ROWS, :12]
        rows = [
            [cell_text(v, n, 200) for n, v in row.items()] for row in shown.iter_rows(named=True)
        ]
        columns = [(column.name[:60], column.dtype.is_numeric()) for column in shown]
        if rows:
            self.listings.append(Listing(caption, columns, rows, table.height - shown.height))


def percent(fraction: Any) -> str:
    """Such as 12.3%."""
    return "unknown" if fraction is None else cell_text(float(fraction), "%") + "%"


def amount(value: Any) -> str:
    """A number of animals, or any other."""
    if value is None:
        return "unknown"
    return f"{value:,.0f}" if 10 <= abs(value) < 1e15 else f"{value:.3g}"


def named(text: Any) -> str:
    """Users' text, cut to fit in a sentence."""
    return cell_text(str(text), "")


def some_of(count: Any, total: int, singular: str, plural: str | None = None) -> str:
    """A sentence on so many of the herds, which ends with the verb that fits; nothing for none."""
    if not count:
        return ""
    if total == 1:
        return f"The herd {singular}."
    return f"{count:,} of the {total:,} herds {singular if count == 1 else plural or singular}."
