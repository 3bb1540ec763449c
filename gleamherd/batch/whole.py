"""The tables, checked and held whole, for models that need all herds at once."""

from collections.abc import Callable
from dataclasses import replace

from gleamherd.batch.options import BatchOptions
from gleamherd.batch.question import Question, Reply
from gleamherd.batch.running import collect
from gleamherd.tables.herds import Herds
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.read.opening import TableLike

_ONE_PART = 10**9


def read_herds(
    question: Question,
    cohorts: TableLike,
    herds: TableLike | None,
    options: ReadOptions | None,
    reply: Callable[[Herds], Reply] = lambda herds: Reply({}),
) -> Herds:
    """Every herd as `question` reads and checks them, or the error that lists their problems."""
    found = []

    def keep(sound: Herds) -> Reply:
        found.append(sound)
        return reply(sound)

    batch = BatchOptions(read_options=options, batch_size=_ONE_PART, show_indicator=False)
    collect(replace(question, answer=keep), cohorts, herds, batch)
    return found[0]
