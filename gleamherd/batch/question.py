"""A question for every herd, and its answer for one part of the tables."""

from collections.abc import Callable, Iterable, Mapping, Set
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import polars as pl

from gleamherd.batch.companions import Companions, placed, strangers
from gleamherd.batch.groups import Grouping
from gleamherd.batch.inputs import Headers
from gleamherd.batch.needs import Needs
from gleamherd.batch.needs import Notices as Notices
from gleamherd.batch.totals.sums import PartSums, Sums
from gleamherd.tables.checks import check_rows
from gleamherd.tables.herds import Herds, link, sound_rows, split_single_table
from gleamherd.tables.ids import text_key
from gleamherd.tables.problems import gather
from gleamherd.tables.source import Origin

Tables = dict[str, pl.DataFrame]
#: What some herds have shown, by topic. The sets of all parts are joined.
Marks = Mapping[str, Set[Any]]


@dataclass(frozen=True)
class Reply:
    """Result tables, with the part's share of the totals, and what to say once all are done."""

    tables: Tables
    sums: PartSums | None = None
    notices: Notices = field(default_factory=dict)
    marks: Marks = field(default_factory=dict)


class Summing(NamedTuple):
    """The totals of a question.

    Attributes:
        tables: Makes them from the whole sums of some groups.
        cautions: What to warn of if a total adds several herds.
        rows: Gives a group's rows in the longest of them, from any sound herds.
        replicates: How many a group's sums hold.
        names: Those of the tables.
    """

    grouping: Grouping
    tables: Callable[[Sums], Tables]
    cautions: tuple[str, ...] = ()
    rows: Callable[[Herds], int] | None = None
    replicates: int = 1
    names: tuple[str, ...] = ()

    @property
    def is_large(self) -> bool:
        """Whether a group's sums take much more room than its tables."""
        return self.replicates >= 10


@dataclass(frozen=True)
class Question:
    """What a command asks of each herd, once the tables' headers are known.

    Attributes:
        answer: Gives the results of some herds, each herd's whatever the others are. It pickles.
        tables: The names of those tables, each with the fewest rows that a herd has in it.
        effort: A herd's cost in time or memory, relative to `run`. Parts shrink to match.
        companions: Further tables with a `herd_id`, which `answer` finds in its `Herds`.
        herd_columns: Other columns that `answer` needs for each herd, even from a single table.
        afterwards: Each gives what to warn of, from the marks of all parts.
    """

    answer: Callable[[Herds], Tables | Reply]
    tables: Mapping[str, int] = field(default_factory=dict)
    effort: float = 1
    companions: Companions = field(default_factory=dict)
    herd_columns: tuple[str, ...] = ()
    totals: Summing | None = None
    afterwards: tuple[Callable[[Marks], Notices], ...] = ()

    @property
    def by_herd(self) -> list[str]:
        """The tables that are not totals."""
        return [name for name in self.tables if not (self.totals and name in self.totals.names)]

    def beside(self, companions: Companions) -> "Question":
        """The same, with more companions."""
        return replace(self, companions={**self.companions, **companions})

    def checking(self, check: Callable[[Herds], Notices]) -> "Question":
        """The same, in which `check` sees the herds first. It may refuse them, or warn."""
        return replace(self, answer=partial(_checked, (check,), self.answer))

    def adding(self, more: Callable[[Herds, Tables], Tables], *names: str) -> "Question":
        """The same, with `more` tables, or changed ones, from those of its answer."""
        tables = {**self.tables, **dict.fromkeys(names, 0)}
        return replace(self, answer=partial(_with_more, more, self.answer), tables=tables)

    def then(self, find: Callable[[Marks], Notices]) -> "Question":
        """The same, with more to do `afterwards`."""
        return replace(self, afterwards=(*self.afterwards, find))

    def telling(self, notices: Notices) -> "Question":
        """The same, with warnings that are known already."""
        return self.then(lambda marks: notices)

    def needing(self, grouping: Grouping | None, headers: Headers) -> "Question":
        """The same, for tables that must have the columns of `grouping`."""
        columns = grouping.headers(headers.herds, headers.herd_table) if grouping else ()
        return replace(self, herd_columns=(*self.herd_columns, *columns))

    def summed(self, totals: Summing | None, headers: Headers, *tables: str) -> "Question":
        """The same with any totals, which are the `tables`."""
        if totals is None:
            return self
        totals = totals._replace(names=tables)
        longer = replace(self, totals=totals, tables={**self.tables, **dict.fromkeys(tables, 0)})
        return longer.needing(totals.grouping, headers)


def _checked(
    checks: Iterable[Callable[[Herds], Notices]],
    answer: Callable[[Herds], Tables | Reply],
    herds: Herds,
) -> Reply:
    notices = {topic: text for check in checks for topic, text in check(herds).items()}
    reply = answer(herds)
    reply = reply if isinstance(reply, Reply) else Reply(reply)
    return replace(reply, notices={**notices, **reply.notices})


def _with_more(
    more: Callable[[Herds, Tables], Tables], answer: Callable[[Herds], Tables | Reply], herds: Herds
) -> Reply:
    reply = _checked((), answer, herds)
    return replace(reply, tables=reply.tables | more(herds, reply.tables))


def _nothing(herds: Herds) -> Tables:
    return {}


#: It only reads and checks.
NO_QUESTION = Question(_nothing)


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

    def with_tables(self, tables: Tables) -> "Answer":
        """The same, with these in place of its own."""
        return replace(self, reply=replace(self.reply, tables=tables))

    @property
    def invalid(self) -> int:
        """How many herds have problems."""
        ids = self.problems["herd_id"]
        return text_key(ids).drop_nulls().n_unique() if len(ids) else 0


def answer_part(needs: Needs, question: Question, part: Part) -> Answer:
    """Check a part and, unless its problems stop the run, answer for its sound herds."""
    herds, problems, listed = _check(needs, question, part)
    if not (part.wanted and (part.skip_invalid or problems.is_empty())):
        return Answer(Reply({}), len(herds), problems)
    skipped = None
    if question.totals and len(herds) < listed.height:
        ids = text_key(listed["herd_id"])
        left_out = ids.is_first_distinct() & ~ids.is_in(text_key(herds.ids).implode())
        skipped = question.totals.grouping.keys(listed.filter(left_out))
    if not len(herds):
        return Answer(Reply({}), 0, problems, skipped)
    reply = _checked(needs.notices, question.answer, herds)
    return Answer(reply, len(herds), problems, skipped)


def _check(
    needs: Needs, question: Question, part: Part
) -> tuple[Herds, pl.DataFrame, pl.DataFrame]:
    """The sound herds, the problems, and the rows of all herds."""
    cohort_contract, herd_contract = needs.contracts
    faults = [
        check(table, origin)
        for table, origin in zip((part.cohorts, part.herds), part.origins, strict=True)
        for check in needs.checks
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
        if not needs.cohorts:
            return *sound_rows(part.cohorts, part.origins[0], gather(faults)), part.cohorts
        own = [
            name
            for name in herd_contract.without(cohort_contract.columns).columns
            if name in part.cohorts
        ]
        own = list(dict.fromkeys(["herd_id", *own, *question.herd_columns]))
        herds, disagreeing = split_single_table(part.cohorts, own, part.origins[0])
        faults.append(disagreeing)
    faults.append(strangers(part.companions, herds["herd_id"], part.origins[1]))
    sound, problems = link(part.cohorts, herds, part.origins, gather(faults))
    origins = {name: table.origin for name, table in part.companions.items()}
    companions = placed(part.companions, sound.ids)
    return replace(sound, companions=companions, origins=origins), problems, herds
