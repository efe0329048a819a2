"""Which fish an index measures, found by reproducing the report's own series for it."""

from collections.abc import Iterator
from functools import cache
from typing import Literal, NamedTuple

import numpy as np

from mse.om.arrays import Array
from operating_models.importers.ss3.fishery import Fishery
from operating_models.importers.ss3.layout import Fleet
from operating_models.importers.ss3.spawning import Spawners
from operating_models.importers.ss3.table import Table

UNITS = _NUMBERS, _BIOMASS, _SPAWNERS, _RECRUITS = 0, 1, 30, 33  # the report's survey units
_MOST_DRIFT = 0.15  # standard deviation of log(our series / the report's) that is still that index
_MOST_APART = 3.0  # and their mean: q absorbs a scale, but this far off is another quantity
_MID_SEASON = 0.5


class Measure(NamedTuple):
    """The sum of ``weight`` (year, sex, age) over the fish alive part-way through a season."""

    kind: Literal["biomass", "spawners", "numbers"]
    weight: Array
    season: int
    gone: float = 0.0
    area: int | None = None
    next_year: bool = False
    of_selected: bool = False


class Measures:
    """What a fleet's index may measure. A candidate has a `Measure` for each of its ``rows``."""

    def __init__(self, fishery: Fishery, spawners: Spawners, fleet: Fleet, rows: Table) -> None:
        self.fishery, self.spawners, self.fleet, self.rows = fishery, spawners, fleet, rows
        self.population, self.layout = fishery.population, fishery.layout

    def series(self, measure: Measure) -> Array:
        """(year,)."""
        fish = self.population.numbers[:, measure.season]
        seen = measure.weight[:, None] * fish * self.fishery.left(measure.season, measure.gone)
        by_area = seen.sum(axis=(2, 3))[int(measure.next_year) :]
        return by_area.sum(axis=1) if measure.area is None else by_area[:, measure.area]

    def best(self, stated: Array) -> tuple[Measure, Array] | None:
        """The measure at the index's usual time, and our value for each row at that row's time."""
        years, fits = self.layout.positions(self.rows, "yr"), []
        for candidate in self._candidates():
            series = {id(measure): measure for measure in candidate}
            values = {key: self.series(measure) for key, measure in series.items()}
            ours = np.array([values[id(each)][y] for each, y in zip(candidate, years, strict=True)])
            if not (ours > 0).all():
                continue
            apart = np.log(ours / stated)
            if apart.std() < _MOST_DRIFT and abs(apart.mean()) < _MOST_APART:
                usual = sorted(candidate, key=lambda each: (each.season, each.gone))[len(ours) // 2]
                fits.append((round(apart.std(), 4), usual, ours))
        return min(fits, key=lambda fit: fit[0])[1:] if fits else None

    def _candidates(self) -> Iterator[list[Measure]]:
        """The likeliest first."""
        population, spawners, units = self.population, self.spawners, self.fleet.index_units
        # Version 3.24 omits a survey's timing, and the selectivity that marks a special index.
        unmarked = self.fishery.assessment.report.version.startswith("3.24")
        if units in (_NUMBERS, _BIOMASS):
            yield from self._of_selected(np.linspace(0, 1, 13).tolist() * unmarked)
        if units == _SPAWNERS or unmarked:
            for area in (self.fleet.area, None):
                measure = Measure(
                    "spawners", spawners.fecundity, spawners.season, spawners.gone, area
                )
                yield [measure] * len(self.rows)
        seen = population.lag == 0 or (population.lag == 1 and population.settlement == 0)
        if (units == _RECRUITS or unmarked) and seen:
            youngest = np.zeros_like(spawners.fecundity)
            youngest[..., 0] = 1
            next_year = population.lag == 1
            measure = Measure("numbers", youngest, population.settlement, next_year=next_year)
            yield [measure] * len(self.rows)

    def _of_selected(self, other_timings: list[float]) -> Iterator[list[Measure]]:
        """Selected numbers or biomass. A fishery's index is of what it keeps, usually over the
        whole season. A survey's is of fish with their lengths at the start of its sub-season."""
        fleet, rows, layout, selectivity = (
            self.fleet,
            self.rows,
            self.layout,
            self.fishery.selectivity,
        )
        by_weight, fate = fleet.index_units == _BIOMASS, selectivity.fate(fleet)
        values = selectivity.selected(fleet)
        values = values * (selectivity.weight(fleet) * fate.kept_weight if by_weight else fate.kept)

        @cache
        def weight(grown: float) -> Array:
            seen = values * selectivity.grown(fleet, grown, by_weight=by_weight)
            return self.population.per_fish(seen, fleet.area)

        @cache
        def measure(season: int, gone: float, grown: float = _MID_SEASON) -> Measure:
            kind: Literal["biomass", "numbers"] = "biomass" if by_weight else "numbers"
            return Measure(
                kind, weight(grown)[:, season], season, gone, fleet.area, of_selected=True
            )

        seasons = layout.positions(rows, "seas").tolist()
        times = rows.complete("time") - rows.complete("yr")
        if "month" in rows.header:  # which is printed more exactly
            times = (rows.complete("month") - 1) / 12 * layout.durations.sum()
        stated = [layout.share_gone(*pair) for pair in zip(seasons, times, strict=True)]
        if fleet in self.fishery.fleets:
            yield [measure(season, _MID_SEASON) for season in seasons]
        yield [*map(measure, seasons, stated)]
        parts = self.fishery.assessment.report.value("DEFINITIONS", "N_sub_seasons:")
        if "subseas" in rows.header and parts > 0:
            yield [
                *map(measure, seasons, stated, ((rows.complete("subseas") - 1) / parts).tolist())
            ]
        for gone in other_timings:
            yield [measure(season, gone) for season in seasons]
