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

    from gleamherd.cli.summary import ROWS

    herds, offtake = tables["herd_level_results"].head(ROWS), pl.col("offtake_heads")
    by_herd = (
        tables["cohort_level_results"]
        .head(8 * ROWS)
        .group_by((pl.col("cohort_short") == "FA").cum_sum(), maintain_order=True)
        .agg(pl.when(~offtake.has_nulls()).then(offtake.sum()))
    )
    heads, taken = herds["herd_size_total"].cast(pl.Float64), by_herd["offtake_heads"].head(ROWS)
    diagnostics = tables["diagnostics"].head(ROWS)
    return pl.DataFrame(
        {
            "herd_id": herds["herd_id"],
            "heads": heads,
            "growth %": herds["growth_rate_herd"],
            "offtake a year": taken,
            "of the stock %": (taken / heads).fill_nan(None),
            "status": diagnostics["status"],
            "doubts": diagnostics["doubts"].str.replace_all(";", ", "),
        }
    )
