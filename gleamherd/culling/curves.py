"""Survivorship curves: reading them, and their tables."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from gleamherd.culling.ages import AgeClasses
from gleamherd.runtime.arrays import Floats
from gleamherd.tables.building import crossed, number_columns
from gleamherd.tables.checks import repeats
from gleamherd.tables.contract import ad_hoc, field
from gleamherd.tables.opening import TableLike
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.problems import as_text, refuse, row_problems
from gleamherd.tables.whole import read_table

# Vigne and Helmer (2007) plot these together.
_POOLED = ["A", "B", "C", "D", "EF", "G", "HI"]


@dataclass(frozen=True)
class Curve:
    """Per cent alive at the end of each class; for a site, with its limits and its mandibles."""

    alive: Floats
    low: Floats | None = None
    high: Floats | None = None
    mandibles: Floats | None = None


Curves = dict[str, Curve]


def read_curves(table: TableLike, ages: AgeClasses, options: ReadOptions | None) -> Curves:
    """A table with a row for each `strategy` and a column for each class."""
    columns = {name: (float, field("Alive.", "per cent", ge=0, le=100)) for name in ages.names}
    model = ad_hoc("survivorship table", {"strategy": (str, field("Its name."))} | columns)
    read = read_table(table, "curves", model, options)
    rows, origin = read.rows, read.origin
    problems = [repeats(rows, ["strategy"], origin, "strategy", "this strategy")]
    for before, name in zip(ages.names, ages.names[1:], strict=False):
        finding = pl.format(
            "the curve of {} rises from {} in {} to {} in {}, but the dead do not return.",
            "strategy",
            as_text(pl.col(before)),
            pl.lit(before),
            as_text(pl.col(name)),
            pl.lit(name),
        )
        rising = rows.filter(pl.col(name) > pl.col(before))
        problems.append(row_problems(rising, origin, "must not rise", finding, column=name))
    first = pl.col(ages.names[0])
    finding = pl.format(
        "the curve of {} starts at {}, but must be in per cent: write 90 for nine in ten.",
        "strategy",
        as_text(first),
    )
    fractions = rows.filter(first > 0, first <= 1)
    refuse(*problems, row_problems(fractions, origin, "must be in per cent", finding))
    alive = rows.select(ages.names).to_numpy()
    return {name: Curve(each) for name, each in zip(rows["strategy"], alive, strict=True)}


def survivorship_table(curves: Curves, ages: AgeClasses) -> pl.DataFrame:
    """The curves, a row for each class."""
    fields = {
        "survivorship": "alive",
        "survivorship_low": "low",
        "survivorship_high": "high",
        "mandibles": "mandibles",
    }
    nothing = np.full(len(ages.names), np.nan)
    arrays = {
        column: np.array([nothing if (v := vars(c)[name]) is None else v for c in curves.values()])
        for column, name in fields.items()
    }
    classes = pl.DataFrame({"age_class": ages.names, "age_years": np.cumsum(ages.months) / 12})
    labels = crossed(pl.DataFrame({"strategy": list(curves)}), classes)
    return labels.with_columns(number_columns(arrays))


def density_table(curves: Curves, ages: AgeClasses) -> pl.DataFrame:
    """The share of the deaths in each class, and that share per year of age."""
    shares = [
        -np.diff(c.alive, prepend=100) / 100
        if c.mandibles is None
        else c.mandibles / c.mandibles.sum()
        for c in curves.values()
    ]
    names = _POOLED if ages.are_paynes else ages.names
    firsts = [ages.names.index(name[0] if ages.are_paynes else name) for name in names]
    share = np.add.reduceat(shares, firsts, axis=1) + 0.0
    years = np.add.reduceat(ages.months, firsts) / 12
    ends = np.cumsum(years)
    classes = pl.DataFrame(
        {"age_class": names, "from_years": np.append(0, ends[:-1]), "to_years": ends}
    )
    labels = crossed(pl.DataFrame({"strategy": list(curves)}), classes)
    return labels.with_columns(number_columns({"share": share, "density": share / years}))
