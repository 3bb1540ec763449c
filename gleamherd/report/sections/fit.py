"""What the report says of herds whose fit has no `diagnostics`: those of `select`, and of 0.1.0."""

from functools import partial

import polars as pl

from gleamherd.calibration import schemas
from gleamherd.report.content import Section
from gleamherd.report.figures import calibration as figures
from gleamherd.report.results import Results
from gleamherd.report.sections import samples
from gleamherd.report.words import in_words, named, percent, some_of
from gleamherd.tables.display import counted

_PANELS = 4


def has_herds(results: Results) -> bool:
    """Whether a calibration is of herds, and not of one model."""
    return "herd_id" in next(results.batches("fit", schemas.Fit, labels=["herd_id", "metric"]))


def of_herds(results: Results) -> Section:
    """How well each herd fits, the worst first."""
    posterior = results.table("posterior", schemas.Posterior)
    fit = results.table("fit", schemas.Fit)
    middle = pl.col("q50")
    nearest = middle.clip(
        pl.col("target_low").fill_null(middle), pl.col("target_high").fill_null(middle)
    )
    off = (middle - nearest).abs() / pl.max_horizontal(middle.abs(), nearest.abs())
    fit = fit.with_columns(off=off.fill_nan(0))
    fit = fit.sort("reached", -pl.col("off"), maintain_order=True)
    herds, worst = fit["herd_id"].n_unique(), fit.row(0, named=True)
    able = herds - fit.filter(~pl.col("reached"))["herd_id"].n_unique()
    heading = some_of(able, herds, "can reach all its targets", "can reach all their targets")
    heading = heading.removesuffix(".") or "No herd can reach all its targets"
    section = Section(heading, subject="The fit")
    section.key(f"{fit['reached'].sum():,} of {fit.height:,}", "targets are within reach")
    whose = f"Herd {named(worst['herd_id'])}: {in_words(worst['metric'])}"
    section.key(percent(worst["off"]), "off in the worst fit", whose)
    narrowed = f"{posterior['narrowed'].sum():,} of {posterior.height:,}"
    section.key(narrowed, "parameters are narrowed")

    samples.warn_of_misses(section, fit)
    shown = results.shown_herds(fit)
    bins = results.table("histograms", schemas.Histograms, herds=shown)
    kept = samples.kept_samples(results, posterior, shown)
    for herd in shown:
        own, targets = posterior.filter(herd_id=herd), fit.filter(herd_id=herd)
        place = section if herd == shown[0] else section.folded
        place.say(
            f"Herd {named(herd)}: {counted(kept.filter(herd_id=herd).height, 'sample')} were kept.",
            samples.narrowing(own),
        )
        metrics, names = targets["metric"].head(_PANELS), own.sort(samples.NARROWING)["parameter"]
        place.draw_wide(*(partial(figures.metric_and_target, bins, fit, m, herd) for m in metrics))
        place.draw_wide(
            *(partial(figures.prior_and_posterior, bins, n, herd) for n in names.head(2))
        )
    samples.list_targets(section, fit)
    samples.list_parameters(section.folded, posterior)
    return section
