"""What the report says of `compare`."""

from collections.abc import Sequence
from functools import partial

import polars as pl

from gleamherd.appraisal import verdict
from gleamherd.appraisal.conditions import conditions, known_effect, losses_shown
from gleamherd.appraisal.methane import LACKING, methane_in_words
from gleamherd.appraisal.schemas import BenefitCost, ComparisonTable, MethaneChange, Recovery
from gleamherd.batch.groups import ALL, LEVELS, OF_GROUP
from gleamherd.herd.schemas import Diagnostics
from gleamherd.production.equations import ENTERIC, LIVE_WEIGHT
from gleamherd.production.feed.notices import METHANE_ONLY
from gleamherd.production.species import species_name
from gleamherd.projection.keeper.recovery import FALL, RECOVERY
from gleamherd.projection.keeper.words import Reactions, last_year_of, loss_in_short
from gleamherd.report.content import ROWS, Chart, Key, Section, Topic
from gleamherd.report.figures.totals import bars, difference, two_futures
from gleamherd.report.results import Results
from gleamherd.report.topics import assumed, events, groups, uncertainty
from gleamherd.report.topics.herds import warn_of_statuses
from gleamherd.report.words import (
    amount,
    capital,
    change,
    in_mean_year,
    listed,
    money_heading,
    percent,
    weight,
)
from gleamherd.tables.codes import SPECIES
from gleamherd.tables.display import chance, counted, rounded, year_name

_NUMBERS = "year", "baseline", "scenario", "difference", "difference_q05", "difference_q95"
_VALUE, _MOST_SPECIES, _MOST_KEYS = "net_present_value", 3, 6
_IN_STOCK = "present_benefit_in_stock"
_OUTDATED = (
    "Do not use this money. An earlier version of gleamherd made it, and counted a larger herd as "
    "cash in each year. Run compare again."
)
_MONEY = {
    "present_benefit": "benefits",
    "present_cost": "costs",
    _VALUE: "net present value",
    f"{_VALUE}_q05": "90% range from",
    f"{_VALUE}_q95": "to",
}


def of_compare(results: Results) -> Section:
    """What a programme changes, and whether it pays."""
    by, species = groups.grouping(results), results.record.get("species", [])
    keys, wanted = (
        groups.keys_of_totals(results),
        pl.col("year") >= (results.option("forecast_from") or 1),
    )
    batches = results.batches("comparison", ComparisonTable, _NUMBERS, [*keys, "quantity"])
    every = pl.concat(batch.filter(wanted) for batch in batches)
    comparison, diagnostics = by.rows_at(OF_GROUP, every), results.table("diagnostics", Diagnostics)
    what = verdict.scenario_noun(comparison)
    section = Section("There is nothing to compare", subject=f"With and without the {what}")
    all_money = _money(results, keys) if "benefit_cost" in results else None
    section.say(*verdict.verdict(comparison, all_money, species, by, currency=results.currency))
    if comparison["difference"].count() and verdict.changes_nothing(comparison):
        section.heading = f"The {what} changes nothing"
        events.say_events(section, results)
    elif comparison["difference"].count():
        money = whole = None
        if all_money is not None and verdict.money_is_known(own := by.rows_at(OF_GROUP, all_money)):
            money = verdict.reached(own)
            whole = by.rows_at(ALL, all_money) if by.has_levels else money
            section.warn("" if _IN_STOCK in money else _OUTDATED)
        _open(section, comparison, whole, results)
        if money is not None and verdict.herds_without_money(own):
            section.heading += " (without the herds that lack a price)"
        _say_conditions(section, results, comparison, all_money, diagnostics)
        events.say_events(section, results)
        _draw_futures(section, results, every, species)
        if money is not None:
            _add_money(section, results, every, money, whole if by.has_levels else None)
        if "methane" in results:
            _add_methane(section, results, every, what, leads=money is None)
        if "recovery" in results:
            _add_losses(section, results, what)
        uncertainty.add_importance(section, results)
        _list_gains(section, comparison, species)
        assumed.add_assumptions(section, results)
        _add_cautions(section, results, every, species)
    warn_of_statuses(section, results, diagnostics)
    uncertainty.mark_unsound_fit(section, diagnostics)
    return section


