"""A folder of results, with the `run.json` that says how they were made."""

import contextlib
import filecmp
import json
import os
import shutil
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from gleamherd.errors import InputError, tell
from gleamherd.runtime.stopping import on_stop
from gleamherd.tables.listing import digest_of, files_in, is_folder
from gleamherd.tables.options import PARTS, RECORD, REJECTED, Format
from gleamherd.tables.write.row_limit import written_as
from gleamherd.tables.write.staging import Stage, flush, stage_for
from gleamherd.tables.write.writers import Writer, check_columns, check_fits, open_writer
from gleamherd.version import __version__

FORMAT_VERSION = 1
#: In `run.json`, the SHA-256 of each figure that the report saved, by the name of its file.
FIGURES = "figures"
#: Likewise of the files with these tables of a fit, so that a forecast can tell of an edit.
DIGESTS = "digests"
_FITTED = (
    "cohort_level_data",
    "herd_level_data",
    "husbandry",
    "fitted_scenario",
    "drift",
    "drift_draws",
)
_REJECTED_FILE = f"{REJECTED}.csv"


class ResultFolder:
    """Takes a command's tables. Nothing shows in the folder until `publish`."""

    def __init__(
        self,
        command: str,
        stage: Stage,
        format: Format,
        inputs: Mapping[str, Path],
        changed: Collection[str],
    ) -> None:
        self._command, self._changed = command, changed
        self._sheets: dict[str, None] = {}
        self.scratch = stage.scratch
        #: For the work that the same command can go on from, until it has published.
        self.kept = stage.kept / command
        #: Those of inputs that are known already.
        self.digests: dict[Path, str] = {}
        self.format = format
        self._stage, self._inputs = stage, dict[str, Path]()
        self.add_inputs(inputs)
        self._writers: dict[str, Writer] = {}
        self._files: list[str] = []
        self._parts: dict[str, None] = {}

    def add_inputs(self, inputs: Mapping[str, Path]) -> None:
        """Files by their role. They are recorded, and never overwritten."""
        self._inputs |= {role: path.expanduser() for role, path in inputs.items()}
        for path in self._inputs.values():
            if self._stage.folder.is_relative_to(path.resolve()) and is_folder(path):
                raise InputError(
                    f"The results would be in {path}, where they would be taken for parts of that "
                    "table. Use an --out outside it."
                )

    def expect(self, tables: Iterable[str], most_rows: int = 0) -> None:
        """Refuse, before the work starts, tables that could not be written at its end."""
        check_fits(self.format, most_rows)
        for name in (RECORD, *(self._file_of(table) for table in tables)):
            self._check_free(name)

    def expect_parts(self, tables: Iterable[str]) -> None:
        """Likewise for tables that will be folders."""
        for table in tables:
            self._check_free(table, is_parts=True)

    def expect_columns(self, table: str, batches: Iterable[pl.DataFrame]) -> None:
        """Likewise refuse the columns of an input `table`, which its results will repeat."""
        check_columns(self.format, table, batches)

    def append(self, table: str, part: pl.DataFrame) -> None:
        """Add rows to a table."""
        format, name = self._format_of(table), self._file_of(table)
        if format == "workbook":
            self._sheets[table] = None
        if name not in self._writers:
            self._check_free(name)
            self._writers[name] = open_writer(format, self._stage.new / name, self.scratch)
        with as_os_error():
            self._writers[name].append(table, part)

    def add_file(self, name: str, content: bytes) -> None:
        """Add a result that is not a table."""
        self._check_free(name)
        (self._stage.new / name).write_bytes(content)
        self._files.append(name)

    def add_part(self, table: str, part: str, file: Path) -> None:
        """Add a written file to a table that is a folder."""
        link_part(file, self._stage.new / table, part)
        self._parts[part] = None
        if table not in self._files:
            self._files.append(table)

    def publish(self, **record: Any) -> list[str]:
        """Replace the command's earlier results with these, and give the files' names."""
        with as_os_error():
            for writer in self._writers.values():
                writer.finish()
        outputs = [*self._files, *self._writers] if self._parts else [*self._writers, *self._files]
        for name in (*outputs, RECORD):  # The user may have saved a file during the work.
            is_parts = (self._stage.new / name).is_dir()
            self._check_free(name, is_written=name != RECORD, is_parts=is_parts)
        outdated, others, figures = [], [], read_figures(self._stage.folder)
        replaced = []
        for earlier in read_records(self._stage.folder):
            left = [name for name in earlier["outputs"] if name not in outputs]
            if earlier["command"] == self._command:
                left = [name for name in left if not self._is_input(name)]
                outdated += [name for name in left if not self._foreign_files(name)]
                continue
            replaced += [
                f"{name} of {earlier['command']}"
                for name in earlier["outputs"]
                if name in outputs and name != _REJECTED_FILE
            ]
            if left:
                lost = {"partial": True} if self._undermines(earlier, outputs) else {}
                others.append(earlier | {"outputs": left} | lost)
        if self._command == "calibrate":
            files = sorted({self._file_of(table) for table in _FITTED} & set(outputs))
            record[DIGESTS] = {name: digest_of(self._stage.new / name) for name in files}
        record = {
            "format_version": FORMAT_VERSION,
            "version": __version__,
            "command": self._command,
            "format": self.format,
            **record,
            "inputs": {role: self._described(role) for role in self._inputs},
            "outputs": outputs,
            **({PARTS: list(self._parts)} if self._parts else {}),
            **({"sheets": list(self._sheets)} if self._sheets else {}),
            "other_runs": others,
            **({FIGURES: figures} if figures else {}),
        }
        (self._stage.new / RECORD).write_text(json.dumps(record, indent=2, default=str) + "\n")
        self._stage.publish(outdated)
        shutil.rmtree(self.kept, ignore_errors=True)
        if replaced:
            tell(
                f"These results took the place of {', '.join(replaced)}. The report now leaves "
                "that run out. To keep both, give each command its own --out."
            )
        return [*outputs, RECORD]

    def _format_of(self, table: str) -> Format:
        return "csv" if table == REJECTED else self.format

    def _file_of(self, table: str) -> str:
        format = self._format_of(table)
        return f"{self._command}.xlsx" if format == "workbook" else f"{table}.{format}"

    def _undermines(self, earlier: Mapping[str, Any], outputs: list[str]) -> bool:
        """Whether `outputs` replace an earlier run's tables, or those that it was made from."""
        try:
            read = {Path(file["path"]).resolve() for file in earlier["inputs"].values()}
        except (LookupError, TypeError, AttributeError, ValueError):  # An edited record.
            read = set()
        replaced = set(outputs) - {_REJECTED_FILE}
        return any(
            name in earlier["outputs"] or self._stage.folder / name in read for name in replaced
        )

    def _is_input(self, name: str) -> bool:
        target = self._stage.folder / name
        paths = self._inputs.values()
        return target.exists() and any(
            path.exists() and (target.samefile(path) or path.resolve().is_relative_to(target))
            for path in paths
        )

    def _described(self, role: str) -> dict[str, str | None]:
        path, digest = self._inputs[role], None
        is_stored = path.is_file() or path.is_dir()  # A pipe is empty by now.
        if is_stored and role not in self._changed:
            digest = self.digests.get(path) or digest_of(path)
        return {"path": str(path), "sha256": digest}

    def _foreign_files(self, name: str) -> list[Path]:
        """Those in an earlier table of parts that its run did not write."""
        target, records = self._stage.folder / name, read_records(self._stage.folder)
        if not target.is_dir():
            return []
        if not (own := [each for each in records if name in each["outputs"]]):
            return sorted(target.iterdir())
        written = {f"{part}.{each.get('format')}" for each in own for part in each[PARTS]}
        return [target / place for place in files_in(target) if place not in written]

    def _check_free(self, name: str, *, is_written: bool = False, is_parts: bool = False) -> None:
        target = self._stage.folder / name
        if self._is_input(name):
            raise InputError(f"{target} is an input, and would be overwritten. Use another --out.")
        if target.is_dir() and is_parts:
            for file in self._foreign_files(name):
                raise not_ours(file, "Move it or delete it, or use another --out.")
            return
        if target.is_dir():
            raise InputError(f"{target} is a folder, where a result should go. Use another --out.")
        if os.path.lexists(target) and not self._may_replace(name, is_written):
            raise not_ours(target, "Move it or delete it, or use another --out.")

    def _may_replace(self, name: str, is_written: bool) -> bool:
        """A file that a run recorded; or an earlier copy of this result, which an edit unlisted."""
        folder, records = self._stage.folder, read_records(self._stage.folder)
        if any(name in (RECORD, *record["outputs"]) for record in records):
            return True
        if is_written:
            old, new = folder / name, self._stage.new / name
            return old.is_file() and filecmp.cmp(old, new, shallow=False)
        return any(each["command"] == self._command and not each["outputs"] for each in records)


