"""Users' own processes."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gleamherd import settings
from gleamherd.errors import InputError
from gleamherd.runtime.arrays import Ints
from gleamherd.spatial.runs import Run, Runs, Step, result_name, result_of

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
            for i, run in enumerate(runs.views):
                before, function = runs.abundance[i], self.function
                after = result_of(function, run, before.copy(), shapes=[before.shape], whole=True)
                if self.harvest:
                    if (after > before).any():
                        name = result_name(function, run)
                        raise InputError(f"{name} has more animals than before, but is a harvest.")
                    runs.harvested[i] += (before - after.astype(np.int64)).sum(axis=1)
                before[:] = after

        return step
