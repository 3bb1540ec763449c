"""Rates that change within a year."""

import warnings
from functools import reduce
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import gleamherd
from gleamherd import InputWarning, SteadyStateWarning, analyse_classes
from gleamherd.lefkovitch.classes import schemas
from tests.lefkovitch.test_classes import class_tables, goats
from tests.report.reading import findings
from tests.support import assert_follows, changed, quietly

FLOCK = Path(__file__).parents[1] / "data/cases/seasonal_flock.csv"
MONTHLY = {"steps_per_year": 12, "repeat": True}
LONG = "change within the length of a class"
pytestmark = pytest.mark.filterwarnings(f"ignore:.*{LONG}")


def flock():
    return pl.read_csv(FLOCK)


def with_seasons(table, births_from):
    """The table's rates, with its births times a factor from each step on."""
    return pl.concat(
        table.with_columns(pl.col("parturition_rate") * float(factor), from_step=step)
        for step, factor in births_from.items()
    )


def test_a_repeated_year(cli):
    done = cli("matrix", FLOCK, "--steps-per-year", 12, "--repeat", "--years", 4, "--out", "o")
    assert pl.read_csv("o/cycle.csv")["growth_rate_herd"][0] == pytest.approx(0.07816, abs=5e-6)
    years = pl.read_csv("o/summary.csv")
    assert_allclose(years["multiplication_rate"], 1.07816145)
    assert_allclose(years["births_heads"] / years["stock_start"], 0.65762, rtol=1e-6)
    assert " 7.8 " in done.stdout
    assert done.stderr.count("Warning") == done.stderr.count(LONG) == 1
    cli("report", "o")
    assert "In the long run, the herd changes by 7.8% a year" in findings("o")


def test_one_step_is_never_shown_as_the_long_run(cli):
    constant = goats().with_columns(herd_id=2, from_step=1)
    pl.concat([flock().with_columns(herd_id=1), constant], how="diagonal_relaxed").write_csv("two")
    for table in FLOCK, "two":
        done = cli("matrix", table, "--steps-per-year", 12, "--years", 2, "--out", "o")
        cli("report", "o")
        assert "--repeat" in done.stderr
        assert "135.6" not in done.stdout + findings("o")
        assert ">135.6<" not in Path("o/report.html").read_text(encoding="utf-8")
        assert "does not give the long run" in findings("o")
        assert ("In the long run, herd 2" in findings("o")) == (table != FLOCK)


@given(class_tables(), st.dictionaries(st.integers(2, 12), st.integers(0, 3), max_size=3))
def test_the_cycle_is_the_product_of_the_year_s_matrices(table, later):
    seasons = dict(sorted({1: 2, **later}.items()))
    found = quietly(analyse_classes, with_seasons(table, seasons), years=2, **MONTHLY)
    assert_follows(schemas.ClassCycle, found.cycle)
    assert_follows(schemas.CycleStructure, found.cycle_structure)
    in_force = np.searchsorted(list(seasons), np.arange(1, 13), "right") - 1
    product = reduce(np.matmul, found.matrices()[in_force[::-1]])
    cycle, females = found.cycle.row(0, named=True), table.filter(sex="F").height
    root = np.abs(np.linalg.eigvals(product[:females, :females])).max()
    assert cycle["lambda"] == pytest.approx(root, rel=1e-6, abs=1e-12)
    if cycle["status"] != "no_steady_state":
        share = found.cycle_structure["stable_share"].to_numpy()
        assert_allclose(product @ share, root * share, atol=1e-9)
        assert_allclose(found.summary["multiplication_rate"], root, rtol=1e-6)


@given(class_tables(), st.floats(-0.3, 0.3))
def test_repeating_constant_rates_changes_nothing(table, target):
    found = analyse_classes(table, target_growth=target, **MONTHLY)
    for name in "growth_rate_herd", "female_share", "growth_rate_at_factor":
        assert_allclose(found.cycle[name], found.growth[name], atol=1e-7)
    assert_allclose(found.cycle_structure[:, -1], found.structure["stable_share"], atol=1e-7)
    assert found.cycle["offtake_status"].equals(found.growth["offtake_status"])


