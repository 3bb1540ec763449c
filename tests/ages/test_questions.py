"""`analyse`, `sustain` and `calibrate` by true ages, and the offtake's slopes by any method."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import gleamherd
from gleamherd import calibration
from gleamherd.lefkovitch import schemas
from tests.ages import plain
from tests.ages.support import column, counts_of, project_ages, real_herd, real_herds, run_ages
from tests.support import assert_follows, assert_same_results, changed, one_herd, quietly, run

OPEN = {"cohort_duration_days": {"FA": np.inf, "MA": np.inf}}


def growth_and_offtake(cohorts, herds, method):
    found = run(cohorts, herds, method=method)
    growth = found.herd_level_results["growth_rate_herd"][0]
    return np.array([1 + growth, found.cohort_level_results["offtake_heads"].sum()])


@pytest.mark.parametrize(
    ("method", "tables"),
    [
        ("exact", one_herd()),
        ("exact", one_herd(**OPEN, offtake_rate={"MS": -0.1})),
        ("ages", real_herd(["MN"], dict.fromkeys(["FJ", "FS", "FA", "MS", "MN"], 0.1))),
        ("ages", real_herd(**OPEN)),
    ],
)
def test_slopes_are_those_of_run(method, tables):
    found = gleamherd.analyse(*tables, method=method).elasticities
    assert_follows(schemas.Elasticities, found)
    base = growth_and_offtake(*tables, method)
    assert found["cohort_short"].drop_nulls().n_unique() == tables[0].height
    for row in found.iter_rows(named=True):
        name, code = row["parameter"], row["cohort_short"]
        part, where = (0, {"cohort_short": code}) if code else (1, {"herd_id": 1})
        value = tables[part].filter(**where)[name][0]
        slopes = [row["sensitivity"], row["offtake_sensitivity"]]
        if value == np.inf:
            assert slopes == [0, 0]
            continue
        step, results = 1e-5 * max(abs(value), 0.1), []
        for times in 1, 2:  # To one side, since a rate of 0 has no other.
            moved = list(tables)
            moved[part] = changed(tables[part], name, value + times * step, **where)
            results.append(growth_and_offtake(*moved, method))
        expected = (4 * results[0] - results[1] - 3 * base) / (2 * step)
        assert_allclose(
            slopes / base, expected / base, rtol=1e-5, atol=1e-8, err_msg=f"{name} {code}"
        )
        assert_allclose([row["elasticity"], row["offtake_elasticity"]], value * (slopes / base))
    assert (found.filter(cohort_short="MS")["offtake_elasticity"].head(3) != 0).all()


def test_faos_three_methods_are_analysed_exactly(example):
    usual = quietly(gleamherd.analyse, *example)
    assert_same_results(quietly(gleamherd.analyse, *example, method="gleam"), usual)
    with pytest.raises(gleamherd.InputError, match="no daily matrix"):
        gleamherd.analyse(*example, method="ages", matrices=True)


def test_measures():
    tables = real_herd(purchase_rate={"FS": 0.1})
    found = gleamherd.analyse(*tables, method="ages")
    herd = plain.Herd(tables[0].to_dicts(), tables[1].row(0, named=True))
    growth, r0 = found.growth.row(0, named=True), herd.heads(0)["FA"]
    assert growth["net_reproductive_rate"] == pytest.approx(r0)
    assert growth["generation_time_years"] == pytest.approx(np.log(r0) / herd.growth() / 365)
    assert growth["damping_ratio"] is None
    assert_follows(schemas.Structure, found.structure)

    # An animal's reproductive value is the size, in the long run, of the herd that it founds.
    def founded(code):
        years = project_ages(*tables, years=150, counts=counts_of(**{code: 1}))
        return years.herd_projection["stock_end"][-1]

    expected = np.array([founded(code) for code in found.structure["cohort_short"]])
    assert_allclose(found.structure["reproductive_value"], expected / founded("FJ"), rtol=2e-4)


def test_generation_time_has_its_limit_at_no_growth():
    cohorts, herds = one_herd(**OPEN)
    times = []
    for target in -1e-4, 0, 1e-4:
        steady = gleamherd.sustain(cohorts, herds, method="ages", target_growth=target)
        growth = gleamherd.analyse(steady.cohort_level_data, herds, method="ages").growth
        times.append(growth["generation_time_years"][0])
        assert growth.select("doubling_time_years", "halving_time_years").row(0).count(
            None
        ) == 1 + (target == 0)
    assert times[1] == pytest.approx((times[0] + times[2]) / 2, rel=1e-6)


@pytest.mark.parametrize("solve_for", ["offtake", "females_kept"])
def test_sustain_reaches_the_target(solve_for):
    cohorts, herds = real_herds(60)
    options = {"method": "ages", "solve_for": solve_for, "target_growth": 0.02}
    with pytest.warns(gleamherd.TargetWarning):
        found = gleamherd.sustain(cohorts, herds, **options)
    adjusted = herds if found.herd_level_data is None else found.herd_level_data
    growth = column(
        run_ages(found.cohort_level_data, adjusted).herd_level_results, "growth_rate_herd"
    )
    status = found.offtake_factors["status"].to_numpy()
    assert (status == "ok").sum() > 10
    assert_allclose(growth[status == "ok"], 0.02, atol=1e-9)
    assert_allclose(growth, found.offtake_factors["growth_rate_herd"], atol=1e-9)
    assert (growth[status == "unreachable_low"] < 0.02).all()
    assert (growth[status == "unreachable_high"] > 0.02).all()
    assert_follows(schemas.OfftakeFactors, found.offtake_factors)
    assert_follows(schemas.OfftakeCurves, found.offtake_curves)
    if solve_for == "females_kept":
        kept = found.offtake_factors["share_females_kept"]
        assert_allclose(kept, 1 - adjusted["prop_nondemo_fem_juv"])


def test_the_share_kept_needs_ages():
    with pytest.raises(gleamherd.InputError, match="Use --method ages"):
        gleamherd.sustain(*one_herd(), solve_for="females_kept")


def fit(tables, priors, observed, method="ages"):
    model = calibration.HerdModel(
        cohorts=tables[0], herds=tables[1], observations=pl.DataFrame(observed), method=method
    )
    return calibration.calibrate(calibration.Calibration(model, priors=priors, samples=16_000))


def test_calibrate_finds_the_new_rates():
    truth = run_ages(*real_herd(purchase_rate={"FA": 0.2}, fattened=(0.3, 0.6)))
    fattened = truth.cohort_level_results.filter(cohort_short="MN")["cohort_stock_size"][0]
    observed = [
        {
            "herd_id": 1,
            "quantity": "growth_rate",
            "cohort_short": None,
            "value": truth.herd_level_results["growth_rate_herd"][0],
        },
        {"herd_id": 1, "quantity": "herd_size", "cohort_short": "MN", "value": fattened},
    ]
    priors = {
        "purchase_rate.FA": stats.uniform(0, 0.5),
        "prop_nondemo_mal_juv": stats.uniform(0, 1),
    }
    found = fit(real_herd(), priors, observed)
    assert_allclose(found.posterior["mean"], [0.2, 0.6], atol=0.005)
    assert found.cohort_level_data["purchase_rate"][0] == found.posterior["mean"][0]
    with pytest.raises(gleamherd.InputError, match='needs method = "ages"'):
        fit(one_herd(), priors, observed, "exact")
    with pytest.raises(
        gleamherd.InputError, match="is of MN, but the cohort table has no such row"
    ):
        fit(real_herd(["FN"]), priors, observed)