@contextlib.contextmanager
def result_folder(
    command: str,
    out: Path,
    format: Format,
    inputs: Mapping[str, Path],
    changed: Collection[str] = (),
) -> Iterator[ResultFolder]:
    """Open `out` for the results that are made from `inputs`, files by their role.

    Those whose roles are in `changed` are no longer as they were read, so they get no hash.
    """
    with stage_for(out) as stage, written_as(format):
        folder = ResultFolder(command, stage, format, inputs, changed)
        tell_of_kept = partial(_tell_of_kept, folder.kept, stage.root)
        try:
            with on_stop(tell_of_kept):
                yield folder
        finally:
            tell_of_kept()


def _tell_of_kept(kept: Path, root: Path) -> None:
    """They are hidden, and may be large."""
    if any(kept.glob("*/*")):
        words = (
            "\nThe finished parts are kept. The same command goes on from them. To give up, "
            f"delete {root}.\n"
        )
        os.write(2, words.encode(errors="backslashreplace"))  # At a stop, `print` may be busy.


def read_records(folder: Path) -> list[dict[str, Any]]:
    """The records of the runs whose results are in `folder`, the latest first."""
    try:
        latest = json.loads((folder / RECORD).read_bytes())
        records, files = [latest, *latest.pop("other_runs")], _files_in(folder)
        folders = {path.name for path in folder.iterdir() if path.is_dir() and not path.suffix}
        latest.pop(FIGURES, None)
        for each in records:
            there = files | folders if isinstance(each.get(PARTS), list) else files
            each |= {
                "command": each["command"],
                "outputs": [n for n in each["outputs"] if n in there],
            }
        return records
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return []


