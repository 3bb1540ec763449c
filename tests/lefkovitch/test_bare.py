from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose

import gleamherd
from gleamherd import analyse_matrices

THYLACINE = np.array([[0, 0.57, 1.17], [0.5, 0, 0], [0, 0.8, 0.8]])
ENTRIES = st.one_of(st.just(0), st.integers(1, 200)).map(lambda value: value / 100)
IGNORE_BIRTHS = pytest.mark.filterwarnings("ignore:R0 and the generation time may be wrong")


def test_scaling_to_a_root():
    scaled = gleamherd.scale_matrices(THYLACINE, 1.25)
    expected = [0.5923549, 1.2158863, 0.5196095, 0.8313752, 0.8313752]
    assert_allclose(scaled[scaled > 0], expected, atol=5e-8)


@IGNORE_BIRTHS
@given(
    st.integers(1, 5).flatmap(
        lambda k: arrays(float, (3, k, k), elements=ENTRIES, fill=st.nothing())
    )
)
def test_any_matrix_gets_its_root_and_sound_vectors_or_a_status(matrices):
    found = analyse_matrices(matrices)
    for i, matrix in enumerate(matrices):
        root, right, left = found.lambda_[i], found.structure[i], found.reproductive_value[i]
        assert analyse_matrices(matrix).status == found.status[i]
        # Only above the dominant root is this inverse without a negative entry.
        assert np.linalg.inv((root + 1e-3) * np.eye(len(matrix)) - matrix).diagonal().min() > 0
        assert abs(np.linalg.det(root * np.eye(len(matrix)) - matrix)) < 1e-9
        if found.status[i] == "no_steady_state":
            assert np.isnan(right).all()
            continue
        assert min(right.min(), left.min()) >= 0
        assert_allclose(matrix @ right, root * right, atol=1e-10)
        assert_allclose(left @ matrix, root * left, rtol=1e-8, atol=1e-10)
        assert found.elasticity[i].sum() == pytest.approx(1)


@IGNORE_BIRTHS
def test_sensitivities_are_finite_differences():
    steps = 1e-7 * np.eye(9).reshape(9, 3, 3)
    found = analyse_matrices(THYLACINE)
    slopes = (analyse_matrices(THYLACINE + steps).lambda_ - found.lambda_) / 1e-7
    assert_allclose(found.sensitivity.ravel(), slopes, rtol=1e-5)
    assert found.net_reproductive_rate == pytest.approx(0.5 * 0.57 + 0.5 * 0.8 / 0.2 * 1.17)
    assert found.lambda_**found.generation_time == pytest.approx(found.net_reproductive_rate)


@pytest.mark.parametrize(
    ("matrix", "status", "root"),
    [
        ([[0, 0, 8], [0.5, 0, 0], [0, 0.25, 0]], "periodic", 1),
        ([[0.5, 0], [0.2, 0.9]], "reducible", 0.9),
        ([[0.5, 0], [0.2, 0.5]], "no_steady_state", 0.5),
        ([[0, 0], [0.2, 0]], "no_steady_state", 0),
        ([[1.5]], "ok", 1.5),
    ],
)
@IGNORE_BIRTHS
def test_statuses(matrix, status, root):
    found = analyse_matrices(matrix)
    assert (found.status, found.lambda_) == (status, pytest.approx(root))


def test_generation_time_where_the_root_is_one():
    assert analyse_matrices([[0, 2], [0.5, 0]]).generation_time == pytest.approx(2)


def test_projection_of_a_batch():
    stock = gleamherd.project_matrices([THYLACINE, 2 * THYLACINE], [1, 2, 3], steps=4)
    assert stock.shape == (2, 5, 3)
    assert_allclose(stock[1, -1], 16 * np.linalg.matrix_power(THYLACINE, 4) @ [1, 2, 3])


@pytest.mark.parametrize(
    ("matrix", "message"),
    [([[1, 2]], "square"), ([[1, -2], [0, 1]], r"\[0, 1\] is -2"), ([[np.nan]], "is nan")],
)
def test_bad_matrices(matrix, message):
    with pytest.raises(gleamherd.InputError, match=message):
        analyse_matrices(matrix)


@pytest.mark.parametrize(
    "text",
    [
        "0,0.57,1.17\n0.5,0,0\n0,0.8,0.8\n",
        "0;0,57;1,17;\r\n0,5;0;0;\r\n\r\n0;0,8;0,8;\r\n",
        '"","V1","V2","V3"\n"1",0,0.57,1.17\n"2",0.5,0,0\n"3",0,0.8,0.8\n',
        "0,1,2\n0,0.57,1.17\n0.5,0,0\n0,0.8,0.8",
        "Thylacine\n\tcub\tyoung\tadult\ncub\t0\t0.57\t1.17\nyoung\t0.5\t0\t0\nadult\t0\t0.8\t0.8",
        "0    0.57 1.17\n0.5  0    0\n0    0.8  0.8",
    ],
)
def test_command_reads_a_square_as_people_save_it(cli, text):
    Path("m.csv").write_text(text, newline="")
    cli("matrix", "m.csv", "--bare", "--out", "out")
    assert_allclose(pl.read_csv("out/entries.csv")["value"], THYLACINE.ravel())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2\n3", "square"),
        (",a,b\nb,1,2\na,3,4", "different orders"),
        ("1,2\n3,x", 'line 2: column 2 is "x"'),
        ("1,2\n3,-4", "row 2, column 2 is -4"),
        ("1,2\n3,NaN", 'line 2: column 2 is "NaN"'),
    ],
)
def test_command_refuses_a_bad_square(cli, text, message):
    Path("m.csv").write_text(text)
    assert message in cli("matrix", "m.csv", "--bare", "--out", "out", status=2).stderr
