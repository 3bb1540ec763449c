"""The public pandera models, in a user's own checks."""

import pandera.polars as pa
import polars as pl
import pytest
from pandera.typing.polars import LazyFrame

from gleamherd import CohortTable, CountTable, HerdTable, ScenarioTable
from tests.support import changed, one_herd

COHORTS, HERDS = one_herd()
COUNTS = COHORTS.select("herd_id", "cohort_short", heads=5)
REFUSED = pa.errors.SchemaError, pa.errors.SchemaErrors


@pytest.mark.parametrize("form", [pl.DataFrame.clone, pl.DataFrame.lazy])
@pytest.mark.parametrize(
    ("model", "table"),
    [
        (CohortTable, changed(COHORTS, "death_rate", 17.1, cohort_short="MJ")),
        (CohortTable, changed(COHORTS, "death_rate", float("nan"), cohort_short="MJ")),
        (CohortTable, changed(COHORTS, "cohort_duration_days", 1, cohort_short="MJ")),
        (CohortTable, changed(COHORTS, "cohort_short", "FA", cohort_short="MJ")),
        (HerdTable, pl.concat([HERDS, HERDS.with_columns(litter_size=2.0)])),
        (HerdTable, pl.concat([HERDS, HERDS]).with_columns(herd_id=pl.Series(["a", "a "]))),
        (CountTable, pl.concat([COUNTS, COUNTS.head(1)])),
        (ScenarioTable, pl.DataFrame({"year": [1.5], "death_rate": [0.1]})),
        (ScenarioTable, pl.DataFrame({"year": [1], "death_rate": [17.1]})),
    ],
)
def test_bad_values_and_repeats_are_refused(model, table, form):
    for validate in model.validate, model.to_schema().validate:
        with pytest.raises(REFUSED):
            validate(form(table))


def test_a_sound_lazy_frame_stays_lazy():
    for model, table in (CohortTable, COHORTS), (HerdTable, HERDS), (CountTable, COUNTS):
        assert model.validate(table.lazy()).collect().equals(model.validate(table))


def test_a_user_s_own_model_and_decorator_check_values_too():
    class Mine(HerdTable):
        region: str

    @pa.check_types
    def count(herds: LazyFrame[Mine]):
        return herds.collect().height

    herds = HERDS.with_columns(region=pl.lit("North")).lazy()
    assert count(herds) == 1
    with pytest.raises(REFUSED):
        count(herds.with_columns(birth_fraction_female=50))
