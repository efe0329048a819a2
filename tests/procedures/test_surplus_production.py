import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import approx_fprime, least_squares

import mse
import operating_models
from benchmarks import production_model as peer
from procedures import ConstantCatch, ProductionModel, _schaefer

NO_PRIORS = ProductionModel(
    r_sd=math.inf, msy_sd=math.inf, initial_depletion=1, initial_depletion_sd=0
)


def schaefer(catches, r=0.4, k=1000.0):
    """Biomass at the start of each year, and after the last."""
    biomass = [k]
    for catch in catches:
        biomass.append(biomass[-1] * (1 + r * (1 - biomass[-1] / k)) - catch)
    return np.array(biomass)


@pytest.fixture
def albacore(outside):
    """Catch and CPUE of South Atlantic albacore (Polacheck, Hilborn and Punt 1993)."""
    file = outside / "aspm" / "polacheck_s_atlantic_albacore" / "data.csv"
    return np.loadtxt(file, delimiter=",", skiprows=1, usecols=(1, 2), unpack=True)


def albacore_residuals(parameters, catch, cpue):
    log_q = np.log(cpue / schaefer(catch, *parameters)[:-1])
    return log_q - log_q.mean()


def test_the_published_albacore_r_and_k_give_its_other_figures(albacore):
    rule = replace(NO_PRIORS, r=0.328, r_sd=0, msy=0.328 * 239.6 / 4, msy_sd=0)
    fit = rule.fit(*albacore)
    assert fit["q"] == pytest.approx(0.2671, abs=1e-4)
    assert fit["sigma"] == pytest.approx(0.111, abs=5e-4)
    assert rule.fit(*albacore[:, :-1])["biomass"] == pytest.approx(75.51, abs=0.02)  # in 1989


def test_the_albacore_optimum_lies_just_beyond_the_published_estimates(albacore):
    """They stop 0.05 short in −lnL along the ridge of r and K, which is 2.5% in r."""
    fit, published = NO_PRIORS.fit(*albacore), (0.328, 239.6)
    optimum = least_squares(albacore_residuals, published, args=albacore, ftol=1e-14)
    assert [fit["r"], fit["k"]] == pytest.approx(optimum.x, rel=1e-5)
    shortfall = 23 * np.log(albacore_residuals(published, *albacore).std() / fit["sigma"])
    assert 0 < shortfall < 0.05


@pytest.mark.parametrize(
    "rule",
    [ProductionModel(), NO_PRIORS, ProductionModel(r_sd=0, initial_depletion_sd=0.3)],
    ids=["default", "no priors", "r fixed"],
)
def test_the_optimum_is_scipys(rule):
    catch, index = peer.simulate(8, seed=5)
    prior = rule._prior(catch.mean(axis=0))
    ours = peer.compiled_fit(catch, index, prior)
    theirs = [peer.scipy_fit(c, i, prior, ftol=1e-13) for c, i in zip(catch, index, strict=True)]
    np.testing.assert_allclose(ours, theirs, atol=1e-3)  # SciPy's gradient is only approximate


def test_the_gradient_is_that_of_the_equations():
    (catch,), (index,) = map(np.ascontiguousarray, peer.simulate(1))
    prior = ProductionModel(initial_depletion_sd=0.3)._prior(catch)
    theta = np.log([0.35, catch.max(), 0.8])
    value, gradient, _ = _schaefer.objective(tuple(theta), catch, np.log(index), prior)
    assert value == pytest.approx(peer.objective(theta, catch, index, prior), rel=1e-12)
    numerical = approx_fprime(theta, peer.objective, 1e-7, catch, index, prior)
    np.testing.assert_allclose(gradient, numerical, rtol=1e-4)


