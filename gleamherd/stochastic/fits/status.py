"""Carrying the status of a fit into the results that are made from its draws."""

import numpy as np
import polars as pl

from gleamherd.batch.companions import by_herd
from gleamherd.batch.question import Notices
from gleamherd.batch.tally import StatusTally
from gleamherd.batch.totals.sums import Sums
from gleamherd.errors import CalibrationWarning, warn
from gleamherd.herd.status import FIT_STATUS, FIT_STATUSES, NO_STATISTICS
from gleamherd.runtime.arrays import Floats
from gleamherd.stochastic.fits.folder import HERDS
from gleamherd.tables.display import counted
from gleamherd.tables.herds import Herds

#: For each status but `ok`, the worst first: what is wrong with the fit, and what follows.
FAULTS = {
    "failed": (
        "failed",
        "Those rates are not fitted, and are taken as certain. Mend the fit first.",
    ),
    "misses": ("misses its statistics", "Do not rely on these results. Mend the fit first."),
    "few_samples": ("has too few samples", "The ranges are rough. Fit again with more samples."),
}
#: A fit's `doubts` in words, the worst first.
DOUBTS = {
    "factor_1000": "a statistic is off by a factor of about 1,000",
    "sudden_jump": "a statistic jumps so suddenly that it may be a mistake",
    "outside_prior": "a rate is far outside its prior",
}
# A total has the last of these that any of its herds has.
_WORST_LAST = NO_STATISTICS, "ok", None, *FIT_STATUSES[1:]
_COUNTS = "_fit_statuses"


def with_fit_status(table: pl.DataFrame, herds: Herds) -> pl.DataFrame:
    """A table with each herd's `status`. If there are draws, it is no better than their fit's."""
    if HERDS not in herds.companions:
        return table
    own, fit = pl.col("status"), pl.col(FIT_STATUS)
    worse = own.is_in(["ok", "counted"]) & fit.is_in(list(FAULTS))
    table = table.with_columns(_statuses(herds))
    return table.with_columns(status=pl.when(worse).then(fit).otherwise(own))


def fit_counts(herds: Herds) -> dict[str, Floats]:
    """What to add up by group, for `with_worst_fit`."""
    if HERDS not in herds.companions:
        return {}
    statuses = _statuses(herds)
    return {_COUNTS: np.column_stack([statuses.eq_missing(each) for each in _WORST_LAST]) * 1.0}


def with_worst_fit(sums: Sums) -> Sums:
    """`sums`, whose tables end with the status of each group's worst fit."""
    if _COUNTS not in sums.values:
        return sums
    values = dict(sums.values)
    counts = values.pop(_COUNTS)
    worst = np.where(counts > 0, np.arange(len(_WORST_LAST)), -1).max(axis=1)
    worst[worst < 0] = _WORST_LAST.index(None)
    status = pl.Series(FIT_STATUS, _WORST_LAST).gather(worst)
    return sums._replace(values=values).ending_with([status])


def fit_faults(tally: StatusTally) -> list[str]:
    """A few sentences for each status but `ok` that some herd's fit has, the worst first."""
    return [
        f"For {tally.flagged(f'fit {status}'):,} of {counted(tally.counts.total(), 'herd')} "
        f"({tally.named(f'fit {status}')}), the rates come from a fit that {fault} (status "
        f"{status}). {advice}"
        for status, (fault, advice) in FAULTS.items()
        if tally.flagged(f"fit {status}")
    ]


def warn_of_fit_status(tally: StatusTally) -> None:
    """Give the `fit_faults` as warnings."""
    for message in fit_faults(tally):
        warn(message, CalibrationWarning)


def fit_caution(totals: pl.DataFrame) -> str:
    """What to say before an answer that is made from these totals, if anything."""
    for status, (fault, advice) in FAULTS.items():
        if FIT_STATUS in totals and status in totals[FIT_STATUS]:
            return f"This answer comes from a fit that {fault}. {advice}"
    return ""


def fit_doubts(rows: pl.DataFrame) -> Notices:
    """What the status does not say: that the fit has doubts, or that its status is not known."""
    notices = {}
    for herd in rows.filter(pl.col("status").is_null())["herd_id"].sort().head(1):
        notices["no status"] = (
            f"The rates come from a fit that does not say whether herd {herd!s:.60} meets its "
            "statistics. It is of version 0.1.0, or has lost its diagnostics. Fit it again."
        )
    for code, words in DOUBTS.items() if "doubts" in rows else ():
        has = pl.col("doubts").cast(pl.String).str.contains(code)
        for herd in rows.filter(has)["herd_id"].head(1):
            notices[code] = (
                f"The rates come from a fit in which {words} ({code}), as for herd {herd!s:.60}. "
                "Check that before you use these results."
            )
    return notices


def unfitted(herds: Herds) -> Notices:
    """Of the herds that no statistic has reached."""
    for herd in herds.ids.filter(_statuses(herds) == NO_STATISTICS).head(1):
        return {
            NO_STATISTICS: f"Some herds have no statistics, such as herd {herd!s:.60}. They were "
            "not fitted, and keep the rates of the tables."
        }
    return {}


def _statuses(herds: Herds) -> pl.Series:
    rows = by_herd(herds, HERDS)
    status = pl.when(pl.col("herd_id").is_null()).then(pl.lit(NO_STATISTICS))
    return rows.select(status.otherwise(pl.col("status").cast(pl.String)).alias(FIT_STATUS))[:, 0]
