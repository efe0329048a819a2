"""Refitting a batch of replicates as their data grow, each from its own last fit."""

import numpy as np

from mse.assessment.state_space.arrays import Array
from mse.assessment.state_space.data import Observed
from mse.assessment.state_space.fitting import fit
from mse.assessment.state_space.laplace import Memory
from mse.assessment.state_space.model import Model
from mse.assessment.state_space.optimise import minimise
from mse.assessment.state_space.parameters import SD_KINDS
from mse.assessment.state_space.settings import Settings
from mse.assessment.state_space.structure import Structure

_TOLERANCE = 1e-3  # a refit stops within 0.03 standard errors of its minimum
_MOST_STEPS = 150
_LEAST_SD = 0.03


class Start:
    """The fit to the real data, and the model's structure in each year, for all batches."""

    def __init__(self, real: Observed, settings: Settings) -> None:
        optimum = fit(_walled(Model(real, settings)))
        self.settings, self.converged = settings, optimum.converged
        self.parameters, self.states = optimum.parameters, optimum.states
        self.hessian, self.evidence = optimum.hessian, optimum.model.evidence()[0]
        self._structures: dict[bytes, Structure] = {}

    def model(self, data: Observed, memory: Memory) -> Model:
        real = [each.values[0, : data.real_years] > 0 for each in data.series]
        key = b"".join(each.tobytes() for each in (*real, *vars(data.biology).values()))
        if key not in self._structures:
            self._structures[key] = Structure(data, self.settings)
        return _walled(Model(data, self.settings, self._structures[key], memory))


def _walled(model: Model) -> Model:
    """With a wall under each s.d., since one held near 0 cannot bend to new data."""
    model.lower[model.parameters.of_kind(*SD_KINDS)] = np.log(_LEAST_SD)
    return model


class Refits:
    """A replicate whose refit fails keeps its last parameters and states to start from again."""

    def __init__(self, start: Start, replicates: int) -> None:
        self._start, self._memory = start, Memory()
        self.parameters = np.tile(start.parameters, (replicates, 1))
        self.states = np.tile(start.states, (replicates, 1, 1))
        # With the variances held and without: the inverse Hessians, times the evidence behind them.
        self._inverses: dict[bool, Array] = {}

    def refit(self, data: Observed, errors_held: bool) -> tuple[Array, Array]:
        """N and F, each replicate × year × age, with NaN where the refit failed."""
        model = self._start.model(data, self._memory)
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
        states = np.where(good[:, None, None], self.states, np.nan)
        return model.states.numbers(states), model.states.fishing(states)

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
