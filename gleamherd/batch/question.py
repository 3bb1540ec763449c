"""A question for every herd, and its answer for one part of the tables."""

from collections.abc import Callable, Hashable, Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import polars as pl

from gleamherd.batch.companions import Companions, placed, strangers
from gleamherd.batch.groups import Grouping
from gleamherd.batch.inputs import HeaderCheck
from gleamherd.batch.totals import PartSums, Sums
from gleamherd.tables.checks import check_rows
from gleamherd.tables.contract import Contract, Model, contract_of
from gleamherd.tables.herds import Herds, link, sound_rows, split_single_table
from gleamherd.tables.ids import text_key
from gleamherd.tables.problems import gather
from gleamherd.tables.schemas import CohortTable, HerdTable
from gleamherd.tables.source import Origin

Tables = dict[str, pl.DataFrame]
Check = Callable[[pl.DataFrame, Origin], pl.DataFrame]
#: Warnings and notes by their topic. Of each topic, the first is told, once for the whole run.
Notices = Mapping[str, str]


class Headers(NamedTuple):
    """The columns of the two tables, which are the same for a single table."""

    cohorts: Sequence[str]
    herds: Sequence[str]
    herd_table: str


@dataclass(frozen=True)
class Reply:
    """Result tables, with what can be said only once all parts are done.

    Attributes:
        sums: The part's share of the totals.
        marks: Anything that `Question.afterwards` needs to know of.
    """

    tables: Tables
    sums: PartSums | None = None
    notices: Notices = field(default_factory=dict)
    marks: frozenset[Hashable] = frozenset()


@dataclass(frozen=True)
class Question:
    """What a command asks of each herd. It must pickle, to run on a cluster.

    Attributes:
        answer: Gives the result tables of some herds, each herd's rows whatever the others are.
        tables: The names of those tables.
        rows_per_herd: A herd's fewest rows in the longest of them.
        rows_per_cohort: A cohort's rows in the longest that has some for each.
        rows_per_group: Gives a group's rows in the longest of the totals, from any sound herds.
        effort: A herd's cost in time or memory, relative to `run`. Parts shrink to match.
        cohort_model: None for a question of one table, which has a row for each herd.
        header_check: For such a table, finds problems from its name and its columns.
        more_models: Pairs of a cohort model and a herd model, with further columns to read.
        more_herd_columns: Each gives further columns to read from the herd table.
        passed_on: As in `Contract`, for a question whose results are input tables again.
        companions: Further tables with a `herd_id`, which `answer` finds in its `Herds`.
        of_sums: What to warn of if a total adds several herds.
        lenient: The companions that may also name other herds than those of the two tables.
        keeps_columns: Whether its results repeat the cohort table's columns, as well as the herd's.
        checks: Each finds more problems in the rows of either table, which may be unsound.
        unread: Columns of the models that pass through, as any other would.
        notices: Each gives what to warn of in sound herds.
        adapters: Each may refuse the tables' headers, or fit the question to them.
        herd_columns: Other columns that `answer` needs for each herd, even from a single table.
        grouping, totals: The groups of `Reply.sums`, and what makes tables of their whole sums.
        marking: Each gives further marks of sound herds.
        afterwards: Each gives what to warn of, from the marks of all parts.
    """

    answer: Callable[[Herds], Tables | Reply]
    tables: tuple[str, ...]
    rows_per_herd: int = 6
    effort: float = 1
    cohort_model: Model | None = CohortTable
    herd_model: Model = HerdTable
    header_check: HeaderCheck | None = None
    more_models: tuple[tuple[Model, Model], ...] = ()
    more_herd_columns: tuple[Callable[[], Contract], ...] = ()
    passed_on: frozenset[str] = frozenset()
    companions: Companions = field(default_factory=dict)
    lenient: tuple[str, ...] = ()
    of_sums: tuple[str, ...] = ()
    keeps_columns: bool = False
    checks: tuple[Check, ...] = ()
    unread: tuple[str, ...] = ()
    notices: tuple[Callable[[Herds], Notices], ...] = ()
    adapters: tuple[Callable[["Question", Headers], "Question"], ...] = ()
    herd_columns: tuple[str, ...] = ()
    grouping: Grouping | None = None
    totals: Callable[[Sums], Tables] | None = None
    marking: tuple[Callable[[Herds], Set[Hashable]], ...] = ()
    afterwards: tuple[Callable[[Set[Hashable]], Notices], ...] = ()
    rows_per_cohort: int = 0
    rows_per_group: Callable[[Herds], int] | None = None

    @property
    def contracts(self) -> tuple[Contract, Contract]:
        """Those of the cohort table and the herd table."""
        herd = contract_of(self.herd_model)
        cohort = (
            contract_of(self.cohort_model) if self.cohort_model else Contract(herd.title, {}, ())
        )
        for models in self.more_models:
            cohort, herd = cohort | contract_of(models[0]), herd | contract_of(models[1])
        for more in self.more_herd_columns:
            herd |= more()
        if self.passed_on:
            cohort, herd = (replace(each, passed_on=self.passed_on) for each in (cohort, herd))
        return cohort.without(self.unread), herd.without(self.unread)

    def also(self, **more: tuple[Any, ...]) -> "Question":
        """The same, with more in some of its tuples."""
        longer: dict[str, Any] = {name: getattr(self, name) + each for name, each in more.items()}
        return replace(self, **longer)

    def telling(self, notices: Notices) -> "Question":
        """The same, with warnings that are known already."""
        return self.also(afterwards=(lambda marks: notices,))

    def needing(self, grouping: Grouping | None) -> "Question":
        """The same, for tables that must have the columns of `grouping`."""
        return self.also(adapters=(partial(_need, grouping),)) if grouping else self

    def summed(
        self, grouping: Grouping | None, totals: Callable[[Sums], Tables], *tables: str
    ) -> "Question":
        """The same with totals, which are the `tables`, if there is a grouping."""
        if grouping is None:
            return self
        return replace(self, grouping=grouping, totals=totals).also(tables=tables).needing(grouping)


