"""Putting a set of files into a folder all at once, or not at all."""

import contextlib
import ctypes
import json
import os
import shutil
import sys
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import filelock

from gleamherd.errors import InputError

RECORD = "run.json"


@dataclass(frozen=True)
class Stage:
    """A hidden working folder on the same disk as `folder`."""

    folder: Path
    root: Path

    @property
    def new(self) -> Path:
        """Where the files are written."""
        return self.root / "new"

    @property
    def scratch(self) -> Path:
        """Room for working files."""
        return self.root / "scratch"

    @property
    def _previous(self) -> Path:
        return self.root / "previous"

    @property
    def _journal(self) -> Path:
        return self.root / "journal.json"

    def publish(self, outdated: Iterable[str]) -> None:
        """Move the new files into the folder, and take the `outdated` ones out of it."""
        # The record is the first to go and the last to come, so it vouches for a whole set.
        names = sorted((path.name for path in self.new.iterdir()), key=lambda name: name == RECORD)
        for name in names:
            with (self.new / name).open("rb+") as file:
                os.fsync(file.fileno())
        if not self.folder.exists():
            self.folder.parent.mkdir(parents=True, exist_ok=True)
            self.new.rename(self.folder)
            return
        leaving = [*reversed(names), *outdated]
        if self._holds_only(leaving) and _exchange(self.new, self.folder):
            return
        self._journal.write_text(json.dumps(names))
        for name in leaving:
            if os.path.lexists(self.folder / name):
                (self.folder / name).replace(self._previous / name)
        for name in names:
            (self.new / name).replace(self.folder / name)
        self._journal.unlink()

    def roll_back(self) -> None:
        """Undo a `publish` that stopped halfway, in this process or in one that was killed."""
        if not self._journal.exists():
            return
        with contextlib.suppress(json.JSONDecodeError):  # Cut short, so nothing was moved.
            for name in reversed(json.loads(self._journal.read_text())):
                if not (self.new / name).exists() and (self.folder / name).exists():
                    (self.folder / name).replace(self.new / name)
        self._journal.write_text("[]")
        self.folder.mkdir(parents=True, exist_ok=True)
        for path in sorted(self._previous.iterdir(), key=lambda path: path.name == RECORD):
            path.replace(self.folder / path.name)
        self._journal.unlink()

    def _holds_only(self, names: list[str]) -> bool:
        ours = {path.name for path in self.folder.iterdir()} <= set(names)
        # A shell that stands in the folder would be left in the old one.
        return ours and not self.folder.samefile(Path.cwd())


@contextlib.contextmanager
def stage_for(folder: Path) -> Iterator[Stage]:
    """A stage that no other run is using. What is not published is thrown away."""
    folder = folder.expanduser().resolve()
    beside = next(parent for parent in (*folder.parents, folder) if parent.exists())
    if not beside.is_dir() or (folder.exists() and not folder.is_dir()):
        culprit = folder if folder.exists() else beside
        raise InputError(f"{culprit} is a file, but results need a folder.")
    if folder.exists() and (os.path.ismount(folder) or not os.access(beside, os.W_OK)):
        beside = folder
    stage = Stage(folder, beside / f".gleamherd-partial-{zlib.crc32(bytes(folder)):08x}")
    stage.root.mkdir(exist_ok=True)
    lock = filelock.FileLock(stage.root / "lock", blocking=False)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise InputError(f"Another run is writing to {folder}.") from None
    try:
        stage.roll_back()
        for path in stage.new, stage.scratch, stage._previous:
            shutil.rmtree(path, ignore_errors=True)
            path.mkdir()
        yield stage
    finally:
        try:
            stage.roll_back()  # If this fails, the stage stays for the next run to finish it.
            shutil.rmtree(stage.root, ignore_errors=True)
        finally:
            lock.release()


def _exchange(new: Path, old: Path) -> bool:
    """Swap two folders in one step, where the system can: Linux, on most file systems."""
    swap = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    owners = {(status.st_uid, status.st_gid) for status in (new.stat(), old.stat())}
    if swap is None or len(owners) > 1 or not os.access(old, os.W_OK):
        return False
    shutil.copystat(old, new)
    from_current_folder, exchange = -100, 2
    return bool(
        swap(from_current_folder, bytes(new), from_current_folder, bytes(old), exchange) == 0
    )
