"""Text files as people save them give the result of the clean ones, or say why not."""

import gzip
import re
import unicodedata

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gleamherd import InputError, InputWarning, ReadOptions
from gleamherd.tables import options
from gleamherd.tables.read import text_file
from gleamherd.tables.read.numbers import readings
from tests.support import assert_same_results, one_herd, run


def lines(change):
    return lambda text: "".join(change(i, line) + "\n" for i, line in enumerate(text.splitlines()))


def header(change):
    return lines(lambda i, line: line if i else change(line))


def german(text):
    return text.replace(",", ";").replace(".", ",")


def grouped(text, mark):
    return re.sub(
        r"(?<=[,;])(?<!;0,)\d{4,}(?=[,;\n])", lambda n: f"{int(n[0]):,}".replace(",", mark), text
    )


SAVED_AS = {
    "tabs": lambda text: text.replace(",", "\t"),
    "bars": lambda text: text.replace(",", "|"),
    "spaces": lambda text: text.replace(",", " "),
    "sep line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "decimal commas": german,
    "quoted decimal commas": lambda text: re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', text),
    "thousands points": lambda text: grouped(german(text), "."),
    "thousands spaces": lambda text: grouped(german(text), "\u202f"),
    "thousands apostrophes": lambda text: grouped(text, "'"),
    "thousands commas": lambda text: grouped(text.replace(",", ";"), ","),
    "exponent": lambda text: text.replace(",200000", ",2e+05"),
    "per cent": lambda text: text.replace("0.247", "24.7%").replace(",0.5,", ",50 %,"),
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "gzip": lambda text: gzip.compress(text.encode("utf-16")),
    "windows": lambda text: text.replace("\n", "\r\n"),
    "old mac": lambda text: text.replace("\n", "\r"),
    "doubled ends": lambda text: text.replace("\n", "\r\r\n"),
    "no last end": str.rstrip,
    "titles": lambda text: 'Census; 2020, "final"\nherd_id is the district\n,,\n\n' + text,
    "empty rows": lambda text: text.replace("\n3,", "\n,,,,\n \n\n3,") + ",,,,\n",
    "empty columns": lines(lambda i, line: line + ",,"),
    "empty columns below the header": lines(lambda i, line: line + "," * bool(i)),
    "empty first column": lines(lambda i, line: "," + line),
    "R write.csv": lines(lambda i, line: f'"{i or ""}",{line}'),
    "R write.table": lines(lambda i, line: f'"{i}",{line}' if i else line),
    "pandas twice": lines(lambda i, line: f"{i - 1},{line}" if i else f"Unnamed: 0,{line}"),
    "all quoted": lines(lambda i, line: '"' + line.replace(",", '","') + '"'),
    "padded": lambda text: text.replace(",", " , "),
    "words": header(lambda line: line.replace("_", " ").title()),
    "letter case": lambda text: text.swapcase(),
}


def save(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.parametrize("block_bytes", [2**23, 600])
@pytest.mark.parametrize("way", SAVED_AS)
def test_ordinary_files_give_the_clean_result(files, way, block_bytes, monkeypatch):
    clean = run(*files)
    monkeypatch.setattr(text_file, "_BLOCK_BYTES", block_bytes)
    for path in files:
        save(path, SAVED_AS[way](path.read_text()))
    assert_same_results(run(*files), clean)


def named(tmp_path, name, encoding="utf-8", herd_name=None):
    """The files of one herd with that id."""
    return [
        save(
            tmp_path / f"{i}.csv",
            table.with_columns(herd_id=pl.lit(herd_name if i and herd_name else name))
            .write_csv()
            .encode(encoding),
        )
        for i, table in enumerate(one_herd())
    ]


@pytest.mark.parametrize("name", ["007", "NA", "Côte d'Ivoire", "1.0", "1e5", "+7", 'a,"b"\r\nc'])
def test_ids_stay_as_typed(tmp_path, name):
    result = run(*named(tmp_path, name))
    assert result.cohort_level_results["herd_id"].to_list() == [name] * 6
    assert result.diagnostics["herd_id"].to_list() == [name]


def test_007_is_not_7(tmp_path):
    with pytest.raises(InputError, match="compared as typed"):
        run(*named(tmp_path, "007", herd_name="7"))


def test_both_ways_to_encode_an_accent_join(tmp_path):
    result = run(*named(tmp_path, "Côte", herd_name=unicodedata.normalize("NFD", "Côte")))
    assert result.diagnostics.height == 1


@pytest.mark.parametrize("name", ["Côte d’Ivoire", "São Tomé", "Größe à 5°"])
def test_western_code_page_is_read_with_a_word(tmp_path, name):
    with pytest.warns(InputWarning, match="Windows-1252.*--encoding"):
        assert run(*named(tmp_path, name, "cp1252")).diagnostics["herd_id"][0] == name


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Москва", "cp1251"),
        ("内蒙古", "gbk"),
        ("北海道", "cp932"),
        ("Wrocław", "cp1250"),
        ("Côte", "mac-roman"),
    ],
)
def test_other_code_pages_need_the_option(tmp_path, name, encoding):
    paths = named(tmp_path, name, encoding)
    with pytest.raises(InputError, match=f'line 2.*{encoding} reads "{name}".*--encoding'):
        run(*paths)
    result = run(*paths, read_options=ReadOptions(encoding=encoding))
    assert result.diagnostics["herd_id"][0] == name


def test_two_encodings_in_one_file_are_refused(tmp_path):
    paths = named(tmp_path, "Côte")
    save(paths[0], paths[0].read_bytes().replace("ôte,FA".encode(), b"\xf4te,FA"))
    with pytest.raises(InputError, match=r"line 4.*not UTF-8"):
        run(*paths)


