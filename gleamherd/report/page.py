"""The report: one HTML file that needs no network."""

import base64
import io
import json
import os
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import polars as pl

from gleamherd.errors import InputError, check_choice, missing_extra
from gleamherd.report import (
    class_sections,
    farm_sections,
    herd_sections,
    landscape_sections,
    module_sections,
    programme_sections,
    style,
)
from gleamherd.report.content import Drawing, Section
from gleamherd.report.options import FigureFormat
from gleamherd.report.results import Results
from gleamherd.tables.display import cell_text
from gleamherd.tables.schemas import ProblemTable
from gleamherd.tables.write.folder import FORMAT_VERSION, read_records
from gleamherd.tables.write.staging import RECORD, stage_for

try:
    import jinja2
    import matplotlib
    from matplotlib.figure import Figure
except ImportError:
    raise missing_extra("A report", "plot") from None

REPORT = "report.html"
_MOST_HERDS = 12
# Text stays text in SVG and PDF, and the same results give the same bytes.
_SETTINGS: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "gleamherd",
    "pdf.fonttype": 42,
    "text.usetex": False,
    "text.parse_math": True,
}
_UNDATED: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}


def write_report(
    folder: str | os.PathLike[str],
    *,
    figures: FigureFormat | None = None,
    herds: Sequence[str | int] = (),
) -> Path:
    """Make `report.html` in the output folder of any command, and give its path.

    Args:
        folder: The folder. If several commands wrote to it, each has a section.
        figures: Also save each figure there, as ``"png"``, ``"svg"`` or ``"pdf"``.
        herds: Up to 12 herds to draw; by default the three that most need attention.

    Raises:
        InputError: If the folder has no results, or lacks some.
    """
    folder = Path(folder).expanduser()
    wanted = [str(herd) for herd in ([herds] if isinstance(herds, str | int) else herds)]
    if len(wanted) > _MOST_HERDS:
        raise InputError(f"A report draws at most {_MOST_HERDS} herds.")
    if figures is not None:
        check_choice("figures", figures, _UNDATED)
    if not folder.is_dir():
        raise InputError(f"There is no folder {folder}. Give the --out folder of a command.")
    with stage_for(folder) as stage, matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        # The browser has the fonts for any script; and a result may have nothing to draw.
        warnings.filterwarnings(
            "ignore", "Glyph .* missing|.*no positive values|.*does not support"
        )
        parts, count = [], 0
        for record in _records(folder):
            results = Results(folder, record, wanted)
            section, pictures = _section(results), []
            for drawing in section.drawings:
                figure, count = _drawn(drawing), count + 1
                pictures.append(_picture(figure))
                if figures:
                    name = f"figure-{count:02}-{drawing.name}.{figures}"
                    (stage.new / name).write_bytes(_saved(figure, figures))
            parts.append({"section": section, "pictures": pictures, **_provenance(record)})
        templates = jinja2.Environment(
            loader=jinja2.PackageLoader(__package__, "."), autoescape=True
        )
        page = templates.get_template("page.html").render(parts=parts)
        (stage.new / REPORT).write_text(page, encoding="utf-8", errors="replace")
        earlier = folder.glob(f"figure-[0-9][0-9]-*.{figures}") if figures else ()
        stage.publish([path.name for path in earlier if not (stage.new / path.name).exists()])
    return folder / REPORT


def _records(folder: Path) -> list[dict[str, Any]]:
    records = read_records(folder)
    if not any(record["outputs"] for record in records):
        state = (
            "cannot be read, or its tables are gone" if (folder / RECORD).exists() else "is missing"
        )
        if (folder / "unfinished.jsonl").exists():
            raise InputError(f"The run in {folder} is unfinished. Give its command again to go on.")
        raise InputError(
            f"{folder} has no results: its {RECORD} {state}. Give the --out folder of a command."
        )
    for record in records:
        if record.get("format_version") != FORMAT_VERSION or record["command"] not in _SECTIONS:
            raise InputError(
                f"{folder / RECORD} is from a gleamherd that this one does not know. Upgrade it."
            )
    # An earlier run is left out once a later one has replaced some of its tables.
    return [record for record in records if record["outputs"] and not record.get("partial")]


def _section(results: Results) -> Section:
    section = _SECTIONS[results.record["command"]](results)
    if "rejected" in results and (rejected := results.table("rejected", ProblemTable)).height:
        count = rejected["herd_id"].n_unique()
        section.say(f"Skipped as invalid, and in none of these figures: {count:,} more.")
        section.list("Why herds were skipped.", rejected, {"reason": "problem"})
    return section


def _of_validate(results: Results) -> Section:
    section, problems = Section("The check of the tables"), results.table("problems", ProblemTable)
    section.say(
        f"Problems in the tables: {problems.height:,}."
        if problems.height
        else "The tables are sound."
    )
    section.list(
        "By kind.",
        problems.group_by("file", "column", "rule", maintain_order=True).agg(times=pl.len()),
    )
    section.list("One by one.", problems, {"reason": "problem"})
    return section


_SECTIONS: dict[str, Callable[[Results], Section]] = {
    "build": farm_sections.of_build,
    "run": herd_sections.of_run,
    "analyse": herd_sections.of_analyse,
    "sustain": herd_sections.of_sustain,
    "project": herd_sections.of_project,
    "simulate": herd_sections.of_simulate,
    "compare": programme_sections.of_compare,
    "matrix": class_sections.of_matrix,
    "culling": class_sections.of_culling,
    "spatial": landscape_sections.of_spatial,
    "ensemble": landscape_sections.of_ensemble,
    "select": landscape_sections.of_selection,
    "calibrate": landscape_sections.of_selection,
    "modules": module_sections.of_modules,
    "validate": _of_validate,
}


def _drawn(drawing: Drawing) -> Figure:
    figure = Figure(figsize=style.SIZE, layout="constrained")
    drawing.draw(ax=figure.subplots())
    return figure


def _saved(figure: Figure, format: str) -> bytes:
    figure.savefig(content := io.BytesIO(), format=format, dpi=150, metadata=_UNDATED[format])
    return content.getvalue()


def _picture(figure: Figure) -> dict[str, str]:
    """As an image, an SVG can run nothing. One with very many points is smaller as a PNG."""
    content, kind = _saved(figure, "svg"), "svg+xml"
    if len(content) > 150_000:
        content, kind = _saved(figure, "png"), "png"
    return {
        "source": f"data:image/{kind};base64,{base64.b64encode(content).decode()}",
        "title": figure.axes[0].get_title("left").replace(r"\$", "$"),
    }


def _provenance(record: dict[str, Any]) -> dict[str, Any]:
    made = {"command": f"gleamherd {record['command']}", "version": record.get("version")}
    for name, value in record.get("options", {}).items():
        if value not in (None, {}):
            made[name] = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    for role, file in record.get("inputs", {}).items():
        made[f"input: {role}"] = f"{file.get('path')} (SHA-256 {file.get('sha256')})"
    made["results"] = ", ".join(record["outputs"])
    lines = [line for message in record.get("warnings", ()) for line in str(message).splitlines()]
    return {
        "made": {name: cell_text(str(value), "", 1000) for name, value in made.items()},
        "warnings": [line[:2000] for line in lines[:50]],
    }
