"""Keeping finished samples on disk, so that a run that was stopped can go on."""

import dataclasses
import functools
import hashlib
import json
import os
import re
import types
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from gleamherd.errors import InputError
from gleamherd.spatial.landscape.cells import Landscape
from gleamherd.tables.write.folder import not_ours

FORMAT_VERSION = 1
_START = re.compile(rb'\{"format_version": \d+, "fingerprint": "|\Z')


class Checkpoint:
    """A file with a line for each finished batch, after one that says what is being run.

    A line is written whole, or else is the last and is dropped.
    """

    def __init__(self, path: Path | None, fingerprint: str) -> None:
        self._path = path
        self._head = {"format_version": FORMAT_VERSION, "fingerprint": fingerprint}
        self._end = 0

    def finished(self) -> Iterator[Any]:
        """The batches that an earlier run of the same work finished. Take all before any `add`."""
        if self._path is None or not self._path.exists():
            return
        _check_is_ours(self._path)
        lines = self._lines(self._path)
        if next(lines, None) != self._head and self._path.stat().st_size:
            raise InputError(
                f"{self._path} holds unfinished work of another model, landscape, seed or set of "
                "samples. Go on with those, or start afresh: use --restart, or delete that file."
            )
        yield from lines

    def _lines(self, path: Path) -> Iterator[Any]:
        with path.open("rb") as file:
            for line in file:
                try:
                    found = json.loads(line if line.endswith(b"\n") else b"")
                except ValueError:
                    return
                self._end += len(line)
                yield found

    def add(self, batch: Any) -> None:
        """Keep one more."""
        if self._path is None:
            return
        lines = [batch] if self._end else [self._head, batch]
        self._path.parent.mkdir(parents=True, exist_ok=True)
        with self._path.open("ab") as file:
            file.truncate(self._end)
            self._end += file.write("".join(json.dumps(line) + "\n" for line in lines).encode())


def discard(path: Path) -> None:
    """Remove a checkpoint, but no other file of its name."""
    if path.exists():
        _check_is_ours(path)
        path.unlink()


def _check_is_ours(path: Path) -> None:
    with path.open("rb") as file:
        if not _START.match(file.read(100)):
            raise not_ours(path, "Move it or delete it, or use another --out.")


def fingerprint(*things: Any) -> str:
    """A digest of what settles a run's results: settings, tables, files and functions' code."""
    digest, seen = hashlib.sha256(), set()

    def add(thing: Any) -> None:
        if isinstance(thing, types.FunctionType):
            if thing in seen:
                return
            seen.add(thing)
        if (parts := _parts(thing)) is None:
            digest.update(thing if isinstance(thing, bytes) else repr(thing).encode())
        else:
            digest.update(f"{type(thing).__name__}{len(parts)}".encode())
            for part in parts:
                add(part)
        digest.update(b";")

    add(things)
    return digest.hexdigest()


def _parts(thing: Any) -> list[Any] | None:
    """What a thing consists of; None for one that its text stands for."""
    match thing:
        case None | str() | bytes() | int() | float() | range():
            return None
        case os.PathLike():
            return [Path(thing).read_bytes()]
        case np.ndarray():
            return [thing.shape, thing.tobytes()]
        case Landscape():
            return [thing.table()]
        case pl.DataFrame():
            return [thing.select(~pl.selectors.by_dtype(pl.Binary, pl.Object)).write_ndjson()]
        case Mapping():
            return list(thing.items())
        case list() | tuple():
            return list(thing)
        case frozenset():
            return sorted(map(repr, thing))
        case functools.partial():
            return [thing.func, thing.args, thing.keywords]
        case types.FunctionType():
            # What it closes over is left out if it can change, as a count of calls would.
            held = [cell.cell_contents for cell in thing.__closure__ or ()]
            held += [thing.__globals__.get(name) for name in thing.__code__.co_names]
            fixed = [each for each in held if isinstance(each, str | int | float | tuple)]
            return [thing.__code__, thing.__defaults__, thing.__kwdefaults__, fixed]
        case types.CodeType():
            return [thing.co_code, thing.co_consts, thing.co_names]
    if dataclasses.is_dataclass(thing):
        return [getattr(thing, each.name) for each in dataclasses.fields(thing)]
    return []
