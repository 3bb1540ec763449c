"""Merged cells, error cells, formulas and what is hidden."""

import datetime
import re
import zipfile

import polars as pl
import pytest
import xlsxwriter

import gleamherd
from gleamherd import InputError, InputWarning, ReadOptions
from gleamherd.tables import options
from gleamherd.tables.read.xlsx import archive
from tests.support import assert_same_results, quietly, run
from tests.tables.support import CASES, rows_of, saved, workbook
from tests.varied import varied_herds

ERRORS = ["#N/A", "#DIV/0!", "#REF!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!"]


def merged(*ranges):
    def edit(book):
        for cells in ranges:
            book["s"].merge_cells(cells)

    return edit


def edit_xml(path, change, within="worksheets/"):
    with zipfile.ZipFile(path) as book:
        files = {name: book.read(name).decode() for name in book.namelist()}
    with zipfile.ZipFile(path, "w") as book:
        for name, text in files.items():
            book.writestr(name, change(text) if within in name else text)
    return path


def with_errors(path, rows):
    """A workbook in which each text that starts with # is a failed formula."""
    failed = r'<c (r="\w+") t="(?:e|inlineStr)">(?:<v>|<is><t>)(#[^<]*)(?:</v>|</t></is>)'
    cell = r'<c \1 t="e"><f>X1</f><v>\2</v>'
    with xlsxwriter.Workbook(path, {"constant_memory": True}) as book:
        sheet = book.add_worksheet("s")
        for i, row in enumerate(rows):
            sheet.write_row(i, 0, row)
    return edit_xml(path, lambda xml: re.sub(failed, cell, xml))


def projected(example, scenario):
    return quietly(gleamherd.project, *example, years=2, scenario=scenario, show_indicator=False)


def test_a_merged_id_is_not_all_herds(example):
    meant = {"year": 1, "herd_id": 1, "cohort_short": ["FJ", "FA"], "death_rate": 0.5}
    found = projected(example, CASES / "scenario_merged_id.xlsx")
    assert_same_results(found, projected(example, pl.DataFrame(meant)))


def test_a_failed_id_is_not_all_herds(example):
    with pytest.raises(InputError, match=r'row 3 \(cohort FA\): herd_id is "#N/A", which is the'):
        projected(example, CASES / "scenario_error_id.xlsx")


def test_cells_merged_down_across_and_both(example, tmp_path):
    rows = [["year", "herd_id", "cohort_short", "death_rate", "offtake_rate", "note"]]
    rows += [[1, 2, "FA", 0.2, 0.2, "a"], [1, 2, "MA", 0.2, 0.2, "b"], [2, 2, "FS", 0.3, 0.3, "c"]]
    rows += [[None] * 7 + [" "]]
    book = workbook(tmp_path / "b", merged("A2:A3", "B2:B5", "D2:E3", "D4:E4", "F2:G2"), s=rows)
    assert_same_results(
        projected(example, book), projected(example, saved(tmp_path, "csv", "s", rows[:4]))
    )


def test_merged_titles_and_headers(example, files, tmp_path):
    header, *body = rows_of(example[1])
    blank = [None] * 5
    wide = [[*row[:3], None, *row[3:]] for row in (header, *body)]
    wide[4][2:4] = None, wide[4][2]
    tall = [header, *(each for row in body for each in (row, blank))]
    layouts = [
        ([["herd_id"], blank, header, *body], ["A1:E2"]),
        ([header, blank, *body], [f"{c}1:{c}2" for c in "ABCDE"]),
        ([["herd_id", "Rates"], [None, *header[1:]], *body], ["A1:A2", "B1:E1"]),
        (wide, ["C1:D1", "C2:D2", "C3:D3"]),
        (tall, [f"{c}{i}:{c}{i + 1}" for c in "ABCDE" for i in range(2, 26, 2)]),
    ]
    for rows, ranges in layouts:
        book = workbook(tmp_path / "b", merged(*ranges), s=rows)
        assert_same_results(run(files[0], book), run(*files))
    wide[6][3] = 7
    with pytest.raises(InputError, match=r"litter_size is merged over 2 columns.*row 7"):
        run(files[0], workbook(tmp_path / "b", merged("C1:D1"), s=wide))


