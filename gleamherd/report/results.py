"""Reading a command's results back from its folder."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import or_
from pathlib import Path
from typing import Any

import polars as pl

from gleamherd.appraisal.verdict import currency_name
from gleamherd.errors import InputError, printable
from gleamherd.tables.contract import Contract, Model, ad_hoc, contract_of, field
from gleamherd.tables.ids import text_key
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.problems import refuse
from gleamherd.tables.read.cells import typed_batches
from gleamherd.tables.read.header import missing_columns
from gleamherd.tables.read.opening import choose_table, open_tables
from gleamherd.tables.source import Source

_SHOWN_HERDS = 3
_TYPES = {"number": pl.Float64, "flag": pl.Boolean}


@dataclass(frozen=True)
class Results:
    """One run's part of a folder.

    Attributes:
        record: Its part of `run.json`.
        wanted_herds: Those that the user wants drawn.
        wanted_currency: The name that the user gives the money now, in place of the run's.
    """

    folder: Path
    record: dict[str, Any]
    wanted_herds: Sequence[str]
    wanted_currency: str | None = None

    def __contains__(self, name: str) -> bool:
        return self._path(name) is not None

    def option(self, name: str, otherwise: Any = None) -> Any:
        """One of the run's options."""
        return self.record.get("options", {}).get(name, otherwise)

    @property
    def currency(self) -> str:
        """The name of the money; or nothing."""
        return currency_name(self.wanted_currency) or currency_name(self.option("currency"))

    def warnings(self) -> list[str]:
        """The run's warnings. One of several lines has a matter in each."""
        told = self.record.get("warnings", ())
        return [line[:2000] for each in told for line in str(each).splitlines() if line.strip()]

    def notes(self) -> list[str]:
        """What the run had to assume."""
        return list(map(str, self.record.get("notes", ())))

    def warned_of(self, words: str) -> bool:
        """Whether the run has said this already, so that the report need not."""
        return any(words in each for each in self.warnings())

    def table(
        self,
        name: str,
        *models: Model,
        herds: Sequence[str] | None = None,
        numbers: bool = False,
        labels: Iterable[str] = (),
    ) -> pl.DataFrame:
        """The columns of `models`, with ids as text, in any format.

        Args:
            herds: Only their rows are kept, so that a large table need not fit in memory.
            numbers: Whether the other columns are wanted too, as numbers.
            labels: Further columns of text, as far as the table has them.
        """
        contract = _with(reduce(or_, map(contract_of, models)), dict.fromkeys(labels, str))
        source = self._open(name, contract)
        if numbers:
            others = [column for column in source.columns if column not in contract.columns]
            contract |= ad_hoc(name, {column: (float, field("")) for column in others})
        return pl.concat(_batches(source, contract, herds))

    def batches(
        self,
        name: str,
        model: Model,
        numbers: Iterable[str] = (),
        labels: Iterable[str] = (),
    ) -> Iterator[pl.DataFrame]:
        """A table in parts, of which the first is empty. Only the named columns are kept.

        Args:
            model: Has the columns that must be there.
            numbers, labels: The columns that are wanted, as far as the table has them.
        """
        kinds: dict[str, type] = {**dict.fromkeys(labels, str), **dict.fromkeys(numbers, float)}
        contract = _with(contract_of(model), kinds)
        source = self._open(name, contract)
        return _batches(source, contract.without([n for n in contract.columns if n not in kinds]))

    def columns(self, name: str, model: Model) -> list[str]:
        """A table's headers."""
        return list(self._open(name, contract_of(model)).columns)

    def shown_herds(self, ranked: pl.DataFrame) -> list[str]:
        """The herds to draw: those that the user wants, or else the first of `ranked`."""
        ids = ranked["herd_id"].unique(maintain_order=True)
        for herd in self.wanted_herds:
            if herd not in ids:
                raise InputError(
                    printable(f"The results of {self.record['command']} have no herd {herd}.")
                )
        return list(self.wanted_herds) or ids.head(_SHOWN_HERDS).to_list()

    def _open(self, name: str, contract: Contract) -> Source:
        if (path := self._path(name)) is None:
            raise InputError(f"{self.folder} lacks the table {name} of {self.record['command']}.")
        options = ReadOptions()
        found = open_tables(path, name, contract, options)
        if name in self.record.get("sheets", ()):
            found = [each for each in found if each.sheet == name]
        if not found:
            raise InputError(f"{path} lacks the sheet {name}.")
        source = choose_table(found, contract, options).open()
        known = [column for column in source.columns if column in contract.columns]
        refuse(missing_columns(source.origin.name, known, contract))
        return source

    def _path(self, name: str) -> Path | None:
        paths = (self.folder / file for file in self.record["outputs"])
        stem = self.record["command"] if name in self.record.get("sheets", ()) else name
        return next((path for path in paths if path.stem == stem), None)


def _with(contract: Contract, kinds: Mapping[str, type]) -> Contract:
    """With more columns, which a table may lack."""
    more = {n: (kind | None, field("")) for n, kind in kinds.items() if n not in contract.columns}
    return contract | ad_hoc(contract.title, more) if more else contract


def _batches(
    source: Source, contract: Contract, herds: Sequence[str] | None = None
) -> Iterator[pl.DataFrame]:
    columns = [contract.columns[name] for name in source.columns if name in contract.columns]
    yield pl.DataFrame(schema={c.name: _TYPES.get(c.kind, pl.String) for c in columns})
    decimal = "." if source.comma_separated else None
    for batch in typed_batches(source, contract, decimal, warn_of_totals=False):
        if herds is not None and "herd_id" in batch:
            batch = batch.filter(text_key(batch["herd_id"]).is_in(herds))
        yield pl.DataFrame([_typed(batch[c.name], c.kind) for c in columns])


def _typed(cells: pl.Series, kind: str) -> pl.Series:
    if kind == "flag":
        return cells.cast(pl.String).str.to_lowercase() == "true"
    return cells.cast(pl.Float64) if kind == "number" else text_key(cells)
