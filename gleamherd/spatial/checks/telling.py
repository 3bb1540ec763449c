"""Running the checks, and warning once of each finding, however many replicates or samples run."""

from collections.abc import Iterator, Mapping

import numpy as np

from gleamherd.errors import warn
from gleamherd.runtime.arrays import Floats
from gleamherd.runtime.random import keys_of, streams
from gleamherd.spatial.checks.distances import changed_movers, lost_neighbours
from gleamherd.spatial.checks.growth import ambiguous_births, unreached_growth
from gleamherd.spatial.checks.start import missing_at_start
from gleamherd.spatial.engine import prepare
from gleamherd.spatial.generators import Initial
from gleamherd.spatial.model import Model
from gleamherd.spatial.processes.dispersal import Dispersal
from gleamherd.spatial.processes.transition import Transition
from gleamherd.spatial.runs import Runs, Scene
from gleamherd.spatial.stages import Stages

#: The samples that are looked into are held side by side, so a large landscape gets fewer.
_MOST_SAMPLES, _MOST_CELLS = 100, 2_000_000


def check_model(model: Model, scene: Scene, samples: Mapping[str, Floats]) -> None:
    """Warn of what the first year shows, at the model's own values or at those of the samples."""
    chosen = _some_of(samples, max(min(_MOST_SAMPLES, _MOST_CELLS // len(scene.landscape)), 2))
    count = max(map(len, chosen.values()), default=1)
    runs = prepare(model, scene, chosen, streams(keys_of(0, ["trial"]), 0, count))[0]
    for message in dict.fromkeys(filter(None, _findings(model, runs))):
        warn(message)


def _some_of(samples: Mapping[str, Floats], most: int) -> Mapping[str, Floats]:
    """Those with a parameter's least or greatest value, and then the first."""
    ends = [int(end(values)) for values in samples.values() for end in (np.argmin, np.argmax)]
    first = range(min(max(map(len, samples.values()), default=0), most))
    places = list(dict.fromkeys([*ends, *first]))[:most]
    return {name: values[places] for name, values in samples.items()}


def _findings(model: Model, runs: Runs) -> Iterator[str | None]:
    if isinstance(model.initial, Initial):
        yield missing_at_start(model.initial, runs)
    for process in model.processes:
        if isinstance(process, Dispersal):
            yield changed_movers(process, runs)
        elif isinstance(process, Transition):
            if isinstance(model.stages, Stages):
                yield ambiguous_births(model.stages, runs)
            yield unreached_growth(process, runs)
            yield lost_neighbours(process, runs)