def _money(results: Results, keys: Sequence[str]) -> pl.DataFrame:
    lacking = "margin_herds_lacking"  # Only some tables have it.
    table = results.table("benefit_cost", BenefitCost, labels=[*keys, lacking])
    return table.with_columns(pl.col(f"^{lacking}$").cast(pl.Float64))


def _varies(comparison: pl.DataFrame) -> bool:
    return bool((comparison["difference_q05"] < comparison["difference_q95"]).any())


def _say_conditions(
    section: Section,
    results: Results,
    comparison: pl.DataFrame,
    money: pl.DataFrame | None,
    diagnostics: pl.DataFrame,
) -> None:
    """What the verdict rests on, and when the herds reach their limit."""
    options, what = results.record.get("options", {}), verdict.scenario_noun(comparison)
    has_chance = _varies(comparison) and money is not None
    section.say(known_effect(results.record, what, has_chance=has_chance))
    if money is not None:
        section.say(*conditions(money, options, results.record, results.currency))
    section.say(Reactions().add(diagnostics).of_limits(varies=_varies(comparison)))


def _add_methane(
    section: Section, results: Results, every: pl.DataFrame, what: str, *, leads: bool
) -> None:
    """With no money to tell of, a change in the methane `leads`."""
    table = results.table(
        "methane", MethaneChange, labels=[*groups.keys_of_totals(results), LACKING]
    )
    widest = groups.grouping(results).widest(table)
    if not (said := methane_in_words(widest, what)):
        return
    without, with_it = widest.select("methane_baseline", "methane_scenario").sum().row(0)
    if leads and with_it != without:
        section.heading = f"With the {what}, there is {verdict.more(with_it / without - 1)} methane"
        remark = f"{weight(with_it)} in place of {weight(without)}, over all the years"
        section.keys[:] = (
            Key(change(with_it / without - 1), "methane", remark),
            *section.keys[: _MOST_KEYS - 1],
        )
    topic = section.topic(f"What the {what} does to the methane")
    topic.say(said, METHANE_ONLY)
    rows = _widest(results, every)
    topic.draw_wide(*_pair(results, rows, ENTERIC, "methane of digestion"))
    if table.height > 1:
        table = groups.grouping(results).named(table)
        table = groups.with_names(table, verdict.group_columns(table, "methane_baseline"))
        headings = {groups.NAME: "group", "methane_change": "methane in all %"}
        headings["methane_per_protein_change"] = "for each kg of protein %"
        topic.list(f"What the {what} adds", table, headings)


def _add_losses(section: Section, results: Results, what: str) -> None:
    """A scenario that has no cost and brings a loss is a drought or the like: that comes first."""
    options = results.record.get("options", {})
    recovery = results.table("recovery", Recovery, labels=groups.keys_of_totals(results))
    if (losses := losses_shown(recovery, options, results.record, what)).is_empty():
        return
    keys = verdict.group_columns(losses, "fall without %")
    losses = groups.with_names(losses, keys).select(
        pl.col(groups.NAME).alias("group"), *losses.drop(keys)
    )
    caused = losses.head(ROWS).filter(pl.col("fall without %").is_null())
    if what == "programme" or caused.is_empty():
        section.topic("Loss and recovery").list(f"Without the {what}, and with it", losses)
        return
    name, fall, year = caused.sort("fall with %")["group", "fall with %", "recovery with"].row(-1)
    loss = {FALL: fall, RECOVERY: int(year) if year.isdigit() else None}
    section.heading = (
        f"{capital(name or 'the herds')}: {loss_in_short(loss, last_year_of(options))}"
    )
    section.list(f"Loss and recovery, without the {what} and with it", losses)


