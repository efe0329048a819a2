"""The closed loop for one batch: rules set catches, the kernel takes them, indices are observed."""

from collections.abc import Sequence
from contextlib import closing

import numpy as np

from mse.om.arrays import Array
from mse.om.operating_model import OperatingModel
from mse.projection.population import Population
from mse.projection.scenario import Scenario
from mse.projection.workspace import Workspace
from mse.rules.manager import Chain, Known, Manager
from mse.rules.procedure import Procedure
from mse.rules.protocol import FleetBehaviour, Rule
from mse.support.errors import unknown


class Simulation:
    """A simulated fishery. An index is simulated only once something reads it."""

    def __init__(self, scenario: Scenario, workspace: Workspace | None = None) -> None:
        self.scenario, self.om = scenario, scenario.om
        self.replicates = len(scenario.replicates)
        self._workspace = workspace = workspace or Workspace()
        self.unfished_biomass = scenario.unfished_biomass(workspace)  # before it is in use
        self.population = scenario.population(workspace)
        self.fell_short = workspace.empty("fell_short", (scenario.years, self.replicates), bool)
        self.fell_short[:] = False
        self._asked = workspace.empty("asked", (len(self.om.fleets), self.population.width))
        self._asked[:] = 0
        self._unmet: dict[int, Array] = {}  # by year, what the replicates that fell short asked
        self._biomass: dict[int, Array] = {}  # for each index read so far, (year, replicate)

    def manage(self, procedure: Procedure) -> None:
        """Run the whole projection under a procedure."""
        limits = self._asked[:, : self.replicates]
        with closing(Manager(procedure, self, self.scenario.years)) as manager:
            for year in range(self.scenario.years):
                manager.decide(limits)
                self.scenario.implement(year, limits)
                self._fish()

    def impose(self, catch: Array) -> None:
        """Run the whole projection with known catches, (year, fleet)."""
        for asked in catch:
            self._asked[:] = asked[:, None]
            self._fish()

    def _fish(self) -> None:
        year = self.population.year
        if self._advance(self.population, self._asked, self._biomass):
            short = np.greater(self.population.unmet, 0, out=self.fell_short[year])
            self._unmet[year] = self._asked.take(short.nonzero()[0], axis=1)

    def _advance(self, population: Population, asked: Array, tracked: dict[int, Array]) -> bool:
        year, short = population.year, population.advance(asked)
        for row, (i, biomass) in enumerate(tracked.items()):
            index = self.om.indices[i]
            biomass[year] = (
                population.weigh(index) if index.next_year else population.index_biomass[row]
            )
        return short

    def _track(self, i: int) -> None:
        """Start to simulate an index, going through the years so far again to catch up."""
        shape = (self.scenario.years, self.replicates)
        biomass = self._workspace.empty(("index", len(self._biomass)), shape)
        if self.population.year:
            again = self.scenario.population(self._workspace.within("again"))
            again.track([self.om.indices[i]])
            for year in range(self.population.year):
                asked = self.population.state.catch[year].copy()
                asked[:, self.fell_short[year].nonzero()[0]] = self._unmet.get(year, 0)
                self._advance(again, asked, {i: biomass})
        self._biomass[i] = biomass
        self.population.track([self.om.indices[tracked] for tracked in self._biomass])

    def observed(self, index: int, year: int) -> Array:
        if index not in self._biomass:
            self._track(index)
        return self.scenario.observed_index(index, year, self._biomass[index][year])

    def caught(self, fleets: Sequence[int], year: int) -> Array:
        catch = self.population.catch[year]
        return sum((catch[fleet] for fleet in fleets[1:]), catch[fleets[0]])

    def series(self, number: int, history: Array, years: int) -> Array:
        return self._workspace.headed(("series", number), history, years, self.replicates)

    def view(self, chain: Chain, rule: Rule) -> Known:
        return _TrueState(chain, self) if isinstance(rule, FleetBehaviour) else Known(chain)


def _summed(rows: Sequence[Array]) -> Array:
    """A new array, even from a single row, so that a rule cannot reach the state through it."""
    total = rows[0].copy()
    for row in rows[1:]:
        total += row
    return total


class _TrueState(Known):
    """`mse.Truth`."""

    def __init__(self, chain: Chain, simulation: Simulation) -> None:
        super().__init__(chain)
        self._scenario, self._population = simulation.scenario, simulation.population

    @property
    def om(self) -> OperatingModel:
        return self._scenario.om

    @property
    def shares(self) -> Array:
        shares = np.zeros(len(self.om.fleets))
        shares[[*self._chain.fleets]] = self._chain.shares
        return shares

    def by_replicate(self, values: Array) -> Array:
        return np.asarray(values)[self._scenario.draws]

    def numbers(self) -> Array:
        return self._population.numbers()

    def spawning_biomass(self, stock: str | None = None) -> Array:
        stocks = self.om.stocks
        if stock is not None and stock not in stocks:
            raise unknown("stock", stock, stocks)
        now = self._population.spawning_biomass[self._population.year]
        return _summed([now[s] for s, name in enumerate(stocks) if stock in (None, name)])

    def exploitable_biomass(self, fleet: str | None = None) -> Array:
        exploitable = self._population.exploitable
        return _summed([row for f in self._fleet_positions(fleet) for row in exploitable[f]])

    def expected_index(self, name: str | None = None) -> Array:
        i = self._index_position(name)
        if self.om.indices[i].next_year:
            raise ValueError(f"'{self.index_names[i]}' measures next year's fish, not yet known")
        biomass = self._population.weigh(self.om.indices[i])
        return self._scenario.expected_index(i, self._population.year, biomass)

    def normal(self, stream: str) -> Array:
        return self._scenario.normal(f"rule/{stream}")[self._population.year]

    def resample(self, stream: str, values: Sequence[float] | Array) -> Array:
        return self._scenario.resample(f"rule/{stream}", self._population.year, values)
