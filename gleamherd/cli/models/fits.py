"""What `calibrate` checks for herds, before the work."""

from gleamherd.calibration.herds.model import HerdModel
from gleamherd.tables.contract import contract_of
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.read.opening import choose_table, open_tables
from gleamherd.tables.schemas import CohortTable, HerdTable
from gleamherd.tables.write.folder import ResultFolder


def fitted_tables(model: HerdModel) -> list[str]:
    """The tables that only a fit of herds writes."""
    tables = ["diagnostics", "draws", "cohort_level_data", "herd_level_data"]
    tables += ["fitted_herds", "fitted_values"]
    if model.husbandry is not None:
        tables.append("husbandry")
    if model.scenario is not None:
        tables.append("fitted_scenario")
    return tables


def check_columns(folder: ResultFolder, model: HerdModel, options: ReadOptions) -> None:
    """Refuse input columns that the fitted tables would repeat, but the format cannot hold."""
    for table, kind in (model.cohorts, CohortTable), (model.herds or model.husbandry, HerdTable):
        if table is not None:
            contract = contract_of(kind)
            candidates = open_tables(table, "", contract, options)
            source = choose_table(candidates, contract, options).open()
            folder.expect_columns(source.origin.name, source.batches())
