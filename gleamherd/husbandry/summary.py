"""What the summary of `build` says, from its result tables of either kind."""

from collections.abc import Mapping

import polars as pl

from gleamherd.batch.question import Tables
from gleamherd.husbandry.survey.words import survey_shown, survey_summary
from gleamherd.husbandry.words import FEMALES, farms_shown, shortfalls, sizes_found
from gleamherd.production.notices import has_production

_HERDS_TOLD = 3


def built_shown(tables: Tables) -> pl.DataFrame:
    """The year of the first herds, with their growth and status."""
    return survey_shown(tables) if "counts" in tables else farms_shown(tables)


def _notable(tables: Tables) -> Tables:
    """The rows of the few herds that the summary names."""
    diagnostics, herds = tables["diagnostics"], tables["herd_level_data"]
    ids = [herds["herd_id"], diagnostics["herd_id"].filter(diagnostics["status"] != "ok")]
    if FEMALES in herds:
        ids.append(herds["herd_id"].filter(herds[FEMALES].is_not_null()))
    told = pl.concat([each.head(_HERDS_TOLD) for each in ids]).implode()
    return {name: table.filter(table["herd_id"].is_in(told)) for name, table in tables.items()}


def summary(tables: Tables, statuses: Mapping[str, int]) -> list[str]:
    """The paragraphs below the table, from the first herds and the count of each status."""
    tables, herds = _notable(tables), sum(statuses.values())
    more = herds - statuses.get("ok", 0) - int((tables["diagnostics"]["status"] != "ok").sum())
    if "counts" in tables:
        return survey_summary(tables, herds, more)
    sizes = " ".join(sizes_found(tables["herd_level_data"]))
    rest = f"The diagnostics say the same of the other herds that are short: {more:,} more."
    return [
        f"Young kept, bought and sold are heads a year. {sizes}".strip(),
        *shortfalls(tables["diagnostics"], tables["herd_level_data"]),
        *([rest] if more else []),
    ]


def gives_products(tables: Tables) -> bool:
    """Whether `--production` has anything to read in the built tables."""
    return has_production(tables["cohort_level_data"].columns, tables["herd_level_data"].columns)
