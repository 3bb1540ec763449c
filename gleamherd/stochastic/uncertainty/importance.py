"""The share of a result's variance that is due to each rate: what to measure next.

A result is regressed on each rate and its square. A rate's effect is a number for each replicate,
so the effects of a group's herds can be added up as their results are.
"""

from collections.abc import Sequence

import numpy as np
import polars as pl

from gleamherd.batch.totals.sums import Sums
from gleamherd.runtime.arrays import Floats, ratio
from gleamherd.tables.building import crossed, number_columns

OTHER = "other"
#: With fewer replicates than this beyond the regression's terms, no share is given.
SPARE_REPLICATES = 20
SHARES = "_shares"
_ALONE, _TOGETHER = "_alone ", "_together "
_TERMS = 2
_PLACE = "__gleamherd_place"


def importance_of(
    inputs: Floats, results: Floats, names: Sequence[str], *, correlated: bool, summed: bool
) -> dict[str, Floats]:
    """Each herd's `SHARES`; and if they are to be `summed`, its effects by name.

    Inputs that have the same name are independent, and count as one.
    """
    every = [*names, OTHER, "all"]
    distinct = list(dict.fromkeys(every))
    with np.errstate(all="ignore"):
        known = np.isfinite(results).all(axis=1, keepdims=True)
        found = effects(inputs, np.where(known, results, 0), correlated=correlated)
        if len(distinct) < len(every):
            found = np.stack([found[:, np.equal(every, n)].sum(axis=1) for n in distinct], axis=1)
        arrays = {SHARES: shares(found, correlated=correlated)}
    if summed:
        mark = _ALONE if correlated else _TOGETHER
        arrays |= {mark + name: found[:, i] for i, name in enumerate(distinct)}
    return arrays


def group_importance(sums: Sums, results: Sequence[str]) -> pl.DataFrame | None:
    """The table of some groups, if their sums have effects."""
    for mark in _ALONE, _TOGETHER:
        if names := [name.removeprefix(mark) for name in sums.values if name.startswith(mark)]:
            with np.errstate(all="ignore"):
                summed = np.stack([sums.values[mark + name] for name in names], axis=1)
                found = shares(summed, correlated=mark == _ALONE)
            return importance_table(found, names[:-2], results, sums.keys)
    return None


def effects(inputs: Floats, results: Floats, *, correlated: bool) -> Floats:
    """``(herds, rates + 2, results, replicates)``, from ``(herds, replicates, rates or results)``.

    After the rates' effects come what they leave unexplained, and the result itself. Of
    `correlated` rates, each effect is what that rate alone tells.
    """
    first = _standardised(inputs.mT)
    square = _standardised(first**2 - first * (first**3).mean(axis=-1, keepdims=True), least=1e-6)
    terms = np.stack([first, square], axis=2)
    herds, rates, _, replicates = terms.shape
    flat = terms.reshape(herds, -1, replicates)
    centred = results - results.mean(axis=1, keepdims=True)
    # Rounding errors alone are no variance.
    least = 1e-12 * np.abs(results).max(axis=1, keepdims=True)
    centred *= centred.std(axis=1, keepdims=True) > least
    alone = flat @ centred / replicates
    together = np.linalg.solve(flat @ flat.mT / replicates + 1e-8 * np.eye(_TERMS * rates), alone)
    weights = (alone if correlated else together).reshape(herds, rates, _TERMS, -1)
    left = centred.mT - together.mT @ flat
    return np.concatenate([weights.mT @ terms, left[:, None], centred.mT[:, None]], axis=1)


def shares(found: Floats, *, correlated: bool) -> Floats:
    """From `effects` to ``(herds, rates + 1, results)``. NaN for a rate that has no doubt."""
    variance, replicates = found.var(axis=-1), found.shape[-1]
    rates, left, total = variance[:, :-2], variance[:, -2:-1], variance[:, -1:]
    doubted = (rates > 0).any(axis=-1, keepdims=True)
    spare = replicates - 1 - _TERMS * doubted.sum(axis=1, keepdims=True)
    # A regression also fits some of the chance, and that is taken back out.
    left = left * ratio(np.array(replicates - 1.0), spare.clip(0), otherwise=0)
    rates = (rates - _TERMS * (total if correlated else left) / replicates).clip(0)
    whole = total if correlated else rates.sum(axis=1, keepdims=True) + left
    parts = np.concatenate([np.where(doubted, rates, np.nan), left], axis=1)
    return ratio(parts, np.where(spare < SPARE_REPLICATES, 0, whole), otherwise=np.nan).clip(0, 1)


def importance_table(
    found: Floats, names: Sequence[str], results: Sequence[str], keys: pl.DataFrame
) -> pl.DataFrame:
    """The `shares` of each row of `keys`, the largest first, in the first few `results`."""
    rates = pl.DataFrame(
        [
            (name.partition(".")[0], name.partition(".")[2] or None)
            for name in dict.fromkeys([*names, OTHER])
        ],
        {"parameter": pl.String, "cohort_short": pl.String},
        orient="row",
    )
    columns = {f"{name}_share": found[..., i] for i, name in enumerate(results[: found.shape[-1]])}
    rows = crossed(pl.int_range(len(found), eager=True).to_frame(_PLACE), rates).with_columns(
        number_columns(columns)
    )
    is_other, largest = pl.col("parameter") == OTHER, pl.max_horizontal(list(columns))
    rows = rows.filter(is_other | largest.is_not_null()).sort(
        _PLACE, is_other, -largest, maintain_order=True
    )
    return pl.DataFrame([*(cells.gather(rows[_PLACE]) for cells in keys), *rows.drop(_PLACE)])


def _standardised(values: Floats, least: float = 0) -> Floats:
    centred = values - values.mean(axis=-1, keepdims=True)
    sd = centred.std(axis=-1, keepdims=True)
    varies = sd > least + 1e-12 * np.abs(values).max(axis=-1, keepdims=True)
    return ratio(centred, sd * varies, otherwise=0)
