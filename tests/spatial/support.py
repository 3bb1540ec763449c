import numpy as np
import polars as pl

from gleamherd import spatial
from gleamherd.runtime.random import keys_of, streams
from gleamherd.spatial.engine import prepare, scene_of

MATRIX = [[0, 0.57, 1.17], [0.5, 0, 0], [0, 0.8, 0.8]]


def strip(cells, **layers):
    """Cells in a row, a kilometre apart."""
    return pl.DataFrame({"x": 1000.0 * np.arange(cells), "y": 0.0, **layers})


def model_of(*processes, animals, **fields):
    """A model that starts from `animals`, by cell and stage."""
    animals = np.array(animals)
    layers = {f"n{i}": column for i, column in enumerate(animals.T)}
    landscape = fields.pop("landscape", strip(len(animals))).with_columns(**layers)
    stages = spatial.Stages(matrix=MATRIX if len(layers) == 3 else np.eye(len(layers)))
    return spatial.Model(
        **{"last_year": 1, "stages": stages} | fields,
        processes=processes,
        initial=spatial.Initial(stage_layers=list(layers)),
        landscape=landscape,
    )


def after(*processes, animals, count=20_000, **fields):
    """So many runs, after the processes have acted once."""
    model = model_of(*processes, animals=animals, **fields)
    runs, steps = prepare(model, scene_of(model, None), {}, streams(keys_of(1, "a"), 0, count))
    for step in filter(None, steps):
        step()
    return runs


def simulate(*arguments, **options):
    return spatial.simulate(*arguments, show_indicator=False, **options)


def assert_alike(one, other):
    """Two samples have the same means and variances, column by column, within sampling error."""
    for power in 1, 2:
        a, b = ((each - each.mean(axis=0) * (power - 1)) ** power for each in (one, other))
        error = np.sqrt(a.var(axis=0) / len(a) + b.var(axis=0) / len(b))
        assert (np.abs(a.mean(axis=0) - b.mean(axis=0)) <= 4 * error + 1e-9).all(), power
