"""Running a herd command, with its results in memory or in a folder."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

from gleamherd.batch.inputs import Headers, Inputs, open_inputs
from gleamherd.batch.needs import Needs
from gleamherd.batch.options import BatchOptions
from gleamherd.batch.question import Answer, Marks, Question, Tables
from gleamherd.batch.running import answers, asked, joined
from gleamherd.batch.tally import StatusTally
from gleamherd.commands.in_parts.running import RunInParts, are_parts
from gleamherd.commands.on_the_way import built_on_the_way
from gleamherd.commands.start import start_of
from gleamherd.commands.summary import Findings, HerdResult
from gleamherd.commands.unwritable import unwritable_columns, warn_of_unwritable, without
from gleamherd.errors import notes_so_far, warnings_noted, warnings_so_far
from gleamherd.results.record import InputFile, Record, options_of
from gleamherd.tables.options import REJECTED, Format
from gleamherd.tables.write.folder import ResultFolder, result_folder

_Options = TypeVar("_Options", bound=BatchOptions)
_Result = TypeVar("_Result", bound=HerdResult)


@dataclass(frozen=True)
class Command(Generic[_Options, _Result]):
    """All that there is to a herd command. Its result has its name and its summary.

    Attributes:
        needs: What it reads of the two tables. None for the command that makes them.
        warn: Of the herds' statuses, once for the whole run.
        facts: What `run.json` keeps beside the options, for the report.
        next_step: The command that the user is likely to want next, with its flags.
    """

    options: type[_Options]
    result: type[_Result]
    needs: Callable[[_Options], Needs] | None
    question: Callable[[_Options, Headers], Question]
    warn: Callable[[_Options, StatusTally], None]
    facts: Callable[[_Options, Question, Marks], dict[str, Any]] = lambda *_: {}
    next_step: Callable[[Findings], list[str]] = lambda found: []

    def in_memory(self, arguments: Mapping[str, Any]) -> _Result:
        """For the arguments of its public function."""
        with warnings_noted():
            job = _Job(self, arguments)
            tables = joined(job.parts(None, Findings(self.result)))
            self.warn(job.options, StatusTally().add(tables[self.result._status_table]))
            return self.result(**tables, _record=job.record())

    def to_folder(
        self, arguments: Mapping[str, Any], out: Path, format: Format
    ) -> tuple[Findings, Record, list[str]]:
        """Likewise, in bounded memory. It gives what the summary needs, and the files' names."""
        with result_folder(self.result._command, out, format, {}) as folder:
            job, found = _Job(self, arguments), Findings(self.result)
            folder.add_inputs(job.start.paths)
            for tables in job.parts(folder, found):
                for name, table in tables.items():
                    folder.append(name, table)
                found.add(tables)
            self.warn(job.options, found.tally)
            record = job.record()
            return found, record, record.publish(folder, found.tally.counts)


class _Job:
    """One run of a command."""

    def __init__(self, command: Command[Any, Any], arguments: Mapping[str, Any]) -> None:
        self._command = command
        self.start = start_of(command.options, arguments, builds=command.needs is None)
        self.options = self.start.options
        self._facts = dict(self.start.facts)
        self._files = {role: InputFile.at(path) for role, path in self.start.paths.items()}

    def parts(self, folder: ResultFolder | None, found: Findings) -> Iterator[Tables]:
        """The results, part by part. They will be written to `folder`, if there is one.

        Of tables that are folders, the results by herd go there and to `found` by themselves.
        """
        command, start = self._command, self.start
        needs = command.needs(self.options) if command.needs else start.building
        assert needs is not None
        if command.needs and start.building:
            inputs, self.options, rejected = built_on_the_way(start, needs, folder)
            if rejected.height:
                yield {REJECTED: rejected}
        else:
            inputs = open_inputs(needs, start.cohorts, start.herds, self.options.reading)
        question = asked(lambda headers: command.question(self.options, headers), inputs)
        if folder is None:
            answered = answers(question, inputs, self.options)
        else:
            answered = _for_folder(question, inputs, self.options, folder, found)
        for answer in answered:
            yield answer.tables
        self._facts |= command.facts(self.options, question, answer.reply.marks)

    def record(self) -> Record:
        """How the results were made, once they all are."""
        options = options_of(self.options.settings())
        facts = self._facts | {"notes": notes_so_far()}
        return Record(options, self._files, warnings_so_far(), facts)


def _for_folder(
    question: Question, inputs: Inputs, options: BatchOptions, folder: ResultFolder, found: Findings
) -> Iterator[Answer]:
    """The answers. Results that the folder could not take are refused before the work."""
    in_parts = are_parts(inputs, folder)
    as_folders = question.by_herd if in_parts else []
    as_files = [name for name in question.tables if name not in as_folders]
    folder.expect_parts(as_folders)
    folder.expect([*as_files, REJECTED] if options.on_invalid == "skip" else as_files)
    if in_parts:
        run = RunInParts("results", question, inputs, options, folder, found)
        yield from run.answers(folder.add_part)
        return
    left_out = unwritable_columns(folder.format, question, inputs)
    warn_of_unwritable(left_out, folder.format, inputs.herd_table.origin.name)
    for answer in answers(question, inputs, options, folder.scratch):
        yield answer.with_tables({n: without(each, left_out) for n, each in answer.tables.items()})
