"""Run known catches and recruitments through the kernel, to check it against an assessment."""

from typing import Any, NamedTuple

import numpy as np

from mse.om.arrays import Array
from mse.om.operating_model import OperatingModel
from mse.om.trials import Variant
from mse.projection.scenario import Scenario
from mse.projection.streams import Streams
from mse.support.lanes import LANES


class Replay(NamedTuple):
    numbers: Array  # (year + 1, stock, sex, age)
    spawning_biomass: Array  # (year + 1, stock)
    catch: Array  # (year, fleet, stock)


def project(
    om: OperatingModel, catch: Array, *, recruits: Array | None = None, numbers: Array | None = None
) -> Replay:
    """Project the first draw with all its parts, and with no noise in recruitment or survival.

    ``catch`` is (year, fleet) or (year, season, fleet), in the measure that limits apply to.
    ``recruits`` (year, stock), from the first year on, stand in for the curve's unless NaN.
    ``numbers`` is (stock, sex, age), with the areas after the stock if there are any.
    """
    steady: dict[str, Any] = dict.fromkeys(("residuals", "smoothing", "correlation"), False)
    steady |= {"sigma": 0.0, "last_residual": 0.0}
    if recruits is not None:
        beyond = np.full((1, len(om.stocks)), np.nan)
        steady |= {"fixed": np.vstack([recruits, beyond]), "multiplier": False, "keep_first": False}
    quiet = om.with_trials(om.name, Variant(recruitment=steady, survival_sd=False))
    population = Scenario(quiet, range(1), Streams(0, len(catch))).population()
    if numbers is not None:
        population.set_numbers(np.asarray(numbers, dtype=float))
    path = [population.numbers()[0]]
    for asked in np.asarray(catch, dtype=float):
        population.advance(np.repeat(asked[..., None], LANES, axis=-1))
        path.append(population.numbers()[0])
    biomass, taken = population.spawning_biomass[..., 0], population.catch_by_stock[..., 0]
    return Replay(np.array(path), biomass, taken)
