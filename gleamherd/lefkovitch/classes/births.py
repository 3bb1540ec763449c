"""Which entries of a bare matrix are births: saying so, and doubting it."""

import numpy as np
import polars as pl

from gleamherd.errors import InputError, printable, warn
from gleamherd.runtime.arrays import Bools, Floats, Ints
from gleamherd.tables.read.grid import Grid

_ROUNDING = 1e-9
_SHOWN_ROWS, _SHOWN_COLUMNS = 4, 12


def name_entries(places: Ints) -> str:
    """Such as "row 1, columns 2 and 3", for pairs of row and column that count from 0."""
    rows, parts = np.unique(places[:, 0]), []
    for row in rows[:_SHOWN_ROWS]:
        columns = [str(column + 1) for column in places[places[:, 0] == row, 1]]
        if len(columns) > _SHOWN_COLUMNS:
            columns[_SHOWN_COLUMNS - 1 :] = [f"{len(columns) - _SHOWN_COLUMNS + 1} more"]
        listed = " and ".join(filter(None, [", ".join(columns[:-1]), columns[-1]]))
        parts.append(f"row {row + 1}, {'columns' if len(columns) > 1 else 'column'} {listed}")
    if len(rows) > _SHOWN_ROWS:
        parts.append("and more rows")
    return "; ".join(parts)


def say_births(entries: pl.DataFrame, *, marked: bool) -> str:
    """The sentence that tells on which of the `entries` R0 and the generation time rest."""
    places = entries.filter("is_birth").select("to_class", "from_class").cast(pl.Int64).to_numpy()
    which = "marked entries" if marked else "entries above the diagonal"
    found = name_entries(places - 1) or "there are none"
    return f"For R0 and the generation time, the {which} are taken for births: {found}."


def warn_of_births(matrices: Floats, mask: Bools, option: str, *, marked: bool) -> None:
    """Warn where `mask` is unlikely to hold the births of matrices ``(batch, classes, classes)``.

    Args:
        option: What the user marks births with.
        marked: Whether they did, or `mask` is a guess.
    """
    births = (matrices > 0) & mask
    survival = (matrices * ~mask).sum(axis=1)
    too_many = survival > 1 + _ROUNDING
    # Below the first row, such an entry is often a way back, as from resting to breeding.
    lower = births & (np.arange(len(mask)) > 0)[:, None] & (not marked)
    none = births.sum(axis=(1, 2)) == 0
    doubtful = np.flatnonzero(none | too_many.any(axis=1) | lower.any(axis=(1, 2)))
    if not len(doubtful):
        return
    first = doubtful[0]
    doubts = ["the matrix has no births"] if none[first] else []
    doubts += [
        f"the survivals from class {column + 1} sum to {survival[first, column]:.10g}, above 1"
        for column in np.flatnonzero(too_many[first])[:1]
    ]
    if lower[first].any():
        places = name_entries(np.argwhere(lower[first]))
        doubts.append(f"births fall outside the first row ({places})")
    where = f" in {len(doubtful):,} of {len(matrices):,} matrices, first at index {first}"
    if len(matrices) == 1:
        where = ""
    taken = f"that {option} marks" if marked else "above the diagonal"
    advice = "Check the marks." if marked else f"Mark the births with {option}."
    warn(
        f"R0 and the generation time may be wrong{where}. The entries {taken}"
        f" were taken for births, but then {', and '.join(doubts)}. {advice}"
    )


def marked_births(matrix: Grid, fecundity: Grid) -> Bools:
    """The entries of `matrix` that are not 0 in `fecundity`."""
    size, other = len(matrix.numbers), len(fecundity.numbers)
    if size != other:
        raise InputError(
            printable(
                f"{fecundity.name} is {other} × {other}, but {matrix.name} is {size} × {size}. "
                "Give --fecundity a matrix of the same size, with 1 for births and 0 elsewhere."
            )
        )
    order = _order_of(matrix, fecundity)
    values, marks = matrix.numbers, fecundity.numbers[np.ix_(order, order)]
    mask, doubts = marks != 0, []
    if len(idle := np.argwhere(mask & (values == 0))) and values[mask.T].all():
        doubts.append(
            f"marks entries that are 0 in {matrix.name} ({name_entries(idle)}). "
            "Are its rows and columns swapped?"
        )
    # A published matrix of births may hold only a part of an entry. Its figures may be rounded.
    smaller = (marks > 0) & (marks != 1) & (marks < 0.99 * values)
    if smaller.any() and (marks <= 1.01 * values).all():
        doubts.append(
            f"has less than {matrix.name} in {name_entries(np.argwhere(smaller))}. It only marks "
            "entries, so the whole of each is taken for births. If a part is survival, R0 and the "
            "generation time are wrong."
        )
    for doubt in doubts:
        warn(f"{fecundity.name} {doubt}")
    return np.asarray(mask)


def _order_of(matrix: Grid, fecundity: Grid) -> list[int]:
    """Where `fecundity` has each class of `matrix`: by name if they share names, else by place."""
    ours, theirs = ([name.casefold() for name in grid.classes] for grid in (matrix, fecundity))
    if all(
        a == b or (a not in theirs and b not in ours) for a, b in zip(ours, theirs, strict=False)
    ):
        return list(range(len(matrix.numbers)))
    if sorted(set(ours)) != sorted(theirs):
        raise InputError(
            printable(
                f"{fecundity.name} and {matrix.name} name their classes differently. "
                "Give both the same names, in the same order."
            )
        )
    return [theirs.index(name) for name in ours]
