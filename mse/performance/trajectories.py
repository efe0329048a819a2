"""What a statistic is computed from."""

from functools import cached_property, lru_cache, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.om.arrays import Array
from mse.om.equilibrium import ReferencePoints, reference_points_by_year
from mse.om.operating_model import OperatingModel
from mse.om.trials import GrowthChange, MortalityChange, SelectivityShift
from mse.performance.tallies import CatchTally, StockTally, tally_catch, tally_stock
from mse.projection.loop import Simulation
from mse.support.errors import unknown


def drifts(om: OperatingModel) -> bool:
    """Whether the future's biology or selectivity changes other than by resampling years."""
    parts = (part for part in (om.varying_biology, om.varying_selectivity) if part)
    changes = (MortalityChange, GrowthChange, SelectivityShift)
    return any(part.pool < part.rows or part.rows == 1 for part in parts) or any(
        isinstance(trial, changes) for trial in om.trials
    )


@lru_cache(maxsize=16)
def moving_reference_points(om: OperatingModel, years: int) -> ReferencePoints:
    """Those of each year's biology and selectivity: (year + 1, draw, stock)."""
    if drifts(om):
        return reference_points_by_year(om, om.future(years))
    static = om.reference_points
    return ReferencePoints(*(np.broadcast_to(each, (years + 1, *each.shape)) for each in static))


def _fixed(values: NDArray[Any]) -> NDArray[Any]:
    view = values.view()
    view.flags.writeable = False
    return view


class Trajectories:
    """One stock's future over a window of years, for a batch of replicates.

    Series are read-only (replicate, year) arrays. Biomass is what each year's catch leaves: that
    at the start of the next year. Reference points are (replicate, 1), each replicate's own.
    """

    def __init__(self, simulation: Simulation, stock: int, window: slice, limit: Array) -> None:
        self._simulation, self._stock, self._window = simulation, stock, window
        self._limit, self._om = limit, simulation.om
        self._catch_tallies: dict[str | None, CatchTally] = {}

    def _series(self, values: NDArray[Any]) -> NDArray[Any]:
        return _fixed(values[self._window].T)

    def _reference(self, values: Array) -> Array:
        own = self._simulation.scenario.per_replicate(values[:, self._stock])
        return np.broadcast_to(own, self._simulation.replicates)[:, None]

    @property
    def years(self) -> NDArray[Any]:
        """The calendar years of the catches."""
        return self._om.first_projection_year + np.arange(self._window.start, self._window.stop)

    @cached_property
    def bsp(self) -> Array:
        """Spawning biomass."""
        return self._series(self._simulation.population.spawning_biomass[1:, self._stock])

    @property
    def unfished_bsp(self) -> Array:
        """Spawning biomass under the same recruitment residuals, had all fishing stopped."""
        return self._series(self._simulation.unfished_biomass[1:, self._stock])

    @cached_property
    def f(self) -> Array:
        """Fishing on the most heavily fished age."""
        return self._series(self._simulation.population.fishing[:, self._stock])

    @property
    def fbar(self) -> Array:
        """The mean F over the Fbar ages; NaN if the model has none."""
        if not self._om.fbar_ages:
            return np.broadcast_to(np.nan, self.bsp.shape)
        return self._series(self._simulation.population.fbar[:, self._stock])

    @property
    def fell_short(self) -> NDArray[np.bool_]:
        """Whether any fleet that catches this stock found too few fish for its catch."""
        return self._short(None)

    def _short(self, fleet: str | None) -> NDArray[np.bool_]:
        om, short = self._om, self._simulation.population.fell_short
        catches = om.selectivity[:, :, self._stock].any(axis=(0, 2, 3))
        own = [f for f, name in enumerate(om.fleets) if catches[f] and fleet in (None, name)]
        if short is None or not own:
            return np.broadcast_to(False, self.bsp.shape)
        return _fixed(reduce(np.logical_or, (short[self._window, f] for f in own)).T)

    @cached_property
    def ksp(self) -> Array:
        return self._reference(self._om.recruitment.ksp)

    @cached_property
    def bsp_msy(self) -> Array:
        return self._reference(self._om.reference_points.bsp_msy)

    @property
    def f_msy(self) -> Array:
        return self._reference(self._om.reference_points.f_msy)

    @property
    def limit(self) -> Array:
        """The study's limit on spawning biomass."""
        return self._reference(self._limit)

    def catch(self, fleet: str | None = None) -> Array:
        """Tonnes of this stock taken by a fleet, or by all."""
        return self._series(self._padded_catch(fleet)[:, : self._simulation.replicates])

    def landings(self, fleet: str | None = None) -> Array:
        """The part of `catch` that is landed. The rest is dead discards."""
        catch, landed = self.catch(fleet), self._simulation.population.records.get("landings")
        if landed is None:
            return catch
        own = landed[:, :, self._stock, : self._simulation.replicates]
        return self._series(own[:, self._om.fleets.index(fleet)] if fleet else own.sum(axis=1))

    def _moving(self, name: str) -> Array:
        """A reference point that follows the biology, for the years of `bsp` or of `f`."""
        scenario = self._simulation.scenario
        values = getattr(moving_reference_points(self._om, scenario.years), name)
        return self._series(values[int(name == "bsp_msy") :, scenario.draws, self._stock])

    def _padded_catch(self, fleet: str | None) -> Array:
        if fleet not in (None, *self._om.fleets):
            raise unknown("fleet", fleet, self._om.fleets)
        position = None if fleet is None else self._om.fleets.index(fleet)
        return self._simulation.population.padded_catch(self._stock, position)

    def _previous_catch(self, fleet: str | None) -> Array:
        """(padded replicate,): that of the year before the window, perhaps the last real one."""
        catch = self._padded_catch(fleet)
        if self._window.start:
            return catch[self._window.start - 1]
        real = self._om.history.catch[-1, :, self._stock]
        return np.full(catch.shape[1], real[self._om.fleets.index(fleet)] if fleet else real.sum())

    # What several of the built-in statistics share, each worked out once.

    @cached_property
    def _tally(self) -> StockTally:
        population, size = self._simulation.population, self._simulation.replicates
        references = np.zeros((3, population.width))
        for row, own in enumerate((self.limit, self.bsp_msy, self.f_msy)):
            references[row, :size] = own[:, 0]
        bsp = population.state.spawning[self._om.recruitment.lag + 1 :, self._stock]
        fishing = population.state.fishing[:, self._stock]
        out = np.empty((len(StockTally._fields), population.width))
        tally_stock(bsp[self._window], fishing[self._window], references, out)
        return StockTally(*out[:, :size])

    def _catch_tally(self, fleet: str | None) -> CatchTally:
        if fleet not in self._catch_tallies:
            out = np.empty((len(CatchTally._fields), self._simulation.population.width))
            tally_catch(self._padded_catch(fleet)[self._window], self._previous_catch(fleet), out)
            self._catch_tallies[fleet] = CatchTally(*out[:, : self._simulation.replicates])
        return self._catch_tallies[fleet]
