"""The truth behind each index and sample, kept year by year from when a rule first reads it."""

from collections.abc import Callable

import numpy as np

from mse.assessment.from_model import killed, recent_effort
from mse.om import conditions
from mse.om.arrays import Array
from mse.om.samples import Sample
from mse.projection.observation import reported
from mse.projection.population import Population
from mse.projection.scenario import Scenario
from mse.projection.workspace import Workspace

Fish = Callable[[Population], object]  # takes a population through its next year


class Monitor:
    """``fish`` must do the same again to a new population, so that a late reader can catch up."""

    def __init__(self, scenario: Scenario, population: Population, workspace: Workspace) -> None:
        self._scenario, self._population, self._workspace = scenario, population, workspace
        self._om = scenario.om
        self._biomass: dict[int, Array] = {}  # by index: (year, replicate)
        self._fish: dict[int, list[Array]] = {}  # by sample and year: (sex, age, replicate)
        self._numbers: list[Array] | None = None  # as each year starts

    def advance(self, fish: Fish) -> None:
        population, indices, year = self._population, self._om.indices, self._population.year
        for i, biomass in self._biomass.items():
            if indices[i].lag == 0:
                biomass[year] = population.weigh(indices[i])
        if self._numbers is not None:
            self._numbers.append(population.numbers())
        fish(population)
        for row, (i, biomass) in enumerate(self._biomass.items()):
            if indices[i].next_year:
                biomass[year] = population.weigh(indices[i])
            elif indices[i].lag != 0:
                biomass[year] = population.index_biomass[row]
        for i, by_year in self._fish.items():
            by_year.append(self._open_to(self._om.samples[i], year))

    def _open_to(self, sample: Sample, year: int) -> Array:
        population, fleets = self._population, self._om.fleets
        if sample.source == "survey":
            return self._of_stock(sample, population.alive(sample.timing))
        chosen = range(len(fleets)) if sample.fleet is None else [fleets.index(sample.fleet)]
        caught = ((f, self._of_stock(sample, population.killed(f))) for f in chosen)
        first, *others = (reported(self._scenario, f, year, fish) for f, fish in caught)
        return sum(others, first)

    def _of_stock(self, sample: Sample, numbers: Array) -> Array:
        stock = 0 if sample.stock is None else self._om.stocks.index(sample.stock)
        return np.moveaxis(numbers[:, stock], 0, -1)

    def _catch_up(self, fish: Fish) -> None:
        """Go through the years so far again, keeping all that is now wanted."""
        now = self._population
        again = self._scenario.population(self._workspace.within("again")) if now.year else now
        for population in {now, again}:
            population.track([self._om.indices[i] for i in self._biomass])
            if self._fish:
                population.keep_detail()
        for by_year in (*self._fish.values(), self._numbers or []):
            by_year.clear()
        self._population = again
        for _ in range(now.year):
            self.advance(fish)
        self._population = now

    def index_biomass(self, i: int, year: int, fish: Fish) -> Array:
        if i not in self._biomass:
            shape = (self._scenario.years, self._population.size)
            self._biomass[i] = self._workspace.empty(("index", len(self._biomass)), shape)
            self._catch_up(fish)
        if year == self._population.year:
            return self._population.weigh(self._om.indices[i])
        return np.asarray(self._biomass[i][year])

    def numbers(self, year: int, fish: Fish) -> Array:
        """As a year starts: (replicate, stock, sex, age)."""
        if self._numbers is None:
            self._numbers = []
            self._catch_up(fish)
        return self._population.numbers() if year == len(self._numbers) else self._numbers[year]

    def sampled_from(self, i: int, year: int, early: bool, fish: Fish) -> Array:
        """The fish that a sample is taken from, (sex, age, replicate).

        One that comes too ``early`` for the year's catch to be known meets last year's mortality.
        """
        if i not in self._fish:
            self._fish[i] = []
            self._catch_up(fish)
        if not early:
            return self._fish[i][year]
        sample = self._om.samples[i]
        start = self._of_stock(sample, self.numbers(year, fish))
        if not year:
            return start * self._of_stock(sample, self._survival_lately(sample.timing))
        before = self._of_stock(sample, self.numbers(year - 1, fish))
        return start * np.divide(
            self._fish[i][year - 1], before, np.ones_like(start), where=before > 0
        )

    def _survival_lately(self, timing: float) -> Array:
        om = self._om
        deaths = killed(om, conditions.biology(om))[0]
        z = om.natural_mortality + (recent_effort(om)[..., None, None, None] * deaths).sum(axis=1)
        return np.asarray(np.exp(-timing * z)[self._scenario.draws])
