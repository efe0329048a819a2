"""Each year's and season's parameters, worked out once for each case and shared by all procedures.

A case is a draw, a row of each pool, and a setting of any controls on gear. A `Table` has a row
for each case, and `Loader` deals its rows out to the replicates.
"""

from collections.abc import Hashable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.om import conditions
from mse.om.arrays import Array, differs_by_draw, layouts, shares
from mse.om.conditions import Biology, Positions
from mse.om.equilibrium import starting_numbers
from mse.om.future import Future
from mse.om.structure import Structure
from mse.projection.controls import geared

_MOST_VALUES = 2**20  # in an array of a table of all the cases; beyond, only each year's are made
_MOST_KEPT = 2**22  # values in one array of each kept table, summed
_LEAST_MORTALITY = 1e-8  # below which (1 − exp(−Z))/Z loses its digits


class Cases(NamedTuple):
    draws: Positions
    rows: tuple[Positions, Positions]  # of the varying biology and selectivity
    gear: Array | None  # (case, fleet, setting)


class Table(dict[Hashable, Array]):
    """Arrays (case, ...) by name, each made when it is first asked for: see `Model` for most.

    An array that is the same in all cases has one row.
    """

    def __init__(self, om: Structure, cases: Cases, year: Biology, season: int) -> None:
        self.om, self.biology, self._draws, self._number = om, year, cases.draws, season
        self._geared, self._open_areas = year, None
        self._shares = conditions.season_shares(om)[None]
        if cases.gear is not None:
            self._geared, self._open_areas, seasons = geared(om, year, cases.gear)
            self._shares = shares(self._shares * seasons)

    def __missing__(self, key: Hashable) -> Array:
        name, *arguments = key if isinstance(key, tuple) else (key,)
        values = getattr(self, f"_{name}")(*arguments)
        self[key] = np.array(values if differs_by_draw(values) else values[:1], float, order="C")
        return self[key]

    def _by_k(self, values: Array) -> Array:
        """Merge the last four axes: stock, area, sex and age."""
        *first, stocks, _, sexes, ages = values.shape
        shape = (*first, stocks, len(self.om.area_names) or 1, sexes, ages)
        return np.broadcast_to(values, shape).reshape(*first, -1)

    def _in_season(self, number: int) -> conditions.Season:
        return conditions.season(self.om, self._geared, number, self._open_areas)

    @cached_property
    def _season(self) -> conditions.Season:
        return self._in_season(self._number)

    def _mortality(self) -> Array:
        return np.maximum(self._by_k(self._season.mortality), _LEAST_MORTALITY)

    def _survival(self) -> Array:
        return np.exp(-self["mortality"])

    def _half_survival(self) -> Array:
        return np.exp(-self["mortality"] / 2)

    def _selectivity(self) -> Array:
        return self._by_k(self._season.deaths)

    def _available(self) -> Array:
        weight = self._season.landings if self.om.limits_landings else self._season.catch
        return self._by_k(weight) * self["half_survival"][:, None]

    def _unlimited(self, fleet: int) -> Array:
        """As "available", for whichever of catch and landings the limits do not count."""
        weight = self._season.catch if self.om.limits_landings else self._season.landings
        return self._by_k(weight[:, fleet]) * self["half_survival"]

    def _most_rate(self) -> Array:
        peak = self["selectivity"].max(axis=-1)
        # A hair low, so that rounding does not take the fleet past the cap.
        return self.om.fishing_cap * (1 - 4e-16) / np.where(peak > 1e-100, peak, np.inf)

    def _share(self) -> Array:
        """(case, fleet): this season's share of the year's catch or effort."""
        return self._shares[..., self._number]

    def _yearly_selectivity(self) -> Array:
        by_season = [
            self._by_k(self._in_season(number).deaths) * self._shares[..., number, None]
            for number in range(self.om.season_count)
        ]
        return np.sum(by_season, axis=0)

    def _fecundity(self) -> Array:
        om, fecundity = self.om, self.biology.fecundity
        last = om.spawning.season - 1 if om.spawning else 0
        for number in range(self._number, last + 1) if om.spawning else ():
            share = om.spawning.m_before[self._draws] if om.spawning and number == last else 1
            mortality = conditions.natural_mortality(om, self.biology.natural_mortality, number)
            fecundity = fecundity * np.exp(-share * mortality)
        return self._by_k(fecundity[:, :, None]) * (self._number <= last)

    def _f_before(self) -> Array:
        """The share of this season's fishing that comes before spawning."""
        spawning = self.om.spawning
        if spawning and self._number == spawning.season - 1:
            return self._by_k(spawning.f_before[self._draws][:, :, None])
        return np.ones_like(self["mortality"])

    def _index(self, name: str) -> Array:
        weight = conditions.index_weight(self.om, self.om.index(name), self._draws, self.biology)
        return self._by_k(weight)

    def _indices(self, *names: str) -> Array:
        return np.stack(np.broadcast_arrays(*(self["index", name] for name in names)), axis=1)


