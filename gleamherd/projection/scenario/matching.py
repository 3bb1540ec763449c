"""The herds that each row of a scenario reaches, and whether they can do what it asks."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from gleamherd.batch.groups import Grouping, folded
from gleamherd.batch.inputs import Headers
from gleamherd.batch.question import Marks, Notices
from gleamherd.herd.rates import BIRTH_RATES, HerdRates
from gleamherd.projection.scenario.columns import COSTS, FACTORS, LASTING, OF_HERD, given
from gleamherd.projection.scenario.plan import Rows, ScenarioPlan
from gleamherd.projection.scenario.reading import selectors_of, unknown_column
from gleamherd.tables.checks import out_of_usual_range
from gleamherd.tables.codes import CHICKENS
from gleamherd.tables.contract import header_of, plain_name
from gleamherd.tables.herds import POSITION, Herds, cohort_index
from gleamherd.tables.problems import refuse, row_problems
from gleamherd.tables.read.whole import Table
from gleamherd.tables.schemas import column_of
from gleamherd.tables.source import LINE, Origin

#: How narrowly a row chooses its herds: by id, or else by so many columns.
_NARROW = "__gleamherd_narrow"
_BY_ID = 2**20


@dataclass(frozen=True)
class MatchedScenarios:
    """Some scenarios as they bear on some herds.

    Attributes:
        marks: By scenario, the line of each row whose choice fits one of the herds.
    """

    plan: ScenarioPlan
    notices: Notices
    marks: Marks


def match_scenarios(
    herds: Herds, rates: HerdRates, names: Sequence[str], first_year: int
) -> MatchedScenarios:
    """Of the companions `names`, in that order. Refuses a row that a herd cannot follow."""
    files, notices, marks = [], {}, {}
    for name in names:
        rows, origin = herds.companions[name], herds.origins[name]
        selectors = selectors_of(rows)
        rows = _chosen(rows, selectors, herds)
        refuse(*_impossible(rows, origin, herds, rates), *_ties(rows, origin, herds))
        marks[name] = set(rows.filter(pl.col(_NARROW) % _BY_ID > 0)[LINE].unique())
        # Of the rows in force, the last in this order holds.
        files.append(
            Rows.of(name, rows.sort("year", _NARROW, given("cohort_short"), LINE), selectors)
        )
        for column in *FACTORS, *COSTS:
            if year := files[-1].first_displacement(column, rates.death_rate.shape):
                notices[f"{name} {column}"] = _displaced(origin, column, year + first_year - 1)
    return MatchedScenarios(
        ScenarioPlan(tuple(files), rates.cohort_duration_days > 0), notices, marks
    )


def _displaced(origin: Origin, column: str, year: int) -> str:
    together = "add up" if column in COSTS else "multiply"
    return (
        f"{origin.name}: in year {year}, two rows give a {column} to the same animals, and only "
        "one of them counts. If both should act, put them in two files: those of different files "
        f"{together}."
    )


def selected_columns(scenarios: Mapping[str, Table], headers: Headers) -> list[str]:
    """Those of the herd table by which the scenarios choose herds. Refuses one that it lacks."""
    found = {
        (table.origin.name, name): header_of(headers.herds, plain_name(name))
        for table in scenarios.values()
        for name in selectors_of(table.rows)
    }
    refuse(*(unknown_column(*place) for place, header in found.items() if header is None))
    return list(filter(None, found.values()))


def unmet_rows(scenarios: Mapping[str, Table], marks: Marks) -> Notices:
    """Of the rows that chose no herd in any part."""
    notices = {}
    for name, table in scenarios.items():
        selectors = selectors_of(table.rows)
        choosing = table.rows.filter(
            pl.any_horizontal(
                False, *(pl.lit(folded(table.rows[c])).is_not_null() for c in selectors)
            )
        )
        unmet = choosing.filter(
            pl.Series([line not in marks[name] for line in choosing[LINE]], dtype=pl.Boolean)
        )
        for row in unmet.head(1).iter_rows(named=True):
            choice = " and ".join(
                f"{c[:40]} {str(row[c])[:40]}" for c in selectors if row[c] is not None
            )
            notices[f"{name} unmet"] = (
                f"{table.origin.place(row[LINE])}: no herd has {choice}, so "
                "this row has no effect. Check its spelling."
            ) + (f" There are {unmet.height:,} such rows." if unmet.height > 1 else "")
    return notices


def _chosen(rows: pl.DataFrame, selectors: list[str], herds: Herds) -> pl.DataFrame:
    """With a row that chooses by columns once for each herd that it fits."""
    rows = rows.with_columns(*(folded(rows[name]) for name in selectors))
    narrow = pl.sum_horizontal(
        given("herd_id") * _BY_ID, *(given(name).cast(pl.Int64) for name in selectors)
    )
    rows = rows.with_columns(narrow.alias(_NARROW))
    if not selectors or rows.is_empty():
        return rows
    keys = Grouping("scenario", tuple(selectors)).keys(herds.herds)
    labels = pl.DataFrame(
        folded(cells).alias(name) for name, cells in zip(selectors, keys, strict=True)
    )
    labels = labels.with_columns(pl.int_range(pl.len()).alias(POSITION))
    parts = []
    for filled, alike in rows.group_by(
        given(name).alias(str(i)) for i, name in enumerate([POSITION, *selectors])
    ):
        on = [name for name, has in zip([POSITION, *selectors], filled, strict=True) if has]
        if on not in ([], [POSITION]):
            alike = alike if POSITION in on else alike.drop(POSITION)
            alike = alike.join(labels.select(*dict.fromkeys([*on, POSITION])), on=on)
        parts.append(alike.select(rows.columns))
    return pl.concat(parts)


def _impossible(
    rows: pl.DataFrame, origin: Origin, herds: Herds, rates: HerdRates
) -> Iterator[pl.DataFrame]:
    own = rows.filter(given("herd_id"), given("cohort_short"))
    places = own[POSITION].to_numpy(), cohort_index(own["cohort_short"]).to_numpy()
    absent = own.filter(rates.cohort_duration_days[places] == 0)
    finding = "the cohort table has no row for this cohort of this herd."
    yield row_problems(absent, origin, "must be of the herd's cohorts", finding)
    chickens = pl.Series(herds.are(CHICKENS))
    others = rows.filter(~chickens.gather(rows[POSITION]).fill_null(chickens.all()))
    for column in map(column_of, BIRTH_RATES[:2]):
        high = others.filter(pl.col(column.name) > column.usual_limit).unique(LINE)
        yield out_of_usual_range(high, column, origin)


def _ties(rows: pl.DataFrame, origin: Origin, herds: Herds) -> Iterator[pl.DataFrame]:
    """Rows that choose the same herd by different columns, so that neither wins."""
    rows = rows.filter(pl.col(_NARROW) % _BY_ID > 0)
    for name in LASTING:
        if not rows[name].count():
            continue
        cohort = given("cohort_short") if name in OF_HERD else pl.col("cohort_short")
        other = pl.col(LINE).min().over("year", POSITION, _NARROW, cohort)
        tied = rows.filter(given(name)).with_columns(__gleamherd_other=other)
        tied = tied.filter(pl.col(LINE) != pl.col("__gleamherd_other")).sort(POSITION)
        tied = tied.unique(LINE, keep="first", maintain_order=True)
        finding = pl.format(
            f"this row and {{}} both give herd {{}} a {name} from the same year. Let "
            "only one of them choose that herd, or put them in two files.",
            origin.each_within(pl.col("__gleamherd_other")),
            pl.lit(herds.ids.gather(tied[POSITION])),
        )
        yield row_problems(tied, origin, "must not tie with another row", finding, column=name)
