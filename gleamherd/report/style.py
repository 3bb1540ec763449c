"""What all figures share: axes, colours, and users' text kept as text."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import polars as pl

from gleamherd.errors import InputError, missing_extra, printable
from gleamherd.report.words import amount, capital, in_words
from gleamherd.tables.ids import text_key

try:
    from matplotlib import colormaps, colors, ticker
    from matplotlib.axes import Axes as Axes
except ImportError:
    raise missing_extra("A figure or a report", "plot") from None

# Each colour has one meaning in all charts. They are Okabe and Ito's, which readers with any
# common colour blindness can tell apart.
#: What was worked out: a herd, the future with a programme, the samples that fit.
RESULT = "#0072B2"
#: What that is compared with: the future without the programme, the prior, the rates as given.
REFERENCE = "#8C8C8C"
#: Births, purchases, growth and benefit; and deaths, decline and cost.
GAIN, LOSS = "#009E73", "#D55E00"
#: What the keeper takes: animals, meat and milk.
OFFTAKE = "#E69F00"
FEMALE, MALE = "#CC79A7", "#56B4E9"
#: What comes from outside the model: a record, a target, an event. Also the zero line.
GIVEN = "#1A1A1A"
#: For ordered values. Its lightness rises evenly, so it too needs no colour vision.
VIRIDIS = colormaps["viridis"]
SIZE = 5.6, 3.5
#: A herd's id, a region's label or a taxon's name.
Label = str | int
_DASHES = "-", "--", ":", "-."
_SHADES = 0, -0.55, 0.45, -0.3, 0.65


def plain(text: object, length: int = 40) -> str:
    """Users' text, cut to fit, and so that Matplotlib does not read it as mathematics."""
    shown = printable(str(text))
    return (shown if len(shown) <= length else shown[: length - 1] + "…").replace("$", r"\$")


def words(code: str) -> str:
    """A column's name as a label."""
    return plain(in_words(code), 60)


def short(value: float) -> str:
    """A bar's value to three digits, such as 5.41 M; nothing if it is unknown."""
    return amount(value).replace(" million", " M") if np.isfinite(value) else ""


def shade(colour: str, light: float) -> str:
    """The colour, moved this share of the way to white; or to black if it is negative."""
    red, green, blue = (each + abs(light) * ((light > 0) - each) for each in colors.to_rgb(colour))
    return colors.to_hex((red, green, blue))


def by_sign(values: Any) -> Any:
    """The colour of a gain or of a loss, for each value."""
    return np.where(np.asarray(values) < 0, LOSS, GAIN)


def line_style(index: int) -> dict[str, Any]:
    """For one of several results. They differ by dash and shade, since a hue has its meaning."""
    colour = shade(RESULT, _SHADES[index % len(_SHADES)])
    return {"color": colour, "linestyle": _DASHES[index % len(_DASHES)]}


def axes(ax: Axes | None, title: str, x: str, y: str) -> Axes:
    """`ax`, or new axes, with their title and labels."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=SIZE, layout="constrained")[1]
    set_title(ax, title)
    ax.set(xlabel=x, ylabel=y)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def set_title(ax: Axes, title: str, width: int = 46) -> None:
    """In lines of so many letters."""
    lines = textwrap.fill(capital(title), width, break_long_words=False, break_on_hyphens=False)
    ax.set_title(lines, loc="left", fontsize="medium", fontweight="bold")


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
        text = f"{value / 1e6:,g} M" if abs(value) >= 1e6 else f"{value:z,g}"
        return text.replace("-", "−")

    axis.set_major_formatter(ticker.FuncFormatter(tick))


def log_heads(axis: Any) -> None:
    """`as_heads` on a log scale, whose small ticks are named only if no large ones are in view."""
    as_heads(axis)
    low, high = axis.get_view_interval()
    axis.set_minor_formatter(
        axis.get_major_formatter() if high < 10 * low else ticker.NullFormatter()
    )


def zero_line(ax: Axes, *, upright: bool = False) -> None:
    """It also brings 0 into view."""
    (ax.axvline if upright else ax.axhline)(0, color=GIVEN, linewidth=0.8)


def as_years(axis: Any) -> None:
    """Ticks at whole years."""
    axis.set_major_locator(ticker.MaxNLocator(8, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:z.0f}"))


def band(
    ax: Axes,
    x: Any,
    low: Any,
    middle: Any,
    high: Any,
    of: str,
    colour: str = RESULT,
    label: str = "median",
) -> None:
    """A line within its 90% band."""
    ax.fill_between(x, low, high, color=colour, alpha=0.25, linewidth=0, label=f"90% of {of}")
    ax.plot(x, middle, color=colour, label=label)
    if (alone := ~np.isnan(np.asarray(middle, float))).sum() == 1:  # A band needs two years.
        x, low, middle, high = (np.asarray(each)[alone] for each in (x, low, middle, high))
        ax.errorbar(x, middle, np.abs([middle - low, high - middle]), fmt="o", color=colour)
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
