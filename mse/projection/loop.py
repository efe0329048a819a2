"""The closed loop for one batch: rules set limits, the kernel fishes, and data are observed."""

from collections.abc import Sequence
from contextlib import closing

import numpy as np

from mse.assessment.estimate import AgeEstimate, Estimate
from mse.om.arrays import Array
from mse.projection import observation, samples, shared_chains
from mse.projection.controls import Controls
from mse.projection.limits import Regulations, times
from mse.projection.monitoring import Monitor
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
        self.doubts = Doubts()
        self._monitor = Monitor(scenario, self.population, workspace)
        self._limits: list[Array] = []  # by year: (fleet, padded replicate)
        self._controls: dict[int, Controls] = {}  # in the years that have any
        self._missed: dict[int, Array] = {}  # likewise: catches tried for, over their limits
        self._estimates: dict[int, Estimate] = {}  # by the year of the decision

    def manage(self, procedure: Procedure) -> None:
        """Run the whole projection under a procedure."""
        regulations, future = Regulations(self.scenario), self.scenario.future
        erring = future.catch_sd.any() or (future.catch_bias != 1).any()
        with closing(Manager(procedure, self, self._view, self.scenario.years)) as manager:
            self.doubts, chains = manager.doubts, [*manager.chains.values()]
            shared = shared_chains.share(self.scenario, procedure, chains)
            for year, limits in enumerate(self._blank_limits(procedure.simple)):
                manager.decide(limits)
                if erring:
                    missed = self._missed[year] = np.ones_like(limits)
                    self.scenario.implement(year, missed)
                if any(chain.in_force for chain in chains):
                    missed_by = self._missed.get(year)
                    self._controls[year] = regulations.controls(chains, limits, missed_by)
                self._monitor.advance(self._fish)
                shared_chains.stop_where_short(shared, self.population)

    def impose(self, catch: Array) -> None:
        """Run the whole projection with known catches, (year, fleet)."""
        for limits, known in zip(self._blank_limits(False), catch, strict=False):
            limits[:] = known[:, None]
            self._monitor.advance(self._fish)

    def _blank_limits(self, reused: bool) -> list[Array]:
        """One array for all the years stays in the processor's cache."""
        years = self.scenario.years
        shape = (1 if reused else years, len(self.om.fleets), self.population.width)
        limits = self._workspace.empty("limits", shape)
        limits[..., self.replicates :] = 0
        self._limits = [*limits] * (years if reused else 1)
        return [*limits[..., : self.replicates]] * (years if reused else 1)

    def _fish(self, population: Population) -> None:
        year = population.year
        asked = self._limits[year]
        if year in self._missed:
            asked = asked.copy()
            asked[:, : self.replicates] = times(asked[:, : self.replicates], self._missed[year])
        population.advance(asked, self._controls.get(year))

    def numbers(self, year: int) -> Array:
        """As this year or an earlier one started: (replicate, stock, sex, age)."""
        return self._monitor.numbers(year, self._fish)

    def observed(self, index: int, year: int) -> Array:
        biomass = self._monitor.index_biomass(index, year, self._fish)
        values = observation.observed_index(self.scenario, index, year, biomass)
        if (fleet := self.om.indices[index].fleet) is not None:
            values[self.population.catch[year, self.om.fleets.index(fleet)] == 0] = np.nan
        return values

    def sampled(self, sample: int, year: int, early: bool) -> Array:
        fish = self._monitor.sampled_from(sample, year, early, self._fish)
        return samples.sampled(self.scenario, self.om.samples[sample], year, fish)

    def caught(self, fleets: Sequence[int], year: int) -> Array:
        catch = self.population.limited_catch[year]
        if len(fleets) == 1:
            return observation.reported(self.scenario, fleets[0], year, catch[fleets[0]])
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
