"""What the report says of `spatial`, and of the calibration of one model."""

from functools import partial

import polars as pl

from gleamherd.calibration import schemas as calibration
from gleamherd.report.content import Section
from gleamherd.report.figures import calibration as figures
from gleamherd.report.figures.landscapes import cell_map, over_time
from gleamherd.report.results import Results
from gleamherd.report.sections import samples
from gleamherd.report.words import amount, capital, in_words, percent
from gleamherd.spatial import schemas as spatial
from gleamherd.tables.display import counted, year_name

_MOST_CHARTS = 8
_WHOLE = pl.col("region").is_null()


def of_spatial(results: Results) -> Section:
    """A population on its landscape."""
    section = Section("", subject="The population on its landscape")
    totals = results.table("totals", spatial.Totals, numbers=True)
    summary = results.table("summary", spatial.Summary)
    whole, runs = summary.row(0, named=True), totals["replicate"].n_unique()
    means = totals.group_by("year").agg(pl.mean("abundance", "harvested")).sort("year")
    (first_year, first, _), (last_year, last, _) = means.row(0), means.row(-1)
    lost, harvest = round(runs * whole["extirpation_probability"]), means["harvested"].sum()
    section.key(amount(first), f"animals in {_year(first_year)}")
    section.key(amount(last), f"animals in {_year(last_year)}")
    always = " in every run" if runs > 1 else ""
    section.heading = f"The population lasts to {_year(last_year)}{always}"
    if lost:
        when = whole["mean_extirpation_year"]
        how_often = f" in {'all' if lost == runs else f'{lost:,} of'} {runs:,} runs, on average"
        section.heading = f"The population dies out{how_often if runs > 1 else ''} in {_year(when)}"
        section.key(f"{when:.0f}", "year of dying out", f"In {lost:,} of {counted(runs, 'run')}")
    if harvest:
        section.key(amount(harvest), "animals harvested in all")
    section.draw_wide(partial(over_time, totals))
    section.say(f"The key figures are means of {runs:,} runs." if runs > 1 else "This is one run.")
    if harvest:
        peak = means.row(means["harvested"].arg_max() or 0)
        topic = section.topic(
            f"The harvest is highest in {_year(peak[0])}, at {amount(peak[2])} animals"
        )
        topic.draw_wide(partial(over_time, totals, "harvested"))
    for column in totals[:, 2:10]:
        if column.name not in ("abundance", "harvested") and (column != 0).any():
            section.folded.draw(over_time, totals, column.name)
    _add_maps(section, results)
    headings = {
        "region": "region",
        "extirpation_probability": "chance of dying out %",
        "mean_extirpation_year": "on average in the year",
        "expected_minimum_abundance": "fewest animals",
        "mean_trend": "change a year, animals",
    }
    place = section.topics[-1] if summary.height > 1 else section.folded
    place.list(
        "Means of the runs", summary.with_columns(pl.col("region").fill_null("all")), headings
    )
    return section


def of_selection(results: Results) -> Section:
    """What the targets say of the parameters; for `calibrate`, with the ensemble's results."""
    posterior = results.table("posterior", calibration.Posterior)
    fit = results.table("fit", calibration.Fit)
    bins = results.table("histograms", calibration.Histograms)
    kept = samples.kept_samples(results, posterior, None)
    narrowed = f"{posterior['narrowed'].sum()} of {posterior.height}"
    heading = f"The targets narrow {narrowed} parameters"
    section = Section(heading, subject="The calibration")
    if simulated := "series" in results:
        _use_ensemble(section, results)
    section.key(f"{fit['reached'].sum()} of {fit.height}", "targets are within reach")
    remark = f"From the {counted(kept.height, 'sample')} that fit best"
    section.key(narrowed, "parameters are narrowed", remark)
    topic = section.topic(heading) if simulated else section
    topic.say(samples.narrowing(posterior))
    samples.warn_of_misses(section, fit)
    names = posterior.sort(samples.NARROWING)["parameter"].head(_MOST_CHARTS).to_list()
    topic.draw_wide(*(partial(figures.prior_and_posterior, bins, name) for name in names[:2]))
    samples.list_targets(topic, fit)
    place = section.folded if simulated else section
    for metric in fit["metric"].head(_MOST_CHARTS):
        place.draw(figures.metric_and_target, bins, fit, metric)
    for name in names[2:]:
        section.folded.draw(figures.prior_and_posterior, bins, name)
    for x, y in samples.closest_pairs(kept[names]):
        section.folded.draw(figures.parameter_pair, kept, x, y)
    samples.list_parameters(section.folded, posterior)
    return section


def _use_ensemble(section: Section, results: Results) -> None:
    series = results.table("series", calibration.Series)
    totals = results.table("regional_totals", calibration.RegionalTotals)
    lost = totals.filter(_WHOLE, result="extirpation_year").row(0, named=True)
    last = series["year"].to_numpy().max()
    middle, early, late = (
        f"{lost[q]:.0f}" if lost[q] <= last else f"after {last:.0f}" for q in ("q50", "q05", "q95")
    )
    section.heading = f"In the fitted model, the population lasts to {_year(last)}"
    if lost["q50"] <= last:
        section.heading = (
            f"In the fitted model, the population dies out in about {_year(lost['q50'])}"
        )
    elif lost["q05"] <= last:
        section.heading += " in most runs"
    if lost["q05"] <= last:
        section.key(capital(middle), "year of dying out", f"90% of runs: {early} to {late}")
    section.draw_wide(partial(over_time, series))
    section.folded.draw(over_time, series, "harvested")
    section.folded.draw(figures.by_region, totals, "extirpation_year")
    if "comparison" in results:
        comparison = results.table("comparison", calibration.Comparison)
        inside = comparison.drop_nulls("year")["inside"]
        share = percent(inside.mean())
        section.key(share, "of the record is matched", "Within the model's 90% range")
        topic = section.topic(f"The model's range holds {share} of the record")
        topic.say(
            f"The record that was kept back has {len(inside):,} values of "
            f"{in_words(comparison['result'][0])}. ",
            "A good model would have about 90% of them within its 90% range.",
        )
        charts = [partial(figures.by_region, comparison)]
        if comparison["region"].has_nulls():
            charts.insert(0, partial(figures.record_by_year, comparison))
        topic.draw_wide(*charts)
    _add_maps(section, results)


def _add_maps(section: Section, results: Results) -> None:
    cells = results.table("map", spatial.Map)
    first, last = ((cells[name] > 0).sum() for name in ("first_abundance", "last_abundance"))
    topic = section.topic(
        f"Animals are found in {first:,} of {counted(cells.height, 'cell')} at the start, and in "
        f"{f'{last:,}' if last else 'none'} at the end"
    )
    topic.say("The maps show means of the runs. A cell counts if it has animals in any run.")
    wanted = ["first_abundance", "extirpation_year", "last_abundance", "first_capacity"]
    if not (cells["extirpation_probability"] > 0).any():
        wanted.remove("extirpation_year")
    there = [column for column in wanted if (cells[column] != 0).any()]
    topic.draw_wide(*(partial(cell_map, cells, column) for column in there[:2]))
    for column in there[2:]:
        section.folded.draw(cell_map, cells, column)


def _year(year: float) -> str:
    return year_name(round(year))
