"""The tables of a calibration, from its folder or its result."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import polars as pl

from gleamherd.errors import InputError
from gleamherd.results.base import Result
from gleamherd.tables.contract import Contract, Id, Model, ad_hoc, field
from gleamherd.tables.herds import POSITION, Herds
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.read.opening import TableLike, choose_table, open_tables
from gleamherd.tables.read.whole import Table, read_source, read_table
from gleamherd.tables.write.folder import read_records

#: The fit's tables among the herds' companions.
DRAWS, HUSBANDRY, HERDS = "draws", "fitted husbandry", "fitted herds"
BEFORE, AFTER = "values before the fit", "fitted values"
#: In `fitted_scenario`, the number of a row's file. A scenario takes such a column for a note.
SOURCE = "source_file"
#: The folder that `calibrate` wrote, or what its function gave.
DrawsLike = str | os.PathLike[str] | Any
# The product's own files need no guessing.
_AS_WRITTEN = ReadOptions(decimal=".")


@dataclass(frozen=True)
class FitFolder:
    """The tables by their names, and the fit's part of `run.json`."""

    tables: Mapping[str, TableLike]
    record: Mapping[str, Any]

    @classmethod
    def of(cls, given: DrawsLike) -> Self:
        """What is no folder and no result has no tables."""
        if isinstance(given, Result):
            return cls(given._tables(), vars(given._made))
        if not isinstance(given, str | os.PathLike):
            return cls({}, {})
        folder = Path(given).expanduser()
        for record in read_records(folder):
            if record["command"] == "calibrate":
                files = {Path(name).stem: folder / name for name in record["outputs"]}
                files |= dict.fromkeys(record.get("sheets", ()), folder / "calibrate.xlsx")
                return cls(files, record)
        raise InputError(
            f"{folder} has no results of calibrate. Give the --out folder of that command."
        )

    @property
    def samples(self) -> str:
        """The table that has the kept samples. Version 0.1.0 wrote no `draws`."""
        return "draws" if "draws" in self.tables else "adjusted"

    def option(self, name: str, otherwise: Any) -> Any:
        """One of the fit's options."""
        return self.record.get("options", {}).get(name, otherwise)

    def whole(self, name: str, model: Model) -> Table:
        """A table that is an input table too."""
        return read_table(self.tables[name], name, model, replace(_AS_WRITTEN, sheet=name))

    def read(
        self,
        name: str,
        numbers: Iterable[str],
        labels: Iterable[str] = (),
        required: Contract | None = None,
    ) -> Table:
        """A table in which these columns are typed, as far as it has them."""
        columns: dict[str, tuple[Any, Any]]
        columns = {n: (float | None, field("", nullable=True, infinite=True)) for n in numbers}
        columns |= {n: (Id | None, field("", nullable=True)) for n in ("herd_id", *labels)}
        contract = ad_hoc(f"table of {name}", columns)
        contract = contract | required if required else contract
        candidates = open_tables(self.tables[name], name, contract, _AS_WRITTEN)
        chosen = next((each for each in candidates if each.sheet == name), None) or choose_table(
            candidates, contract, _AS_WRITTEN
        )
        contract = contract.without(columns.keys() - chosen.known)
        return read_source(chosen.open(), contract, _AS_WRITTEN, warn_of_totals=False)


def by_parameter(table: Table, values: str) -> Table:
    """From a row for each herd and `parameter`, to a column of `values` for each parameter."""
    rows = table.rows.pivot("parameter", index="herd_id", values=values, aggregate_function="first")
    return Table(rows, table.origin)


def draw_files(folder: Path) -> dict[str, Path]:
    """The files of a calibration's folder that are read, by their role."""
    fit = FitFolder.of(folder)
    wanted = fit.samples, "husbandry", "fitted_herds", "fitted_values", "fitted_scenario"
    return {
        f"fitted {name.removeprefix('fitted_')}": Path(str(fit.tables[name]))
        for name in wanted
        if name in fit.tables
    }


def by_herd(herds: Herds, companion: str) -> pl.DataFrame:
    """A companion with one row for each of the herds, which is empty where it has none."""
    every = pl.int_range(len(herds), eager=True).to_frame(POSITION)
    rows = herds.companions[companion].unique(POSITION)
    return every.join(rows, on=POSITION, how="left", maintain_order="left")
