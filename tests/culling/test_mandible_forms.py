"""Mandibles in other schemes, under numbers, and with a column for each class."""

import warnings
from pathlib import Path

import polars as pl
import pytest
import xlsxwriter
from numpy.testing import assert_allclose

import gleamherd

CASES = Path(__file__).parents[1] / "data/cases"


@pytest.fixture
def read(tmp_path):
    """Mandibles by site and class, and the warnings, of a table or of a file's text."""

    def counts(table, **options):
        if isinstance(table, str):
            (path := tmp_path / "m.csv").write_text(table, encoding="utf-8")
            table = path
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            found = gleamherd.survivorship_from_mandibles(table, resamples=20, **options)
        by_site = found.group_by("strategy", maintain_order=True).agg("mandibles")
        return dict(by_site.rows()), " ".join(str(each.message) for each in caught)

    return counts


def own_classes(*names):
    stages = ["juvenile", "sub-adult", *["adult"] * (len(names) - 2)]
    return pl.DataFrame({"age_class": names, "length_months": 6, "stage": stages})


def test_roman_numerals_are_refused(cli):
    done = cli("culling", "--mandibles", CASES / "mandibles_roman.csv", "--out", "o", status=2)
    assert '"III"' in done.stderr
    assert "another scheme" in done.stderr


@pytest.mark.parametrize(
    ("classes", "message"),
    [
        ("i iv", "Roman numerals look like another scheme"),
        ("I V", "Roman numerals"),
        ("A BB", "Repeated letters look like another scheme"),
        ("I 2", "both names and numbers"),
        ("2 12", "another scheme, or like ages in months"),
        ("0 1", "another scheme"),
        ("2-6 6-12", "ages in months"),
        ("1 2.5", "another scheme"),
        ("1 02-Mar", "made a date"),
    ],
)
def test_other_schemes_are_refused(read, classes, message):
    with pytest.raises(gleamherd.InputError, match=message):
        read("\n".join(["age_class", *classes.split()]))


def test_numbers_are_payne_s_classes_with_a_notice(read):
    counts, said = read(CASES / "mandibles_numbered.csv")
    assert counts == {"Mandibles": [1, 1, 0, 2, 0, 0, 1, 0, 1]}
    assert "1 to 9 are read as A to I" in said
    assert "two columns" not in said


@pytest.mark.parametrize(
    "table",
    [
        "Age Group\n2-3\n2/3\n9",
        "AgeClass,count\n2.0,1\n3.0,1\n9.0,1\n,1",
        "PayneStage;count\n2,0;1\n3,0;1\n9,0;1",
        pl.DataFrame({"age_class": [2.0, 3.0, 9.0, float("nan")]}),
        "site,1,2-3,8,9\nMandibles,0,2,,1",
    ],
)
def test_numbers_as_people_save_them(read, table):
    counts, said = read(table)
    assert counts == {"Mandibles": [0, 1, 1, 0, 0, 0, 0, 0, 1]}
    assert "read as A to I" in said


def test_a_like_spelling_gives_way_to_payne_s_own_column(read):
    counts, said = read("Age group,Payne group\n1,I")
    assert counts["Mandibles"][-1] == 1
    assert "not used" in said


def test_the_user_s_own_classes(read):
    roman, digits = own_classes("I", "II", "III"), own_classes("1", "2", "3")
    assert read("class\nii\nI-II\nIII", age_classes=roman) == ({"Mandibles": [0.5, 1.5, 1]}, "")
    assert read("I,II,III\n1,2,3", age_classes=roman) == ({"Mandibles": [1, 2, 3]}, "")
    assert read("class\n1.0\n3", age_classes=digits) == ({"Mandibles": [1, 0, 1]}, "")
    assert "1 to 3 are read as I to III" in read("class\n1\n3", age_classes=roman)[1]
    for typed, classes in ("12", digits), ("III", own_classes("I", "II", "old")):
        with pytest.raises(gleamherd.InputError, match="another scheme"):
            read(f"class\n{typed}", age_classes=classes)


def test_a_column_for_each_class():
    wide = CASES / "mandibles_wide.csv"
    long = pl.read_csv(wide).unpivot(index="site", variable_name="age_class", value_name="count")
    found = gleamherd.survivorship_from_mandibles(wide)
    assert found.equals(gleamherd.survivorship_from_mandibles(long))
    assert_allclose(found["mandibles"][:9], [2, 4.5, 6.5, 9, 3.5, 3.5, 3, 0.5, 0.5])


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        ("Site,a,b-c,I\nx,1,,3\ny,,4,1", ""),
        ("Table 2\n\nAssemblage;A;B/C;I\nx;1;0;3\ny;0;4;1", ""),
        (",A,BC,I\nx,1,0,3\ny,0,4,1", ""),
        ("site,A,BC,I,Total\nx,1,0,3,4\ny,0,4,1,5", "not used: Total"),
        ("site,A,BC,I\nx,1,0,3\ny,0,4,1\nTOTAL,1,4,4", "line 4: this row is a total"),
        ("site,A,BC,I\nx,1,0,3\ny,0,4,1\n,1,4,4", "line 4: this row is a total"),
        ("site,A,BC,I,All\nx,1,0,3,4\ny,0,4,1,5\nAll,1,4,4,9", "line 4: this row is a total"),
        ("site,A,BC,I,Indet\nx,1,0,3,2\ny,0,4,1,", "2 of 11 mandibles have no age class"),
    ],
)
def test_wide_tables_as_people_make_them(read, text, notice):
    counts, said = read(text)
    assert counts == {"x": [1, 0, 0, 0, 0, 0, 0, 0, 3], "y": [0, 2, 2, 0, 0, 0, 0, 0, 1]}
    assert notice in said if notice else not said


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        ("site,A,B\nx,1,2\ny,3,4\nJumla,4,6", "the sum of the others"),
        ("A,B\n1,2\n3,4", "rows are added together"),
        ("site,A,B\nx,40,60\ny,25,75", "look like percentages"),
        ("site,A,B,C,D,E\nx,90,80,50,30,0", "look like percentages"),
    ],
)
def test_doubtful_wide_tables(read, text, notice):
    assert notice in read(text)[1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("site,A,BD,E\nx,1,2,3", 'column "BD" must be one of A, B'),
        ("site,I,II,III\nx,1,2,3", "another scheme"),
        ("site,1,2,3,12\nx,1,2,3,4", "another scheme"),
        ("site,A,B\nx,1,2.5", "B is 2.5, but must be a whole number"),
        ("site,A,B\nx,1,2\n,3,4", "line 3: site is empty"),
        ("site,A,B\nx,1,2\ny,0,", "y has no aged mandibles"),
        ("strategy,A,B\nx,90,80", "--curves"),
    ],
)
def test_bad_wide_tables(read, text, message):
    with pytest.raises(gleamherd.InputError, match=message):
        read(text)


def test_the_sheet_of_a_workbook(read, tmp_path):
    sheets = {
        "Notes": [["Dug in 1990"]],
        "Long": [["site", "Ageclass"], ["x", 2.0], ["x", "2-3"]],
        "Wide": [["site", "A", "I"], ["y", 2.0, 1.0]],
    }
    with xlsxwriter.Workbook(path := tmp_path / "m.xlsx") as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for i, row in enumerate(rows):
                sheet.write_row(i, 0, row)
    assert read(path)[0] == {"x": [0, 1.5, 0.5, 0, 0, 0, 0, 0, 0]}
    named = gleamherd.ReadOptions(sheet="wide")
    assert read(path, read_options=named) == ({"y": [2, 0, 0, 0, 0, 0, 0, 0, 1]}, "")