def test_the_factor_is_one_for_the_whole_year():
    found = analyse_classes(FLOCK, target_growth=0.02, **MONTHLY)
    factor = pl.when(sex="F").then(found.cycle["offtake_factor"][0]).otherwise(1)
    again = analyse_classes(found.parameters.with_columns(pl.col("poff") * factor), **MONTHLY)
    assert again.cycle["growth_rate_herd"][0] == pytest.approx(0.02)


def test_each_herd_has_its_own_seasons_classes_and_heads():
    herds = {
        "a": with_seasons(goats(), {1: 0, 5: 4, 8: 0}),
        "b": with_seasons(goats(), {1: 2, 7: 0}).with_columns(heads=10.0),
        "c": with_seasons(goats().filter(sex="F"), {1: 0, 12: 9}),
        "d": with_seasons(goats(), {1: 1}),
    }
    named = (rows.with_columns(herd_id=pl.lit(name)) for name, rows in herds.items())
    found = analyse_classes(pl.concat(named, how="diagonal").reverse(), years=2, **MONTHLY)
    assert_allclose(found.summary.filter(period=1)["stock_start"], [1000, 50, 1000, 1000])
    for name, rows in herds.items():
        alone = analyse_classes(rows, years=2, **MONTHLY)
        for table in "cycle", "summary":
            ours, expected = getattr(found, table).filter(herd_id=name), getattr(alone, table)
            assert_allclose(ours.select(pl.col(pl.Float64)), expected.select(pl.col(pl.Float64)))


def test_males_that_outlast_the_females_leave_no_structure_to_start_from():
    males = pl.when(sex="M").then(0).otherwise(pl.col("death_hazard", "offtake_hazard") * 3)
    table = flock().with_columns(males.name.keep())
    with pytest.warns(gleamherd.SteadyStateWarning, match="column heads"):
        found = analyse_classes(table, years=1, **MONTHLY)
    females = analyse_classes(table.filter(sex="F"), **MONTHLY).cycle
    assert (found.cycle["status"][0], females["status"][0]) == ("no_steady_state", "ok")
    assert found.cycle["lambda"][0] == pytest.approx(females["lambda"][0])


def test_a_year_that_starts_without_births_needs_repeat_or_heads():
    with pytest.warns(gleamherd.SteadyStateWarning, match="heads, or use --repeat"):
        analyse_classes(with_seasons(goats(), {1: 0, 7: 2}), steps_per_year=12, years=1)


@pytest.mark.parametrize(("age", "status"), [(4, "periodic"), (2, "no_steady_state")])
def test_animals_that_breed_once(age, status):
    """At two steps a year, mothers of 4 steps alternate by years; of 2, the seasons never mix."""
    table = pl.DataFrame({"class": range(1, age + 1), "parturition_rate": [0] * (age - 1) + [9]})
    table = table.with_columns(sex=pl.lit("F"), class_steps=1, death_hazard=0, offtake_hazard=0)
    seasons = with_seasons(table, {1: 1, 2: 0 if age == 4 else 1})
    found = analyse_classes(seasons, steps_per_year=2, births="pulse", repeat=True)
    assert found.cycle["status"][0] == status
    assert found.cycle["lambda"][0] == pytest.approx(2.25 ** (2 / age))


def test_many_steps_do_not_overflow():
    table = analyse_classes(changed(goats(), "litter_size", 50, sex="F"))
    with pytest.warns(SteadyStateWarning, match="yearly growth of herd 1 goes past"):
        found = analyse_classes(table.parameters, steps_per_year=10_000, repeat=True)
    assert found.cycle["growth_rate_herd"][0] is None
    assert_allclose(found.cycle_structure["stable_share"], table.structure["stable_share"])


