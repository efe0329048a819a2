from dataclasses import replace

import numpy as np
import pytest

from mse.assessment.state_space import fitting
from mse.assessment.state_space.data import Series, key_of
from mse.assessment.state_space.model import Model
from mse.assessment.state_space.optimise import minimise
from mse.assessment.state_space.settings import SeriesSettings, Settings, default_settings
from mse.assessment.state_space.starts import rough_starts
from tests.mse.assessment.state_space import plain
from tests.state_space_stock import CATCHABILITY, made_up

CURVES = ("random-walk", "ricker", "beverton-holt", "mean")
INDICES = ("spawning biomass", "biomass", "catch weight", "landings")


def varied(case):
    """A small model. Together the cases use every setting."""
    rng = np.random.default_rng(case)
    data, numbers, _ = made_up(years=6, ages=4, seed=case)
    catch, survey = data.series
    catch.values[0, -1] = survey.values[0, 0] = survey.values[0, 2, 1] = np.nan
    catch.values[0, 1, 2] = 0
    catch.values[0, :, 0] *= case != 1  # the first age is not fished
    if case % 2:
        survey = replace(survey, key=key_of(data.ages, range(1, 4), plus_group=True))
    if case > 1:
        survey = replace(survey, weights=rng.uniform(2, 9, (6, 3)), known_variance=case == 3)
    values = numbers.sum(axis=1)[None, :, None] * rng.uniform(0.8, 1.2, (1, 6, 1))
    index = Series(name="index", kind=INDICES[case], values=values, key=np.ones((4, 1)), timing=0.4)
    settings = Settings(
        f_states=[-1, 0, 1, 1] if case == 1 else [0, 1, 2, 2],
        f_variances=[0, 1, 2, 2],
        n_variances=[0, 1, 1, 2],
        fbar_ages=(2, 3),
        f_correlation=("ar1", "none", "equal", "ar1")[case],
        recruitment=CURVES[case],
        recruitment_breaks=[1993],
        plus_group=case != 3,
        catch_multipliers={1992: [0, 0, 0, 0], 1993: [-1, 0, 1, 1]},
        series={
            "catch": SeriesSettings(
                variances=[0, 1, 1, 1],
                correlation="ar1" if case < 2 else "none",
                correlations=[0, 0, 1],
            ),
            "survey": SeriesSettings(
                variances=[2, 2, 1],
                catchabilities=[0, 1, 1],
                powers=[0, -1, 1] if case else [],
                correlation=("unstructured", "none", "ar1", "none")[case],
                correlations=[2, 3],
            ),
            "index": SeriesSettings(variances=[3], catchabilities=[2]),
        },
    )
    first = (1, 0, 2, 1)[case]
    data = replace(data, ages=range(first, first + 4), series=(catch, survey, index))
    model = Model(data, settings)
    parameters, states = (each[0] for each in rough_starts(model))
    return model, parameters + rng.uniform(-0.1, 0.1, len(parameters)), states


def by_name(model, parameters):
    values = dict(zip(model.parameters.numbers, parameters, strict=True))
    values |= dict(zip(model.parameters.names, parameters, strict=True))
    return lambda kind, n=0: values.get(f"{kind}.{n}" if isinstance(n, str) else (kind, n), 0.0)


@pytest.mark.parametrize("case", range(4))
def test_the_objective_is_that_of_a_plain_implementation(case):
    model, parameters, states = varied(case)
    point = model.evaluate(parameters[None], states[None])
    value = by_name(model, parameters)
    objective, gradient, _ = plain.laplace(model.data, model.settings, value, point.states[0])
    assert np.abs(gradient).max() < 1e-5
    assert point.value[0] == pytest.approx(objective, abs=1e-4)


@pytest.mark.parametrize("case", range(4))
def test_the_gradient_is_that_of_the_objective(case):
    model, parameters, states = varied(case)
    shifts = 1e-5 * np.eye(len(parameters))
    around = parameters + np.vstack([0 * shifts[0], shifts, -shifts])
    points = model.evaluate(around, np.array([states] * len(around)))
    differences = np.subtract(*np.split(points.value[1:], 2)) / 2e-5
    np.testing.assert_allclose(points.gradient[0], differences, rtol=1e-6, atol=1e-6)


def test_draws_and_standard_errors_have_the_inverse_hessian_as_covariance():
    model, parameters, states = varied(0)
    found = fitting.at(model, parameters, states)
    held = replace(found, sensitivity=0 * found.sensitivity)
    value = by_name(model, parameters)
    covariance = np.linalg.inv(plain.laplace(model.data, model.settings, value, found.states)[2])
    draws = held.draws(20_000, np.random.default_rng(1))[1].reshape(20_000, -1)
    np.testing.assert_allclose(np.cov(draws.T), covariance, atol=0.04 * covariance.max())
    recruits = np.eye(7)[[0] * 6]
    np.testing.assert_allclose(held.standard_errors(recruits) ** 2, np.diag(covariance)[::7], 1e-4)


def test_a_fit_finds_the_truth_whatever_the_units():
    data, numbers, _ = made_up(years=40)
    found = fitting.fit(model := Model(data, default_settings(data)))
    estimate = dict(zip(model.parameters.names, np.exp(found.parameters), strict=True))
    assert found.converged
    assert estimate["catchability.survey.2"] == pytest.approx(CATCHABILITY, rel=0.12)
    assert estimate["observation_sd.survey.1-4"] == pytest.approx(0.2, rel=0.2)
    assert np.median(np.abs(np.log(model.states.numbers(found.states) / numbers))) < 0.1

    scaled = [
        replace(s, values=s.values * k) for s, k in zip(data.series, (1e6, 1e-9), strict=True)
    ]
    other = fitting.fit(Model(replace(data, series=tuple(scaled)), model.settings))
    assert other.value == pytest.approx(found.value, abs=1e-6)


@pytest.mark.parametrize("held", [True, False])
def test_a_replicate_does_not_depend_on_its_neighbours(held):
    data, _, _ = made_up(years=12, replicates=37)
    data.series[1].values[5, -1, 0] = np.nan
    data.series[0].values[7, -1] *= 1e30
    data = replace(data, real_years=10)
    settings = default_settings(data)
    parameters, states = (each[0] for each in rough_starts(Model(data, settings)))

    def refit(rows):
        series = tuple(replace(each, values=each.values[rows]) for each in data.series)
        model = Model(replace(data, series=series), settings)
        free = np.flatnonzero(~model.parameters.of_errors | (not held))
        start = (
            np.array([each] * len(rows)) for each in (parameters, states, np.eye(len(free)) / 50)
        )
        which = np.arange(len(rows))
        return minimise(model, *start, free, which=which, tolerance=1e-3, most_steps=8).point

    everyone = refit(list(range(37)))
    for rows in ([5], [36, 7, 2]):
        for alone, together in zip(refit(rows), everyone.rows(rows), strict=True):
            np.testing.assert_array_equal(alone, together)
