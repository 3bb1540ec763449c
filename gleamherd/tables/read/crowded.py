"""A limit on one herd's rows in a table that is held whole, such as counts or a scenario."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from gleamherd.tables.contract import Contract
from gleamherd.tables.ids import text_key
from gleamherd.tables.problems import refuse, row_problems
from gleamherd.tables.read.cells import wrong_types
from gleamherd.tables.source import LINE, Source

#: Far above a scenario that changes each rate of each cohort in each year, a row at a time.
MOST_ROWS = 500_000


def refusing_crowds(source: Source, contract: Contract) -> Source:
    """The same table, whose reading stops at a herd with far too many rows."""
    known = [name for name in source.columns if name in contract.columns]
    if "herd_id" not in known or not wrong_types(source, contract).is_empty():
        return source

    def batches() -> Iterator[pl.DataFrame]:
        counts = pl.DataFrame(schema={"herd_id": pl.String, "rows": pl.Int64, LINE: pl.Int64})
        for batch in source.batches():
            found = pl.concat([counts, _named_rows(batch, known)], how="diagonal_relaxed")
            counts = found.group_by("herd_id").agg(pl.sum("rows"), pl.min(LINE))
            crowded = counts.filter(pl.col("rows") > MOST_ROWS)
            if not crowded.is_empty():
                whose = "this herd has" if crowded["herd_id"].count() else "herd_id is empty in"
                finding = (
                    f"{whose} over {MOST_ROWS:,} rows, which is far too many. Check that the "
                    "column herd_id gives each herd an id of its own."
                )
                rule = "must tell the herds apart"
                refuse(row_problems(crowded, source.origin, rule, finding, column="herd_id"))
            yield batch

    return replace(source, batches=batches)


def _named_rows(batch: pl.DataFrame, known: list[str]) -> pl.DataFrame:
    """Each row's id and line, without the blank rows that a spreadsheet may leave."""
    rows = pl.DataFrame({"herd_id": text_key(batch["herd_id"]), "rows": 1, LINE: batch[LINE]})
    if not rows["herd_id"].has_nulls():
        return rows
    cells = pl.DataFrame([text_key(batch[name]) for name in known])
    return rows.filter(cells.select(pl.any_horizontal(pl.all().is_not_null())).to_series())
