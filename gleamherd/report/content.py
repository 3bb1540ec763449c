"""What a report says of one run, before it is drawn."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import polars as pl

from gleamherd.report.words import capital, column_in_words, percent
from gleamherd.tables.display import cell_text

#: Of a section's charts, the later ones fold away.
CHARTS_IN_VIEW = 6
ROWS = 32

#: A figure function with all its arguments but `ax`.
Chart = partial[Any]


class Key(NamedTuple):
    """A key figure, such as "5.41 million", with what it is and a short remark."""

    value: str
    label: str
    remark: str = ""


class Drawing(NamedTuple):
    """One picture. A `wide` one has the page's width, with its panels in so many `columns`."""

    panels: Sequence[Chart]
    columns: int = 1
    wide: bool = False
    row_inches: float | None = None


class Listing(NamedTuple):
    """A table as text. `more` counts the rows that are left out."""

    caption: str
    columns: list[tuple[str, bool]]
    rows: list[list[str]]
    more: int


@dataclass
class Topic:
    """A heading that says what was found, then its paragraphs, charts and tables.

    Attributes:
        asked_for: Whether the user named its charts, so that they never fold away.
    """

    heading: str
    findings: list[str] = field(default_factory=list)
    drawings: list[Drawing] = field(default_factory=list)
    listings: list[Listing] = field(default_factory=list)
    asked_for: bool = False

    def say(self, *sentences: str) -> None:
        """Add a paragraph of the sentences that are not empty."""
        if text := " ".join(filter(None, sentences)):
            self.findings.append(text)

    def draw(self, figure: Callable[..., Any], *arguments: Any, **options: Any) -> None:
        """Add a chart of half the page's width."""
        self.drawings.append(Drawing([partial(figure, *arguments, **options)]))

    def draw_wide(self, *panels: Chart, columns: int = 2, bars: int | None = None) -> None:
        """Add one picture of the page's width, as high as so many `bars` need in each panel."""
        if panels:
            inches = None if bars is None else min(1.1 + 0.27 * bars, 6.5)
            self.drawings.append(Drawing(panels, min(columns, len(panels)), True, inches))

    def list(
        self,
        caption: str,
        table: pl.DataFrame,
        headings: Mapping[str, str] | None = None,
        *,
        rows: int = ROWS,
        digits: int = 3,
    ) -> None:
        """Add a table's first rows, of the columns in `headings`. A final % is for fractions."""
        shown = table.head(rows)
        headings = {name: name for name in shown.columns} if headings is None else headings
        kept = [(shown[name], to) for name, to in headings.items() if name in shown][:12]
        kept = [(column_in_words(cells), heading) for cells, heading in kept if cells.count()]
        texts = [[_cell(value, heading, digits) for value in cells] for cells, heading in kept]
        columns = [(capital(heading[:60]), cells.dtype.is_numeric()) for cells, heading in kept]
        if kept:
            lines = list(map(list, zip(*texts, strict=True)))
            self.listings.append(Listing(caption, columns, lines, table.height - shown.height))


@dataclass
class Section(Topic):
    """One run. Its own heading, key figures and first chart are the answer.

    Attributes:
        subject: What the command is about. It is the page's title, unless the user gives one.
        warnings: What changes the meaning of these figures, beside the run's own warnings.
        retold: Patterns of the run's own warnings for which one of `warnings` stands.
        cautions: What the model assumes, and its limits.
        folded: Charts and tables that the reader opens with a click.
    """

    subject: str = ""
    keys: list[Key] = field(default_factory=list)
    topics: list[Topic] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    retold: list[str] = field(default_factory=list)
    cautions: Topic = field(default_factory=partial(Topic, "Before you use these figures"))
    folded: Topic = field(default_factory=partial(Topic, "More charts and tables"))

    def key(self, value: str, label: str, remark: str = "") -> None:
        """Add a key figure."""
        self.keys.append(Key(value, label, remark))

    def warn(self, *sentences: str, instead_of: str = "") -> None:
        """Add a warning for the top, unless it is empty. `instead_of` is added to `retold`."""
        if text := " ".join(filter(None, sentences)):
            self.warnings.append(text)
            if instead_of:
                self.retold.append(instead_of)

    def topic(self, heading: str, *, asked_for: bool = False) -> Topic:
        """Add a topic, and give it to be filled."""
        self.topics.append(topic := Topic(heading, asked_for=asked_for))
        return topic

    def fold_extra_charts(self) -> None:
        """Leave only the first few charts in view."""
        extra: list[Drawing] = []
        room = CHARTS_IN_VIEW
        for topic in self, *self.topics:
            drawings, topic.drawings = topic.drawings, []
            for drawing in drawings:
                # Bars side by side share their rows, and are read as one chart.
                charts = 1 if drawing.row_inches else len(drawing.panels)
                fits = room == CHARTS_IN_VIEW or (room > 0 and charts <= room + 1)
                (topic.drawings if fits or topic.asked_for else extra).append(drawing)
                if fits:
                    room -= charts
        self.folded.drawings[:0] = extra


def _cell(value: Any, heading: str, digits: int) -> str:
    if isinstance(value, float) and heading.endswith("%"):
        text = percent(value).removesuffix("%")
    elif type(value) is int:
        text = f"{value:,}"
    elif not isinstance(value, float) or heading.endswith("the year"):
        text = cell_text(value, heading, 200)
    else:
        short = float(f"{value:.{digits}g}")
        # With more than three digits, a number such as 1936 may be a year.
        text = f"{short:,.0f}" if 10 ** max(digits, 3) <= abs(short) < 1e15 else f"{short:zg}"
    return text.replace("-", "−") if isinstance(value, float) else text
