"""Who does the tasks of a run in parts: a cluster that shares the disk, or this process."""

import sys
import uuid
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing, nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from gleamherd.commands.in_parts.job import Files
from gleamherd.runtime.cluster import Client, map_in_order
from gleamherd.runtime.threads import map_on_threads, one_thread
from gleamherd.tables.source import PartFile
from gleamherd.tables.write.folder import as_os_error

# One is read or written while the other is worked on. Each more would take another gigabyte.
_AT_ONCE_HERE = 2
_NOT_SHARED = (
    "The workers do not all see these files, or cannot write beside --out. So this process reads "
    "and writes every row, which is slower. To avoid that, put both on a disk that all share."
)


class Task(NamedTuple):
    """A call, and the input files that it reads."""

    call: Callable[[], Any]
    files: Sequence[PartFile] = ()


class _NotSeen:
    """The result of a task on a worker that does not see its files."""


class Workers:
    """Finds out, before the work, whether the workers of `client` see the same files."""

    def __init__(self, client: Client | None, scratch: Path, parts: Iterable[Files]) -> None:
        self._scratch, self._client, self.at_once = scratch, None, _AT_ONCE_HERE
        if client is None:
            return
        from gleamherd.runtime.watch import Watch

        watch, files = Watch(client), [file for part in parts for file in part.each]
        if watch.holds_on_workers(partial(_sees, scratch), files):
            self._client, self.at_once = client, max(watch.threads, 1)
        else:
            print(_NOT_SHARED, file=sys.stderr)

    @property
    def are_here(self) -> bool:
        """Whether the tasks run in this process."""
        return self._client is None

    def results(self, tasks: Sequence[Task]) -> Generator[Any, None, None]:
        """In the order of the tasks."""
        if self._client is None:
            yield from map_on_threads(_here, tasks, _AT_ONCE_HERE)
            return
        there = map_in_order(partial(_there, self._scratch), tasks, self._client, all_at_once=True)
        with closing(there):
            for task, result in zip(tasks, there, strict=True):
                # A worker may have joined since the check.
                yield _here(task) if isinstance(result, _NotSeen) else result


def _sees(scratch: Path, files: Iterable[PartFile]) -> bool:
    with suppress(OSError):
        (mark := scratch / uuid.uuid4().hex).touch()  # No other machine has a folder of this name.
        mark.unlink()
        return all(file.is_as_listed for file in files)
    return False


def _there(scratch: Path, task: Task) -> Any:
    import distributed

    if not _sees(scratch, task.files):
        return _NotSeen()
    with one_thread() if distributed.get_worker().state.nthreads == 1 else nullcontext():
        return _here(task)


def _here(task: Task) -> Any:
    with as_os_error():
        return task.call()
