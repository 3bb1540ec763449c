"""`gleamherd run`."""

from functools import partial
from typing import TYPE_CHECKING, Annotated

from gleamherd.cli.groups import (
    Batching,
    By,
    HerdFiles,
    Output,
    Production,
    Reading,
    SettlingFlags,
    option,
)
from gleamherd.production.options import SIMULATION_DURATION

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
    production: Production = False,
    by: By = None,
) -> None:
    """Find each herd's steady-state structure, growth and offtake."""
    inputs, settling = files.paths(), flags.settling()
    from gleamherd.cli.herd_job import run_herd_job
    from gleamherd.herd.module import herd_question, warn_of_unsettled

    run_herd_job(
        "run",
        herd_question(settling, simulation_duration, details, production, by),
        inputs,
        output,
        reading,
        batching,
        options={
            **vars(settling),
            "simulation_duration": simulation_duration,
            "details": details,
            "production": production,
            "by": by,
        },
        status_table="diagnostics",
        warn=warn_of_unsettled,
        preview=partial(_preview, production=production),
    )


def _preview(tables: "dict[str, pl.DataFrame]", production: bool) -> "pl.DataFrame":
    import polars as pl

    from gleamherd.cli.products import products_shown
    from gleamherd.cli.summary import ROWS
    from gleamherd.runtime.arrays import row_sums
    from gleamherd.tables.building import number_column
    from gleamherd.tables.herds import Herds

    first = Herds(tables["cohort_level_results"], tables["herd_level_results"]).head(ROWS)
    taken = number_column("", row_sums(first.cohort_array("offtake_heads", 8, absent=0)))
    heads, diagnostics = (
        pl.col("herd_size_total").cast(pl.Float64),
        tables["diagnostics"].head(ROWS),
    )
    return first.herds.select(
        "herd_id",
        heads.alias("heads"),
        pl.col("growth_rate_herd").alias("growth %"),
        taken.alias("offtake a year"),
        (pl.lit(taken) / heads).fill_nan(None).alias("of the stock %"),
        *products_shown(first.herds.columns if production else []),
        diagnostics["status"],
        diagnostics["doubts"].str.replace_all(";", ", "),
    )
