"""What every task of a run in parts is told. It has names and options, and no rows."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import polars as pl

from gleamherd.batch.inputs import Inputs
from gleamherd.batch.needs import Needs
from gleamherd.batch.options import BatchOptions
from gleamherd.batch.question import Question
from gleamherd.commands.summary import HerdResult
from gleamherd.tables.options import Format
from gleamherd.tables.problems import gather
from gleamherd.tables.read.opening import open_part
from gleamherd.tables.read.parts import Types
from gleamherd.tables.source import PartFile


class Files(NamedTuple):
    """Those of one part: of the cohort table, then of the herd table if there is one."""

    number: int
    each: tuple[PartFile, ...]

    @property
    def name(self) -> str:
        """The name that they share."""
        return self.each[0].name

    @property
    def size(self) -> int:
        """In bytes."""
        return sum(file.state[0] for file in self.each if file.state)


@dataclass(frozen=True)
class Job:
    """It must pickle.

    Attributes:
        question: Its companions have no rows, since those wait in `scratch`.
        result: It says what the summary needs.
        tables: For each input table, the types of its columns and the name of its first file.
        scratch: A folder of this run alone, so that no task of a killed run can write to it.
        in_names: The subfolders' columns that the result files leave to the subfolders.
        left_out: The user's columns that the format cannot hold.
        has_text_ids, fractional: As in `Inputs`.
    """

    needs: Needs
    question: Question
    options: BatchOptions
    result: type[HerdResult]
    format: Format
    tables: tuple[tuple[Types, str], ...]
    scratch: Path
    in_names: frozenset[str]
    left_out: frozenset[str] = field(default_factory=frozenset)
    has_text_ids: bool = False
    fractional: frozenset[str] = frozenset()

    @property
    def stop_sign(self) -> Path:
        """A file that is there once the run cannot end well. The parts are then only checked."""
        return self.scratch / "stopped"

    def inputs(self, files: Files) -> Inputs:
        """A part's tables, opened."""
        of_cohorts, of_herds = self.needs.contracts
        sources = [
            open_part(file, types, first, of_cohorts | of_herds, self.options.reading)
            for file, (types, first) in zip(files.each, self.tables, strict=True)
        ]
        herds = sources[1] if len(sources) > 1 else None
        return Inputs(self.needs, sources[0], herds, gather([]), self.has_text_ids, self.fractional)


def without_rows(question: Question) -> Question:
    """As a `Job` has it. What is done afterwards, and with the totals of all parts, stays here."""
    companions = {n: replace(t, rows=pl.DataFrame()) for n, t in question.companions.items()}
    return replace(question, companions=companions, afterwards=())
