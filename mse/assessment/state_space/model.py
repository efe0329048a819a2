"""The whole model for one set of data and settings: its objective, and what a fit implies."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mse.assessment.state_space.arrays import Array, total
from mse.assessment.state_space.data import Observed, Series
from mse.assessment.state_space.equations import Equations
from mse.assessment.state_space.laplace import Memory, laplace
from mse.assessment.state_space.settings import Settings
from mse.assessment.state_space.structure import Structure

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
    """``observed`` holds each series' logarithms, replicate × equation.

    NaN there leaves the block out of that replicate's likelihood. A model has working memory, so
    each thread needs its own.
    """

    def __init__(
        self,
        data: Observed,
        settings: Settings,
        structure: Structure | None = None,
        memory: Memory | None = None,
    ) -> None:
        self.data, self.settings = data, settings
        self._structure = own = structure or Structure(data, settings)
        self.states, self.parameters, self.parts = own.states, own.parameters, own.parts
        self.start, self.lower, self.upper = self.parameters.start_and_walls()
        self.observed = [*map(_logarithms, data.series, self.parts)]
        self._observed = np.ascontiguousarray(np.hstack(self.observed))
        never = np.zeros((data.replicates, len(data.years)))
        self._fished = np.ascontiguousarray(1.0 - (never if data.closed is None else data.closed))
        self._present = [np.ones((data.replicates, len(part.year))) for part in self.parts]
        for present, logs, part in zip(self._present, self.observed, self.parts, strict=False):
            present[:] = np.isfinite(logs).reshape(len(logs), -1, part.errors.size).all(axis=-1)
        self._counts = [*map(np.matmul, self._present, own.groups)]  # replicate × group: blocks
        self._tile = (memory or Memory()).tile(own.tables, own.slots[-1])

    def parameters_from(self, values: Mapping[tuple[str, int], float]) -> Array:
        """From values by `Parameters.numbers`, with the rough start for any that has none."""
        return np.array([*map(values.get, self.parameters.numbers, self.start)])

    def evidence(self) -> Array:
        """Replicate × parameter: how many equations each parameter takes part in."""
        return np.maximum(sum(map(np.matmul, self._present, self._structure.uses)), 1.0)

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
        count, own = len(parameters), self._structure
        which = np.zeros(count, np.int64) if which is None else which
        with np.errstate(all="ignore"):
            matrices = [part.errors.precision(parameters) for part in self.parts]
            slots = np.hstack([parameters, *(each.reshape(count, -1) for each, _ in matrices)])
            slots, states = np.ascontiguousarray(slots), np.array(states, order="C")
            value, by_slot = np.empty(count), np.empty_like(slots)
            needed = own.blocks_beyond_errors if errors_held else own.tables.blocks
            inputs = (own.tables, needed, self._tile, self._observed, self._fished, which, slots)
            laplace(*inputs, states.reshape(count, -1), tolerance, near, value, by_slot)
            gradient, *moments = np.split(by_slot, own.slots[:-1], axis=1)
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
            if part.cell is not None:
                sd = (np.exp(np.append(parameters, 0.0)[errors.sd]) * errors.scale)[part.group]
                for table, values in ((residuals, r), (sds, sd.ravel())):
                    table[part.part] = np.full(self.data.series[i].values.shape[1:], np.nan)
                    table[part.part].flat[part.cell] = np.where(part.expected, values, np.nan)
        whole = float(point.value[0])
        nll |= {"Laplace term": whole - sum(nll.values()), "total": whole}
        factor = self._tile.hessian[:, :, 0]
        within = np.arange(factor.shape[1]) <= self._structure.tables.reach[:, None]
        return Detail(nll, residuals, sds, np.where(within, factor, 0.0))


def _logarithms(series: Series, part: Equations) -> Array:
    values = series.values.reshape(len(series.values), -1)[:, part.cell]
    logs = np.log(np.where((values > 0) & (values < np.inf), values, np.nan))
    return np.where(part.expected, logs, 0.0)