def test_a_merged_cell_as_large_as_the_sheet(example, tmp_path):
    rows = rows_of(example[1].with_columns(land=pl.Series(["Mali", *[None] * 11])))
    huge = '</sheetData><mergeCells><mergeCell ref="F2:XFD1048576"/></mergeCells>'
    book = edit_xml(workbook(tmp_path / "b", s=rows), lambda xml: xml.replace("</sheetData>", huge))
    assert run(example[0], book).herd_level_results["land"].to_list() == ["Mali"] * 12


@pytest.mark.parametrize("addressed", [True, False])
def test_errors_are_refused_as_in_csv(example, tmp_path, addressed, monkeypatch):
    monkeypatch.setattr(archive, "_BLOCK_BYTES", 97)
    rows = rows_of(example[0])
    for i, error in enumerate(ERRORS):
        rows[1 + 7 * i][i % 5] = error
    book = with_errors(tmp_path / "b", rows)
    if not addressed:
        edit_xml(book, lambda xml: re.sub(r' r="\w+"', "", xml))
    problems = gleamherd.validate(book, example[1]).drop("file", "reason")
    in_csv = gleamherd.validate(saved(tmp_path, "csv", "c", rows), example[1])
    assert problems.equals(in_csv.drop("file", "reason"))
    assert problems.filter(rule="must not be an error").select(
        "line", "column", "value"
    ).rows() == [(2 + 7 * i, rows[0][i % 5], error) for i, error in enumerate(ERRORS)]


@pytest.mark.parametrize("error", ["#N/A", "#NV", "#¡REF!", "#ЗНАЧ!", "Err:502"])
def test_a_failed_lookup_is_no_default(example, tmp_path, error):
    rows = [["year", "herd_id", "death_rate", "litter_size"], [1, error, error, "NA"]]
    with pytest.raises(InputError) as caught:
        projected(example, saved(tmp_path, "csv", "s", rows))
    assert caught.value.problems["column"].to_list() == ["herd_id", "death_rate"]


@pytest.mark.parametrize("batch_size", [None, 5])
def test_only_the_herds_with_errors_are_skipped(example, files, tmp_path, batch_size):
    rows = rows_of(example[1].with_columns(tag=pl.lit("#1")))
    rows[2][0], rows[3][2], rows[4][5] = "#REF!", "#DIV/0!", "#SPILL!"
    with pytest.warns(InputWarning, match="skipped"):
        found = run(
            files[0], with_errors(tmp_path / "b", rows), on_invalid="skip", batch_size=batch_size
        ).herd_level_results
    assert found["tag"].to_list() == ["#1", "#SPILL!", *["#1"] * 8]
    expected = run(*files).herd_level_results.remove(pl.col("herd_id").is_in([2, 3]))
    assert found.drop("tag").equals(expected)


@pytest.mark.parametrize("format", ["csv", "xlsx"])
def test_a_formula_copied_below_the_table_makes_no_rows(example, files, tmp_path, format):
    rows = [*rows_of(example[1].with_columns(share=1)), *[[None] * 5 + ["#DIV/0!"]] * 3]
    found = run(files[0], saved(tmp_path, format, "h", rows))
    assert found.diagnostics.equals(run(*files).diagnostics)


def formulas(path, *results):
    """A scenario as XlsxWriter stores it: with 0, unless it is told a formula's result."""
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["year", "offtake_factor", "death_rate", "offtake_rate"])
        sheet.write_row(1, 0, [1, 1])
        for i, result in enumerate(results):
            sheet.write_formula(1, 2 + i, "=X1", None, result)
    return path


