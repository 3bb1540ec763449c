import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

import gleamherd
from gleamherd import spatial
from gleamherd.spatial import Capacity, Ceiling, Dispersal, Harvest, Ricker, Stages, Transition
from gleamherd.spatial.landscape.earth import kilometres, points_of
from gleamherd.spatial.landscape.island import made_up_island
from gleamherd.spatial.measures import sen_slope
from gleamherd.spatial.processes.environment import field_of
from tests.spatial import plain
from tests.spatial.support import MATRIX, after, assert_alike, model_of, simulate, strip
from tests.support import assert_distributed_as, quietly

ANIMALS = arrays(int, (5, 3), elements=st.integers(0, 12) | st.integers(0, 10**9))
SHARES = st.sampled_from([0.0, 1.0]) | st.floats(0, 1)
EFFORT = dict.fromkeys(
    ["catchability", "first_effort", "wage", "entry_speed", "exit_speed", "price"], 0
)


@given(ANIMALS, SHARES, st.floats(0.01, 100), st.none() | st.floats(0.5, 10) | st.floats(1, 1e9))
def test_dispersal_keeps_every_animal(animals, proportion, breadth, cutoff):
    process = Dispersal(
        proportion=proportion,
        breadth_km=breadth,
        max_km=3,
        cutoff=cutoff,
        stages=[2, 3],
        decimals=2,
    )
    moved = after(process, animals=animals, count=5).abundance
    assert moved.min() >= 0
    assert (moved.sum(axis=1) == animals.sum(axis=0)).all()
    assert (moved[:, :, 0] == animals[:, 0]).all()


@given(ANIMALS, SHARES, st.integers(0, 10**10), st.integers(0, 2))
def test_a_harvest_never_exceeds_the_stock(animals, rate, quota, kind):
    hunters = spatial.EffortHarvest(
        **EFFORT | {"catchability": rate, "first_effort": 3}, bounty_fraction=1
    )
    process = [Harvest(rate=rate), Harvest(quota=quota), hunters][kind]
    runs = after(process, animals=animals, count=5, landscape=strip(5, region=list("aabbb")))
    assert runs.abundance.min() >= 0
    assert_array_equal(runs.harvested, (animals - runs.abundance).sum(axis=2))
    if kind:
        wanted = quota if kind == 1 else round(rate * 3 * animals.sum())
        assert (runs.harvested.sum(axis=1) == min(wanted, animals.sum())).all()
    if kind == 2:
        assert_array_equal(runs.records["bounty"][:, 0, 0], runs.harvested[:, :2].sum(axis=1))


@given(
    ANIMALS,
    st.sampled_from([None, Ceiling(), Ricker(), Ricker(r_max=3)]),
    st.floats(0, 1e6),
    st.sampled_from([None, 1, 3]),
    st.booleans(),
)
def test_abundance_stays_whole_and_never_negative(animals, density, capacity, most, drawn):
    process = Transition(
        density=density, fecundity_max=most, demographic_stochasticity=drawn, neighbourhood_km=1
    )
    stock = after(
        process, process, animals=animals, count=3, capacity=Capacity(per_unit=capacity)
    ).abundance
    assert stock.dtype == np.int64
    assert stock.min() >= 0
    assert (stock[:, animals.sum(axis=1) == 0] == 0).all()
    if density == Ceiling():
        assert stock.sum(axis=2).max() <= capacity


@pytest.mark.parametrize("animals", [3, 50, 10**6])
def test_survivors_are_multinomial_and_births_poisson(animals):
    stages = Stages(
        matrix=[[0, 0, 1.3], [0, 0, 0.2], [0, 0, 0.5]], fecundity_mask=[[0, 0, 1], [0] * 3, [0] * 3]
    )
    stock = after(Transition(), animals=[[0, 0, animals]], stages=stages).abundance[:, 0]
    assert_distributed_as(stock[:, 0], stats.poisson(1.3 * animals))
    assert_distributed_as(stock[:, 1], stats.binom(animals, 0.2))
    assert_distributed_as(stock[:, 1] + stock[:, 2], stats.binom(animals, 0.7))


