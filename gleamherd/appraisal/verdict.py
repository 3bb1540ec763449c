"""The answer of `compare` in words, for the summary and the report."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from gleamherd.batch.groups import ALL, OF_GROUP, Grouping
from gleamherd.production.equations import CARCASS, LIVE_WEIGHT, MILK
from gleamherd.production.species import group_name, species_name
from gleamherd.tables.codes import SPECIES
from gleamherd.tables.contract import header_of
from gleamherd.tables.display import cell_text, chance, rounded, year_name

_MOST_SPECIES, _NOTHING = 3, 5e-5
_NO_LEVELS = Grouping("by", ())
_NO_VERDICT = (
    "It changes nothing in any herd, so there is no verdict. Check that its effect reaches some "
    "herds, and within these years."
)
LUCK = (
    "In whole animals, the two futures have the same luck in births and deaths, as far as they "
    "can. The rest of the range is luck too: which animals the change happens to reach. It is not "
    "doubt about the effect, and over many such herds it cancels."
)
_NO_PRICES = "To see whether it pays, the herd table needs prices as well as weights."


def group_columns(table: pl.DataFrame, first_result: str) -> list[str]:
    """The columns that make a group, which stand before the results."""
    return table.columns[: table.columns.index(first_result)]


def species_column(comparison: pl.DataFrame) -> str | None:
    """That among the groups' columns, if there is one."""
    return header_of(group_columns(comparison, "year"), SPECIES)


def adds_species(comparison: pl.DataFrame, species: Sequence[str]) -> bool:
    """Whether a group's heads may be of several species. `species` are those of all the herds."""
    return len(species) > 1 and species_column(comparison) is None


def yields_of(comparison: pl.DataFrame) -> dict[str, str]:
    """The quantities that stand for meat and milk, as far as there are any."""
    there = set(comparison.filter(pl.col("baseline") > 0)["quantity"].unique())
    names = {"meat": CARCASS if CARCASS in there else LIVE_WEIGHT, "milk": MILK}
    return {name: quantity for name, quantity in names.items() if quantity in there}


def scenario_noun(comparison: pl.DataFrame) -> str:
    """A scenario with no cost may well be a drought."""
    return "programme" if "programme_cost" in comparison["quantity"] else "scenario"


def gains(
    comparison: pl.DataFrame, species: Sequence[str] = (), by: Sequence[str] | None = None
) -> pl.DataFrame:
    """For each group, the share that is added to the last year's herd, and to all the yields.

    Heads of several species are left out if there are yields. `by` has fewer columns to group by.
    """
    quantity, last = pl.col("quantity"), pl.col("year") == pl.col("year").max()
    wanted = {name: quantity == own for name, own in yields_of(comparison).items()}
    if not (wanted and adds_species(comparison, species)):
        heads = {
            "animals": (quantity == "herd_size") & last,
            "offtake": quantity == "offtake_heads",
        }
        wanted = heads | wanted

    def share(rows: pl.Expr) -> pl.Expr:
        base = pl.col("baseline").filter(rows).sum()
        return pl.when(base > 0).then(pl.col("difference").filter(rows).sum() / base)

    keys = group_columns(comparison, "year") if by is None else by
    shares = [share(rows).alias(f"{name} %") for name, rows in wanted.items()]
    if not keys:
        return comparison.select(shares)
    return comparison.group_by(keys, maintain_order=True).agg(shares)


def herd_gains(comparison: pl.DataFrame, species: Sequence[str]) -> dict[str, float]:
    """The share that is added to the last year's heads of each species, the largest first."""
    column = species_column(comparison)
    changes = gains(comparison, species, [column] if column else [])
    if "animals %" not in changes:
        return {}
    changes = changes.drop_nulls("animals %").sort(-pl.col("animals %").abs(), maintain_order=True)
    codes = changes[column] if column else [species[0] if len(species) == 1 else None]
    return dict(zip(map(species_name, codes), changes["animals %"], strict=False))


def herd_changes(heads: Mapping[str, float]) -> list[str]:
    """The first few of `herd_gains` in words, without those that stay as they are if any change."""
    changed = {name: share for name, share in heads.items() if abs(share) >= _NOTHING}
    if heads and not changed:
        *others, last = heads
        return [f"{more(0, 'fewer')} {', '.join(others)}{' and ' if others else ''}{last}"]
    return [f"{more(share, 'fewer')} {name}" for name, share in changed.items()][:_MOST_SPECIES]


