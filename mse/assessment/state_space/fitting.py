"""A whole fit to one set of data, and the joint uncertainty of its parameters and states."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mse.assessment.state_space.arrays import Array
from mse.assessment.state_space.model import Detail, Model, Point
from mse.assessment.state_space.optimise import Search, minimise
from mse.assessment.state_space.starts import rough_starts
from mse.support.errors import InputError

_DIFFERENCE = 1e-4  # in a parameter, for the Hessian
_FLAT = 1e-3  # curvature under which the data say nothing: a standard error of 30
_VAGUE = 0.6  # standard error of ln s.d.: a 95% interval that spans a factor of ten
_ROUNDS = 5
_CLOSE = 1e-6  # gᵀH⁻¹g at the minimum


@dataclass(frozen=True)
class Optimum:
    """``sensitivity``, parameter × year × state, is how the states' mode moves with each parameter.

    ``others`` holds where the other starts ended, if they converged.
    """

    model: Model
    parameters: Array
    states: Array
    value: float
    gradient: Array
    hessian: Array
    sensitivity: Array
    others: Point | None = None

    @cached_property
    def detail(self) -> Detail:
        return self.model.detail(self.parameters, self.states)

    @cached_property
    def at_limit(self) -> Array:
        """Parameters that have run off to where they stop mattering, as an s.d. does toward 0."""
        model = self.model
        walled = np.isfinite(model.lower)
        beyond = (self.parameters <= model.lower) | (self.parameters >= model.upper)
        return beyond | (walled & (np.abs(np.diag(self.hessian)) < 0.02))

    @cached_property
    def _curvatures(self) -> tuple[Array, Array]:
        """The Hessian's eigenvalues and vectors, without the parameters at a limit."""
        return self._eigen(~self.at_limit)

    def _eigen(self, free: Array) -> tuple[Array, Array]:
        values, vectors = np.linalg.eigh(self.hessian[np.ix_(free, free)])
        return values, np.eye(len(free))[:, free] @ vectors

    @property
    def undetermined(self) -> Array:
        """The parameters that take part in a direction along which the objective is flat."""
        values, vectors = self._curvatures
        return np.abs(vectors[:, values < _FLAT]).max(axis=1, initial=0) > 0.15

    @property
    def root(self) -> Array:
        """R, where R Rᵀ is the parameters' covariance. Flat directions are left out."""
        return _root(*self._curvatures)

    @property
    def converged(self) -> bool:
        values, vectors = self._curvatures
        slope = self.gradient @ vectors
        close = (slope**2 / np.maximum(values, _FLAT)).sum() < 1000 * _CLOSE
        return bool(close and values.min(initial=0.0) > -10 * _FLAT)

    def draws(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Parameters and states, from the normal distribution with their joint precision.

        A variance that the data hardly bound is not drawn, since its likelihood is far from normal.
        """
        from scipy.linalg import solve_banded

        vague = self.model.parameters.of_errors & ((self.root**2).sum(axis=1) > _VAGUE**2)
        root = _root(*self._eigen(~(self.at_limit | vague)))
        shifts = rng.standard_normal((count, root.shape[1])) @ root.T
        factor = self.detail.factor
        upper = np.array([np.roll(column, d) for d, column in enumerate(factor.T)])[::-1]
        upper[-1] = 1.0
        noise = rng.standard_normal((count, len(factor))) / np.sqrt(factor[:, 0])
        given = solve_banded((0, len(upper) - 1), upper, noise.T).T.reshape(-1, *self.states.shape)
        moved = np.tensordot(shifts, self.sensitivity, 1)
        return self.parameters + shifts, self.states + moved + given

    def standard_errors(self, slopes: Array) -> Array:
        """Of one quantity a year, from its derivatives by that year's states: the delta method."""
        from scipy.linalg import cho_solve_banded

        factor, years = self.detail.factor.copy(), len(slopes)
        root = np.sqrt(factor[:, :1])
        factor[:, 0] = 1.0
        whole = (np.eye(years)[:, :, None] * slopes).reshape(years, -1)
        given = (whole * cho_solve_banded(((factor * root).T, True), whole.T).T).sum(axis=1)
        through = (self.sensitivity * slopes).sum(axis=-1).T @ self.root
        return np.sqrt(given + (through**2).sum(axis=1))


def _root(values: Array, vectors: Array) -> Array:
    return vectors[:, values >= _FLAT] / np.sqrt(values[values >= _FLAT])


def fit(model: Model, start: tuple[Array, Array] | None = None) -> Optimum:
    """Fit from these parameters and states, or failing that from the best of some rough ones."""
    if start is not None:
        found = search(model, start[0][None], start[1][None])
        if found.converged[0] and (optimum := _polished(model, found.point)).converged:
            return optimum
    found = search(model, *rough_starts(model))
    values = found.point.value
    if not np.isfinite(values).any():
        raise InputError(
            "the state-space model cannot be worked out for these data from any start. Check that "
            "the catches and surveys are numbers at age, and that natural mortality is a rate"
        )
    best = np.lexsort((values, ~found.converged))[0]
    return _polished(
        model, found.point.rows(slice(best, best + 1)), found.point.rows(found.converged)
    )


def search(model: Model, parameters: Array, states: Array, which: Array | None = None) -> Search:
    """Minimise from each row's start, on ``which`` replicate of the data.

    By default all are starts for the first, and those that lag behind the best are given up.
    """
    free, rivals = np.arange(len(model.parameters)), which is None
    which = np.zeros(len(parameters), np.int64) if which is None else which
    inverse = 0.5 / model.evidence()[which, None] * np.eye(len(free))
    for _ in range(_ROUNDS):
        found = minimise(
            model, parameters, states, inverse, free, which=which, tolerance=_CLOSE, most_steps=80
        )
        parameters, states, values = found.point[:3]
        inverse, converged = found.inverse, found.converged
        best = values[converged].min(initial=np.inf)
        if converged.all() or (rivals and not (values < best - 0.01).any()):
            break
    return found


def at(model: Model, parameters: Array, states: Array, others: Point | None = None) -> Optimum:
    """The objective and its curvature at these parameters, by central differences."""
    centre = model.evaluate(parameters[None], states[None], near=False)
    shifts = _DIFFERENCE * np.eye(len(parameters))
    around = parameters + np.vstack([shifts, -shifts])
    points = model.evaluate(around, np.repeat(centre.states, len(around), axis=0))
    hessian, sensitivity = (
        np.nan_to_num(np.subtract(*np.split(each, 2))) / (2 * _DIFFERENCE)
        for each in (points.gradient, points.states)
    )
    _, mode, value, gradient = (each[0] for each in centre)
    hessian = (hessian + hessian.T) / 2
    return Optimum(model, parameters, mode, float(value), gradient, hessian, sensitivity, others)


def _polished(model: Model, point: Point, others: Point | None = None) -> Optimum:
    """Newton steps, since the search can stop short where it has misjudged the curvature."""
    best = at(model, point.parameters[0], point.states[0], others)
    lengths = 2.0 ** np.arange(1, -11, -1)[:, None]
    for _ in range(30):
        values, vectors = np.linalg.eigh(best.hessian)
        slope = best.gradient @ vectors
        along = -slope / np.maximum(np.abs(values), 1e-6)
        along = np.where(values < -_FLAT, np.copysign(1.0, along), along).clip(-1, 1)
        trials = model.evaluate(
            best.parameters + lengths * (vectors @ along), np.array([best.states] * len(lengths))
        )
        lowest = np.argmin(np.nan_to_num(trials.value, nan=np.inf))
        if not trials.value[lowest] < best.value - 1e-9:
            break
        gain = best.value - trials.value[lowest]
        best = at(model, trials.parameters[lowest], trials.states[lowest], others)
        if gain < _CLOSE:
            break
    return best
