"""The regular grid that cells lie on."""

from typing import NamedTuple

import numpy as np

from gleamherd.errors import InputError
from gleamherd.runtime.arrays import Floats, Ints

_MAX_LINES = 1_000_000


class Grid(NamedTuple):
    """A cell's centre is ``origin + place * spacing``, in x and y."""

    origin: Floats
    spacing: Floats
    places: Ints


def grid_of(coordinates: Floats, needed_for: str) -> Grid:
    """The grid of cells whose coordinates may have been rounded a little."""
    origin, extent = coordinates.min(axis=0), np.ptp(coordinates, axis=0)
    spacing, places = np.zeros(2), np.zeros(coordinates.shape, np.int64)
    for axis in np.flatnonzero(extent > 0):
        lines, line_of = np.unique(coordinates[:, axis], return_inverse=True)
        gaps = np.diff(lines)
        real = gaps[gaps > 1e-7 * extent[axis]]
        steps = np.append(0, np.cumsum(np.round(gaps / real[real < 1.5 * real.min()].mean())))
        spacing[axis], places[:, axis] = extent[axis] / steps[-1], steps[line_of]
    spacing = np.where(spacing > 0, spacing, spacing.max() or 1)
    off = np.abs(origin + places * spacing - coordinates) / spacing
    if off.max() > 0.05 or places.max() > _MAX_LINES:
        raise InputError(f"{needed_for} needs cells on a regular grid, and these are not.")
    return Grid(origin, spacing, places)
