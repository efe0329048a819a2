"""What a statistic is computed from."""

from collections.abc import Mapping
from functools import cached_property, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.om.arrays import Array
from mse.performance.references import References, moving_reference_points
from mse.performance.tallies import CatchTally, StockTally, tally_catch, tally_stock
from mse.projection.loop import Simulation
from mse.support.errors import unknown


def _fixed(values: NDArray[Any]) -> NDArray[Any]:
    view = values.view()
    view.flags.writeable = False
    return view


class Trajectories:
    """One stock's future over a window of years, for a batch of replicates.

    Series are read-only (replicate, year) arrays. Biomass is what each year's catch leaves: that
    at the start of the next year. ``ksp``, ``bsp_msy``, ``f_msy`` and the study's ``limit`` on
    spawning biomass are (replicate, 1), each replicate's own.
    """

    def __init__(
        self, simulation: Simulation, references: References, window: slice, shared: "_Shared"
    ) -> None:
        self._simulation, self._references, self._window = simulation, references, window
        self._om, self._stock, self._shared = simulation.om, references.stock, shared
        self._end = shared.ends.index(window.stop - window.start)
        self._catch_tallies: dict[str | None, CatchTally] = {}
        self.ksp, self.limit = references.ksp, references.limit
        self.bsp_msy, self.f_msy = references.bsp_msy, references.f_msy

    def _series(self, values: NDArray[Any]) -> NDArray[Any]:
        return _fixed(values[self._window].T)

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
        short, names = self._simulation.population.fell_short, self._om.fleets
        own = [f for f in self._references.fleets if fleet in (None, names[f])]
        if short is None or not own:
            return np.broadcast_to(False, self.bsp.shape)
        return _fixed(reduce(np.logical_or, [short[self._window, f] for f in own]).T)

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
        population, shared = self._simulation.population, self._shared
        if shared.stock is None:
            start = self._window.start
            bsp = population.state.spawning[self._om.recruitment.lag + 1 + start :, self._stock]
            fishing = population.state.fishing[start:, self._stock]
            shared.stock = np.empty((len(shared.ends), len(StockTally._fields), population.width))
            tally_stock(bsp, fishing, self._references.for_tally, shared.lengths, shared.stock)
        return StockTally(*shared.stock[self._end, :, : population.size])

    def _catch_tally(self, fleet: str | None) -> CatchTally:
        if fleet not in self._catch_tallies:
            population, shared = self._simulation.population, self._shared
            if fleet not in shared.catch:
                out = np.empty((len(shared.ends), len(CatchTally._fields), population.width))
                catch = self._padded_catch(fleet)[self._window.start :]
                tally_catch(catch, self._previous_catch(fleet), shared.lengths, out)
                shared.catch[fleet] = out
            own = shared.catch[fleet][self._end, :, : population.size]
            self._catch_tallies[fleet] = CatchTally(*own)
        return self._catch_tallies[fleet]


class _Shared:
    """The tallies of the windows that start in one year."""

    def __init__(self, ends: set[int]) -> None:
        self.ends, self.lengths = sorted(ends), np.array(sorted(ends))
        self.stock: Array | None = None
        self.catch: dict[str | None, Array] = {}


def by_window(
    simulation: Simulation, references: References, windows: Mapping[str, slice]
) -> dict[str, Trajectories]:
    shared = {
        start: _Shared({each.stop - start for each in windows.values() if each.start == start})
        for start in {window.start for window in windows.values()}
    }
    return {
        name: Trajectories(simulation, references, window, shared[window.start])
        for name, window in windows.items()
    }
