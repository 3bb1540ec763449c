"""A table's cells as people read them."""

from typing import Any

import polars as pl

from gleamherd.errors import printable

#: A summary shows no more herds than this.
ROWS = 12


def cell_text(value: Any, heading: str, length: int = 40) -> str:
    """Under a heading that ends in %, a fraction is in per cent. Under "... the year", a year."""
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        text = printable(str(value)[: length + 1])
        return text if len(text) <= length else text[: length - 3] + "..."
    if heading.endswith("%"):
        return f"{100 * value:z,.1f}" if abs(value) < 1e6 else f"{100 * value:.3g}"
    if heading.endswith("the year"):
        return f"{value:.0f}"
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:z.4g}"


def rounded(value: float, digits: int = 3) -> str:
    """A figure for a sentence, such as 5.41 million."""
    value = float(f"{value:.{digits}g}")
    for size, word in (1e15, ""), (1e12, " trillion"), (1e9, " billion"), (1e6, " million"):
        if abs(value) >= size:
            return f"{value / size:g}{word}" if word else f"{value:g}"
    return f"{value:z,.0f}" if abs(value) >= 1000 else f"{value:zg}"


def chance(share: float) -> str:
    """A share of replicates, which cannot show that something is certain."""
    return "over 99%" if share > 0.99 else "under 1%" if share < 0.01 else f"{100 * share:.0f}%"


def year_name(year: Any) -> str:
    """Such as "2035", or "year 10"."""
    return f"year {year:.0f}" if year < 1000 else f"{year:.0f}"


def counted(number: int, noun: str) -> str:
    """Such as "1 herd" or "1,200 herds"."""
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def table_lines(table: pl.DataFrame, total: int, rows: int) -> list[str]:
    """The first rows of a table that has `total`, under its headings."""
    table, columns = table.head(rows), []
    for column in table:
        cells = [printable(column.name), *(cell_text(value, column.name) for value in column)]
        width = max(map(len, cells))
        align = str.rjust if column.dtype.is_numeric() else str.ljust
        columns.append([align(cell, width) for cell in cells])
    lines = ["  ".join(row).rstrip() for row in zip(*columns, strict=True)]
    if total > table.height:
        lines.append(f"... and {total - table.height:,} more")
    return lines
