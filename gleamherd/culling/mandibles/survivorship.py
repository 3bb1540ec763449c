"""From aged mandibles to survivorship curves (Price et al. 2016)."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from gleamherd.culling.ages import AgeClasses, read_age_classes
from gleamherd.culling.curves import Curve, Curves, survivorship_table
from gleamherd.culling.mandibles.schemes import as_typed, rule_of, warn_of_numbers, why_unknown
from gleamherd.culling.mandibles.table import read_mandibles
from gleamherd.culling.options import RESAMPLES, check_resamples
from gleamherd.errors import InputError, check_seed, warn
from gleamherd.runtime.arrays import Floats
from gleamherd.runtime.random import keys_of
from gleamherd.tables.checks import must_be
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.problems import refuse, row_problems
from gleamherd.tables.read.opening import TableLike
from gleamherd.tables.read.whole import Table

_COUNT = "count"


def survivorship_from_mandibles(
    mandibles: TableLike,
    *,
    class_column: str | None = None,
    group_columns: str | Sequence[str] | None = None,
    count_column: str | None = None,
    study_correction: bool = False,
    age_classes: TableLike | None = None,
    resamples: int = RESAMPLES,
    seed: int = 0,
    read_options: ReadOptions | None = None,
) -> pl.DataFrame:
    """Each site's survivorship curve, with bootstrap limits.

    `compare_culling` has the same arguments, and gives the same table as `survivorship`.
    """
    ages = read_age_classes(age_classes, read_options)
    read = read_mandibles(mandibles, ages, class_column, group_columns, count_column, read_options)
    curves = site_curves(read, ages, study_correction, check_resamples(resamples), check_seed(seed))
    return survivorship_table(curves, ages)


def site_curves(
    read: Table, ages: AgeClasses, corrected: bool, resamples: int, seed: int
) -> Curves:
    """The curve of each site. A mandible of several classes counts equally towards each."""
    if corrected and not ages.are_paynes:
        raise InputError("study_correction is for Payne's classes A to I only.")
    rows, typed = read.rows, pl.col("age_class").fill_null("")
    meant = _classes_meant(read, ages)

    aged = typed.is_in([text for text, places in meant.items() if places]) & (pl.col(_COUNT) > 0)
    empty = rows.filter(~aged.any().over("site"), pl.col("site").is_first_distinct())
    finding = pl.format("{} has no aged mandibles, so it has no curve.", "site")
    refuse(row_problems(empty, read.origin, "must have aged mandibles", finding))
    if blanks := rows.filter(~aged)[_COUNT].sum():
        message = f"{read.origin.name}: {blanks:,} of {rows[_COUNT].sum():,} mandibles have no "
        warn(message + "age class, and are left out.")

    curves = {}
    for (site,), own in rows.filter(aged).group_by("site", maintain_order=True):
        weights = np.zeros((own.height, len(ages.names)))
        for row, text in zip(weights, own["age_class"], strict=True):
            row[meant[text]] = 1 / len(meant[text] or ())
        kinds, kind_of = np.unique(weights, axis=0, return_inverse=True)
        counts = np.bincount(kind_of.ravel(), own[_COUNT].to_numpy())
        # Resampling the mandibles is one multinomial draw over their kinds.
        random = np.random.default_rng(keys_of(seed, [site]))
        again = random.multinomial(int(counts.sum()), counts / counts.sum(), resamples)
        low, high = np.quantile(_alive(again @ kinds, corrected), [0.025, 0.975], axis=0)
        curves[str(site)] = Curve(_alive(counts @ kinds, corrected), low, high, counts @ kinds)
    return curves


def _classes_meant(read: Table, ages: AgeClasses) -> dict[str, list[int] | None]:
    """The places of the classes in each text of `age_class`, or the error for those with none."""
    cells = pl.col("age_class").fill_null("")
    texts = read.rows.select(cells.unique()).to_series().to_list()
    scheme = as_typed(texts, ages)
    meant = {text: scheme.meant_by(text) for text in texts}
    if hints := {text: why_unknown(text, ages) for text in texts if meant[text] is None}:
        unknown, hint = read.rows.filter(cells.is_in(list(hints))), cells.replace(hints)
        refuse(must_be(unknown, read.origin, "age_class", rule_of(scheme), hint))
    if scheme is not ages:
        warn_of_numbers(read.origin.name, ages)
    return meant


def _alive(mandibles: Floats, corrected: bool) -> Floats:
    older = np.cumsum(mandibles[..., ::-1], axis=-1)[..., ::-1]
    alive = np.concatenate([older[..., 1:], np.zeros_like(older[..., :1])], -1) / older[..., :1]
    if corrected:  # G and H follow from G, and I from H.
        alive[..., -3:] = 1 - np.sqrt(1 - alive[..., [-3, -3, -2]])
    return 100 * alive
