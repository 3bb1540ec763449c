"""The base of every result that is a set of tables."""

import importlib.util
import os
from collections.abc import Mapping
from dataclasses import InitVar, dataclass, field, fields
from pathlib import Path
from typing import Any, ClassVar, get_args

import polars as pl

from gleamherd.errors import check_choice, missing_extra
from gleamherd.results.record import Record
from gleamherd.results.showing import Block, Shown, as_html, as_text
from gleamherd.tables.options import REJECTED, Format
from gleamherd.tables.write.folder import result_folder


class _HasRecord:
    # A slot and not a field, so that `vars`, `fields` and `asdict` give only the tables.
    __slots__ = ("_record",)


@dataclass(frozen=True, repr=False)
class Result(_HasRecord):
    """Tables that show briefly, turn to pandas, and can be saved for `gleamherd report`."""

    #: The command whose tables these are.
    _command: ClassVar[str]
    #: As an argument of the class, it is one that `dataclasses.replace` carries over.
    _record: InitVar[Any] = field(default=None, kw_only=True)

    def __init_subclass__(cls) -> None:
        # `dataclass` would write one that prints every table, unless the class has its own.
        cls.__repr__ = cls.__repr__  # type: ignore[method-assign]
        if own := vars(cls).get("__post_init__"):  # A user's subclass knows nothing of the record.

            def both(self: Result, _record: Record | None, *more: Any) -> None:
                Result.__post_init__(self, _record)
                own(self, *more)

            cls.__post_init__ = both  # type: ignore[method-assign]

    def __post_init__(self, _record: Record | None) -> None:
        object.__setattr__(self, "_record", _record or Record())

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_record": self._made}

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in ({"_record": Record()} | state).items():
            object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        return as_text(*self._view())

    def _repr_html_(self) -> str:
        return as_html(*self._view())

    def to_pandas(self, table: str | None = None) -> Any:
        """The tables as pandas frames, in a dict by their names; or the one `table` alone.

        It needs the extra ``pandas``.
        """
        tables = self._tables()
        if table is not None:
            check_choice("table", table, tables)
        if not all(map(importlib.util.find_spec, ("pandas", "pyarrow"))):
            raise missing_extra("to_pandas", "pandas")
        if table is not None:
            return tables[table].to_pandas()
        return {name: each.to_pandas() for name, each in tables.items()}

    def save(self, folder: str | os.PathLike[str], format: Format = "csv") -> Path:
        """Write the tables and `run.json` as the command does, and give the folder's path.

        Args:
            folder: `gleamherd report` can then make its page there.
            format: ``"csv"``, ``"parquet"`` or ``"xlsx"`` gives a file for each table.
                ``"workbook"`` gives one xlsx file, with a sheet for each.

        Raises:
            InputError: If a table does not fit the format, or would overwrite an input file.
        """
        check_choice("format", format, get_args(Format))
        made, tables = self._made, self._tables()
        rejected = tables.pop(REJECTED, None)
        inputs = {role: file.path for role, file in made.inputs.items()}
        changed = [role for role, file in made.inputs.items() if file.has_changed]
        with result_folder(self._command, Path(folder), format, inputs, changed) as out:
            out.expect(tables, max(table.height for table in tables.values()))
            for name, table in tables.items():
                out.expect_columns(name, [table])
            for name, table in tables.items():
                out.append(name, table)
            skipping = made.options.get("on_invalid") == "skip"
            if rejected is not None and (skipping or rejected.height):
                out.append(REJECTED, rejected)
            made.publish(out, self._statuses())
        return Path(folder).expanduser()

    def _short(self, tables: dict[str, pl.DataFrame]) -> pl.DataFrame:
        """The table that is shown."""
        return next(iter(tables.values()))

    @property
    def _made(self) -> Record:
        return getattr(self, "_record", None) or Record()

    def _tables(self) -> dict[str, pl.DataFrame]:
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        return {name: each for name, each in values.items() if isinstance(each, pl.DataFrame)}

    def _statuses(self) -> Mapping[str, int]:
        """How many herds have each."""
        return {}

    def _summary(self) -> tuple[str, list[Block]]:
        """A title, and what is shown below it."""
        return type(self).__name__, [Shown(self._short(self._tables()))]

    def _view(self) -> tuple[str, list[Block], Mapping[str, pl.DataFrame]]:
        tables = self._tables()
        try:
            title, blocks = self._summary()
        except (pl.exceptions.PolarsError, LookupError, ValueError, StopIteration):
            # The user has replaced some tables, so that they no longer fit together.
            title, blocks = (
                type(self).__name__,
                [Shown(next(iter(tables.values()), pl.DataFrame()))],
            )
        return title, [*blocks, *self._made.facts.get("notes", ())], tables


delattr(Result, "_record")  # Its default would hide the slot.
