"""What the report says of `ensemble`, and of the samples that any calibration keeps."""

from functools import partial
from itertools import combinations

import numpy as np
import polars as pl

from gleamherd.calibration import schemas
from gleamherd.calibration.weighted import VAGUE, histograms
from gleamherd.report.content import Chart, Section, Topic
from gleamherd.report.figures import calibration as figures
from gleamherd.report.results import Results
from gleamherd.report.words import amount, in_words, listed, named
from gleamherd.tables.display import counted

_IN_VIEW, _MOST_CHARTS = 4, 16
#: Sorts the parameters of which the targets say most to the front.
NARROWING = pl.col("sd") / pl.col("prior_sd")


def of_ensemble(results: Results) -> Section:
    """The metrics of all samples."""
    metrics = results.table("metrics", schemas.SampleRows, numbers=True)
    metrics = metrics.drop("sample", "herd_id", strict=False)
    failures = results.table("failures", schemas.Failures)
    heading = f"{counted(metrics.height, 'sample')} ran, and {failures.height or 'none'} failed"
    section = Section(heading, subject="The ensemble")
    charts: list[Chart] = []
    for column in metrics[:, :_MOST_CHARTS]:
        if len(values := column.drop_nulls().to_numpy()):
            bins = histograms("metric", column.name, {"all": (values, None)})
            charts.append(partial(figures.metric_and_target, bins, None))
            if len(charts) <= _IN_VIEW:
                low, middle, high = map(_figure, np.quantile(values, [0.05, 0.5, 0.95]))
                section.key(middle, in_words(column.name), f"90% of samples: {low} to {high}")
    section.draw_wide(*charts[:_IN_VIEW])
    for chart in charts[_IN_VIEW:]:
        section.folded.draw(chart.func, *chart.args)
    section.say(
        "These are the results of the priors alone, before any fitting.",
        "The command select keeps the samples that come nearest to the targets.",
    )
    rows = [(in_words(c.name), c.min(), c.median(), c.max(), c.null_count()) for c in metrics]
    table = pl.DataFrame(rows, ["result", "least", "median", "most", "missing"], orient="row")
    section.folded.list("All samples", table, digits=4)
    section.folded.list("The samples that failed", failures)
    return section


def _figure(value: float) -> str:
    """To three digits, unless it could be a year."""
    return f"{value:.0f}" if 1000 <= value < 2200 else amount(value)


def kept_samples(
    results: Results, posterior: pl.DataFrame, herds: list[str] | None
) -> pl.DataFrame:
    """Those that the posterior is made of."""
    name = "adjusted" if posterior["near"].all() else "selected"
    return results.table(name, schemas.Selected, herds=herds, numbers=True)


def narrowing(posterior: pl.DataFrame) -> str:
    """What the targets say of one model's parameters."""
    narrowed = posterior.filter(~VAGUE).sort(NARROWING)
    intervals = [
        f"{in_words(row['parameter'])} is {_figure(row['mean'])} "
        f"({_figure(row['q05'])} to {_figure(row['q95'])})"
        for row in narrowed.head(3).iter_rows(named=True)
    ]
    if not intervals:
        return "The targets say little of any parameter."
    return f"These are now best known, with their 90% ranges: {listed(intervals)}."


def warn_of_misses(section: Section, fit: pl.DataFrame) -> None:
    """Of the targets that the samples could not reach."""
    missed = fit.filter(~pl.col("reached"))
    if missed.is_empty():
        return
    what = listed(map(in_words, missed["metric"].unique(maintain_order=True)), 8)
    if "herd_id" in missed and missed["herd_id"].count():
        what += f", in herd {listed(map(named, missed['herd_id'].unique(maintain_order=True)), 5)}"
    section.warn(f"No sample reaches the target for {what}.")


def list_parameters(topic: Topic, posterior: pl.DataFrame) -> None:
    """Each parameter, before and after."""
    headings = {"herd_id": "herd", "parameter": "parameter", "prior_mean": "before fitting"}
    headings |= {"mean": "fitted", "q05": "90% range from", "q95": "to", "narrowed": "narrowed"}
    topic.list("The parameters", posterior, headings)


def list_targets(topic: Topic, fit: pl.DataFrame) -> None:
    """Each target, beside what the kept samples give."""
    headings = {"herd_id": "herd", "metric": "result", "target_low": "target from"}
    headings |= {"target_high": "to", "q50": "kept samples", "rerun_q50": "when run again"}
    headings |= {"fitted": "fitted tables", "reached": "within reach"}
    topic.list("The targets", fit, headings, digits=4)


def closest_pairs(samples: pl.DataFrame) -> list[tuple[str, str]]:
    """The two pairs of parameters that the targets tie together most."""
    if samples.width < 2:
        return []
    with np.errstate(all="ignore"):
        strength = np.abs(np.nan_to_num(np.corrcoef(samples.to_numpy().T)))
    pairs = sorted(combinations(range(samples.width), 2), key=lambda pair: -strength[pair])
    return [(samples.columns[one], samples.columns[other]) for one, other in pairs[:2]]
