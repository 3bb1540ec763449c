"""From aged mandibles to survivorship curves (Price et al. 2016)."""

import warnings
from collections.abc import Sequence

import numpy as np
import polars as pl

from gleamherd.culling.ages import AgeClasses, read_age_classes
from gleamherd.culling.curves import Curve, Curves, survivorship_table
from gleamherd.culling.options import RESAMPLES, check_resamples
from gleamherd.errors import InputError, InputWarning, check_seed
from gleamherd.runtime.arrays import Floats
from gleamherd.runtime.random import keys_of
from gleamherd.tables.checks import must_be
from gleamherd.tables.contract import ad_hoc, field
from gleamherd.tables.ids import warn_of_twins
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.problems import file_error, printable, refuse, row_problems
from gleamherd.tables.read.opening import TableLike
from gleamherd.tables.read.whole import Table, read_table

_CLASS_COLUMNS = "age_class", "payne_group", "payne_class", "payne_stage", "payne", "class"
_GROUP_COLUMNS = "site", "period"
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
    read = read_mandibles(mandibles, class_column, group_columns, count_column, read_options)
    curves = site_curves(read, ages, study_correction, check_resamples(resamples), check_seed(seed))
    return survivorship_table(curves, ages)


def read_mandibles(
    table: TableLike,
    class_column: str | None,
    group_columns: str | Sequence[str] | None,
    count_column: str | None,
    options: ReadOptions | None,
) -> Table:
    """The rows, with the columns `age_class` as typed, `site` and `count`."""
    classes = [class_column] if class_column else list(_CLASS_COLUMNS)
    groups = [group_columns] if isinstance(group_columns, str) else list(group_columns or ())
    named = {class_column, *groups}
    columns = {
        name: (str if name in named else str | None, field("", nullable=name in classes))
        for name in [*classes, *(groups or _GROUP_COLUMNS)]
    }
    counted = count_column or _COUNT
    count = {
        counted: (
            float if count_column else float | None,
            field("Mandibles in the row.", whole=True, ge=0, le=1e9),
        )
    }
    try:
        read = read_table(
            table,
            "mandibles",
            ad_hoc("mandible table", count | columns),
            options,
            warn_of_unused=True,
        )
    except InputError as error:
        if class_column or "must have a header" not in error.problems["rule"]:
            raise
        raise _no_class_column(error.problems["file"][0]) from None
    filled = [name for name in classes if read.rows[name].count() or name == class_column]
    if len(filled) != 1:
        raise _no_class_column(read.origin.name)
    parts = [name for name in groups or _GROUP_COLUMNS if read.rows[name].count()]
    rows = read.rows.with_columns(
        age_class=pl.col(filled[0]),
        site=pl.concat_str(parts, separator=" ") if parts else pl.lit("Mandibles"),
        count=pl.col(counted).fill_null(1),
    )
    warn_of_twins(rows["site"], read.origin.name)
    return Table(rows, read.origin)


def site_curves(
    read: Table, ages: AgeClasses, corrected: bool, resamples: int, seed: int
) -> Curves:
    """The curve of each site. A mandible of several classes counts equally towards each."""
    if corrected and not ages.are_paynes:
        raise InputError("study_correction is for Payne's classes A to I only.")
    rows, typed = read.rows, pl.col("age_class").fill_null("")
    meant = {text: ages.meant_by(text) for text in rows.select(typed.unique()).to_series()}
    unknown = rows.filter(typed.is_in([text for text, places in meant.items() if places is None]))
    rule = (
        f"one of {', '.join(ages.names)}, or a run of neighbours such as {'-'.join(ages.names[:2])}"
    )
    refuse(must_be(unknown, read.origin, "age_class", rule))

    aged = typed.is_in([text for text, places in meant.items() if places]) & (pl.col(_COUNT) > 0)
    empty = rows.filter(~aged.any().over("site"), pl.col("site").is_first_distinct())
    finding = pl.format("{} has no aged mandibles, so it has no curve.", "site")
    refuse(row_problems(empty, read.origin, "must have aged mandibles", finding))
    if blanks := rows.filter(~aged)[_COUNT].sum():
        message = f"{read.origin.name}: {blanks:,} of {rows[_COUNT].sum():,} mandibles have no "
        warnings.warn(
            printable(message + "age class, and are left out."), InputWarning, stacklevel=3
        )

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


def _alive(mandibles: Floats, corrected: bool) -> Floats:
    older = np.cumsum(mandibles[..., ::-1], axis=-1)[..., ::-1]
    alive = np.concatenate([older[..., 1:], 0 * older[..., :1]], axis=-1) / older[..., :1]
    if corrected:  # G and H follow from G, and I from H.
        alive[..., -3:] = 1 - np.sqrt(1 - alive[..., [-3, -3, -2]])
    return 100 * alive


def _no_class_column(name: str) -> InputError:
    finding = (
        f"exactly one of {', '.join(_CLASS_COLUMNS)} must hold the age classes. "
        "Name the column with --class-column."
    )
    return file_error(name, "must have a class column", finding)
