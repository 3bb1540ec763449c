"""Rates that are drawn from a calibration's kept samples."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
import polars as pl
from scipy import special

from gleamherd.batch.question import Notices
from gleamherd.errors import InputError
from gleamherd.herd.methods import model_of, needs_ages
from gleamherd.herd.rates import HerdRates
from gleamherd.husbandry.building import husbandry_of
from gleamherd.husbandry.parameters import OF_HUSBANDRY, OF_TABLES, InKeepersWords, InTables
from gleamherd.husbandry.rules import broken_rules
from gleamherd.husbandry.schemas import HusbandryTable
from gleamherd.lefkovitch.outlook import Ahead
from gleamherd.results.base import Result
from gleamherd.runtime.arrays import Floats, Ints
from gleamherd.runtime.random import Words, keys_of, normals, streams
from gleamherd.stochastic.doubt.errors import DOUBT_STREAMS
from gleamherd.tables.contract import Id, ad_hoc, field
from gleamherd.tables.herds import POSITION, Herds
from gleamherd.tables.ids import text_key
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.problems import refuse
from gleamherd.tables.read.opening import TableLike, choose_table, open_tables
from gleamherd.tables.read.whole import Table, read_source, read_table
from gleamherd.tables.write.folder import read_records

DRAWS, HUSBANDRY = "draws", "fitted husbandry"
#: The folder that `calibrate` wrote, or what its function gave.
DrawsLike = str | os.PathLike[str] | Any
# The product's own files need no guessing.
_AS_WRITTEN = ReadOptions(decimal=".")


def read_draws(given: DrawsLike, ahead: Ahead, usual: str) -> tuple[dict[str, Table], Notices]:
    """A calibration's tables as companions, and what to warn of.

    `usual` names the option that has the scenario which comes in any case.
    """
    (tables, record), method = _tables_of(given), ahead.outlook.settling.method
    sheet = "draws" if "draws" in tables else "adjusted"
    if (draws := tables.get(sheet)) is None:
        raise InputError(
            "draws must be the --out folder, or the result, of a calibration of herds."
        )
    found, names = {}, OF_TABLES
    if (husbandry := tables.get("husbandry")) is not None:
        found[HUSBANDRY] = read_table(
            husbandry, "husbandry", HusbandryTable, replace(_AS_WRITTEN, sheet="husbandry")
        )
        names = OF_HUSBANDRY
        refuse(broken_rules(found[HUSBANDRY].rows, found[HUSBANDRY].origin))
    columns = {"herd_id": (Id, field("")), "weight": (float, field("", ge=0))}
    numbers = {name: (float | None, field("", nullable=True)) for name in names}
    everything = ad_hoc("table of draws", columns | numbers)
    chosen = choose_table(
        open_tables(draws, "draws", everything, _AS_WRITTEN), everything, ReadOptions(sheet=sheet)
    )
    if "herd_id" not in chosen.known:
        raise InputError("draws must be of a calibration of herds, not of another model.")
    contract = everything.without(set(names) - chosen.known)
    found[DRAWS] = read_source(chosen.open(), contract, _AS_WRITTEN, warn_of_totals=False)
    model = model_of(method)
    if husbandry is not None and model.unread:
        raise InputError("The draws are of a husbandry table. Run them with --method ages.")
    for name in sorted(chosen.known & set(names)):
        column, _, code = name.partition(".")
        if column in model.unread or code not in ("", *model.cohorts):
            raise InputError(f"The draws are of {name}, but {needs_ages(method, 'that')}")
    return found, dict(_unlike(record, ahead, usual))


def _unlike(record: Mapping[str, Any], ahead: Ahead, usual: str) -> Iterator[tuple[str, str]]:
    """Where this run is not the one that was fitted."""
    options, method = record.get("options", {}), ahead.outlook.settling.method
    if (fitted := options.get("herd_method", method)) != method:
        notice = f"The draws were fitted by the method {fitted}, but are run by {method}."
        yield "fitted by", f"{notice} Use --method {fitted}."
    if (year := options.get("first_year", 1)) not in (1, ahead.outlook.years[0]):
        notice = (
            f"The draws are of the herds as they were in {year}, and this run starts from those."
        )
        yield (
            "fitted in",
            f"{notice} Give --first-year {year}, and --forecast-from the present year.",
        )
    if "scenario" in record.get("inputs", ()) and usual not in ahead.scenarios:
        yield (
            "fitted with",
            f"The draws were fitted with a scenario. Give it here too, as --{usual}.",
        )


def draw_files(folder: Path) -> dict[str, Path]:
    """The files of a calibration's folder that are read, by their role."""
    tables = _tables_of(folder)[0]
    wanted = "draws" if "draws" in tables else "adjusted", "husbandry"
    return {f"fitted {name}": Path(str(tables[name])) for name in wanted if name in tables}


