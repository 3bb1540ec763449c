import hashlib
import json
import os
import subprocess
import sys
from pathlib import Path

import openpyxl
import polars as pl
import pytest

import gleamherd
from gleamherd.tables.write import writers
from tests.support import changed, run
from tests.varied import varied_herds

TABLES = "cohort_level_results", "herd_level_results", "diagnostics"


def read_sheet(path):
    header, *rows = openpyxl.load_workbook(path).active.values
    return pl.DataFrame(rows, list(header), orient="row", infer_schema_length=None)


READERS = {"csv": pl.read_csv, "parquet": pl.read_parquet, "xlsx": read_sheet}


@pytest.mark.parametrize("batch_size", [100, 5])
@pytest.mark.parametrize("format", READERS)
def test_written_results_read_back_exactly(cli, example, format, batch_size):
    cli("run", "--example", "--out", "out", "--format", format, "--batch-size", batch_size)
    expected = run(*example)
    for name in TABLES:
        assert READERS[format](f"out/{name}.{format}").rows() == getattr(expected, name).rows()
    assert [path.name for path in Path().iterdir()] == ["out"]


def test_every_option_reaches_the_model_and_the_record(cli, files, example):
    start = {"FJ": 1.0, "FS": 2.0, "FA": 3.0, "MJ": 4.0, "MS": 5.0, "MA": 0.0}
    options = {
        "method": "iterate",
        "max_simulation_years": 9,
        "min_lambda_change": 1e-8,
        "simulation_duration": 200,
    }
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    structure = "fj=1, FS=2,FA=3,MJ=4,MS=5,MA=0"
    done = cli("run", *files, "--out=o", *flags, "--details", "--initial-herd-structure", structure)
    expected = run(*example, start, details=True, **options)
    assert pl.read_csv("o/cohort_level_results.csv").equals(expected.cohort_level_results)
    assert done.stdout.startswith("12 herds: ")
    assert done.stderr.count("Warning:") == 1

    record = json.loads(Path("o/run.json").read_text())
    assert record["version"] == gleamherd.__version__
    assert record["options"].items() >= (options | {"initial_herd_structure": start}).items()
    assert record["inputs"]["herds"]["sha256"] == hashlib.sha256(files[1].read_bytes()).hexdigest()


def test_the_template_runs_and_is_never_overwritten(cli):
    cli("example", "herds", "--out", "in")
    assert "no problems" in cli("validate", "in/cohorts.csv", "in/herds.csv").stdout
    Path("in/herds.csv").write_text("my work")
    assert "not the example" in cli("example", "herds", "--out", "in", status=2).stderr
    assert Path("in/herds.csv").read_text() == "my work"


def test_bad_input_leaves_no_output(cli, files, example):
    changed(example[1], "litter_size", 0.0, herd_id=12).write_csv(files[1])
    done = cli("run", *files, "--out", "a/b", "--batch-size", 3, status=2)
    assert (
        "herds.csv, line 13 (herd 12): litter_size is 0, but must be at least 0.01" in done.stderr
    )
    assert sorted(Path.cwd().iterdir()) == sorted(files)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "either the herds"),
        (["x.csv", "--example"], "either the herds"),
        (["--example", "--initial-herd-structure", "lots"], "FJ=100"),
        (["--example", "--initial-herd-structure", "FJ=1,FJ=2"], "FJ twice"),
        (["--example", "--encoding", "klingon"], "not a known text encoding"),
        (["--example", "--separator", "ab"], "separator"),
        (["--example", "--decimal", ";"], "decimal"),
        (["--example", "--scheduler", "nowhere://"], "No Dask scheduler"),
        (["."], "is a folder with no results"),
    ],
)
def test_bad_options(cli, arguments, message):
    assert message in cli("run", "--out", "out", *arguments, status=2).stderr


def test_validate_lists_all_and_skip_writes_them(cli, files, example):
    example[1].with_columns(pl.col("litter_size") + 20).write_csv(files[1])
    cohorts = changed(example[0], "death_rate", 1.0, herd_id=1)
    cohorts.write_csv(files[0])
    listed = cli("validate", *files, "--out", "checked", status=2).stderr
    problems = pl.read_csv("checked/problems.csv")
    assert problems.height == 8
    assert all(reason in listed for reason in problems["reason"])

    cli("run", *files, "--out", "out", "--on-invalid", "skip", "--format", "parquet")
    assert pl.read_csv("out/rejected.csv").equals(problems)
    assert pl.read_parquet("out/diagnostics.parquet")["herd_id"].to_list() == [*range(2, 9), 11, 12]


def test_text_stays_text_in_a_workbook(cli, files):
    names = ["=1+1", "007", "https://example.org", "{=SUM(A1)}", "<r>x</r>", "_x0041_"]
    for table, path in zip(varied_herds(6, text_ids=False), files, strict=True):
        ids = pl.col("herd_id").replace_strict(range(6), names)
        table.with_columns(ids, cell=2**60 + 1).write_parquet(path)
    cli("run", *files, "--out", "out", "--format", "xlsx")
    sheet = openpyxl.load_workbook("out/herd_level_results.xlsx").active
    assert {cell.data_type for cell in sheet["A"]} == {"s"}
    assert sheet["F2"].value == str(2**60 + 1)
    again = run("out/cohort_level_results.xlsx", "out/herd_level_results.xlsx")
    assert again.diagnostics["herd_id"].to_list() == sorted(names)


def test_a_result_too_long_for_a_sheet_is_refused_before_the_work(cli, files, example, monkeypatch):
    monkeypatch.setattr(writers, "MAX_SHEET_ROWS", 72)
    example[0].with_columns(death_rate=2).write_csv(files[0])  # Would be found by the work.
    assert "72 rows" in cli("run", *files, "--out", "o", "--format", "xlsx", status=2).stderr


def test_a_long_run_shows_progress_unless_told_not_to(cli):
    arguments = "run", "--example", "--out", "out", "--batch-size", 2
    assert "100%" in cli(*arguments).stderr
    assert "100%" not in cli(*arguments, "--no-show-indicator").stderr


def python(code, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, env=os.environ | environment
    )
    assert done.returncode == 0, done.stderr
    return done


def test_help_imports_nothing_heavy():
    code = "import sys, gleamherd.cli.app; print({'polars', 'numpy', 'numba'} & set(sys.modules))"
    assert python(code).stdout == "set()\n"


COMPILE_ONE_LOOP = """
import numpy as np
from gleamherd.lifecycle.hazards import offtake_hazard
from gleamherd.runtime.indicator import compile_notice
with compile_notice(True):
    print(offtake_hazard(np.array([0.5]), np.array([0.0]))[0].round(4))
"""


def test_only_the_first_run_says_that_it_is_compiling(tmp_path):
    first, second = (python(COMPILE_ONE_LOOP, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2))
    assert first.stderr.count("Compiling") == 1
    assert second.stderr == ""


def test_it_works_with_nowhere_to_keep_compiled_code():
    # Root can write anywhere, so refuse as a read-only disk does.
    read_only = (
        "import tempfile\n"
        "def refuse(*_, **__): raise OSError(30, 'Read-only file system')\n"
        "tempfile.TemporaryFile = refuse\n"
    )
    done = python(read_only + COMPILE_ONE_LOOP)
    assert (done.stdout, done.stderr.count("Compiling")) == ("0.6931\n", 1)