def read_figures(folder: Path) -> dict[str, str]:
    """The `FIGURES` that are still in `folder`."""
    try:
        figures, files = json.loads((folder / RECORD).read_bytes())[FIGURES], _files_in(folder)
        return {name: digest for name, digest in figures.items() if name in files}
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return {}


def not_ours(file: Path, advice: str) -> InputError:
    """The error for a file that is in the way of a result, and may be the user's."""
    return InputError(
        f"{file} would be overwritten, but nothing shows that gleamherd wrote it. {advice}"
    )


def link_part(file: Path, table: Path, part: str) -> None:
    """Put a file into a table's folder. It stays where it is too, in case the run is killed."""
    target = table / f"{part}{file.suffix}"
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        os.link(file, target)
    except OSError:  # This disk has no links.
        shutil.copyfile(file, target)
        flush(target)


def _files_in(folder: Path) -> set[str]:
    """All that a record can own, whatever an edited one may say."""
    return {path.name for path in folder.iterdir() if path.is_file()}


@contextlib.contextmanager
def as_os_error() -> Iterator[None]:
    """Polars reports some failures of the disk as errors of its own."""
    try:
        yield
    except pl.exceptions.PolarsError as error:
        if "os error" not in str(error):
            raise
        raise OSError(str(error).splitlines()[0]) from None
