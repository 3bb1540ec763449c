"""Finding the species of a run whose results are totals, and so do not name them."""

from collections.abc import Hashable, Set

from gleamherd.batch.question import Notices, Question
from gleamherd.tables.herds import Herds

_MARK = "__gleamherd_species"
_MOST_SPECIES = 50


def noting_species(question: Question) -> tuple[Question, list[str]]:
    """The same question, and a list that has its herds' species once it is answered."""
    species: list[str] = []

    def gather(marks: Set[Hashable]) -> Notices:
        codes = (mark[1] for mark in marks if isinstance(mark, tuple) and mark[0] == _MARK)
        species[:] = sorted(codes)[:_MOST_SPECIES]
        return {}

    return question.also(marking=(_marks,), afterwards=(gather,)), species


def _marks(herds: Herds) -> Set[Hashable]:
    codes = herds.species.drop_nulls().unique().sort().head(_MOST_SPECIES)
    return {(_MARK, code) for code in codes}
