"""A question for every herd, and its answer for one part of the tables."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import polars as pl

from gleamherd.batch.companions import Companions, placed, strangers
from gleamherd.batch.inputs import HeaderCheck
from gleamherd.tables.checks import check_rows
from gleamherd.tables.contract import Contract, Model, contract_of
from gleamherd.tables.herds import Herds, link, sound_rows, split_single_table
from gleamherd.tables.problems import gather
from gleamherd.tables.schemas import CohortTable, HerdTable
from gleamherd.tables.source import Origin

Tables = dict[str, pl.DataFrame]
Check = Callable[[pl.DataFrame, Origin], pl.DataFrame]


@dataclass(frozen=True)
class Question:
    """What a command asks of each herd.

    Attributes:
        answer: Gives the result tables of some herds, each herd's rows whatever the others are.
            It must pickle, to run on a cluster.
        tables: The names of those tables.
        rows_per_herd: A herd's fewest rows in the longest of them.
        effort: A herd's cost in time or memory, relative to `run`. Parts shrink to match.
        cohort_model: None for a question of one table, which has a row for each herd.
        header_check: For such a table, finds problems from its name and its columns.
        companions: Further tables with a `herd_id`, which `answer` finds in its `Herds`.
        checks: Each finds more problems in the rows of either table, which may be unsound.
        unread: Columns of the two models that pass through, as any other would.
        notices: Gives what to warn of in sound herds. Each text is told once for the whole run.
        keeps_columns: Whether its results repeat all the columns of the two tables.
    """

    answer: Callable[[Herds], Tables]
    tables: tuple[str, ...]
    rows_per_herd: int = 6
    effort: float = 1
    cohort_model: Model | None = CohortTable
    herd_model: Model = HerdTable
    companions: Companions = field(default_factory=dict)
    keeps_columns: bool = False
    header_check: HeaderCheck | None = None
    checks: tuple[Check, ...] = ()
    unread: tuple[str, ...] = ()
    notices: tuple[Callable[[Herds], Iterable[str]], ...] = ()

    @property
    def contracts(self) -> tuple[Contract, Contract]:
        """Those of the cohort table and the herd table."""
        herd = contract_of(self.herd_model).without(self.unread)
        if self.cohort_model is None:
            return Contract(herd.title, {}, ()), herd
        return contract_of(self.cohort_model).without(self.unread), herd


def _nothing(herds: Herds) -> Tables:
    return {}


#: It only reads and checks.
NO_QUESTION = Question(_nothing, tables=())


@dataclass(frozen=True)
class Part:
    """The rows of some herds, not yet checked. `herds` is None for a single table.

    `wanted` is false once the run is only listing problems.
    """

    cohorts: pl.DataFrame
    herds: pl.DataFrame | None
    companions: Companions
    origins: tuple[Origin, Origin]
    skip_invalid: bool
    wanted: bool


@dataclass(frozen=True)
class Answer:
    """The result tables of a part's sound herds, how many those are, and the others' problems."""

    tables: Tables
    herds: int
    problems: pl.DataFrame
    notices: tuple[str, ...] = ()


def answer_part(question: Question, part: Part) -> Answer:
    """Check a part and, unless its problems stop the run, answer for its sound herds."""
    herds, problems = _check(question, part)
    go_on = part.wanted and len(herds) > 0 and (part.skip_invalid or problems.is_empty())
    if not go_on:
        return Answer({}, len(herds), problems)
    notices = tuple(text for notice in question.notices for text in notice(herds))
    return Answer(question.answer(herds), len(herds), problems, notices)


def _check(question: Question, part: Part) -> tuple[Herds, pl.DataFrame]:
    cohort_contract, herd_contract = question.contracts
    if question.cohort_model is None:
        rows, origin = part.cohorts, part.origins[0]
        faults = [check(rows, origin) for check in question.checks]
        return sound_rows(rows, origin, gather([check_rows(rows, herd_contract, origin), *faults]))
    if part.herds is None:
        own = [name for name in herd_contract.columns if name in part.cohorts]
        herds, disagreeing = split_single_table(part.cohorts, own, part.origins[0])
        faults = [
            check_rows(part.cohorts, cohort_contract | herd_contract, part.origins[0]),
            disagreeing,
        ]
    else:
        herds = part.herds
        faults = [
            check_rows(part.cohorts, cohort_contract, part.origins[0]),
            check_rows(herds, herd_contract, part.origins[1]),
        ]
    for table, origin in zip((part.cohorts, part.herds), part.origins, strict=True):
        if table is not None:
            faults += [check(table, origin) for check in question.checks]
    faults.append(strangers(part.companions, herds["herd_id"], part.origins[1]))
    sound, problems = link(part.cohorts, herds, part.origins, gather(faults))
    origins = {name: table.origin for name, table in part.companions.items()}
    return replace(sound, companions=placed(part.companions, sound.ids), origins=origins), problems
