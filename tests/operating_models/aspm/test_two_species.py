"""Lengths and age-length keys from a known pair of stocks: predicted exactly, then recovered."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from operating_models.aspm.assessment import Model
from operating_models.fitting.fit import fit_model
from tests.operating_models.aspm import two_species as truth


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    folder = tmp_path_factory.mktemp("two_species")
    return truth.Simulation(folder, seed=1), Model.read(folder / "model.toml")


def true_x(simulation, model):
    parameters, values = model.parameters, truth.true_values()
    assert set(parameters.names[: parameters.first_residual]) == set(values)
    natural = [values[name] for name in parameters.names[: parameters.first_residual]]
    return parameters.working(np.r_[natural, simulation.residuals.ravel()])


def test_the_true_parameters_predict_what_was_simulated(case):
    simulation, model = case
    fitted = model.evaluate(true_x(*case))
    assert_allclose(fitted.population.numbers, simulation.numbers, rtol=1e-9)
    assert_allclose(fitted.population.spawning_biomass, simulation.spawners, rtol=1e-9)
    assert len(simulation.expected) == 11
    for (kind, name), expected in simulation.expected.items():
        if kind == "index":
            i = model.indices.names.index(name)
            q = 1e-5 / fitted.indices.q[i] if name.startswith("cpue") else 1
            ours = q * fitted.indices.predicted[i, :-1]
        else:
            ours = fitted.lengths[name].predicted if kind == "lengths" else fitted.keys[name]
        assert_allclose(ours, expected, rtol=1e-8, atol=1e-10, err_msg=f"{kind} {name}")
    # Second differences: 0.3 and 0.6 for the deep stock, 0.3 and 0.2 for the shallow.
    assert fitted.nll["penalty.smoothness"] == pytest.approx(3 * (0.09 + 0.36 + 0.09 + 0.04))


def test_gradient_is_that_of_the_objective(case):
    model, x = case[1], true_x(*case)
    direction = np.random.default_rng(0).normal(size=len(x)) * model.parameters.typical * 1e-6
    change = model.objective(x + direction)[0] - model.objective(x - direction)[0]
    assert change / 2 == pytest.approx(model.objective(x)[1] @ direction, rel=1e-6)


def test_growth_selectivity_and_depletion_are_recovered(case):
    simulation, model = case
    result = fit_model(model)
    assert result.converged and not result.warnings
    fitted = result.prediction
    for s, g in np.ndindex(2, 2):
        assert_allclose(fitted.life.length[s, g, 0], truth.mean_length(s, g, truth.AGES), atol=1)
    true_selectivity = model.evaluate(true_x(*case)).selectivity.at_age
    assert_allclose(fitted.selectivity.at_age, true_selectivity, atol=0.06)
    depletion = fitted.population.spawning_biomass / fitted.recruits.ksp
    assert (simulation.spawners[-1] / truth.KSP < 0.75).all()
    assert_allclose(depletion[-1], simulation.spawners[-1] / truth.KSP, atol=0.05)
    for name, value in truth.true_values().items():
        estimate, error, _ = result.parameters.loc[name]
        assert abs(estimate - value) < 4 * error, name
