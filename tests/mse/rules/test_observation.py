"""What rules are shown of the truth: indices, reported catches, and samples by age or length."""

import numpy as np
import pytest
from scipy import stats

import mse
from mse.projection.samples import _binomial
from tests.helpers import Calls, total
from tests.toy import ADULT, AGES, ALIVE, R0, WEIGHT, M, simulate, toy

MANY = 4000


def seen(om, read, tonnes=lambda year: 0.0, years=4, replicates=2, since=0, **settings):
    """What ``read`` gives at the last decision, if it is first asked in the year ``since``."""
    last = []

    def rule(catch, data):
        if data.year >= since:
            last[:] = [np.array(read(data))]
        return tonnes(data.year)

    return last, simulate(om, total(Calls(rule), **settings), years, replicates)


def test_index_error_is_ar1_from_the_last_residual():
    om = toy(index={"extra_sd": 0.3, "autocorrelation": 0.6, "last_residual": 0.5})
    [index], _ = seen(om, lambda data: data.index(), replicates=MANY)
    errors, steps = np.log(index[:, 10:] / 1000), np.arange(1, 4)
    np.testing.assert_allclose(errors.mean(axis=0), 0.5 * 0.6**steps, atol=0.015)
    np.testing.assert_allclose(errors.std(axis=0), 0.3 * np.sqrt(1 - 0.36**steps), rtol=0.04)


@pytest.mark.parametrize("lag", [0, 1, 3])
def test_an_index_has_its_own_lag(lag):
    om = toy(index={"lag": lag, "power": 2})
    [index], run = seen(om, lambda data: data.index(), lambda year: 99, years=6, data_lag=2)
    np.testing.assert_allclose(index[0, 10:], run.population.spawning_biomass[: 6 - lag, 0, 0] ** 2)


def test_a_fleet_that_did_not_fish_gives_no_cpue():
    [index], _ = seen(toy(index={"fleet": "f0"}), lambda d: d.index(), lambda y: 9.0 * (y != 2012))
    assert np.isnan(index[0, 10:]).tolist() == [False, True, False]


def test_reported_catch_has_bias_and_error_and_the_true_catch_has_none():
    om = toy().with_trials("misreported", mse.ReportingError(cv=0.2, bias=0.7))
    [catch], run = seen(om, lambda data: data.catch(), lambda year: 50, replicates=MANY)
    np.testing.assert_allclose(run.population.catch, 50)
    assert (catch[:, 10:].mean(), catch[:, 10:].std()) == pytest.approx((35, 7), rel=0.03)


def test_rules_count_landings_where_limits_do():
    history = {"landings": np.full((10, 1, 1), 8.0)}
    discards = {"retention": 0.8, "limit_on": "landings"}
    om = toy().with_trials("d", mse.Variant(discards=discards, history=history))
    [catch], run = seen(om, lambda data: data.catch(), lambda year: 40)
    np.testing.assert_allclose(catch[0], [8] * 10 + [40] * 3)
    np.testing.assert_allclose(run.population.catch, 50)


@pytest.mark.parametrize("since", [0, 2014])
def test_catch_at_age_follows_the_real_series_and_weighs_what_was_caught(since):
    real = np.vstack([np.ones((10, 9)), np.full(9, np.nan)])
    om = toy(fishing="continuous", samples=[mse.Sample(name="c", source="catch", observed=real)])
    [fish], _ = seen(om, lambda data: data.sample("c"), lambda y: y - 2000.0, since=since)
    np.testing.assert_array_equal(fish[1, :10], 1)
    np.testing.assert_allclose(fish[1, 10:] @ WEIGHT, [11, 12, 13])


def test_a_survey_meets_mortality_catchability_and_ageing_error():
    key = 0.8 * np.eye(9) + 0.2 * np.eye(9, k=1)
    survey = mse.Sample(name="s", timing=0.5, catchability=0.1 * ADULT, key=key)
    om = toy(fishing="continuous", samples=[survey])
    [fish], _ = seen(om, lambda data: data.sample("s"), lambda year: mse.Limits(np.inf, f=0.4))
    expected = (0.1 * ADULT * R0 * ALIVE * np.exp(-0.5 * (M + 0.4))) @ key
    np.testing.assert_allclose(fish[0, 10], expected)


@pytest.mark.parametrize("data_lag", [1, 2])
def test_a_survey_that_runs_ahead_of_the_catches_goes_on_doing_so(data_lag):
    om = toy(samples=[mse.Sample(name="s", timing=0.25, observed=7.0)])
    [fish], _ = seen(om, lambda data: data.sample("s"), data_lag=data_lag)
    assert fish.shape[1] == 10 + 4 - (data_lag - 1)
    np.testing.assert_array_equal(fish[0, 10], 7)
    np.testing.assert_allclose(fish[0, -1], R0 * ALIVE * np.exp(-0.25 * M))


def test_lognormal_errors_have_their_sd_and_correlation():
    om = toy(samples=[mse.Sample(name="s", sd=0.1 + 0.05 * AGES, correlation=0.5)])
    [fish], _ = seen(om, lambda data: data.sample("s"), replicates=MANY)
    errors = np.log(fish[:, 10:] / (R0 * ALIVE)).reshape(-1, 9)
    np.testing.assert_allclose(errors.std(axis=0), 0.1 + 0.05 * AGES, rtol=0.03)
    np.testing.assert_allclose(np.corrcoef(errors.T)[3, 4:6], [0.5, 0.25], atol=0.03)


@pytest.mark.parametrize(("size", "overdispersion"), [(60, 1), (60, 3), (10**5, 1)])
def test_compositions_have_the_multinomial_mean_and_variance(size, overdispersion):
    sample = mse.Sample(
        name="s", error="multinomial", sample_size=size, overdispersion=overdispersion
    )
    [shares], _ = seen(toy(samples=[sample]), lambda data: data.sample("s"), replicates=MANY)
    shares, p = shares[:, 10:].reshape(-1, 9), ALIVE / ALIVE.sum()
    np.testing.assert_allclose(shares.sum(axis=1), 1)
    np.testing.assert_allclose(shares.mean(axis=0), p, rtol=0.03)
    np.testing.assert_allclose(shares.var(axis=0), overdispersion * p * (1 - p) / size, rtol=0.06)


def test_the_binomial_is_scipys_quantile():
    rng = np.random.default_rng(0)
    for size, p, z in zip(
        rng.integers(1, 700, 200), rng.random(200), rng.normal(size=200), strict=True
    ):
        assert _binomial(size, p, z) == stats.binom.ppf(stats.norm.cdf(z), size, p)


def test_a_closed_fishery_gives_no_sample():
    om = toy(samples=[mse.Sample(name="c", source="catch", error="multinomial")])
    [shares], _ = seen(om, lambda data: data.sample("c"))
    assert np.isnan(shares).all()