def test_unused_columns_come_back_unchanged(files):
    cells = [
        "007",
        "1,50",
        " x ",
        "NA",
        "2e+05",
        "=1+1",
        'a"b',
        "two\nlines",
        None,
        "1.10",
        "é",
        "-0",
    ]
    pl.read_csv(files[1]).with_columns(pl.Series("My Note", cells)).write_csv(files[1])
    assert run(*files).herd_level_results["My Note"].to_list() == cells


def test_a_number_with_two_readings_needs_the_option(tmp_path):
    cohorts, herds = one_herd()
    path = save(tmp_path / "h.csv", ";".join(herds.columns) + "\n1;1;1;1;1,234\n")
    with pytest.raises(InputError, match=r"line 2.*could be 1234 or 1.234.*--decimal"):
        run(cohorts, path)
    for decimal, size in (".", 1234), (",", 1.234):
        result = run(cohorts, path, read_options=ReadOptions(decimal=decimal))
        assert result.herd_level_results["herd_size_total"][0] == size


def test_both_decimal_marks_settle_nothing(files):
    text = files[1].read_text().replace(",", ";")
    save(files[1], text.replace("0.8;", "0,8;").replace("10000\n", "10.000\n"))
    with pytest.raises(InputError, match=r'"10.000", which could be 10 or 10000'):
        run(*files)


def test_a_unicode_minus(tmp_path):
    cohorts, herds = one_herd(offtake_rate={"FA": -0.1})
    path = save(tmp_path / "c.csv", cohorts.write_csv().replace("-", "−"))
    assert run(path, herds).diagnostics.equals(run(cohorts, herds).diagnostics)


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_every_float_is_read_exactly(number):
    assert readings(repr(number))["."] == number
    assert readings(repr(number).replace(".", ","))[","] == number


@pytest.mark.parametrize(
    "text", ["1,23,4", "1.2.3", "12 34", "1,234,56", "", "-", ".", "%", "1_0", "0x1"]
)
def test_what_is_no_number(text):
    assert readings(text) == {}


@pytest.mark.parametrize("block_bytes", [2**23, 300])
def test_lines_are_counted_as_an_editor_does(files, block_bytes, monkeypatch):
    monkeypatch.setattr(text_file, "_BLOCK_BYTES", block_bytes)
    text = pl.read_csv(files[0]).with_columns(note=pl.lit("a\nb")).write_csv()
    text = "Title\n\n" + text.replace("\n5,FA", "\n\n5,FA").replace("0.33,", "33,")
    with pytest.raises(InputError) as caught:
        run(save(files[0], text), files[1])
    expected = [i + 1 for i, line in enumerate(text.splitlines()) if ",33," in line]
    assert caught.value.problems["line"].to_list() == expected


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text.replace("0.684", "0,684"), "line 3.*6 fields, but the header has 5"),
        (lambda text: text.replace("\n2,", '\n"2,'), "line 3.*not closed"),
        (lambda text: "", "empty"),
        (lambda text: text.splitlines()[0], "no row"),
        (lambda text: text.replace(",", ":"), "--separator"),
        (header(lambda line: line + ",Litter Size"), "columns 3 and 6 are both litter_size"),
        (lambda text: gzip.compress(text.encode())[:-20], "cut short"),
        (lambda text: bytes(range(9)) * 1000, "not text"),
        (lambda text: b"\xd0\xcf\x11\xe0" + bytes(100), r"\.xls"),
        (lambda text: b"PK\x03\x04" + bytes(100), "not an xlsx workbook"),
        (lambda text: b"PAR1" + bytes(100), "cannot be read"),
        (lambda text: text + "x" * (options.MAX_LINE_BYTES + 1), "line 14.*limit of 16 MiB"),
        (header(lambda line: line + ",x" * options.MAX_COLUMNS), "the limit is 16,384"),
        (lambda text: gzip.compress(text.encode() + b"\n" * 10**8, 6), "200 times its size"),
    ],
)
def test_broken_files_name_the_cause(files, change, message):
    save(files[1], change(files[1].read_text()))
    with pytest.raises(InputError, match=f"herds.csv.*{message}"):
        run(*files)


def test_a_short_line_is_refused_only_if_numbers_could_shift(files):
    clean, text = run(*files), files[1].read_text()
    for last_cell, may_shift in ("a note", False), ("250", True):
        ends = [",extra", f",{last_cell}", *[""] * 11]
        save(files[1], lines(lambda i, line, ends=ends: line + ends[i])(text))
        if may_shift:
            with pytest.raises(InputError, match="5 fields, but the header has 6"):
                run(*files)
        else:
            assert run(*files).diagnostics.equals(clean.diagnostics)


def test_a_repeated_other_column_is_kept(files):
    save(files[1], lines(lambda i, line: line + (",1,2" if i else ",x,x"))(files[1].read_text()))
    with pytest.warns(InputWarning, match="kept as x_7"):
        assert run(*files).herd_level_results.select("x", "x_7").row(0) == ("1", "2")


def test_a_missing_file_suggests_its_neighbour(files):
    with pytest.raises(InputError, match=r"no such file. Did you mean herds.csv"):
        run(files[0], files[1].with_name("herd.csv"))


@pytest.mark.parametrize("text", ["(0.025)", "0.025-"])
def test_an_accountant_s_minus_is_explained(example, text):
    with pytest.raises(InputError, match="put a minus before it"):
        run(example[0].with_columns(offtake_rate=pl.lit(text)), example[1])


def test_a_special_space_in_a_model_is_named(cli, tmp_path):
    (tmp_path / "m.toml").write_text("last_year =\xa06\n", encoding="utf-8")
    assert "has a special space" in cli("spatial", "m.toml", "--out", "o", status=2).stderr
