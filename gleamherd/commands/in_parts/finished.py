"""A part's finished work on the disk, from which a run that was killed goes on.

Its folder has a file for each table, and a journal of all else that the run needs of the part. The
folder gets its name last, and that name is a digest of all that the work depends on.
"""

import hashlib
import json
import pickle
import re
import shutil
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from gleamherd.commands.summary import HerdResult
from gleamherd.tables.source import state_of
from gleamherd.tables.write.staging import flush

JOURNAL = "journal.pickle"
_CONTENTS = "contents.json"
_DIGITS = 24  # Windows limits a path's length.
#: All that a journal may hold, by its module. A command's class of results is there too.
_KNOWN = {
    "builtins": {"list"},
    "collections": {"Counter", "defaultdict"},
    "numpy": {"dtype", "ndarray"},
    "numpy._core.multiarray": {"_reconstruct", "scalar"},
    "numpy._core.numeric": {"_frombuffer"},
    "polars.dataframe.frame": {"DataFrame"},
    "gleamherd.errors": {"Note"},
    "gleamherd.batch.question": {"Answer", "Reply"},
    "gleamherd.batch.tally": {"StatusTally"},
    "gleamherd.batch.totals.gathering": {"Finished"},
    "gleamherd.batch.totals.sums": {"PartSums"},
    "gleamherd.projection.keeper.words": {"Reactions"},
    "gleamherd.commands.summary": {"Findings"},
    "gleamherd.commands.in_parts.work": {"Ending"},
}


class _DataOnly(pickle.Unpickler):
    """A journal may lie on a disk that others write to, so it must not be able to run a program."""

    def find_class(self, module: str, name: str) -> Any:
        results: list[type] = [HerdResult, *HerdResult.__subclasses__()]
        for result in results:
            if (module, name) == (result.__module__, result.__name__):
                return result
        if name not in _KNOWN.get(module, ()):
            raise pickle.UnpicklingError(f"A journal cannot hold {module}.{name}.")
        return super().find_class(module, name)


def name_for(*facts: Any) -> str:
    """The name of the work that depends on these."""
    return hashlib.sha256(json.dumps(facts, default=str).encode()).hexdigest()[:_DIGITS]


def keep(attempt: Path, home: Path) -> Path:
    """Make a whole attempt the finished work, unless another attempt was first."""
    states = {}
    for file in list(filter(Path.is_file, attempt.iterdir())):
        flush(file)
        states[file.name] = state_of(file)
    (attempt / _CONTENTS).write_text(json.dumps(states))
    try:
        attempt.rename(home)
    except OSError:
        if not is_finished(home):
            raise
    return home


def is_finished(home: Path) -> bool:
    """Whether the work is there, with each file as it was written."""
    try:
        states = json.loads((home / _CONTENTS).read_bytes())
        return all(state_of(home / name) == tuple(state) for name, state in states.items())
    except (OSError, ValueError, TypeError, AttributeError):
        return False


def clear_others(folder: Path, wanted: Collection[Path]) -> int:
    """Remove the finished work that is of no use to this run, and say how much that was."""
    ours = (each for each in folder.iterdir() if re.fullmatch(f"[0-9a-f]{{{_DIGITS}}}", each.name))
    others = [each for each in ours if each not in wanted]
    for each in others:
        shutil.rmtree(each)
    return len(others)


def entries_of(home: Path) -> Iterator[Any]:
    """Those of the journal, in the order of their writing."""
    with (home / JOURNAL).open("rb") as journal:
        while journal.peek(1):
            yield _DataOnly(journal).load()
