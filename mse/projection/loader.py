"""Dealing parameters out to the replicates, in the arrays that the kernel reads."""

import math
from collections.abc import Hashable, Sequence

import numpy as np

from mse.om.arrays import Array, differs_by_draw
from mse.om.conditions import Positions
from mse.om.history import Index
from mse.om.recruitment import Recruitment
from mse.projection.kernel.arrays import Classes, Model
from mse.projection.parameters import Parameters
from mse.projection.workspace import Workspace
from mse.support.compiling import kernel
from mse.support.lanes import LANES

_BY_FISHING = {"pulse": ("survival",), "continuous": ("mortality", "half_survival")}


@kernel
def _deal(table: Array, rows: Positions, out: Array) -> None:
    """Give each lane its row of ``table`` (case, value), in ``out`` (tile, value, lane)."""
    for tile in range(len(out)):
        for lane in range(0, LANES, 4):  # four at once make one vector store
            at = tile * LANES + lane
            a, b = np.uintp(rows[at]), np.uintp(rows[at + 1])
            c, d = np.uintp(rows[at + 2]), np.uintp(rows[at + 3])
            for v in range(table.shape[1]):
                w, x, y, z = table[a, v], table[b, v], table[c, v], table[d, v]
                out[tile, v, lane], out[tile, v, lane + 1] = w, x
                out[tile, v, lane + 2], out[tile, v, lane + 3] = y, z


def any_curve(r: Recruitment) -> Array:
    """(draw, stock, 10): the terms that `expect` takes."""
    halved = np.zeros_like(r.ksp) if r.depensation is None else r.depensation
    exponent = -math.log(2) / np.maximum(halved, 1e-100)
    scale = r.unfished_recruits / -np.expm1(exponent)
    return np.stack([*r.terms, 1 / r.ksp, scale, exponent], axis=-1)


class _Held:
    """An array that the kernel reads, and which table and rows it was last filled from."""

    def __init__(self, out: Array, by_lane: bool) -> None:
        self.out = out
        self.flat = out.reshape(len(out), -1, LANES) if by_lane else out.reshape(-1, 1)
        self.values = self.by_case = out[:0]
        self.rows: Positions | None = None


class Loader:
    """Holds one year's and season's parameters at a time, and copies only those that change."""

    def __init__(self, parameters: Parameters, workspace: Workspace) -> None:
        self.om, self._parameters, self._workspace = parameters.om, parameters, workspace
        om = self.om
        first, last = (om.ages.index(age) for age in om.fbar_ages) if om.fbar_ages else (0, -1)
        groups = len(om.sexes) * (len(om.area_names) or 1)
        self.classes = Classes(groups, len(om.ages), first, last + 1)
        self._names: list[Hashable] = ["selectivity", "available", "most_rate", "fecundity"]
        self._names += _BY_FISHING[om.fishing]
        self._indices: Sequence[Index] = ()
        self._index_key: tuple[str, ...] = ()
        self._detailed = False
        self._held: dict[tuple[Hashable, bool], _Held] = {}
        self._by_case: list[_Held] = []
        self._models: dict[bool, Model] = {}
        self.table, self.rows = parameters.table(0, 0, None)
        self._by_lane = parameters.by_lane
        self._refresh()

    def load(self, year: int, season: int = 0, gear: Array | None = None) -> None:
        table, rows = self._parameters.table(year, season, gear)
        if table is not self.table:
            self.table, self.rows = table, rows
            self._by_lane = self._parameters.by_lane or (gear is not None and gear.shape[-1] > 1)
            self._refresh()
        elif rows is not self.rows:  # only another year's draw from the pools
            self.rows = rows
            for held in self._by_case:
                _deal(held.by_case, rows, held.flat)
                held.rows = rows

    def include(self, indices: Sequence[Index] | None = None, detailed: bool = False) -> None:
        """From now on, have the model measure these indices, or keep every tile's detail."""
        self._indices = self._indices if indices is None else indices
        names = [index.name for index in self._indices]
        self._index_key = ("indices", *names) if names else ()
        self._detailed |= detailed
        self._models.clear()
        self._refresh()

    def _refresh(self) -> None:
        keys = [*self._names, self._index_key] if self._index_key else self._names
        self._by_case = [held for held in map(self._hold, keys) if len(held.by_case) > 1]
        if self._by_lane not in self._models:
            self._models[self._by_lane] = self._model()
        self.model = self._models[self._by_lane]

    def _room(self, key: Hashable, shape: tuple[int, ...], by_lane: bool) -> Array:
        shape = (len(self.rows) // LANES, *shape, LANES) if by_lane else shape
        return self._workspace.empty(("parameter", key, by_lane), shape)

    def _hold(self, key: Hashable) -> _Held:
        values, held = self.table[key], self._held.get((key, self._by_lane))
        if held is None:
            room = self._room(key, values.shape[1:], self._by_lane)
            held = self._held[key, self._by_lane] = _Held(room, self._by_lane)
        if values is not held.values:
            held.values, held.by_case, held.rows = values, values.reshape(len(values), -1), None
            if len(values) == 1:
                held.flat[:] = held.by_case.T
        if len(values) > 1 and held.rows is not self.rows:
            _deal(held.by_case, self.rows, held.flat)
            held.rows = self.rows
        return held

    def get(self, key: Hashable) -> Array:
        """An array of the table, laid out as those of `Model` are."""
        return self._hold(key).out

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
        return Model(
            **{str(name): values for name, values in arrays.items()},
            recruit_share=self.by_draw("recruit_share", self._parameters.recruit_share, by_lane),
            curve=self.by_draw("curve", self._parameters.beverton_holt, by_lane),
            index_weight=self.get(self._index_key or "available"),
            fishing_before=np.array([index.fishing_before for index in self._indices], float),
            classes=self.classes,
            lag=int(om.recruitment.lag),
            cap=float(om.fishing_cap),
            fbar_cap=float(om.fbar_cap or 0),
            detailed=int(self._detailed),
        )
