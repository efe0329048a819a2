"""A compiler can return wrong derivatives without a word, so check those that fits rest on."""

import jax
import numpy as np
import pytest


def along(function, x, direction, step):
    return (function(x + step * direction) - function(x - step * direction)) / (2 * step)


@pytest.mark.parametrize("name", ["BC", "VAR2", "2011-1", "hake-2014"])
def test_the_compiled_gradient_is_the_slope_of_the_likelihood(name, refitted):
    best, rng = refitted(name), np.random.default_rng(1)
    model, parameters = best.model, best.model.parameters
    margin = 1e-3 * parameters.typical
    x = best.x + 0.02 * parameters.typical * rng.uniform(size=len(best.x))
    x = np.clip(x, parameters.lower + margin, parameters.upper - margin)
    slopes = [
        along(lambda x: model.objective(x)[0], x, direction, 1e-7)
        for direction in np.diag(parameters.typical)
    ]
    assert model.objective(x)[1] * parameters.typical == pytest.approx(slopes, rel=1e-5, abs=1e-4)


def test_the_hessian_is_the_curvature_of_the_likelihood(refitted):
    best, rng = refitted("BC"), np.random.default_rng(2)
    for direction in rng.normal(size=(5, len(best.x))) * np.sqrt(np.diag(best.covariance)):
        low, mid, high = (best.model.objective(best.x + s * direction)[0] for s in (-1e-3, 0, 1e-3))
        curvature = (low - 2 * mid + high) / 1e-6
        assert direction @ best.hessian @ direction == pytest.approx(curvature, rel=1e-4)


def test_the_quick_compiler_options_change_nothing(refitted):
    model = refitted("2011-1").model
    x = model.parameters.start
    value, gradient = jax.jit(jax.value_and_grad(model.total))(x, model.inputs)
    assert model.objective(x)[0] == pytest.approx(float(value), rel=1e-12)
    assert model.objective(x)[1] == pytest.approx(np.asarray(gradient), rel=1e-9, abs=1e-9)
