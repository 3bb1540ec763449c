"""What the report says of `spatial`, and of calibration."""

import numpy as np
import polars as pl

from gleamherd.calibration import schemas as calibration
from gleamherd.calibration.weighted import histograms
from gleamherd.report import calibration_figures as figures
from gleamherd.report import landscape_figures as landscapes
from gleamherd.report.content import Section, amount, named, percent
from gleamherd.report.results import Results
from gleamherd.spatial import schemas as spatial

_MOST_FIGURES = 16
_WHOLE = pl.col("region").is_null()


def of_spatial(results: Results) -> Section:
    """A population on its landscape."""
    section = Section("The population on its landscape")
    totals = results.table("totals", spatial.Totals, numbers=True)
    summary = results.table("summary", spatial.Summary)
    whole, runs = summary.row(0, named=True), totals["replicate"].n_unique()
    means = totals.group_by("year").agg(pl.mean("abundance", "harvested")).sort("year")
    (first_year, first, _), (last_year, last, _) = means.row(0), means.row(-1)
    lost = whole["extirpation_probability"]
    section.say(
        f"The population dies out in {percent(lost)} of the {runs:,} runs, on average in "
        f"{whole['mean_extirpation_year']:.0f}."
        if lost
        else f"The population lasts in every run, of {runs:,}.",
        f"Its mean goes from {amount(first)} animals in year {first_year:.0f} to {amount(last)} in "
        f"year {last_year:.0f}, and {amount(means['harvested'].sum())} are harvested in all.",
    )
    for column in totals[:, 2:10]:
        if (column != 0).any():
            section.draw(landscapes.over_time, totals, column.name)
    _draw_maps(section, results)
    headings = {
        "region": "region",
        "extirpation_probability": "lost %",
        "mean_extirpation_year": "in the year",
    }
    headings |= {"expected_minimum_abundance": "least abundance", "mean_trend": "trend a year"}
    section.list(
        "Means over the runs.", summary.with_columns(pl.col("region").fill_null("all")), headings
    )
    return section


def of_ensemble(results: Results) -> Section:
    """The metrics of all samples."""
    section = Section("The ensemble")
    metrics = results.table("metrics", calibration.SampleRows, numbers=True).drop("sample")
    failures = results.table("failures", calibration.Failures)
    section.say(
        f"{metrics.height:,} samples ran, and {failures.height:,} failed.",
        "The command select keeps those that come nearest to the targets.",
    )
    for column in metrics[:, :_MOST_FIGURES]:
        if column.count():
            bins = histograms(
                "metric", column.name, {"all": (column.drop_nulls().to_numpy(), None)}
            )
            section.draw(figures.metric_and_target, bins, None)
    rows = [
        (each.name, each.min(), each.median(), each.max(), each.null_count()) for each in metrics
    ]
    section.list(
        "The metrics.",
        pl.DataFrame(rows, ["metric", "least", "median", "most", "missing"], orient="row"),
    )
    section.list("The samples that failed.", failures)
    return section


def of_selection(results: Results) -> Section:
    """What the targets say of the parameters; for `calibrate`, with the ensemble's results."""
    section = Section("The calibration")
    posterior, fit = (
        results.table("posterior", calibration.Posterior),
        results.table("fit", calibration.Fit),
    )
    herds: list[str | None] = [None]
    if "herd_id" in fit:
        herds = [*results.shown_herds(fit.sort("reached", maintain_order=True))]
        if (count := fit["herd_id"].n_unique()) > len(herds):
            section.say(f"{count:,} herds were fitted, of which {len(herds)} are described here.")
    some = [herd for herd in herds if herd is not None] or None
    bins = results.table("histograms", calibration.Histograms, herds=some)
    kept = "adjusted" if posterior["near"].all() else "selected"
    adjusted = results.table(kept, calibration.Selected, herds=some, numbers=True)
    if "series" in results:
        _use_ensemble(section, results)
    for herd in herds:
        own = [
            table if herd is None else table.filter(herd_id=herd)
            for table in (posterior, fit, adjusted)
        ]
        _say_fit(section, herd, *own)
        most = _MOST_FIGURES // len(herds)
        for metric in own[1]["metric"].head(most):
            section.draw(figures.metric_and_target, bins, fit, metric, herd)
        names = own[0].sort(pl.col("sd") / pl.col("prior_sd"))["parameter"].head(most).to_list()
        for name in names:
            section.draw(figures.prior_and_posterior, bins, name, herd)
        for x, y in _closest_pairs(own[2][names]):
            section.draw(figures.parameter_pair, adjusted, x, y, herd)
    headings = {
        "herd_id": "herd",
        "parameter": "parameter",
        "prior_mean": "prior mean",
        "mean": "mean",
    }
    section.list(
        "The parameters, with 90% credible intervals.",
        posterior,
        headings | {"q05": "from", "q95": "to", "narrowed": "narrowed"},
    )
    headings = {
        "herd_id": "herd",
        "metric": "metric",
        "target_low": "target from",
        "target_high": "to",
    }
    headings |= {"q50": "kept, median", "rerun_q50": "reruns, median", "fitted": "fitted tables"}
    section.list("The targets.", fit, headings | {"reached": "within reach"})
    return section


