"""`mse.Truth`: what a step that needs the true state is shown."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from mse.assessment import from_model
from mse.assessment.estimate import AgeEstimate
from mse.om import conditions
from mse.om.arrays import Array
from mse.om.operating_model import OperatingModel
from mse.projection.observation import expected_index
from mse.rules.known import Known
from mse.rules.manager import Chain
from mse.rules.protocol import Rule
from mse.support.errors import unknown

if TYPE_CHECKING:
    from mse.projection.loop import Simulation


def _summed(rows: Sequence[Array]) -> Array:
    """A new array, even from a single row, so that a rule cannot reach the state through it."""
    total = rows[0].copy()
    for row in rows[1:]:
        total += row
    return total


class TrueState(Known):
    def __init__(self, chain: Chain, rule: Rule, simulation: "Simulation") -> None:
        super().__init__(chain, rule)
        self._simulation = simulation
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
        return expected_index(self._scenario, i, self._population.year, biomass)

    def normal(self, stream: str) -> Array:
        return self._scenario.normal(f"rule/{stream}")[self._population.year]

    def resample(self, stream: str, values: Sequence[float] | Array) -> Array:
        return self._scenario.resample(f"rule/{stream}", self._population.year, values)

    def _numbers_by_area(self) -> Array:
        """(replicate, stock, area, sex, age)"""
        by_area = self._population.numbers_by_area()
        if self.om.seasons and self.om.seasons.settlement > 1:
            recruits = self._population.recruits[self._population.year].T[..., None, None]
            by_area[..., 0] = recruits * self.by_replicate(conditions.recruit_shares(self.om))
        return by_area

    def _mean_biology(self) -> conditions.Biology:
        """This year's by draw, with the mean of any pool."""
        return conditions.mean_biology(self.om, self._scenario.future, self._population.year)

    def _numbers_in(self, year: int) -> Array:
        """As a year started, counting the recruits that were to settle in a later season."""
        numbers = self._simulation.numbers(year)
        if self.om.seasons and self.om.seasons.settlement > 1:
            recruits = self._population.recruits[year].T[..., None]
            numbers = numbers.copy()
            numbers[..., 0] = recruits * self.om.recruitment.sex_shares
        return numbers

    def _after_the_data(self) -> AgeEstimate:
        """The stock as an assessment without error would see it, after the last year of catches."""
        om, population, draws = self.om, self._population, self._scenario.draws
        year = max(population.year + 1 - self._archive.data_lag, 0)
        if year:
            f_is_mean = om.fbar_ages is not None
            f = (population.fbar if f_is_mean else population.fishing)[year - 1].T
        else:
            past, f_is_mean = from_model.past_f(om)
            f = past[draws, -1]
        latest = range(max(year + 1 - from_model.RECRUIT_YEARS, 0), year + 1)
        recruits = [self._numbers_in(y)[:, None, :, :, 0].sum(axis=-1) for y in latest]
        effort = from_model.recent_effort(om)[draws]
        if population.year:  # the fleets' mix, which a year without fishing says nothing of
            effort = population.rate.T + 1e-9 * effort
        biology = conditions.Biology(*(values[draws] for values in self._mean_biology()))
        return from_model.as_estimate(
            om,
            draws,
            from_model.pooled(om, biology, self._numbers_by_area() if om.areas else None),
            year=self.first_projection_year + year,
            numbers=self._numbers_in(year),
            effort=effort,
            f=f.max(axis=1),
            f_is_mean=f_is_mean,
            recruits=from_model.geometric_mean(
                np.hstack([om.history.recruits[draws, :-1], *recruits])
            ),
        )
