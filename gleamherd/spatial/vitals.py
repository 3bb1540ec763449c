"""The rates by which animals survive and breed."""

from typing import NamedTuple

from gleamherd.runtime.arrays import Floats, Ints


class Vitals(NamedTuple):
    """A year's rates. Arrays start with the runs, or 1 for all, and then the kinds of cell.

    Attributes:
        survival: The chances of an animal in each column's stage to be in each row's a year on.
        fecundity: Its mean young there. For herds, both have two more rows: taken, and dead.
        kind_of: Each cell's kind.
        root, structure: λ and the stable shares; NaN if there are none.
        heads: For herds, each kind's `herd_size_total`.
    """

    survival: Floats
    fecundity: Floats
    kind_of: Ints
    root: Floats
    structure: Floats
    heads: Floats | None = None
