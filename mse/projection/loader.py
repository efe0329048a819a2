"""Dealing parameters out to the replicates, in the arrays that the kernel reads."""

import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from mse.om import conditions
from mse.om.arrays import Array, differs_by_draw
from mse.om.conditions import Positions
from mse.om.history import Index
from mse.om.recruitment import Recruitment
from mse.projection.kernel.arrays import AT_ONCE, Classes, Model
from mse.projection.parameters import Parameters
from mse.projection.workspace import Workspace
from mse.support.compiling import kernel
from mse.support.lanes import LANES

_IN_THREES = ("selectivity", "available")
_BY_FISHING = {"pulse": ("survival",), "continuous": ("mortality", "half_survival")}


@kernel
def _deal(table: Array, rows: Positions, out: Array) -> None:
    """Give each lane its row of ``table`` (case, value), in ``out`` (tile, value, lane)."""
    for tile in range(len(out)):
        for lane in range(LANES):
            row = np.uintp(rows[tile * LANES + lane])
            for value in range(table.shape[1]):
                out[tile, value, lane] = table[row, value]


def _beverton_holt(r: Recruitment) -> Array:
    """(draw, stock, 3): Eqs 23 and 24."""
    h = r.steepness
    return np.stack([4 * h * r.unfished_recruits, r.ksp * (1 - h), 5 * h - 1], axis=-1)


def any_curve(r: Recruitment) -> Array:
    """(draw, stock, 10): the terms that `expect` takes."""
    halved = np.zeros_like(r.ksp) if r.depensation is None else r.depensation
    exponent = -math.log(2) / np.maximum(halved, 1e-100)
    scale = r.unfished_recruits / -np.expm1(exponent)
    return np.stack([*r.terms(), 1 / r.ksp, scale, exponent], axis=-1)


class Loader:
    """Holds one year's and season's parameters at a time, and copies only those that change."""

    def __init__(self, parameters: Parameters, workspace: Workspace) -> None:
        self.om, self._parameters, self._workspace = parameters.om, parameters, workspace
        om = self.om
        first, last = (om.ages.index(age) for age in om.fbar_ages) if om.fbar_ages else (0, -1)
        groups = len(om.sexes) * (len(om.area_names) or 1)
        self.classes = Classes(groups, len(om.ages), first, last + 1)
        self._names: list[Hashable] = [*_IN_THREES, "most_rate", "fecundity"]
        self._names += _BY_FISHING[om.fishing]
        self._indices: Sequence[Index] = ()
        self._index_key: tuple[str, ...] = ()
        self._detailed = False
        self._held: dict[tuple[Hashable, bool], list[Any]] = {}
        self._models: dict[bool, Model] = {}
        self.load(0)

    def load(self, year: int, season: int = 0, gear: Array | None = None) -> None:
        self.table, self.rows = self._parameters.table(year, season, gear)
        self._by_lane = self._parameters.by_lane or (gear is not None and gear.shape[-1] > 1)
        self._refresh()

    def include(self, indices: Sequence[Index] | None = None, detailed: bool = False) -> None:
        """From now on, have the model measure these indices, or keep every tile's detail."""
        self._indices = self._indices if indices is None else indices
        names = [index.name for index in self._indices]
        self._index_key = ("indices", *names) if names else ()
        self._detailed |= detailed
        self._models.clear()
        self._refresh()

    def _refresh(self) -> None:
        for name in self._names:
            self.get(name)
        if self._index_key:
            self.get(self._index_key)
        if self._by_lane not in self._models:
            self._models[self._by_lane] = self._model()
        self.model = self._models[self._by_lane]

    def _room(self, key: Hashable, shape: tuple[int, ...], by_lane: bool) -> Array:
        if key in _IN_THREES:
            shape = (shape[0] + -shape[0] % AT_ONCE, *shape[1:])
        shape = (len(self.rows) // LANES, *shape, LANES) if by_lane else shape
        out = self._workspace.empty(("parameter", key, by_lane), shape)
        if key in _IN_THREES:
            out[:] = 0
        return out

    def get(self, key: Hashable) -> Array:
        """An array of the table, laid out as those of `Model` are."""
        values, held = self.table[key], self._held.get((key, self._by_lane))
        if held is None:
            room = self._room(key, values.shape[1:], self._by_lane)
            flat = room.reshape(len(room), -1, LANES) if self._by_lane else room.reshape(-1)
            held = self._held[key, self._by_lane] = [room, flat, None, None]
        out, flat, last_values, last_rows = held
        if len(values) > 1:
            if values is not last_values or self.rows is not last_rows:
                _deal(values.reshape(len(values), -1), self.rows, flat)
        elif values is not last_values:
            if self._by_lane:
                flat[:, : values.size] = values.reshape(-1, 1)
            else:
                flat[: values.size] = values.ravel()
        held[2:] = values, self.rows
        return out

    def by_replicate(self, key: Hashable) -> Array:
        """An array of the table, with the lanes as its last axis, or with length 1 there."""
        values = self.table[key]
        return np.moveaxis(values[self.rows] if len(values) > 1 else values, 0, -1)

    def by_draw(self, key: Hashable, values: Array, by_lane: bool | None = None) -> Array:
        """A (draw, ...) array as the kernel takes it: by lane only if it must be, unless told."""
        if not (differs_by_draw(values) if by_lane is None else by_lane):
            return np.array(values[0], order="C")
        out = self._room(key, values.shape[1:], True)
        table = np.array(values, order="C").reshape(len(values), -1)
        _deal(table, self._parameters.draws, out.reshape(len(out), -1, LANES))
        return out

    def _model(self) -> Model:
        om, by_lane = self.om, self._by_lane
        arrays = {name: self.get(name) for name in self._names}
        for name in (*_BY_FISHING["pulse"], *_BY_FISHING["continuous"]):
            arrays.setdefault(name, arrays["fecundity"])  # this kind of fishing never reads it
        recruit_share = conditions.recruit_shares(om).reshape(om.draws, len(om.stocks), -1)
        return Model(
            **{str(name): values for name, values in arrays.items()},
            recruit_share=self.by_draw("recruit_share", recruit_share, by_lane),
            curve=self.by_draw("curve", _beverton_holt(om.recruitment), by_lane),
            index_weight=self.get(self._index_key or "available"),
            fishing_before=np.array([index.fishing_before for index in self._indices], float),
            classes=self.classes,
            lag=int(om.recruitment.lag),
            cap=float(om.fishing_cap),
            fbar_cap=float(om.fbar_cap or 0),
            detailed=int(self._detailed),
        )
