"""Likelihood profiles: how well the data determine one parameter, and which data do."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mse.om.arrays import Array
from mse.support.errors import InputError, require_number, unknown
from mse.support.progress import Progress
from operating_models.aspm.assessment import Model
from operating_models.diagnostics import refits
from operating_models.diagnostics.refits import SAME_OPTIMUM
from operating_models.fitting.fit import Fit, fit_model

RISE_95 = 1.920729  # half the 95th percentile of χ² with one degree of freedom
_ENOUGH = 4.0  # the rise in −lnL at which a side is complete
_MOST_STEPS = 10  # on each side
_PACE = 0.6  # the step aimed at, in √(2 × rise): standard errors, if the profile is a parabola


@dataclass(frozen=True, eq=False)
class Profile:
    """``nll`` is −lnL by part, and ``points`` the verdict and stock status, at each value.

    ``estimate`` is the value in the original fit. ``interval`` is where the total is within 1.92
    of its least, a 95% confidence interval; an end that the profile does not reach is NaN.
    """

    parameter: str
    estimate: float
    nll: pd.DataFrame
    points: pd.DataFrame
    interval: tuple[float, float]
    warnings: tuple[str, ...]

    def summary(self) -> dict[str, Any]:
        points, parts = refits.records(self.points), self.nll.to_dict("records")
        return {
            "parameter": self.parameter,
            "estimate": self.estimate,
            "interval": [None if math.isnan(end) else end for end in self.interval],
            "points": [point | {"nll": nll} for point, nll in zip(points, parts, strict=True)],
            "warnings": list(self.warnings),
        }


def profile(
    fit: Fit,
    parameter: str,
    values: Sequence[float] | Array | None = None,
    *,
    progress: Progress = refits.quietly,
) -> Profile:
    """Hold a parameter, estimated or fixed, at each value and refit, without compiling again.

    ``parameter`` is its key in the model file, or an ending that only it has, such as "ksp";
    estimated parameters are tried first. Without ``values``, the profile steps out each way until
    −lnL has risen by 4 or a bound is met. The fit itself is always one of the points.
    """
    refits.require_fit(fit)
    name = checked(fit.model, parameter, values)
    axis = _Axis(fit, name)
    fits = {axis.estimate: fit}  # always a point, since the others are measured from the best
    if values is None:
        sides, most = [axis.walk(-1), axis.walk(1)], 2 * (_MOST_STEPS + 1)
    else:
        given = sorted(set(map(float, values)) - {axis.estimate})
        below = [value for value in reversed(given) if value < axis.estimate]
        sides, most = [axis.visit(below), axis.visit(given[len(below) :])], len(given)
    for done, (value, found) in enumerate((point for side in sides for point in side), 1):
        fits[value] = found
        progress(done, most)
    fits = dict(sorted(fits.items()))
    index = pd.Index(list(fits), name="value")
    nll = pd.DataFrame([found.nll for found in fits.values()], index)
    rows = [{"converged": found.converged, **refits.status(found)} for found in fits.values()]
    interval = interval_of(index.to_numpy(), nll["total"].to_numpy())
    warnings = _warnings(fit, name, fits)
    return Profile(name, axis.estimate, nll, pd.DataFrame(rows, index), interval, warnings)


def checked(model: Model, parameter: str, values: Sequence[float] | Array | None = None) -> str:
    """The parameter's whole name, once it is known to take these values."""
    parameters = model.parameters
    names = (*parameters.names, *parameters.fixed_names)
    matches = (
        [parameter] if parameter in names else [n for n in names if n.endswith(f".{parameter}")]
    )
    matches = [name for name in matches if name in parameters.names] or matches
    if len(matches) > 1:
        raise InputError(f"{model.name}: '{parameter}' could be any of {', '.join(matches)}.")
    if not matches:
        residuals = parameters.names[parameters.first_residual :]
        raise unknown("parameter", parameter, (n for n in names if n not in residuals), model.name)
    name = matches[0]
    if values is not None and (np.ndim(values) != 1 or not len(values)):
        raise InputError(f"the profile of {name} needs a list of values, not {values!r}.")
    log = name in parameters.names and parameters.log[parameters.names.index(name)]
    for value in () if values is None else values:
        require_number(f"a value of {name}", value, 1e-300 if log else -1e300, 1e299)
        parameters.holding({name: value}, parameters.fixed)
    return name