def _tables_of(given: DrawsLike) -> tuple[dict[str, TableLike], Mapping[str, Any]]:
    if isinstance(given, Result):
        return dict(given._tables()), vars(given._made)
    if not isinstance(given, str | os.PathLike):
        return {}, {}
    folder = Path(given).expanduser()
    for record in read_records(folder):
        if record["command"] == "calibrate":
            files: dict[str, TableLike] = {
                Path(name).stem: folder / name for name in record["outputs"]
            }
            files |= dict.fromkeys(record.get("sheets", ()), folder / "calibrate.xlsx")
            return files, record
    raise InputError(
        f"{folder} has no results of calibrate. Give the --out folder of that command."
    )


@dataclass(frozen=True)
class Posterior:
    """The kept samples of some herds. A herd that has none keeps the tables' rates.

    Attributes:
        kept: The herds as the fitted husbandry table has them, if there is one.
        keys: Herds with the same key have the same sample in a replicate.
        first: Where each herd's samples start, and then where they end.
        reach: Each sample's weight and those before it, as a share of its herd's.
    """

    correlated: ClassVar[bool] = True

    names: tuple[str, ...]
    herds: InTables
    kept: InKeepersWords | None
    keys: Words
    first: Ints
    reach: Floats
    values: Floats
    notices: Notices

    @classmethod
    def of(cls, herds: Herds, given: InTables, seed: int) -> Self:
        """From the herds' companions."""
        rows = herds.companions[DRAWS].filter(pl.col("weight") > 0)
        rows, kept = rows.sort(POSITION, maintain_order=True), None
        if HUSBANDRY in herds.companions:
            described = herds.companions[HUSBANDRY].unique(POSITION)
            rows = rows.filter(pl.col(POSITION).is_in(described[POSITION].implode()))
            every = pl.int_range(len(herds), eager=True).to_frame(POSITION)
            # A herd that is not there stands in as NaN, and its rates are not used.
            described = every.join(described, on=POSITION, how="left", maintain_order="left")
            kept = InKeepersWords(given.chickens, husbandry_of(described))
        names = tuple(name for name in (OF_HUSBANDRY if kept else OF_TABLES) if name in rows)
        first = np.searchsorted(rows[POSITION].to_numpy(), np.arange(len(herds) + 1))
        labels, has = text_key(herds.ids), np.diff(first) > 0
        if "group" in rows:
            labels = labels.scatter(
                np.flatnonzero(has),
                "group " + rows["group"].cast(pl.String).gather(first[:-1][has]),
            )
        reach = rows.select((pl.col("weight").cum_sum() / pl.col("weight").sum()).over(POSITION))
        notices = {}
        if not has.all():
            notices["no draws"] = (
                f"Some herds have no draws, such as herd {str(herds.ids[int(has.argmin())])[:60]}. "
                "They keep the rates of the tables, as if those were certain."
            )
        values = np.column_stack([rows[name].to_numpy() for name in names])
        return cls(
            names,
            given,
            kept,
            keys_of(seed, labels),
            first,
            reach.to_series().to_numpy(),
            values,
            notices,
        )

    def take(self, some: slice) -> Self:
        """Of some of the herds."""
        first, kept = self.first[some.start : some.stop + 1], self.kept and self.kept.take(some)
        rows = slice(first[0], first[-1])
        arrays = {"first": first - first[0], "reach": self.reach[rows], "values": self.values[rows]}
        return replace(self, herds=self.herds.take(some), kept=kept, keys=self.keys[some], **arrays)

    def drawn(self, replicates: range) -> tuple[HerdRates, Floats]:
        """The rates of each herd's replicates in turn; and ``(herds, replicates, names)``."""
        herd, counts = np.repeat(np.arange(len(self.keys)), len(replicates)), np.diff(self.first)
        words = streams(self.keys, DOUBT_STREAMS + replicates.start, len(replicates))
        chance, has = special.ndtr(normals(words, 1)[:, 0]), counts[herd] > 0
        row = np.searchsorted(
            2 * np.repeat(np.arange(len(counts)), counts) + self.reach, 2 * herd + chance
        )
        values = np.full((len(herd), len(self.names)), np.nan)
        values[has] = self.values[row.clip(self.first[herd], self.first[herd + 1] - 1)[has]]
        by_name, lanes = dict(zip(self.names, values.T, strict=True)), self.herds.take(herd)
        inputs = np.nan_to_num(values, posinf=0).reshape(len(counts), len(replicates), -1)
        if self.kept is None:
            return lanes.changed(by_name).rates(), inputs
        rates = lanes.rates()
        built = self.kept.take(herd[has]).changed({n: v[has] for n, v in by_name.items()}).rates()
        possible = ~np.isnan(built.herd_size_total)
        for name, own, new in zip(HerdRates._fields, rates, built, strict=True):
            if name != "herd_size_total" or name in self.names:
                own[np.flatnonzero(has)[possible]] = new[possible]
        return rates, inputs
