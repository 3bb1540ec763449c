"""Problems in tables: one row each, and the grouped message that lists them."""

from collections.abc import Iterable, Sequence

import polars as pl

from gleamherd.errors import InputError, printable, problem_schema, warn
from gleamherd.tables.source import LINE, LINES_IN_PART, STRAY, Origin

#: An error lists no more than this many. Skipped herds are all written, however many.
MAX_KEPT_PROBLEMS = 1_000_000
_SHOWN_IN_GROUP = 5
_SHOWN_FILES = 10
_SHOWN_CHARACTERS = 60
_NO_PROBLEMS = pl.DataFrame(schema=problem_schema())


def as_text(value: pl.Expr) -> pl.Expr:
    """A number as people write it: 8001, not 8001.0."""
    return value.cast(pl.String).str.strip_suffix(".0")


def shortened(text: pl.Expr) -> pl.Expr:
    """Users' text cut to fit in a message."""
    cut = text.str.head(_SHOWN_CHARACTERS) + "..."
    return pl.when(text.str.len_chars() > _SHOWN_CHARACTERS).then(cut).otherwise(text)


def first_few(items: Sequence[str], most: int) -> str:
    """The first few, for a message."""
    return ", ".join(items if len(items) <= most else [*items[:most], "..."])


def warn_of(notices: Iterable[str]) -> None:
    """Give an `InputWarning` for each."""
    for notice in notices:
        warn(notice)


def row_problems(
    rows: pl.DataFrame,
    origin: Origin,
    rule: str,
    finding: pl.Expr | str,
    *,
    column: str | None = None,
    value: pl.Expr | None = None,
) -> pl.DataFrame:
    """A problem for each of `rows`, whose reason is its place and then `finding`."""
    if rows.is_empty():
        return gather([])
    nothing = pl.lit(None, pl.String)
    herd, cohort = (
        pl.col(name).cast(pl.String) if name in rows.columns else nothing
        for name in ("herd_id", "cohort_short")
    )
    who = pl.concat_str(
        "herd " + shortened(herd), "cohort " + shortened(cohort), separator=", ", ignore_nulls=True
    )
    file, line = origin.file_of(pl.col(LINE)), pl.col(LINE).cast(pl.Int64) % LINES_IN_PART
    reason = pl.concat_str(
        file,
        pl.lit(f", {origin.unit} "),
        line,
        pl.when(who != "").then(" (" + who + ")"),
        pl.lit(": "),
        pl.lit(finding) if isinstance(finding, str) else finding,
        pl.col(STRAY) if STRAY in rows else nothing,
        ignore_nulls=True,
    )
    return rows.select(
        herd_id=herd,
        cohort_short=cohort,
        file=file,
        line=line,
        column=pl.lit(column, pl.String),
        value=nothing if value is None else value,
        rule=pl.lit(rule),
        reason=reason,
    )


def table_problem(
    name: str, rule: str, finding: str, *, column: str | None = None, line: int | None = None
) -> pl.DataFrame:
    """A problem of a whole table, or of a line that keeps it from being read."""
    place = name if line is None else f"{name}, line {line}"
    row = {"file": name, "line": line, "column": column, "rule": rule}
    return pl.DataFrame([row | {"reason": f"{place}: {finding}"}], schema=problem_schema())


def file_error(name: str, rule: str, finding: str, *, line: int | None = None) -> InputError:
    """The error for a file that cannot be read any further."""
    return error_of(table_problem(name, rule, finding, line=line))


def gather(found: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """Several tables of problems as one."""
    found = [each for each in found if not each.is_empty()]
    return pl.concat([_NO_PROBLEMS, *found]) if found else _NO_PROBLEMS.clone()


def refuse(*found: pl.DataFrame) -> None:
    """Raise the error that lists these problems, if there are any."""
    problems = gather(found)
    if not problems.is_empty():
        raise error_of(problems)


def error_of(problems: pl.DataFrame, total: int | None = None) -> InputError:
    """The error that lists `problems`, which are the first of `total`."""
    total = total or problems.height
    problems = problems.sort("file", "line", maintain_order=True).head(MAX_KEPT_PROBLEMS)
    message = describe(problems, _SHOWN_IN_GROUP)
    if total > problems.height:
        message += f"\n\nThese are {problems.height:,} of {total:,} problems."
    return InputError(message, problems)


def describe(problems: pl.DataFrame, shown_in_group: int | None) -> str:
    """The problems grouped by file, column and rule, with the first few or all of each group."""
    if problems.height == 1:
        return printable(problems["reason"][0])
    lines = [f"The input has {problems.height:,} problems."]
    files = problems["file"].unique(maintain_order=True)
    in_others = problems["file"].is_in(files.slice(_SHOWN_FILES).implode()).fill_null(False)
    groups = problems.filter(~in_others).group_by("file", "column", "rule", maintain_order=True)
    for (file, column, rule), group in groups:
        if group.height == 1:
            lines += ["", printable(group["reason"][0])]
            continue
        subject = ": ".join(part for part in (file, column) if part)
        lines += ["", printable(f"{subject} {rule} ({group.height:,})")]
        shown = group["reason"][:shown_in_group]
        lines += [f"  {printable(reason)}" for reason in shown]
        if group.height > len(shown):
            lines.append(f"  ... and {group.height - len(shown):,} more")
    if in_others.any():
        lines += ["", f"... and {in_others.sum():,} more in other files"]
    return "\n".join(lines)
