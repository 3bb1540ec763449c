"""The report: one HTML file that needs no network."""

import json
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from gleamherd.appraisal.verdict import currency_name
from gleamherd.errors import InputError, check_choice, missing_extra
from gleamherd.report.content import Section
from gleamherd.report.options import FigureFormat
from gleamherd.report.own_files import check_page, record_figures
from gleamherd.report.pictures import FORMATS, Pictures, drawing_settings
from gleamherd.report.results import Results
from gleamherd.report.run_warnings import place_warnings
from gleamherd.report.sections import (
    analyse,
    build,
    calibrate,
    compare,
    culling,
    fit,
    landscapes,
    matrix,
    modules,
    project,
    run,
    samples,
    simulate,
    sustain,
    validate,
)
from gleamherd.runtime.clock import today
from gleamherd.tables.display import cell_text, counted
from gleamherd.tables.options import CHECKPOINT, RECORD
from gleamherd.tables.schemas import ProblemTable
from gleamherd.tables.write.folder import FORMAT_VERSION, read_records
from gleamherd.tables.write.staging import stage_for

try:
    import jinja2
except ImportError:
    raise missing_extra("A report", "plot") from None

REPORT = "report.html"
_MOST_HERDS = 12
# Not by the machine's locale, since the page is in English.
_MONTHS = "January February March April May June July August September October November December"


def write_report(
    folder: str | os.PathLike[str],
    *,
    figures: FigureFormat | None = None,
    herds: Sequence[str | int] = (),
    title: str | None = None,
    currency: str | None = None,
) -> Path:
    """Make `report.html` in the output folder of any command, and give its path.

    Args:
        folder: The folder. If several commands wrote to it, each has a section.
        figures: Also save each figure there, as ``"png"``, ``"svg"`` or ``"pdf"``.
        herds: Up to 12 herds to draw; by default the three that most need attention.
        title: The page's title, such as the name of the study.
        currency: The money's name, such as KES; by default the run's. Nothing is converted.

    Raises:
        InputError: If the folder has no results or lacks some, or has a `report.html` of your own.
    """
    folder = Path(folder).expanduser()
    wanted = [str(herd) for herd in ([herds] if isinstance(herds, str | int) else herds)]
    if len(wanted) > _MOST_HERDS:
        raise InputError(f"A report draws at most {_MOST_HERDS} herds.")
    if figures is not None:
        check_choice("figures", figures, FORMATS)
    if not folder.is_dir():
        raise InputError(f"There is no folder {folder}. Give the --out folder of a command.")
    with stage_for(folder) as stage, drawing_settings():
        pictures, parts = Pictures(stage.new, figures), []
        records = _records(folder)
        check_page(folder / REPORT)
        for record in records:
            results = Results(folder, record, wanted, currency)
            section = _section(results)
            top, below = place_warnings(section, results.warnings())
            parts.append({"section": section, "top": top, "below": below, "made": _made(record)})
        templates = jinja2.Environment(
            loader=jinja2.PackageLoader(__package__, "."),
            autoescape=True,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        page = templates.get_template("page.html").render(
            parts=parts,
            picture=pictures.of,
            title=cell_text(str(title or "").strip(), "", 300),
            date=_today(),
        )
        (stage.new / REPORT).write_text(page, encoding="utf-8", errors="replace")
        stage.publish(record_figures(stage, figures) if figures else ())
    return folder / REPORT


def _records(folder: Path) -> list[dict[str, Any]]:
    records = read_records(folder)
    if not any(record["outputs"] for record in records):
        state = (
            "cannot be read, or its tables are gone" if (folder / RECORD).exists() else "is missing"
        )
        if (folder / CHECKPOINT).exists():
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


def _today() -> str:
    day = today()
    return f"{day.day} {_MONTHS.split()[day.month - 1]} {day.year}"


def _section(results: Results) -> Section:
    section = _SECTIONS[results.record["command"]](results)
    if "rejected" in results and (rejected := results.table("rejected", ProblemTable)).height:
        herds = counted(rejected["herd_id"].n_unique(), "herd")
        section.warn(
            f"Skipped as invalid, and in none of these figures: {herds}.",
            f"The first problem: {cell_text(rejected['reason'][0], '', 400)}",
            instead_of=r"^[\d,]+ of [\d,]+ herds were skipped as invalid\. ",
        )
        section.folded.list("Why herds were skipped", rejected, {"reason": "problem"})
    if (own := currency_name(results.option("currency"))) and own != results.currency:
        section.warn(f"The run's money is in {own}, and is not converted to {results.currency}.")
    for note in results.notes()[:20]:
        section.cautions.say(cell_text(note, "", 2000))
    section.fold_extra_charts()
    return section


def _of_selection(results: Results) -> Section:
    if "diagnostics" in results:
        return calibrate.of_fits(results)
    return (fit.of_herds if fit.has_herds(results) else landscapes.of_selection)(results)


_SECTIONS: dict[str, Callable[[Results], Section]] = {
    "build": build.of_build,
    "run": run.of_run,
    "analyse": analyse.of_analyse,
    "sustain": sustain.of_sustain,
    "project": project.of_project,
    "simulate": simulate.of_simulate,
    "compare": compare.of_compare,
    "matrix": matrix.of_matrix,
    "culling": culling.of_culling,
    "spatial": landscapes.of_spatial,
    "ensemble": samples.of_ensemble,
    "select": _of_selection,
    "calibrate": _of_selection,
    "validate": validate.of_validate,
    "modules": modules.of_modules,
}


def _made(record: dict[str, Any]) -> dict[str, str]:
    made = {"command": f"gleamherd {record['command']}", "version": record.get("version")}
    for name, value in record.get("options", {}).items():
        if value not in (None, {}) and name not in made:  # No option may hide the command.
            made[name] = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    for role, file in record.get("inputs", {}).items():
        made[f"input: {role}"] = f"{file.get('path')} (SHA-256 {file.get('sha256')})"
    made["results"] = ", ".join(record["outputs"])
    return {name: cell_text(str(value), "", 1000) for name, value in made.items()}
