"""Totals of many replicates are finished as soon as their herds are done."""

import shutil
from pathlib import Path

import polars as pl
import pytest

import gleamherd
from gleamherd.batch.totals import room
from gleamherd.batch.totals.gathering import Totals
from tests.batch.test_levels import VARYING
from tests.in_parts.support import assert_as_of_one_file, save, write
from tests.production.support import built
from tests.support import assert_same_results, changed
from tests.varied import varied_farms

OPTIONS = VARYING | {"replicates": 20, "by": ["district", "all"]}
FLAGS = "--scenario", "s.csv", "--replicates", 20, "--years", 2, "--by", "district", "--by", "all"


def farms(district):
    """Those of the last districts have the first ids. One herd has no price."""
    table = varied_farms(24).with_columns(district=11 - district, tile=pl.int_range(24) // 5)
    return changed(table, "price_live_weight", None, herd_id="H00000021")


def ask(function, *tables, **options):
    with pytest.warns(gleamherd.InputWarning):
        return function(*tables, **options, method="ages", show_indicator=False)


IN_RUNS, AMONG_EACH_OTHER = pl.int_range(24) // 2, pl.int_range(24) % 12


@pytest.fixture
def slots(monkeypatch):
    """The number of groups that each file of sums has had room for."""
    sizes, mapped = [], Totals._mapped

    def noting(self):
        sizes.append(len(sums := mapped(self)))
        return sums

    monkeypatch.setattr(Totals, "_mapped", noting)
    return sizes


@pytest.mark.parametrize("command", ["simulate", "compare"])
@pytest.mark.parametrize(("district", "most"), [(IN_RUNS, 3), (AMONG_EACH_OTHER, 13)])
def test_the_results_are_those_of_one_part(slots, command, district, most):
    cohorts, herds = built(farms(district))
    herds = changed(herds, "litter_size", -1.0, district=5)  # A group with no sound herd.
    options = OPTIONS | {"on_invalid": "skip", "keep_replicates": True, "production": True}
    found = ask(getattr(gleamherd, command), cohorts, herds, **options, batch_size=3)
    assert most - 1 <= max(slots) <= most
    assert_same_results(found, ask(getattr(gleamherd, command), cohorts, herds, **options))


@pytest.mark.parametrize("by", [["district", "all"], "all", "herd_id"])
def test_a_single_table_that_names_each_herds_group_once(slots, by):
    cohorts, herds = built(farms(IN_RUNS))
    both = cohorts.join(herds, on="herd_id")
    both = both.with_columns(pl.when(pl.col("cohort_short") == "MS").then("district"))
    found = ask(gleamherd.compare, both, **OPTIONS | {"by": by}, batch_size=2)
    assert max(slots) <= 4
    assert_same_results(found, ask(gleamherd.compare, both, **OPTIONS | {"by": by}))


@pytest.mark.parametrize(("district", "most"), [(IN_RUNS, 4), (AMONG_EACH_OTHER, 13)])
def test_tables_in_parts(cli, slots, district, most):
    save(by="tile", farms=farms(district))
    write(VARYING["scenario"], "s.csv")
    cli("compare", "farms", *FLAGS, "--batch-size", 2, "--out", "parts")
    assert max(slots) <= most
    cli("compare", "farms.parquet", *FLAGS, "--out", "whole")
    assert_as_of_one_file("parts", "whole")


@pytest.mark.parametrize("table", ["farms", "farms.parquet"])
def test_a_disk_that_lacks_the_room(cli, monkeypatch, slots, table):
    save(by="tile", farms=farms(AMONG_EACH_OTHER))
    write(VARYING["scenario"], "s.csv")
    line = "compare", table, *FLAGS, "--batch-size", 2, "--out", "o"
    usage = shutil.disk_usage(".")
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage._replace(free=100_000))
    said = cli(*line, status=2).stderr
    assert "The totals need" in said
    assert "has 100.0 kB free. Use fewer replicates" in said
    assert not slots
    assert not Path("o").exists()
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage)
    monkeypatch.setattr(room, "_WORTH_SAYING", 1)
    assert "The totals need" in cli(*line).stderr


def test_how_many_groups_are_open_at_once():
    steps = [["a"], ["a", "b", "c"], ["d", "b"], ["e", "d"]]
    assert (
        room.most_at_once(room.spans_of(enumerate(pl.DataFrame({"k": each}) for each in steps)))
        == 3
    )
