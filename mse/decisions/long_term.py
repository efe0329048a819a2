"""Long projections at constant F, on common random numbers, as ICES's EqSim makes them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mse.om.arrays import Array
from mse.om.operating_model import OperatingModel
from mse.performance.percentiles import percentiles_of
from mse.projection.controls import Controls, FLimit
from mse.projection.population import Population
from mse.projection.scenario import Scenario
from mse.projection.streams import Streams
from mse.projection.workspace import Workspace

_PERCENTILES = (5.0, 50.0, 95.0)
_SIDE_BY_SIDE = 4000  # replicates at once, of several F, to spread the cost of each year's calls


class Simulated(NamedTuple):
    """Pooled over the last years. Group 0 is all the replicates, and the others share them out."""

    catch: Array  # (F, group, percentile)
    biomass: Array  # likewise
    risk: Array  # (F, group)

    def table(self, grid: Array, ruled: "Simulated | None") -> pd.DataFrame:
        columns = {
            name + suffix: values[:, 0, place]
            for name, values in (("catch", self.catch), ("bsp", self.biomass))
            for place, suffix in enumerate(("_low", "", "_high"))
        }
        columns["risk"] = self.risk[:, 0]
        if ruled is not None:
            columns["risk_with_trigger"] = ruled.risk[:, 0]
        return pd.DataFrame(columns, pd.Index(grid, name="f"))


class LongTerm:
    def __init__(
        self,
        om: OperatingModel,
        replicates: int,
        years: int,
        seed: int,
        f_sd: float,
        f_rho: float,
        groups: int,
    ) -> None:
        self._om, self._groups, self._workspace = om, groups, Workspace()
        self._copies = max(min(_SIDE_BY_SIDE // replicates, 10), 1)
        scenario = Scenario(om, range(replicates), Streams(seed, years), self._copies)
        self._scenario = scenario
        error = f_sd * scenario.normal("advice error")[:years, :replicates]
        error[0] /= np.sqrt(1 - f_rho**2)
        for year in range(1, years):
            error[year] += f_rho * error[year - 1]
        self._error = np.exp(error)
        self._mix = np.atleast_2d(scenario.per_replicate(om.msy_effort)).T

    def over(self, grid: Array, stock: int, blim: float, btrigger: float = 0.0) -> Simulated:
        last, landings = slice(-(self._scenario.years // 4), None), self._om.limits_landings
        rows = []
        for some in np.resize(grid, (-(-len(grid) // self._copies), self._copies)):
            population = self._project(some, stock, btrigger)
            taken = population.records["landings"] if landings else population.catch_by_stock
            catches = taken[last, :, stock, : population.size].sum(axis=1)
            biomasses = population.spawning_biomass[:-1][last, stock]
            by_f = (np.split(values, self._copies, axis=1) for values in (catches, biomasses))
            for catch, biomass in zip(*by_f, strict=True):
                below = (biomass < blim).mean(axis=0)
                risk = [below.mean(), *map(np.mean, np.array_split(below, self._groups))]
                rows.append((self._ranked(catch), self._ranked(biomass), risk))
        return Simulated(*map(np.array, zip(*rows[: len(grid)], strict=True)))

    def _project(self, fs: Array, stock: int, btrigger: float) -> Population:
        """Each copy of the replicates at its own F."""
        om, population = self._om, self._scenario.population(self._workspace)
        unlimited = np.zeros((len(om.fleets), population.width))
        unlimited[om.msy_effort.any(axis=0), : population.size] = np.inf
        most = np.full((len(om.stocks), population.size), np.inf)
        controls = Controls(f=[FLimit(self._mix, most, fbar=om.fbar_ages is not None)])
        for year, error in enumerate(self._error):
            np.multiply(error, fs[:, None], out=most[stock].reshape(len(fs), -1))
            if btrigger:
                most[stock] *= np.minimum(population.spawning_biomass[year, stock] / btrigger, 1)
            population.advance(unlimited, controls)
        return population

    def _ranked(self, values: Array) -> Array:
        """(year, replicate) to (group, percentile)."""
        by_replicate = np.ascontiguousarray(values.T)
        parts = (by_replicate, *np.array_split(by_replicate, self._groups))
        return np.array([percentiles_of(part.ravel(), _PERCENTILES) for part in parts])