def test_exact_data_give_back_the_model():
    catch = [150] * 8 + [40] * 8
    biomass = schaefer(catch)
    expected = {"r": 0.4, "k": 1000, "msy": 100, "q": 0.01, "sigma": 0}
    expected |= {"initial_biomass": 1000, "biomass": biomass[-1]}
    assert NO_PRIORS.fit(catch, biomass[:-1] / 100) == pytest.approx(expected, rel=1e-4, abs=1e-5)


def test_the_model_starts_with_the_index_or_with_the_catches(advise):
    catch = [150] * 8 + [40] * 8
    biomass = schaefer(catch)
    index = np.where(np.arange(16) < 3, np.nan, biomass[:-1])
    free = replace(NO_PRIORS, initial_depletion_sd=math.inf)
    for rule, first in [(free, biomass[3]), (replace(NO_PRIORS, start="catch"), 1000)]:
        assert rule.fit(catch, index)["initial_biomass"] == pytest.approx(first, rel=1e-3)
        advice = advise(replace(rule, trigger=0.1), index=index, catch=catch)
        assert advice == pytest.approx(0.2 * biomass[-1], rel=1e-3)


@pytest.mark.parametrize("name", ["BC", "VAR2", "2011-1"])
def test_the_default_finds_an_optimum_on_real_data(name):
    om, rule = operating_models.load(name), ProductionModel()
    catch, index = om.history.catch.sum(axis=(1, 2)), om.indices[0].observed
    fit, first = rule.fit(catch, index), np.flatnonzero(index > 0)[0]
    theta = np.log([fit["r"], fit["msy"], fit["initial_biomass"] / fit["k"]])
    data = catch[first:], index[first:], rule._prior(catch)
    assert peer.objective(theta, *data) <= peer.objective(peer.scipy_fit(*data), *data) + 1e-6


def test_the_catch_is_f_msy_times_biomass_on_the_ramp(advise):
    catch = [150] * 10
    *index, biomass = schaefer(catch)
    way_up = (biomass - 100) / 300
    assert 0.1 < way_up < 0.9
    for changes, expected in [
        ({"trigger": 0.1, "multiplier": 0.5}, 0.1 * biomass),
        ({}, 0.2 * biomass * way_up),
        ({"ramp": "catch"}, 0.2 * 400 * way_up),
        ({"limit": 0.4}, 0),
    ]:
        advice = advise(replace(NO_PRIORS, **changes), index=index, catch=catch)
        assert advice == pytest.approx(expected, rel=1e-4)


def test_a_lag_is_bridged_and_other_fleets_are_taken_off(make_om, project):
    om = make_om(fleets=("bycatch", "directed"))
    directed = np.array([14_000] * 8 + [3_000] * 13)
    biomass = schaefer(directed + 1_000, k=1e5)
    catch = np.stack([np.full(21, 1_000), directed], axis=1)[..., None]
    indices = [replace(om.indices[0], observed=biomass[:-1])]
    om = replace(om, history=replace(om.history, catch=catch), indices=indices)
    for lag in (1, 3):
        procedure = mse.Procedure("p", bycatch=ConstantCatch(0), total=NO_PRIORS, data_lag=lag)
        first = project(om, procedure, replicates=2, years=1).catch[1]
        np.testing.assert_allclose(first, 0.2 * biomass[-1] - 1_000, rtol=1e-4)


def test_with_under_five_observations_the_catch_stands(advise):
    assert (
        advise(ProductionModel(), 77, index=[5, 4, math.nan, math.nan, 3, 2], catch=[9] * 6) == 77
    )


@pytest.mark.parametrize(
    ("catch", "index", "cause"),
    [
        ([1, 1, 1, 1], [4, 3, 2, 1], "five observations"),
        ([1, math.nan], [2, 1], "every year needs a catch"),
        ([0] * 6, [1] * 6, "nothing was ever caught"),
        ([1, 1], [1], "all of one length"),
    ],
)
def test_records_that_cannot_be_fitted_are_named(catch, index, cause):
    with pytest.raises(mse.InputError, match=cause):
        ProductionModel().fit(catch, index)
