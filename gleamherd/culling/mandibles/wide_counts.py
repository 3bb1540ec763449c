"""Counts of mandibles with a row for each site and a column for each class."""

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from gleamherd.culling.ages import AgeClasses
from gleamherd.culling.mandibles.schemes import as_typed, rule_of, why_unknown
from gleamherd.errors import warn
from gleamherd.tables.problems import file_error, refuse, row_problems, table_problem
from gleamherd.tables.read.whole import Table
from gleamherd.tables.source import LINE, Source

_TOTAL = r"(?i)^\W*((grand|sub|row|column)\W?)?(totals?|totale|totaux|sums?|summe|gesamt|Σ)\b"
_ALL = r"(?i)^\W*(all|overall|combined|pooled|n)\b"
# Such as J, BD, B.D, II or 12. R and people name other columns X, N and ID.
_LIKE_A_CLASS = re.compile(r"(?!ID$|X$)([A-M](\W*[A-M])?|[IVX]+|\d+(\W+\d+)?)\W*", re.IGNORECASE)


def class_columns(source: Source, ages: AgeClasses, groups: Sequence[str]) -> list[str]:
    """The columns that count a class, a run of classes or unaged mandibles; none if few do."""
    headers, table = [name for name in source.columns if name not in groups], source.origin.name
    typed = as_typed(headers, ages)
    meant = {header: typed.meant_by(header) for header in headers}
    runs = [places for places in meant.values() if places]
    odd = [name for name in headers if meant[name] is None and _LIKE_A_CLASS.fullmatch(name)]
    # A row of counts can pass for a header of numbers, but is seldom in their order.
    numbers_in_order = len(runs) > 2 and runs == sorted(runs)
    if not runs or len(runs) + len(odd) < 2 or not (typed is ages or numbers_in_order):
        return []
    if any(header.casefold() == "strategy" for header in headers):
        finding = "it looks like survivorship curves. Give those with --curves."
        raise file_error(table, "must have mandibles", finding)
    rule = f"must be {rule_of(typed)}"
    refuse(
        *(
            table_problem(table, rule, f'the column "{name}" {rule}.{why_unknown(name, ages)}')
            for name in odd
        )
    )
    return [header for header, places in meant.items() if places is not None]


def label_column(columns: list[str], classes: list[str]) -> list[str]:
    """The first column, if it stands before the counts and so names the rows."""
    first = pl.Series(columns[:1])
    return first.filter(~first.is_in(classes) & ~first.str.contains(f"{_TOTAL}|{_ALL}")).to_list()


def as_rows(read: Table, classes: list[str], labels: list[str]) -> pl.DataFrame:
    """A row for each cell, with `labels`, `age_class` and `count`. An empty cell counts 0."""
    rows = read.rows.select(LINE, *labels, *(read.rows[name].fill_null(0) for name in classes))
    rows = _without_totals(Table(rows, read.origin), classes, labels)
    for name in labels:
        nameless = rows.filter(rows[name].is_null())
        finding = f"{name} is empty, but must have a value."
        refuse(row_problems(nameless, read.origin, "must have a value", finding, column=name))
    counts, doubts = rows.select(classes).to_numpy(), []
    if not labels and rows.height > 1:
        doubts.append("no column names the sites, so its rows are added together.")
    falling = (np.diff(counts) <= 0).all() and len(classes) > 4 and counts[:, 0].min() >= 50
    if counts.max() <= 100 and (falling or (rows.height > 1 and (counts.sum(axis=1) == 100).all())):
        doubts.append("its numbers look like percentages, but are read as counts of mandibles.")
    for doubt in doubts:
        warn(f"{read.origin.name}: {doubt}")
    cells = rows.unpivot(index=[LINE, *labels], variable_name="age_class", value_name="count")
    return cells.sort(LINE, maintain_order=True)


def _without_totals(read: Table, classes: list[str], labels: list[str]) -> pl.DataFrame:
    """A row is a total by its name, or if it is the sum of the others and has no site's name."""
    rows, counts = read.rows, read.rows.select(classes).to_numpy()
    names = [rows[name].fill_null("") for name in labels] or [pl.Series([""] * rows.height)]
    called_total, vague = (
        np.any([name.str.contains(pattern) for name in names], axis=0)
        for pattern in (_TOTAL, f"{_ALL}|^$")
    )
    others = counts[~called_total]
    is_sum = (2 * counts == others.sum(axis=0)).all(axis=1) & counts.any(axis=1) & (len(others) > 2)
    total = (called_total | (is_sum & vague)) & ~called_total.all()
    for which, finding in (
        (total, "this row is a total, and is left out."),
        (is_sum & ~total, "this row is the sum of the others. If it is a total, remove it."),
    ):
        for reason in row_problems(rows.filter(which), read.origin, "", finding)["reason"]:
            warn(reason)
    return rows.filter(~total)
