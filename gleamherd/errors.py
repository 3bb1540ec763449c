"""The errors and warnings that users see."""

import difflib
import math
import numbers
import re
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    import polars as pl

_Value = TypeVar("_Value")
_NOT_CALLERS = "gleamherd", "contextlib"


class InputError(ValueError):
    """A table, file or option that the user can mend. Commands end with status 2."""

    def __init__(self, message: str, problems: "pl.DataFrame | None" = None) -> None:
        super().__init__(message)
        self._problems = problems

    @property
    def problems(self) -> "pl.DataFrame":
        """One row a problem: herd_id, cohort_short, file, line, column, value, rule, reason."""
        import polars as pl

        if self._problems is None:
            return pl.DataFrame([{"reason": str(self)}], schema=problem_schema())
        return self._problems


def problem_schema() -> "pl.Schema":
    """The columns of `InputError.problems`."""
    import polars as pl

    names = "herd_id", "cohort_short", "file", "line", "column", "value", "rule", "reason"
    return pl.Schema({name: pl.Int64() if name == "line" else pl.String() for name in names})


class GleamherdWarning(UserWarning):
    """The base of this package's warnings."""

    def __init__(self, *arguments: object) -> None:
        super().__init__(*arguments)
        for noted in _noting.get():
            noted.append(str(self))


_noting: ContextVar[tuple[list[str], ...]] = ContextVar("noting", default=())
_holding: ContextVar[list[str] | None] = ContextVar("holding", default=None)


@contextmanager
def set_within(variable: ContextVar[Any], value: _Value) -> Iterator[_Value]:
    """The variable has this value within, and its earlier one afterwards."""
    token = variable.set(value)
    try:
        yield value
    finally:
        variable.reset(token)


def warnings_noted() -> AbstractContextManager[object]:
    """Keeps our warnings and notes within. Unlike `catch_warnings`, it is safe among threads."""
    return set_within(_noting, (*_noting.get(), list[str]()))


def warnings_held() -> AbstractContextManager[list[str]]:
    """Gives the texts of the warnings within, which are not shown. Another process may do that."""
    return set_within(_holding, list[str]())


class Note(str):
    """Something that a run assumed. It is no warning, but is shown with the results."""


def tell(note: str) -> None:
    """Give a `Note` to those who are within `warnings_noted`."""
    for noted in _noting.get():
        noted.append(Note(note))


def notes_so_far() -> list[str]:
    """The distinct notes within the innermost `warnings_noted`."""
    noted = (_noting.get() or [[]])[-1]
    return [str(each) for each in dict.fromkeys(noted) if isinstance(each, Note)]


def warnings_so_far() -> list[str]:
    """Likewise the warnings."""
    noted = (_noting.get() or [[]])[-1]
    return [each for each in dict.fromkeys(noted) if not isinstance(each, Note)]


class InputWarning(GleamherdWarning):
    """Input was read in a way that the user should confirm, or some of it was skipped."""


class SteadyStateWarning(GleamherdWarning):
    """Some herds did not settle, or have no steady state."""


class TargetWarning(GleamherdWarning):
    """Some herds cannot reach the target growth."""


class CalibrationWarning(GleamherdWarning):
    """Samples failed, none came near the targets, or the targets say little of a parameter."""


def printable(text: str) -> str:
    """`text` with escapes for the characters that a terminal would act on."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


def warn(message: str | list[str], category: type[GleamherdWarning] = InputWarning) -> None:
    """Give one warning, of a line or several, at the user's line that called this package."""
    lines = [message] if isinstance(message, str) else message
    if (held := _holding.get()) is not None:
        held += lines
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] in _NOT_CALLERS:
        frame, level = frame.f_back, level + 1
    warnings.warn("\n".join(map(printable, lines)), category, stacklevel=level)


def did_you_mean(typed: str, known: Iterable[str]) -> str:
    """A sentence that suggests the nearest known name, or nothing if none is near."""
    by_lower = {name.lower(): name for name in known}
    near = difflib.get_close_matches(str(typed).lower(), by_lower, n=1)
    return f" Did you mean {by_lower[near[0]]}?" if near else ""


def check_choice(name: str, value: Any, choices: Iterable[str]) -> None:
    """Refuse an option that is not one of `choices`."""
    known = list(choices)
    if value not in known:
        listed = ", ".join(known)
        raise InputError(
            f"{name} is {value!r}, but must be one of {listed}.{did_you_mean(value, known)}"
        )


def describe_range(
    *,
    ge: float | None = None,
    gt: float | None = None,
    le: float | None = None,
    lt: float | None = None,
) -> str:
    """Bounds in words, such as "at least 0 and below 1"."""
    bounds = {"at least": ge, "above": gt, "at most": le, "below": lt}
    return " and ".join(f"{word} {at:.10g}" for word, at in bounds.items() if at is not None)


def check_number(
    name: str,
    value: Any,
    *,
    whole: bool = False,
    ge: float | None = None,
    gt: float | None = None,
    le: float | None = None,
    lt: float | None = None,
) -> None:
    """Refuse an option that is not a finite number within the bounds."""
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Real)
        or not (isinstance(value, int) or math.isfinite(value))
        or (whole and value != math.floor(value))
        or (ge is not None and value < ge)
        or (gt is not None and value <= gt)
        or (le is not None and not value <= le)
        or (lt is not None and not value < lt)
    ):
        rule = "a whole number" if whole else "a number"
        bounds = describe_range(ge=ge, gt=gt, le=le, lt=lt)
        shown = value if isinstance(value, numbers.Real) else repr(value)
        shown = f"{value:.8g}" if isinstance(value, float) else shown
        raise InputError(f"{name} is {shown}, but must be {rule}{bounds and ', '}{bounds}.")


def check_seed(seed: Any) -> int:
    """The seed of random work, if it is a whole number."""
    check_number("seed", seed, whole=True, ge=0)
    return int(seed)


def missing_extra(task: str, extra: str) -> InputError:
    """The error for a feature whose optional packages are not installed."""
    return InputError(
        f"{task} needs the extra '{extra}'. In gleamherd's folder, run: pip install \".[{extra}]\""
    )
