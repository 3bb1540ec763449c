"""Which entries of a bare matrix are births."""

import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import gleamherd
from gleamherd.lefkovitch.classes import schemas
from gleamherd.lefkovitch.classes.bare import dominant_roots
from tests.report.reading import findings
from tests.support import assert_follows

CASES = Path(__file__).parents[1] / "data/cases"
EARLY = [[0.6, 0.9, 0.8], [0.5, 0, 0], [0, 0.55, 0.5]]
NAMED = ",kid,young,doe\nkid,0.6,0.9,0.8\nyoung,0.5,0,0\ndoe,0,0.55,0.5\n"


def r0():
    return pl.read_csv("o/growth.csv")["net_reproductive_rate"][0]


def marked(cli, marks, status=0):
    Path("m.csv").write_text(NAMED)
    Path("f.csv").write_text(marks)
    return cli("matrix", "m.csv", "--bare", "--fecundity", "f.csv", "--out", "o", status=status)


@pytest.mark.parametrize(
    ("name", "doubt", "guess", "births", "right"),
    [
        ("breeds_in_first_year", "class 1 sum to 1.1", "columns 2 and 3.", "1, 2 and 3.", 1.49),
        ("resting_mothers", "outside the first row", "row 3, column 4.", "row 1, column 3.", 2),
    ],
)
def test_a_doubtful_guess_warns_and_marks_mend_it(cli, name, doubt, guess, births, right):
    arguments = "matrix", CASES / f"{name}.csv", "--bare", "--out", "o"
    done = cli(*arguments)
    assert doubt in done.stderr
    assert "--fecundity" in done.stderr
    assert guess in done.stdout
    done = cli(*arguments, "--fecundity", CASES / f"{name}_births.csv")
    assert r0() == pytest.approx(right)
    assert births in done.stdout
    assert "Warning" not in done.stderr
    assert "fecundity" in json.loads(Path("o/run.json").read_text())["inputs"]
    assert_follows(schemas.ClassMatrix, pl.read_csv("o/entries.csv"))


def test_a_sound_guess_is_named_without_a_warning_in_new_and_old_folders(cli):
    Path("m.csv").write_text("0,0.57,1.17\n0.7,0,0\n0.3,0.8,0.8\n")
    done, said = cli("matrix", "m.csv", "--bare", "--out", "o"), "births: row 1, columns 2 and 3."
    assert said in done.stdout
    assert "Warning" not in done.stderr
    for dropped in [], ["is_birth"]:
        pl.read_csv("o/entries.csv").drop(dropped).write_csv("o/entries.csv")
        cli("report", "o")
        assert said in findings("o")


def test_a_single_entry(cli):
    Path("m.csv").write_text("0.9")
    assert "no births" in cli("matrix", "m.csv", "--bare", "--out", "o").stderr
    cli("matrix", "m.csv", "--bare", "--fecundity", "m.csv", "--out", "o")
    assert r0() == pytest.approx(0.9)


@pytest.mark.parametrize(
    "marks",
    [
        "1;1;1\n0;0;0\n0;0;0",
        "7,-1,1\n0,0,1\n0,0,0",
        ",doe,kid,young\ndoe,0,0,0\nkid,1,1,1\nyoung,0,0,0",
        "Young,Doe,Kid\n0,0,0\n0,0,0\n1,1,1",
        '"","V1","V2","V3"\n"1",1,1,1\n"2",0,0,0\n"3",0,0,0',
    ],
)
def test_marks_as_people_save_them(cli, marks):
    assert "Warning" not in marked(cli, marks).stderr
    assert r0() == pytest.approx(1.49)


@pytest.mark.parametrize(
    ("marks", "status", "message"),
    [
        ("1,1\n0,0", 2, "f.csv is 2 × 2, but m.csv is 3 × 3"),
        ("young,doe,old\n1,1,1\n0,0,0\n0,0,0", 2, "name their classes differently"),
        ("0,0,0\n0,0,0\n0,0,0", 0, "no births"),
        ("0,1,1\n0,0,0\n0,0,0", 0, "class 1 sum to 1.1"),
        ("1,0,0\n1,0,0\n1,0,0", 0, "rows and columns swapped"),
        ("0.2,0.9,0.8\n0,0,0\n0,0,0", 0, "less than m.csv in row 1, column 1"),
    ],
)
def test_bad_and_doubtful_marks(cli, marks, status, message):
    assert message in marked(cli, marks, status).stderr


def test_the_marks_need_a_bare_matrix_and_are_never_overwritten(cli):
    Path("m.csv").write_text(NAMED)
    Path("entries.csv").write_text(NAMED)
    arguments = "matrix", "m.csv", "--fecundity", "entries.csv", "--out", "."
    assert "Add --bare" in cli(*arguments, status=2).stderr
    assert "would be overwritten" in cli(*arguments, "--bare", status=2).stderr
    assert Path("entries.csv").read_text() == NAMED


def test_python_warns_alike_but_only_where_r0_is_given():
    with pytest.warns(gleamherd.InputWarning, match="1 of 2 matrices, first at index 1.*_mask"):
        gleamherd.analyse_matrices([np.array(EARLY) / 2, EARLY])
    found = gleamherd.analyse_matrices(EARLY, [[0.6, 2, 1], [0, 0, 0], [0, 0, 0]])
    assert found.net_reproductive_rate == pytest.approx(1.49)
    assert dominant_roots(gleamherd.scale_matrices(EARLY, 2))[0] == pytest.approx(2)
