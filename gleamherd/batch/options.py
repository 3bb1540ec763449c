"""How a herd command declares its options, and those that all of them have. Quick to import."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Literal, Self, get_args, get_origin

from gleamherd.errors import InputError, check_choice
from gleamherd.runtime.cluster import Client
from gleamherd.settings import as_number
from gleamherd.tables.options import ReadOptions

OnInvalid = Literal["stop", "skip"]
#: What is typed after a flag, where the option's annotation does not say.
Kind = Literal["", "FILE", "FILES", "DIR", "COLUMN", "COHORTS", "HEADS", "RATE", "YEAR", "NAME"]
#: The headings of `--help`, in their order.
TOPICS = (
    "Everyday options",
    "Limits, and keepers who react",
    "Where the run starts",
    "Good and bad years",
    "How sure the rates are",
    "Offtake that adapts to the year",
    "Further results",
    "FAO's iteration",
    "Files that could be read in two ways",
    "Large runs",
)
EVERYDAY, KEEPER, START, WEATHER, UNCERTAINTY, POLICY, RESULTS, ITERATION, READING, LARGE = TOPICS


def option(
    default: Any,
    help: str = "",
    topic: str = EVERYDAY,
    kind: Kind = "",
    *,
    usual: str = "",
    **bounds: float,
) -> Any:
    """A field of `Options`. It is a flag too, if it has `help`.

    Args:
        default: The value, or a function that makes it.
        usual: The default in words, for an option whose default depends on the input.
        bounds: Of a number, as `check_number` takes them.
    """
    about = {"help": help, "topic": topic, "kind": kind, "usual": usual, "bounds": bounds}
    if callable(default):
        return field(default_factory=default, metadata=about)
    return field(default=default, metadata=about)


@dataclass(frozen=True)
class Options:
    """Fields that are checked by their annotation and their bounds."""

    def __post_init__(self) -> None:
        for each in fields(self):
            name, value = each.name, getattr(self, each.name)
            if value is None and each.default is None:
                continue
            if get_origin(each.type) is Literal:
                check_choice(name, value, get_args(each.type))
            elif each.type in (int, float, int | None, float | None):
                whole = each.type in (int, int | None)
                self._set(name, as_number(name, value, whole=whole, **each.metadata["bounds"]))
            elif each.metadata["kind"] == "COLUMN" and isinstance(value, str):
                self._set(name, [value])

    def __getstate__(self) -> dict[str, Any]:
        """A cluster's workers get each table in parts, and have no use for a client."""
        return vars(self) | dict.fromkeys([*self.tables(), "client"])

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> Self:
        """From a function's arguments."""
        return cls(**cls.named(arguments))

    @classmethod
    def named(cls, arguments: Mapping[str, Any]) -> dict[str, Any]:
        """The options among a function's arguments. None is one that is left to its default."""
        given = {each.name: arguments.get(each.name) for each in fields(cls)}
        return {name: value for name, value in given.items() if value is not None}

    @classmethod
    def tables(cls) -> list[str]:
        """The options that hold tables, and not settings."""
        return [f.name for f in fields(cls) if f.metadata["kind"] in ("FILE", "FILES", "DIR")]

    def settings(self) -> dict[str, Any]:
        """The other options, with their values."""
        tables = self.tables()
        return {name: value for name, value in vars(self).items() if name not in tables}

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)


@dataclass(frozen=True, kw_only=True)
class BatchOptions(Options):
    """How the herds are read and worked on. None of it changes a sound herd's result."""

    on_invalid: OnInvalid = option(
        "stop", "skip runs the sound herds, and lists the others in rejected.csv.", LARGE
    )
    batch_size: int | None = option(None, "Herds at a time; fewer take less memory.", LARGE, ge=1)
    read_options: ReadOptions | None = option(None)
    client: Client | None = option(None)
    show_indicator: bool = option(True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.read_options, ReadOptions | None):
            raise InputError("read_options must be a gleamherd.ReadOptions.")

    @property
    def reading(self) -> ReadOptions:
        """`read_options`, or the defaults."""
        return self.read_options or ReadOptions()