def _biology_differs_by_draw(om: Structure) -> bool:
    arrays = [om.natural_mortality, om.fecundity, om.selectivity, om.catch_weight]
    arrays += [index.weight for index in om.indices]
    for part in filter(
        None, (om.varying_biology, om.varying_selectivity, om.discards, om.spawning)
    ):
        arrays += [getattr(part, name) for name, _ in layouts(part)]
    return any(map(differs_by_draw, arrays))


class Parameters:
    """Those of a batch. ``uniforms`` choose the rows of each pool, and are (year + 1, lane)."""

    def __init__(
        self, om: Structure, future: Future, draws: Positions, uniforms: list[Array | None]
    ) -> None:
        self.om, self.future, self.draws, self._uniforms = om, future, draws, uniforms
        self._parts = om.varying_biology, om.varying_selectivity
        used = draws if _biology_differs_by_draw(om) else 0 * draws
        self._distinct, self._draw_of_lane = np.unique(used, return_inverse=True)
        self.by_lane = om.draws > 1 or any(part and part.pool > 1 for part in self._parts)
        first_with: dict[Hashable, int] = {}
        changes = np.hstack([future.mortality, future.growth, future.selectivity_shift])
        self._like = [
            first_with.setdefault((*self._pools(year), values.tobytes()), year)
            for year, values in enumerate(changes)
        ]
        self.constant = len(first_with) == 1 and all(u is None for u in uniforms)
        self.changes = any(self._parts) or len(first_with) > 1 or not _usual(future)
        self._lanes: dict[int, Positions] = {}
        self._tables: dict[Hashable, Table] = {}
        self._size, self._kept = om.selectivity[0].size * (len(om.area_names) or 1), 0

    @cached_property
    def events(self) -> dict[int, Array]:
        """By year, the share of each stock that a mortality event leaves."""
        struck = self.future.survival
        return {int(y): struck[y] for y in np.flatnonzero((struck != 1).any(axis=1))}

    @cached_property
    def starting_numbers(self) -> Array:
        """(draw, k)"""
        return starting_numbers(self.om).reshape(self.om.draws, -1)

    @cached_property
    def recruit_share(self) -> Array:
        """(draw, stock, group)"""
        return conditions.recruit_shares(self.om).reshape(self.om.draws, len(self.om.stocks), -1)

    @cached_property
    def beverton_holt(self) -> Array:
        """(draw, stock, 3): Eqs 23 and 24."""
        r, h = self.om.recruitment, self.om.recruitment.steepness
        return np.stack([4 * h * r.unfished_recruits, r.ksp * (1 - h), 5 * h - 1], axis=-1)

    def _pools(self, year: int) -> tuple[range, ...]:
        return tuple(part.rows_in(year) if part else range(1) for part in self._parts)

    def _case_of_lane(self, year: int) -> Positions:
        if year not in self._lanes:
            cases = self._draw_of_lane
            for pool, uniform in zip(self._pools(year), self._uniforms, strict=True):
                if uniform is not None and len(pool) > 1:
                    cases = cases * len(pool) + (uniform[year] * len(pool)).astype(np.intp)
            self._lanes[year] = cases
        return self._lanes[year]

    def _table(self, year: int, season: int, chosen: Positions, gear: Array | None) -> Table:
        first, second = self._pools(year)
        draw, a, b = np.unravel_index(chosen, (len(self._distinct), len(first), len(second)))
        cases = Cases(self._distinct[draw], (first.start + a, second.start + b), gear)
        values = conditions.biology(self.om, cases.draws, cases.rows, self.future, year)
        return Table(self.om, cases, values, season)

    def table(self, year: int, season: int, gear: Array | None) -> tuple[Table, Positions]:
        """A table, and each lane's row of it. ``gear`` is (fleet, setting, lane or 1)."""
        lanes, shared = self._case_of_lane(year), gear is None or gear.shape[-1] == 1
        key = self._like[year], season, gear.tobytes() if gear is not None and shared else None
        if shared and key in self._tables:
            return self._tables[key], lanes
        count = len(self._distinct) * int(np.prod([*map(len, self._pools(year))]))
        settings = None if gear is None else np.moveaxis(gear, -1, 0)
        if shared and count * self._size <= max(_MOST_VALUES, len(lanes) * self._size):
            table = self._table(year, season, np.arange(count), settings)
            if self._kept < _MOST_KEPT:
                self._kept += max(count * self._size, 4096)
                self._tables[key] = table
            return table, lanes
        examples, rows = _distinct(lanes, () if gear is None else gear.reshape(-1, gear.shape[-1]))
        settings = settings if settings is None or shared else settings[examples]
        return self._table(year, season, lanes[examples], settings), rows


def _usual(future: Future) -> bool:
    same = (future.mortality == 1).all() and (future.growth == 1).all()
    return bool(same and not future.selectivity_shift.any())


def _distinct(cases: Positions, settings: Any) -> tuple[Positions, NDArray[Any]]:
    """A lane of each distinct mix of case and settings, and which of them each lane has."""
    _, examples, rows = np.unique(cases, return_index=True, return_inverse=True)
    for values in settings:
        if (values != values[0]).any():
            mixed = rows * len(rows) + np.unique(values, return_inverse=True)[1]
            _, examples, rows = np.unique(mixed, return_index=True, return_inverse=True)
    return examples, rows