def verdict(
    comparison: pl.DataFrame,
    benefit_cost: pl.DataFrame | None,
    species: Sequence[str] = (),
    by: Grouping = _NO_LEVELS,
    *,
    currency: str | None = None,
) -> tuple[str, str]:
    """What the scenario changes, and whether it pays. `comparison` is without wider totals."""
    if not comparison["difference"].count():
        return "No herd has results, so there is nothing to compare.", ""
    found, parts = gains(comparison, species, []).row(0, named=True), []
    if heads := herd_gains(comparison, species):
        animals = " and ".join(herd_changes(heads))
        parts.append(f"there are {animals} at the start of {year_name(comparison['year'].max())}")
    # Offtake is in heads, which are not added across species.
    names = yields_of(comparison) or (["offtake"] if len(heads) == 1 else [])
    if yields := [f"{more(found[f'{n} %'])} {n}" for n in names if found[f"{n} %"] is not None]:
        years = comparison["year"].n_unique()
        span = f"over the {years} years" if years > 1 else "in that year"
        parts.append(f"there is {' and '.join(yields)} {span}")
    first = f"With the {scenario_noun(comparison)}, {', and '.join(parts) or 'nothing is gained'}"
    if heads and adds_species(comparison, species):
        first += f" (all species together; --by {SPECIES} parts them)"
    if changes_nothing(comparison):
        return f"{first}.", _NO_VERDICT
    return f"{first}.", _NO_PRICES if benefit_cost is None else _on_money(
        benefit_cost, by, currency
    )


def changes_nothing(comparison: pl.DataFrame) -> bool:
    """Whether the two futures are the same in all but the programme's own cost."""
    differences = comparison.filter(pl.col("quantity") != "programme_cost").select(
        "difference", "difference_q05", "difference_q95"
    )
    return not any((each != 0).any() for each in differences)


def reached(benefit_cost: pl.DataFrame) -> pl.DataFrame:
    """The groups whose money the scenario changes; or, if there is none, the first."""
    known = benefit_cost.drop_nulls("net_present_value")
    changed = known.filter((pl.col("present_benefit") != 0) | (pl.col("present_cost") != 0))
    return changed if changed.height else (known if known.height else benefit_cost).head(1)


def more(share: float | None, less: str = "less") -> str:
    """Such as "3.1% more". "No more goats" would be read as none at all."""
    if share is None or abs(share) < _NOTHING:
        return "the same number of" if less == "fewer" else "the same amount of"
    return f"{rounded(100 * abs(share), 2)}% {'more' if share > 0 else less}"


def currency_name(currency: str | None) -> str:
    """The user's name for the money, on one short line; or nothing."""
    return cell_text(" ".join(str(currency or "").split()), "", 30)


def in_currency(amount: str, currency: str | None) -> str:
    """Such as "1.3 million KES"."""
    return f"{amount} {currency_name(currency)}".rstrip()


def _pays(row: Mapping[str, Any], currency: str | None) -> str:
    value, low, high = (row[f"net_present_value{end}"] for end in ("", "_q05", "_q95"))
    worth = f"its net present value is {in_currency(rounded(value), currency)}"
    words = f"It {'pays' if value > 0 else 'does not pay'}: {worth}"
    if low < high:
        words = (
            f"The chance that it pays is {chance(row['probability_pays'])}: {worth} "
            f"(90% range: {rounded(low)} to {in_currency(rounded(high), currency)})"
        )
    if row["benefit_cost_ratio"] is None:
        return f"{words}, with no programme cost counted."
    back = in_currency(rounded(row["benefit_cost_ratio"], 2), currency)
    return f"{words}, and each {in_currency('1', currency)} spent gives back {back}."


def herds_without_money(benefit_cost: pl.DataFrame) -> int:
    """Those that have results, but lack a weight or a price."""
    if "margin_herds_lacking" not in benefit_cost:
        return 0
    return int((benefit_cost["margin_herds_lacking"] - benefit_cost["herds_lacking"]).sum())


def money_is_known(benefit_cost: pl.DataFrame) -> bool:
    """False if all that the scenario does may be in herds that lack a weight or a price."""
    rows = reached(benefit_cost)
    changes = (rows["present_benefit"] != 0).any() or (rows["present_cost"] != 0).any()
    return changes or bool(
        rows["net_present_value"].count() and not herds_without_money(benefit_cost)
    )


def _on_money(every: pl.DataFrame, by: Grouping, currency: str | None) -> str:
    if not money_is_known(benefit_cost := by.rows_at(OF_GROUP, every)):
        return "Whether it pays is not known, because some weights or prices are empty."
    words = _pays_in_all(benefit_cost, by.rows_at(ALL, every), currency)
    if lacking := herds_without_money(benefit_cost):
        words += (
            f" But that leaves out {lacking:,} of the {int(benefit_cost['herds'].sum()):,} herds, "
            "in which a weight or a price is empty. Fill those in before you decide."
        )
    return words


def _pays_in_all(benefit_cost: pl.DataFrame, whole: pl.DataFrame, currency: str | None) -> str:
    known = reached(benefit_cost)
    if known.height == 1:
        return _pays(known.row(0, named=True), currency)
    values = known["net_present_value"]
    best = known.select(group_columns(known, "net_present_value")).row(values.arg_max() or 0)
    groups = "groups that it changes" if known.height < benefit_cost.height else "groups"
    where = f"On average it pays in {(values > 0).sum():,} of {known.height:,} {groups}"
    highest = f"highest in {group_name(known.columns, best)}."
    if whole.height:
        return f"{_pays(whole.row(0, named=True), currency)} {where}, and its value is {highest}"
    total = in_currency(rounded(float(values.sum())), currency)
    return f"{where}: its net present value is {total} in all, and is {highest}"
