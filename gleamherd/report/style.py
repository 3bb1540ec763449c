"""What all figures share: axes, colours, and users' text kept as text."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import polars as pl

from gleamherd.errors import InputError, missing_extra
from gleamherd.tables.ids import text_key
from gleamherd.tables.problems import printable

try:
    from matplotlib import colormaps, ticker
    from matplotlib.axes import Axes as Axes
except ImportError:
    raise missing_extra("A figure or a report", "plot") from None

#: Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, RED, SKY, PURPLE, BLACK = COLOURS = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#56B4E9",
    "#CC79A7",
    "#000000",
)
GREY = "#999999"
#: For ordered values. Its lightness rises evenly, so it too needs no colour vision.
VIRIDIS = colormaps["viridis"]
SIZE = 6.4, 4.0
#: A herd's id, a region's label or a taxon's name.
Label = str | int
_DASHES = "-", "--", ":", "-."


def plain(text: object, length: int = 40) -> str:
    """Users' text, cut to fit, and so that Matplotlib does not read it as mathematics."""
    shown = printable(str(text))
    return (shown if len(shown) <= length else shown[: length - 1] + "…").replace("$", r"\$")


def words(column: str) -> str:
    """A column's name as a label."""
    return plain(column.replace("_", " "))


def line_style(index: int) -> dict[str, Any]:
    """A colour, and past the colours a dash too."""
    round_, place = divmod(index, len(COLOURS))
    return {"color": COLOURS[place], "linestyle": _DASHES[round_ % len(_DASHES)]}


def axes(ax: Axes | None, title: str, x: str, y: str) -> Axes:
    """`ax`, or new axes, with their title and labels."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=SIZE, layout="constrained")[1]
    ax.set_title(title, loc="left", fontsize="medium", fontweight="bold")
    ax.set(xlabel=x, ylabel=y)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def legend(ax: Axes, labels: Sequence[str] | None = None, *, outside: bool = False) -> None:
    """Of the labelled artists; or of the first lines, under labels that may be users' text."""
    given: Any = () if labels is None else (ax.lines[: len(labels)], labels)
    place: Any = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if outside else {}
    ax.legend(*given, frameon=False, fontsize="small", **place)


def rows_axis(ax: Axes, labels: Iterable[object]) -> Any:
    """Name the rows of a bar chart from the top down, and give their places."""
    names = [plain(label) for label in labels]
    ax.set_yticks(range(len(names)), names, fontsize="small" if len(names) > 12 else None)
    ax.set_ylim(len(names) - 0.4, -0.6)
    return np.arange(len(names))


def as_heads(axis: Any) -> None:
    """Ticks such as 20,000 and 1.5 M, in place of an offset in the corner."""

    def tick(value: float, _: Any) -> str:
        if abs(value) >= 1e12 or 0 < abs(value) < 1e-3:
            return f"{value:.3g}"
        return f"{value / 1e6:,g} M" if abs(value) >= 1e6 else f"{value:z,g}"

    axis.set_major_formatter(ticker.FuncFormatter(tick))


def as_years(axis: Any) -> None:
    """Ticks at whole years."""
    axis.set_major_locator(ticker.MaxNLocator(integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:z.0f}"))


def band(ax: Axes, x: Any, low: Any, middle: Any, high: Any, of: str) -> None:
    """A median within its 90% band."""
    ax.fill_between(x, low, high, color=BLUE, alpha=0.25, linewidth=0, label=f"90% of {of}")
    ax.plot(x, middle, color=BLUE, label="median")
    if (alone := ~np.isnan(np.asarray(middle, float))).sum() == 1:  # A band needs two years.
        x, low, middle, high = (np.asarray(each)[alone] for each in (x, low, middle, high))
        ax.errorbar(x, middle, [middle - low, high - middle], fmt="o", color=BLUE)
    as_years(ax.xaxis)
    as_heads(ax.yaxis)


def rows_of(table: pl.DataFrame, column: str, wanted: Label | None) -> tuple[pl.DataFrame, str]:
    """The rows that have this label, by default the table's first; and the label, `plain`."""
    need(table, column)
    keys = text_key(table[column])
    if wanted is None and table.height:
        wanted = keys[0]
    rows = table.filter(keys == text_key(pl.Series([wanted]))[0]) if table.height else table
    if rows.is_empty():
        raise InputError(printable(f"The table has no row whose {column} is {wanted}."))
    return rows, plain(wanted)


def need(table: pl.DataFrame, *columns: str) -> None:
    """Refuse a table that is not the one that a figure draws."""
    if not isinstance(table, pl.DataFrame):
        raise InputError("A figure takes a Polars table, such as polars.read_csv gives.")
    if absent := [name for name in columns if name not in table]:
        raise InputError(printable(f"This figure needs the columns {', '.join(absent)}."))
