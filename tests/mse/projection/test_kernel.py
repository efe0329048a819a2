import dataclasses

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import root

import mse
import operating_models
import procedures
from mse.projection.scenario import Scenario
from mse.projection.streams import Streams
from mse.support import lanes
from tests.helpers import Peeks, Take, paths, total
from tests.reference_replay import replay

CONTINUOUS = {"fishing": "continuous", "fishing_cap": 4.0}
STEADY = {"sigma": 0.0}


@pytest.mark.parametrize("curve", ["beverton-holt", "ricker"])
@pytest.mark.parametrize("fishing", [{}, CONTINUOUS])
def test_unfished_equilibrium_stays_put(make_om, curve, fishing):
    om = make_om(stocks=2, sexes=2, depletion=1, recruitment=STEADY | {"curve": curve}, **fishing)
    np.testing.assert_allclose(paths(om, total(Take(0)), years=100), 1, rtol=1e-12)


@pytest.mark.parametrize("name", ["made up", "BC"])
def test_fishing_at_f_msy_settles_at_msy(make_om, name):
    om = make_om() if name == "made up" else operating_models.load(name)
    om = dataclasses.replace(om, recruitment=dataclasses.replace(om.recruitment, sigma=0.0))
    points = om.reference_points
    rate = points.f_msy.item() / om.selectivity[0, 2].max()

    def at(share):
        fish = Peeks(lambda catch, data: share * rate * data.exploitable_biomass())
        return mse.Procedure("f", pelagic=Take(0), demersal=Take(0), midwater=fish)

    def settled(share, variable):
        return paths(om, at(share), variable, years=500, replicates=1)[-1, -1, 0]

    assert settled(1, "catch") == pytest.approx(points.msy.item(), rel=1e-8)
    assert settled(1, "bsp_ksp") == pytest.approx((points.bsp_msy / om.recruitment.ksp).item())
    assert settled(0.98, "catch") < settled(1, "catch") > settled(1.02, "catch")


ASKED = st.one_of(st.floats(0, 1e7), st.sampled_from([0, 1e-300, 1e300, np.inf]))


@settings(max_examples=60)
@given(
    asked=st.lists(st.tuples(ASKED, ASKED, ASKED), min_size=1, max_size=25),
    fishing=st.sampled_from([{}, {"fishing_cap": 1.0}, CONTINUOUS]),
    curve=st.sampled_from(["beverton-holt", "ricker"]),
    stocks=st.integers(1, 2),
)
def test_numbers_are_never_negative_or_nan(make_om, asked, fishing, curve, stocks):
    om = make_om(stocks=stocks, recruitment={"curve": curve}, **fishing)
    population = Scenario(om, range(1), Streams(0, len(asked))).population()
    for year, catches in enumerate(asked):
        population.advance(np.repeat(np.array(catches, float)[:, None], lanes.LANES, axis=1))
        assert (population.numbers() >= 0).all()
        assert np.isfinite(population.numbers()).all()
        taken = population.catch[year, :, 0]
        assert (np.isfinite(taken) & (taken >= 0) & (taken <= catches)).all()
        assert (population.fishing[year] <= om.fishing_cap * (1 + 1e-12)).all()


@pytest.mark.filterwarnings("ignore:.*dies out")
def test_a_stock_fished_to_nothing_stays_at_nothing(make_om):
    om = make_om().with_trials("dead", mse.MortalityEvent(1.0, start=2))
    results = mse.run(om, [procedures.RC, procedures.f_msy], replicates=4, years=8)
    assert (results["bsp_ksp"].sel(year=slice(2022, None)) == 0).all()
    assert (results["catch"].sel(year=slice(2022, 2028)) == 0).all()
    assert np.isfinite(results["statistic"]).all()


def test_no_three_year_pelagic_total_exceeds_12000_t():
    for name in ("BC", "VAR2"):
        om = operating_models.load(name)
        results = mse.run(om, procedures.RC, replicates=500, keep_replicates=True)
        catch = results["catch_replicates"].sel(fleet="pelagic").squeeze()
        totals = catch.rolling(year=3).sum().sel(year=slice(om.first_projection_year + 2, None))
        assert totals.max() == pytest.approx(12_000, abs=1e-8)


def baranov_catches(om, rates):
    selectivity, weight = om.selectivity[0], om.catch_weight[0]
    z = om.natural_mortality[0] + np.tensordot(rates, selectivity, 1)
    return rates * (selectivity * weight * om.numbers[0] * -np.expm1(-z) / z).sum(axis=(1, 2, 3))


def one_year(om, catch):
    return replay(om, numbers=om.numbers[0], catch=[catch], recruits=np.ones((1, len(om.stocks))))


@settings(max_examples=40)
@given(rates=st.tuples(*[st.floats(0, 1.3)] * 3), seed=st.integers(0, 9))
def test_baranov_agrees_with_scipys_root_finder(make_om, rates, seed):
    om = make_om(stocks=2, sexes=2, seed=seed, **CONTINUOUS | {"fishing_cap": 6})
    catch = baranov_catches(om, np.array(rates))
    solved = root(lambda f: (baranov_catches(om, f) - catch) / 1e5, np.full(3, 0.1), tol=1e-14).x
    z = om.natural_mortality[0] + np.tensordot(solved, om.selectivity[0], 1)
    ours = one_year(om, catch)
    np.testing.assert_allclose(ours.catch[0].sum(axis=1), catch, rtol=1e-10, atol=1e-100)
    expected = (om.numbers[0] * np.exp(-z))[..., :-2]
    np.testing.assert_allclose(ours.numbers[1][..., 1:-1], expected, rtol=1e-10)


def test_baranov_holds_a_fleet_to_the_cap_and_lets_the_others_take_their_catch(make_om):
    apart = np.zeros((3, 1, 1, 8))
    apart[0, ..., :2], apart[1, ..., 2:5], apart[2, ..., 5:] = 0.5, 1, 1
    om = make_om(selectivity=apart, **CONTINUOUS | {"fishing_cap": 1.5})
    expected = [baranov_catches(om, np.array([3.0, 0, 0]))[0], 2e4, 3e4]
    np.testing.assert_allclose(one_year(om, [1e9, 2e4, 3e4]).catch[0, :, 0], expected, rtol=1e-10)


def test_the_vector_exponential_is_exact_to_the_last_digits():
    @numba.njit
    def apply(values):
        for first in range(0, len(values), lanes.LANES):
            lanes.store(values, (first,), lanes.exp(lanes.load(values, (first,))))

    rng = np.random.default_rng(0)
    x = np.concatenate([rng.uniform(-700, 700, 3200), rng.normal(0, 1, 3199), [0]])
    ours = x.copy()
    apply(ours)
    np.testing.assert_allclose(ours, np.exp(x), rtol=5e-16)
    assert ours[-1] == 1
