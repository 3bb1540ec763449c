"""What `calibrate` does for herds: its checks before the work, and writing in parts."""

from pathlib import Path

from gleamherd.calibration.fitting import fit_herds
from gleamherd.calibration.herds.model import HerdModel
from gleamherd.calibration.running import Running
from gleamherd.calibration.setup import Calibration
from gleamherd.calibration.workflow import fit_summary
from gleamherd.cli.models.table_job import TableJob
from gleamherd.errors import check_seed
from gleamherd.runtime.cluster import Client
from gleamherd.tables.contract import contract_of
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.read.opening import choose_table, open_tables
from gleamherd.tables.schemas import CohortTable, HerdTable
from gleamherd.tables.write.folder import ResultFolder


def fit_in_parts(
    job: TableJob,
    calibration: Calibration,
    model: HerdModel,
    hold_out: int | None,
    *,
    samples: int | Path | None,
    seed: int,
    checkpoint: Path,
    client: Client | None,
    show_indicator: bool,
) -> None:
    """As the function `calibrate`, but the long tables are never whole in memory."""
    running = Running(check_seed(seed), client, show_indicator, checkpoint)
    tables = fit_herds(calibration, model, samples, running, hold_out, job.append)
    job.write_tables(tables)
    job.headline, job.blocks = fit_summary(tables, job.rows["selected"])


def fitted_tables(model: HerdModel, hold_out: int | None) -> list[str]:
    """The tables that only a fit of herds writes."""
    tables = ["diagnostics", "draws", "cohort_level_data", "herd_level_data"]
    tables += ["fitted_herds", "fitted_values"]
    if model.husbandry is not None:
        tables.append("husbandry")
    if model.scenario is not None:
        tables.append("fitted_scenario")
    if hold_out:
        tables.append("hindcast")
    return tables


def check_columns(folder: ResultFolder, model: HerdModel, options: ReadOptions) -> None:
    """Refuse input columns that the fitted tables would repeat, but the format cannot hold."""
    for table, kind in (model.cohorts, CohortTable), (model.herds or model.husbandry, HerdTable):
        if table is not None:
            contract = contract_of(kind)
            candidates = open_tables(table, "", contract, options)
            source = choose_table(candidates, contract, options).open()
            folder.expect_columns(source.origin.name, source.batches())
