"""What `calibrate` checks and prints for herds."""

import polars as pl

from gleamherd.calibration.herds.model import HerdModel
from gleamherd.calibration.setup import Calibration
from gleamherd.calibration.workflow import Calibrated
from gleamherd.cli import summary
from gleamherd.cli.calibration_groups import posterior_preview
from gleamherd.cli.groups import Output
from gleamherd.cli.table_job import TableJob
from gleamherd.lefkovitch.options import MAX_YEARS
from gleamherd.tables.contract import contract_of
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.read.opening import choose_table, open_tables
from gleamherd.tables.schemas import CohortTable, HerdTable

_WORST_SHOWN = 5


def check_columns(job: TableJob, model: HerdModel, options: ReadOptions | None) -> None:
    """Refuse, before the work, tables that the fitted ones could not be written beside or from."""
    job.folder.expect(
        ["cohort_level_data", "herd_level_data", *["husbandry"] * (model.cohorts is None)]
    )
    options = options or ReadOptions()
    for table, kind in (model.cohorts, CohortTable), (model.herds or model.husbandry, HerdTable):
        if table is not None:
            contract = contract_of(kind)
            source = choose_table(
                open_tables(table, "", contract, options), contract, options
            ).open()
            job.folder.expect_columns(source.origin.name, source.batches())


def summarise_fits(job: TableJob, found: Calibrated) -> None:
    """How many fits are sound, the first posteriors, and the worst fits."""
    diagnostics = found.diagnostics
    assert diagnostics is not None
    noun = "herd" if "herd_id" in diagnostics else "group"
    counts = diagnostics["status"].value_counts(sort=True).sort("count", "status", descending=True)
    effective = diagnostics.filter(pl.col("status") != "failed")["effective_sample_size"].to_numpy()
    job.headline = (
        f"{summary.counted(diagnostics.height, noun)}: "
        f"{', '.join(f'{count:,} {status}' for status, count in counts.iter_rows())}. "
        f"Kept {found.selected.height // len(effective):,} samples of each. "
        f"The least effective sample size is {effective.min():,.0f}."
    )
    job.preview, job.preview_rows = posterior_preview(found.posterior), 30
    flagged = diagnostics.filter(pl.col("status") != "ok")
    values = found.fit.filter(pl.col("target_low") == pl.col("target_high"))
    exact = values.height - int((values["sd"] > 0).sum())

    def closing() -> None:
        if flagged.height:
            print("The worst fits. A miss is in standard errors, and over 2 is large:")
            shown = flagged.drop("observations", "effective_sample_size")
            summary.print_table(shown, rows=_WORST_SHOWN)
        if exact:
            print(
                f"{exact:,} of the {values.height:,} values have no sd, and were taken as exact. "
                "So the intervals are narrower than a real count allows. Give their errors.\n"
            )

    job.closing = closing


def forecast_command(calibration: Calibration, found: Calibrated, output: Output) -> str:
    """The command that carries the fit on, to ten years after its last observation."""
    model = calibration.model
    assert isinstance(model, HerdModel)
    now = int(found.fit["year"].to_numpy().max()) + 1
    words: list[object] = ["--method", model.method, "--draws", output.out]
    if model.first_year > 1:
        words += "--first-year", model.first_year
    words += "--years", min(now - model.first_year + 10, MAX_YEARS), "--forecast-from", now
    for role, path in calibration.files().items():
        words += ("--scenario", path) if role.startswith("scenario") else ()
    tables = output.two_tables("calibrate")
    return summary.command_line(
        "simulate", *tables, *map(str, words), "--out", output.out / "forecast"
    )
