"""Workbooks, Parquet, single tables and frames."""

import datetime
import zipfile

import openpyxl
import pandas as pd
import polars as pl
import pytest

from gleamherd import InputError, ReadOptions
from tests.support import assert_same_results, changed, run
from tests.tables.support import workbook


@pytest.mark.parametrize(
    "convert",
    [
        pl.DataFrame.lazy,
        pl.DataFrame.to_arrow,
        pl.DataFrame.to_pandas,
        lambda table: table.to_pandas().set_index("herd_id"),
        lambda table: table.rename(lambda name: name.upper().replace("_", " ")),
    ],
)
def test_frames_of_any_library(example, convert):
    assert_same_results(run(*map(convert, example)), run(*example))


def test_pandas_columns_of_mixed_types_and_missing_values(example):
    herds = example[1].to_pandas()
    herds["herd_id"] = pd.Series([*range(1, 12), "12"], dtype=object)
    assert run(example[0], herds).diagnostics.height == 12
    herds.loc[3, "litter_size"] = float("nan")
    with pytest.raises(InputError, match=r"row 4 \(herd 4\): litter_size is empty"):
        run(example[0], herds)


def test_what_is_no_table(example):
    with pytest.raises(InputError, match="herd_level_data is a set"):
        run(example[0], {"herd_id"})
    with pytest.raises(InputError, match="litter_size holds values of type Boolean"):
        run(example[0], example[1].with_columns(litter_size=True))


@pytest.mark.parametrize("text_table", [0, 1])
def test_an_integer_id_joins_its_text(example, text_table):
    tables = list(example)
    tables[text_table] = tables[text_table].cast({"herd_id": pl.String})
    result = run(*tables)
    assert result.cohort_level_results.schema["herd_id"] == tables[0].schema["herd_id"]
    assert result.herd_level_results.schema["herd_id"] == tables[1].schema["herd_id"]
    for name in "cohort_level_results", "herd_level_results":
        assert (
            getattr(result, name).cast({"herd_id": pl.Int64}).equals(getattr(run(*example), name))
        )


def test_parquet_whatever_its_name(example, tmp_path):
    paths = tmp_path / "c[1].csv", tmp_path / "herds"
    for table, path in zip(example, paths, strict=True):
        table.write_parquet(path)
    assert_same_results(run(*paths), run(*example))


def test_one_workbook(example, files, tmp_path):
    cohorts, herds = example
    titled = [["Census"], [], [None, *herds.columns], *([None, *row] for row in herds.rows())]
    book = workbook(tmp_path / "b.xlsx", Notes=[["Read me"]], Herds=titled, Cohorts=cohorts)
    assert_same_results(run(book), run(*files))
    assert_same_results(run(book, book), run(*files))
    assert_same_results(run(files[0], book), run(*files))


def test_sheets_that_could_each_be_the_table(example, tmp_path):
    cohorts, herds = example
    book = workbook(tmp_path / "b.xlsx", c=cohorts, old=herds.head(1), new=herds)
    with pytest.raises(InputError, match=r"sheet old and .*sheet new could each.*--sheet"):
        run(book)
    assert run(book, read_options=ReadOptions(sheet=["c", "New"])).diagnostics.height == 12
    assert run(book, read_options=ReadOptions(sheet="new")).diagnostics.height == 12
    with pytest.raises(InputError, match="no sheet named neww"):
        run(book, read_options=ReadOptions(sheet=["c", "neww"]))


def test_cells_of_mixed_types(example, tmp_path):
    cohorts, herds = example
    day = datetime.date(2020, 3, 1)
    rows = [[*herds.columns, "counted"], *([*row, day] for row in herds.rows())]
    rows[1][1], rows[2][1], rows[3][0] = "0,8", 1.234, "3"
    table = run(cohorts, workbook(tmp_path / "b.xlsx", h=rows)).herd_level_results
    assert table["parturition_rate"][:3].to_list() == [0.8, 1.234, 0.93]
    assert table["counted"].to_list() == [day] * 12
    rows[5][2] = day
    with pytest.raises(InputError, match=r"sheet h, row 6 \(herd 5\): litter_size is \"2020-03-01"):
        run(cohorts, workbook(tmp_path / "b.xlsx", h=rows))


def test_a_stray_far_cell_is_refused_before_the_sheet_is_loaded(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "herd_id", 1
    book.save(tmp_path / "b.xlsx")
    with pytest.raises(InputError, match="stray cell"):
        run(tmp_path / "b.xlsx")


def test_a_workbook_that_unpacks_too_far(example, tmp_path):
    path = workbook(tmp_path / "b.xlsx", c=example[0], h=example[1])
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(70 * 2**20))
    with pytest.raises(InputError, match="200 times its size"):
        run(path)


@pytest.mark.parametrize("batch_size", [None, 5])
def test_one_table_alone(example, batch_size):
    table = example[0].join(example[1], on="herd_id").sample(fraction=1, shuffle=True, seed=1)
    result, expected = run(table, batch_size=batch_size), run(*example)
    assert result.herd_level_results.equals(expected.herd_level_results)
    assert result.cohort_level_results.drop(example[1].columns[1:]).equals(
        expected.cohort_level_results
    )


def test_repeats_that_disagree(example):
    table = example[0].join(example[1], on="herd_id", maintain_order="left")
    with pytest.raises(
        InputError, match=r"row 8 \(herd 2, cohort FJ\): litter_size is 2, but 1 in row 7"
    ):
        run(changed(table, "litter_size", 2.0, herd_id=2, cohort_short="FJ"))


def test_a_cohort_table_alone(example):
    with pytest.raises(InputError, match="Give the herd table as well"):
        run(example[0])
