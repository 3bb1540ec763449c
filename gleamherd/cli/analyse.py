"""`gleamherd analyse`."""

from typing import TYPE_CHECKING, Annotated

from gleamherd.cli.groups import Batching, ExactMethod, HerdFiles, Output, Reading, option

if TYPE_CHECKING:
    import polars as pl


def analyse(
    files: HerdFiles,
    output: Output,
    reading: Reading,
    batching: Batching,
    matrices: Annotated[bool, option("Also write the daily matrices.")] = False,
    method: ExactMethod = "exact",
) -> None:
    """Find which rates drive each herd's growth and offtake."""
    inputs = files.paths()
    from gleamherd.cli.herd_job import run_herd_job
    from gleamherd.herd.module import warn_of_unsettled
    from gleamherd.lefkovitch.analysis import analysis_question

    run_herd_job(
        "analyse",
        analysis_question(matrices, method),
        inputs,
        output,
        reading,
        batching,
        options={"matrices": matrices, "method": method},
        status_table="growth",
        warn=warn_of_unsettled,
        preview=_preview,
    )


def _preview(tables: "dict[str, pl.DataFrame]") -> "pl.DataFrame":
    import polars as pl

    from gleamherd.cli.summary import ROWS

    growth = tables["growth"].head(ROWS)
    strongest = (
        tables["elasticities"]
        .join(growth, on="herd_id", how="semi")
        .filter(pl.col("parameter").is_in(["offtake_rate", "death_rate"]), pl.col("elasticity") < 0)
        .sort("elasticity", nulls_last=True, maintain_order=True)
        .unique("herd_id", keep="first")
    )
    return growth.join(strongest, on="herd_id", how="left", maintain_order="left").select(
        "herd_id",
        pl.col("growth_rate_herd").alias("growth %"),
        R0="net_reproductive_rate",
        generation="generation_time_years",
        **{"costliest loss": pl.format("{} of {}", "parameter", "cohort_short")},
        elasticity="elasticity",
    )