@pytest.mark.parametrize("parents", [1, 4, 30])
@pytest.mark.parametrize(("fecundity", "most"), [(0.6, 2), (1.2, 2), (1.9, 2), (2.5, 5)])
def test_capped_births(parents, fecundity, most):
    def mean(mu):
        return stats.poisson.sf(np.arange(most), mu).sum()

    mu = most if mean(most) < fecundity else optimize.brentq(lambda m: mean(m) - fecundity, 0, most)
    one = np.append(stats.poisson.pmf(np.arange(most), mu), stats.poisson.sf(most - 1, mu))
    chances = np.polynomial.polynomial.polypow(one, parents, maxpower=parents)
    stages = Stages(matrix=[[0, fecundity], [0, 0]])
    young = after(Transition(fecundity_max=most), animals=[[0, parents]], stages=stages).abundance
    assert_distributed_as(young[:, 0, 0], stats.rv_discrete(values=(range(len(chances)), chances)))


def test_density_rules_without_draws():
    animals, matrix = (
        np.array([[1000, 2000, 3000], [0, 0, 1], [0, 0, 0], [4000, 0, 0]]),
        np.array(MATRIX),
    )
    land = strip(4, k=[8000, 4000, 0, 0]).with_columns(x=pl.Series([0, 1000, 2000, 9000]))
    root = gleamherd.analyse_matrices(matrix).lambda_

    def step(**fields):
        process = Transition(demographic_stochasticity=False, **fields)
        return after(
            process, animals=animals, count=1, landscape=land, capacity=Capacity(layer="k")
        ).abundance[0]

    assert_array_equal(step(), np.rint(animals @ matrix.T))
    assert_array_equal(step(lone_animals_breed=False)[1], [0, 0, 1])
    assert_array_equal(step(allee=10_001)[0], np.rint(matrix @ animals[0] / 2))
    ricker = step(density=Ricker(), neighbourhood_km=1)
    assert_array_equal(ricker[0], np.rint(matrix @ animals[0] * root ** (-6001 / 12_000)))
    assert not ricker[3].any()
    lifted = step(density=Ricker(r_max=5), fecundity_max=2)[0]
    assert (lifted[0], lifted[1], lifted[2]) == (
        pytest.approx(2000 * 0.57 * np.exp(1.25) / root + 6000, abs=1),
        1000,
        5000,
    )
    assert_allclose(step(density=Ceiling())[0], 8000 * step()[0] / step()[0].sum(), atol=1)
    assert_array_equal(
        step(density=lambda stock, run: np.full(4, 0.5))[0], np.rint(matrix @ animals[0] / 2)
    )


@pytest.mark.parametrize(
    ("animals", "cutoff"),
    [
        ([[1, 0], [0, 0], [0, 2], [0, 0]], 50),
        ([[2, 3], [4, 1], [1, 0], [6, 5]], 6),
        ([[900, 0], [5, 50], [0, 0], [0, 400]], 500),
    ],
)
def test_dispersal_is_distributed_as_with_a_draw_for_each_link(animals, cutoff):
    capacity = np.array([9, 0.2, 9, 9])
    source, target = np.nonzero(1 - np.eye(4))
    rates = 0.9 * np.exp(-np.abs(source - target) / 3)
    rates *= (0.9 / np.maximum(np.bincount(source, rates), 0.9))[source] * np.minimum(
        capacity / 0.5, 1
    )[target]
    random = np.random.default_rng(1)
    expected = [
        plain.disperse(random, np.array(animals), source, target, rates, cutoff / 2, cutoff)
        for _ in range(3000)
    ]
    process = Dispersal(
        proportion=0.9, breadth_km=3, max_km=5, target_k=0.5, threshold=cutoff / 2, cutoff=cutoff
    )
    runs = after(
        process, animals=animals, landscape=strip(4, k=capacity), capacity=Capacity(layer="k")
    )
    assert_alike(runs.abundance, np.array(expected))


@pytest.mark.parametrize("scale", [1, 300])
def test_the_effort_harvest_draws_by_weight_without_return(scale):
    process = spatial.EffortHarvest(**EFFORT, opportunistic_rate=0.5, bounty_fraction=0.4)
    animals = scale * np.array([[10], [4], [0], [6]])
    runs = after(process, animals=animals, landscape=strip(4, region=list("abbb")))
    law = stats.nchypergeom_wallenius(20 * scale, 10 * scale, 10 * scale, 3)
    assert_distributed_as(
        runs.harvested[:, 0],
        stats.rv_discrete(
            values=(np.arange(10 * scale + 1), (p := law.pmf(np.arange(10 * scale + 1))) / p.sum())
        ),
    )
    assert runs.harvested[:, 1].mean() / runs.harvested[:, 3].mean() == pytest.approx(
        4 / 6, rel=0.03
    )
    assert runs.records["bounty"][:, 0, 0].mean() == pytest.approx(0.4 * law.mean(), rel=0.02)


