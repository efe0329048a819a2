"""Harvest control rules on a biomass estimate: an index over its catchability."""

from dataclasses import dataclass

import numpy as np

from mse.om.arrays import Array
from mse.rules.protocol import Data
from procedures import _checks, _series


@dataclass(frozen=True)
class HockeyStick(_checks.IndexRule):
    """A harvest rate that falls in a straight line from a trigger biomass to zero at a limit.

    The biomass is the mean index over the last ``years`` divided by ``catchability``; ``trigger``
    and ``limit`` are in tonnes. With no survey to go on, the proposed catch stands.
    """

    harvest_rate: float
    trigger: float
    limit: float = 0.0
    catchability: float = 1.0
    years: int = 1
    index: str | None = None

    def __post_init__(self) -> None:
        _check_estimate(self)
        _checks.number(self, "trigger", "limit")
        _checks.ramp(self)

    def apply(self, catch: Array, data: Data) -> Array:
        fished = rate_ramp(_estimate(self, data), self.limit, self.trigger)
        return _series.or_hold(self.harvest_rate * fished, catch, self, data)


@dataclass(frozen=True)
class FortyTen(_checks.IndexRule):
    """The 40-10 rule: a catch that falls in a straight line from 40% to 10% of unfished biomass.

    Above 40% of ``unfished`` (tonnes) the catch is ``harvest_rate`` × biomass. The estimate and its
    gaps are as for `HockeyStick`, where it is the rate and not the catch that falls straight.
    """

    harvest_rate: float
    unfished: float
    catchability: float = 1.0
    years: int = 1
    index: str | None = None

    def __post_init__(self) -> None:
        _check_estimate(self)
        _checks.positive(self, "unfished")

    def apply(self, catch: Array, data: Data) -> Array:
        fished = catch_ramp(_estimate(self, data), 0.1 * self.unfished, 0.4 * self.unfished)
        return _series.or_hold(self.harvest_rate * fished, catch, self, data)


def rate_ramp(biomass: Array, limit: float, trigger: float) -> Array:
    """What the full harvest rate multiplies, when the rate is straight from limit to trigger."""
    return biomass * _way_up(biomass, limit, trigger)


def catch_ramp(biomass: Array, limit: float, trigger: float) -> Array:
    """What the full harvest rate multiplies, when the catch is straight from limit to trigger."""
    return np.maximum(biomass, trigger) * _way_up(biomass, limit, trigger)


def _way_up(biomass: Array, limit: float, trigger: float) -> Array:
    if limit == trigger:
        return np.where(biomass >= trigger, 1.0, 0.0)
    return ((biomass - limit) / (trigger - limit)).clip(0.0, 1.0)


def _check_estimate(rule: HockeyStick | FortyTen) -> None:
    _checks.number(rule, "harvest_rate", most=1)
    _checks.positive(rule, "catchability")
    _checks.whole(rule, "years")
    _checks.name(rule, "index")


def _estimate(rule: HockeyStick | FortyTen, data: Data) -> Array:
    return _series.mean(_series.window(rule, data, rule.years)) / rule.catchability
