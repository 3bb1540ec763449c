"""What a scenario does to the methane: in all, and for each kg of protein."""

import numpy as np
import polars as pl

from gleamherd.appraisal.money import range_of
from gleamherd.appraisal.verdict import more
from gleamherd.production.intensity import METHANE, PER_PROTEIN, PROTEIN, methane_of
from gleamherd.runtime.arrays import Floats, ratio
from gleamherd.stochastic.herds import Arrays
from gleamherd.tables.display import rounded

#: The table, and the start of its columns for the methane in all.
TABLE = "methane"
LACKING = f"{PER_PROTEIN}_herds_lacking"


@np.errstate(all="ignore")  # What overflows becomes null.
def methane_columns(sums: Arrays, past: int) -> Arrays:
    """Those of `MethaneChange`, from ``(groups, futures, replicates, years)``."""

    def of_forecast(values: Floats) -> Floats:
        return np.asarray(values[..., past:].sum(axis=-1).swapaxes(0, 1))

    methane = of_forecast(methane_of(sums))
    found = _change(TABLE, methane, np.ones_like(methane))
    if METHANE in sums:
        protein = of_forecast(sums[PROTEIN])
        found |= _change(PER_PROTEIN, of_forecast(sums[METHANE]), protein)
        found["protein_baseline"], found["protein_scenario"] = protein.mean(axis=-1)
    return found


def _change(name: str, amount: Floats, for_each: Floats) -> Arrays:
    means = ratio(amount.mean(axis=-1), for_each.mean(axis=-1), otherwise=np.nan)
    without, with_it = ratio(amount, for_each, otherwise=np.nan)
    return {
        f"{name}_baseline": means[0],
        f"{name}_scenario": means[1],
        f"{name}_change": ratio(means[1], means[0], otherwise=np.nan) - 1,
        **range_of(f"{name}_change", ratio(with_it, without, otherwise=np.nan) - 1),
    }


def methane_in_words(rows: pl.DataFrame, noun: str) -> str:
    """Of all these groups together. Only a single one has a range."""
    without, with_it = rows.select("methane_baseline", "methane_scenario").sum().row(0)
    if not without:
        return ""
    tonnes = [rounded(each / 1000, 4) for each in (with_it, without)]
    amount = "{} tonnes in place of {}, over all the years".format(*tonnes)
    words = f"With the {noun}, there is {more(with_it / without - 1)} methane in all"
    words += f" ({amount}{_range(rows, TABLE, '; ')})" if with_it != without else ""
    if not rows.get_column(f"{PER_PROTEIN}_change", default=pl.Series()).count():
        return f"{words}."
    without, with_it = (
        rows.select((pl.col(f"{PER_PROTEIN}_{each}") * pl.col(f"protein_{each}")).sum()).item()
        / rows[f"protein_{each}"].sum()
        for each in ("baseline", "scenario")
    )
    ends = f"{rounded(with_it)} kg in place of {rounded(without)}{_range(rows, PER_PROTEIN, '; ')}"
    words += f", and {more(with_it / without - 1)} methane for each kg of protein ({ends})."
    if LACKING in rows:
        words += " The second figure is only of the herds that have all their methane and protein."
    return words


def _range(rows: pl.DataFrame, name: str, before: str) -> str:
    low, high = rows.select(f"{name}_change_q05", f"{name}_change_q95").row(0)
    if rows.height > 1 or low is None or low == high:
        return ""
    return f"{before}90% range: {low:+.1%} to {high:+.1%}"