def _open(
    section: Section,
    comparison: pl.DataFrame,
    money: pl.DataFrame | None,
    results: Results,
) -> None:
    species, currency = results.record.get("species", []), results.currency
    what, heads = verdict.scenario_noun(comparison), verdict.herd_gains(comparison, species)
    shares = verdict.gains(comparison, species, []).row(0, named=True)

    foods = verdict.yields_of(comparison)
    changes = verdict.herd_changes(heads) or [
        f"{verdict.more(shares[f'{name} %'])} {name}" for name in foods
    ]
    section.heading = (
        f"With the {what}, there {'are' if heads else 'is'} {listed(changes) or 'no gain'}"
    )
    if money is not None:
        value, cost, benefit = money[_VALUE, "present_cost", "present_benefit"].sum().row(0)
        row, remark = money.row(0, named=True), "The benefits less the costs, in today's money"
        low, high = row[f"{_VALUE}_q05"], row[f"{_VALUE}_q95"]
        if ranged := money.height == 1 and low < high:
            remark = f"90% range: {amount(low)} to {amount(high, currency)}"
        section.key(amount(value, currency), "net present value", remark)
        if cost > 0:
            back = verdict.in_currency(rounded(benefit / cost, 2).replace("-", "−"), currency)
            spent = f"each {amount(1, currency)} spent"
            pays = "pays" if value > 0 else "does not pay"
            if ranged and 0.05 < row["probability_pays"] < 0.95:
                pays += " on average"
            section.heading = f"The {what} {pays}: {spent} gives back {back}"
            remark = f"It costs {amount(cost, currency)} in today's money"
            section.key(back, f"back for {spent}", remark)
            if ranged:
                is_known = known_effect(results.record, what, has_chance=True)
                remark = "It takes the effect as known" if is_known else ""
                section.key(chance(row["probability_pays"]), "chance that it pays", remark)
            elif money.height > 1:
                paying = f"{(money[_VALUE] > 0).sum():,} of {money.height:,}"
                section.key(paying, "groups gain more than it costs")
        if money.height == 1 and (held := row.get(f"{_VALUE}_same_size")) is not None:
            remark = "The net present value if the extra animals are sold"
            section.key(amount(held, currency), "with no more grazing", remark)
    last = year_name(comparison["year"].max())
    for name, share in list(heads.items())[: 1 if money is not None else _MOST_SPECIES]:
        section.key(change(share), name, f"At the start of {last}")
    for name, quantity in foods.items():
        added = comparison.filter(quantity=quantity)["difference"].sum()
        years = counted(comparison["year"].n_unique(), "year")
        remark = f"{weight(abs(added))} {'less' if added < 0 else 'more'} in {years}"
        section.key(change(shares[f"{name} %"]), name, remark)
    del section.keys[_MOST_KEYS:]


def _total(rows: pl.DataFrame, quantity: str, unit: float = 1) -> pl.DataFrame:
    """The groups' sum by year. Ranges add up only if all but one of them have no width."""
    low, high = pl.col("difference_q05"), pl.col("difference_q95")
    exact = (low < high).sum() <= 1
    ends = {"low": pl.when(exact).then(low.sum()), "high": pl.when(exact).then(high.sum())}
    sums = map(groups.total, ("baseline", "scenario", "difference"))
    totals = rows.filter(quantity=quantity).group_by("year").agg(*sums, **ends)
    totals = totals.sort("year").with_columns(pl.exclude("year") / unit)
    return totals.drop("low", "high") if totals["low"].has_nulls() else totals


def _pair(
    results: Results, rows: pl.DataFrame, quantity: str, name: str, species: str | None = None
) -> list[Chart]:
    """The two futures, and their difference."""
    stock, what = quantity == "herd_size", verdict.scenario_noun(rows)
    units = {"herd_size": "heads", "offtake_heads": "heads a year"}
    units["margin"] = f"{results.currency or 'money'} a year"
    totals = _total(rows, quantity, 1 if quantity in units else 1000)
    labels = "start of the year" if stock else "year", units.get(quantity, "tonnes a year")
    spans = events.spans(results, species, of_stock=stock)
    return [
        partial(two_futures, totals, f"{name}: the two futures", *labels, what, spans=spans),
        partial(difference, totals, f"{name}: what the {what} adds", *labels, spans=spans),
    ]


