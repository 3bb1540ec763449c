"""Drawing a section's charts, for the page and as files."""

import base64
import io
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gleamherd.errors import missing_extra, warn
from gleamherd.report import style
from gleamherd.report.content import Drawing
from gleamherd.report.figures.totals import SPAN_POINTS

try:
    import matplotlib
    from matplotlib import font_manager
    from matplotlib.figure import Figure
    from matplotlib.text import Text
except ImportError:
    raise missing_extra("A report", "plot") from None

#: Each with the metadata that leaves out the date, so that the same results give the same bytes.
FORMATS: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}
# Text stays text in SVG and PDF.
_SETTINGS: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "gleamherd",
    "pdf.fonttype": 42,
    "font.size": 10.5,
    "axes.edgecolor": "#777777",
}
_LARGEST_SVG = 150_000


@contextmanager
def drawing_settings() -> Iterator[None]:
    """Matplotlib as the report needs it, whatever the caller's style; which then comes back."""
    # The backend is the one setting that would not come back, and saving does not use it.
    defaults = {key: each for key, each in matplotlib.rcParamsDefault.items() if key != "backend"}
    with matplotlib.rc_context(defaults | _SETTINGS), warnings.catch_warnings():
        # The browser has the fonts for any script; and a result may have nothing to draw.
        warnings.filterwarnings(
            "ignore", "Glyph .* missing|.*no positive values|.*does not support|constrained_layout"
        )
        yield


@dataclass
class Pictures:
    """Draws charts in the page's order. With a `format`, it also saves each in the `folder`."""

    folder: Path
    format: str | None
    count: int = 0

    def of(self, drawing: Drawing) -> dict[str, str]:
        """The source and the title of an image, which unlike an inline SVG can run nothing."""
        figure, self.count = _drawn(drawing), self.count + 1
        content, kind = _saved(figure, "svg"), "svg+xml"
        lacking = _lacking_letters(figure)
        if self.format:
            name = f"figure-{self.count:02}-{drawing.panels[0].func.__name__}.{self.format}"
            (self.folder / name).write_bytes(_saved(figure, self.format))
            if lacking and self.format != "svg":
                warn(f"The font lacks {lacking[:20]}, so {name} has boxes. Use --figures svg.")
        if len(content) > _LARGEST_SVG and not lacking:  # With very many points, a PNG is smaller.
            content, kind = _saved(figure, "png"), "png"
        titles = filter(None, (ax.get_title("left") for ax in figure.axes))
        return {
            "source": f"data:image/{kind};base64,{base64.b64encode(content).decode()}",
            "title": "; ".join(titles).replace(r"\$", "$").replace("\n", " "),
        }


def _drawn(drawing: Drawing) -> Figure:
    (width, height), rows = style.SIZE, math.ceil(len(drawing.panels) / drawing.columns)
    height = rows * (drawing.row_inches or height * (1 if rows == 1 else 0.9))
    events = max(len(panel.keywords.get("spans", ())) for panel in drawing.panels)
    height += rows * events * SPAN_POINTS / 72
    figure = Figure(figsize=(2 * width if drawing.wide else width, height), layout="constrained")
    grid = figure.add_gridspec(rows, drawing.columns, wspace=0.05, hspace=0.06)
    for place, panel in enumerate(drawing.panels):
        panel(ax=figure.add_subplot(grid[place]))
    return figure


def _lacking_letters(figure: Figure) -> str:
    """Those that only an SVG can show, by the fonts of the reader's machine."""
    known = font_manager.get_font(font_manager.findfont("DejaVu Sans")).get_charmap()
    letters = dict.fromkeys("".join(text.get_text() for text in figure.findobj(Text)))
    return "".join(each for each in letters if ord(each) not in known and not each.isspace())


def _saved(figure: Figure, format: str) -> bytes:
    figure.savefig(content := io.BytesIO(), format=format, dpi=150, metadata=FORMATS[format])
    return content.getvalue()
