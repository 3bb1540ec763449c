"""When each group's sums are whole, and the room on disk that they take until then."""

import shutil
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import polars as pl

from gleamherd.errors import InputError

#: Beside the groups' keys: the first and the last step of the work that has herds of a group.
FIRST, LAST = "__gleamherd_first", "__gleamherd_last"
_WORTH_SAYING = 10**9
_ADVICE = (
    "Use fewer replicates or fewer groups. Or let the ids of each group's herds follow each other, "
    "in one part if the tables are folders: a group that is finished takes no more room."
)


def spans_of(steps: Iterable[tuple[int, pl.DataFrame]]) -> pl.DataFrame:
    """Each group's keys with `FIRST` and `LAST`, from each step's number and keys."""
    rows = pl.concat(keys.unique().with_columns(pl.lit(i).alias(FIRST)) for i, keys in steps)
    return rows.group_by(keys_of(rows).columns).agg(pl.min(FIRST), pl.max(FIRST).alias(LAST))


def keys_of(spans: pl.DataFrame) -> pl.DataFrame:
    """Without `FIRST` and `LAST`."""
    return spans.drop(FIRST, LAST, strict=False)


def most_at_once(spans: pl.DataFrame) -> int:
    """How many groups are begun and not finished, at the worst step."""
    first, last = (np.sort(spans[name].to_numpy()) for name in (FIRST, LAST))
    return int((np.arange(1, len(first) + 1) - last.searchsorted(first)).max(initial=0))


def check_room(groups: int, bytes_of_group: int, folder: Path | None) -> None:
    """Refuse work whose sums of so many `groups` do not fit in `folder`, and tell of large ones."""
    needed, temporary = groups * bytes_of_group, tempfile.gettempdir()
    free = shutil.disk_usage(folder or temporary).free
    words = (
        f"The totals need {_size(needed)} of working files, because {groups:,} sums of "
        f"{_size(bytes_of_group)} must wait for more herds. The disk of "
        f"{'the results' if folder else temporary} has {_size(free)} free."
    )
    if needed > free:
        raise InputError(f"{words} {_ADVICE}")
    if needed >= _WORTH_SAYING:
        print(words, file=sys.stderr)


def _size(size: int) -> str:
    unit, name = (1e9, "GB") if size >= 1e9 else (1e6, "MB") if size >= 1e6 else (1e3, "kB")
    return f"{size / unit:,.1f} {name}"