def _widest(results: Results, every: pl.DataFrame, levels: Sequence[str] = LEVELS) -> pl.DataFrame:
    """The rows of the first of these levels that has any. They have the range of their sum."""
    return next(
        rows for level in levels if (rows := groups.grouping(results).rows_at(level, every)).height
    )


def _by_species(results: Results, every: pl.DataFrame) -> pl.DataFrame:
    """The widest rows that tell the species apart, if any do."""
    return _widest(results, every, LEVELS[1:] if SPECIES in groups.by_columns(results) else LEVELS)


def _draw_futures(
    section: Section, results: Results, every: pl.DataFrame, species: Sequence[str]
) -> None:
    """Heads by species come first, if they can be told apart. Then meat and milk."""
    comparison = _by_species(results, every)
    column, heads = verdict.species_column(comparison), verdict.herd_gains(comparison, species)
    changed = [name for name, share in heads.items() if share] or list(heads)
    for name in changed[:_MOST_SPECIES]:
        rows = comparison
        if column:
            codes = [code for code in rows[column].unique() if species_name(code) == name]
            rows = rows.filter(pl.col(column).is_in(codes, nulls_equal=True))
        own = name if column or len(species) == 1 else None
        section.draw_wide(*_pair(results, rows, "herd_size", name, own))
        section.folded.draw_wide(*_pair(results, rows, "offtake_heads", f"offtake of {name}", own))
    for name, quantity in verdict.yields_of(comparison).items():
        added = float(comparison.filter(quantity=quantity)["difference"].sum())
        label = "live weight sold" if quantity == LIVE_WEIGHT else name
        place: Topic = section if not section.drawings else section.folded
        if section.drawings and added and not section.topics:
            yearly = weight(abs(added) / comparison["year"].n_unique())
            verb = "takes away" if added < 0 else "adds"
            period = in_mean_year(comparison["year"].min(), comparison["year"].max())
            place = section.topic(f"It {verb} {yearly} of {name} {period}")
        place.draw_wide(*_pair(results, _widest(results, every), quantity, label))


def _add_money(
    section: Section,
    results: Results,
    every: pl.DataFrame,
    money: pl.DataFrame,
    whole: pl.DataFrame | None,
) -> None:
    """`whole` is the total of all herds, if the run has that beside its groups."""
    comparison = _widest(results, every)
    benefit, cost = money["present_benefit"].sum(), money["present_cost"].sum()
    currency, verb = results.currency, "lose" if benefit < 0 else "gain"
    topic = section.topic(
        f"The benefits are worth {amount(benefit, currency)}, and the costs are "
        f"{amount(cost, currency)}"
        if cost
        else f"The keepers {verb} {amount(abs(benefit), currency)} in all"
    )
    topic.say(
        *_how_counted(money, currency),
        f"Money is in {currency or 'the currency of the prices'}, and is discounted "
        f"at {percent(results.option('discount_rate'))} a year, to the start of "
        f"{year_name(comparison['year'].min())}.",
    )
    columns = verdict.group_columns(money, _VALUE)
    money = groups.with_names(money.sort(_VALUE, descending=True, maintain_order=True), columns)
    place = section.folded if money.height > 1 else topic
    place.draw_wide(*_pair(results, comparison, "margin", "margin"))
    if money.height > 1:
        shown = money.head(groups.MOST_BARS)
        ends = shown[f"{_VALUE}_q05"], shown[f"{_VALUE}_q95"]
        title = money_heading("net present value", currency)
        title += ", with its 90% range" if (ends[0] < ends[1]).any() else ""
        title += f" (the best {shown.height})" if shown.height < money.height else ""
        chart = partial(bars, shown[groups.NAME], shown[_VALUE], title, ends=ends)
        topic.draw_wide(chart, bars=shown.height)
    if whole is not None and money.height > 1:
        named = whole.with_columns(pl.lit("All herds").alias(groups.NAME))
        money = pl.concat([named, money], how="diagonal")
    headings = {groups.NAME: "group"}
    headings |= {name: money_heading(said, currency) for name, said in _MONEY.items()}
    headings |= {"benefit_cost_ratio": "benefit for each 1 spent"}
    headings |= {"probability_pays": "chance that it pays"}
    headings |= {"internal_rate_of_return": "internal rate of return %"}
    headings |= {"break_even_effect": "share of the effect that is needed %"}
    headings |= {f"{_VALUE}_same_size": money_heading("value with no more grazing", currency)}
    if not (money[f"{_VALUE}_q05"] < money[f"{_VALUE}_q95"]).any():
        money = money.drop(f"{_VALUE}_q05", f"{_VALUE}_q95", "probability_pays")
    else:
        chances = pl.col("probability_pays").map_elements(chance, return_dtype=pl.String)
        money = money.with_columns(chances)
    (topic if money.height > 1 else section.folded).list("In today's money", money, headings)


