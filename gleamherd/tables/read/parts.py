"""A folder of Parquet or CSV files as one table, whose parts all get the same columns and types."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import polars as pl

from gleamherd.tables.contract import Contract
from gleamherd.tables.ids import are_integers
from gleamherd.tables.listing import all_equal, part_files, shown_name
from gleamherd.tables.problems import file_error, first_few, warn_of
from gleamherd.tables.read.cells import is_text, without_empty_rows
from gleamherd.tables.read.header import earlier_names
from gleamherd.tables.source import LINE, LINES_IN_PART, Candidate, Origin, PartFile, Source

#: Opens a file as it would if that stood alone.
OpenFile = Callable[[PartFile], Source]
Types = Mapping[str, pl.DataType]
_LOOKED_AT, _SMALL_BYTES = 10, 2**20


def open_folder(folder: Path, contract: Contract, open_file: OpenFile) -> Candidate:
    """Only the first part is looked at, until the table is opened."""
    files, notices = part_files(folder)
    first = open_file(files[0])
    columns = list(dict.fromkeys([*first.columns, *_values_of(files[0], contract)]))
    names = tuple(each.shown for each in files)
    origin = Origin(shown_name(folder), first.origin.unit, folder, first.origin.untyped, names)

    def opened() -> Source:
        types: Types = dict.fromkeys(columns, pl.String())
        if not origin.untyped:  # To open a text file takes long, so that waits until it is read.
            types = _common_types(files, columns, contract, open_file)

        def part(number: int) -> Source:
            return as_part(open_file(files[number]), files[number], types, names[0], contract)

        def batches() -> Iterator[pl.DataFrame]:
            yield pl.DataFrame(schema={**types, LINE: pl.Int64})  # Many callers want only this.
            for number in range(len(files)):
                source = part(number)
                warn_of(source.notices)
                for batch in source.batches():
                    yield batch.with_columns(batch[LINE] + number * LINES_IN_PART)

        # A folder of several tables is told so, before any of its other faults.
        for number, file in enumerate(files[:_LOOKED_AT] if origin.untyped else ()):
            if file.state and file.state[0] < _SMALL_BYTES:
                part(number)
        comma_separated = first.comma_separated
        return Source(origin, columns, batches, comma_separated, tuple(notices), types, files, part)

    meant = set(earlier_names(columns, contract))
    return Candidate(origin.name, contract.matches(columns), opened, meant=meant)


def as_part(source: Source, file: PartFile, types: Types, first: str, contract: Contract) -> Source:
    """An opened file, with the columns and `types` of its table, whose `first` file is named."""
    values = _values_of(file, contract)
    _check_columns(file, [*source.columns, *values], list(types), first)

    def column(batch: pl.DataFrame, name: str) -> pl.Series:
        if name in values and name in batch and not all_equal(batch[name], values[name]):
            finding = (
                f"its folder says that {name} is {values[name] or 'empty'}, but the column "
                f"{name} has other values. Move those rows, or rename the column."
            )
            raise file_error(file.shown, "must agree with its folder", finding)
        if name in batch and batch[name].null_count() < batch.height:
            return (
                batch[name] if batch[name].dtype == types[name] else batch[name].cast(types[name])
            )
        cell = pl.Series(name, [values.get(name)]).cast(types[name], strict=False)
        return cell.new_from_index(0, batch.height)

    def batches() -> Iterator[pl.DataFrame]:
        for batch in source.batches():
            batch = without_empty_rows(batch) if values else batch  # Before those fill them.
            working = (cells for cells in batch if cells.name not in types)
            yield pl.DataFrame([*(column(batch, name) for name in types), *working])

    return replace(source, columns=list(types), batches=batches, types=types)


def _values_of(file: PartFile, contract: Contract) -> dict[str, str | None]:
    return {contract.match(name) or name: value for name, value in file.values.items()}


def _check_columns(file: PartFile, own: Sequence[str], usual: Sequence[str], first: str) -> None:
    lacking = first_few([name[:60] for name in usual if name not in own], 8)
    more = first_few([name[:60] for name in own if name not in usual], 8)
    if lacking or more:
        differences = [f"lacks {lacking}"] * bool(lacking) + [f"has also {more}"] * bool(more)
        finding = (
            f"its columns are not those of {first}: it {', and '.join(differences)}. A folder is "
            "one table, so all its files must have the same columns. To use one file, name it."
        )
        raise file_error(file.shown, "must have the columns of the other parts", finding)


def _common_types(
    files: Sequence[PartFile], columns: list[str], contract: Contract, open_file: OpenFile
) -> Types:
    """Of Parquet files. A column may be whole numbers in one, and fractions or empty in another."""
    found: dict[str, dict[pl.DataType, list[PartFile]]] = {name: {} for name in columns}
    named: dict[str, set[str | None]] = {name: set() for name in columns}
    for file in files:
        source, values = open_file(file), _values_of(file, contract)
        _check_columns(file, [*source.columns, *values], columns, files[0].shown)
        for name in source.columns:
            found[name].setdefault(source.types.get(name, pl.String()), []).append(file)
        for name in values.keys() - source.columns:
            named[name].add(values[name])

    def common(name: str) -> pl.DataType:
        if named[name]:
            is_whole = are_integers(pl.Series(list(named[name]), dtype=pl.String))
            return pl.Int64() if is_whole and not any(map(is_text, found[name])) else pl.String()
        if dtype := _holding(list(found[name])):
            return dtype
        filled = {
            dtype: file
            for dtype, own in found[name].items()
            if (file := next((each for each in own if _has_values(open_file(each), name)), None))
        }
        if dtype := _holding(list(filled)):
            return dtype
        (one, first), *_, (other, file) = sorted(filled.items(), key=lambda e: e[0].is_numeric())
        finding = (
            f"{name[:60]} holds values of type {other}, but of type {one} in {first.shown}. "
            "Save that column in the same way in all parts."
        )
        raise file_error(file.shown, "must have the columns of the other parts", finding)

    return {name: common(name) for name in columns}


def _holding(dtypes: Sequence[pl.DataType]) -> pl.DataType | None:
    """The type that holds the values of all these, if they are of one kind."""
    if len(dtypes) == 1:
        return dtypes[0]
    if all(map(is_text, dtypes)):
        return pl.String()
    if all(each.is_numeric() for each in dtypes):
        return pl.Int64() if all(each.is_integer() for each in dtypes) else pl.Float64()
    return None


def _has_values(source: Source, name: str) -> bool:
    return any(batch[name].null_count() < batch.height for batch in source.batches())
