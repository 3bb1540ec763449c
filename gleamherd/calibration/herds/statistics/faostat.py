"""A download from FAOSTAT: the stocks and the slaughter in it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import polars as pl

from gleamherd.calibration.herds.model import HerdModel
from gleamherd.calibration.herds.statistics.marks import read_marked
from gleamherd.calibration.herds.statistics.names import listed, looked_up
from gleamherd.calibration.herds.statistics.year_columns import (
    COLUMN,
    flag_column,
    row_for_each_year,
    with_years,
)
from gleamherd.calibration.schemas import FaostatTable
from gleamherd.errors import InputError
from gleamherd.tables.checks import must_be
from gleamherd.tables.codes import SPECIES
from gleamherd.tables.contract import Contract, contract_of
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.problems import file_error, refuse, row_problems
from gleamherd.tables.read.header import missing_columns
from gleamherd.tables.read.whole import Table
from gleamherd.tables.source import LINE, MISFIT, Source

#: The columns by which a download is known.
SIGNS = "Area", "Element", "Item"
ISO3 = "Area Code (ISO3)"
_QUANTITIES = {"Stocks": "herd_size", "Producing Animals/Slaughtered": "offtake"}
# Today's name first, and then the older ones. Hides, offal and fat repeat the meat's slaughter.
_ITEMS: dict[str, dict[str, tuple[str, ...]]] = {
    "herd_size": {
        "CTL": ("Cattle",),
        "BFL": ("Buffalo", "Buffaloes"),
        "SHP": ("Sheep",),
        "GTS": ("Goats",),
        "PGS": ("Swine / pigs", "Pigs"),
        "CML": ("Camels",),
        "CHK": ("Chickens",),
    },
    "offtake": {
        "CTL": ("Meat of cattle with the bone, fresh or chilled", "Meat, cattle"),
        "BFL": ("Meat of buffalo, fresh or chilled", "Meat, buffalo"),
        "SHP": ("Meat of sheep, fresh or chilled", "Meat, sheep"),
        "GTS": ("Meat of goat, fresh or chilled", "Meat, goat"),
        "PGS": ("Meat of pig with the bone, fresh or chilled", "Meat, pig"),
        "CML": ("Meat of camels, fresh or chilled", "Meat, camel"),
        "CHK": ("Meat of chickens, fresh or chilled", "Meat, chicken"),
    },
}
_HEADS = {"An": "1", "Head": "1", "1000 An": "1000", "1000 Head": "1000"}
#: A missing value often stands as a 0 with one of these flags.
_MISSING_FLAGS = "M", "O"


@dataclass(frozen=True, kw_only=True)
class Download(Table):
    """Its counts, also of areas that have no herd; and by kind, the names of what is not used."""

    left_out: Mapping[str, Sequence[object]]


def contract_for(years: Mapping[str, int]) -> Contract:
    """That of a download with a column for each of `years`, or else with a row for each value."""
    contract = contract_of(FaostatTable)
    if years:
        return with_years(contract.without(["Year", "Value"]), years, contract.columns["Value"])
    needed = {name: replace(contract.columns[name], required=True) for name in ("Year", "Value")}
    return contract | Contract("", needed, ())


def read_download(
    source: Source, years: Mapping[str, int], model: HerdModel, options: ReadOptions
) -> Download:
    """The stocks and the slaughter in heads, from the model's `first_year` on."""
    name, contract = source.origin.name, contract_for(years)
    refuse(missing_columns(name, source.columns, contract))
    if model.first_year < 1900:
        raise InputError(
            f"{name} has calendar years. Give first_year in [herds]: the year that your herds "
            "describe."
        )
    counts, left_out = _only_counts(source)
    rows = read_marked(counts, contract, options).rows
    rows = rows.with_columns(*_what_is_counted(rows), heads=looked_up(rows["Unit"], _HEADS))
    moved = rows.filter(pl.col(SPECIES).is_null())
    finding = "Element, Item and Unit must each hold a name. Check that no cell has moved."
    refuse(row_problems(moved, source.origin, "must have its cells in place", finding))
    units = f"one of {', '.join(_HEADS)}"
    refuse(must_be(rows.filter(pl.col("heads").is_null()), source.origin, "Unit", units))

    kept = "Area", ISO3, SPECIES, "quantity", "heads"
    if years:
        rows = rows.with_columns(_known(each, flag_column(each, rows.columns)) for each in years)
        rows = row_for_each_year(rows, years, kept)
    else:
        rows = rows.with_columns(_known("Value", "Flag"), pl.lit(None, pl.String).alias(COLUMN))
        rows = rows.select(*kept, LINE, COLUMN, year="Year", value="Value")
    rows = rows.with_columns((pl.col("value") * pl.col("heads").cast(pl.Int64)).round(6))
    early = rows.filter(pl.col("year") < model.first_year)["year"]
    if len(early) == rows.height:
        raise InputError(f"{name} ends in {early.max()!s}, but first_year is {model.first_year}.")
    if len(early):
        left_out["Years"] = [f"before {model.first_year}, which is first_year"]
    rows = rows.filter(pl.col("year") >= model.first_year)
    return Download(rows, source.origin, left_out=left_out)


