"""The whole model for one set of data and settings: its objective, and what a fit implies."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mse.assessment.state_space.arrays import Array, total
from mse.assessment.state_space.data import Observed
from mse.assessment.state_space.equations import beyond_errors, tabulate
from mse.assessment.state_space.f_process import f_process
from mse.assessment.state_space.laplace import laplace, new_tile
from mse.assessment.state_space.n_process import recruitment, survival
from mse.assessment.state_space.observations import observations
from mse.assessment.state_space.parameters import Parameters, States
from mse.assessment.state_space.settings import Settings

EXACT = 1e-12  # the tolerance for the states' mode at which only rounding error is left
_WALL = 10.0  # the curvature of the penalty beyond a parameter's wall


class Point(NamedTuple):
    """The objective at some parameters. Each array has a row for each replicate."""

    parameters: Array
    states: Array  # replicate × year × state
    value: Array
    gradient: Array

    def rows(self, which: Array | slice) -> "Point":
        return Point(*(each[which] for each in self))


class Detail(NamedTuple):
    """One replicate at its states' mode."""

    nll: dict[str, float]  # by part, with the "total"
    residuals: dict[str, Array]  # by series, year × class: ln observed − ln fitted
    sd: dict[str, Array]  # likewise
    factor: Array  # of the states' Hessian, as `banded.factorise` leaves it


class Model:
    """Holds working arrays, so each thread needs its own."""

    def __init__(self, data: Observed, settings: Settings) -> None:
        self.data, self.settings = data, settings
        self.states = States.of(len(data.years), settings.f_states)
        self.parameters = Parameters()
        shared = (data, settings, self.states, self.parameters)
        seen = {series.name: observations(series, *shared) for series in data.series}
        self._classes = {name: classes for name, (_, classes) in seen.items()}
        self._series = [equations for equations, _ in seen.values()]
        self.parts = [*self._series, f_process(*shared), recruitment(*shared), survival(*shared)]
        self._tables = tabulate(self.parts, self.states, len(self.parameters))
        observed = [part.observed for part in self.parts if part.observed is not None]
        self._observed = np.ascontiguousarray(np.hstack(observed))
        closed = (
            np.zeros((data.replicates, len(data.years))) if data.closed is None else data.closed
        )
        self._fished = np.ascontiguousarray(1.0 - closed)
        self._counts = [self._count(i) for i in range(len(self.parts))]
        sizes = [len(part.errors.sd) * part.errors.size**2 for part in self.parts]
        self._slots = np.cumsum([len(self.parameters), *sizes])
        self._tile = new_tile(self._tables, self._slots[-1])
        self.start, self.lower, self.upper = self.parameters.start_and_walls()

    def _count(self, i: int) -> Array:
        """Replicate × group: how many blocks of a part are in the likelihood."""
        part, replicates = self.parts[i], self.data.replicates
        member = np.equal.outer(part.group, np.arange(len(part.errors.sd))).astype(float)
        if part.observed is None:
            return np.broadcast_to(member.sum(axis=0), (replicates, member.shape[1]))
        blocks = part.observed.reshape(replicates, len(member), part.errors.size)
        return np.isfinite(blocks).all(axis=-1) @ member

    def parameters_from(self, values: Mapping[tuple[str, int], float]) -> Array:
        """From values by `Parameters.numbers`, with the rough start for any that has none."""
        return np.array([*map(values.get, self.parameters.numbers, self.start)])

    def evidence(self) -> Array:
        """Replicate × parameter: how many equations each parameter takes part in."""
        counts = np.zeros((self.data.replicates, len(self.parameters) + 1))
        for part, blocks in zip(self.parts, self._counts, strict=True):
            for group, places in enumerate(part.errors.sd):
                for place in (*places, *part.errors.places):
                    counts[:, place] += blocks[:, group]
            seen = np.ones((1, len(part))) if part.observed is None else np.isfinite(part.observed)
            for places in (part.offset, part.shape):
                for place in np.unique(places):
                    counts[:, place] += (seen * (places == place)).sum(axis=1)
        return np.maximum(counts[:, :-1], 1.0)

    def evaluate(
        self,
        parameters: Array,
        states: Array,
        which: Array | None = None,
        tolerance: float = EXACT,
        errors_held: bool = False,
        near: bool = True,
    ) -> Point:
        """Laplace's objective, from a guess at the states. It is NaN where they have no mode.

        ``which`` gives each row's replicate of the data, by default the first. With
        ``errors_held``, the gradient by the variances and correlations is left at 0. ``near``
        says whether the states are those of nearby parameters and the same data.
        """
        count = len(parameters)
        which = np.zeros(count, np.int64) if which is None else which
        with np.errstate(all="ignore"):
            matrices = [part.errors.precision(parameters) for part in self.parts]
            slots = np.hstack([parameters, *(each.reshape(count, -1) for each, _ in matrices)])
            slots, states = np.ascontiguousarray(slots), np.array(states, order="C")
            value, by_slot = np.empty(count), np.empty_like(slots)
            needed = beyond_errors(self._tables) if errors_held else self._tables.blocks
            inputs = (self._tables, needed, self._tile, self._observed, self._fished, which, slots)
            laplace(*inputs, states.reshape(count, -1), tolerance, near, value, by_slot)
            gradient, *moments = np.split(by_slot, self._slots[:-1], axis=1)
            for part, (precision, constant), counts, moment in zip(
                self.parts, matrices, self._counts, moments, strict=True
            ):
                value += total(constant * counts[which])
                if not errors_held and len(part):
                    moment = moment.reshape(precision.shape)
                    part.errors.add_gradient(parameters, precision, moment, counts[which], gradient)
        beyond = parameters - np.clip(parameters, self.lower, self.upper)
        value += 0.5 * _WALL * total(beyond**2) - 0.5 * states[0].size * np.log(2 * np.pi)
        return Point(parameters, states, value, gradient + _WALL * beyond)

    def detail(self, parameters: Array, states: Array) -> Detail:
        """For the first replicate of the data."""
        point = self.evaluate(parameters[None], states[None])
        ends = np.cumsum([len(part) for part in self.parts])[:-1]
        nll, residuals, sds = {}, dict[str, Array](), dict[str, Array]()
        for i, r in enumerate(np.split(self._tile.residuals[:, 0], ends)):
            part, errors = self.parts[i], self.parts[i].errors
            precision, constant = (
                each[0][part.group] for each in errors.precision(point.parameters)
            )
            blocks = r.reshape(-1, errors.size)
            squares = np.einsum("bi,bij,bj->", blocks, precision, blocks)
            nll[part.part] = float(0.5 * squares + constant.sum())
            if i < len(self._series):
                sd = (np.exp(np.append(parameters, 0.0)[errors.sd]) * errors.scale)[part.group]
                at = np.repeat(part.year, errors.size), self._classes[part.part]
                for table, values in ((residuals, r), (sds, sd.ravel())):
                    table[part.part] = np.full(self.data.series[i].values.shape[1:], np.nan)
                    table[part.part][at] = np.where(sd.ravel() > 0, values, np.nan)
        whole = float(point.value[0])
        nll |= {"Laplace term": whole - sum(nll.values()), "total": whole}
        factor = self._tile.hessian[:, :, 0]
        within = np.arange(factor.shape[1]) <= self._tables.reach[:, None]
        return Detail(nll, residuals, sds, np.where(within, factor, 0.0))
