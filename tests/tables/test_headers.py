"""Headers with FAO's earlier names, and headers with no name that is known."""

import pytest

import gleamherd
from gleamherd import InputError
from gleamherd.tables.read.whole import read_table
from gleamherd.tables.schemas import HerdTable
from tests.support import assert_same_results, run
from tests.tables.support import CASES, rows_of, saved, text_file, workbook

EARLIER = {
    "cohort_short": "cohort",
    "cohort_duration_days": "Duration",
    "death_rate": "mort_rate",
    "litter_size": "litsize",
    "birth_fraction_female": "female_birth_fraction",
    "herd_size_total": "size.total",
}


def earlier(table):
    return table.rename(EARLIER, strict=False)


def assert_suggests(error, columns):
    assert sorted(error.problems["column"]) == sorted(columns)
    for column in columns:
        assert f'"{EARLIER[column]}" is FAO\'s earlier name for {column}.' in str(error)


@pytest.mark.parametrize("form", ["frames", "one table", "titled files", "workbook"])
def test_all_earlier_names_are_in_one_message(example, tmp_path, form):
    cohorts, herds = map(earlier, example)
    titled = [[["herd_id", "is the district"], [], *rows_of(each)] for each in (cohorts, herds)]
    tables = {
        "frames": [cohorts, herds],
        "one table": [cohorts.join(herds, on="herd_id")],
        "titled files": [text_file(tmp_path / f"{i}", rows) for i, rows in enumerate(titled)],
        "workbook": [workbook(tmp_path / "b", ids=[["herd_id"], [1]], h=titled[1], c=titled[0])],
    }
    with pytest.raises(InputError) as caught:
        run(*tables[form])
    assert_suggests(caught.value, EARLIER)


@pytest.mark.parametrize("format", ["csv", "xlsx"])
def test_a_header_with_none_of_our_names(example, tmp_path, format):
    rows = [["A", "long", "title"], ["litsize", "size.total"], [1, 100]]
    with pytest.raises(InputError, match=r'(?s)"litsize" is FAO.*"size.total" is FAO'):
        run(example[0], saved(tmp_path, format, "h", rows))


def test_earlier_names_in_a_scenario_and_in_counts(example, tmp_path):
    rows = [["year", "cohort", "mort_rate", "litsize"], [1, "FA", 0.5, 2]]
    with pytest.raises(InputError) as caught:
        gleamherd.project(*example, scenario=text_file(tmp_path / "s", rows))
    assert_suggests(caught.value, ["cohort_short", "death_rate", "litter_size"])
    rows = [["herd_id", "cohort", "heads"], [1, "FA", 5]]
    with pytest.raises(InputError) as caught:
        gleamherd.project(*example, counts=text_file(tmp_path / "c", rows))
    assert_suggests(caught.value, ["cohort_short"])


def test_a_spread_under_an_earlier_name_is_not_passed_over(example):
    with pytest.raises(InputError, match="earlier name for death_rate_sd"):
        gleamherd.simulate(example[0].with_columns(mort_rate_sd=0.01), example[1])


def test_earlier_names_beside_ours_do_no_harm(example, files, tmp_path):
    cohorts, herds = example
    assert run(cohorts.with_columns(mort_rate=9), herds).cohort_level_results["mort_rate"][0] == 9
    old = {"old_c": earlier(cohorts), "old_h": earlier(herds)}
    assert_same_results(run(workbook(tmp_path / "b", **old, c=cohorts, h=herds)), run(*files))
    book = workbook(tmp_path / "n", notes=[["a"]], c=cohorts, h=herds.with_columns(cohort=2020))
    assert run(book).herd_level_results["cohort"][0] == 2020
    single = workbook(
        tmp_path / "s", names=[["litsize", "is old"]], both=cohorts.join(herds, on="herd_id")
    )
    assert run(single).diagnostics.equals(run(*files).diagnostics)


def test_a_row_of_data_is_not_guessed_to_be_the_header(tmp_path):
    without_corner = tmp_path / "r.csv"
    without_corner.write_text((CASES / "mandibles_numbered.csv").read_text().removeprefix('"",'))
    for path in CASES / "mandibles_numbered.csv", without_corner:
        with pytest.raises(InputError, match='starts with "Genus", "Ageclass"'):
            read_table(path, "table", HerdTable)


@pytest.mark.parametrize("format", ["csv", "xlsx"])
def test_a_refused_header_gets_no_warning(example, tmp_path, format):
    path = saved(tmp_path, format, "h", [["herd_id", "x", "x"], [1, 2, 3]])
    with pytest.raises(InputError, match="litter_size is missing"):  # A warning fails any test.
        run(example[0], path)
    with pytest.raises(InputError, match="litter_size is missing"):
        read_table(path, "table", HerdTable)
