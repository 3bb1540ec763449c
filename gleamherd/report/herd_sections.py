"""What the report says of the commands on the two herd tables."""

import warnings
from typing import Any

import polars as pl

from gleamherd.errors import GleamherdWarning
from gleamherd.herd import schemas as herd
from gleamherd.herd.doubts import count_doubts, explain_doubts
from gleamherd.herd.module import HerdResults, run_demographic_herd_module
from gleamherd.lefkovitch import schemas as lefkovitch
from gleamherd.report import herd_figures as figures
from gleamherd.report.content import Section, amount, named, percent, some_of
from gleamherd.report.results import Results
from gleamherd.stochastic import schemas as stochastic
from gleamherd.tables.schemas import CohortTable, HerdTable

_GROWTH = pl.col("growth_rate_herd")
_SETTLING = "method", "initial_herd_structure", "max_simulation_years", "min_lambda_change"
_FIRST = "Those that most need attention come first."


def run_again(cohorts: pl.DataFrame, herds: pl.DataFrame, **options: Any) -> HerdResults:
    """A few herds with their births and deaths, which the stored results may lack."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GleamherdWarning)
        return run_demographic_herd_module(
            cohorts, herds, **options, details=True, show_indicator=False
        )


def of_run(results: Results) -> Section:
    """Structure, growth and offtake."""
    section = Section("Structure, growth and offtake")
    diagnostics = results.table("diagnostics", herd.Diagnostics)
    herds = results.table("herd_level_results", herd.HerdLevelResults, HerdTable)
    ranked = herds.join(diagnostics, on="herd_id").sort(
        pl.col("status") == "ok",
        -pl.col("steady_state_gap") * (pl.col("status") != "ok"),
        _GROWTH,
        nulls_last=True,
    )
    _say_growth(section, herds)
    _say_statuses(section, diagnostics)
    if herds.height > 1:
        section.draw(figures.across_herds, herds)

    shown = results.shown_herds(ranked)
    cohorts = results.table("cohort_level_results", CohortTable, herds=shown)
    herds = herds.filter(pl.col("herd_id").is_in(shown))
    settling = {name: results.option(name) for name in _SETTLING if results.option(name)}
    again = run_again(cohorts, herds, **settling)
    start = {name: value for name, value in settling.items() if name == "initial_herd_structure"}
    for name in shown:
        if again.cohort_level_results.filter(herd_id=name)["cohort_stock_size"].count():
            section.draw(figures.pyramid, again.cohort_level_results, name)
            section.draw(figures.year_flows, again.cohort_level_results, name)
        if again.diagnostics.filter(herd_id=name)["days_to_steady_state"].count():
            section.draw(figures.settling_path, cohorts, herds, again.diagnostics, name, **start)
    headings = {"herd_id": "herd", "herd_size_total": "heads", "growth_rate_herd": "growth %"}
    headings |= {
        "status": "status",
        "steady_state_gap": "in the wrong cohort %",
        "doubts": "doubts",
    }
    section.list(f"The herds. {_FIRST}", ranked, headings)
    headings = {"herd_id": "herd", "cohort_short": "cohort", "cohort_stock_size": "heads"}
    headings |= {"deaths_heads": "deaths a year", "offtake_heads": "offtake a year"}
    section.list("The herds that are drawn above.", again.cohort_level_results, headings)
    return section


def of_analyse(results: Results) -> Section:
    """What drives growth."""
    section, growth = Section("What drives growth"), results.table("growth", lefkovitch.Growth)
    ranked = growth.sort(_GROWTH, nulls_last=True)
    shown = results.shown_herds(ranked)
    elasticities = results.table("elasticities", lefkovitch.Elasticities, herds=shown)
    structure = results.table("structure", lefkovitch.Structure, herds=shown)
    _say_growth(section, growth)
    if growth.height > 1:
        section.draw(figures.across_herds, growth)
    losses = elasticities.filter(
        pl.col("parameter").is_in(["death_rate", "offtake_rate"]), pl.col("elasticity") < 0
    )
    for name in shown:
        for row in losses.filter(herd_id=name).bottom_k(1, by="elasticity").iter_rows(named=True):
            gain = -row["elasticity"] / 10  # A slope, which holds for small changes only.
            section.say(
                f"In herd {named(name)}, the costliest loss is the {row['parameter']} of "
                f"{row['cohort_short']}.",
                f"A tenth less would raise the yearly multiplication rate by about {percent(gain)}."
                * (gain < 0.2),
            )
        section.draw(figures.elasticities, elasticities, name)
        if "offtake_elasticity" in elasticities:
            section.draw(figures.elasticities, elasticities, name, of="offtake")
        if structure.filter(herd_id=name)["stable_share"].count():
            section.draw(figures.pyramid, structure, name)
    _say_statuses(section, growth)
    headings = {"herd_id": "herd", "growth_rate_herd": "growth %", "net_reproductive_rate": "R0"}
    headings |= {
        f"{each}_time_years": f"{each}, years" for each in ("generation", "halving", "doubling")
    }
    section.list(f"The herds. {_FIRST}", ranked, headings | {"status": "status"})
    return section


def of_sustain(results: Results) -> Section:
    """What can be taken."""
    section = Section("What can be taken")
    factors = results.table("offtake_factors", lefkovitch.OfftakeFactors)
    reached, total = factors.filter(status="ok"), factors.height
    target = f"a growth of {percent(results.option('target_growth'))} a year"
    able = some_of(reached.height, total, f"can have {target}") or f"No herd can have {target}."
    if "share_females_kept" in factors:
        column, label = "share_females_kept", "share of the weaned females to keep"
        too_slow, too_fast = "too slowly even when all are kept", "too fast even when none is kept"
        section.say(able)
    else:
        column, label = "offtake_factor", "factor on female offtake"
        too_slow = "too slowly even with none"
        too_fast = "too fast at any factor, perhaps for lack of female offtake to scale"
        giving_up = (reached[column] < 1).sum()
        section.say(able, some_of(giving_up, total, "must give up some female offtake for that"))
    low, high = ((factors["status"] == f"unreachable_{end}").sum() for end in ("low", "high"))
    section.say(
        f"The median {label} is {amount(reached[column].median())}."
        * bool(reached[column].count()),
        some_of(low, total, f"grows {too_slow}", f"grow {too_slow}"),
        some_of(high, total, f"grows {too_fast}", f"grow {too_fast}"),
    )
    ranked = factors.sort(column, _GROWTH, nulls_last=True)
    # One of each status tells more than three alike.
    shown = results.shown_herds(
        ranked.sort(pl.int_range(pl.len()).over("status"), maintain_order=True)
    )
    curves = results.table("offtake_curves", lefkovitch.OfftakeCurves, herds=shown)
    if total > 1:
        section.draw(figures.across_herds, factors, column, label=label)
    for name in shown:
        section.draw(figures.offtake_curve, curves, factors, name)
    headings = {"herd_id": "herd", column: label, "growth_rate_herd": "growth %"}
    section.list(f"The herds. {_FIRST}", ranked, headings | {"status": "status"})
    return section


def of_project(results: Results) -> Section:
    """The years ahead."""
    section, years = Section("The years ahead"), results.option("years", 1)
    herds = (
        results.table("herd_projection", lefkovitch.HerdProjection)
        .group_by("herd_id", maintain_order=True)
        .agg(
            first=pl.first("stock_start"),
            last=pl.last("stock_end"),
            offtake=pl.mean("offtake_heads"),
        )
        .with_columns(
            growth_rate_herd=((pl.col("last") / pl.col("first")) ** (1 / years) - 1).fill_nan(None)
        )
    )
    known = herds.drop_nulls(["first", "last"])
    _say_lacking(section, herds.height - known.height, herds.height)
    _say_statuses(section, results.table("diagnostics", herd.Diagnostics))
    if known.is_empty():
        return section
    section.say(
        f"In {years} year{'s' * (years > 1)}, the stock goes from {amount(known['first'].sum())} "
        f"to {amount(known['last'].sum())} heads, and {amount(known['offtake'].sum())} are taken "
        "in a mean year.",
        some_of(
            (known["last"] < known["first"]).sum(), herds.height, "ends smaller", "end smaller"
        ),
    )
    ranked = herds.sort(_GROWTH, nulls_last=True)
    shown = results.shown_herds(ranked)
    cohorts = results.table("cohort_projection", lefkovitch.CohortProjection, herds=shown)
    if herds.height > 1:
        section.draw(figures.across_herds, herds)
    for name in shown:
        if cohorts.filter(herd_id=name)["stock_start"].count():
            section.draw(figures.projection, cohorts, name)
    headings = {"herd_id": "herd", "first": "heads at first", "last": "heads at last"}
    headings |= {"growth_rate_herd": "mean growth %", "offtake": "offtake a year"}
    section.list(f"The herds. {_FIRST}", ranked, headings)
    return section


def of_simulate(results: Results) -> Section:
    """Risk."""
    section, risk = Section("Risk in varying years"), results.table("risk", stochastic.Risk)
    if "runs_left_out" not in risk:  # Results of 0.1.0, in which only whole animals are left out.
        whole = bool(results.option("whole_animals"))
        risk = risk.with_columns(runs_left_out=pl.col("extinction_probability") * whole)
    threshold, within = results.option("threshold"), f"by year {results.option('years')}"
    _say_lacking(section, risk["decline_probability"].null_count(), risk.height)
    if not risk["decline_probability"].count():
        return section
    size = "half the first size" if threshold is None else f"{amount(threshold)} heads"
    likely, lost = (
        (risk["decline_probability"] > 0.5).sum(),
        (risk["extinction_probability"] > 0.05).sum(),
    )
    falls, dies = (
        f"more likely than not to fall below {size} {within}",
        "a chance above 5% of dying out",
    )
    section.say(
        some_of(likely, risk.height, f"is {falls}", f"are {falls}")
        or f"No herd with results is {falls}.",
        some_of(lost, risk.height, f"has {dies}", f"have {dies}") or f"None has {dies}.",
        f"The median growth in varying years is {percent(risk['stochastic_growth_rate'].median())} "
        f"a year, against {percent(risk['growth_rate_herd'].median())} at the mean rates."
        if risk["stochastic_growth_rate"].count()
        else "",
        _left_out(risk),
    )
    _say_statuses(section, risk)
    ranked = risk.sort(
        -pl.col("extinction_probability"),
        -pl.col("decline_probability"),
        "stochastic_growth_rate",
        nulls_last=True,
    )
    shown = results.shown_herds(ranked)
    trajectories = results.table("trajectories", stochastic.Trajectories, herds=shown)
    if risk.height > 1:
        lasting = ", in the runs that do not die out" * bool(_left_out(risk))
        label = f"growth in varying years{lasting} (% a year)"
        section.draw(figures.across_herds, risk, "stochastic_growth_rate", label=label)
        section.draw(figures.across_herds, risk, "decline_probability")
    for name in shown:
        for of in (
            ("size", "offtake") if trajectories.filter(herd_id=name)["size_q50"].count() else ()
        ):
            section.draw(figures.fan_chart, trajectories, name, of=of)
    headings = {
        "herd_id": "herd",
        "growth_rate_herd": "growth %",
        "stochastic_growth_rate": "in varying years %",
        "runs_left_out": "runs left out %",
    }
    headings |= {"decline_probability": "decline %", "extinction_probability": "extinction %"}
    section.list(f"The herds. {_FIRST}", ranked, headings | {"status": "status"})
    return section


def _left_out(risk: pl.DataFrame) -> str:
    shares = risk["runs_left_out"].filter(risk["runs_left_out"] > 0)
    if shares.is_empty():
        return ""
    how_many = f"{percent(shares.max())} of the runs"
    if risk.height > 1:
        how_many = f"up to {how_many}, in {len(shares):,} of the {risk.height:,} herds"
    return f"That growth leaves out the runs that die out ({how_many}), so it looks too good."


def _say_growth(section: Section, herds: pl.DataFrame) -> None:
    growth, total = herds["growth_rate_herd"], herds.height
    least, middle, most = percent(growth.min()), percent(growth.median()), percent(growth.max())
    section.say(
        some_of((growth < -5e-5).sum(), total, "shrinks", "shrink"),
        some_of((growth.abs() <= 5e-5).sum(), total, "holds steady", "hold steady"),
        some_of((growth > 5e-5).sum(), total, "grows", "grow"),
        f"Its growth is {middle} a year."
        if total == 1
        else f"Growth runs from {least} to {most} a year, with a median of {middle}.",
    )


def _say_lacking(section: Section, lacking: int, total: int) -> None:
    why = "no results, for lack of a steady state to start from or because of overflow"
    section.say(some_of(lacking, total, f"has {why}", f"have {why}"))


def _say_statuses(section: Section, herds: pl.DataFrame) -> None:
    unsettled, lacking, overflowing = (
        (herds["status"] == each).sum() for each in ("not_settled", "no_steady_state", "overflow")
    )
    past = "past the largest number that can be counted (overflow)"
    early = "not settled when the iteration stopped; the method exact solves FAO's model exactly"
    none = "no steady state: no females become adults, or the males outlast the breeding herd"
    section.say(
        some_of(unsettled, herds.height, f"had {early}"),
        some_of(lacking, herds.height, f"has {none}", f"have {none}"),
        some_of(overflowing, herds.height, f"grows {past}", f"grow {past}"),
    )
    if "doubts" in herds:
        for sentences in explain_doubts(count_doubts(herds["doubts"]), herds.height):
            section.say(sentences)
