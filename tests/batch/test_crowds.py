import gzip
from pathlib import Path

import polars as pl
import pytest

import gleamherd
from gleamherd import InputError, InputWarning
from gleamherd.batch import crowds, dealing, dealt
from gleamherd.tables.read import crowded, opening, text_file
from tests.support import run
from tests.varied import varied_herds

ROWS = 30_000


@pytest.fixture(autouse=True)
def largest_part(monkeypatch):
    """Small batches and limits. It gives the most rows that were checked at once."""
    monkeypatch.setattr(text_file, "_BLOCK_BYTES", 100_000)
    monkeypatch.setattr(opening, "_CELLS_IN_BATCH", 20_000)
    for module in crowds, dealing:
        monkeypatch.setattr(module, "MOST_SURPLUS_ROWS", 15_000)
    monkeypatch.setattr(crowded, "MOST_ROWS", 15_000)
    heights, answer_part = [0], dealt.answer_part

    def measured(needs, question, part):
        heights.extend(table.height for table in (part.cohorts, part.herds) if table is not None)
        return answer_part(needs, question, part)

    monkeypatch.setattr(dealt, "answer_part", measured)
    return lambda: max(heights)


def with_crowd(example, where, ids):
    """The example, with `ROWS` more rows of `ids` in one table."""
    tables = {"cohorts": example[0], "herds": example[1]}
    if where == "single":
        tables = {where: example[0].join(example[1], on="herd_id", maintain_order="left")}
    more = tables[where].sample(ROWS, with_replacement=True, seed=1)
    more = more.with_columns(herd_id=pl.Series(ids * (ROWS // len(ids)), dtype=pl.Int64))
    return tables | {where: pl.concat([tables[where], more])}


def saved(tables, format):
    for name, table in tables.items():
        if format == "parquet":
            table.write_parquet(name)
        else:
            text = table.write_csv().encode()
            Path(name).write_bytes(gzip.compress(text, 1) if format == "gzip" else text)
    return list(tables)


@pytest.mark.parametrize("where", ["cohorts", "herds", "single"])
@pytest.mark.parametrize(
    ("ids", "format", "message"),
    [
        ([3], "csv", "(herd 3): this herd has at least 1"),
        ([3], "gzip", "(herd 3): this herd has at least 1"),
        ([3], "parquet", "(herd 3): this herd has at least 1"),
        ([3, 4, 5], "csv", "rows, which is far too many"),
        ([99], "csv", "(herd 99): this herd has at least 1"),
        ([None], "csv", "herd_id is empty in at least 1"),
    ],
)
def test_a_crowd_is_refused_before_it_is_held(
    cli, example, largest_part, where, ids, format, message
):
    files = saved(with_crowd(example, where, ids), format)
    for command in "run", "validate":
        error = cli(command, *files, "--out", "out", status=2).stderr
        assert error.startswith(f"Error: {where}, ")
        assert message in error
    assert largest_part() == 0


@pytest.mark.parametrize("batch_size", [100, 2])
@pytest.mark.parametrize("where", ["cohorts", "herds", "single"])
@pytest.mark.parametrize("ids", [[3], [3, 7], [99], [None]])
def test_skip_runs_the_other_herds(cli, example, largest_part, where, ids, batch_size):
    files = saved(with_crowd(example, where, ids), "csv")
    cli("run", *files, "--out", "out", "--on-invalid", "skip", "--batch-size", batch_size)
    expected = run(*example).herd_level_results.filter(~pl.col("herd_id").is_in(ids))
    found = pl.read_csv("out/herd_level_results.csv")
    assert found["growth_rate_herd"].equals(expected["growth_rate_herd"])
    rejected = pl.read_csv("out/rejected.csv", schema_overrides={"herd_id": pl.Int64})
    assert rejected.filter(rule="must tell the herds apart")["herd_id"].to_list() == ids
    assert largest_part() < 100


def test_a_few_repeats_are_each_listed(example):
    cohorts = pl.concat([example[0], *[example[0].head(1)] * 300])
    assert gleamherd.validate(cohorts, example[1])["rule"].to_list() == ["must appear once"] * 300


def test_blank_lines_are_no_crowd(cli, files):
    for path in files:
        commas = path.read_text().splitlines()[0].count(",")
        path.write_text(path.read_text() + ("," * commas + "\n" + " ," * commas + "\n") * ROWS)
    assert "12 herds, and no problems" in cli("validate", *files).stdout


def test_cohorts_of_many_other_herds_are_refused_or_skipped_in_parts(largest_part):
    cohorts, herds = varied_herds(5000)
    with pytest.raises(InputError, match="more are of no herd in herd_level_data"):
        run(cohorts, herds.head(10))
    with pytest.warns(InputWarning, match="4,990 of 5,000 herds were skipped"):
        found = run(cohorts, herds.head(10), on_invalid="skip", batch_size=500)
    assert found.herd_level_results.equals(run(cohorts.head(60), herds.head(10)).herd_level_results)
    assert largest_part() < 4000


def test_a_table_that_repeats_every_herd_many_times():
    cohorts, herds = varied_herds(500)
    with pytest.raises(InputError, match="at least 60 rows, and the table has far too many"):
        run(pl.concat([cohorts] * 10), herds)


@pytest.mark.parametrize(
    ("flag", "header", "row", "message"),
    [
        ("--counts", "herd_id,cohort_short,heads", "3,FA,5", "(herd 3): this herd has over 15,000"),
        ("--scenario", "herd_id,year,offtake_factor", "3,1,2", "(herd 3): this herd has over"),
        ("--scenario", "herd_id,year,offtake_factor", ",1,2", "line 2: herd_id is empty in over"),
    ],
)
def test_a_crowd_in_a_further_table(cli, flag, header, row, message):
    Path("more.csv").write_text(header + f"\n{row}" * ROWS)
    line = "project", "--example", flag, "more.csv", "--out", "out"
    assert message in cli(*line, status=2).stderr


def test_blank_lines_are_no_crowd_in_a_scenario(cli):
    Path("more.csv").write_text("herd_id,year,offtake_factor\n3,1,0.5\n" + ",,\n" * ROWS)
    cli("project", "--example", "--scenario", "more.csv", "--out", "out")
    assert pl.read_csv("out/diagnostics.csv").height == 12
