"""A stock of K = 1,000 t at unfished equilibrium, with no noise, for cases with a known answer."""

import numpy as np

import mse

AGES = np.arange(9)
WEIGHT = 0.1 * (1 + AGES)
ADULT = 1.0 * (AGES >= 2)
M = 0.25
ALIVE = np.exp(-M * AGES) / np.where(AGES[-1] == AGES, 1 - np.exp(-M), 1)
R0 = 1000 / (ALIVE * WEIGHT * ADULT).sum()


def toy(catch=((10.0,),) * 10, index=None, **changes):
    """History is 2001–2010. ``catch`` is (year, fleet); the index is the spawning biomass."""
    catch = np.array(catch, dtype=float)[..., None]
    fleets = catch.shape[1]
    survey = {"catchability": 1, "extra_sd": 0, "observed": np.full(10, 1000.0)} | (index or {})
    fields = {
        "name": "toy",
        "stocks": ["a"],
        "ages": AGES,
        "fleets": [f"f{f}" for f in range(fleets)],
        "numbers": [[R0 * ALIVE]],
        "natural_mortality": M,
        "fecundity": [[WEIGHT * ADULT]],
        "selectivity": [[[ADULT]]] * fleets,
        "catch_weight": [[[WEIGHT]]] * fleets,
        "usual_harvest_rate": 0,
        "msy_effort": 1,
        "recruitment": mse.Recruitment(ksp=1000, unfished_recruits=R0, steepness=0.7, sigma=0),
        "history": mse.History(
            first_year=2001,
            catch=catch,
            spawning_biomass=1000,
            recruits=R0,
            exploitable_biomass=1000 * np.exp(-M / 2),
            fishing=0.01,
        ),
        "indices": [mse.Index(name="survey", weight=[[WEIGHT * ADULT]], **survey)],
    }
    return mse.OperatingModel(**fields | changes)


def simulate(om, procedure, years=12, replicates=3):
    from mse.projection.loop import Simulation
    from mse.projection.scenario import Scenario
    from mse.projection.streams import Streams

    simulation = Simulation(Scenario(om, range(replicates), Streams(1, years)))
    simulation.manage(procedure)
    return simulation