def _what_is_counted(rows: pl.DataFrame) -> tuple[pl.Series, pl.Series]:
    """Each row's quantity and species. The species is null in a row that is not used."""
    quantity = looked_up(rows["Element"], _QUANTITIES).alias("quantity")
    stock, meat = (
        looked_up(rows["Item"], {name: code for code, names in items.items() for name in names})
        for items in _ITEMS.values()
    )
    species = pl.when(quantity == "herd_size").then(stock).when(quantity == "offtake").then(meat)
    return quantity, pl.select(species.alias(SPECIES)).to_series()


def _only_counts(source: Source) -> tuple[Source, dict[str, Sequence[object]]]:
    """The rows that are used, and the names of the others. A bulk file has millions of those."""
    batches: list[pl.DataFrame] = []
    elements: list[object] = []
    items: list[object] = []
    for batch in source.batches():
        quantity, species = _what_is_counted(batch)
        # A row with a lost or shifted cell stays, so that it is refused.
        element, item, unit = (_has_letter(batch[name]) for name in ("Element", "Item", "Unit"))
        whole = element & item & (unit | quantity.is_null())
        if MISFIT in batch:
            whole &= batch[MISFIT].is_null()
        other = whole & species.is_null()
        others = batch.filter(other).with_columns(is_counted=quantity.filter(other).is_not_null())
        elements.extend(others.filter(is_counted=False)["Element"].unique(maintain_order=True))
        items.extend(others.filter(is_counted=True)["Item"].unique(maintain_order=True))
        batches.append(batch.filter(~other))
    if (elements or items) and not any(batch["Element"].count() for batch in batches):
        finding = (
            f"it has no counts that can be used, only {listed([*elements, *items], '; ')}. "
            f"Download the elements {' and '.join(_QUANTITIES)}, for live animals such as Cattle "
            f'and for their meat, such as "{_ITEMS["offtake"]["CTL"][0]}".'
        )
        raise file_error(source.origin.name, "must have stocks or slaughter", finding)
    return replace(source, batches=lambda: iter(batches)), {"Elements": elements, "Items": items}


def _has_letter(cells: pl.Series) -> pl.Series:
    return cells.cast(pl.String).str.contains(r"\p{L}").fill_null(False)


def _known(value: str, flag: str | None) -> pl.Expr:
    if flag is None:
        return pl.col(value)
    code = pl.col(flag).cast(pl.String).str.strip_chars().str.to_uppercase()
    missing = code.is_in(_MISSING_FLAGS) & (pl.col(value) == 0)
    return pl.when(missing).then(None).otherwise(value).alias(value)
