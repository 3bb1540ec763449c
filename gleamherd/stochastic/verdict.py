"""The answer of `compare` in words, for the summary and the report."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from gleamherd.production.equations import CARCASS, LIVE_WEIGHT, MILK
from gleamherd.tables.display import cell_text, rounded

_GROUP = "__gleamherd_group"


def group_columns(table: pl.DataFrame, first_result: str) -> list[str]:
    """The columns that make a group, which stand before the results."""
    return table.columns[: table.columns.index(first_result)]


def gains(comparison: pl.DataFrame) -> pl.DataFrame:
    """For each group, the share that is added to the last year's herd, and to all the yields."""
    quantity, last = pl.col("quantity"), pl.col("year") == pl.col("year").max()
    meat = CARCASS if CARCASS in comparison["quantity"] else LIVE_WEIGHT
    wanted = {"animals": (quantity == "herd_size") & last, "offtake": quantity == "offtake_heads"}
    wanted |= {
        name: quantity == own
        for name, own in (("meat", meat), ("milk", MILK))
        if own in comparison["quantity"]
    }

    def share(rows: pl.Expr) -> pl.Expr:
        base = pl.col("baseline").filter(rows).sum()
        return pl.when(base > 0).then(pl.col("difference").filter(rows).sum() / base)

    groups = comparison.with_columns(pl.lit(0).alias(_GROUP))
    by_group = groups.group_by(_GROUP, *group_columns(comparison, "year"), maintain_order=True)
    return by_group.agg(share(rows).alias(f"{name} %") for name, rows in wanted.items()).drop(
        _GROUP
    )


def verdict(comparison: pl.DataFrame, benefit_cost: pl.DataFrame | None) -> tuple[str, str]:
    """What the scenario changes, and whether it pays."""
    changes, last = gains(comparison), comparison["year"].max()
    if changes.height > 1:
        return _of_groups(changes, last), _pays_in_groups(benefit_cost)
    if not comparison["difference"].count():
        return "No herd has results, so there is nothing to compare.", ""
    found = changes.row(0, named=True)
    yields = [name for name in ("meat", "milk") if found.get(f"{name} %") is not None]
    more = [
        f"{_more(found[f'{name} %'])} {name}"
        for name in yields or ["offtake"]
        if found[f"{name} %"] is not None
    ]
    years = comparison["year"].n_unique()
    animals = _more(found["animals %"], "fewer")
    first = f"With the scenario, there are {animals} animals in year {last!s}"
    first += (
        f", and there is {' and '.join(more)} over the {years} year{'s' * (years > 1)}."
        if more
        else "."
    )
    return first, _NO_PRICES if benefit_cost is None else _pays(benefit_cost.row(0, named=True))


_NO_PRICES = "To see whether it pays, give weights and prices in the herd table."


def _more(share: float | None, less: str = "less") -> str:
    if share is None or abs(share) < 5e-5:
        return "no more"
    return f"{rounded(100 * abs(share), 2)}% {'more' if share > 0 else less}"


def _pays(row: Mapping[str, Any]) -> str:
    value, low, high = (row[f"net_present_value{end}"] for end in ("", "_q05", "_q95"))
    if value is None:
        return "Whether it pays is not known, because some weights or prices are empty."
    words = (
        f"It {'pays' if value > 0 else 'does not pay'}: its net present value is {rounded(value)}"
    )
    if low < high:
        words = (
            f"The chance that it pays is {chance(row['probability_pays'])}: its net present value "
            f"is {rounded(value)} (90% range: {rounded(low)} to {rounded(high)})"
        )
    if row["benefit_cost_ratio"] is None:
        return f"{words}, with no programme cost counted."
    return f"{words}, and each 1 spent gives back {rounded(row['benefit_cost_ratio'], 2)}."


def chance(share: float) -> str:
    """A share of replicates, which cannot show that something is certain."""
    return "over 99%" if share > 0.99 else "under 1%" if share < 0.01 else f"{100 * share:.0f}%"


def _of_groups(changes: pl.DataFrame, last: Any) -> str:
    animals = changes["animals %"].drop_nulls().to_list()
    if not animals:
        return "No herd has results, so there is nothing to compare."
    return (
        f"With the scenario, the {changes.height:,} groups have from "
        f"{_more(min(animals), 'fewer')} to {_more(max(animals), 'fewer')} animals in year {last}."
    )


def _pays_in_groups(benefit_cost: pl.DataFrame | None) -> str:
    if benefit_cost is None:
        return _NO_PRICES
    known = benefit_cost.drop_nulls("net_present_value")
    if known.is_empty():
        return _pays(benefit_cost.row(0, named=True))
    values = known["net_present_value"]
    best = known.select(group_columns(known, "net_present_value")).row(values.arg_max() or 0)
    return (
        f"On average it pays in {(values > 0).sum():,} of {known.height:,} groups, and the net "
        f"present value of those {known.height:,} together is {rounded(float(values.sum()))}; it "
        f"is highest in {', '.join(cell_text(each, '') for each in best)}."
    )
