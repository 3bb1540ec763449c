"""The rates by which animals survive and breed."""

from collections.abc import Sequence
from typing import NamedTuple

from gleamherd.runtime.arrays import Floats, Ints

#: The rows of a herd's rates that follow the six cohorts.
TAKEN, DEAD = 6, 7


class Periods(NamedTuple):
    """A herd's year in short periods, of which some are a day longer than the others.

    Attributes:
        counts: ``(kinds, 2)``: how many there are of the two lengths.
        fates: ``(kinds, 2, 8, 6)``, as in `Vitals`: of the animals that start a period.
        young, bought: Likewise of their young, and of the imports that come with them.
        litter_size: ``(kinds,)``.
    """

    counts: Ints
    fates: Floats
    young: Floats
    bought: Floats
    litter_size: Floats


class Vitals(NamedTuple):
    """A year's rates. Arrays start with the runs, or 1 for all, and then the kinds of cell.

    Attributes:
        survival: The chances of an animal in each column's stage to be in each row's a year on.
        fecundity: Its mean young there. For herds, both have two more rows: taken, and dead.
        kind_of: Each cell's kind.
        root, structure: λ and the stable shares; NaN if there are none.
        heads: For herds, each kind's `herd_size_total`.
        herd_ids, periods: Likewise its id, and its rates within the year.
    """

    survival: Floats
    fecundity: Floats
    kind_of: Ints
    root: Floats
    structure: Floats
    heads: Floats | None = None
    herd_ids: Sequence[str] | None = None
    periods: Periods | None = None