def test_removals_keep_to_their_places_stages_and_years():
    land, animals = strip(2, region=["a", "b"], risk=[0.5, 1]), [[100, 100, 0], [100, 100, 100]]
    runs = after(Harvest(rate=0.6, layer="risk", stages=[2]), animals=animals, landscape=land)
    assert_distributed_as(runs.abundance[:, 0, 1], stats.binom(100, 0.7))
    assert (runs.abundance[:, :, 0] == 100).all()
    runs = after(spatial.Mortality(quota=50, regions="b"), animals=animals, landscape=land)
    assert_distributed_as(100 - runs.abundance[:, 1, 2], stats.hypergeom(300, 100, 50))
    assert (runs.abundance[:, 0] == animals[0]).all()
    assert not runs.harvested.any()
    model = model_of(
        spatial.Translocation(animals=30, from_cells=[2], to_cell=1, stages=[3], first_year=2),
        spatial.Translocation(animals=7, to_cell=2, stages=[1, 2], last_year=1),
        animals=animals,
        landscape=land,
        last_year=7,
    )
    stock = simulate(model, replicates=1).regions["abundance"].to_list()
    assert stock == [200, 300, 200, 307, 230, 277, 260, 247, 290, 217, 300, 207, 300, 207]


def test_capacity_and_the_first_animals():
    land = strip(3, k=[1, 1, 2], wet=[2, 0, 2], region=list("aab"))
    capacity = Capacity(
        layer="k",
        total=400,
        decline=0.5,
        decline_from=3,
        spared_regions="b",
        later_layers={4: "wet"},
    )
    model = spatial.Model(
        last_year=4,
        stages=Stages(matrix=MATRIX),
        processes=[],
        capacity=capacity,
        initial=spatial.Initial(share_of_capacity=0.25),
        landscape=land,
    )
    found = simulate(model, replicates=3000, by_stage=True)
    assert found.cells["capacity"].to_list() == [100, 100, 200] * 2 + [50, 50, 200, 50, 0, 200]
    assert_distributed_as(
        found.regions.filter(year=1, region="b")["abundance"], stats.hypergeom(400, 200, 100)
    )
    by_stage = found.stages.filter(year=1)["abundance"].to_numpy().reshape(-1, 3)
    assert (by_stage.sum(axis=1) == 100).all()
    assert_allclose(
        by_stage.mean(axis=0), 100 * gleamherd.analyse_matrices(MATRIX).structure, atol=0.5
    )


def test_the_environment_has_its_means_spreads_and_correlations():
    sd = [[0, 0.4], [0, 0.1]]
    process = Transition(
        environment=spatial.Environment(sd=sd, correlation=0.8, range_km=2),
        demographic_stochasticity=False,
    )
    stock = (
        after(
            process, animals=[[0, 10**6]] * 4, stages=Stages(matrix=[[0, 1.2], [0, 0.7]])
        ).abundance
        / 1e6
    )
    assert_allclose(stock.mean(axis=0), [[1.2, 0.7]] * 4, rtol=0.01)
    assert_allclose(stock.std(axis=0), [[0.4, 0.1]] * 4, rtol=0.03)
    assert stats.normaltest(np.log(stock[:, 0, 0])).pvalue > 1e-4
    expected = [1, *0.8 * np.exp(-np.arange(1, 4) / 2)]
    assert_allclose(np.corrcoef(np.log(stock[:, :, 0].T))[0], expected, atol=0.02)
    assert stats.spearmanr(stock[:, 0, 0], stock[:, 0, 1]).statistic > 0.999


@pytest.mark.parametrize("range_km", [10, 100, 2000])
def test_a_large_field_has_nearly_the_stated_correlations(range_km):
    land = spatial.read_landscape(made_up_island())
    field, points = field_of(land, range_km), points_of(land.coordinates, True)
    links = np.eye(len(land))
    np.subtract.at(links, (field.order[:, None], field.earlier), field.weights)
    root = np.linalg.inv(links)[:, field.order] * field.own
    assert_allclose(
        root @ root.T, np.exp(-kilometres(points[:, None], points) / range_km), atol=0.02
    )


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


def test_sen_s_slope_is_scipy_s():
    for years in 2, 7, 8:
        values = np.random.default_rng(years).integers(100, size=(5, years))
        assert_allclose(sen_slope(values), [stats.theilslopes(row).slope for row in values])
