import shutil
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

from gleamherd import CalibrationWarning
from gleamherd.calibration import calibrate, ensemble, read_calibration, schemas
from gleamherd.spatial import schemas as spatial_schemas
from tests.support import assert_follows, assert_same_results

QUIET = {"show_indicator": False}


@pytest.fixture
def model(examples):
    return examples["thylacine"] / "model.toml"


@pytest.fixture
def published(reference):
    return (reference / f"thylacine/{name}.parquet" for name in ("samples", "published_metrics"))


def test_select_gives_the_published_selection(cli, model, published, reference):
    samples, metrics = published
    cli(
        "select",
        model,
        "--samples",
        samples,
        "--metrics",
        metrics,
        "--tolerance",
        0.01,
        "--out",
        "o",
    )
    expected = pl.read_csv(reference / "thylacine/abc_loclinear.csv")
    assert pl.read_csv("o/selected.csv")["sample"].equals(expected["sample"])
    adjusted = pl.read_csv("o/adjusted.csv")
    assert adjusted.columns == expected.columns
    assert_allclose(adjusted, expected, rtol=1e-8, atol=1e-12)


def test_the_errors_follow_from_the_published_slopes_and_years(model, published):
    theirs = pl.read_parquet(list(published)[1])
    others = {column.name: column.cast(pl.Float64).to_numpy() for column in theirs}
    for name, metric in list(read_calibration(model).metrics.items())[:2]:
        assert_allclose(metric.of_others(others), theirs[name], rtol=1e-6)


def test_a_cluster_gives_the_same_and_a_bad_sample_fails_alone(model, client):
    setup = read_calibration(model)
    here = ensemble(setup, 70, **QUIET)
    assert_same_results(ensemble(setup, 70, client=client, **QUIET), here)
    bad = here.samples.with_columns(growth_r=pl.when(sample=40).then(2.0).otherwise("growth_r"))
    with pytest.warns(CalibrationWarning, match="sample 40: The survival in column"):
        assert ensemble(setup, bad, **QUIET).metrics.equals(
            here.metrics.filter(pl.col("sample") != 40)
        )


def test_a_metric_may_be_a_function(model):
    setup = read_calibration(model)
    peak = {
        "a": lambda results: results["bounty"].sum(axis=1).max(),
        "b": {"kind": "maximum", "of": "bounty"},
    }
    found = ensemble(setup.changed(metrics=peak, targets={}), 5, **QUIET).metrics
    assert found["a"].equals(found["b"])


@pytest.mark.filterwarnings("ignore::gleamherd.CalibrationWarning")
def test_the_whole_workflow(model):
    setup = read_calibration(model).changed(tolerance=0.1, reruns=3)
    found = calibrate(setup, 300, **QUIET)
    for name in (
        "posterior",
        "fit",
        "histograms",
        "failures",
        "series",
        "regional_totals",
        "comparison",
    ):
        assert_follows(getattr(schemas, name.title().replace("_", "")), getattr(found, name))
    assert_follows(spatial_schemas.Map, found.map)
    reruns = found.rerun_metrics.join(found.selected, on="sample")
    assert reruns.height == 90
    lost = np.average(reruns["total_extinction"].fill_null(1968), weights=reruns["weight"])
    whole = pl.col("region").is_null()
    assert found.regional_totals.filter(whole, result="extirpation_year")["mean"][
        0
    ] == pytest.approx(lost)
    first = found.series.filter(whole, result="abundance", year=1888)["mean"][0]
    assert first == pytest.approx(found.map["first_abundance"].sum())
    record = pl.read_csv(model.with_name("record.csv"))
    assert found.comparison.filter(whole)["observed"].to_list() == [
        *record["total"],
        record["total"].sum(),
    ]
    assert found.comparison.height == 23 * 10


@pytest.mark.parametrize(
    ("old", "new", "flags", "message"),
    [
        ("k_init = { d", "k_ini = { d", [], "no parameter k_ini. Did you mean k_init?"),
        ("low = 0.6, high = 1.0", "low = 0.6, high = 1.4", [], "A prior reaches too far: k_phi"),
        ("bounty_slope_error = 0", "bounty_error = 0", [], "no metric bounty_error"),
        ("extirpation_KIN = 1932", "extirpation_KNI = 1932", [], "no metric extirpation_KNI"),
        (
            'region = "FUR"',
            'region = "FOR"',
            [],
            "the metric extirpation_FUR: There is no region FOR",
        ),
        ('of = "bounty", f', 'of = "bounties", f', [], "no result bounties"),
        ("last_year = 1894", "last_year = 1994", [], "not a span within the model's"),
        ('record_of = "bounty"', 'record_of = "x"', [], "no result x"),
        ("reruns = 10", "rerun = 10", [], "Did you mean reruns?"),
        ("", "", ["--samples", 300], "keeps 3 of 300 samples"),
        ("", "", ["--set", "k_init=3"], "has a prior"),
        ("", "", ["--record", "island.csv"], "year"),
    ],
)
def test_faults_are_found_before_the_samples_run(cli, examples, old, new, flags, message):
    shutil.copytree(examples["thylacine"], ".", dirs_exist_ok=True)
    Path("model.toml").write_text(Path("model.toml").read_text().replace(old, new, 1))
    assert message in cli("calibrate", "model.toml", *flags, "--out", "o", status=2).stderr
    assert not Path("o").exists()
