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
