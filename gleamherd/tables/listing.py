"""The files of a table that is a folder of parts, and the columns that its subfolders name."""

import hashlib
import json
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import polars as pl

from gleamherd.tables.options import PARTS, RECORD
from gleamherd.tables.problems import file_error, first_few, refuse, table_problem
from gleamherd.tables.source import PartFile, state_of

_PARQUET, _TEXT = r"(\.snappy|\.zstd|\.gz)?\.(parquet|parq|pq)", r"\.(csv|tsv)(\.gz)?"
_ENDING = re.compile(f"(?:(?P<parquet>{_PARQUET})|{_TEXT})$", re.IGNORECASE)
#: What Windows and Excel leave in a folder. Hidden files and markers start with . or _.
_LITTER = re.compile(r"~\$.*|Thumbs\.db|desktop\.ini", re.IGNORECASE)
_MOST_NAMED = 5


def is_folder(path: Path) -> bool:
    """Unlike `Path.is_dir`, it never raises."""
    return os.path.isdir(path)  # noqa: PTH112


def has_parts(folder: Path) -> bool:
    """Whether it may be a table: it has such files, and is not the results of a command."""
    return not (folder / RECORD).exists() and any(map(_is_part, files_in(folder)))


def files_in(folder: Path) -> Iterator[str]:
    """All but the hidden ones, by their places in the folder, in order."""
    return _below(folder, "", (folder.resolve(),))


def part_files(folder: Path) -> tuple[list[PartFile], list[str]]:
    """The parts in the order of their names; and warnings of the files that are left out."""
    name = shown_name(folder)
    if (folder / RECORD).exists():
        finding = "this folder has the results of a command. Name one of the tables in it."
        raise file_error(name, "must be a table", finding)
    parts: dict[str, PartFile] = {}
    kinds, others = {}, []
    for place in files_in(folder):
        if not ((ending := _ENDING.search(place)) and _is_part(place)):
            others += [place] * bool(ending or not _is_marker(place))
            continue
        path = (folder / place).absolute()
        part = PartFile(place[: ending.start()], shown_name(folder / place), path, state_of(path))
        if part.state is None:
            raise file_error(part.shown, "must be a readable file", "it cannot be read.")
        if (twin := parts.setdefault(part.name, part)) is not part:
            finding = f"{twin.shown} is the same part. Remove one of the two."
            raise file_error(part.shown, "must be the only file of its part", finding)
        kinds[bool(ending["parquet"])] = part.shown
    if not parts:
        raise file_error(name, "must be a table", "this folder has no Parquet or CSV files.")
    if len(kinds) > 1:
        finding = f"{kinds[True]} is Parquet, and {kinds[False]} is text. Save all in one format."
        raise file_error(name, "must have parts of one format", finding)
    notices = _check_whole(folder, list(parts))
    if others:
        notices.append(
            f"{name} has files that are not read: {first_few(others, _MOST_NAMED)}. A part's name "
            "ends in .parquet, .csv, .tsv or .csv.gz, and does not start with _."
        )
    return [parts[each] for each in sorted(parts)], notices


def check_partners(cohorts: Sequence[PartFile], herds: Sequence[PartFile]) -> None:
    """Refuse each file of one table for which the other table has none."""
    finding = (
        "the {} table has no file of this name. The two files of a part must have the same "
        "name, in the same subfolders."
    )
    problems = []
    for own, others, table in (cohorts, herds, "herd"), (herds, cohorts, "cohort"):
        names = {each.name for each in others}
        problems += [
            table_problem(each.shown, "must have a partner", finding.format(table))
            for each in own
            if each.name not in names
        ][:_MOST_NAMED]
    refuse(*problems)


def digest_of(path: Path) -> str:
    """The SHA-256 of a file, or of a table in parts."""
    if is_folder(path):
        return digest_of_parts((each.name, digest_of(each.path)) for each in part_files(path)[0])
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def digest_of_parts(digests: Iterable[tuple[str, str]]) -> str:
    """From each part's name and digest."""
    lines = "".join(f"{digest}  {name}\n" for name, digest in digests)
    return hashlib.sha256(lines.encode(errors="surrogateescape")).hexdigest()


def all_equal(cells: pl.Series, value: str | None) -> bool:
    """Whether the cells that have a value all have that of a subfolder's name."""
    for cell in cells.alias("cells").drop_nulls().unique():
        if str(cell).strip().casefold() != (value or "").strip().casefold():
            as_numbers = pl.Series([str(cell), value]).cast(pl.Float64, strict=False)
            if as_numbers.has_nulls() or as_numbers[0] != as_numbers[1]:
                return False
    return True


def shown_name(path: Path) -> str:
    """A path for messages, even if its bytes are no text."""
    return str(path).encode(errors="backslashreplace").decode()


def _below(folder: Path, place: str, above: tuple[Path, ...]) -> Iterator[str]:
    for path in sorted(folder.iterdir()):
        if path.name.startswith(".") or _LITTER.fullmatch(path.name):
            continue
        if not is_folder(path):
            yield place + path.name
        elif (real := path.resolve()) not in above:  # A link may lead back.
            yield from _below(path, f"{place}{path.name}/", (*above, real))


def _is_marker(place: str) -> bool:
    """Such as _SUCCESS, or what is in _temporary. But _tile=3 names a column."""
    return any(name.startswith("_") and "=" not in name for name in place.split("/"))


def _is_part(place: str) -> bool:
    return bool(_ENDING.search(place)) and not _is_marker(place)


def _check_whole(folder: Path, names: list[str]) -> list[str]:
    """A table of results must have all the parts that its run wrote. Others get a warning."""
    try:
        latest = json.loads((folder.absolute().parent / RECORD).read_bytes())
        runs = (each for each in (latest, *latest["other_runs"]) if folder.name in each["outputs"])
        written = set(next(runs)[PARTS])
    except (OSError, ValueError, LookupError, TypeError, StopIteration):
        return []
    if lost := sorted(map(str, written.difference(names))):
        finding = (
            f"it has lost {len(lost):,} of the {len(written):,} parts that its run wrote: "
            f"{first_few(lost, _MOST_NAMED)}. Copy them again, or run again. To use only some "
            "parts, put those in a folder of your own."
        )
        raise file_error(shown_name(folder), "must have all its parts", finding)
    added = first_few([name for name in names if name not in written], _MOST_NAMED)
    return [f"{shown_name(folder)} has parts that its run did not write: {added}."] * bool(added)