def test_formulas_with_no_result(example, tmp_path):
    unworked = workbook(tmp_path / "o", s=[["year", "death_rate", "litter_size"], [1, "=1/4", 2]])
    for book in unworked, formulas(tmp_path / "x", 0):
        with pytest.raises(InputError, match="row 2: death_rate is a formula whose result is not"):
            projected(example, book)
    herds = workbook(tmp_path / "h", s=example[1].with_columns(half=pl.lit("=E2/2")))
    with pytest.warns(InputWarning, match="half has formulas"):
        assert run(example[0], herds).herd_level_results["half"].count() == 0


def calculated(path, how, chain=False):
    """With the `calcPr` of another program. Excel also stores its chain of calculation."""
    edit_xml(path, lambda xml: re.sub("<calcPr[^>]*>", how, xml), "workbook.xml")
    if chain:
        with zipfile.ZipFile(path, "a") as book:
            book.writestr("xl/calcChain.xml", '<calcChain><c r="C2" i="1"/></calcChain>')
    return path


@pytest.mark.parametrize(
    "how",
    [
        '<calcPr calcId="191029"/>',
        '<calcPr calcId="191029" calcMode="manual"/>',
        '<calcPr iterateCount="100" refMode="A1" iterate="false" iterateDelta="0.001"/>',
        "",
    ],
)
def test_formulas_with_results(example, tmp_path, how):
    meant = pl.DataFrame({"year": 1, "offtake_factor": 1, "death_rate": 0.25, "offtake_rate": 0})
    book = calculated(formulas(tmp_path / "x", 0.25, 0), how)
    assert_same_results(projected(example, book), projected(example, meant))
    empty_text = ' t="str"><f>X1</f><v></v>'
    edit_xml(book, lambda xml: xml.replace("><f>X1</f><v>0</v>", empty_text))
    assert_same_results(projected(example, book), projected(example, meant.drop("offtake_rate")))


BY_HAND = '<calcPr calcId="124519" calcMode="manual" calcOnSave="0"/>'


@pytest.mark.parametrize("how", ['<calcPr calcId="124519" fullCalcOnLoad="1"/>', BY_HAND])
@pytest.mark.parametrize("stored", ["<v>0</v>", "<v>0.0</v>", "<v/>", ""])
def test_one_result_does_not_vouch_for_another(example, tmp_path, how, stored):
    book = calculated(formulas(tmp_path / "x", 0.25, 0), how)
    edit_xml(book, lambda xml: xml.replace("</f><v>0</v>", f"</f>{stored}"))
    with pytest.raises(InputError, match="row 2: offtake_rate is a formula whose") as caught:
        projected(example, book)
    assert caught.value.problems.height == 1


def test_results_that_may_be_old_are_read_with_a_word(example, tmp_path):
    book = calculated(formulas(tmp_path / "x", 0.25, 0), BY_HAND, chain=True)
    with pytest.warns(InputWarning, match="saved without calculating"):
        found = projected(example, book)
    meant = {"year": 1, "death_rate": 0.25, "offtake_rate": 0}
    assert_same_results(found, projected(example, meant))


def test_each_cell_of_an_array_formula_lacks_its_result(example, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "x") as book:
        sheet = book.add_worksheet()
        sheet.write_row("B2", ["year", "note", "death_rate"])
        sheet.write_column("B3", [1, 2])
        sheet.write_array_formula("C3:D4", "{=X1:Y2}")
    with pytest.raises(InputError) as caught, pytest.warns(InputWarning, match="note has formulas"):
        gleamherd.project(*example, years=2, scenario=tmp_path / "x")
    problems = caught.value.problems
    assert problems.select("line", "column").rows() == [(3, "death_rate"), (4, "death_rate")]


def test_a_header_with_no_result_is_told_of(example, tmp_path):
    herds = workbook(tmp_path / "h", s=example[1].with_columns(pl.lit(1).alias("=X1")))
    with pytest.warns(InputWarning, match="a header is a formula"):
        run(example[0], herds)


def with_sheets(path, example, fill):
    """The example, and a third sheet. `fill` is given the herds' sheet and that one."""
    with xlsxwriter.Workbook(path) as book:
        sheets = [book.add_worksheet(title) for title in ("c", "h", "other")]
        for sheet, table in zip(sheets, example, strict=False):
            for i, row in enumerate(rows_of(table)):
                sheet.write_row(i, 0, row)
        fill(*sheets[1:])
    return path


