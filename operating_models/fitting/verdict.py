"""Whether a fit converged, how well its parameters are known, and what to warn of."""

from typing import NamedTuple

import numpy as np

from mse.om.arrays import Array
from operating_models.aspm.assessment import Model, Prediction
from operating_models.aspm.dynamics import MOST_HARVEST
from operating_models.fitting.bounds import Bounds
from operating_models.fitting.minimise import Optimum
from operating_models.observations.sources import Flags

GRADIENT_LIMIT = 1e-3
_SINGULAR = 1e-7  # an eigenvalue of the Hessian scaled to a unit diagonal
_SADDLE = -1e-4
_MOST_NAMED = 8  # parameters in a warning
_FLAT = 1e-6  # the curvature over a parameter's typical size


class Verdict(NamedTuple):
    converged: bool
    covariance: Array  # on the working scale; NaN for parameters on a bound or not determined
    on_bound: Flags
    warnings: tuple[str, ...]  # the reasons for not converging come first
    grave: tuple[str, ...]  # those of the warnings that all results from the fit should repeat


def judge(model: Model, optimum: Optimum, bounds: Bounds, prediction: Prediction) -> Verdict:
    names, held = np.array(model.parameters.names), bounds.lower == bounds.upper
    on_bound = bounds.touching(optimum.x) & ~held
    covariance, undetermined, saddle = _invert(optimum.hessian, ~on_bound & ~held, bounds.typical)
    asked = np.asarray(prediction.population.asked)
    short = asked.max(axis=(1, 2, 3)) > MOST_HARVEST
    failures = {
        "the likelihood is not a finite number": not np.isfinite(optimum.value),
        f"the largest gradient is {optimum.max_gradient:.2g}, above the limit of "
        f"{GRADIENT_LIMIT:g}": not optimum.max_gradient <= GRADIENT_LIMIT,
        "the Hessian is not positive definite, so this is not a minimum": saddle,
        "the stock is too small for its catches to be taken, first in "
        f"{model.span.years[short.argmax()]}": short.any(),
    }
    warnings = [f"The fit did not converge: {why}." for why, found in failures.items() if found]
    converged = not warnings
    if undetermined.any():
        listed = ", ".join(names[undetermined][:_MOST_NAMED])
        listed += ", …" * bool(undetermined.sum() > _MOST_NAMED)
        warnings.append(
            f"The Hessian is singular: the data do not determine {listed}. Fix one of them, or "
            "give it a prior."
        )
    grave = tuple(warnings)
    values = model.parameters.natural(optimum.x)
    for i in np.flatnonzero(on_bound)[:_MOST_NAMED]:
        side = (
            "lower" if optimum.x[i] - bounds.lower[i] < bounds.upper[i] - optimum.x[i] else "upper"
        )
        warnings.append(f"{names[i]} is on its {side} bound, {values[i]:.6g}.")
    if on_bound.sum() > _MOST_NAMED:
        warnings.append(f"{on_bound.sum() - _MOST_NAMED} more are on a bound.")
    warnings += _harvest_warning(model, asked) + _sigma_warning(model) + _late_warning(model)
    return Verdict(converged, covariance, on_bound, tuple(warnings), grave)


def _invert(hessian: Array, free: Flags, typical: Array) -> tuple[Array, Flags, bool]:
    """The covariance, which parameters lie along a flat direction, and whether one curves down."""
    curvature = np.diag(hessian) * typical**2
    undetermined = free & (abs(curvature) < _FLAT)
    kept = np.flatnonzero(free & ~undetermined)
    scale = 1 / np.sqrt(abs(np.diag(hessian)[kept]))
    values, vectors = np.linalg.eigh(hessian[np.ix_(kept, kept)] * np.outer(scale, scale))
    good = values > _SINGULAR
    undetermined[kept] = (vectors[:, ~good] ** 2).sum(axis=1) > 1e-4
    covariance = np.full_like(hessian, np.nan)
    inverse = (vectors[:, good] / values[good]) @ vectors[:, good].T
    covariance[np.ix_(kept, kept)] = inverse * np.outer(scale, scale)
    covariance[undetermined], covariance[:, undetermined] = np.nan, np.nan
    return covariance, undetermined, bool((values < _SADDLE).any())


def _harvest_warning(model: Model, asked: Array) -> list[str]:
    if not model.settings.harvest_cap < asked.max() <= MOST_HARVEST:
        return []
    y, s, _, a = np.unravel_index(asked.argmax(), asked.shape)
    stock = f" {model.stocks[s]}" if len(model.stocks) > 1 else ""
    return [
        f"The harvest penalty binds: the catch of {model.span.years[y]} takes {asked.max():.1%} of "
        f"the{stock} fish of age {model.biology.ages[a]}. That limit, not the data, keeps the "
        "stock from being smaller, so standard errors are too narrow."
    ]


def _sigma_warning(model: Model) -> list[str]:
    parameters = model.parameters
    parts = [stock.recruitment for stock in model.file.stocks.values()]
    behind = {name for part in parts for name in parameters.behind(part.sigma)}
    return [
        f"{name} is estimated along with the residuals, which makes it too small: projections "
        "will understate risk. Fix it at a value for stocks like this one."
        for name in parameters.names
        if name in behind
    ]


def _late_warning(model: Model) -> list[str]:
    year = model.span.last + 1
    late = [
        name
        for name, observed in zip(model.indices.names, model.indices.observed, strict=True)
        if np.isfinite(observed[-1])
    ]
    late += [name for name, of in (model.lengths | model.keys).items() if year in of.data.years]
    if not late:
        return []
    return [
        f"There are no catches for {year}, so projections start in that year. Its observations "
        f"({', '.join(dict.fromkeys(late))}) are fitted, but catch rules do not see them."
    ]
