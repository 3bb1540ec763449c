"""Finding the species of a run whose results are totals, and so do not name them."""

from collections.abc import Callable, Hashable, Set
from dataclasses import replace
from functools import partial

from gleamherd.batch.question import Headers, Notices, Question, Reply, Tables
from gleamherd.tables.herds import Herds

_MARK = "__gleamherd_species"
_MOST_SPECIES = 50


def noting_species(question: Question) -> tuple[Question, list[str]]:
    """The same question, and a list that has its herds' species once it is answered."""
    species: list[str] = []

    def adapt(question: Question, headers: Headers) -> Question:
        return replace(question, answer=partial(_marked, question.answer))

    def gather(marks: Set[Hashable]) -> Notices:
        codes = (mark[1] for mark in marks if isinstance(mark, tuple) and mark[0] == _MARK)
        species[:] = sorted(codes)[:_MOST_SPECIES]
        return {}

    # As the last adapter, since an earlier one may put in another answer.
    return question.also(adapters=(adapt,), afterwards=(gather,)), species


def _marked(answer: Callable[[Herds], Tables | Reply], herds: Herds) -> Reply:
    reply = answer(herds)
    reply = reply if isinstance(reply, Reply) else Reply(reply)
    codes = herds.species.drop_nulls().unique().sort().head(_MOST_SPECIES)
    return replace(reply, marks=reply.marks | {(_MARK, code) for code in codes})
