"""What is observed of the truth: indices and reported catches, with their errors."""

from functools import lru_cache
from weakref import WeakKeyDictionary

import numpy as np

from mse.om import conditions
from mse.om.arrays import Array
from mse.om.equilibrium import starting_numbers
from mse.om.operating_model import OperatingModel
from mse.projection.scenario import Scenario

# An index meets the same errors under every procedure, so they are worked out once a scenario.
_ERRORS: WeakKeyDictionary[Scenario, dict[int, Array]] = WeakKeyDictionary()


def expected_index(scenario: Scenario, i: int, year: int, biomass: Array) -> Array:
    """q·B (Eqs 28, 30, 31), with any power and any trials on catchability."""
    om, future = scenario.om, scenario.future
    index, exponent = om.indices[i], future.exponent[i]
    if exponent != 1:
        pivot = scenario.per_replicate(_first_biomass(om, i))
        biomass = pivot * (biomass / np.where(pivot > 0, pivot, 1)) ** exponent
    if index.power != 1:
        biomass = biomass**index.power
    return biomass * (scenario.per_replicate(index.catchability) * future.catchability[year, i])


@lru_cache(maxsize=8)
def _first_biomass(om: OperatingModel, i: int) -> Array:
    """An index's, by draw."""
    weight = conditions.index_weight(om, om.indices[i], np.arange(om.draws), conditions.biology(om))
    return np.asarray((weight * starting_numbers(om)).sum(axis=(1, 2, 3, 4)))


def observed_index(scenario: Scenario, i: int, year: int, biomass: Array) -> Array:
    """The expected index with lognormal error (Eqs 26, 29); NaN in a year with no survey."""
    if not scenario.future.surveyed[year, i]:
        return np.full(len(scenario.replicates), np.nan)
    errors = _ERRORS.setdefault(scenario, {})
    if i not in errors:
        errors[i] = np.exp(_log_errors(scenario, i))
    return expected_index(scenario, i, year, biomass) * errors[i][year]


def _log_errors(scenario: Scenario, i: int) -> Array:
    """ε, (year, replicate): AR(1) noise of each year's s.d., and what is left of the last one."""
    index, years = scenario.om.indices[i], scenario.years
    sd = scenario.per_replicate(index.extra_sd)
    past = index.sampling_sd[~np.isnan(index.sampling_sd)]
    if len(past):
        stream = f"sampling/{index.name}"
        sd = np.sqrt(
            np.array([scenario.resample(stream, y, past**2) for y in range(years)]) + sd**2
        )
    noise = scenario.normal(f"index/{index.name}")[:years]
    if not index.autocorrelation.any():
        return sd * noise
    rho, last = map(scenario.per_replicate, (index.autocorrelation, index.last_residual))
    walk = noise * np.sqrt(1 - rho**2)
    walk[0] = np.where(np.isnan(last), noise[0], walk[0])
    for year in range(1, years):
        walk[year] += rho * walk[year - 1]
    return sd * walk + np.nan_to_num(last) * rho ** np.arange(1, years + 1)[:, None]


def reported(scenario: Scenario, fleet: int, year: int, catch: Array) -> Array:
    """What a fleet says that it caught; replicates are the last axis."""
    bias, sd = scenario.future.reported_bias[fleet], scenario.future.reported_sd[fleet]
    if bias == 1 and not sd:
        return catch
    noise = scenario.normal(f"reporting/{scenario.om.fleets[fleet]}")[year]
    return catch * (bias * np.exp(sd * noise - sd**2 / 2))
