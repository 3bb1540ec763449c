"""Which files of a folder are the report's own, and so may be replaced or removed."""

import itertools
import json
import os
import re
from pathlib import Path

from gleamherd.errors import warn
from gleamherd.tables.listing import digest_of
from gleamherd.tables.options import RECORD
from gleamherd.tables.write.folder import FIGURES, not_ours, read_figures
from gleamherd.tables.write.staging import Stage

# How the page of every version ends.
_SIGNATURE = re.compile(rb'<p class="small">Made by gleamherd \w+, version [^<]*</p>')


def check_page(path: Path) -> None:
    """Refuse to write over a page that is not a report."""
    if os.path.lexists(path) and not (path.is_file() and _SIGNATURE.search(path.read_bytes())):
        raise not_ours(path, "Move it, or give it another name.")


def record_figures(stage: Stage, format: str) -> list[str]:
    """Note the staged figures in `run.json`, and give the earlier ones that they make needless.

    A figure that the user has changed is the user's, like any file that is not noted.
    """
    folder = stage.folder
    own = {
        name: digest
        for name, digest in read_figures(folder).items()
        if digest_of(folder / name) == digest
    }
    new, moved = {}, []
    for path in sorted(stage.new.glob(f"*.{format}")):
        digest = digest_of(path)
        others = (f"{path.stem}-{i}{path.suffix}" for i in itertools.count(2))
        name = next(
            name
            for name in itertools.chain([path.name], others)
            if name in own or not os.path.lexists(folder / name)
        )
        if name != path.name:
            path.rename(path.with_name(name))
            moved.append((path.name, name))
        new[name] = digest
    if moved:
        old_name, new_name = moved[0]
        rest = " The same holds for other figures." if len(moved) > 1 else ""
        warn(
            f"{folder / old_name} is kept, since you may have made or changed it. The new figure "
            f"is {new_name}.{rest}"
        )
    kept = {name: digest for name, digest in own.items() if not name.endswith(f".{format}")}
    record = json.loads((folder / RECORD).read_bytes()) | {FIGURES: kept | new}
    (stage.new / RECORD).write_text(json.dumps(record, indent=2) + "\n")
    return [name for name in own if name not in record[FIGURES]]
