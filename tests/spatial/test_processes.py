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
from gleamherd.spatial.measures import sen_slope
from tests.spatial.support import MATRIX, after, model_of, simulate, strip
from tests.support import assert_distributed_as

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


def test_sen_s_slope_is_scipy_s():
    for years in 2, 7, 8:
        values = np.random.default_rng(years).integers(100, size=(5, years))
        assert_allclose(sen_slope(values), [stats.theilslopes(row).slope for row in values])
