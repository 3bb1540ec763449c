"""How a batch is run. None of it changes a sound herd's result. Quick to import."""

from dataclasses import dataclass
from typing import Literal, get_args

from gleamherd.errors import InputError, check_choice, check_number
from gleamherd.runtime.cluster import Client
from gleamherd.tables.options import ReadOptions

OnInvalid = Literal["stop", "skip"]


@dataclass(frozen=True)
class BatchOptions:
    """The arguments that every function on the two herd tables takes."""

    on_invalid: OnInvalid = "stop"
    read_options: ReadOptions | None = None
    client: Client | None = None
    batch_size: int | None = None
    show_indicator: bool = True

    def __post_init__(self) -> None:
        check_choice("on_invalid", self.on_invalid, get_args(OnInvalid))
        if self.batch_size is not None:
            check_number("batch_size", self.batch_size, whole=True, ge=1)
        if not isinstance(self.read_options, ReadOptions | None):
            raise InputError("read_options must be a gleamherd.ReadOptions.")

    @property
    def reading(self) -> ReadOptions:
        """`read_options`, or the defaults."""
        return self.read_options or ReadOptions()
