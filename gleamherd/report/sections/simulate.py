"""What the report says of `simulate`."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import polars as pl

from gleamherd.herd.outputs import TOTALS
from gleamherd.herd.schemas import Counted
from gleamherd.report.content import Section
from gleamherd.report.figures import herds as figures
from gleamherd.report.figures.totals import bars
from gleamherd.report.results import Results
from gleamherd.report.style import LOSS
from gleamherd.report.topics import groups
from gleamherd.report.topics.forecast import BANDS, Forecast, add_topics, added_up, open_with_totals
from gleamherd.report.topics.groups import GROUP
from gleamherd.report.topics.herds import WORST_FIRST, warn_of_lacking, warn_of_statuses
from gleamherd.report.topics.uncertainty import add_importance, mark_unsound_fit, note_own_weather
from gleamherd.report.topics.yields import YIELDS
from gleamherd.report.words import amount, change, percent, some_of
from gleamherd.stochastic.schemas import Risk, Trajectories
from gleamherd.tables.codes import SPECIES
from gleamherd.tables.display import chance, counted, year_name


def of_simulate(results: Results) -> Section:
    """Risk."""
    section = Section("There are no results to show", subject="The range of futures")
    risk = results.table("risk", Risk)
    if "runs_left_out" not in risk:  # Results of 0.1.0, in which only whole animals are left out.
        whole = bool(results.option("whole_animals"))
        risk = risk.with_columns(runs_left_out=pl.col("extinction_probability") if whole else 0.0)
    warn_of_lacking(section, risk["decline_probability"].null_count(), risk.height)
    warn_of_statuses(section, results, risk)
    forecast = _with_ranges(results, Forecast.read(results, partial(_years, results)))
    if forecast.known.is_empty():
        return section
    open_with_totals(section, results, forecast)
    section.heading += ", on average"
    section.say(
        f"The figures are means of {counted(results.option('replicates', 1), 'run')}.",
        _bands(forecast),
    )
    ranked = risk.sort(
        -pl.col("extinction_probability"),
        -pl.col("decline_probability"),
        "stochastic_growth_rate",
        nulls_last=True,
        maintain_order=True,
    )
    _add_risk(section, results, ranked, forecast.years[-1])
    add_importance(section, results)
    add_topics(section, results, forecast)
    if "importance" not in results:
        section.cautions.say(
            "The herds' rates are taken as known. If they are guesses, the real range is wider: "
            "run again with --rate-error."
        )
    if forecast.known[SPECIES, GROUP].is_duplicated().any():
        note_own_weather(section, results)
    mark_unsound_fit(section, risk)
    shown = results.shown_herds(ranked)  # Of one herd too, to refuse a herd that is not there.
    if risk.height > 1:
        place = groups.place_for_herds(section, results, risk.height)
        trajectories = results.table("trajectories", Trajectories, herds=shown)
        for name in shown:
            if trajectories.filter(herd_id=name)["size_q50"].count():
                place.draw(figures.fan_chart, trajectories, name)
                place.draw(figures.fan_chart, trajectories, name, of="offtake")
    return section


def _years(results: Results) -> Iterator[pl.DataFrame]:
    """The rows that `Forecast` reads."""
    names = "size", "offtake", *(YIELDS if results.option("production") else ())
    means = {f"{name}_mean": name for name in names}
    for batch in groups.labelled(results, "trajectories", Trajectories, ["year", *means, *BANDS]):
        yield batch.rename(means, strict=False)


def _with_ranges(results: Results, forecast: Forecast) -> Forecast:
    """With those of `group_totals`, for the groups that are of one species."""
    if TOTALS not in results:
        return forecast
    stored = pl.concat(groups.labelled(results, TOTALS, Counted, ["year", *BANDS]))
    if SPECIES not in groups.by_columns(results):
        alone = forecast.totals.select(SPECIES, GROUP).unique().filter(pl.len().over(GROUP) == 1)
        stored = stored.drop(SPECIES).join(alone, on=GROUP)
    # Groups that differ only in how a species is spelt are one here, and have no range.
    stored = added_up(stored, SPECIES, GROUP)
    return replace(forecast, totals=forecast.totals.update(stored, on=[SPECIES, GROUP, "year"]))


def _bands(forecast: Forecast) -> str:
    ends = added_up(forecast.totals, SPECIES)
    if not ends["size_q05"].has_nulls():
        varies = (ends["size_q05"] < ends["size_q95"]).any()
        return "Nine runs in ten lie within the band." if varies else "Nothing varies between them."
    by = "all" if (ends[SPECIES] == groups.NO_SPECIES).all() else SPECIES
    return f"To see the range of each total, run again with --by {by}, and no other --by."


def _add_risk(section: Section, results: Results, risk: pl.DataFrame, last_year: int) -> None:
    threshold, total = results.option("threshold"), risk.height
    fall = "losing half the herd"
    if threshold is not None:
        fall = f"falling below {amount(threshold)} heads"
    worst = risk["decline_probability"].max()
    likely = (risk["decline_probability"] > 0.5).sum()
    lost = (risk["extinction_probability"] > 0.05).sum()
    assert isinstance(worst, float)
    if not worst:  # A few runs cannot show that it is under 1%.
        runs = results.option("replicates", 1)
        heading = f"No run ends in {fall}"
        section.key(f"0 of {runs:,}", f"runs end in {fall}")
    elif total == 1:
        heading = f"The chance of {fall} is {chance(worst)}"
        section.key(chance(worst), f"chance of {fall}", f"By the end of {year_name(last_year)}")
    elif likely:
        high = f"a chance above 50% of {fall}"
        heading = some_of(likely, total, f"has {high}", f"have {high}")
        section.key(f"{likely:,} of {total:,}", f"herds have {high}")
    else:
        heading = f"The chance of {fall} is {chance(worst)} where it is highest"
        section.key(chance(worst), f"chance of {fall}", "In the herd with the highest risk")
    topic, dies = section.topic(heading.removesuffix(".")), "a chance above 5% of dying out"
    growth, herd = risk["stochastic_growth_rate"], "middle herd" if total > 1 else "herd"
    growths = (
        f"In these years the {herd}'s growth is {change(growth.median())} a year, against "
        f"{change(risk['growth_rate_herd'].median())} at the rates of its tables."
    )
    topic.say(
        f"That counts a fall in any year, up to the end of {year_name(last_year)}.",
        some_of(lost, total, f"has {dies}", f"have {dies}")
        or ("The chance of dying out is 5% or less." if total == 1 else f"No herd has {dies}."),
        growths if growth.count() else "",
        _left_out(risk),
    )
    if total > 1:
        riskiest = risk.filter(pl.col("decline_probability") > 0)
        riskiest = riskiest.sort(-pl.col("decline_probability"), maintain_order=True).head(10)
        if riskiest.height:
            rows = riskiest["herd_id"], riskiest["decline_probability"]
            chart = partial(bars, *rows, "herds with the highest chance", colour=LOSS, text=chance)
            topic.draw_wide(chart, bars=riskiest.height)
        lasting = ",\nin the runs that do not die out" if _left_out(risk) else ""
        label = f"growth in varying years{lasting} (% a year)"
        section.folded.draw(figures.across_herds, risk, "stochastic_growth_rate", label=label)
    headings = {
        "herd_id": "herd",
        "growth_rate_herd": "growth at the tables' rates %",
        "stochastic_growth_rate": "growth in varying years %",
        "decline_probability": f"chance of {fall} %",
        "extinction_probability": "chance of dying out %",
        "runs_left_out": "runs left out of the growth %",
        "status": "status",
    }
    section.folded.list(WORST_FIRST, risk, headings)


def _left_out(risk: pl.DataFrame) -> str:
    shares = risk["runs_left_out"].filter(risk["runs_left_out"] > 0)
    if shares.is_empty():
        return ""
    how_many = f"{percent(shares.max())} of the runs"
    if risk.height > 1:
        how_many = f"up to {how_many}, in {len(shares):,} of the {risk.height:,} herds"
    return f"That growth leaves out the runs that die out ({how_many}), so it looks too good."