def _how_counted(money: pl.DataFrame, currency: str) -> list[str]:
    if _IN_STOCK not in money:
        return ["The benefit is the change in the keepers' margin."]
    stock, animals = (float(money[name].sum()) for name in (_IN_STOCK, "present_cost_of_animals"))
    verb = "adds" if stock > 0 else "takes away"
    added = f"Of the costs, {amount(animals, currency)} is for the animals that are added."
    return [
        "The benefit is the change in the keepers' revenue less their costs, and in what the herd "
        "is worth at the end.",
        f"That worth {verb} {amount(abs(stock), currency)}." if stock else "",
        added if animals else "",
    ]


def _list_gains(section: Section, comparison: pl.DataFrame, species: Sequence[str]) -> None:
    columns = verdict.group_columns(comparison, "year")
    gains = groups.with_names(verdict.gains(comparison, species), columns)
    headings = {groups.NAME: "group", "animals %": "animals in the last year %"}
    headings |= {name: name for name in ("offtake %", "meat %", "milk %")}
    place = section.folded if gains.height == 1 or section.topics else section
    place.list(f"What the {verdict.scenario_noun(comparison)} adds", gains, headings)


def _add_cautions(
    section: Section, results: Results, every: pl.DataFrame, species: Sequence[str]
) -> None:
    comparison = _by_species(results, every)
    say, varies = section.cautions.say, _varies(comparison)
    runs = counted(results.option("replicates", 1), "run")
    ranges = [f"There are {runs}.", *uncertainty.what_bands_hold(results)]
    known = "benefit_cost" in results and uncertainty.PRICES not in uncertainty.in_doubt(results)
    say(
        "The prices are taken as known." if known else "",
        *(ranges if varies else ["Nothing varies, so there is no range."]),
        "Each herd has its own limit, and herds do not compete for feed."
        if assumed.has_limit(results)
        else "Feed and land never run out.",
        "More animals do not lower the price.",
    )
    if varies and results.option("whole_animals"):
        say(verdict.LUCK)
    herds = results.record.get("herds", 0)
    if herds > verdict.gains(comparison, species).height:  # Some group has several herds.
        uncertainty.note_own_weather(section, results)
    if verdict.adds_species(comparison, species):
        names = listed(map(species_name, species))
        advice = f"To see each species, run again with --by {SPECIES}."
        if verdict.herd_gains(comparison, species):
            section.warn(f"The heads of {names} are added together here.", advice)
        else:
            say(f"Heads are not shown, because {names} cannot be added together.", advice)
    if not species and verdict.species_column(comparison) is None and herds != 1:
        section.warn(
            "The heads of all herds are added together. If they are of several species, name those "
            f"in a column {SPECIES} of the herd table, and group the results by it."
        )
    if "low" not in _total(_widest(results, every), "offtake_heads"):
        say("The ranges of groups do not add up. For that of their total, add --by all.")
