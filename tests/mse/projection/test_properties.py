"""What must hold of any projection, and cases whose answer can be worked out by hand."""

import numpy as np
import pytest

import mse
from mse.om.equilibrium import SteadyState, reference_points_by_year
from mse.projection.controls import Controls, FLimit
from mse.projection.replay import project
from mse.projection.scenario import Scenario
from mse.projection.streams import Streams
from tests.mse.projection.test_optional_parts import Chooser

KINDS = [{"fishing_cap": 0.9}, {"fishing": "continuous", "fishing_cap": 2}]
KINDS = pytest.mark.parametrize("fishing", KINDS, ids=["pulse", "continuous"])


def fished(om, catch, controls=None, replicates=32):
    """The population after taking ``catch``: (year, fleet), or with an axis for the replicates."""
    population = Scenario(om, range(replicates), Streams(3, len(catch))).population()
    asked = np.zeros((len(om.fleets), population.width))
    for year in np.asarray(catch, float):
        asked[:, :replicates] = year.reshape(len(year), -1)
        population.advance(asked, controls)
    return population


def varied(om, **changes):
    return om.with_trials("varied", mse.Variant(**changes))


@KINDS
@pytest.mark.parametrize("seed", range(5))
def test_a_stock_does_not_depend_on_a_fleet_that_does_not_catch_it(make_om, fishing, seed):
    rng = np.random.default_rng(seed)
    om = make_om(stocks=2, sexes=2, fleets=tuple("abcd"), seed=seed, fbar_ages=(2, 4), **fishing)
    own = np.eye(2)[[0, 1, 0, 1], :, None, None]
    om = varied(om, selectivity=om.selectivity * own, fbar_cap=0.7)
    catch = 6e5 * rng.random((12, 4, 32)) ** 4
    other = catch.copy()
    other[:, ::2] = rng.choice([0, 1e3, 1e6, np.inf], (12, 2, 32))
    one, two = fished(om, catch), fished(om, other)
    assert one.fell_short[:, 1].any()
    assert (one.fell_short[:, 0] != two.fell_short[:, 0]).any()
    np.testing.assert_array_equal(one.spawning_biomass[:, 1], two.spawning_biomass[:, 1])
    np.testing.assert_array_equal(one.catch[:, 1::2], two.catch[:, 1::2])
    np.testing.assert_array_equal(one.fell_short[:, 1::2], two.fell_short[:, 1::2])


def test_a_fleet_loses_only_its_catch_of_the_age_that_runs_out(make_om):
    om = make_om(ages=3, fleets=("young", "all"), indices=(), natural_mortality=2 * np.log(2))
    selectivity = np.array([[0, 1, 0], [0, 1, 1]])[:, None, None]
    om = varied(om, numbers=200, catch_weight=1, selectivity=selectivity, fishing_cap=0.8)
    # Each age has 100 t at mid-year. The rates 0.8 (held) and 0.2 are cut by a fifth at age 1.
    np.testing.assert_allclose(fished(om, [[500, 40]]).catch[0, :, 0], [64, 16 + 20])


@KINDS
def test_a_replicate_does_not_depend_on_its_neighbours(make_om, fishing):
    om = make_om(**fishing)
    catch = 5e5 * np.random.default_rng(0).random((10, 3, 32)) ** 5
    alone = catch * (np.arange(32) == 7)
    together, apart = (fished(om, each).numbers()[7] for each in (catch, alone))
    np.testing.assert_array_equal(together, apart)


@pytest.mark.parametrize("seed", range(6))
def test_baranov_meets_every_catch_that_it_can(make_om, seed):
    rng = np.random.default_rng(seed)
    om = make_om(fleets=tuple("abcde"), seed=seed, fishing="continuous", fishing_cap=10)
    population = Scenario(om, range(992), Streams(0, 1)).population()
    asked = 3e5 * rng.random((5, 992)) ** 2
    numbers = population.numbers()[:, 0, 0]
    population.advance(asked)
    selectivity, weight = om.selectivity[0, :, 0, 0], om.catch_weight[0, :, 0, 0]
    z = om.natural_mortality.ravel() + population.rate.T @ selectivity
    taken = population.rate * ((selectivity * weight) @ (numbers * -np.expm1(-z) / z).T)
    held = population.rate * selectivity.max(axis=1)[:, None] > 10 - 1e-9
    assert 0.05 < held.mean() < 0.95
    np.testing.assert_allclose(taken[~held], asked[~held], rtol=1e-10)
    assert (taken[held] < asked[held]).all()


def test_movement_conserves_fish(make_om):
    chances = np.random.default_rng(0).dirichlet(np.ones(3), (8, 3))
    om, nothing = make_om(stocks=2, sexes=2), np.zeros((6, 3))
    moving = varied(om, areas={"names": list("abc"), "movement": chances, "recruits": [1, 0, 2]})
    np.testing.assert_allclose(fished(moving, nothing).numbers(), fished(om, nothing).numbers())


