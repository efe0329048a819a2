"""Fitting a model, and the result."""

from collections.abc import Iterator, Mapping
from functools import cached_property, partial
from typing import Any

import jax
import numpy as np
import pandas as pd

from mse.om.arrays import Array
from mse.om.operating_model import OperatingModel
from operating_models import fits
from operating_models.aspm.assessment import Inputs, Model
from operating_models.fitting.bounds import Bounds
from operating_models.fitting.export import operating_model
from operating_models.fitting.minimise import Optimum, minimise
from operating_models.fitting.verdict import judge
from operating_models.modelfile.curves import Kinked
from operating_models.modelfile.document import portable

_MOST_RAISES = 40


class Fit(fits.Fit):
    """The age-structured production model at its best-fitting parameters."""

    def __init__(self, model: Model, inputs: Inputs, optimum: Optimum, bounds: Bounds) -> None:
        self.model, self.inputs, self.x = model, inputs, optimum.x
        self.prediction = model.evaluate(optimum.x, inputs)
        verdict = judge(model, optimum, bounds, self.prediction)
        self.name, self.converged = model.name, verdict.converged
        self.warnings = verdict.warnings
        self.max_gradient = optimum.max_gradient
        self.n_parameters = int((bounds.lower < bounds.upper).sum())
        nll = {part: float(value) for part, value in self.prediction.nll.items()}
        self.nll = dict(sorted(nll.items(), key=lambda item: item[0] == "total"))
        self.hessian, self.covariance = optimum.hessian, verdict.covariance
        self._on_bound, self._grave = verdict.on_bound, verdict.grave

    @cached_property
    def parameters(self) -> pd.DataFrame:
        """A row for each estimated parameter, named by its key in the model file.

        The standard error is NaN for one that is on a bound or that the data do not determine.
        """
        parameters = self.model.parameters
        estimate = parameters.natural(self.x)
        error = np.sqrt(np.diag(self.covariance)) * np.where(parameters.log, estimate, 1.0)
        columns = {"estimate": estimate, "standard_error": error, "on_bound": self._on_bound}
        return pd.DataFrame(columns, pd.Index(parameters.names, name="parameter"))

    @cached_property
    def om(self) -> OperatingModel:
        """The operating model. Its notes say if the fit did not converge or is not determined."""
        return operating_model(self.model, self.x[None], self.inputs, self._grave, self.provenance)

    @property
    def provenance(self) -> dict[str, Any]:
        return {
            "source": "fit",
            "inputs_hash": self.model.fingerprint,
            **self._verdict(),
            "model": portable(self.model.document),
        }


def fit_model(
    model: Model,
    start: Array | None = None,
    inputs: Inputs | None = None,
    hold: Mapping[str, float] | None = None,
) -> Fit:
    """``start`` is on the working scale. ``hold`` sets parameters, estimated or fixed, by name.

    None of the three makes the model compile again.
    """
    parameters = model.parameters
    inputs = model.inputs if inputs is None else inputs
    lower, upper, fixed = parameters.holding(hold or {}, inputs.fixed)
    inputs = inputs._replace(fixed=fixed)
    bounds = Bounds(lower, upper, parameters.typical)
    x = _feasible(model, bounds.clip(parameters.start if start is None else start), inputs, bounds)
    objective = partial(model.objective, inputs=jax.device_put(inputs))
    _require_fish(model, x, inputs)
    value, gradient = objective(x)
    if not (np.isfinite(value) and np.isfinite(gradient).all()):
        raise model.settings.error(
            "",
            "the likelihood cannot be worked out at the starting values: check them",
        )
    best = minimise(objective, x, bounds)
    for other in _other_kinks(model, best.x, bounds):
        found = minimise(objective, other, bounds)
        best = found if found.value < best.value - 1e-6 else best
    return Fit(model, inputs, best, bounds)


def _other_kinks(model: Model, x: Array, bounds: Bounds) -> Iterator[Array]:
    """A kinked selectivity can have a minimum between each two ages: start in the nearby ones."""
    parameters = model.parameters
    kinks = [curve.kink for curve in model.patterns.curves if isinstance(curve, Kinked)]
    for name in sorted(
        {n for kink in kinks for n in parameters.behind(kink)} & {*parameters.names}
    ):
        i, values = parameters.names.index(name), parameters.natural(x)
        for age in np.floor(values[i]) + np.array([-3, -2, -1, 1, 2, 3]) + 0.5:
            if 0 < age < model.biology.ages[-1]:
                other = parameters.working(np.where(np.arange(len(x)) == i, age, values))
                if bounds.lower[i] < other[i] < bounds.upper[i]:
                    yield other


def _require_fish(model: Model, x: Array, inputs: Inputs) -> None:
    """A curve that is zero at every age would otherwise leave a catch or an index out unseen."""
    start = model.evaluate(x, inputs)
    for fecundity, (females, *_) in zip(start.life.fecundity, model.file.biology, strict=True):
        if not fecundity.max() > 0:
            raise females.error("maturity", "no age is mature")
    for f, (name, patterns) in enumerate(model.fleets.items()):
        selected = start.selectivity.mass[1][patterns].max(axis=(2, 3)) > 0
        for y, _ in np.argwhere((model.catches.tonnes[:, f] > 0) & ~selected)[:1]:
            cause = f"selects no fish in {model.span.years[y]}, a year with a catch"
            raise model.settings.fleets[name].error("selectivity", cause)
    for i, index in enumerate(model.indices.parts.values()):
        if start.indices is not None and not start.indices.weight[i].max() > 0:
            raise index.error("", "selects no fish")


def _feasible(model: Model, x: Array, inputs: Inputs, bounds: Bounds) -> Array:
    """Raise K^sp until the catches can be taken: a collapsed stock has no useful gradient."""
    names, parameters = model.parameters.names, model.parameters
    sizes = [parameters.behind(stock.recruitment.ksp) for stock in model.file.stocks.values()]
    for _ in range(_MOST_RAISES):
        peak = model.evaluate(x, inputs).population.asked.max(axis=(0, 2, 3))
        small = {
            n for s in np.flatnonzero(peak > model.settings.harvest_cap + 0.01) for n in sizes[s]
        }
        if not small:
            break
        factor = np.array([1.5 if name in small else 1.0 for name in names])
        x = bounds.clip(parameters.working(parameters.natural(x) * factor))
    return x
