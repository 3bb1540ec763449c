"""Tables of samples and of metrics, from any simulator: reading them, and pairing their rows."""

from collections.abc import Sequence

import polars as pl

from gleamherd.errors import CalibrationWarning, InputError, printable, warn
from gleamherd.tables.checks import repeats
from gleamherd.tables.contract import ad_hoc, field
from gleamherd.tables.ids import text_key
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.problems import refuse
from gleamherd.tables.read.frames import held
from gleamherd.tables.read.opening import TableLike
from gleamherd.tables.read.whole import Table, read_table
from gleamherd.tables.source import without_working_columns

_ADVICE = "Give both tables a column named sample, with the number of each run."


def read_samples(
    table: TableLike, names: Sequence[str], options: ReadOptions | None
) -> pl.DataFrame:
    """`sample` and the named columns, in the order of `sample`. Without it, rows count from 1."""
    return _keyed(_read(table, "samples", names, options), names)


def read_runs(
    samples: TableLike,
    metrics: TableLike,
    parameters: Sequence[str],
    targets: Sequence[str],
    options: ReadOptions | None,
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Both tables as `read_samples` gives them, if each row of metrics has its sample."""
    samples, metrics = held(samples=samples, metrics=metrics)  # They may be matched by position.
    first = _read(samples, "samples", parameters, options)
    second = _read(metrics, "metrics", targets, options)
    if first.rows["sample"].has_nulls() or second.rows["sample"].has_nulls():
        _check_order(first, second, {"sample", *parameters, *targets})
    drawn, measured = _keyed(first, parameters), _keyed(second, targets)
    for stray in measured.join(drawn, on="sample", how="anti")["sample"].head(1):
        raise InputError(f"Sample {stray} has metrics, but is not among the samples.")
    if lacking := drawn.height - measured.height:
        message = f"{lacking:,} of {drawn.height:,} samples have no metrics, and are left out."
        if second.rows["sample"].has_nulls():
            message += (
                " The metrics have no column sample, so they are taken for those of the first "
                f"samples. If other runs are missing, the results are wrong. {_ADVICE}"
            )
        warn(message, CalibrationWarning)
    return drawn, measured


def _read(table: TableLike, role: str, names: Sequence[str], options: ReadOptions | None) -> Table:
    may_lack = role == "metrics"
    columns = {name: (float, field("", nullable=may_lack, any_float=may_lack)) for name in names}
    key = {"sample": (int | None, field("", whole=True, ge=0, le=1e15))}
    return read_table(table, role, ad_hoc(f"{role} table", key | columns), options)


def _keyed(read: Table, names: Sequence[str]) -> pl.DataFrame:
    rows = read.rows.with_columns(pl.col("sample").fill_null(pl.int_range(1, pl.len() + 1)))
    refuse(repeats(rows, ["sample"], read.origin, "sample", "this sample"))
    return rows.select("sample", *(rows[name] for name in names)).sort("sample")


def _check_order(samples: Table, metrics: Table, used: set[str]) -> None:
    """Rows without numbers count from 1. Refuse that if the tables show it to be wrong."""
    both = printable(f"{samples.origin.name} and {metrics.origin.name}")
    numbers = samples.rows["sample"]
    if not numbers.has_nulls() and (numbers != pl.int_range(1, len(numbers) + 1, eager=True)).any():
        raise InputError(
            f"The rows of {both} cannot be paired: the metrics have no column sample, and the "
            f"samples are not numbered 1, 2, 3 and so on. {_ADVICE}"
        )
    ours, theirs = (without_working_columns(each.rows) for each in (samples, metrics))
    for name in (name for name in ours.columns if name in theirs and name not in used):
        if _in_another_order(ours[name], theirs[name], metrics.rows["sample"]):
            raise InputError(
                f"The rows of {both} would be paired by their order, but their column "
                f"{printable(name[:60])} shows that they are other runs. {_ADVICE}"
            )


def _in_another_order(ours: pl.Series, theirs: pl.Series, numbers: pl.Series) -> bool:
    """Whether a column of both tables names the runs, and the paired rows have other names."""
    if not all(each.dtype.is_numeric() or each.dtype == pl.String for each in (ours, theirs)):
        return False
    ours, theirs = text_key(ours), text_key(theirs)
    if not (ours.is_unique().all() and theirs.is_in(ours.implode()).all()):
        return False
    places = pl.int_range(len(theirs), eager=True) if numbers.has_nulls() else numbers - 1
    inside = places.is_between(0, len(ours) - 1)
    return bool((ours.gather(places.filter(inside)) != theirs.filter(inside)).any())
