"""An earlier run, from its folder or its result, as the input of the next."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gleamherd.results.base import Result
from gleamherd.tables.contract import Contract, Id, Model, ad_hoc, contract_of, field
from gleamherd.tables.listing import digest_of
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.read.opening import TableLike, choose_table, open_tables
from gleamherd.tables.read.whole import Table, read_source
from gleamherd.tables.source import Candidate
from gleamherd.tables.write.folder import DIGESTS, read_records


@dataclass(frozen=True)
class StoredRun:
    """Its tables by their names, and its part of `run.json`. Messages call it by its `name`."""

    name: str
    command: str
    tables: Mapping[str, TableLike]
    record: Mapping[str, Any]

    @property
    def files(self) -> dict[str, Path]:
        """Those of the tables that are in a folder."""
        return {name: each for name, each in self.tables.items() if isinstance(each, Path)}

    def has(self, name: str, table: Any) -> bool:
        """Whether `table` is its own of that name: the same file, or the same object."""
        own = self.tables.get(name)
        if isinstance(own, Path) and isinstance(table, str | os.PathLike):
            return own.resolve() == Path(table).expanduser().resolve()
        return own is not None and own is table

    def option(self, name: str, otherwise: Any) -> Any:
        """One of its options."""
        return self.record.get("options", {}).get(name, otherwise)

    def whole(self, name: str, model: Model | Contract) -> Table:
        """A table that is an input table too."""
        contract = model if isinstance(model, Contract) else contract_of(model)
        return _read(self._sheet(name, contract), contract)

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
        sheet = self._sheet(name, contract)
        return _read(sheet, contract.without(columns.keys() - sheet.known))

    def columns(self, name: str) -> list[str]:
        """A table's headers."""
        contract = ad_hoc(f"table of {name}", {"herd_id": (Id | None, field("", nullable=True))})
        return list(self._sheet(name, contract).open().columns)

    def was_changed(self, name: str) -> bool:
        """Whether a table's file is no longer as it was written, as far as that was recorded."""
        file = self.files.get(name)
        digest = self.record.get(DIGESTS, {}).get(file.name) if file else None
        return bool(file and digest and digest != digest_of(file))

    def _sheet(self, name: str, contract: Contract) -> Candidate:
        sheets = open_tables(self.tables[name], name, contract, ReadOptions())
        own = [each for each in sheets if each.sheet == name]
        return choose_table(own or sheets, contract, ReadOptions())


def _read(sheet: Candidate, contract: Contract) -> Table:
    """A file needs no guessing, unless it has been saved again in another form."""
    source = sheet.open()
    options = ReadOptions(decimal="." if source.comma_separated else None)
    return read_source(source, contract, options, warn_of_totals=False)


def stored_runs(given: Any) -> list[StoredRun]:
    """That of a result, or those of a folder with the latest first. Anything else has none."""
    if isinstance(given, StoredRun):
        return [given]
    if isinstance(given, Result):
        name, record = f"The result of {given._command}", given._made.facts | vars(given._made)
        return [StoredRun(name, given._command, given._tables(), record)]
    if not isinstance(given, str | os.PathLike):
        return []
    folder, runs = Path(given).expanduser(), []
    for record in read_records(folder):
        files = {Path(name).stem: folder / name for name in record["outputs"]}
        if book := files.get(record["command"]):
            files |= dict.fromkeys(record.get("sheets", ()), book)
        runs.append(StoredRun(f"The folder {given}", record["command"], files, record))
    return runs
