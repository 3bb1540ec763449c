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

from gleamherd.cli.startup import import_pandera_alone
from gleamherd.errors import GleamherdWarning, InputError, warnings_noted

#: The warnings of the command that is running, for its `run.json`.
warned: list[str] = []
# Windows does not let a file be replaced while it is open.
_IF_OPEN = " If it is open in another program, such as Excel, close it and try again."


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
        warned.clear()
        import_pandera_alone()
        try:
            with warnings.catch_warnings(), warnings_noted():
                warnings.simplefilter("always", GleamherdWarning)
                warnings.showwarning = _show_warning
                for name, group in groups.items():
                    fields = dataclasses.fields(group)
                    values[name] = group(**{each.name: values.pop(each.name) for each in fields})
                function(**values)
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


def _fail(message: str) -> None:
    print(f"Error: {message}", file=sys.stderr)
    raise typer.Exit(2)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    if str(message) not in warned:
        warned.append(str(message))
        print(f"Warning: {message}", file=sys.stderr)
