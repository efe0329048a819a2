"""A batch of replicates of an operating model, laid out for the kernel."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.om.arrays import Array
from mse.om.equilibrium import ricker_slope
from mse.om.operating_model import Index, OperatingModel
from mse.projection import kernel
from mse.projection.workspace import Workspace
from mse.support.lanes import LANES


def padded(replicates: int) -> int:
    """The number of replicates in whole tiles: an odd number, lest rows share cache sets."""
    return (-(-replicates // LANES) | 1) * LANES


def draws_of(om: OperatingModel, replicates: range) -> NDArray[Any]:
    """The parameter draw of each replicate: they take the draws in turn."""
    return np.arange(replicates.start, replicates.stop) % om.draws


def _curve(om: OperatingModel) -> Array:
    """The coefficients of the stock-recruitment curve, (draw, stock, 3): Eqs 23, 24 and B.4."""
    r = om.recruitment
    if r.curve == "ricker":
        slope = ricker_slope(r)
        terms = r.unfished_recruits * np.exp(slope) / r.ksp, slope / r.ksp**r.shape, r.shape
    else:
        h = r.steepness
        terms = 4 * h * r.unfished_recruits, r.ksp * (1 - h), 5 * h - 1
    return np.stack(terms, axis=-1)


def _by_k(values: Array) -> Array:
    """Merge the last three axes, stock, sex and age."""
    return values.reshape(*values.shape[:-3], -1)


def _in_trios(values: Array) -> Array:
    """Pad (draw, fleet, k) with fleets that catch nothing."""
    idle = np.zeros((len(values), -values.shape[1] % kernel.TRIO, values.shape[2]))
    return np.concatenate([values, idle], axis=1)


class Population:
    """The true state of a batch, and its record so far. Years count from 0.

    ``deviation`` is (year + 1, stock, padded replicate) and ``survival`` (year + 1, stock), the
    share left by any mortality event at the start of each year.
    """

    def __init__(
        self,
        om: OperatingModel,
        replicates: range,
        deviation: Array,
        survival: Array,
        workspace: Workspace | None = None,
    ) -> None:
        self.om, self.size, self.year = om, len(replicates), 0
        self.width = padded(self.size)
        self._draws = draws_of(om, range(replicates.start, replicates.start + self.width))
        self._events = {int(y): survival[y] for y in np.flatnonzero((survival != 1).any(axis=1))}
        self._workspace = workspace or Workspace()
        self._weights: dict[str, Array] = {}
        self._model = self._parameters()
        self.state = self._allocate(deviation)
        self.track([])
        self._start()

    def _laid_out(self, values: Array) -> Array:
        """A (draw, ...) array as `kernel.Model` holds it."""
        if self.om.draws == 1:
            return np.array(values[0], order="C")
        tiled = values[self._draws.reshape(-1, LANES)]
        return np.ascontiguousarray(np.moveaxis(tiled, 1, -1))

    def _parameters(self) -> kernel.Model:
        om, mortality = self.om, _by_k(self.om.natural_mortality)
        shares = om.recruitment.sex_shares
        half_survival = np.exp(-mortality / 2)
        arrays = {
            "selectivity": _in_trios(_by_k(om.selectivity)),
            "available": _in_trios(
                _by_k(om.selectivity * om.catch_weight) * half_survival[:, None]
            ),
            "mortality": mortality,
            "survival": np.exp(-mortality),
            "half_survival": half_survival,
            "fecundity": _by_k(om.fecundity),
            "recruit_share": np.broadcast_to(shares, (om.draws, *shares.shape)),
            "curve": _curve(om),
        }
        return kernel.Model(
            **{name: self._laid_out(values) for name, values in arrays.items()},
            index_weight=np.empty(0),
            fishing_before=np.empty(0),
            sexes=len(om.sexes),
            ages=len(om.ages),
            lag=int(om.recruitment.lag),
            ricker=om.recruitment.curve == "ricker",
            continuous=om.fishing == "continuous",
            cap=float(om.fishing_cap),
        )

    def _allocate(self, deviation: Array) -> kernel.State:
        years, stocks, width = len(deviation) - 1, len(self.om.stocks), self.width
        if deviation.shape[1:] != (stocks, width):  # the kernel checks no bounds
            raise ValueError(f"deviation has shape {deviation.shape}, not (…, {stocks}, {width})")
        fleets, classes = len(self.om.fleets), self.om.numbers[0].size
        in_trios = fleets + -fleets % kernel.TRIO
        shapes = {
            "numbers": (width // LANES, classes, LANES),
            "exploitable": (in_trios, stocks, width),
            "spawning": (self._model.lag + years + 1, stocks, width),
            "catch": (years, fleets, width),
            "split": (years if stocks > 1 else 0, fleets, stocks, width),
            "stock_catch": (years, stocks, width),
            "fishing": (years, stocks, width),
            "unmet": (width,),
            "index_biomass": (0, width),
            "rate": (in_trios, LANES),
            "at_age": (classes, LANES),
            "present": (classes, LANES),
        }
        arrays = {name: self._workspace.empty(name, shape) for name, shape in shapes.items()}
        arrays["rate"][:] = 0
        return kernel.State(deviation=deviation, **arrays)

    def _start(self) -> None:
        om, state = self.om, self.state
        numbers = self._laid_out(_by_k(om.numbers))
        state.numbers[:] = numbers[:, None] if om.draws == 1 else numbers
        past = om.history.spawning_biomass[:, :-1]
        for back in range(1, self._model.lag + 1):
            parents = past[:, max(past.shape[1] - back, 0)]
            state.spawning[self._model.lag - back] = parents[self._draws].T
        kernel.take_stock(self._model, state, 0, True)
        self._strike()

    def _strike(self) -> None:
        if self.year in self._events:
            self._by_age()[:] *= self._events[self.year][:, None, None, None]
            kernel.take_stock(self._model, self.state, self.year, False)

    def _by_age(self) -> Array:
        """(tile, stock, sex, age, lane)"""
        return self.state.numbers.reshape(-1, *self.om.numbers.shape[1:], LANES)

    def track(self, indices: Sequence[Index]) -> None:
        """Have `advance` measure these indices, into `index_biomass`."""
        weight = np.empty((self.om.draws, len(indices), self.om.numbers[0].size))
        before = np.empty(weight.shape[:2])
        for i, index in enumerate(indices):
            weight[:, i], before[:, i] = _by_k(index.weight), index.fishing_before
        self._model = self._model._replace(
            index_weight=self._laid_out(weight), fishing_before=self._laid_out(before)
        )
        biomass = self._workspace.empty("index_biomass", (len(indices), self.width))
        self.state = self.state._replace(index_biomass=biomass)

    def advance(self, asked: Array) -> bool:
        """Fish for ``asked`` (fleet, padded replicate) and move on a year; True if any is unmet."""
        if self.year >= len(self.state.catch) or asked.shape != self.state.catch.shape[1:]:
            raise ValueError(f"cannot take catches of shape {asked.shape} in year {self.year}")
        short = kernel.advance(self._model, self.state, self.year, asked)
        self.year += 1
        self._strike()
        return short

    def weigh(self, index: Index) -> Array:
        """An index's biomass now, before any catch: (replicate,)."""
        if index.name not in self._weights:
            self._weights[index.name] = self._laid_out(_by_k(index.weight))
        biomass = np.empty(self.width)
        kernel.weigh(self.state.numbers, self._weights[index.name], biomass)
        return biomass[: self.size]

    def numbers(self) -> Array:
        """A copy: (replicate, stock, sex, age)."""
        by_replicate = np.array(np.moveaxis(self._by_age(), -1, 1), order="C")
        return by_replicate.reshape(-1, *by_replicate.shape[2:])[: self.size]

    def set_numbers(self, numbers: Array) -> None:
        """Give every replicate these numbers, (stock, sex, age)."""
        self._by_age()[:] = numbers[..., None]
        kernel.take_stock(self._model, self.state, self.year, False)

    @property
    def exploitable(self) -> Array:
        """(fleet, stock, replicate), this year."""
        return self.state.exploitable[: len(self.om.fleets), :, : self.size]

    @property
    def index_biomass(self) -> Array:
        """(tracked index, replicate), in the year just fished."""
        return self.state.index_biomass[:, : self.size]

    @property
    def unmet(self) -> Array:
        """(replicate,): the catch asked but not taken in the year just fished."""
        return self.state.unmet[: self.size]

    @property
    def spawning_biomass(self) -> Array:
        """(year + 1, stock, replicate)"""
        return self.state.spawning[self._model.lag :, :, : self.size]

    @property
    def catch(self) -> Array:
        """(year, fleet, replicate)"""
        return self.state.catch[..., : self.size]

    @property
    def catch_by_stock(self) -> Array:
        """(year, fleet, stock, replicate)"""
        several = len(self.om.stocks) > 1
        return self.state.split[..., : self.size] if several else self.catch[:, :, None]

    def padded_catch(self, stock: int, fleet: int | None) -> Array:
        """(year, padded replicate): a stock's catch by one fleet, or by all."""
        if fleet is None:
            return self.state.stock_catch[:, stock]
        several = len(self.om.stocks) > 1
        return self.state.split[:, fleet, stock] if several else self.state.catch[:, fleet]

    @property
    def fishing(self) -> Array:
        """(year, stock, replicate)"""
        return self.state.fishing[..., : self.size]
