"""Chains that come to the same under every procedure, worked out once for all of a model's cells.

A chain of blind rules sees only random streams and its own catches. So it sets the same limits in
every cell for as long as its fleet takes them in full, as a bycatch nearly always does.
"""

from weakref import WeakKeyDictionary

from mse.om.arrays import Array
from mse.projection.population import Population
from mse.projection.scenario import Scenario
from mse.rules.manager import Chain
from mse.rules.procedure import Procedure
from mse.rules.protocol import FleetBehaviour

# By scenario and fleet: the latest such chain's settings, and its limits by year.
_KNOWN: WeakKeyDictionary[Scenario, dict[str, tuple[object, list[Array]]]] = WeakKeyDictionary()


def share(scenario: Scenario, procedure: Procedure, chains: list[Chain]) -> list[Chain]:
    """Give the blind chains the limits that are known for them, and return those chains."""
    om, future = scenario.om, scenario.future
    biases, errors = (
        (future.catch_bias, future.reported_bias),
        (future.catch_sd, future.reported_sd),
    )
    exact = om.fishing == "pulse" and not om.parts  # then a catch in full is its limit to the bit
    if not (procedure.simple and exact) or any(
        (b != 1).any() or e.any() for b, e in zip(biases, errors, strict=True)
    ):
        return []
    blind = [
        chain
        for chain in chains
        if len(chain.fleets) == 1
        and isinstance(chain.rules[0], FleetBehaviour)
        and all(rule._blind for rule in chain.rules)
    ]
    known = _KNOWN.setdefault(scenario, {})
    for chain in blind:
        key = chain.rules, chain.fleets, chain.agreed, procedure.last_advice.get(chain.name)
        if chain.name not in known or known[chain.name][0] != key:
            known[chain.name] = key, []
        chain.shared = known[chain.name][1]
    return blind


def stop_where_short(chains: list[Chain], population: Population) -> None:
    """Once its fleet has fallen short, a chain must work out its own limits."""
    if population.fell_short is not None:
        for chain in chains:
            if population.fell_short[population.year - 1, chain.fleets[0]].any():
                chain.shared = None
