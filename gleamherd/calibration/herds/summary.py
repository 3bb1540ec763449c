"""The summary of a fit of herds, on the screen and in a notebook."""

from collections.abc import Iterator

import polars as pl

from gleamherd.batch.question import Tables
from gleamherd.calibration.herds.drift.words import drift_sentences
from gleamherd.calibration.herds.growth import BUILD_STATUS, GROWTH
from gleamherd.calibration.herds.likelihood.scores import hindcast_sentences
from gleamherd.calibration.listing import first_few
from gleamherd.herd.status import NO_STATISTICS
from gleamherd.results.showing import Block, Shown
from gleamherd.tables.display import cell_text, counted

_WORST_SHOWN = 5


def fit_headline(tables: Tables, samples: int) -> str:
    """How many fits are sound."""
    diagnostics = tables["diagnostics"]
    noun = "herd" if _keys(diagnostics) == ["herd_id"] else "group"
    counts = diagnostics["status"].value_counts().sort("count", "status", descending=True)
    statuses = ", ".join(f"{count:,} {status}" for status, count in counts.iter_rows())
    effective = diagnostics.filter(pl.col("status") != "failed")["effective_sample_size"].to_numpy()
    least = effective.min()
    headline = (
        f"{counted(diagnostics.height, noun)}: {statuses}. "
        f"Kept {samples // len(effective):,} samples of each. "
        f"The least effective sample size is {least:,.0f}."
    )
    if doubted := diagnostics["doubts"].count():
        headline += f" There are doubts about {counted(doubted, 'fit')}: see the warnings."
    return headline


def fit_remarks(tables: Tables) -> Iterator[Block]:
    """What stands below the posterior: the real growth, and what a reader must not miss."""
    diagnostics, keys = tables["diagnostics"], _keys(tables["diagnostics"])
    if BUILD_STATUS in diagnostics:
        is_ok = pl.col(BUILD_STATUS) == "ok"
        rows = diagnostics.drop_nulls(BUILD_STATUS).sort(is_ok, maintain_order=True)
        # Where the keeper's aim was fitted, or some herd is short.
        if BUILD_STATUS in tables["posterior"] or rows.filter(~is_ok).height:
            shown = {GROWTH: "real growth %", f"{GROWTH}_q05": "from %", f"{GROWTH}_q95": "to %"}
            aim = "growth_rate is the keeper's aim. The real growth a year, with its 90% interval:"
            yield Shown(rows[[*keys, *shown, BUILD_STATUS]].rename(shown), caption=aim)
    if "drift" in tables:
        yield "\n".join(drift_sentences(tables["drift"], tables["fit"], keys))
    if len(unseen := tables["fitted_herds"].filter(status=NO_STATISTICS)["herd_id"]):
        names = first_few((cell_text(str(herd), "") for herd in unseen), len(unseen), ", ")
        yield f"No statistics, and so not fitted: {counted(len(unseen), 'herd')} ({names})."
    if (flagged := diagnostics.filter(pl.col("status") != "ok")).height:
        worst = flagged[:_WORST_SHOWN, [*keys, "status", "misfit", "worst_metric", "worst_miss"]]
        caption = "The worst fits. A miss is in standard errors, and over 2 is large:"
        yield Shown(worst, flagged.height, caption)
    values = tables["fit"].filter(pl.col("target_low") == pl.col("target_high"))
    if exact := values.height - int((values["sd"] > 0).sum()):
        yield (
            f"{exact:,} of the {values.height:,} values have no sd, and were taken as exact. "
            "So the intervals are narrower than a real count allows. Give their errors."
        )
    if "hindcast" in tables:
        yield "\n".join(hindcast_sentences(tables["hindcast"], keys))


def _keys(diagnostics: pl.DataFrame) -> list[str]:
    """The columns that name each herd or group."""
    return diagnostics.columns[: diagnostics.columns.index("status")]
