import warnings

import numpy as np
import polars as pl

import gleamherd
from tests.support import one_herd, quietly, run
from tests.varied import varied_herds

ORDER = "FJ", "FS", "FA", "MJ", "MS", "MA", "FN", "MN"


def run_ages(*tables, **options):
    return run(*tables, method="ages", details=True, **options)


def project_ages(*tables, **options):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "A scenario changes the stay")
        return quietly(gleamherd.project, *tables, method="ages", show_indicator=False, **options)


def real_herd(fattening=("FN", "MN"), purchase_rate=(), fattened=(0.3, 0.9), **changes):
    """`one_herd` with fattening cohorts of 300 days. `purchase_rate` is by cohort."""
    cohorts, herds = one_herd(**changes)
    more = cohorts.head(len(fattening)).with_columns(
        cohort_short=pl.Series(fattening, dtype=pl.String),
        cohort_duration_days=300.0,
        offtake_rate=0.02,
        death_rate=0.04,
    )
    cohorts = pl.concat([cohorts, more])
    bought = [float(dict(purchase_rate).get(code, 0)) for code in cohorts["cohort_short"]]
    return (
        cohorts.with_columns(purchase_rate=pl.Series(bought)),
        herds.with_columns(prop_nondemo_fem_juv=fattened[0], prop_nondemo_mal_juv=fattened[1]),
    )


def real_herds(count, seed=1):
    """`varied_herds`, of which some have open classes, fattening cohorts and purchases."""
    cohorts, herds = varied_herds(count, seed)
    random, code = np.random.default_rng(seed), pl.col("cohort_short")

    def some(share, rows):
        return pl.Series(random.random(rows) < share)

    fattening = cohorts.filter(code.is_in(["FS", "MS"])).with_columns(code.str.replace("S", "N"))
    cohorts = pl.concat([cohorts, fattening.filter(some(0.6, fattening.height))])
    rows = cohorts.height
    is_open = code.is_in(["FA", "MA"]) & (pl.col("offtake_rate") > 0.1) & some(0.5, rows)
    return (
        cohorts.with_columns(
            cohort_duration_days=pl.when(is_open)
            .then(np.inf)
            .otherwise(pl.col("cohort_duration_days").clip(2, 7999) + some(0.5, rows) / 2),
            purchase_rate=some(0.15, rows) * pl.Series(0.3 * random.random(rows)),
        ).sort("herd_id", maintain_order=True),
        herds.with_columns(
            prop_nondemo_fem_juv=pl.Series(0.5 * random.random(count)),
            prop_nondemo_mal_juv=pl.Series(random.random(count)),
        ),
    )


def counts_of(**heads):
    """Herd 1's count, with 0 for the cohorts that are not named."""
    found = [float(heads.get(code, 0)) for code in ORDER]
    return pl.DataFrame({"herd_id": 1, "cohort_short": ORDER, "heads": found})


def scenario(*rows):
    return pl.DataFrame(list(rows), strict=False)


def column(table, name, **where):
    return (table.filter(**where) if where else table)[name].cast(pl.Float64).to_numpy()