class _Axis:
    """Refits along one parameter, each starting from its neighbour."""

    def __init__(self, fit: Fit, name: str) -> None:
        self._fit, self._name, parameters = fit, name, fit.model.parameters
        if name in parameters.names:
            i = parameters.names.index(name)
            self.estimate = float(parameters.natural(fit.x)[i])
            self._log, self._origin = bool(parameters.log[i]), float(fit.x[i])
            self._limits = parameters.lower[i], parameters.upper[i]
            self._step = np.fmin(_PACE * np.sqrt(fit.covariance[i, i]), parameters.typical[i] / 5)
        else:
            self.estimate = float(fit.inputs.fixed[parameters.fixed_names.index(name)])
            self._log, self._origin, self._limits = False, self.estimate, (-math.inf, math.inf)
            self._step = 0.05 * (abs(self.estimate) or 1)

    def _held(self, value: float, near: Fit) -> Fit:
        return fit_model(near.model, near.x, self._fit.inputs, {self._name: value})

    def visit(self, values: Sequence[float]) -> Iterator[tuple[float, Fit]]:
        last = self._fit
        for value in values:
            last = self._held(value, last)
            yield value, last

    def walk(self, direction: int) -> Iterator[tuple[float, Fit]]:
        last, at, step, root = self._fit, self._origin, self._step, 0.0
        leap: list[tuple[float, Fit]] = []  # far up a wall: shown only if no nearer point is high
        for _ in range(_MOST_STEPS):
            to = float(np.clip(at + direction * step, *self._limits))
            if abs(to - at) < 1e-3 * step:
                break
            value, step = math.exp(to) if self._log else to, abs(to - at)
            try:
                found = self._held(value, last)
            except InputError:  # beyond the values that the parameter can take
                step /= 2
                continue
            rise = found.nll["total"] - self._fit.nll["total"]
            if rise > 3 * _ENOUGH:
                leap, step = [(value, found)], step / 4
                continue
            yield value, found
            if rise >= _ENOUGH:
                return
            before, root = root, math.copysign(math.sqrt(2 * abs(rise)), rise)
            last, at = found, to
            step *= np.clip(_PACE / (abs(root - before) + 1e-9), 0.5, 2 if self._log else 1.5)
        yield from leap


def interval_of(values: Array, total: Array) -> tuple[float, float]:
    """The outermost crossings, interpolated in √rise, which is exact for a parabola."""
    root, limit = np.sqrt(total - total.min()), math.sqrt(RISE_95)
    inside = np.flatnonzero(root <= limit)

    def end(inner: int, outer: int) -> float:
        if not 0 <= outer < len(values):
            return math.nan
        return float(np.interp(limit, root[[inner, outer]], values[[inner, outer]]))

    return end(inside[0], inside[0] - 1), end(inside[-1], inside[-1] + 1)


def _warnings(fit: Fit, name: str, fits: dict[float, Fit]) -> tuple[str, ...]:
    found = [
        f"With {name} at {value:,.7g}, t{point.warnings[0][1:]}"
        for value, point in fits.items()
        if not point.converged
    ]
    value, best = min(fits.items(), key=lambda item: item[1].nll["total"])
    fall = fit.nll["total"] - best.nll["total"]
    if name in fit.model.parameters.names and fall > SAME_OPTIMUM:
        found.append(
            f"With {name} at {value:,.7g}, −lnL is {fall:.2f} lower than in the fit, which is "
            "therefore a local optimum or held by a bound."
        )
    return tuple(found)
