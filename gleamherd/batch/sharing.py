"""Groups of herds that share their draws, and whose names may have been typed in two ways."""

from collections.abc import Hashable, Set
from functools import partial

import polars as pl

from gleamherd.batch.groups import Grouping
from gleamherd.batch.question import Notices, Question
from gleamherd.tables.herds import Herds
from gleamherd.tables.ids import warn_of_twins

_MARK = "__gleamherd_shared"


def shared_by(question: Question, grouping: Grouping | None) -> Question:
    """`question`, which needs the columns of `grouping`, and warns of `North` beside `NORTH`."""
    if grouping is None:
        return question
    return question.needing(grouping).also(
        marking=(partial(_marks, grouping),), afterwards=(partial(_warn, grouping.option),)
    )


def _marks(grouping: Grouping, herds: Herds) -> Set[Hashable]:
    """As marks, since the two spellings may be in different parts."""
    return {
        (_MARK + grouping.option, (cells.name, label))
        for cells in grouping.keys(herds.herds).select(pl.selectors.string())
        for label in cells.drop_nulls().unique()
    }


def _warn(option: str, marks: Set[Hashable]) -> Notices:
    own = sorted(m[1] for m in marks if isinstance(m, tuple) and m[0] == _MARK + option)
    for column in dict(own):
        labels = pl.Series([label for name, label in own if name == column])
        warn_of_twins(labels, f"For {option}, the herd table's {column}")
    return {}
