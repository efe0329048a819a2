"""An assessment's past, run through the kernel a year at a time with each year's own fleets."""

import dataclasses

import numpy as np

from mse.om.arrays import Array
from mse.om.operating_model import History, OperatingModel
from mse.projection.replay import Replay
from mse.projection.scenario import Scenario
from mse.projection.streams import Streams
from mse.support.lanes import LANES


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
        population = Scenario(fished, range(1), Streams(0, 1)).population()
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
