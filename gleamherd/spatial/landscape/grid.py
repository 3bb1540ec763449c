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


class Pixels(NamedTuple):
    """A whole raster, in x and y. A step is negative where rows run from north to south."""

    corner: tuple[float, float]
    step: tuple[float, float]
    size: tuple[int, int]

    @classmethod
    def around(cls, grid: Grid) -> "Pixels":
        """The smallest that holds the cells, with north at the top."""
        width, height = (int(last) + 1 for last in grid.places.max(axis=0))
        west, north = grid.origin + grid.spacing * [-0.5, height - 0.5]
        return cls((west, north), (grid.spacing[0], -grid.spacing[1]), (width, height))

    def centres(self, places: Ints) -> Floats:
        """The coordinates of the pixels in these columns and rows."""
        return np.asarray(self.corner + self.step * (places + 0.5))

    def places(self, coordinates: Floats) -> Ints:
        """The column and row of each."""
        return np.asarray(np.floor((coordinates - self.corner) / self.step), np.int64)

    def grid(self, coordinates: Floats) -> Grid:
        """`grid_of` cells that are among these pixels, however far apart they lie."""
        origin, spacing = coordinates.min(axis=0), np.abs(self.step)
        return Grid(origin, spacing, np.rint((coordinates - origin) / spacing).astype(np.int64))

    def matches(self, other: "Pixels") -> bool:
        """Whether they are the same, but for the digits that a text file leaves out."""
        ends = np.array([(0, 0), self.size])
        apart = np.abs((self.centres(ends) - other.centres(ends)) / self.step)
        return self.size == other.size and bool(apart.max() <= 0.05)
