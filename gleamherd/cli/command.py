"""What every command shares: groups of options, and how errors and warnings are told."""

import dataclasses
import functools
import inspect
import sys
import traceback
import warnings
from collections.abc import Callable
from typing import Any

import typer
from typer.core import TyperCommand

from gleamherd.batch.options import EVERYDAY, TOPICS
from gleamherd.cli.startup import import_pandera_alone
from gleamherd.errors import GleamherdWarning, InputError, warnings_noted

# Windows does not let a file be replaced while it is open.
_IF_OPEN = " If it is open in another program, such as Excel, close it and try again."


class ByTopic(TyperCommand):
    """A command whose help has a heading for each topic, with the everyday options first."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        rows: dict[str, list[tuple[str, str]]] = {each: [] for each in ("Arguments", *TOPICS)}
        for parameter in self.get_params(ctx):
            topic = getattr(parameter, "rich_help_panel", None) or EVERYDAY
            if row := parameter.get_help_record(ctx):
                rows["Arguments" if parameter.param_type_name == "argument" else topic].append(row)
        for topic in filter(rows.get, rows):
            with formatter.section(topic):
                formatter.write_dl(rows[topic])


def as_command(function: Callable[..., None]) -> Callable[..., None]:
    """Make a function into a command. A parameter that is a dataclass stands for its fields."""
    groups: dict[str, Any] = {}
    parameters: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(function).parameters.items():
        if isinstance(parameter.annotation, type) and dataclasses.is_dataclass(
            parameter.annotation
        ):
            groups[name] = parameter.annotation
            parameters += inspect.signature(parameter.annotation).parameters.values()
        else:
            parameters.append(parameter)

    @functools.wraps(function)
    def command(**values: Any) -> None:
        import_pandera_alone()
        try:
            with warnings.catch_warnings(), warnings_noted():
                warnings.simplefilter("always", GleamherdWarning)
                warnings.showwarning = functools.partial(_show_warning, set())
                for name, group in groups.items():
                    fields = dataclasses.fields(group)
                    values[name] = group(**{each.name: values.pop(each.name) for each in fields})
                _run(function, values)
        except InputError as error:
            _fail(str(error))
        except MemoryError as error:
            traceback.clear_frames(error.__traceback__)  # They hold what filled it.
            _fail("There is not enough memory for this input. Earlier results are as they were.")
        except BrokenPipeError:
            raise
        except OSError as error:
            where = f" ({error.filename})" if error.filename else ""
            advice = _IF_OPEN if isinstance(error, PermissionError) else ""
            _fail(f"{error.strerror or error}{where}.{advice} Earlier results are as they were.")

    flat = [each.replace(kind=inspect.Parameter.KEYWORD_ONLY) for each in parameters]
    command.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    command.__annotations__ = {each.name: each.annotation for each in flat}
    return command


def _run(function: Callable[..., None], values: dict[str, Any]) -> None:
    if not getattr(values.get("output"), "report", False):
        function(**values)
        return
    from gleamherd.report.page import write_report  # First, since its extra may be missing.

    function(**values)
    print(f"Wrote {write_report(values['output'].out)}")


def _fail(message: str) -> None:
    print(f"Error: {message}", file=sys.stderr)
    raise typer.Exit(2)


def _show_warning(shown: set[str], message: Warning | str, *_: Any, **__: Any) -> None:
    if str(message) not in shown:
        shown.add(str(message))
        print(f"Warning: {message}", file=sys.stderr)