@KINDS
def test_identical_fully_mixed_areas_equal_one(make_om, fishing):
    om, catch = make_om(**fishing), np.full((10, 3), 4e4)
    mixed = varied(om, areas={"names": ["east", "west"], "movement": 0.5})
    one, two = fished(om, catch), fished(mixed, catch)
    np.testing.assert_allclose(two.numbers(), one.numbers(), rtol=1e-9)
    np.testing.assert_allclose(two.fishing, one.fishing, rtol=1e-9)
    np.testing.assert_allclose(
        two.records["spawning_by_area"][:, :, 1], one.spawning_biomass / 2, rtol=1e-9
    )
    np.testing.assert_allclose(mixed.reference_points, om.reference_points, rtol=1e-6)


def test_an_unfished_stock_stays_at_k_whenever_and_wherever_it_spawns(make_om):
    om = varied(
        make_om(depletion=1, indices=()),
        spawning={"season": 2, "f_before": 0.5, "m_before": 0.4},
        seasons={"durations": [1, 2, 1], "settlement": 2},
    )
    # A recruit that settles later is spared some M, so the unfished numbers are not the old ones.
    numbers = SteadyState(om).per_recruit(np.zeros((1, 1))).numbers[:, :, 0]
    numbers = numbers * om.recruitment.unfished_recruits
    om = varied(
        om, numbers=numbers, areas={"names": ["a", "b"], "movement": [[0.7, 0.3], [0.1, 0.9]]}
    )
    biomass = project(om, np.zeros((20, 3))).spawning_biomass
    np.testing.assert_allclose(biomass, om.recruitment.ksp.item(), rtol=1e-12)


@pytest.mark.parametrize("seed", range(100, 112))
def test_constant_f_settles_at_the_equilibrium(make_om, seed):
    choose = Chooser(make_om, seed)
    steady = dict.fromkeys(("residuals", "smoothing", "multiplier", "fixed"), False)
    om = varied(
        choose.om(),
        **dict.fromkeys(("varying_biology", "varying_selectivity", "survival_sd"), False),
        recruitment=steady | {"sigma": 0, "last_residual": 0},
        fbar_cap=False,
        msy_effort=choose.between(0.1, 1, choose.fleets),
        trials=(),
    )
    control = Controls(f=[FLimit(om.msy_effort[:1].T, np.full((len(om.stocks), 1), 0.08))])
    population = fished(om, np.full((250, len(om.fleets)), np.inf), control, replicates=1)
    fishing = np.tile(population.fishing[-1].T, (om.draws, 1))
    catch, biomass = SteadyState(om).at(fishing)
    taken = population.records["landings"] if om.limits_landings else population.catch_by_stock
    assert fishing.max() == pytest.approx(0.08)
    assert biomass[0].min() > 0
    np.testing.assert_allclose(population.spawning_biomass[-1, :, 0], biomass[0], rtol=1e-6)
    np.testing.assert_allclose(taken[-1, ..., 0].sum(axis=0), catch[0], rtol=1e-6)
    if om.fbar_ages:
        expected = SteadyState(om).fbar(fishing)[0]
        np.testing.assert_allclose(population.fbar[-1, :, 0], expected, rtol=1e-6)


def test_reference_points_follow_a_change_in_mortality(make_om):
    om = make_om()
    tried = om.with_trials("t", mse.MortalityChange(1.5, start=2, over=2))
    by_year = reference_points_by_year(tried, tried.future(4))
    for year, factor in enumerate([1, 1.25, 1.5, 1.5]):
        expected = varied(om, natural_mortality=factor * om.natural_mortality).reference_points
        np.testing.assert_allclose([each[year] for each in by_year], expected, rtol=1e-6)
    np.testing.assert_array_equal(tried.reference_points, om.reference_points)


def test_stocks_have_the_correlation_asked_for(make_om):
    settings = {"steepness": 1.0, "correlation": -0.6}
    om = make_om(stocks=2, fbar_ages=(1, 2), recruitment=settings)
    logs = np.log(fished(om, np.zeros((2, 3)), replicates=8000).recruits[2])
    assert np.corrcoef(logs)[0, 1] == pytest.approx(-0.6, abs=0.02)


def test_numbers_alive_part_way_through_seasons(make_om):
    om = varied(make_om(natural_mortality=0.4), seasons={"durations": [1, 3]})
    population = Scenario(om, range(2), Streams(0, 1)).population()
    population.keep_detail()
    start = population.numbers()
    population.advance(np.zeros((3, population.width)))
    for timing in (0, 0.1, 0.25, 0.7, 1):
        np.testing.assert_allclose(population.alive(timing), start * np.exp(-0.4 * timing))


def test_any_range_of_a_stream_is_a_slice_of_the_whole():
    whole = Streams(1, 3).draw("a", "random", range(3000))
    for part in (range(96, 128), range(1000, 2100), range(1024, 1030)):
        own = Streams(1, 3).draw("a", "random", part)
        np.testing.assert_array_equal(own, whole[:, part.start : part.stop])
