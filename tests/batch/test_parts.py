import polars as pl
import pytest

from gleamherd.batch import parts
from gleamherd.tables.read import opening, text_file
from tests.support import run
from tests.varied import varied_herds


@pytest.mark.parametrize("text_ids", [True, False])
@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_shuffled_files_in_many_parts_give_the_result_of_one(cli, monkeypatch, format, text_ids):
    monkeypatch.setattr(text_file, "_BLOCK_BYTES", 20_000)
    monkeypatch.setattr(opening, "_CELLS_IN_BATCH", 5000)
    monkeypatch.setattr(parts, "_BYTES_HELD_OF_TABLE", 100_000)
    cohorts, herds = varied_herds(2000, text_ids=text_ids)
    herds = herds.with_columns(pl.col("herd_size_total") + (pl.int_range(2000) == 1500) / 2)
    for table, name in (cohorts, "c"), (herds, "h"):
        getattr(table.sample(fraction=1, shuffle=True, seed=1), f"write_{format}")(name)
    cli("run", "c", "h", "--out", "out", "--format", "parquet", "--batch-size", 300)
    for name, table in vars(run(cohorts, herds)).items():
        if name != "rejected" and table is not None:
            assert pl.read_parquet(f"out/{name}.parquet").equals(table)
