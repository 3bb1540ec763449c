"""Further tables about some of the herds, such as counts. Each part gets its own herds' rows."""

from collections.abc import Mapping
from dataclasses import replace

import polars as pl

from gleamherd.batch.parts import Plan
from gleamherd.tables.herds import POSITION, Herds, positions, unknown_herds
from gleamherd.tables.ids import key_of, text_key
from gleamherd.tables.problems import gather
from gleamherd.tables.read.whole import Table
from gleamherd.tables.source import Origin

Companions = Mapping[str, Table]


def deal(companions: Companions, plan: Plan) -> list[Companions]:
    """The rows for each part. A row that names no herd is for all."""
    dealt: list[dict[str, Table]] = [{} for _ in range(plan.parts)]
    for name, table in companions.items():
        ids = table.rows["herd_id"]
        part_of = plan.borders.search_sorted(key_of(ids, plan.borders.dtype), side="right")
        for part, tables in enumerate(dealt):
            rows = table.rows.filter((part_of == part) | ids.is_null())
            tables[name] = replace(table, rows=rows)
    return list(dealt)


def strangers(companions: Companions, ids: pl.Series, herd_table: Origin) -> pl.DataFrame:
    """A problem for each herd that a companion names, and that is not among `ids`."""
    problems = []
    for table in (each for each in companions.values() if not each.of_any_herds):
        known = text_key(table.rows["herd_id"]).is_in(text_key(ids).implode())
        problems.append(unknown_herds(table.rows.filter(~known), (table.origin, herd_table)))
    return gather(problems)


def placed(companions: Companions, ids: pl.Series) -> dict[str, pl.DataFrame]:
    """The rows for the herds of `ids`, with `POSITION`: null in a row that is for all."""
    tables = {}
    for name, table in companions.items():
        place = positions(text_key(table.rows["herd_id"]), text_key(ids))
        rows = table.rows.with_columns(place.alias(POSITION))
        tables[name] = rows.filter(place.is_not_null() | rows["herd_id"].is_null())
    return tables


def by_herd(herds: Herds, companion: str) -> pl.DataFrame:
    """A companion with one row for each of the herds, which is empty where it has none."""
    every = pl.int_range(len(herds), eager=True).to_frame(POSITION)
    rows = herds.companions[companion].unique(POSITION)
    return every.join(rows, on=POSITION, how="left", maintain_order="left")
