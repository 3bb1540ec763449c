"""`select` on runs that gleamherd did not make."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

from gleamherd import CalibrationWarning, InputError
from gleamherd.calibration import Calibration, Prior, select

MODEL = """
[priors]
mu = { distribution = "normal", mean = 0, sd = 1 }
litter.size = { distribution = "poisson", mean = 3 }
[targets]
seen = 1
born.alive = { low = 4, high = 5 }
[calibration]
tolerance = 0.1
"""
SETUP = Calibration(
    None,
    priors={"mu": Prior("normal", mean=0, sd=1), "litter.size": Prior("poisson", mean=3)},
    targets={"seen": 1, "born.alive": (4, 5)},
    tolerance=0.1,
)
_random = np.random.default_rng(1)
SAMPLES = pl.DataFrame({"mu": _random.normal(size=8000), "litter.size": _random.poisson(3, 8000)})
METRICS = pl.DataFrame(
    {
        "seen": SAMPLES["mu"] + _random.normal(0, 0.5, 8000),
        "born.alive": SAMPLES["litter.size"] + _random.normal(0, 0.5, 8000),
    }
)


def numbered(table, name="sample", first=1):
    return table.with_row_index(name, first)


@pytest.fixture
def run(cli):
    def invoke(model=MODEL, status=0):
        Path("m.toml").write_text(model)
        SAMPLES.write_csv("s.csv")
        METRICS.write_csv("m.csv", separator=";", decimal_comma=True)
        tables = "--samples", "s.csv", "--metrics", "m.csv"
        return cli("select", "m.toml", *tables, "--out", "o", status=status)

    return invoke


def test_the_command_needs_only_priors_and_targets(cli, run):
    assert not run().stderr
    posterior = pl.read_csv("o/posterior.csv")
    assert posterior.equals(select(SETUP, SAMPLES, METRICS).posterior)
    assert_allclose(posterior.select("mean", "sd").row(0), [0.8, 0.2**0.5], atol=0.04)
    assert (pl.read_csv("o/adjusted.csv")["litter.size"] % 1 == 0).all()
    for command in "ensemble", "calibrate":
        assert "no model to run" in cli(command, "m.toml", "--out", "e", status=2).stderr


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[targets]", "[target]", "Did you mean targets?"),
        ("seen = 1", "sen = 1", "sen is missing"),
        ("{ low = 4,", "{ lo = 4,", "Did you mean low?"),
        (MODEL, "[targets]\nseen = 1", "no priors"),
    ],
)
def test_bad_files(run, old, new, message):
    assert message in run(MODEL.replace(old, new), status=2).stderr


def test_rows_are_paired_by_number_or_by_order():
    expected = select(SETUP, SAMPLES, METRICS).posterior
    for samples, metrics in [
        (numbered(SAMPLES, first=0), numbered(METRICS, first=0).reverse()),
        (numbered(SAMPLES), METRICS),
        (numbered(SAMPLES, "run"), numbered(METRICS, "run")),
        (numbered(SAMPLES, "run"), numbered(numbered(METRICS, "run")).reverse()),
    ]:
        assert select(SETUP, samples, metrics).posterior.equals(expected)
    shuffled = SAMPLES.hstack(METRICS).lazy().sort(pl.int_range(pl.len()).shuffle())
    assert_allclose(select(SETUP, shuffled, shuffled).posterior["mean"], expected["mean"])


@pytest.mark.parametrize(
    ("samples", "metrics", "message"),
    [
        (numbered(SAMPLES, "run"), numbered(METRICS, "run").reverse(), "column run shows"),
        (numbered(SAMPLES, "run"), numbered(METRICS, "run")[1:], "column run shows"),
        (numbered(SAMPLES).reverse(), METRICS.reverse(), "cannot be paired"),
    ],
)
def test_rows_in_another_order_are_refused(samples, metrics, message):
    with pytest.raises(InputError, match=message):
        select(SETUP, samples, metrics)


def test_doubtful_runs_warn():
    with pytest.warns(CalibrationWarning, match="If other runs are missing, the results are wrong"):
        select(SETUP, SAMPLES, METRICS.head(-5))
    narrow = dict(SETUP.priors, mu=Prior("uniform", low=0, high=1))
    with pytest.warns(CalibrationWarning, match="mu outside its prior, from 0 to 1"):
        select(SETUP.changed(priors=narrow, logit=True), SAMPLES, METRICS)
