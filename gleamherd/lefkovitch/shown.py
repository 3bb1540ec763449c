"""The few columns by which each result is shown, on the screen and in a notebook."""

import polars as pl

from gleamherd.production.shown import products_shown
from gleamherd.tables.display import ROWS


def analysis_shown(tables: dict[str, pl.DataFrame]) -> pl.DataFrame:
    """The growth of the first herds, and the loss that costs each the most."""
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


def sustained_shown(tables: dict[str, pl.DataFrame]) -> pl.DataFrame:
    """What each herd must change."""
    found = tables["offtake_factors"].rename({"growth_rate_herd": "growth %"})
    if "share_females_kept" not in found:
        return found.select("herd_id", "offtake_factor", "growth %", "status")
    kept = found["share_females_kept"].alias("females to keep %")
    return found.select("herd_id", kept, "growth %", "status")


def projection_shown(tables: dict[str, pl.DataFrame], forecast_from: int | None) -> pl.DataFrame:
    """Each herd's first and last size, and its mean yield."""
    products = products_shown(tables["herd_projection"].columns)
    by_herd = (
        tables["herd_projection"]
        .filter(pl.col("year") >= (forecast_from or 1))
        .group_by("herd_id", maintain_order=True)
    )
    return by_herd.agg(
        pl.first("herd_size").alias("heads at first"),
        pl.last("stock_end").alias("heads at last"),
        pl.mean("offtake_heads").alias("offtake a year"),
        *(each.mean().alias(f"{each.meta.output_name()} a year") for each in products),
    ).with_columns(tables["diagnostics"]["status"])
