import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import gleamherd
from gleamherd.calibration import Calibration, HerdModel, Prior, calibrate, read_calibration
from tests.support import by_cohort, one_herd, run

RANGES = {
    "parturition_rate": (0.5, 1.0),
    "offtake_rate.FA": (0.0, 0.25),
    "offtake_rate.MS": (0.3, 0.8),
}
PRIORS = {name: Prior("uniform", low=low, high=high) for name, (low, high) in RANGES.items()}


def fitted(herds, sd, samples, tolerance, method=None):
    """The fit of so many herds, observed with a relative error; and their drawn rates."""
    random, tables, truth = np.random.default_rng(1), [], []
    for herd in range(herds):
        truth.append([random.uniform(*ends) for ends in RANGES.values()])
        rates = one_herd(
            parturition_rate=truth[-1][0], offtake_rate={"FA": truth[-1][1], "MS": truth[-1][2]}
        )
        tables.append([table.with_columns(herd_id=herd) for table in rates])
    cohorts, herd_table = (pl.concat(each) for each in zip(*tables, strict=True))
    years = gleamherd.project(cohorts, herd_table, years=4, method="exact")
    shares = by_cohort(years.cohort_projection.filter(year=1), "cohort_stock_size") / 1000
    seen = [
        ("herd_size", None, 4, years.herd_projection.filter(year=4)["herd_size"].to_numpy(), 1000),
        ("offtake", None, 1, years.herd_projection.filter(year=1)["offtake_heads"].to_numpy(), 300),
        ("share", "MS", 1, shares[:, 4], 0.1),
    ]
    observations = pl.concat(
        pl.DataFrame(
            {
                "herd_id": range(herds),
                "quantity": name,
                "cohort_short": cohort,
                "year": year,
                "sd": sd * size,
            }
        ).with_columns(
            pl.col("cohort_short").cast(pl.String),
            value=values + sd * size * random.normal(size=herds),
        )
        for name, cohort, year, values, size in seen
    )
    guesses = cohorts.with_columns(offtake_rate=np.tile(one_herd()[0]["offtake_rate"], herds))
    model = HerdModel(
        cohorts=guesses,
        herds=herd_table.with_columns(parturition_rate=0.8),
        observations=observations,
        method="exact",
    )
    setup = Calibration(model, priors=PRIORS, samples=samples, tolerance=tolerance, method=method)
    return calibrate(setup, show_indicator=False), np.ravel(truth)


def test_known_rates_are_recovered():
    found, truth = fitted(4, 0.0, 20_000, 0.01)
    assert_allclose(found.posterior["mean"], truth, atol=0.01)
    assert_allclose(found.fit["fitted"], found.fit["target_low"], rtol=0.01)
    assert_allclose(found.herd_level_data["parturition_rate"], truth[::3], atol=0.01)
    assert_allclose(
        by_cohort(found.cohort_level_data, "offtake_rate")[:, 2], truth[1::3], atol=0.01
    )


def test_the_census_example_gives_tables_that_run(cli, examples):
    model = examples["census"] / "model.toml"
    assert "Warning" not in cli("calibrate", model, "--out", "o").stderr
    ran = run("o/cohort_level_data.csv", "o/herd_level_data.csv", method="exact")
    assert -0.045 < ran.herd_level_results["growth_rate_herd"][1] < -0.025
    cli("ensemble", model, "--herd", "growing", "--out", "e")
    tables = "--samples", "e/samples.csv", "--metrics", "e/metrics.csv"
    assert "--herd" in cli("select", model, *tables, "--out", "s", status=2).stderr
    cli("ensemble", model, "--herd", "growing", "--samples", 9, "--seed", 1, "--out", "f")
    mixed = cli("select", model, *tables[:3], "f/metrics.csv", "--out", "s", status=2)
    assert "different seeds" in mixed.stderr
    cli("select", model, *tables, "--herd", "growing", "--out", "s")
    assert pl.read_csv("s/posterior.csv").equals(
        pl.read_csv("o/posterior.csv").head(3).drop("herd_id", "fitted")
    )


def test_observations_may_stand_in_the_model_file(cli, examples):
    shutil.copytree(examples["census"], ".", dirs_exist_ok=True)
    inline = '[{ herd_id = "growing", quantity = "growth_rate", value = 1.234 }]'
    Path("model.toml").write_text(Path("model.toml").read_text().replace('"census.csv"', inline))
    with pytest.warns(gleamherd.CalibrationWarning) as caught:
        found = calibrate(read_calibration("model.toml"), 2000)
    assert "herd growing: none reaches growth_rate" in str(caught[0].message)
    assert found.fit["target_low"].to_list() == [1.234]
    assert not found.posterior["near"].any()
    assert found.herd_level_data["parturition_rate"][1] == 0.75
    run(found.cohort_level_data, found.herd_level_data)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("model.toml", "offtake_rate.FA", "offtake_rate.FX", "no parameter offtake_rate.FX"),
        ("model.toml", "offtake_rate.FA", "death_rate", "death_rate needs a cohort"),
        ("model.toml", "high = 0.3", "high = 1.3", "offtake_rate.FA would run from"),
        ("census.csv", "growing,offtake", "grown,offtake", "(herd grown): this herd is not in"),
        ("census.csv", "share,FA,,0.5,", "share,,,0.5,", "the cohort whose share this is"),
        ("census.csv", "share,FA,,0.5,", "share,FA,,50,", "a fraction from 0 to 1"),
        ("census.csv", ",5,157", ",5,-157", "value is -157"),
        ("census.csv", ",5,157", ",2027,157", "counted from 1"),
        ("census.csv", "37,1,,", "37,1,30,40", "either a value, or low and high"),
        ("census.csv", "share,MS,,0.11", "share,FA,,0.11", "already in line 3"),
    ],
)
def test_bad_input(cli, examples, name, old, new, message):
    shutil.copytree(examples["census"], ".", dirs_exist_ok=True)
    Path(name).write_text(Path(name).read_text().replace(old, new, 1))
    assert message in cli("calibrate", "model.toml", "--out", "o", status=2).stderr


@pytest.mark.filterwarnings("ignore:The observations say little")
@pytest.mark.parametrize("years", [[1, 2, 3, 4], [3, 4]])
def test_rounded_yearly_counts_which_nearly_repeat_each_other(examples, years):
    counts = np.array([120, 128, 137, 146])[np.array(years) - 1]
    seen = pl.DataFrame(
        {"herd_id": "growing", "quantity": "herd_size", "year": years, "value": counts}
    )
    setup = read_calibration(examples["census"] / "model.toml")
    found = calibrate(setup.changed(model=replace(setup.model, observations=seen)))
    assert_allclose(found.fit["fitted"], counts, rtol=0.01)
    assert found.fit["reached"].all()
    assert not found.posterior["narrowed"][-1]  # Males' offtake has no bearing on growth.
