from pathlib import Path

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import gleamherd
from gleamherd.culling import schemas, statistics
from gleamherd.tables.examples import bundled
from tests.support import assert_follows, run

PUBLISHED = pl.read_csv(Path(__file__).parents[1] / "data/study_results.csv")


@pytest.fixture(scope="module")
def replayed(reference):
    return gleamherd.compare_culling(rates=reference / "culling/rates.parquet", replicates=0)


@pytest.fixture(scope="module")
def study():
    return gleamherd.compare_culling(seed=1)


def base_rates():
    """One year with the base mortality and the mean litter size."""
    mortality = pl.read_csv(bundled("mortality.csv")).filter(taxon="goat")
    return mortality.pivot("sex", values="mortality").select(
        "taxon",
        "age_class",
        year=1,
        parturition_rate=1.0,
        litter_size=(pl.col("age_class") >= "D") * 1.492941,
        female_mortality="F",
        male_mortality="M",
    )


def test_replayed_draws_give_the_study_s_years(replayed, reference):
    expected = pl.read_parquet(reference / "culling/years.parquet")
    assert replayed.years.schema == expected.schema
    exact = "taxon", "strategy", "year", "adjusted"
    assert replayed.years.select(exact).equals(expected.select(exact))
    for name in "lambda", "female_share", "size_start", "size_end":
        assert_allclose(replayed.years[name], expected[name], rtol=1e-10)
    assert_allclose(replayed.years["phi"], expected["phi"], atol=2e-4)
    assert_allclose(replayed.years["adjusted_size_end"], expected["adjusted_size_end"], rtol=1e-3)


def test_replayed_draws_give_the_study_s_figures(replayed):
    assert_allclose(replayed.summary["lambda"], PUBLISHED["lambda"], atol=1e-9)
    assert_allclose(replayed.summary["female_share"], PUBLISHED["female_share"], atol=1e-6)
    assert_allclose(replayed.summary["lambda_low"], PUBLISHED["lambda_low"], atol=1.5e-3)
    assert replayed.overall.row(0) == pytest.approx((0.948, 1.016, -0.8618092), abs=1e-7)
    f = {(taxon, name): value for taxon, name, value in replayed.variance[:, :3].rows()}
    found = f["goat", "Energy"], f["sheep", "Energy"], f["sheep", "Meat"]
    assert found == pytest.approx((5.127998, 6.287879, 10.979832), abs=1e-6)
    first = replayed.structure.head(18)["first_heads"].to_numpy().reshape(2, 9).sum(axis=0)
    assert first[:5].astype(int).tolist() == [49, 56, 31, 10, 1]


def test_tables_follow_their_schemas(study):
    for name, table in list(vars(study).items())[:-3]:
        assert_follows(getattr(schemas, name.title()), table)
    assert study.replicates.height == 64_000
    assert study.replicates.filter(year=1)["lambda"].n_unique() == 320


def test_a_case_does_not_depend_on_the_others_and_its_rates_replay(study):
    thresholds = dict(zip(("lambda_low", "lambda_high"), study.overall.row(0), strict=False))
    alone = gleamherd.compare_culling("Sheep", "wool", seed=1, **thresholds)
    again = gleamherd.compare_culling(rates=alone.rates, seed=1, **thresholds)
    for name in "summary", "years", "replicates", "variance":
        expected = getattr(study, name).filter(taxon="sheep", strategy="Wool")
        assert getattr(alone, name).equals(expected)
        assert getattr(again, name).equals(expected)


@pytest.mark.parametrize(
    ("strategy", "share", "rate"),
    [
        ("Energy", 0.15, 1.29200),
        ("MilkA", 0.15, 1.15311),
        ("Baseline", 0.15, 1.35682),
        ("Energy", 1, 0.98513),
        ("MilkA", 1, 0.66386),
    ],
)
def test_the_monthly_convention_and_its_herd_tables(strategy, share, rate):
    found = gleamherd.compare_culling(
        rates=base_rates().with_columns(strategy=pl.lit(strategy)),
        convention="monthly",
        female_offtake_share=share,
        replicates=0,
    )
    assert found.years["lambda"][0] == pytest.approx(rate, abs=5e-6)
    assert found.years["size_start"][0] == pytest.approx(150)
    if found.years["female_share"][0] is not None:  # Else the males outlast the females.
        assert found.years["size_end"][0] == pytest.approx(150 * rate, rel=1e-5)
    tables = gleamherd.culling_herds("goat", strategy, female_offtake_share=share)
    assert tables[0].equals(found.cohort_level_data)
    growth = run(*tables, method="exact").herd_level_results["growth_rate_herd"][0]
    assert 1 + growth == pytest.approx(rate, abs=0.06)


