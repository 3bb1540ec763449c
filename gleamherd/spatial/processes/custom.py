"""Users' own processes."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gleamherd import settings
from gleamherd.errors import InputError
from gleamherd.runtime.arrays import Ints
from gleamherd.spatial.runs import Run, Runs, Step, checked_array, result_of

#: Takes the animals ``(cells, stages)`` and gives them as they are afterwards.
ProcessFunction = Callable[[Ints, Run], ArrayLike]


@dataclass(frozen=True)
class Custom(settings.Settings):
    """Your own process. Unless it is a harvest, the bare function can stand among the processes.

    Attributes:
        function: Takes the animals ``(cells, stages)`` and the `Run`, and gives those that are
            there afterwards. It may change its argument.
        harvest: Whether the animals that it removes count as ``harvested``.
    """

    function: ProcessFunction = settings.of_type(settings.REQUIRED, Callable, "a function")
    harvest: bool = settings.flag(False)

    def start(self, runs: Runs) -> Step:
        """The step of these runs."""

        def step() -> None:
            for before, harvested, run in zip(
                runs.abundance, runs.harvested, runs.views, strict=True
            ):
                name, given = result_of(self.function, run), self.function(before.copy(), run)
                after = checked_array(name, given, [before.shape], whole=True).astype(np.int64)
                if self.harvest:
                    if (after > before).any():
                        raise InputError(f"{name} has more animals than before, but is a harvest.")
                    harvested += (before - after).sum(axis=1)
                before[:] = after

        return step
