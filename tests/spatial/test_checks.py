"""A model that would not do what its settings say gets a warning."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from gleamherd import InputWarning, calibration, spatial
from gleamherd.spatial import Capacity, Dispersal, Distance, Ricker, Stages, Transition
from tests.spatial.support import MATRIX, model_of, simulate, strip
from tests.spatial.test_herds import model_of_herd
from tests.support import one_herd

ONE_STAGE = Path(__file__).parents[1] / "data/cases/one_stage.toml"
X, Y = np.divmod(np.arange(225), 15)
GRID = pl.DataFrame({"x": 1000.0 * X, "y": 1000.0 * Y})


def warning_of(model):
    with pytest.warns(InputWarning) as told:
        found = simulate(model, replicates=70)
    assert len(told) == 1
    return str(told[0].message), found


def test_a_single_entry_is_births(cli):
    done = cli("spatial", ONE_STAGE, "--replicates", 400, "--out", "o")
    assert "Warning" not in done.stderr
    assert pl.read_csv("o/totals.csv").filter(year=6)["abundance"].mean() == pytest.approx(
        320, rel=0.05
    )


def test_a_mask_can_still_make_it_survival():
    model = replace(
        spatial.read_model(ONE_STAGE), stages=Stages(matrix=[[1]], fecundity_mask=[[0]])
    )
    message, found = warning_of(model)
    assert "cannot reach its r_max of 0.3, because the matrix has no births" in message
    assert (found.totals["abundance"] == 80).all()


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"density": Ricker(r_max=0.8)}, "no survival can rise above 1"),
        ({"density": Ricker(r_max=0.3), "fecundity_max": 1}, "fecundity_max is 1"),
        ({"density": Ricker(), "fecundity_max": 1}, "fecundity_max is 1"),
    ],
)
def test_ricker_names_the_growth_that_it_does_reach(fields, cause):
    capacity = Capacity(per_unit=1e12)
    model = model_of(Transition(**fields), animals=[[1000] * 3], capacity=capacity, last_year=12)
    message, found = warning_of(model)
    assert f"because {cause}." in message
    last, before = (found.totals.filter(year=year)["abundance"].sum() for year in (12, 11))
    stated = float(re.search(r"\(r = (.*?)\)", message)[1])
    assert np.log(last / before) == pytest.approx(stated, abs=0.005)


def test_ricker_names_the_herd():
    process = Transition(density=Ricker(r_max=0.6))
    model = model_of_herd(*one_herd(), process, capacity=Capacity(per_unit=5000))
    assert "cannot reach its r_max of 0.6 for herd 1" in warning_of(model)[0]


def test_an_ensemble_is_judged_by_its_samples():
    def run(high):
        setup = calibration.Calibration(
            model=model_of(
                Transition(density=Ricker(r_max="r")),
                animals=[[9, 9, 9]],
                capacity=Capacity(per_unit=100),
                parameters={"r": 0.1},
            ),
            priors={"r": calibration.Prior("uniform", low=0, high=high)},
            metrics={"heads": calibration.Metric("sum")},
        )
        return calibration.ensemble(setup, 300, show_indicator=False)

    assert run(0.3).metrics.height == 300
    with pytest.warns(InputWarning, match=r"cannot reach its r_max of 0\.[45]") as told:
        run(0.5)
    assert len(told) == 1


@pytest.mark.parametrize(
    ("matrix", "place"),
    [
        ([[0.4, 1.2], [0.5, 0]], "row 1 and column 1"),
        ([[0, 0, 1], [0.5, 0, 0.3], [0, 0.8, 0.5]], "row 2 and column 3"),
    ],
)
def test_a_doubtful_guess_at_the_births(matrix, place):
    mask = np.eye(len(matrix), 1) * np.ones(len(matrix))
    marked = Stages(matrix=matrix, fecundity_mask=mask)
    model = model_of(Transition(), animals=[[9] * len(matrix)], stages=marked)
    assert simulate(model, replicates=1).totals.height == 1
    assert place in warning_of(replace(model, stages=Stages(matrix=matrix)))[0]


def spreading(class_km=1.0, **fields):
    """A million animals in the grid's middle cell."""
    process = Dispersal(**{"proportion": 0.1, "max_km": 4} | fields)
    animals = np.where((X == 7) & (Y == 7), 10**6, 0)[:, None]
    fields = {"landscape": GRID, "distance": Distance(class_km=class_km), "last_year": 2}
    return model_of(process, animals=animals, **fields)


def movers(found):
    return 10**6 - found.map["last_abundance"].max()


@pytest.mark.parametrize(
    "fields", [{"breadth_km": 0.5}, {"shape": lambda km, run: np.exp(-2 * km)}]
)
def test_class_km_that_changes_the_movers(fields):
    message, coarse = warning_of(spreading(**fields))
    lost, finer = re.search(r"(\d+)% fewer animals move.* class_km = (\S+)", message).groups()
    fine = simulate(spreading(float(finer), **fields), replicates=5)
    assert int(lost) / 100 == pytest.approx(1 - movers(coarse) / movers(fine), abs=0.025)
    assert 20 < int(lost) < 30


def test_class_km_that_changes_nothing_is_not_named():
    found = simulate(spreading(breadth_km=3), replicates=5)
    assert movers(found) == pytest.approx(10**5, rel=0.01)


def test_class_km_that_takes_away_links_or_neighbours():
    assert "max_km of 1.5 cannot be made" in warning_of(spreading(breadth_km=9, max_km=1.5))[0]
    process = Transition(density=Ricker(), neighbourhood_km=1.5)
    model = model_of(
        process, animals=[[3] * 3] * 225, landscape=GRID, capacity=Capacity(per_unit=9)
    )
    assert "48% of the neighbours" in warning_of(model)[0]


def test_first_animals_that_find_no_place():
    model = spatial.Model(
        last_year=1,
        stages=Stages(matrix=MATRIX),
        processes=[],
        capacity=Capacity(per_unit=1.4),
        initial=spatial.Initial(share_of_capacity=1),
        landscape=strip(100),
    )
    assert "start with 100 animals, not the 140" in warning_of(model)[0]
