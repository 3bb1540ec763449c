import numpy as np
import polars as pl
import pytest
from hypothesis import given
from numpy.testing import assert_allclose

import gleamherd
from gleamherd.herd.rates import BIRTH_RATES, COHORT_RATES
from gleamherd.lefkovitch import schemas
from gleamherd.testing import herd_tables
from tests.support import assert_follows, assert_same_results, by_cohort, one_herd, quietly, run
from tests.varied import varied_herds


def analyse(*tables, **options):
    return quietly(gleamherd.analyse, *tables, show_indicator=False, **options)


def exact_growth(*tables):
    return run(*tables, method="exact").herd_level_results["growth_rate_herd"].to_numpy()


@pytest.mark.parametrize("parameter", [*COHORT_RATES, *BIRTH_RATES])
def test_sensitivities_are_the_finite_differences_of_run(parameter, example):
    varied = varied_herds(150, first_id=100, text_ids=False)
    tables = [pl.concat(pair, how="vertical_relaxed") for pair in zip(example, varied, strict=True)]
    tables[0] = tables[0].with_columns(  # Room for a step down, and a duration at the kink.
        pl.col("death_rate").clip(1e-4),
        pl.when(herd_id=100).then(365).otherwise("cohort_duration_days").clip(3, 7999)
        .alias("cohort_duration_days"),
    )  # fmt: skip
    tables[1] = tables[1].with_columns(pl.col("parturition_rate").clip(0, 2.99))
    found = analyse(*tables).elasticities.filter(parameter=parameter)
    which, step = int(parameter in tables[1]), 1e-3 if "days" in parameter else 1e-6
    for (cohort,), rows in found.group_by("cohort_short"):
        where = pl.lit(True) if cohort is None else pl.col("cohort_short") == cohort

        def growth(change, where=where):
            moved = list(tables)
            moved[which] = moved[which].with_columns(pl.col(parameter) + where * change)
            return exact_growth(*moved)

        slope = (growth(step) - growth(-step)) / (2 * step)
        assert_allclose(rows["sensitivity"], slope, rtol=1e-5, atol=1e-14 / step)
        value = tables[which].filter(where).sort("herd_id")[parameter]
        assert_allclose(rows["elasticity"], rows["sensitivity"] * value / (1 + growth(0)))


@pytest.mark.filterwarnings("ignore:R0 and the generation time")  # Imports add to survival.
@given(herd_tables())
def test_measures_are_those_of_the_whole_matrix(tables):
    found = analyse(*tables)
    ids, matrices = gleamherd.herd_matrices(*tables)
    assert ids.equals(found.growth["herd_id"])
    bare = gleamherd.analyse_matrices(matrices[:, :3, :3])
    assert_allclose(found.growth["growth_rate_herd"] + 1, bare.lambda_**365, rtol=1e-9)
    assert_allclose(found.growth["net_reproductive_rate"], bare.net_reproductive_rate, rtol=1e-8)
    assert_allclose(found.growth["generation_time_years"], bare.generation_time / 365, rtol=1e-5)
    assert_allclose(found.growth["damping_ratio"], bare.damping_ratio**365, rtol=1e-9)
    value = by_cohort(found.structure, "reproductive_value")
    daily = bare.lambda_[:, None]
    assert_allclose(np.vecmat(value, matrices), daily * value, rtol=1e-9)
    shares = by_cohort(found.structure, "matrix_share")
    assert_allclose(np.matvec(matrices, shares), daily * shares, rtol=1e-9)


@given(herd_tables(extreme=True))
def test_any_herd_gets_sound_numbers_and_the_structure_of_run(tables):
    found, ran = analyse(*tables, matrices=True), run(*tables, method="exact")
    for name in "growth", "structure", "elasticities", "matrices":
        assert_follows(getattr(schemas, name.title()), getattr(found, name))
    assert found.growth["status"].equals(ran.diagnostics["status"])
    assert found.growth["growth_rate_herd"].equals(ran.herd_level_results["growth_rate_herd"])
    size = ran.herd_level_results["herd_size_total"].to_numpy()[:, None]
    stock = by_cohort(ran.cohort_level_results, "cohort_stock_size")
    assert_allclose(by_cohort(found.structure, "stable_share") * size, stock)
    lasting = found.growth.filter(pl.col("growth_rate_herd") > -1)  # Nothing is relative to 0.
    assert not found.elasticities.join(lasting, on="herd_id")["elasticity"].has_nulls()
    losses = found.elasticities.filter(pl.col("parameter").is_in(["death_rate", "offtake_rate"]))
    assert losses["sensitivity"].fill_null(0).max() <= 1e-12


def test_a_stationary_herd_has_the_generation_time_of_its_neighbours():
    cohorts, herds = one_herd()
    times = []
    for target in -1e-5, 0, 1e-5:
        adjusted = gleamherd.sustain(cohorts, herds, target_growth=target).cohort_level_data
        times.append(analyse(adjusted, herds).growth["generation_time_years"][0])
    assert times[1] == pytest.approx((times[0] + times[2]) / 2, rel=1e-8)


def test_doubling_and_halving_times(example):
    growth = analyse(*example).growth
    time = growth["doubling_time_years"].fill_null(growth["halving_time_years"])
    assert_allclose((1 + growth["growth_rate_herd"]) ** time, [0.5] * 10 + [2] * 2)


def test_a_herd_without_daughters_has_the_one_sided_sensitivity():
    with pytest.warns(gleamherd.SteadyStateWarning, match="no_steady_state"):
        found = gleamherd.analyse(*one_herd(birth_fraction_female=0.0))
    assert found.growth.select("net_reproductive_rate", "generation_time_years").row(0) == (0, None)
    near = exact_growth(*one_herd(birth_fraction_female=1e-8)) - found.growth["growth_rate_herd"][0]
    slope = found.elasticities.filter(parameter="birth_fraction_female")["sensitivity"]
    assert_allclose(slope, near / 1e-8, rtol=1e-5)


def test_batches_do_not_matter(example):
    assert_same_results(analyse(*example, batch_size=5), analyse(*example))


def test_command_writes_the_tables(cli, files, example):
    assert "offtake_rate of FS" in cli("analyse", *files, "--matrices", "--out", "out").stdout
    expected = analyse(*example, matrices=True)
    for name in "growth", "structure", "elasticities", "matrices":
        assert pl.read_csv(f"out/{name}.csv").equals(getattr(expected, name))
