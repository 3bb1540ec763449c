"""A column that passes through is written in every format, or is refused before the work."""

import datetime as dt
import json
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from gleamherd.tables.read.frames import as_frame
from gleamherd.tables.write.flat import flat
from tests.support import assert_same_results, run

POINT = bytes.fromhex("0101000000000000000000f03f0000000000000040")
SAME = object()


def extension(name, values):
    return pl.Series(values).ext.to(pl.Extension(name, pl.Series(values).dtype, "{}"))


def from_pandas(values):
    return as_frame(pd.DataFrame({"values": values}), "table")["values"]


def arrow(value, dtype=None):
    return pl.Series(pa.array([value], dtype))


NOON = dt.datetime(2020, 3, 1, 12)
#: A column's one value; its text in CSV; and its cell in a workbook.
COLUMNS = {
    "geometry": (extension("geoarrow.wkb", [POINT]), POINT.hex(), SAME),
    "point": (extension("geoarrow.point", [{"x": 1.0, "y": 2.0}]), '{"x": 1.0, "y": 2.0}', SAME),
    "bytes": (pl.Series([b"\0\xff"]), "00ff", SAME),
    "period": (from_pandas([pd.Period("1887-03")]), "1887-03", SAME),
    "interval": (from_pandas([pd.Interval(0, 2)]), "(0, 2]", SAME),
    "price": (pl.Series([Decimal("12.50")]), "12.50", 12.5),
    "long": (pl.Series([Decimal("0.00000001234567890123456")]), "0.00000001234567890123456", SAME),
    "huge": (pl.Series([2**60]), str(2**60), SAME),
    "single": (pl.Series([0.1], dtype=pl.Float32), "0.1", 0.1),
    "old": (pl.Series([dt.date(1887, 5, 4)]), "1887-05-04", SAME),
    "old_time": (pl.Series([dt.datetime(1899, 12, 31, 6)]), "1899-12-31T06:00:00.000000", SAME),
    "early": (pl.Series([dt.date(1900, 1, 1)]), "1900-01-01", SAME),
    "day": (pl.Series([dt.date(1900, 3, 1)]), "1900-03-01", dt.datetime(1900, 3, 1)),
    "noon": (pl.Series([NOON]), "2020-03-01T12:00:00.000000", NOON),
    "fine": (pl.Series([1]).cast(pl.Datetime("ns")), "1970-01-01T00:00:00.000000001", SAME),
    "ancient": (pl.Series([-2_000_000]).cast(pl.Date), "-3506-03-09", SAME),
    "never": (pl.Series([2**31 - 1]).cast(pl.Date), "5881580-07-11", SAME),
    "zoned": (
        pl.Series([NOON]).dt.replace_time_zone("Asia/Kolkata"),
        "2020-03-01T12:00:00.000000+0530",
        "2020-03-01T12:00:00.000000+05:30",
    ),
    "time": (pl.Series([dt.time(6, 30)]), "06:30:00.000000000", "06:30:00"),
    "duration": (pl.Series([dt.timedelta(days=2, hours=3)]), "P2DT3H", SAME),
    "lists": (pl.Series([[["é", None], [], None]]), '[["é", null], [], null]', SAME),
    "array": (pl.Series([[1, 2]], dtype=pl.Array(pl.Int8, 2)), "[1, 2]", SAME),
    "struct": (
        pl.Series([{"on": dt.date(1850, 1, 2), "tags": [b"a"], "paid": Decimal("1.10")}]),
        '{"on": "1850-01-02", "tags": ["61"], "paid": "1.10"}',
        SAME,
    ),
    "map": (arrow([(1, "a")], pa.map_(pa.int8(), pa.string())), '[{"key": 1, "value": "a"}]', SAME),
    "category": (pl.Series(["dry"], dtype=pl.Categorical), "dry", SAME),
    "nothing": (pl.Series([None]), None, SAME),
}


def with_others(table):
    """Every other row has the values, and the rest are empty."""
    places = pl.Series([None if row % 2 else 0 for row in range(table.height)], dtype=pl.UInt32)
    return table.with_columns(each[0].gather(places).alias(n) for n, each in COLUMNS.items())


