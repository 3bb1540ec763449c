"""Tables saved whole and in parts, and the comparison of their results."""

import json
from pathlib import Path

import polars as pl
from polars.testing import assert_frame_equal

from tests.varied import varied_herds

COUNTRIES = "ETH", "KEN", "TZA"


def world(count=30, **options):
    """Two tables with iso3, whose countries' ids lie among each other."""
    cohorts, herds = varied_herds(count, **options)
    iso3 = pl.Series("iso3", COUNTRIES).gather([i % 3 for i in range(count)])
    return cohorts.with_columns(
        iso3.gather([i // 6 for i in range(6 * count)])
    ), herds.with_columns(iso3)


def write(table, path):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    getattr(table, f"write_{Path(path).suffix[1:]}")(path)


def save(format="parquet", by="iso3", **tables):
    """Each table as the folder of its name, and as one file beside that."""
    for name, table in tables.items():
        write(table.select(pl.exclude(by), by), f"{name}.{format}")
        for (value,), part in table.partition_by(by, as_dict=True, include_key=False).items():
            write(part, f"{name}/{by}={value}/part.{format}")


def record(folder):
    return json.loads(Path(folder, "run.json").read_text())


def contents(folder):
    files = sorted(filter(Path.is_file, Path(folder).rglob("*")))
    return {path.relative_to(folder): path.read_bytes() for path in files}


def read(path):
    """A file or a folder, as Polars gives it. CSV stays text, so that 7 is not 7.0."""
    if path.suffix == ".parquet" or list(path.rglob("*.parquet")):
        return pl.scan_parquet(path).collect()
    return pl.scan_csv(path, infer_schema=False).collect()


def assert_as_of_one_file(parts, whole):
    """The same tables, to the last bit. Those of herds are sorted only within each part."""
    found, expected = record(parts), record(whole)
    names = {Path(name).stem: name for name in found["outputs"]}
    assert names.keys() == {Path(name).stem for name in expected["outputs"]}
    for name in expected["outputs"]:
        own = Path(parts, names[Path(name).stem])
        table, usual = read(own), read(Path(whole, name))
        if own.is_dir() or name == "rejected.csv":
            kept = [each for each in usual.columns if each not in ("file", "line", "reason")]
            table, usual = (
                t.select(kept).sort("herd_id", maintain_order=True) for t in (table, usual)
            )
        else:
            assert "herd_id" not in usual or "herds" in usual, f"{name} should be a folder"
        assert_frame_equal(table, usual, check_exact=True)
    for key in "herds", "statuses", "options", "species":
        assert found.get(key) == expected.get(key)
    assert len(found["warnings"]) == len(expected["warnings"])
