"""The pandera models of `matrix`, `culling` and `calibrate`, in a user's own checks."""

import pandera.polars as pa
import polars as pl
import pytest

from gleamherd import ClassTable
from gleamherd.calibration.schemas import ObservationTable
from gleamherd.culling import schemas as culling
from gleamherd.lefkovitch.classes.schemas import ParameterTable

_CLASSES = {"sex": "F", "class": [1, 2], "class_steps": [12.0, float("inf")]}
_CLASSES |= {"death_hazard": 0.1, "offtake_hazard": 0.1, "parturition_rate": [None, 1.0]}
_STEP = {"sex": "F", "class": [0, 1], "ff": 0.0, "fm": 0.0, "pdea": 0.1, "poff": 0.1, "g": 1.0}
_AGES = {"age_class": ["A", "B"]}
_RATES = {"taxon": "goat", "strategy": "x", "year": 1, "parturition_rate": 1.0, "litter_size": 1.0}
_RATES |= {"female_mortality": 0.1, "male_mortality": 0.1}
_SEEN = {"herd_id": 1, "quantity": "herd_size", "year": [None, 2], "value": 5.0}
# Each model with a sound table, and a column that 1e7 does not suit.
CASES = [
    (ClassTable, _CLASSES, "death_hazard"),
    (ClassTable, _CLASSES | {"class": 1, "herd_id": ["a", "b"]}, "class"),
    (ClassTable, _CLASSES | {"class": 1, "from_step": [1, 2]}, "from_step"),
    (ClassTable, _CLASSES | {"class": 1, "sex": ["F", "M"]}, "offtake_hazard"),
    (ParameterTable, _STEP, "pdea"),
    (culling.AgeClassTable, _AGES | {"length_months": 2, "stage": "adult"}, "length_months"),
    (culling.CurveRows, _AGES | {"strategy": "x", "survivorship": 5.0}, "survivorship"),
    (culling.MortalityTable, _AGES | {"taxon": "goat", "sex": "F", "mortality": 0.1}, "mortality"),
    (culling.LitterTable, {"taxon": ["goat", "sheep"], "mean": 1.5, "sd": 0.1}, "mean"),
    (culling.RateTable, _AGES | _RATES, "male_mortality"),
    (ObservationTable, _SEEN, "year"),
]


@pytest.mark.parametrize("form", [pl.DataFrame.clone, pl.DataFrame.lazy])
@pytest.mark.parametrize(("model", "columns", "bounded"), CASES)
def test_sound_tables_pass_and_bad_values_and_repeats_do_not(model, columns, bounded, form):
    table = pl.DataFrame(columns)
    assert model.validate(form(table)).lazy().collect().shape == table.shape
    for bad in table.with_columns(pl.lit(1e7).alias(bounded)), pl.concat([table, table.head(1)]):
        with pytest.raises((pa.errors.SchemaError, pa.errors.SchemaErrors)):
            model.validate(form(bad))
