"""`matrix` with death and offtake rates in place of hazards."""

import numpy as np
import pytest

import gleamherd

CLASSES = {
    "sex": "F",
    "class": [1, 2, 3],
    "class_steps": [3, 24, None],
    "parturition_rate": [0, 0, 1],
}
RATES = {"death_rate": [0.2, 0.1, 0.05], "offtake_rate": [0.1, "30%", 0.2]}
HAZARDS = {"death_hazard": 0.1, "offtake_hazard": 0.2}
#: A year, or a shorter class's length.
MONTHS = np.array([3, 12, 12])


def fates(**rates):
    found = gleamherd.matrix(CLASSES | RATES | rates, steps_per_year=12, births="pulse")
    return (found.parameters[name].to_numpy()[1:] for name in ("pdea", "poff"))


def test_with_no_offtake_the_death_rate_dies_in_its_time():
    death, _ = fates(offtake_rate=0)
    assert 1 - (1 - death) ** MONTHS == pytest.approx(RATES["death_rate"], rel=1e-12)


def test_the_offtake_rate_is_taken_in_its_time_despite_deaths():
    death, offtake = fates()
    taken = offtake * (1 - (1 - death - offtake) ** MONTHS) / (death + offtake)
    assert taken == pytest.approx([0.1, 0.3, 0.2], rel=1e-9)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"death_rate": 0.1, "offtake_hazard": 0.1}, "mixes rates"),
        (RATES | {"death_hazard": 0.1}, "mixes rates"),
        ({"death_rate": 0.1}, "offtake_rate is missing"),
        (RATES | {"death_rate": 17}, "If this is a percentage"),
    ],
)
def test_a_mix_or_a_bad_rate_is_refused(columns, message):
    with pytest.raises(gleamherd.InputError, match=message):
        gleamherd.matrix(CLASSES | columns)


def test_a_table_with_both_hazards_is_read_by_them():
    with pytest.warns(gleamherd.InputWarning, match="not used: death_rate, offtake_rate"):
        both = gleamherd.matrix(CLASSES | HAZARDS | RATES)
    assert both.growth.equals(gleamherd.matrix(CLASSES | HAZARDS).growth)
