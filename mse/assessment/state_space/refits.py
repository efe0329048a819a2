"""Refitting a batch of replicates as their data grow, each from its own last fit."""

from typing import NamedTuple

import numpy as np

from mse.assessment.state_space.arrays import Array
from mse.assessment.state_space.data import Observed
from mse.assessment.state_space.fitting import Optimum
from mse.assessment.state_space.model import Model
from mse.assessment.state_space.optimise import minimise
from mse.assessment.state_space.parameters import SD_KINDS
from mse.assessment.state_space.settings import Settings

_TOLERANCE = 1e-3  # a refit stops within 0.03 standard errors of its minimum
_MOST_STEPS = 150
_LEAST_SD = 0.03


def refit_model(data: Observed, settings: Settings) -> Model:
    """The model with a wall under each s.d., since one held near 0 cannot bend to new data."""
    model = Model(data, settings)
    model.lower[model.parameters.of_kind(*SD_KINDS)] = np.log(_LEAST_SD)
    return model


class Start(NamedTuple):
    """What a refit needs of the fit to the real data."""

    parameters: Array
    states: Array
    hessian: Array
    evidence: Array
    converged: bool

    @classmethod
    def of(cls, optimum: Optimum) -> "Start":
        evidence = optimum.model.evidence()[0]
        return cls(optimum.parameters, optimum.states, optimum.hessian, evidence, optimum.converged)


class Refits:
    """A replicate whose refit fails keeps its last parameters and states to start from again."""

    def __init__(self, start: Start, replicates: int) -> None:
        self._start = start
        self.parameters = np.tile(start.parameters, (replicates, 1))
        self.states = np.tile(start.states, (replicates, 1, 1))
        # With the variances held and without: the inverse Hessians, times the evidence behind them.
        self._inverses: dict[bool, Array] = {}

    def refit(self, model: Model, errors_held: bool) -> Array:
        """Update `parameters` and `states`, and return which replicates converged."""
        free = np.flatnonzero(~model.parameters.of_errors | (not errors_held))
        root = np.sqrt(model.evidence()[:, free])
        scale = root[:, :, None] * root[:, None, :]
        if errors_held not in self._inverses:
            self._inverses[errors_held] = np.tile(self._first_inverse(free), (len(root), 1, 1))
        inverse, self.states = self._inverses[errors_held], _fitted_to(model, self.states)
        found = minimise(
            model,
            self.parameters,
            self.states,
            inverse / scale,
            free,
            which=np.arange(len(root)),
            tolerance=_TOLERANCE,
            most_steps=_MOST_STEPS,
        )
        good = found.converged
        self.parameters[good], self.states[good] = found.point.rows(good)[:2]
        inverse[good] = (found.inverse * scale)[good]
        return good

    def _first_inverse(self, free: Array) -> Array:
        values, vectors = np.linalg.eigh(self._start.hessian[np.ix_(free, free)])
        scaled = vectors * np.sqrt(self._start.evidence[free])[:, None]
        return scaled / np.maximum(np.abs(values), 0.5) @ scaled.T


def _fitted_to(model: Model, states: Array) -> Array:
    """The states for the model's years. A new year has the survivors, and last year's R and F."""
    layout, known = model.states, states.shape[1]
    states = states[:, np.minimum(np.arange(layout.years), known - 1)]
    for year in range(known, layout.years):
        before = states[:, year - 1]
        left = before[:, : layout.ages] - model.data.biology.natural_mortality[year - 1]
        left -= layout.fishing(before)
        states[:, year, 1 : layout.ages] = left[:, :-1]
        states[:, year, layout.ages - 1] = np.logaddexp(left[:, -2], left[:, -1])
    return states
