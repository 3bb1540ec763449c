from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import gleamherd
from gleamherd.lefkovitch.classes import schemas
from tests.lefkovitch import plain
from tests.support import assert_follows

GOATS = """sex,class,class_steps,death_hazard,offtake_hazard,parturition_rate,litter_size
F,1,12,0.25,0.1,,
F,2,12,0.1,0.1,0.6,1.2
F,3,,0.1,0.2,1.1,1.4
M,1,12,0.25,0.5,,
M,2,Inf,0.1,1,,
"""


def goats():
    return pl.read_csv(GOATS.replace("Inf", "").encode())


def some(high):
    return st.one_of(st.just(0), st.integers(1, 100 * high)).map(lambda value: value / 100)


@st.composite
def class_tables(draw):
    rows = []
    for sex in "FM"[: draw(st.integers(1, 2))]:
        lengths = [
            *draw(st.lists(st.integers(1, 12), max_size=4)),
            draw(st.sampled_from([1, None])),
        ]
        for i, length in enumerate(lengths):
            births = draw(some(3)) if sex == "F" else None
            rows.append([sex, i + 1, length, draw(some(1)), draw(some(1)), births, 1.5, 0.4])
    names = [*GOATS.split()[0].split(","), "birth_fraction_female"]
    return pl.DataFrame(rows, names, orient="row")


RULES = st.fixed_dictionaries(
    {
        "steps_per_year": st.sampled_from([1, 12]),
        "births": st.sampled_from(["flow", "pulse"]),
        "ageing": st.sampled_from(["stationary", "plain"]),
        "assumed_lambda": st.sampled_from([1, 1.1, 0.9]),
    }
)


@given(class_tables(), RULES)
def test_any_classes_follow_the_plain_equations(table, rules):
    found = gleamherd.analyse_classes(table, years=2, by="class", **rules)
    expected = [plain.parameters(sex.to_dicts(), **rules) for sex in table.partition_by("sex")]
    written = found.parameters.select("ff", "fm", "pdea", "poff", "g")
    assert_allclose(written, np.vstack(expected), atol=1e-12)
    matrix = plain.matrix(expected)
    assert_allclose(found.matrices()[0], matrix, atol=1e-12)
    for name, model in {
        "growth": schemas.ClassGrowth,
        "structure": schemas.ClassStructure,
        "entries": schemas.ClassMatrix,
        "parameters": schemas.ParameterTable,
        "projection": schemas.ClassProjection,
        "summary": schemas.ClassSummary,
    }.items():
        assert_follows(model, getattr(found, name))

    growth, females = found.growth.row(0, named=True), len(expected[0]) - 1
    root = np.abs(np.linalg.eigvals(matrix[:females, :females])).max()
    assert growth["lambda"] == pytest.approx(root, abs=1e-7)
    if growth["status"] != "no_steady_state":
        share, value = found.structure.select("stable_share", "reproductive_value").to_numpy().T
        assert_allclose(matrix @ share, growth["lambda"] * share, atol=1e-10)
        assert_allclose(value @ matrix, growth["lambda"] * value, rtol=1e-7, atol=1e-10)
        assert found.entries["elasticity"].sum() == pytest.approx(1)
    again = gleamherd.analyse_classes(found.parameters, steps_per_year=rules["steps_per_year"])
    assert_allclose(again.matrices(), found.matrices(), atol=1e-12)


@given(class_tables(), st.floats(-0.3, 0.3))
def test_the_factor_gives_the_target_or_is_the_nearer_end(table, target):
    growth = gleamherd.analyse_classes(table, target_growth=target).growth.row(0, named=True)
    phi, reached = growth["offtake_factor"], growth["growth_rate_at_factor"]
    assert {
        "ok": reached == pytest.approx(target, abs=1e-9),
        "unreachable_low": phi == 0 and reached < target,
        "unreachable_high": phi == 5 and reached > target,
    }[growth["offtake_status"]]
    females = table.filter(sex="F").to_dicts()
    if females[-1]["class_steps"] is None:
        scaled = plain.matrix([plain.parameters(females)], phi)
        assert np.abs(np.linalg.eigvals(scaled)).max() == pytest.approx(1 + reached, abs=1e-7)


def test_the_published_goat_matrix(reference):
    found = gleamherd.analyse_classes(reference / "culling/goat_energy_year1_parameters.csv")
    published = np.loadtxt(reference / "culling/goat_energy_year1_matrix.csv", delimiter=",")
    assert_allclose(found.matrices()[0], published, rtol=1e-12)
    bare = gleamherd.analyse_matrices(published[:9, :9])
    females = found.structure.filter(sex="F")
    share = females["stable_share"] / females["stable_share"].sum()
    for root, structure, value, damping in [
        (bare.lambda_, bare.structure, bare.reproductive_value, bare.damping_ratio),
        (found.growth["lambda"][0], share, females[:, -1], found.growth["damping_ratio"][0]),
    ]:
        assert root == pytest.approx(0.9819829414, abs=1e-10)
        assert_allclose(structure[:3], [0.3490120187, 0.3383348030, 0.1765061602], atol=1e-10)
        assert_allclose(value[:4], [1, 1.719760732, 4.432060459, 13.327807084], atol=1e-9)
        # The published ratio is that of the two moduli rounded to five decimals.
        assert round(root, 5) / round(root / damping, 5) == pytest.approx(1.31781094, abs=1e-8)


