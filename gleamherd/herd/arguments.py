"""Checking and shaping the arrays that users give to the single steps."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from gleamherd.errors import InputError, describe_range
from gleamherd.runtime.arrays import Floats
from gleamherd.tables.schemas import bounds_of

#: An array with the classes on its last axis, or a mapping from their codes.
ByClass = ArrayLike | Mapping[str, ArrayLike]

_HOLDS = {"ge": np.greater_equal, "gt": np.greater, "le": np.less_equal, "lt": np.less}


def as_floats(name: str, values: ArrayLike) -> Floats:
    """`values` as an array, if they are numbers."""
    try:
        if isinstance(values, np.ma.MaskedArray):  # What lies under a mask is no value.
            values = np.ma.filled(values.astype(np.float64), np.nan)
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or a regular array of numbers.") from None


def within(name: str, values: ArrayLike, **bounds: float) -> Floats:
    """`values` as an array, if all are finite and within the bounds ge, gt, le and lt."""
    array = as_floats(name, values)
    sound = np.isfinite(array)
    for bound, limit in bounds.items():
        sound &= _HOLDS[bound](array, limit)
    if not sound.all():
        at = np.unravel_index(np.argmin(sound), array.shape)
        index = f"[{', '.join(map(str, at))}]" if at else ""
        rule = describe_range(**bounds) or "a number"
        raise InputError(f"{name}{index} is {array[at]:.15g}, but must be {rule}.")
    return array


def in_range(column: str, values: ArrayLike) -> Floats:
    """`values` as an array, if all are within the range of that column of the two tables."""
    return within(column, values, **bounds_of(column))


def by_class(name: str, values: ByClass, classes: Sequence[str]) -> Floats:
    """An array with `classes` on its last axis."""
    wanted = f"{name} must have a value for each of {', '.join(classes)}"
    if isinstance(values, Mapping):
        if set(values) != set(classes):
            raise InputError(f"{wanted}, but has {', '.join(map(str, values))}.")
        each = Batch(*(as_floats(name, values[code]) for code in classes))
        return each.restore(np.column_stack(each.arrays))[0]
    array = as_floats(name, values)
    if array.shape[-1:] != (len(classes),):
        raise InputError(f"{wanted} on its last axis, but has the shape {array.shape}.")
    return array


class Batch:
    """Arguments broadcast to one batch axis, and the way back to the shape they came in."""

    def __init__(self, *by_herd: Floats, by_class: Sequence[Floats] = ()) -> None:
        shapes = [array.shape for array in by_herd] + [array.shape[:-1] for array in by_class]
        try:
            self.shape = np.broadcast_shapes(*shapes)
        except ValueError:
            listed = ", ".join(map(str, dict.fromkeys(shapes)))
            raise InputError(f"The arguments are batches of different shapes: {listed}.") from None
        self.arrays: list[Floats] = [
            np.broadcast_to(array, self.shape).flatten() for array in by_herd
        ]
        for array in by_class:
            classes = array.shape[-1]
            self.arrays.append(np.broadcast_to(array, (*self.shape, classes)).reshape(-1, classes))

    def restore(self, *results: Floats) -> list[Floats]:
        """Each result with the arguments' batch axes; a number for a single herd's value."""
        return [result.reshape(self.shape + result.shape[1:])[()] for result in results]