def _need(grouping: Grouping, question: Question, headers: Headers) -> Question:
    return question.also(herd_columns=tuple(grouping.headers(headers.herds, headers.herd_table)))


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
    """The reply for a part's sound herds, how many those are, and the others' problems.

    `skipped` has the group of each of those others, if there are totals.
    """

    reply: Reply
    herds: int
    problems: pl.DataFrame
    skipped: pl.DataFrame | None = None

    @property
    def tables(self) -> Tables:
        """The reply's."""
        return self.reply.tables


def answer_part(question: Question, part: Part) -> Answer:
    """Check a part and, unless its problems stop the run, answer for its sound herds."""
    herds, problems, listed = _check(question, part)
    if not (part.wanted and (part.skip_invalid or problems.is_empty())):
        return Answer(Reply({}), len(herds), problems)
    skipped = None
    if question.grouping and len(herds) < listed.height:
        ids = text_key(listed["herd_id"])
        left_out = ids.is_first_distinct() & ~ids.is_in(text_key(herds.ids).implode())
        skipped = question.grouping.keys(listed.filter(left_out))
    if not len(herds):
        return Answer(Reply({}), 0, problems, skipped)
    notices = {topic: text for find in question.notices for topic, text in find(herds).items()}
    reply = question.answer(herds)
    reply = reply if isinstance(reply, Reply) else Reply(reply)
    marks = reply.marks.union(*(mark(herds) for mark in question.marking))
    reply = replace(reply, notices={**notices, **reply.notices}, marks=marks)
    return Answer(reply, len(herds), problems, skipped)


def _check(question: Question, part: Part) -> tuple[Herds, pl.DataFrame, pl.DataFrame]:
    """The sound herds, the problems, and the rows of all herds."""
    cohort_contract, herd_contract = question.contracts
    faults = [
        check(table, origin)
        for table, origin in zip((part.cohorts, part.herds), part.origins, strict=True)
        for check in question.checks
        if table is not None
    ]
    if part.herds is not None:
        herds = part.herds
        faults[:0] = [
            check_rows(part.cohorts, cohort_contract, part.origins[0]),
            check_rows(herds, herd_contract, part.origins[1]),
        ]
    else:
        faults.insert(0, check_rows(part.cohorts, cohort_contract | herd_contract, part.origins[0]))
        if question.cohort_model is None:
            return *sound_rows(part.cohorts, part.origins[0], gather(faults)), part.cohorts
        own = [
            name
            for name in herd_contract.without(cohort_contract.columns).columns
            if name in part.cohorts
        ]
        own = list(dict.fromkeys(["herd_id", *own, *question.herd_columns]))
        herds, disagreeing = split_single_table(part.cohorts, own, part.origins[0])
        faults.append(disagreeing)
    strict = {name: each for name, each in part.companions.items() if name not in question.lenient}
    faults.append(strangers(strict, herds["herd_id"], part.origins[1]))
    sound, problems = link(part.cohorts, herds, part.origins, gather(faults))
    origins = {name: table.origin for name, table in part.companions.items()}
    companions = placed(part.companions, sound.ids)
    return replace(sound, companions=companions, origins=origins), problems, herds
