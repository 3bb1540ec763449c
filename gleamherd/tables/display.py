"""A table's cells as people read them."""

from typing import Any

from gleamherd.tables.problems import printable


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
