"""`gleamherd run`."""

from typing import TYPE_CHECKING, Annotated

from gleamherd.cli.groups import Batching, HerdFiles, Output, Reading, SettlingFlags, option
from gleamherd.herd.options import SIMULATION_DURATION

if TYPE_CHECKING:
    import polars as pl


def run(
    files: HerdFiles,
    output: Output,
    flags: SettlingFlags,
    reading: Reading,
    batching: Batching,
    simulation_duration: Annotated[
        float, option("Days that offtake_heads_assessment covers.")
    ] = SIMULATION_DURATION,
    details: Annotated[bool, option("Add end stock, offtake rates, births and deaths.")] = False,
) -> None:
    """Find each herd's steady-state structure, growth and offtake."""
    inputs, settling = files.paths(), flags.settling()
    from gleamherd.cli.herd_job import run_herd_job
    from gleamherd.herd.module import herd_question, warn_of_unsettled

    run_herd_job(
        "run",
        herd_question(settling, simulation_duration, details),
        inputs,
        output,
        reading,
        batching,
        options={**vars(settling), "simulation_duration": simulation_duration, "details": details},
        status_table="diagnostics",
        warn=warn_of_unsettled,
        preview=_preview,
    )


def _preview(tables: "dict[str, pl.DataFrame]") -> "pl.DataFrame":
    import polars as pl

    from gleamherd.tables.building import number_column

    herds = tables["herd_level_results"]
    offtake = tables["cohort_level_results"]["offtake_heads"].to_numpy().reshape(-1, 6).sum(axis=1)
    return pl.DataFrame(
        {
            "herd_id": herds["herd_id"],
            "heads": herds["herd_size_total"].cast(pl.Float64),
            "growth %": herds["growth_rate_herd"],
            "offtake a year": number_column("", offtake),
            "status": tables["diagnostics"]["status"],
        }
    )
