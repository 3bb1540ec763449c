"""Herds with far too many rows. A herd is never split, so one could fill the memory."""

from dataclasses import dataclass

import polars as pl

from gleamherd.tables.ids import text_key
from gleamherd.tables.problems import gather, refuse, row_problems
from gleamherd.tables.source import LINE, Origin

#: No sound herd has more rows in any table: six cohorts, and two of fattening animals.
MOST_ROWS_OF_HERD = 8
#: Up to so many rows that no sound herd can have are checked one by one.
MOST_SURPLUS_ROWS = 500_000
_MOST_ROWS_OF_ID = 10_000
# Batches are searched only if a sample shows cause. A prime falls in step with few patterns.
_STRIDE = 17
_FEW = 100
_NO_ID = ""


@dataclass
class _Count:
    rows: int
    line: int


class Crowds:
    """Counts the rows of the ids that a table repeats very often, as its batches pass."""

    def __init__(self, origin: Origin, *, skip: bool) -> None:
        self._origin, self._skip = origin, skip
        self._counts: dict[str, _Count] = {}
        self._crowded: list[str] = []
        self._surplus = 0

    def passed(self, batch: pl.DataFrame, *, with_blank_rows: bool = False) -> pl.DataFrame:
        """Count a batch. A crowded herd is refused, or `thinned` if invalid herds are skipped."""
        if batch.height > _FEW and _shows_cause(batch["herd_id"], with_blank_rows):
            self._count(batch, with_blank_rows)
        if not self._skip and (self._crowded or self._surplus > MOST_SURPLUS_ROWS):
            worst = max(self._counts, key=lambda name: self._counts[name].rows)
            refuse(self._problem(worst, " The other rows are not checked yet."))
        return self.thinned(batch)

    def thinned(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Of each crowded herd, just enough rows that it is still invalid."""
        if not self._crowded:
            return rows
        names = _names(rows["herd_id"]).to_frame("name")
        early = pl.int_range(pl.len()).over("name") <= MOST_ROWS_OF_HERD
        return rows.filter(names.select(early | ~pl.col("name").is_in(self._crowded)).to_series())

    def problems(self) -> pl.DataFrame:
        """One for each crowded herd, in place of those of the rows that are left out."""
        return gather(self._problem(name) for name in self._crowded)

    def _count(self, batch: pl.DataFrame, with_blank_rows: bool) -> None:
        rows = pl.DataFrame({"name": _names(batch["herd_id"]), "line": batch[LINE]})
        counted = rows.group_by("name", maintain_order=True).agg(pl.len(), pl.min("line"))
        for name, found, line in counted.filter(pl.col("len") > _FEW).iter_rows():
            if name == _NO_ID and with_blank_rows:
                continue
            count = self._counts.setdefault(name, _Count(0, line))
            if count.rows <= _MOST_ROWS_OF_ID < count.rows + found:
                self._crowded.append(name)
            count.rows += found
            self._surplus += found

    def _problem(self, name: str, ending: str = "") -> pl.DataFrame:
        count = self._counts[name]
        finding = (
            f"this herd has at least {count.rows:,} rows, which is far too many. "
            "Check that the column herd_id gives each herd an id of its own."
        )
        if name == _NO_ID:
            finding = f"herd_id is empty in at least {count.rows:,} rows. Give each row its herd."
        row = pl.DataFrame(
            {"herd_id": pl.Series([name or None], dtype=pl.String), LINE: count.line}
        )
        rule, value = "must tell the herds apart", pl.col("herd_id")
        return row_problems(
            row, self._origin, rule, finding + ending, column="herd_id", value=value
        )


def _shows_cause(ids: pl.Series, with_blank_rows: bool) -> bool:
    sample = _names(ids.gather_every(_STRIDE))
    if with_blank_rows:
        sample = sample.filter(sample != _NO_ID)
    return bool((sample.unique_counts() > MOST_ROWS_OF_HERD).any())


def _names(ids: pl.Series) -> pl.Series:
    return text_key(ids).fill_null(_NO_ID)
