"""Herds on a landscape, against `project` and `simulate`."""

import numpy as np
import polars as pl
import pytest

import gleamherd
from gleamherd import spatial
from gleamherd.spatial import Transition
from tests.spatial.support import simulate, strip
from tests.spatial.test_herds import model_of_herd
from tests.support import one_herd, quietly


@pytest.mark.parametrize("imports", [False, True])
def test_herds_with_no_limit_and_no_movement_follow_project(example, imports):
    cohorts, herds = (table.filter(pl.col("herd_id").is_in([1, 6, 12])) for table in example)
    if imports:
        cohorts = cohorts.with_columns(
            offtake_rate=pl.when(cohort_short="FS").then(-0.3).otherwise("offtake_rate")
        )
    herds = herds.with_columns(herd_size_total=5000)
    model = spatial.Model(
        last_year=4,
        stages=spatial.HerdStages(cohorts=cohorts, herds=herds),
        processes=[Transition()],
        landscape=strip(3, herd_id=["12", "1", "6"], region=["12", "01", "06"]),
    )
    found = simulate(model, replicates=1000)
    counts = quietly(gleamherd.project, cohorts, herds, years=1).cohort_projection.rename(
        {"cohort_stock_size": "heads"}
    )
    expected = quietly(gleamherd.project, cohorts, herds, years=4, counts=counts).herd_projection
    pairs = {"abundance": "stock_start", "deaths": "deaths_heads"}
    for ours, theirs in (
        pairs | ({} if imports else {"harvested": "offtake_heads", "births": "births_heads"})
    ).items():
        means = (
            found.regions.group_by("region", "year")
            .agg(m=pl.mean(ours), sd=pl.std(ours))
            .sort("region", "year")
        )
        assert ((means["m"] - expected[theirs]).abs() < 4 * means["sd"] / 1000**0.5 + 1).all(), ours
    rows = found.totals.with_columns(
        end=pl.col("abundance").shift(-1).over("replicate")
    ).drop_nulls()
    assert (
        rows["end"] == rows["abundance"] + rows["births"] - rows["deaths"] - rows["harvested"]
    ).all()


@pytest.mark.parametrize("size", [4, 500])
@pytest.mark.parametrize("herd", [1, 6, 9, 10, 12])
def test_mean_and_spread_are_those_of_simulate_with_whole_animals(example, herd, size):
    cohorts, herds = (table.filter(herd_id=herd) for table in example)
    herds, count = herds.with_columns(herd_size_total=size), 4000
    ours = simulate(model_of_herd(cohorts, herds, last_year=4), replicates=count).totals
    options = {"whole_animals": True, "keep_replicates": True, "replicates": count}
    theirs = quietly(gleamherd.simulate, cohorts, herds, years=3, **options).replicates
    for year in 1, 3:
        pairs = [
            (ours.filter(year=year + 1)["abundance"], theirs.filter(year=year)["size"]),
            (ours.filter(year=year)["harvested"], theirs.filter(year=year)["offtake"]),
        ]
        for one, other in pairs:
            error = np.sqrt((one.var() + other.var()) / count)
            assert abs(one.mean() - other.mean()) < 4 * error
            assert one.std() == pytest.approx(other.std(), rel=0.1)


@pytest.mark.parametrize("factor", [0.6, 1.1, 2.5])
def test_a_density_factor_gives_the_means_of_the_scaled_yearly_matrix(factor):
    tables = one_herd(litter_size=3.0, herd_size_total=20_000)

    def totals(replicates, **fields):
        process = Transition(density=lambda animals, run: factor, **fields)
        found = simulate(model_of_herd(*tables, process), replicates=replicates, by_stage=True)
        flows = found.totals.filter(year=1).select("births", "deaths", "harvested").to_numpy()
        cohorts = found.stages.filter(year=2)["abundance"].to_numpy().reshape(-1, 6)
        return np.hstack([flows, cohorts])

    drawn, expected = totals(2000), totals(50, demographic_stochasticity=False).mean(axis=0)
    assert (np.abs(drawn.mean(axis=0) - expected) < 4 * drawn.std(axis=0) / 2000**0.5 + 2).all()
