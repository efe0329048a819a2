"""The closed loop for one batch: rules set limits, the kernel fishes, and data are observed."""

from collections.abc import Sequence
from contextlib import closing

import numpy as np

from mse.assessment.estimate import AgeEstimate, Estimate
from mse.om.arrays import Array
from mse.projection import observation
from mse.projection.population import Population
from mse.projection.scenario import Scenario
from mse.projection.truth import TrueState
from mse.projection.workspace import Workspace
from mse.rules.doubts import Doubts
from mse.rules.known import Known
from mse.rules.manager import Chain, Manager
from mse.rules.procedure import Procedure
from mse.rules.protocol import Rule


class Simulation:
    """A simulated fishery. An index or a sample is simulated only once something reads it."""

    def __init__(self, scenario: Scenario, workspace: Workspace | None = None) -> None:
        self.scenario, self.om = scenario, scenario.om
        self.replicates = len(scenario.replicates)
        self._workspace = workspace = workspace or Workspace()
        self.unfished_biomass = scenario.unfished_biomass(workspace)  # before it is in use
        self.population = scenario.population(workspace)
        self.fell_short = workspace.empty("fell_short", (scenario.years, self.replicates), bool)
        self.fell_short[:] = False
        self.doubts = Doubts()
        self._implemented = True  # whether the limits meet implementation error
        shape = (scenario.years, len(self.om.fleets), self.population.width)
        self._limits = workspace.empty("limits", shape)
        self._limits[..., self.replicates :] = 0
        self._biomass: dict[int, Array] = {}  # for each index read so far, (year, replicate)
        self._estimates: dict[int, Estimate] = {}  # by the year of the decision

    def manage(self, procedure: Procedure) -> None:
        """Run the whole projection under a procedure."""
        with closing(Manager(procedure, self, self._view, self.scenario.years)) as manager:
            self.doubts = manager.doubts
            for limits in self._limits[..., : self.replicates]:
                manager.decide(limits)
                self._fish()

    def impose(self, catch: Array) -> None:
        """Run the whole projection with known catches, (year, fleet)."""
        self._implemented = False
        self._limits[..., : self.replicates] = catch[..., None]
        for _ in catch:
            self._fish()

    def _fish(self) -> None:
        year = self.population.year
        if self._advance(self.population, self._biomass):
            np.greater(self.population.unmet, 0, out=self.fell_short[year])

    def _advance(self, population: Population, tracked: dict[int, Array]) -> bool:
        year, indices = population.year, self.om.indices
        for i, biomass in tracked.items():
            if indices[i].lag == 0:
                biomass[year] = population.weigh(indices[i])
        short = population.advance(self._attempted(year))
        for row, (i, biomass) in enumerate(tracked.items()):
            if indices[i].next_year:
                biomass[year] = population.weigh(indices[i])
            elif indices[i].lag != 0:
                biomass[year] = population.index_biomass[row]
        return short

    def _attempted(self, year: int) -> Array:
        """What the fleets try to take: their limits, with any implementation error."""
        future = self.scenario.future
        if not self._implemented or (not future.catch_sd.any() and (future.catch_bias == 1).all()):
            return self._limits[year]
        attempted = self._limits[year].copy()
        self.scenario.implement(year, attempted[:, : self.replicates])
        return attempted

    def _track(self, i: int) -> None:
        """Start to simulate an index, going through the years so far again to catch up."""
        shape = (self.scenario.years, self.replicates)
        biomass = self._workspace.empty(("index", len(self._biomass)), shape)
        if self.population.year:
            again = self.scenario.population(self._workspace.within("again"))
            again.track([self.om.indices[i]])
            for _ in range(self.population.year):
                self._advance(again, {i: biomass})
        self._biomass[i] = biomass
        self.population.track([self.om.indices[tracked] for tracked in self._biomass])

    def observed(self, index: int, year: int) -> Array:
        if index not in self._biomass:
            self._track(index)
        series, fished = self.om.indices[index], year < self.population.year
        biomass = self._biomass[index][year] if fished else self.population.weigh(series)
        values = observation.observed_index(self.scenario, index, year, biomass)
        if series.fleet is not None:
            values[self.population.catch[year, self.om.fleets.index(series.fleet)] == 0] = np.nan
        return values

    def sampled(self, sample: int, year: int, early: bool) -> Array:
        raise NotImplementedError

    def caught(self, fleets: Sequence[int], year: int) -> Array:
        catch = self.population.catch[year]
        first, *others = (observation.reported(self.scenario, f, year, catch[f]) for f in fleets)
        return sum(others, first)

    def series(self, number: int, history: Array, years: int) -> Array:
        if history.ndim == 1:
            return self._workspace.headed(("series", number), history, years, self.replicates)
        values = np.empty((len(history) + years, *history.shape[1:], self.replicates))
        values[: len(history)] = history[..., None]
        return values

    def estimated(self, estimate: Estimate) -> None:
        at_age = isinstance(estimate, AgeEstimate)
        biomass = estimate.biomass
        if not at_age and estimate.unfished is not None:  # a production model's scale is its own
            ksp = self.scenario.per_replicate(self.om.recruitment.ksp.sum(axis=1))
            biomass = estimate.depletion() * ksp
        self._estimates[self.population.year] = Estimate(year=estimate.year, biomass=biomass)

    @property
    def estimates(self) -> Array | None:
        """Estimated over true spawning biomass, (year of the decision, replicate), if any."""
        if not self._estimates:
            return None
        ratios = np.full((self.scenario.years, self.replicates), np.nan)
        for decision, estimate in self._estimates.items():
            year = estimate.year - self.om.first_projection_year
            if year < 0:
                past = self.om.history.spawning_biomass[:, year - 1].sum(axis=1)
                truth = self.scenario.per_replicate(past)
            else:
                truth = self.population.spawning_biomass[year].sum(axis=0)
            np.divide(estimate.biomass, truth, out=ratios[decision], where=truth > 0)
        return ratios

    def _view(self, chain: Chain, rule: Rule) -> Known:
        return TrueState(chain, rule, self) if rule._needs_truth else Known(chain, rule)