@pytest.mark.parametrize("format", ["csv", "parquet", "xlsx"])
@pytest.mark.parametrize("parts", [[], ["--batch-size", 5]])
def test_every_type_in_every_format(cli, example, format, parts):
    with_others(example[0]).write_parquet("c.parquet")
    with_others(example[1]).reverse().write_parquet("h.parquet")
    cli(
        "run",
        "c.parquet",
        "h.parquet",
        "--method",
        "exact",
        "--out",
        "o",
        "--format",
        format,
        *parts,
    )
    path = f"o/herd_level_results.{format}"
    if format == "parquet":
        given = pl.read_parquet("h.parquet").reverse()
        assert pl.read_parquet(path).select(given.columns).to_arrow().equals(given.to_arrow())
        return
    if format == "csv":
        rows = pl.read_csv(path, infer_schema=False).rows(named=True)
    else:
        header, *cells = openpyxl.load_workbook(path).active.values
        rows = [dict(zip(header, row, strict=True)) for row in cells]
    expected = {
        name: text if format == "csv" or cell is SAME else cell
        for name, (_, text, cell) in COLUMNS.items()
    }
    found = [{name: row[name] for name in COLUMNS} for row in rows]
    assert found == [expected, dict.fromkeys(COLUMNS)] * 6


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize(
    "frequency", ["Y", "Y-JUN", "Q", "Q-MAR", "2M", "W", "W-WED", "B", "D", "h", "min", "s", "ms"]
)
def test_periods_read_as_in_pandas(frequency):
    starts = pd.date_range("1850-01-01", "2050-01-01", periods=101)
    periods = pd.Series([*starts.to_period(frequency), None], dtype=f"period[{frequency}]")
    written = flat(pl.DataFrame({"p": from_pandas(periods)}))["p"]
    assert written.to_list() == [*map(str, periods[:-1]), None]


@pytest.mark.parametrize("command", ["run", "sustain", "calibrate"])
def test_what_a_cell_cannot_hold_is_refused_before_the_work(cli, monkeypatch, tmp_path, command):
    cli("example", "census", "--out", ".")
    outline = extension("geoarrow.wkb", [POINT, bytes(20_000)])
    pl.read_csv("herds.csv").with_columns(outline=outline).write_parquet("herds.csv")
    monkeypatch.setattr(
        "gleamherd.calibration.workflow.calibrate", lambda *_, **__: pytest.fail("worked")
    )
    monkeypatch.setattr("gleamherd.herd.pipeline.run_herds", lambda *_, **__: pytest.fail("worked"))
    monkeypatch.setattr(
        "gleamherd.lefkovitch.sustain._scale_offtake", lambda *_, **__: pytest.fail("worked")
    )
    inputs = ["model.toml"] if command == "calibrate" else ["cohorts.csv", "herds.csv"]
    said = cli(command, *inputs, "--out", "o", "--format", "xlsx", status=2).stderr
    assert "herds.csv: The column outline has a text of 40,000 characters" in said
    assert not list(tmp_path.glob("o/*"))


def test_a_long_column_does_not_stop_a_command_that_leaves_it_out(cli, files, example):
    example[1].with_columns(note=pl.lit("x" * 40_000)).write_csv(files[1])
    assert "growth.xlsx" in cli("analyse", *files, "--out", "o", "--format", "xlsx").stdout


def test_other_columns_do_not_change_a_calibration(cli):
    cli("example", "census", "--out", ".")
    options = "--samples", 200, "--tolerance", 0.1
    cli("calibrate", "model.toml", "--out", "plain", *options)
    for name in "census.csv", "cohorts.csv":
        with_others(pl.read_csv(name)).write_parquet(name)
    cli("calibrate", "model.toml", "--out", "o", *options)
    assert pl.read_csv("o/posterior.csv").equals(pl.read_csv("plain/posterior.csv"))
    assert (
        pl.read_csv("o/cohort_level_data.csv")["period"].drop_nulls().unique().item() == "1887-03"
    )


def test_a_zone_that_polars_cannot_read(cli, files, example):
    seen = pa.array([0] * 12, pa.timestamp("us", "+05:30"))
    pq.write_table(example[1].to_arrow().append_column("seen", seen), "h.parquet")
    said = cli("run", files[0], "h.parquet", "--out", "o", status=2).stderr
    assert "h.parquet: a column has the time zone +05:30" in said


def test_pandas_columns_that_polars_has_no_type_for(example):
    herds = example[1].to_pandas()
    herds["seen"] = pd.Timestamp("2020-03-01 12:00+05:30")
    herds["complex"], herds["huge"] = np.full(12, 1j), 2**200
    herds["mixed"] = [[1], "a"] * 6
    table = run(example[0], herds).herd_level_results
    assert table.select("complex", "huge", "mixed").row(1) == ("1j", str(2**200), "a")
    assert json.loads(table["mixed"][0]) == [1]
    assert pd.Timestamp(table["seen"][0]) == herds["seen"][0]


def test_decimals_in_the_model_s_own_columns(example):
    tables = [
        table.with_columns(pl.selectors.float().cast(pl.String).cast(pl.Decimal(20, 8)))
        for table in example
    ]
    assert run(*tables).diagnostics.equals(run(*example).diagnostics)
    ids = example[1].cast({"herd_id": pl.Decimal(10, 0)})
    assert_same_results(run(example[0], ids), run(*example), check_dtypes=False)
