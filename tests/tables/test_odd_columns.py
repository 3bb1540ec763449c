"""Columns with masks, indexes, rare types, names like patterns, or one long text in every row."""

import datetime
import gzip

import numpy as np
import pandas as pd
import polars as pl
import pytest

import gleamherd
from gleamherd import InputError
from gleamherd.tables import options
from gleamherd.tables.read.frames import as_frame
from gleamherd.tables.write import flat
from tests.support import quietly, run
from tests.tables.support import rows_of, saved
from tests.varied import varied_herds

DAY, NOON = datetime.date(2020, 3, 1), datetime.datetime(2020, 3, 1, 12)
PATTERNS = ["*", "^h.*$", "^none$"]


@pytest.mark.parametrize(
    ("dtype", "value"),
    [
        *((dtype, 1.5) for dtype in ("f8", "f4", "f2", ">f8", "longdouble")),
        ("i8", 2),
        (">i4", 2),
        ("?", True),
        ("U1", "a"),
        ("O", "a"),
        *((f"M8[{unit}]", DAY) for unit in "MD"),
        *((f"M8[{unit}]", NOON) for unit in ("h", "m", "s", "ms", "ns")),
        *((f"m8[{unit}]", datetime.timedelta(2)) for unit in ("D", "s", "ns")),
    ],
)
def test_numpy_values_and_their_masks(dtype, value):
    masked = np.ma.array(np.array([value, value], dtype), mask=[False, True])
    before = masked.data.copy()
    columns = {"^a$": masked, "list": list(masked), "plain": masked.data, "one": masked[0]}
    assert as_frame(columns, "t").rows() == [(value,) * 4, (None, None, value, value)]
    assert (masked.data == before).all()


def test_what_is_masked_is_not_read(example):
    rates = np.ma.masked_greater(example[0]["death_rate"].to_numpy(), 0.2)
    with pytest.raises(InputError, match="death_rate is empty"):
        run(example[0].to_dict() | {"death_rate": rates}, example[1])
    with pytest.raises(InputError, match=r"matrices\[1, 0\] is nan"):
        gleamherd.analyse_matrices(np.ma.masked_equal([[0, 2], [9, 0]], 9))


def test_series_must_share_their_index():
    ids, sizes = pd.Series([1, 2], ["a", "b"]), pd.Series([10, 20], ["a", "b"])
    assert as_frame({"id": ids, "size": sizes, "n": [3, 4]}, "t").rows() == [(1, 10, 3), (2, 20, 4)]
    for other in sizes[::-1], sizes.reset_index(drop=True):
        with pytest.raises(InputError, match="id and size are pandas Series with different"):
            as_frame({"id": ids, "size": other}, "t")


@pytest.mark.parametrize("name", PATTERNS)
def test_a_name_like_a_pattern_cannot_group_or_choose(example, name):
    cohorts, herds = example[0], example[1].hstack([pl.Series(name, ["a", "b"] * 6)])
    with pytest.raises(InputError, match="Rename the column"):
        run(cohorts, herds, by=name)
    for option in "shared_weather", "shared_error":
        with pytest.raises(InputError, match="Rename the column"):
            gleamherd.simulate(cohorts, herds, **{option: name})
    with pytest.raises(InputError, match="Rename the column"):
        gleamherd.project(cohorts, herds, scenario={"year": 1, name: "a", "death_rate": 0.1})
    with pytest.raises(InputError, match="Rename the column"):
        gleamherd.spatial.read_landscape({"x": [0, 1000], "y": 0, name: 1})


@pytest.mark.parametrize("name", PATTERNS)
@pytest.mark.parametrize("format", ["csv", "xlsx"])
@pytest.mark.parametrize("cell", ["text", 1.5, DAY])
def test_a_name_like_a_pattern_passes_through(example, tmp_path, name, format, cell):
    rows = rows_of(example[1].hstack([pl.Series(name, [cell] * 12)]))
    rows.insert(3, [None] * len(rows[0]))
    folder = run(example[0], saved(tmp_path, format, "h", rows)).save(tmp_path / "o", format)
    again = run(example[0], folder / f"herd_level_results.{format}").herd_level_results
    assert [str(each) for each in again.to_dict(as_series=False)[name]] == [str(cell)] * 12


@pytest.fixture
def repeating(cli, monkeypatch):
    """Herds that all have one long note, which is past a lowered limit."""
    monkeypatch.setattr(options, "MAX_REPEATED_BYTES", 100_000)
    cohorts, herds = varied_herds(50)
    cohorts.write_csv("c")
    return herds.with_columns(note=pl.lit("x" * 30_000))


@pytest.mark.parametrize("dtype", [pl.String, pl.Categorical, pl.Binary, pl.List(pl.Categorical)])
def test_a_repeated_text_is_written_only_as_parquet(cli, repeating, dtype):
    note = pl.concat_list("note") if dtype == pl.List else pl.col("note")
    repeating.with_columns(note.cast(dtype)).write_parquet("h")
    for format in "csv", "xlsx":
        told = cli("run", "c", "h", "--out", "o", "--format", format, status=2).stderr
        assert "note repeats long texts" in told
    cli("run", "c", "h", "--out", "o", "--format", "parquet")
    assert pl.read_parquet("o/herd_level_results.parquet")["note"].count() == 50


def test_a_repeated_text_is_not_unpacked(repeating, tmp_path):
    (tmp_path / "gz").write_bytes(gzip.compress(repeating.write_csv().encode()))
    repeating.select(pl.exclude("herd_id", "note"), herd_id="note").write_parquet("ids")
    for name in "gz", "ids":
        with pytest.raises(InputError, match="long text that is copied down"):
            run("c", name)


def test_long_texts_are_written_in_slices(example, tmp_path, monkeypatch):
    found = quietly(gleamherd.run, example[0], example[1].with_columns(note=pl.lit("x" * 100)))
    monkeypatch.setattr(flat, "_TEXT_BYTES_IN_SLICE", 250)
    written = (found.save(tmp_path / "o") / "herd_level_results.csv").read_text()
    assert written == found.herd_level_results.write_csv()