def test_cells_of_age():
    found = gleamherd.analyse_classes(goats()).parameters.filter(sex="F")
    assert found.select("cellmin", "cellmax").rows() == [(0, 0), (1, 12), (13, 24), (25, None)]


@pytest.mark.filterwarnings("ignore:The rates of herd 1 vary within a year")
@pytest.mark.filterwarnings("ignore:.*within the length of a class")
def test_projection_with_changing_rates_and_its_summary():
    first = goats().with_columns(from_step=1, heads=pl.Series([10, 20, 30, 5, 1]))
    later = first.with_columns(pl.col("death_hazard") * 3, from_step=7, heads=None)
    table = pl.concat([later, first], how="vertical_relaxed")
    found = gleamherd.analyse_classes(table, steps_per_year=12, years=2, per="whole")
    stock = gleamherd.project_matrices(found.matrices()[[0] * 6 + [1] * 18], first["heads"])
    ends = found.projection.filter(pl.col("class") > 0)["stock_end"]
    assert_allclose(ends, stock[1:].ravel())
    row, size = found.summary.row(0, named=True), stock.sum(axis=1)
    assert row["stock_mean"] == pytest.approx((size[1:] + size[:-1]).mean() / 2)
    assert row["multiplication_rate"] == pytest.approx((size[-1] / size[0]) ** 0.5)
    assert row["production_heads"] == pytest.approx(row["births_heads"] - row["deaths_heads"])
    assert row["offtake_per_head"] == pytest.approx(row["offtake_heads"] / row["stock_mean"] / 2)
    by_sex = gleamherd.analyse_classes(table, steps_per_year=12, years=2, by="sex").summary
    assert by_sex.select("period", "sex").rows() == [(1, "F"), (1, "M"), (2, "F"), (2, "M")]
    assert by_sex["deaths_heads"].sum() == pytest.approx(row["deaths_heads"])


def test_herds_with_different_classes_share_a_table():
    herds = {"b": goats(), "a": goats().filter(sex="F"), "c": goats()}
    table = pl.concat(rows.with_columns(herd_id=pl.lit(name)) for name, rows in herds.items())
    found = gleamherd.analyse_classes(table.reverse(), years=2)
    assert found.growth["herd_id"].to_list() == ["a", "b", "c"]
    for name, rows in herds.items():
        alone = gleamherd.analyse_classes(rows, years=2).projection.drop("herd_id")
        assert found.projection.filter(herd_id=name).drop("herd_id").equals(alone)
    with pytest.raises(gleamherd.InputError, match="different numbers of classes"):
        found.matrices()


def test_breeding_once_is_periodic():
    table = goats().head(3).with_columns(class_steps=1, parturition_rate=pl.Series([0, 0, 3]))
    assert gleamherd.analyse_classes(table, births="pulse").growth["status"][0] == "periodic"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("F,2,12", "F,1,12", "already in line 2"),
        ("F,3,", "F,4,", "line 4: class is 4, but must be the next in a count from 1"),
        ("F,2,12", "F,2,", "in all classes but the last"),
        ("F,3,", "F,3,6", "empty (open) or 1 (truncated)"),
        ("F,2,12", "F,2,1.5", "a whole number"),
        ("0.5,,", "0.5,1,", "0 or empty for males"),
        ("0.6,1.2", "0.6,", "in every class that breeds"),
        ("M,1", "X,1", "one of F, M"),
        ("0.25,0.1", "-0.25,0.1", "death_hazard is -0.25"),
        ("litter_size", "liter_size", "meant to be litter_size"),
        ("death_hazard", "death", "death_hazard is missing"),
    ],
)
def test_bad_tables(cli, old, new, message):
    Path("t.csv").write_text(GOATS.replace(old, new))
    assert message in cli("matrix", "t.csv", "--out", "out", status=2).stderr


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (goats().filter(sex="M"), {}, "no female class"),
        (goats().with_columns(from_step=2), {}, "1 for a herd's first"),
        (goats().with_columns(heads=pl.Series([1, 2, None, 4, 5])), {}, "all of a herd's classes"),
        (goats(), {"steps_per_year": 0}, "steps_per_year is 0"),
        (goats(), {"births": "puls"}, "Did you mean pulse"),
        (goats(), {"years": 1000, "steps_per_year": 365}, "at most 100000"),
    ],
)
def test_bad_arguments(table, options, message):
    with pytest.raises(gleamherd.InputError, match=message):
        gleamherd.analyse_classes(table, **options)


def test_command(cli):
    Path("t.csv").write_text(GOATS)
    cli("matrix", "t.csv", "--steps-per-year", 12, "--years", 2, "--out", "out")
    expected = gleamherd.analyse_classes(goats(), steps_per_year=12, years=2)
    for name, table in vars(expected).items():
        if table is None:
            assert not Path(f"out/{name}.csv").exists()
        else:
            assert pl.read_csv(f"out/{name}.csv", schema=table.schema).equals(table)
