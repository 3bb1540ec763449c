"""Frozen dataclasses that check their own fields, whether made in Python or from a model file."""

import dataclasses
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar

from gleamherd.errors import InputError, check_choice, check_number, did_you_mean

#: A number, or the name of one of the model's parameters.
Value = float | str
REQUIRED: Any = dataclasses.MISSING
_Check = Callable[[str, Any], Any]
_Kind = TypeVar("_Kind")


@dataclasses.dataclass(frozen=True, kw_only=True)
class Settings:
    """A field whose default is None may be None. Any other value passes the field's check."""

    def __post_init__(self) -> None:
        for each in dataclasses.fields(self):
            given = getattr(self, each.name)
            if "check" in each.metadata and not (given is None and each.default is None):
                object.__setattr__(self, each.name, each.metadata["check"](each.name, given))

    def named_values(self) -> Iterator[tuple[str, str, Mapping[str, float]]]:
        """Field, parameter and bounds of each `Value` that names a parameter, at any depth."""
        for each in dataclasses.fields(self):
            given = getattr(self, each.name)
            if isinstance(given, str) and "bounds" in each.metadata:
                yield each.name, given, each.metadata["bounds"]
            for inner in given if isinstance(given, tuple) else [given]:
                if isinstance(inner, Settings):
                    yield from inner.named_values()

    def require_one(self, *names: str, or_none: bool = False) -> None:
        """Refuse settings that have several of these fields, or none."""
        count = sum(getattr(self, name) is not None for name in names)
        if count > 1 or not (count or or_none):
            raise InputError(
                f"Give {'at most' if or_none else 'exactly'} one of {', '.join(names)}."
            )


def checked(default: Any, check: _Check, **metadata: Any) -> Any:
    """A field that `check`, given its name and value, refuses or gives back in standard form."""
    return dataclasses.field(default=default, metadata={"check": check, **metadata})


def number(default: Any, *, whole: bool = False, **bounds: float) -> Any:
    """A field for a number within the bounds ge, gt, le and lt."""
    return checked(default, lambda name, given: as_number(name, given, whole=whole, **bounds))


def value(default: Any, **bounds: float) -> Any:
    """A field for a `Value`."""

    def check(name: str, given: Any) -> Any:
        return given if isinstance(given, str) else as_number(name, given, whole=False, **bounds)

    return checked(default, check, bounds=bounds)


def of_type(default: Any, kind: Any, words: str) -> Any:
    """A field for an instance of `kind`, which `words` describe."""

    def check(name: str, given: Any) -> Any:
        if not isinstance(given, kind):
            raise InputError(f"{name} is {given!r:.80}, but must be {words}.")
        return given

    return checked(default, check)


def made_by(*kinds: type) -> Any:
    """A field for an instance of one of `kinds`, or for the user's own function."""

    def check(name: str, given: Any) -> Any:
        if isinstance(given, type) or not (isinstance(given, kinds) or callable(given)):
            listed = ", ".join(f"{kind.__name__}()" for kind in kinds)
            raise InputError(f"{name} is {given!r:.60}, but must be {listed} or a function.")
        return given

    return checked(None, check)


def text(default: Any) -> Any:
    """A field for a name."""

    def check(name: str, given: Any) -> Any:
        if not (isinstance(given, str) and given.strip()):
            raise InputError(f"{name} is {given!r:.80}, but must be a name.")
        return given

    return checked(default, check)


def flag(default: bool) -> Any:
    """A field for true or false."""
    return of_type(default, bool, "true or false")


def choice(default: Any, choices: Iterable[str]) -> Any:
    """A field for one of some texts."""

    def check(name: str, given: Any) -> Any:
        check_choice(name, given, choices)
        return given

    return checked(default, check)


def labels(default: Any) -> Any:
    """A field for some names or whole numbers, which it keeps as a tuple of texts."""

    def check(name: str, given: Any) -> tuple[str, ...]:
        items = given if isinstance(given, list | tuple) else [given]
        if not all(isinstance(item, str | int) for item in items) or not (items or default == ()):
            raise InputError(f"{name} is {given!r:.80}, but must be a list of names.")
        return tuple(map(str, items))

    return checked(default, check)


def as_number(name: str, given: Any, *, whole: bool = False, **bounds: float) -> float:
    """`given` as a plain int or float, if it is within the bounds."""
    check_number(name, given, whole=whole, **bounds)
    if isinstance(given, int):  # It can be too long for a float.
        check_number(name, given, ge=-1e300, le=1e300)
    return int(given) if whole else float(given)


def as_table(name: str, given: Any) -> dict[Any, Any]:
    """`given`, if it has keys and values."""
    if not isinstance(given, Mapping):
        raise InputError(
            f"{name} is {given!r:.80}, but must have keys and values, as a table or a dict."
        )
    return dict(given)


def check_keys(given: Iterable[str], known: Iterable[str]) -> None:
    """Refuse a key that is not known."""
    names = list(known)
    for key in given:
        if key not in names:
            hint = did_you_mean(key, names) or f" The keys are {', '.join(names) or 'none'}."
            raise InputError(f"{key} is not a known key.{hint}")


def build(kind: type[_Kind], given: Any, **made: Any) -> _Kind:
    """Settings from a model file's table, and from the fields that were `made` from its parts."""
    table, fields = as_table("this", given), dataclasses.fields(kind)  # type: ignore[arg-type]
    check_keys(table, [each.name for each in fields])
    for each in fields:
        needed = each.default is REQUIRED and each.default_factory is REQUIRED
        if needed and each.name not in table | made:
            raise InputError(f"the key {each.name} is missing.")
    return kind(**table | made)


def split_kind(
    given: Any, kinds: Mapping[str, _Kind], key: str = "kind"
) -> tuple[_Kind, dict[str, Any]]:
    """What a table's `key` names, and the rest of the table. A bare name stands for a table."""
    table = {key: given} if isinstance(given, str) else as_table("this", given)
    if key not in table:
        raise InputError(f"the key {key} is missing. It is one of {', '.join(kinds)}.")
    check_choice(key, table[key], kinds)
    return kinds[table.pop(key)], table


@contextmanager
def within_part(place: str) -> Iterator[None]:
    """Put `place` before the message of an error inside, unless that names a table's row."""
    try:
        yield
    except InputError as error:
        if error.problems["file"][0] is not None:
            raise
        raise InputError(f"{place}: {error}") from None