def test_trailing_averages_and_their_turns():
    m = np.array([[1.0] * 10 + [2.0] + [1.0] * 3])
    assert_allclose(statistics.trailing_average(m, "simple")[0, 8:], [np.nan, 1] + [1.1] * 4)
    smooth = statistics.trailing_average(m, "exponential")
    assert_allclose(smooth[0, 9:], [1, 1.1, 1.09, 1.081, 1.0729])
    assert statistics.turns(smooth).to_list() == [None] * 10 + ["peak"] + [None] * 3


def test_profiles_pool_payne_s_classes(study):
    rows = study.density.filter(strategy="Meat")
    assert_allclose(rows["share"], [0.15, 0.1, 0.05, 0.2, 0.28, 0.03, 0.09])
    assert_allclose(rows["density"] / rows["share"], [6, 3, 2, 1, 0.5, 0.5, 0.25])


def test_command_with_the_user_s_own_classes_and_rates(cli):
    Path("ages.csv").write_text(
        "age_class;length_months;stage\ncalf;6;juvenile\nheifer;24;Sub-adult\ncow;96;adult\n"
    )
    Path("curves.csv").write_text("Strategy;Calf;Heifer;Cow\n=Dairy;55,5;40;10\n")
    rows = [f"cattle,{s},{age},5%" for s in "FM" for age in ("CALF", "heifer", "cow")]
    Path("deaths.csv").write_text("\n".join(["taxon,sex,age_class,mortality", *rows]))
    Path("litters.csv").write_text("taxon,mean,sd\ncattle,0.7,0.1\n")
    flags = "--age-classes ages.csv --curves curves.csv --mortality deaths.csv --years 5"
    done = cli("culling", *flags.split(), "--out", "o", status=2)
    assert "no row for taxon cattle" in done.stderr
    cli(
        "culling",
        *flags.split(),
        "--litter-size",
        "litters.csv",
        "--convention",
        "monthly",
        "--out",
        "o",
    )
    assert pl.read_csv("o/summary.csv")[:, :2].rows() == [("cattle", "=Dairy")]
    cli("analyse", "o/cohort_level_data.csv", "o/herd_level_data.csv", "--out", "a")


@pytest.mark.parametrize(
    ("flags", "text", "message"),
    [
        (
            "--curves t",
            "strategy,A,B,C,D,E,F,G,H,I\nx,90,80,85,5,4,3,2,1,0",
            "rises from 80 in B to 85 in C",
        ),
        (
            "--curves t",
            "strategy,A,B,C,D,E,F,G,H,I\nx,.9,.8,.7,0,0,0,0,0,0\ny" + ",50" * 9,
            "in fractions",
        ),
        ("--curves t", "strategy,A,B,C,D,E,F,G,H\nx,90,80,70,5,4,3,2,1", "column I is missing"),
        ("--mortality t", "taxon,sex,age_class,mortality\ngoat,F,J,0.1", 'age_class is "J"'),
        ("--mortality t", "taxon,sex,age_class,mortality\ngoat,F,A,0.1", "sex F, age_class B"),
        ("--age-classes t", "age_class,length_months,stage\nx,2,adult", "each of juvenile"),
        ("--strategy Milc", "", "Did you mean Milk?"),
        ("--taxon cow", "", "only goat, sheep"),
        ("--study-correction", "", "need mandibles"),
        ("--female-offtake-share 15", "", "at most 1"),
        ("--replicates 10000", "", "at most 5000000"),
    ],
)
def test_bad_input(cli, flags, text, message):
    Path("t").write_text(text)
    assert message in cli("culling", *flags.split(), "--out", "o", status=2).stderr


def test_curves_in_other_forms(study, tmp_path):
    expected = gleamherd.culling_herds("goat", "Meat")[0]
    litters = pl.DataFrame({"taxon": ["GOAT"], "mean": 1.492941, "sd": 0.1})
    long = study.survivorship.filter(strategy="Meat")
    assert gleamherd.culling_herds(curves=long, litter_size=litters)[0].equals(expected)
    (tmp_path / "c").write_text(
        "strategy;A;B;C;D;E;F;G;H;I\nMeat;85%;75%;70%;50%;30%;22%;19%;19%;10%"
    )
    with pytest.warns(gleamherd.InputWarning, match="read as fractions"):
        assert gleamherd.culling_herds("goat", curves=tmp_path / "c")[0].equals(expected)


def test_a_herd_that_overflows_is_named():
    litters = pl.DataFrame({"taxon": ["goat"], "mean": 25.0, "sd": 0.1})
    options = {"convention": "monthly", "years": 1000, "replicates": 0, "resamples": 20}
    with pytest.warns(gleamherd.SteadyStateWarning, match="goat under Meat, the herd grows past"):
        found = gleamherd.compare_culling("goat", "Meat", litter_size=litters, **options)
    assert found.summary["final_size"][0] is None
