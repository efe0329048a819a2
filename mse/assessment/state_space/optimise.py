"""Minimising the objective for many replicates at once, each by its own quasi-Newton steps."""

from typing import NamedTuple

import numpy as np

from mse.assessment.state_space.arrays import Array, total
from mse.assessment.state_space.model import Model, Point

_LONGEST_STEP = 0.7  # a longer one in the variances can leave the states without a mode
_SHORTEST = 1e-5  # share of a step, under which the search gives up


class Search(NamedTuple):
    point: Point
    inverse: Array  # replicate × free × free: what is known of the inverse Hessian
    converged: Array


def minimise(
    model: Model,
    parameters: Array,
    states: Array,
    inverse: Array,
    free: Array,
    *,
    which: Array,
    tolerance: float,
    most_steps: int,
) -> Search:
    """BFGS over the ``free`` parameters, until gᵀH⁻¹g is under ``tolerance``.

    They are then within √tolerance standard errors of the minimum. Only the replicates that have
    not got there are worked on.
    """
    held = not model.parameters.of_errors[free].any()
    # What is left of the states' last step upsets the gradient by a variance far more than others.
    slack, inner = 10 * tolerance, (1000 if held else 10) * tolerance
    point = model.evaluate(parameters.copy(), states, which, inner, held, near=False)
    inverse, share = inverse.copy(), np.ones(len(parameters))
    converged = np.zeros(len(parameters), bool)
    rows = np.flatnonzero(np.isfinite(point.value))
    for _ in range(most_steps):
        gradient = point.gradient[rows][:, free]
        step = -_times(inverse[rows], gradient)
        converged[rows] = -total(step * gradient) < tolerance
        going = ~converged[rows] & (share[rows] > _SHORTEST)
        rows, step, gradient = rows[going], step[going], gradient[going]
        if not len(rows):
            break
        step *= (share[rows] * np.minimum(1, _LONGEST_STEP / np.abs(step).max(axis=1)))[:, None]
        moved = point.parameters[rows]
        moved[:, free] += step
        trial = model.evaluate(moved, point.states[rows], which[rows], inner, held)
        better = trial.value <= point.value[rows] + 1e-4 * total(step * gradient) + slack
        share[rows] = np.where(better, 1.0, 0.3 * share[rows])
        change, kept = trial.gradient[:, free] - gradient, rows[better]
        inverse[kept] = _updated(inverse[kept], step[better], change[better])
        for old, new in zip(point, trial, strict=True):
            old[kept] = new[better]
    return Search(point, inverse, converged)


def _times(matrix: Array, vector: Array) -> Array:
    return total(matrix * vector[:, None, :], 2)


def _updated(inverse: Array, step: Array, change: Array) -> Array:
    """The BFGS update. Where the objective curves downward, the next step is made longer."""
    curvature, pulled = total(step * change)[:, None], _times(inverse, change)
    upward = curvature > 0
    unit = step / np.where(upward, curvature, 1.0)
    half = unit * (0.5 * (curvature + total(pulled * change)[:, None])) - pulled
    outer = half[:, :, None] * unit[:, None, :]
    return np.where(upward[:, None], inverse + outer + outer.swapaxes(1, 2), 1.5 * inverse)