def _say_fit(
    section: Section,
    herd: str | None,
    posterior: pl.DataFrame,
    fit: pl.DataFrame,
    kept: pl.DataFrame,
) -> None:
    narrowed = posterior.filter("narrowed").sort(pl.col("sd") / pl.col("prior_sd"))
    intervals = [
        f"{named(row['parameter'])} to {row['mean']:.3g} ({row['q05']:.3g} to {row['q95']:.3g})"
        for row in narrowed.head(4).iter_rows(named=True)
    ]
    beyond = ", ".join(map(named, fit.filter(~pl.col("reached"))["metric"].head(8)))
    section.say(
        f"Herd {named(herd)}:" * (herd is not None),
        f"{kept.height:,} samples were kept. The targets narrow {narrowed.height} of "
        f"{posterior.height} priors"
        + (f", most of all {', '.join(intervals)}." if intervals else "."),
        f"No sample reaches the target of {beyond}." * bool(beyond),
        "None comes near, so these intervals are of the kept samples as they were drawn."
        * (not posterior["near"].all()),
    )


def _use_ensemble(section: Section, results: Results) -> None:
    series = results.table("series", calibration.Series)
    totals = results.table("regional_totals", calibration.RegionalTotals)
    lost, last = (
        totals.filter(_WHOLE, result="extirpation_year").row(0, named=True),
        series["year"].to_numpy().max(),
    )
    years = [
        f"{lost[q]:.0f}" if lost[q] <= last else f"after {last:.0f}" for q in ("q50", "q05", "q95")
    ]
    section.say(
        f"In the calibrated ensemble the population lasts to {last:.0f}."
        if lost["q05"] > last
        else "The median year of extinction is {} (90% of runs: {} to {}).".format(*years)
    )
    for name in "abundance", "harvested":
        section.draw(landscapes.over_time, series, name)
    section.draw(figures.by_region, totals, "extirpation_year")
    _draw_maps(section, results)
    if "comparison" in results:
        comparison = results.table("comparison", calibration.Comparison)
        inside = comparison.drop_nulls("year")["inside"]
        section.say(
            f"Of the {len(inside):,} values of the record that was kept back, "
            f"{percent(inside.mean())} lie within the ensemble's 90% range of "
            f"{named(comparison['result'][0])}."
        )
        if comparison["region"].has_nulls():
            section.draw(figures.record_by_year, comparison)
        section.draw(figures.by_region, comparison)


def _draw_maps(section: Section, results: Results) -> None:
    cells = results.table("map", spatial.Map)
    for column in "first_capacity", "first_abundance", "last_abundance", "extirpation_year":
        some_lost = column != "extirpation_year" or (cells["extirpation_probability"] > 0).any()
        if some_lost and (cells[column] != 0).any():
            section.draw(landscapes.cell_map, cells, column)


def _closest_pairs(samples: pl.DataFrame) -> list[tuple[str, str]]:
    """The two pairs of parameters that the targets tie together most."""
    if samples.width < 2:
        return []
    with np.errstate(all="ignore"):
        strength = np.abs(np.nan_to_num(np.corrcoef(samples.to_numpy().T)))
    pairs = sorted(
        zip(*np.triu_indices(samples.width, 1), strict=True), key=lambda pair: -strength[pair]
    )
    return [(samples.columns[one], samples.columns[other]) for one, other in pairs[:2]]