TOO_LARGE = {
    "stray cell": lambda sheet: [sheet.write(cell, "x") for cell in ("H1", "AN1048576")],
    "50,000,000 cells": lambda sheet: [sheet.write(cell, "x") for cell in ("H1", "XFD1048576")],
    "long text": lambda sheet: sheet.write_column("H1", ["note", *["x" * 30_000] * 10_000]),
}


@pytest.mark.parametrize("message", TOO_LARGE)
def test_only_a_sheet_that_is_used_can_be_too_large(example, files, tmp_path, message):
    fill = TOO_LARGE[message]
    book = with_sheets(tmp_path / "b", example, lambda herds, other: fill(other))
    assert_same_results(run(book), run(*files))
    book = with_sheets(tmp_path / "b", example, lambda herds, other: fill(herds))
    with pytest.raises(InputError, match=f"sheet h: .*{message}"):
        run(book)


def test_a_sheet_whose_header_cannot_be_sought_is_left_out(example, files, tmp_path):
    texts = ["x" * 30_000] * 10_000
    book = with_sheets(tmp_path / "b", example, lambda _, other: other.write_row("A1", texts))
    with pytest.warns(InputWarning, match="sheet other: .* MiB of text.* is left out"):
        assert_same_results(run(book), run(*files))
    with pytest.raises(InputError, match="MiB of text"):
        run(book, read_options=ReadOptions(sheet="other"))


def test_text_in_the_cells_themselves_counts_too(example, tmp_path, monkeypatch):
    monkeypatch.setattr(options, "MAX_SHEET_TEXT_BYTES", 100_000)
    book = with_errors(tmp_path / "b", rows_of(example[1].with_columns(note=pl.lit("x" * 30_000))))
    with pytest.raises(InputError, match="long text"):
        run(example[0], book)


def test_a_long_table_far_down_its_sheet(tmp_path, monkeypatch):
    monkeypatch.setattr(archive, "_BLOCK_BYTES", 997)
    cohorts, herds = (
        table.with_columns(pl.selectors.float().round(6)) for table in varied_herds(30)
    )
    header, *body = rows_of(cohorts)
    rows = [*[[]] * 300, ["Survey"], header, [None] * len(header), *body]
    book = workbook(tmp_path / "b", merged("A302:A303"), s=rows, h=herds)
    assert run(book).diagnostics.equals(run(cohorts, herds).diagnostics)


def test_a_far_cell_with_no_address_is_refused(tmp_path):
    far = '<row r="1048576">' + "<c/>" * 16000 + "<c><v>1</v></c></row></sheetData>"
    book = workbook(tmp_path / "b", s=[["herd_id"]])
    with pytest.raises(InputError, match="stray cell"):
        run(edit_xml(book, lambda xml: xml.replace("</sheetData>", far)))


@pytest.mark.parametrize("cell", [True, datetime.date(2020, 1, 2), datetime.time(1, 30)])
def test_dates_and_truth_values_are_no_numbers(example, tmp_path, cell):
    book = workbook(tmp_path / "b", s=[["year", "litter_size"], [1, cell]])
    with pytest.raises(InputError, match=r"row 2: litter_size is .*, but must be a number"):
        projected(example, book)


def test_what_is_hidden_is_read_with_a_word(example, files, tmp_path):
    def hide_rows(book):
        for row in 3, 5, 40:
            book["h"].row_dimensions[row].hidden = True

    def hide_sheet(book):
        book["h"].sheet_state = "hidden"

    for edit, message in (hide_rows, r"filtered out \(3, 5\)"), (hide_sheet, "hidden sheet h is"):
        book = workbook(tmp_path / "b", edit, c=example[0], h=example[1])
        with pytest.warns(InputWarning, match=message):
            assert_same_results(run(book), run(*files))
    assert_same_results(run(book, read_options=ReadOptions(sheet="h")), run(*files))
