"""The options of the report. Quick to import."""

from typing import Literal

FigureFormat = Literal["png", "svg", "pdf"]
