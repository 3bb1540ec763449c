"""A result in a few lines: as text, and as HTML for a notebook."""

from collections.abc import Mapping, Sequence
from html import escape

import polars as pl

from gleamherd.tables.display import cell_text, counted, table_lines

_ROWS = 8
_COLUMNS = 10


def as_text(
    title: str,
    short: pl.DataFrame,
    total: int,
    tables: Mapping[str, pl.DataFrame],
    notes: Sequence[str],
) -> str:
    """`short` has the first of `total` rows."""
    lines = table_lines(short[:, :_COLUMNS], total, _ROWS)
    return "\n".join([title, *lines, *notes, _contents(tables)])


def as_html(
    title: str,
    short: pl.DataFrame,
    total: int,
    tables: Mapping[str, pl.DataFrame],
    notes: Sequence[str],
) -> str:
    """The same, with all text escaped."""
    short = short[:_ROWS, :_COLUMNS]
    head = "".join(_cell("th", cell_text(name, "")) for name in short.columns)
    body = "".join(
        f"<tr>{''.join(_cell('td', cell_text(value, name)) for name, value in row.items())}</tr>"
        for row in short.iter_rows(named=True)
    )
    more = f"<p>... and {total - short.height:,} more</p>" * (total > short.height)
    more += "".join(f"<p>{escape(note)}</p>" for note in notes)
    # The classes keep a notebook from reading the text between two $ as a formula.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p><strong>{escape(title)}</strong></p>'
        f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
        f"{more}<p><small>{escape(_contents(tables))}</small></p></div>"
    )


def _cell(tag: str, text: str) -> str:
    return f"<{tag}>{escape(text)}</{tag}>"


def _contents(tables: Mapping[str, pl.DataFrame]) -> str:
    listed = (f"{name} ({counted(t.height, 'row')})" for name, t in tables.items() if t.height)
    return "Tables: " + ", ".join(listed)
