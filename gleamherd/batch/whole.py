"""The tables, checked and held whole, for models that need all herds at once."""

from collections.abc import Callable
from dataclasses import replace

from gleamherd.batch.inputs import Headers
from gleamherd.batch.needs import Needs
from gleamherd.batch.options import BatchOptions
from gleamherd.batch.question import NO_QUESTION, Question, Reply, Tables
from gleamherd.batch.running import collect
from gleamherd.tables.herds import Herds
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.read.opening import TableLike

_ONE_PART = 10**9


def read_herds(
    needs: Needs,
    cohorts: TableLike,
    herds: TableLike | None,
    options: ReadOptions | None,
    ask: Callable[[Headers], Question] = lambda headers: NO_QUESTION,
) -> Herds:
    """Every herd, or the error that lists their problems. A question gives only its warnings."""
    found = []

    def keeping(headers: Headers) -> Question:
        question = ask(headers)

        def keep(sound: Herds) -> Tables | Reply:
            found.append(sound)
            return question.answer(sound)

        return replace(question, answer=keep)

    batch = BatchOptions(read_options=options, batch_size=_ONE_PART, show_indicator=False)
    collect(needs, keeping, cohorts, herds, batch)
    return found[0]
