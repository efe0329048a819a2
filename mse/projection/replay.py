"""Run known catches and recruitments through the kernel, to check it against an assessment."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np

from mse.om.arrays import Array
from mse.om.operating_model import History, OperatingModel
from mse.om.trials import Variant
from mse.projection.population import Population
from mse.projection.scenario import Scenario
from mse.projection.streams import Streams
from mse.support.lanes import LANES


class Replay(NamedTuple):
    numbers: Array  # (year + 1, stock, sex, age)
    spawning_biomass: Array  # (year + 1, stock)
    catch: Array  # (year, fleet, stock)


def _lone(om: OperatingModel, years: int) -> Population:
    return Scenario(om, range(1), Streams(0, years)).population()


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
    population = _lone(quiet, len(catch))
    if numbers is not None:
        population.set_numbers(np.asarray(numbers, dtype=float))
    path = [population.numbers()[0]]
    for asked in np.asarray(catch, dtype=float):
        population.advance(np.repeat(asked[..., None], LANES, axis=-1))
        path.append(population.numbers()[0])
    biomass, taken = population.spawning_biomass[..., 0], population.catch_by_stock[..., 0]
    return Replay(np.array(path), biomass, taken)


def _with_fleets(om: OperatingModel, selectivity: Array, catch_weight: Array) -> OperatingModel:
    """The operating model's biology, fished by other fleets."""
    fleets = len(selectivity)
    return dataclasses.replace(
        om,
        fleets=tuple(str(f) for f in range(fleets)),
        selectivity=selectivity,
        catch_weight=catch_weight,
        usual_harvest_rate=np.zeros(fleets),
        msy_effort=np.ones(fleets),
        fishing_cap=1.0 if om.fishing == "pulse" else om.fishing_cap,
        history=History(
            first_year=0,
            catch=np.zeros((1, fleets, len(om.stocks))),
            spawning_biomass=np.array(0.0),
            recruits=np.array(0.0),
            exploitable_biomass=np.array(0.0),
            fishing=np.array(0.0),
        ),
        indices=(),
        samples=(),
        age_history=None,
        trials=(),
        provenance={},
    )


def replay(
    om: OperatingModel,
    *,
    numbers: Array,
    catch: Array,
    recruits: Array,
    selectivity: Array | None = None,
    catch_weight: Array | None = None,
    survival: Array | None = None,
) -> Replay:
    """Project the first draw from ``numbers`` (stock, sex, age), taking ``catch`` (year, fleet).

    ``recruits`` (year, stock) enter at the start of each next year, when ``survival``
    (year, stock) then multiplies all ages. ``selectivity`` and ``catch_weight`` are
    (year, fleet, stock, sex, age), for any fleets; the default is the operating model's own.
    A pulse may take all the fish there are: the harvest cap is for projections.
    """
    path, spawning, taken = [np.asarray(numbers, dtype=float)], list[Array](), []
    for y, asked in enumerate(np.asarray(catch, dtype=float)):
        fished = _with_fleets(
            om,
            om.selectivity[0] if selectivity is None else selectivity[y],
            om.catch_weight[0] if catch_weight is None else catch_weight[y],
        )
        population = _lone(fished, 1)
        population.set_numbers(path[-1])
        population.advance(np.repeat(asked[:, None], LANES, axis=1))
        following = population.numbers()[0]
        following[..., 0] = np.asarray(recruits[y])[:, None] * om.recruitment.sex_shares
        if survival is not None:
            following *= np.asarray(survival[y])[:, None, None]
        population.set_numbers(following)
        path.append(following)
        spawning.extend(population.spawning_biomass[min(y, 1) :, :, 0])
        taken.append(population.catch_by_stock[0, ..., 0])
    return Replay(np.array(path), np.array(spawning), np.array(taken))
