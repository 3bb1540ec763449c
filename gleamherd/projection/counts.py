"""The counts that a herd can start from, in place of its steady state."""

import numpy as np
import polars as pl

from gleamherd.herd.rates import HerdRates
from gleamherd.projection.schemas import CountTable
from gleamherd.runtime.arrays import Floats
from gleamherd.tables.checks import repeats
from gleamherd.tables.codes import ALL_COHORTS, COHORTS
from gleamherd.tables.herds import POSITION, Herds, cohort_index
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.problems import refuse, row_problems
from gleamherd.tables.read.opening import TableLike
from gleamherd.tables.read.whole import Table, read_table


def read_counts(table: TableLike | Table, options: ReadOptions | None) -> Table:
    """A `CountTable` in which each herd has its six cohorts once."""
    counts = table if isinstance(table, Table) else read_table(table, "counts", CountTable, options)
    rows, origin = counts.rows, counts.origin
    listed = pl.col("cohort_short").implode().over("herd_id")
    short = rows.with_columns(absent=pl.lit(list(COHORTS)).list.set_difference(listed))
    short = short.filter(pl.col("herd_id").is_first_distinct(), pl.col("absent").list.len() > 0)
    finding = _no_count(pl.col("absent").list.sort().list.join(", "))
    refuse(
        repeats(rows, ["herd_id", "cohort_short"], origin, "cohort_short", "this cohort"),
        row_problems(short.drop("cohort_short"), origin, "must have all six cohorts", finding),
    )
    return counts


def counted_stock(herds: Herds, rates: HerdRates) -> Floats:
    """The herds' counts by cohort, with NaN for a herd that has none."""
    stock = np.full((len(herds), len(ALL_COHORTS)), np.nan)
    width = rates.death_rate.shape[1]
    if (rows := herds.companions.get("counts")) is None:
        return stock[:, :width]
    origin, has = herds.origins["counts"], np.zeros(stock.shape, bool)
    has[:, :width] = rates.cohort_duration_days > 0
    herd, cohort = rows[POSITION].to_numpy(), cohort_index(rows["cohort_short"]).to_numpy()
    stock[herd, cohort] = rows["heads"].to_numpy()
    stray = rows.filter(~has[herd, cohort], pl.col("heads") > 0)
    finding = "these animals are counted, but the cohort table has no row for their cohort."
    problems = [row_problems(stray, origin, "must be of the herd's cohorts", finding)]
    for i, code in enumerate(ALL_COHORTS[len(COHORTS) :], len(COHORTS)):
        short = rows.filter(cohort == 0, (has[:, i] & np.isnan(stock[:, i]))[herd])
        rule = "must have all the herd's cohorts"
        problems.append(
            row_problems(short.drop("cohort_short"), origin, rule, _no_count(pl.lit(code)))
        )
    refuse(*problems)
    stock[herd] = np.nan_to_num(stock[herd])
    return stock[:, :width]


def _no_count(cohorts: pl.Expr) -> pl.Expr:
    return pl.format("this herd has no count of {}; write 0 for none.", cohorts)
