"""Survivorship curves: reading them, and their tables."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from gleamherd.culling.ages import AgeClasses, rows_by_class
from gleamherd.culling.schemas import CurveRows
from gleamherd.errors import warn
from gleamherd.runtime.arrays import Floats
from gleamherd.tables.building import labelled, number_columns
from gleamherd.tables.checks import repeats
from gleamherd.tables.contract import ad_hoc, field
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.problems import as_text, refuse, row_problems
from gleamherd.tables.read.opening import TableLike
from gleamherd.tables.read.whole import read_table
from gleamherd.tables.source import LINE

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
    """A table with a row for each `strategy` and a column for each class; or `CurveRows`."""
    columns = {
        name: (float, field("Alive.", "per cent", percent=True, ge=0, le=100))
        for name in ages.names
    }
    model = ad_hoc("survivorship table", {"strategy": (str, field("Its name."))} | columns)
    read = read_table(table, "curves", model, options, other_forms=[CurveRows])
    rows, origin = read.rows, read.origin
    if read.title != model.title:
        long = rows_by_class(read, rows.select("strategy").unique(maintain_order=True), ages)
        wide = long["survivorship"].to_numpy().reshape(-1, len(ages.names))
        rows = long.gather_every(len(ages.names)).select("strategy", LINE)
        rows = rows.with_columns(number_columns(dict(zip(ages.names, wide.T, strict=True))))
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
    refuse(*problems)
    alive = rows.select(ages.names).to_numpy()
    if 0 < alive.max() <= 1:  # As a spreadsheet keeps 90%.
        message = f"{origin.name} has no value above 1, so it is read as fractions: 0.9 is 90%."
        warn(message)
        alive = (100 * alive).round(12)
    elif (mixed := rows.filter(pl.col(ages.names[0]).is_between(0, 1, "right"))).height:
        finding = pl.lit("this curve is in fractions, and others in per cent. Write them alike.")
        refuse(row_problems(mixed, origin, "must be in per cent", finding))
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
    return labelled(arrays, pl.DataFrame({"strategy": list(curves)}), classes)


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
    strategies = pl.DataFrame({"strategy": list(curves)})
    return labelled({"share": share, "density": share / years}, strategies, classes)
