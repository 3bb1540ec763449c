"""Putting a set of files into a folder all at once, or not at all."""

import contextlib
import ctypes
import json
import os
import shutil
import sys
import zlib
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path

import filelock

from gleamherd.errors import InputError
from gleamherd.runtime.stopping import on_stop, stop_delayed
from gleamherd.tables.options import RECORD


class Stage:
    """A hidden working folder on the same disk as `folder`."""

    def __init__(self, folder: Path, root: Path) -> None:
        self.folder, self.root = folder, root
        #: Where the files are written.
        self.new = root / "new"
        #: Room for working files.
        self.scratch = root / "scratch"
        #: Finished work, which stays if the run does not end.
        self.kept = root / "finished"
        self._previous, self._journal = root / "previous", root / "journal.json"
        self._folders = self.new, self.scratch, self._previous

    def publish(self, outdated: Iterable[str]) -> None:
        """Move the new files into the folder, and take the `outdated` ones out of it."""
        # The record is the first to go and the last to come, so it vouches for a whole set.
        names = sorted((path.name for path in self.new.iterdir()), key=lambda name: name == RECORD)
        for name in (each for each in names if (self.new / each).is_file()):
            flush(self.new / name)
        with stop_delayed():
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
        with stop_delayed():  # A stop up to here undoes the moves.
            self._journal.unlink()

    def roll_back(self) -> None:
        """Undo a `publish` that stopped halfway, in this process or in one that was killed."""
        if not self._journal.exists():
            return
        self.folder.mkdir(parents=True, exist_ok=True)
        there = [path.name for path in self.folder.iterdir()]  # No journal can reach beyond these.
        with contextlib.suppress(json.JSONDecodeError):  # Cut short, so nothing was moved.
            for name in reversed(json.loads(self._journal.read_text())):
                if name in there and not (self.new / name).exists():
                    (self.folder / name).replace(self.new / name)
        self._journal.write_text("[]")
        for path in sorted(self._previous.iterdir(), key=lambda path: path.name == RECORD):
            path.replace(self.folder / path.name)
        self._journal.unlink()

    def _holds_only(self, names: list[str]) -> bool:
        ours = {path.name for path in self.folder.iterdir()} <= set(names)
        # A shell that stands in the folder would be left in the old one.
        return ours and not self.folder.samefile(Path.cwd())


def flush(path: Path) -> None:
    """Wait until a file is on the disk."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())


@contextlib.contextmanager
def stage_for(folder: Path) -> Iterator[Stage]:
    """A stage that no other run is using. What is not published is thrown away."""
    folder = folder.expanduser().resolve()
    beside = next(parent for parent in (*folder.parents, folder) if parent.exists())
    if not beside.is_dir() or (folder.exists() and not folder.is_dir()):
        culprit = folder if folder.exists() else beside
        raise InputError(f"{culprit} is a file, but results need a folder.")
    with contextlib.ExitStack() as leaving:
        with stop_delayed():
            stage = Stage(folder, _make_root(folder, beside))
            if any(path.is_symlink() for path in (stage.root, *stage.root.glob("*"))):
                raise InputError(f"{stage.root} is for working files, but has a link. Remove it.")
            lock = _take_lock(stage)
            clear = partial(_clear_away, stage, lock)
            leaving.enter_context(on_stop(clear))
            leaving.callback(clear)
            stage.roll_back()
            for path in stage._folders:
                shutil.rmtree(path, ignore_errors=True)
                # Windows keeps a file that is still open, which does no harm among working files.
                path.mkdir(exist_ok=path == stage.scratch)
        yield stage


def _make_root(folder: Path, beside: Path) -> Path:
    """The stage's folder: beside `folder` where that can be, and else in it."""
    name = f".gleamherd-partial-{zlib.crc32(bytes(folder)):08x}"
    if folder.exists() and (os.path.ismount(folder) or not os.access(beside, os.W_OK)):
        beside = folder
    try:
        with contextlib.suppress(FileExistsError):
            (beside / name).mkdir()
    except PermissionError:  # On Windows, `access` calls every folder writable.
        if beside == folder or not folder.exists():
            raise
        return _make_root(folder, folder)
    return beside / name


def _take_lock(stage: Stage) -> filelock.BaseFileLock:
    lock = filelock.FileLock(stage.root / "lock", blocking=False, thread_local=False)
    try:
        lock.acquire()
        Path(lock.lock_file).stat()  # An older filelock may lock a file that was just deleted.
    except (filelock.Timeout, FileNotFoundError):  # The second, if the other run is just leaving.
        lock.release()
        raise InputError(f"Another run is writing to {stage.folder}.") from None
    return lock


def _clear_away(stage: Stage, lock: filelock.BaseFileLock) -> None:
    """Remove the stage, but nothing of a run that takes the lock next."""
    with stop_delayed():
        if not lock.is_locked:
            return
        try:
            stage.roll_back()  # If this fails, the stage stays for the next run to finish it.
            for path in stage._folders:
                shutil.rmtree(path, ignore_errors=True)
            # Where an open file can be deleted, the lock's must go now: later it may be another
            # run's. Windows refuses that, but then also refuses while another run has it open.
            deleted = _deleted(Path(lock.lock_file))
        finally:
            lock.release()
        if not deleted:
            _deleted(Path(lock.lock_file))
        for path in (
            *sorted(stage.kept.glob("*/*")),
            *stage.kept.glob("*"),
            stage.kept,
            stage.root,
        ):
            with contextlib.suppress(OSError):
                path.rmdir()  # Only if it is empty.


def _deleted(file: Path) -> bool:
    try:
        file.unlink(missing_ok=True)
    except OSError:
        return False
    return True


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