def test_repeat_takes_one_year(cli):
    assert "--steps-per-year" in cli("matrix", FLOCK, "--repeat", "--out", "o", status=2).stderr


@pytest.mark.parametrize(
    ("seasons", "years", "advice"),
    [
        ({1: 2, 7: 0}, 1, None),
        ({1: 2, 7: 0}, 2, "come back every year"),
        ({1: 2, 7: 2}, 5, None),
        ({1: 2, 13: 0, 25: 1}, 5, None),
        ({1: 2, 7: 0, 13: 2, 19: 0}, 2, None),
        ({1: 2, 7: 0, 13: 2, 19: 0}, 3, "Give rates for every year"),
    ],
)
def test_a_projection_that_outlives_its_seasons_warns(recwarn, seasons, years, advice):
    analyse_classes(with_seasons(goats(), seasons), steps_per_year=12, years=years)
    said = [str(each.message) for each in recwarn if each.category is gleamherd.InputWarning]
    said = [each for each in said if LONG not in each]
    assert [advice in each for each in said] == [True] * bool(advice)


def by_single_steps(classes):
    """Each class of a given length, as so many classes of one step."""
    steps = pl.col("class_steps")
    rows = classes.drop("heads").with_columns(age=pl.int_ranges(steps.fill_null(1)))
    return (
        rows.explode("age", empty_as_null=False)
        .with_columns(steps // steps, pl.col("class").cum_count().over("from_step", "sex"))
        .drop("age")
    )


def test_seasons_within_a_long_class_are_warned_of(cli):
    path = FLOCK.with_name("long_classes.csv")
    told = cli("matrix", path, "--steps-per-year", 12, "--repeat", "--out", "o").stderr
    assert "F class 1 lasts 12 steps" in told
    with pytest.warns(InputWarning, match="F class 1 lasts 12 steps"):
        gleamherd.matrix("o/parameters.csv", steps_per_year=12, repeat=True)
    assert pl.read_csv("o/cycle.csv")["growth_rate_herd"][0] == pytest.approx(0.0417, abs=5e-5)
    with warnings.catch_warnings(action="error"):
        split = gleamherd.matrix(by_single_steps(pl.read_csv(path)), **MONTHLY)
    # By hand, with a step of a year. Ewes first lamb at two years, but the half that were born
    # last become adults only in the first of the two months of lambing, and miss half of it.
    daughters, adults = 5.52 / 6 * 1.5 / 2, np.exp(-0.05 - 1.12 / 6)
    reared = np.exp(-0.15 - 6.13 / 6 - 0.04 * 11 / 12 - 0.05 / 12)
    recruits, missed = daughters * reared, 1 / 8
    roots = np.roots([1, -adults, -recruits * (1 - missed), -recruits * missed * adults])
    assert split.cycle["lambda"][0] == pytest.approx(roots.real.max(), abs=1e-3)


@pytest.mark.parametrize(
    ("starts", "deaths", "years", "warns"),
    [
        ([1, 37, 40], [0.1, 0.3, 0.1], 4, True),
        ([1, 37, 40], [0.1, 0.3, 0.1], 3, False),
        ([1, 37, 40], [0.1, 0.3, 0.3], 4, False),
        ([1, 13, 49], [0.1, 0.3, 0.1], None, False),
    ],
)
def test_only_changes_within_a_class_are_warned_of(recwarn, starts, deaths, years, warns):
    sets = pl.DataFrame({"from_step": starts, "death_hazard": deaths, "offtake_hazard": 0.1})
    classes = {"sex": "F", "class": [1, 2], "class_steps": [12, None], "parturition_rate": [0, 1]}
    gleamherd.matrix(sets.join(pl.DataFrame(classes), how="cross"), steps_per_year=12, years=years)
    assert any(LONG in str(each.message) for each in recwarn) == warns
