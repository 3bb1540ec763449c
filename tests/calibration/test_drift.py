"""Fitting drift, and testing a forecast on years that are held out."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal

import gleamherd
from gleamherd import CalibrationWarning, InputError
from gleamherd.calibration import calibrate, read_calibration, schemas
from gleamherd.calibration.herds import long_tables
from gleamherd.calibration.herds.drift import kalman
from gleamherd.calibration.herds.likelihood.scores import hindcast_sentences
from gleamherd.runtime.random import keys_of, streams
from tests.calibration.exact_drift import jump_patterns, solved
from tests.calibration.known import known_case
from tests.project.test_stored import STORED
from tests.report import reading
from tests.support import assert_follows, assert_same_results, changed
from tests.tables.support import CASES

pytestmark = pytest.mark.filterwarnings("ignore:The observations say little")
CENSUS = read_calibration(CASES / "census_jump.toml")
SEEN = pl.read_csv(CASES / "census_jump_statistics.csv")
YEAR = pl.col("year")


def fitted(seen=SEEN, hold_out=None, **model):
    model = replace(CENSUS.model, observations=seen, **model)
    return calibrate(CENSUS.changed(model=model), hold_out=hold_out)


@pytest.fixture(scope="module")
def census():
    return fitted(hold_out=5)


@pytest.fixture
def model(cli):
    for file in CASES.glob("census_jump*"):
        shutil.copy(file, ".")
    return Path("census_jump.toml")


MISSES = np.array([[0.02, 0.03, -0.06, -0.05, -0.07, 0.1, 0.2, 0.05, 0.06, -0.02]])
SCALES, ERRORS = np.array([[0.02, 0.012, 0.03, 0.2, 0.3]]), (0.05, 0.1)


def filtered(misses):
    """The arguments of the two kernels."""
    errors, ends = np.tile(ERRORS, (1, 5, 1)), np.full((1, 5, 2), np.nan)
    ends[0, -1, 1] = ERRORS[1]
    design = kalman.Design(
        np.array([0]), np.array([4]), errors, np.array(ERRORS[:1]), ends, np.zeros(5, bool)
    )
    by_year = np.ascontiguousarray(misses.reshape(-1, 2, 5).mT)
    return design, np.zeros(len(misses), np.int64), by_year, np.repeat(SCALES, len(misses), axis=0)


def test_the_filter_is_near_to_the_sum_over_all_jumps():
    misses = MISSES * np.linspace(0, 3, 7)[:, None]
    exact, found = (
        np.log(solved(misses, SCALES[0], ERRORS)[0].sum(axis=0)),
        kalman.log_likelihood(*filtered(misses)),
    )
    assert np.ptp(exact) > 10
    assert_allclose(found - found[0], exact - exact[0], atol=0.15)


def test_paths_and_jumps_are_those_of_the_exact_posterior():
    weights, drift = solved(MISSES, SCALES[0], ERRORS)
    weights = weights[:, 0] / weights.sum()
    words = streams(keys_of(0, "a"), 0, 20_000)
    paths, chances = kalman.draw_paths(*filtered(np.repeat(MISSES, 20_000, axis=0)), words)
    assert_allclose(paths[..., 0].mean(axis=0), weights @ drift[..., 0], atol=5e-4)
    jumps = np.tensordot(weights, jump_patterns(5)[0], 1)
    assert_allclose(chances[:, 1:].mean(axis=0).T, jumps, atol=0.01)


def test_the_drought_and_the_census_are_found(census):
    jumps = census.drift.filter(pl.col("jump_probability") > 0.5)
    assert jumps["year"].to_list() == [2017, 2021]
    assert_allclose(jumps["change"], [-0.2, 0.22], atol=0.02)
    assert census.diagnostics["status", "doubts"].row(0) == ("ok", None)
    assert "stock went from 915,000 in 2016 to 752,000 in 2017. That is 20% less" in repr(census)
    assert "to 1.01 million in 2021. That is 22% more than expected" in repr(census)
    for model, table in (
        (schemas.DriftTable, census.drift),
        (schemas.DriftDraws, census.drift_draws.drop(r"^.*factor\.\d+$")),
        (schemas.Hindcast, census.hindcast),
        (schemas.Fit, census.fit),
        (schemas.FittedHerds, census.fitted_herds),
    ):
        assert_follows(model, table)


def test_a_change_between_counts_that_are_years_apart_is_named():
    said = repr(fitted(SEEN.filter(YEAR.is_in([2011, 2013, 2016, 2019, 2022, 2025]))))
    assert "stock went from 915,000 in 2016 to 790,000 in 2019. That is 2" in said


def test_a_fit_to_offtake_alone_says_nothing_of_heads():
    found = fitted(SEEN.drop("herd_size"), errors={"offtake": "10%"})
    assert "the offtake went from 131,000 in 2016 to 74,000 in 2017" in repr(found)
    assert "The whole stock was never counted" in repr(gleamherd.project(found))


def revised(step):
    """A herd that grows by 2% in every year, and whose count is raised once."""
    years = pl.int_range(2011, 2026, eager=True).alias("year")
    heads = 800_000 * 1.02 ** (years - 2011)
    seen = SEEN.select("herd_id", years, herd_size=heads * (1 + step * (years >= 2019).cast(int)))
    return seen.with_columns(offtake=heads * 0.15)


def test_a_named_census_is_no_growth():
    def ahead(fit):
        """The growth of the median, and the width of the band."""
        rows = gleamherd.simulate(fit, until=2035, replicates=2000).trajectories
        size = rows["size_q50"]
        return (size[-1] / size[-11]) ** 0.1 - 1, rows["size_q95"][-1] / rows["size_q05"][-1] - 1

    named = fitted(revised(0.28), census_years=[2019])
    (growth, width), (_, unnamed) = ahead(named), ahead(fitted(revised(0.28)))
    assert growth == pytest.approx(0.02, abs=3e-4)
    assert width == pytest.approx(ahead(fitted(revised(0)))[1], rel=0.25)
    assert unnamed > 3 * width
    assert named.drift.filter(year=2019)["change"].item() == pytest.approx(0.28, abs=0.01)
    assert "figures of 2019 are taken as a new census" in repr(named)


@pytest.mark.parametrize("model", [{"census_years": 2011}, {"census_years": 2026}])
def test_a_census_outside_the_statistics(model):
    with pytest.warns(gleamherd.CalibrationWarning, match="which has no effect"):
        fitted(**model)


def test_a_known_drought_is_no_drift():
    drought = pl.DataFrame({"year": [2016], "last_year": 2016, "death_hazard_factor": 4.5})
    drift = fitted(scenario=drought).drift
    assert abs(drift.filter(year=2017)["change"].item()) < 0.06
    assert drift.filter(year=2021)["jump_probability"].item() > 0.9


def test_the_forecast_of_held_out_years_is_that_of_a_fit_without_them(census):
    assert_same_results(census, fitted())
    earlier = fitted(SEEN.filter(YEAR <= 2020))
    runs = gleamherd.simulate(earlier, until=2025, replicates=4000).trajectories
    stock, offtake = (census.hindcast.filter(quantity=name) for name in ("herd_size", "offtake"))
    for ours, theirs in ("forecast", "q50"), ("forecast_q05", "q05"), ("forecast_q95", "q95"):
        assert_allclose(stock[ours], runs[f"size_{theirs}"][-6:-1], rtol=0.04)
        assert_allclose(offtake[ours], runs[f"offtake_{theirs}"][-5:], rtol=0.06)
    assert stock["no_change", "years_ahead"].rows() == [(803_000, n) for n in range(1, 6)]
    assert "held 0 of 5 figures (0%), so it was too narrow" in repr(census)


@pytest.mark.parametrize(
    ("forecast", "inside", "said"),
    [
        (101.0, 36, 'better than "no change": 1% off on average, against 9.5%.* about right'),
        (125.0, 20, 'worse than "no change".* too narrow'),
        (110.0, 40, "about as good as.* wider than needed"),
    ],
)
def test_the_test_says_whether_it_went_well(forecast, inside, said):
    rows = pl.DataFrame({"herd_id": range(40), "quantity": "herd_size", "years_ahead": 1})
    rows = rows.with_columns(
        cohort_short=pl.lit(None, pl.String),
        observed=100.0,
        forecast=forecast,
        no_change=110.0,
        inside=pl.col("herd_id") < inside,
    )
    assert pl.Series(hindcast_sentences(rows, ["herd_id"])).str.contains(said).any()


@pytest.mark.parametrize(
    ("years", "fields", "said"),
    [
        (11, {}, "no herd can spare its last 11 years. A fit with drift needs 5"),
        (15, {"drift": False}, "needs at least one year"),
        (0, {}, "hold_out is 0"),
        (5, {"errors": {}}, "hold_out needs the method likelihood"),
    ],
)
def test_years_that_cannot_be_held_out(years, fields, said):
    with pytest.raises(InputError, match=said):
        fitted(hold_out=years, **fields)


def test_four_years_have_no_drift_and_five_have():
    four = fitted(SEEN.head(4))
    assert four.drift is None
    assert "no drift in 1 herd (North): that needs 5 years" in repr(four)
    assert_same_results(four, fitted(SEEN.head(4), drift=False))
    assert fitted(SEEN.head(5).drop("offtake"), errors={"herd_size": "5%"}).drift.height == 5


def test_a_selection_says_that_it_has_no_drift():
    with pytest.warns(CalibrationWarning) as caught:
        found = calibrate(CENSUS.changed(method="rejection"), 2000)
    assert found.drift is None
    assert any("no drift, because samples are selected" in str(w.message) for w in caught)


@pytest.mark.parametrize("place", ["observations =", "first_year", "[priors]"])
def test_drift_false_gives_the_stored_fit_of_the_release_before(cli, place):
    stored = STORED / "release-0.4.0"
    shutil.copytree(stored, ".", dirs_exist_ok=True)
    line = "[calibration]\ndrift = false\n" if place == "[priors]" else "drift = false\n"
    Path("model.toml").write_text(Path("model.toml").read_text().replace(place, line + place))
    cli("calibrate", "model.toml", "--out", "o")
    assert {path.name for path in Path("o").iterdir()} == {
        path.name for path in Path("calibrate").iterdir()
    }
    for name in "posterior", "fit", "draws", "selected", "diagnostics", "fitted_herds":
        assert_frame_equal(pl.read_csv(f"o/{name}.csv"), pl.read_csv(f"calibrate/{name}.csv"))


@pytest.mark.parametrize(
    ("before", "after", "said"),
    [
        ("", "drift = false", r"drift stands under [priors]. Move it to the first line"),
        ('drift = "no"\n', "", "must be true or false"),
        ("drift = true\n", "[calibration]\ndrift = false", "drift is given twice"),
    ],
)
def test_a_misplaced_key(cli, model, before, after, said):
    model.write_text(before + model.read_text() + after)
    assert said in cli("calibrate", model, "--out", "o", status=2).stderr


def test_a_figure_of_0_is_left_out_and_named():
    with pytest.warns(CalibrationWarning, match="leaves out 1 figure .*offtake is 0 in 2014"):
        found = fitted(changed(SEEN, "offtake", 0, year=2014))
    assert_same_results(found, fitted(changed(SEEN, "offtake", None, year=2014)))
    with pytest.raises(InputError, match="offtake is 0, so a percentage gives it no error"):
        fitted(changed(SEEN, "offtake", 0, year=2014), drift=False)


@pytest.mark.parametrize(("year", "value"), [(2025, 1_308_000), (2014, 87_400)])
def test_a_typing_error_is_doubted(year, value):
    with pytest.warns(CalibrationWarning, match=f"typing error.*stock .*% in {year}"):
        found = fitted(changed(SEEN, "herd_size", value, year=year))
    assert found.diagnostics["doubts"].item() == "sudden_jump"
    with pytest.warns(gleamherd.GleamherdWarning, match="may be a mistake"):
        gleamherd.project(found)


@pytest.mark.parametrize(
    ("column", "metric"), [("offtake", "offtake.2025"), ("herd_size", "herd_size.2011")]
)
def test_drift_does_not_hide_what_the_rates_cannot_reach(column, metric):
    priors = {"growth_rate": CENSUS.priors["growth_rate"]}
    seen = SEEN.with_columns(pl.col(column, *["offtake"] * (column != "offtake")) * 2)
    with pytest.warns(CalibrationWarning) as caught:
        found = calibrate(
            CENSUS.changed(model=replace(CENSUS.model, observations=seen), priors=priors)
        )
    assert found.diagnostics["status", "worst_metric"].row(0) == ("misses", metric)
    assert any("the status misses" in str(each.message) for each in caught)


def test_offtake_in_thousands_is_still_found():
    with pytest.warns(CalibrationWarning) as caught:
        found = fitted(SEEN.with_columns(pl.col("offtake") / 1000))
    assert "factor_1000" in found.diagnostics["doubts"].item()
    assert any("another unit" in str(each.message) for each in caught)


def mixed_case():
    """Groups whose herds stand apart: with three years, with stock alone, with gaps, and whole."""
    setup = known_case(4, 16, "exact", 2, drift=True)[0]
    region, seen = pl.col("region"), setup.model.observations
    seen = seen.filter(
        (region != 0) | (YEAR <= 3),
        (region != 1) | (pl.col("quantity") != "offtake"),
        (region != 2) | YEAR.is_in([2, 3, 4, 5, 6, 8]),
    )
    apart = pl.col("herd_id") % 2 * 4 + pl.col("herd_id") // 2
    cohorts, herds = (t.with_columns(apart) for t in (setup.model.cohorts, setup.model.herds))
    return setup.changed(
        model=replace(setup.model, cohorts=cohorts, herds=herds, observations=seen)
    )


@pytest.mark.filterwarnings("ignore::gleamherd.CalibrationWarning")
def test_a_fit_is_the_same_alone_on_a_cluster_and_written_in_parts(client, monkeypatch):
    setup = mixed_case()
    found = calibrate(setup, hold_out=1)
    assert found.fitted_herds["drift"].to_list() == [False, True, True, True] * 2
    assert found.draws["herd_id"].is_sorted()
    monkeypatch.setattr(long_tables, "_ROWS_IN_PART", 500)
    assert_same_results(calibrate(setup, hold_out=1, client=client), found)
    for region in range(3):
        seen = setup.model.observations.filter(region=region)
        model = replace(setup.model, observations=seen, drift=region > 0)
        alone = calibrate(setup.changed(model=model), hold_out=1)
        for name in "posterior", "hindcast", *["drift"] * (region > 0):
            own = getattr(alone, name)
            assert_frame_equal(getattr(found, name).filter(region=region)[own.columns], own)


def test_the_command_writes_what_the_function_gives_and_reports_it(cli, model, census):
    said = cli("calibrate", model, "--hold-out", 5, "--report", "--out", "o").stdout
    assert said.startswith("1 herd: 1 ok. Kept 200 samples of each.")
    assert 'Stock. The forecast was better than "no change"' in said
    for file in census.save("saved").glob("*.csv"):
        assert file.read_bytes() == Path("o", file.name).read_bytes(), file.name
    assert "That is 22% more than expected" in reading.findings("o")
    assert "In a test on the last years, the band held 0 of 5 figures of stock" in reading.headings(
        "o"
    )
    assert {"without drift", "no change", "forecast"} <= reading.figure_texts("o")
    cli("calibrate", model, "--out", "o")
    assert not Path("o/hindcast.csv").exists()
