"""What `calibrate` checks and prints for herds."""

import polars as pl

from gleamherd.calibration.herds.growth import BUILD_STATUS, GROWTH
from gleamherd.calibration.herds.model import HerdModel
from gleamherd.calibration.workflow import Calibrated
from gleamherd.cli import summary
from gleamherd.cli.calibration_groups import posterior_preview
from gleamherd.cli.table_job import TableJob
from gleamherd.herd.status import NO_STATISTICS
from gleamherd.tables.contract import contract_of
from gleamherd.tables.display import cell_text
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.read.opening import choose_table, open_tables
from gleamherd.tables.schemas import CohortTable, HerdTable

_WORST_SHOWN = 5


def check_columns(job: TableJob, model: HerdModel, options: ReadOptions | None) -> None:
    """Refuse, before the work, tables that the fitted ones could not be written beside or from."""
    job.folder.expect(
        ["cohort_level_data", "herd_level_data", "fitted_herds", "fitted_values"]
        + ["husbandry"] * (model.cohorts is None)
        + ["fitted_scenario"] * (model.scenario is not None)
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
    if doubted := diagnostics["doubts"].count():
        job.headline += (
            f" There are doubts about {summary.counted(doubted, 'fit')}: see the warnings."
        )
    job.preview, job.preview_rows = posterior_preview(found.posterior), 30
    flagged = diagnostics.filter(pl.col("status") != "ok")
    values = found.fit.filter(pl.col("target_low") == pl.col("target_high"))
    exact = values.height - int((values["sd"] > 0).sum())

    keys = diagnostics.columns[: diagnostics.columns.index("status")]
    assert found.fitted_herds is not None
    unseen = found.fitted_herds.filter(status=NO_STATISTICS)["herd_id"]

    def closing() -> None:
        _print_growth(found, keys)
        if unseen.len():
            names = ", ".join(cell_text(str(herd), "") for herd in unseen.head(_WORST_SHOWN))
            print(
                f"No statistics, and so not fitted: {summary.counted(len(unseen), 'herd')} "
                f"({names}{', ...' * (len(unseen) > _WORST_SHOWN)}).\n"
            )
        if flagged.height:
            print("The worst fits. A miss is in standard errors, and over 2 is large:")
            shown = flagged[[*keys, "status", "misfit", "worst_metric", "worst_miss"]]
            summary.print_table(shown, rows=_WORST_SHOWN)
        if exact:
            print(
                f"{exact:,} of the {values.height:,} values have no sd, and were taken as exact. "
                "So the intervals are narrower than a real count allows. Give their errors.\n"
            )

    job.closing = closing


def _print_growth(found: Calibrated, keys: list[str]) -> None:
    """Where the keeper's aim was fitted, or some herd is short; the latter first."""
    rows = found.diagnostics
    if rows is None or BUILD_STATUS not in rows:
        return
    rows = rows.drop_nulls(BUILD_STATUS).sort(pl.col(BUILD_STATUS) == "ok", maintain_order=True)
    if BUILD_STATUS in found.posterior or (rows[BUILD_STATUS] != "ok").any():
        print("growth_rate is the keeper's aim. The real growth a year, with its 90% interval:")
        shown = {GROWTH: "real growth %", f"{GROWTH}_q05": "from %", f"{GROWTH}_q95": "to %"}
        summary.print_table(rows[[*keys, *shown, BUILD_STATUS]].rename(shown))
