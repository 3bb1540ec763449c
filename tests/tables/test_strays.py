"""Totals, lines of units and repeated headers are named as such, in every kind of table."""

import polars as pl
import pytest

import gleamherd
from gleamherd import InputError, InputWarning, spatial
from gleamherd.calibration.schemas import ObservationTable
from gleamherd.tables.read.whole import read_table
from tests.support import run
from tests.tables.support import rows_of, saved

COHORTS, HERDS = (table.filter(pl.col("herd_id") <= 3) for table in gleamherd.example_herds())
COUNTS = COHORTS.select("herd_id", "cohort_short", heads=pl.int_range(pl.len()) + 10)
MANDIBLES = pl.DataFrame({"site": "North", "age_class": list("BDF"), "count": [2, 3, 5]})
CELLS = pl.DataFrame({"x": [1e3, 2e3] * 2, "y": [1e3, 1e3, 2e3, 2e3], "region": list("NNSS")})
#: A sound table of each kind, and what reads it.
KINDS = {
    "cohorts": (COHORTS, lambda path: run(path, HERDS)),
    "herds": (HERDS, lambda path: run(COHORTS, path)),
    "single": (COHORTS.join(HERDS, on="herd_id"), run),
    "counts": (COUNTS, lambda path: gleamherd.project(COHORTS, HERDS, counts=path)),
    "scenario": (
        pl.DataFrame({"year": [1, 2], "cohort_short": "FA", "added_heads": [5, 7]}),
        lambda path: gleamherd.project(COHORTS, HERDS, scenario=path),
    ),
    "classes": (
        pl.DataFrame(
            {"sex": "F", "class": [1, 2], "class_steps": [1, None], "death_hazard": 0.1}
        ).with_columns(offtake_hazard=0.1, parturition_rate=0.5),
        gleamherd.analyse_classes,
    ),
    "observations": (
        pl.DataFrame({"herd_id": [1, 2], "quantity": "herd_size", "value": [50, 70]}),
        lambda path: read_table(path, "observations", ObservationTable),
    ),
    "landscape": (CELLS, spatial.read_landscape),
    "mandibles": (MANDIBLES, gleamherd.survivorship_from_mandibles),
}


@pytest.mark.parametrize("format", ["csv", "xlsx"])
@pytest.mark.parametrize("kind", KINDS)
def test_a_line_of_units(tmp_path, kind, format):
    table, read = KINDS[kind]
    rows = rows_of(table)
    rows.insert(1, ["(heads)" if each.dtype.is_numeric() else None for each in table])
    with pytest.raises(InputError, match=r"(line|row) 2.*looks like a line of units"):
        read(saved(tmp_path, format, "t", rows))


@pytest.mark.filterwarnings("ignore::gleamherd.InputWarning")
@pytest.mark.parametrize("format", ["csv", "xlsx"])
@pytest.mark.parametrize("label", ["Total", "TOTAL:", "Grand total", None])
@pytest.mark.parametrize("kind", KINDS)
def test_a_total(tmp_path, kind, label, format):
    table, read = KINDS[kind]
    total = [label, *(each.sum() if each.dtype.is_numeric() else None for each in table[:, 1:])]
    with pytest.raises(InputError, match=rf"(line|row) {table.height + 2}.*looks like a total"):
        read(saved(tmp_path, format, "t", [*rows_of(table), total]))


@pytest.mark.parametrize(
    ("row", "remark"),
    [
        ([None, "par an", "petits", None, "têtes"], "looks like a line of units"),
        (HERDS.columns, "repeats the header"),
    ],
)
def test_other_lines_below_the_header(tmp_path, row, remark):
    rows = rows_of(HERDS)
    with pytest.raises(InputError, match=remark):
        run(COHORTS, saved(tmp_path, "csv", "h", [rows[0], row, *rows[1:]]))


@pytest.mark.parametrize("batch_size", [None, 1])
def test_a_herd_named_total_is_run_with_a_word(batch_size):
    named = pl.col("herd_id").cast(pl.String).replace("3", "North Total")
    with pytest.warns(InputWarning, match=r"herd North Total.*total, but is read as data") as said:
        found = run(COHORTS.with_columns(named), HERDS.with_columns(named), batch_size=batch_size)
    assert len(said) == 2
    assert found.herd_level_results.columns == run(COHORTS, HERDS).herd_level_results.columns
    assert found.diagnostics.height == 3


@pytest.mark.parametrize("row", [(6e3, 6e3, "S"), (3e3, 1e3, "Total")])
def test_a_total_that_passes_for_a_cell(row):
    with pytest.warns(InputWarning, match="row 5: this row looks like a total"):
        spatial.read_landscape(CELLS.vstack(pl.DataFrame([row], CELLS.schema, orient="row")))


def test_ordinary_rows_get_no_remark():
    # Any warning fails a test. 2 + 3 is 5, and these names only have a total's letters.
    assert gleamherd.survivorship_from_mandibles(MANDIBLES).height == 9
    named = pl.col("herd_id").replace_strict([1, 2, 3], ["Sumatra", "Bayan Sum", "average"])
    assert run(COHORTS.with_columns(named), HERDS.with_columns(named, sex=pl.lit("Total")))
    faulty = HERDS.with_columns(litter_size=pl.Series(["many", "1", None]))
    assert not gleamherd.validate(COHORTS, faulty)["reason"].str.contains("looks like").any()


def test_names_that_differ_by_a_full_stop():
    with pytest.warns(InputWarning, match="both 'North.' and 'North'"):
        gleamherd.survivorship_from_mandibles(
            MANDIBLES.with_columns(site=pl.Series(["North.", "North", "North"]))
        )


def test_units_in_a_table_without_numbers(tmp_path):
    rows = [["site", "age_class"], ["(name)", "(Payne)"], ["North", "B"]]
    with pytest.raises(InputError, match=r"line 2.*looks like a line of units"):
        gleamherd.survivorship_from_mandibles(saved(tmp_path, "csv", "m", rows))


@pytest.mark.parametrize(
    ("text", "status", "said"),
    [
        (",J,A\nJ,0,2\nA,0.5,0.8\nTotal,0.5,2.8", 2, "line 4: this row looks like a total"),
        (",J,A,Sum\nJ,0,2,2\nA,0.5,0.8,1.3\nSum,0.5,2.8,3.3", 2, "column looks like a total"),
        ("0;2\n0,5;0,8\n0,5;2,8", 2, "3 rows of 2 numbers. Line 3 looks like a total"),
        ("0,2,2\n0.5,0.8,1.3\n0.5,2.8,3.3", 0, "the last column look like totals"),
        ("0,1,2\n0.5,0\n0,0.5,0.8", 2, "Line 2 has 2 numbers, and others have 3"),
        ("0,#REF!\n0.5,0.8", 2, "the error of a spreadsheet's formula"),
        (",2\n0.5,0.8", 2, "Write 0 for none"),
    ],
)
def test_a_bare_matrix(cli, tmp_path, text, status, said):
    (tmp_path / "m.csv").write_text(text)
    assert said in cli("matrix", "m.csv", "--bare", "--out", "o", status=status).stderr
