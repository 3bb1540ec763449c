"""The few columns by which `run` is shown, on the screen and in a notebook."""

import polars as pl

from gleamherd.production.shown import products_shown
from gleamherd.runtime.arrays import row_sums
from gleamherd.tables.building import number_column
from gleamherd.tables.display import ROWS
from gleamherd.tables.herds import Herds


def run_shown(tables: dict[str, pl.DataFrame], production: bool) -> pl.DataFrame:
    """A row for each of the first herds."""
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
