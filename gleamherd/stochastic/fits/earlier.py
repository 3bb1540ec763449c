"""What stands in for `fitted_herds` and `fitted_values`, which 0.1.0 and 0.2.0 did not write."""

from collections.abc import Sequence

import polars as pl

from gleamherd.herd.status import LEAST_EFFECTIVE
from gleamherd.results.stored import StoredRun
from gleamherd.stochastic.fits.folder import by_parameter, fit_names
from gleamherd.tables.contract import plain_name
from gleamherd.tables.ids import text_key
from gleamherd.tables.read.whole import Table


def earlier_herds(fit: StoredRun, draws: Table) -> Table:
    """Each herd's status, which is empty where it is not known."""
    own = draws.rows.unique("herd_id", maintain_order=True)
    rows = pl.DataFrame(
        {
            "herd_id": text_key(own["herd_id"]),
            "fit": text_key(own["group" if "group" in own else "herd_id"]),
        }
    )
    statuses = _statuses(fit)
    if "group" not in own:  # A herd whose fit failed has no draws.
        rows = pl.concat([rows, statuses.select(herd_id="fit", fit="fit")]).unique("herd_id")
    return Table(rows.join(statuses, on="fit", how="left"), draws.origin)


def _statuses(fit: StoredRun) -> pl.DataFrame:
    group = fit.option("group", None) or ["herd_id"]
    keys = list(map(plain_name, [group] if isinstance(group, str) else group))
    if "diagnostics" in fit.tables:
        rows = fit.read("diagnostics", ["effective_sample_size"], [*keys, "status"]).rows
        if {*keys, "status", "effective_sample_size"} <= set(rows.columns):
            # Their selections were ok with any number of samples.
            few = (pl.col("status") == "ok") & (pl.col("effective_sample_size") < LEAST_EFFECTIVE)
            return rows.select(
                fit=fit_names(rows[keys]),
                status=pl.when(few).then(pl.lit("few_samples")).otherwise("status"),
            ).unique("fit")
    if keys == ["herd_id"] and "posterior" in fit.tables:  # All that 0.1.0 knew of a miss.
        rows = fit.read("posterior", []).rows
        far = rows.filter(pl.col("near").cast(pl.String).str.to_lowercase() == "false")
        return (
            text_key(far["herd_id"]).unique().to_frame("fit").with_columns(status=pl.lit("misses"))
        )
    return pl.DataFrame(schema={"fit": pl.String, "status": pl.String})


def earlier_values(fit: StoredRun, draws: Table, names: Sequence[str]) -> Table:
    """The fitted values: from `posterior` if it has them, since the tables may have been edited."""
    if "posterior" in fit.tables and not fit.option("group", ()):
        posterior = fit.read("posterior", ["fitted"], ["parameter"])
        if "fitted" in posterior.rows:
            return by_parameter(posterior, "fitted")
    found = text_key(draws.rows["herd_id"]).unique().to_frame()
    for name in () if "husbandry" in fit.tables else names:
        column, _, code = name.partition(".")
        if (table := "cohort_level_data" if code else "herd_level_data") in fit.tables:
            rows = fit.read(table, [column], ["cohort_short"]).rows
            rows = rows.filter(cohort_short=code) if code else rows
            own = rows.select(text_key(rows["herd_id"]), pl.col(f"^{column}$").alias(name))
            found = found.join(own, on="herd_id", how="left")
    return Table(found, draws.origin)
