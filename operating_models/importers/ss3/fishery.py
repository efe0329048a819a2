"""Each fleet's catch, F, selectivity and discards, season by season."""

import math
from typing import NamedTuple

import numpy as np

from mse.om.arrays import Array
from operating_models.importers.gaps import ratio
from operating_models.importers.history import RECENT
from operating_models.importers.remarks import Remark
from operating_models.importers.ss3.layout import Fleet
from operating_models.importers.ss3.population import Population
from operating_models.importers.ss3.selectivity import Selectivity

MOST_F = 10.0
_MISREAD = 0.05  # a total this far from the report's own means that it is not understood


class Gear(NamedTuple):
    """What a unit of a fleet's F does to a fish: the chances that it is selected, kept and dead,
    and those last two times its weight. Each is (..., fleet, sex, age)."""

    selected: Array
    kept: Array
    dead: Array
    kept_weight: Array
    dead_weight: Array


class Fishery:
    """``catch``, ``landings`` and ``effort`` are (year, season, fleet), as the `gear` begins.

    Effort is the F over the season, or Pope's harvest fraction, where selectivity is 1.
    ``fishing`` is −ln(the share that all fleets leave): (year, season, area, sex, age).
    """

    def __init__(self, population: Population) -> None:
        self.population, self.layout = population, population.layout
        self.assessment = assessment = population.assessment
        self.selectivity = Selectivity(assessment)
        self.fleets = self._fishing_fleets()
        self.catch, self.landings = self._totals("dead(b)"), self._totals("retain(b)")
        durations = self.layout.durations[:, None]
        self.effort = self._totals("hrate") if assessment.pulse else self._totals("f") * durations
        killed = np.stack([population.by_sex(self._killed(f)) for f in self.fleets], axis=2)
        printed = np.stack([self._printed_gear(fleet) for fleet in self.fleets], axis=3)
        self.gear = Gear(*printed * self._to_match_deaths(killed, Gear(*printed)))
        self._match_tonnes(killed)
        total = self._by_area(self.effort[..., None, None] * self.gear.dead)
        if assessment.pulse:
            total = -np.log1p(-np.fmin(total, -math.expm1(-MOST_F)))
        self.fishing = total

    def _totals(self, quantity: str) -> Array:
        by_fleet = [self.assessment.total(quantity, fleet) for fleet in self.fleets]
        return np.stack(by_fleet, axis=-1).clip(min=0)

    def _by_area(self, by_fleet: Array) -> Array:
        total = np.zeros_like(self.population.numbers)
        for f, fleet in enumerate(self.fleets):
            total[:, :, fleet.area] += by_fleet[:, :, f]
        return total

    def _fishing_fleets(self) -> tuple[Fleet, ...]:
        assessment = self.assessment
        listed = [fleet for fleet in self.layout.fleets if assessment.fishes(fleet)]
        fleets = tuple(fleet for fleet in listed if assessment.total("dead(b)", fleet).any())
        if not fleets:
            raise assessment.report.error("no fleet has any catch in TIME_SERIES.")
        if idle := [fleet.name for fleet in listed if fleet not in fleets]:
            assessment.notes.append(
                Remark(f"Fleets with no catch in any year are left out: {', '.join(idle)}.")
            )
        return fleets

    def _killed(self, fleet: Fleet) -> Array:
        """Fish killed, landed or not: (year, season, morph, age)."""
        killed = self.assessment.catch(fleet)
        stated = self.assessment.total("dead(n)", fleet).sum(axis=1)
        apart = np.abs(killed.sum(axis=(1, 2, 3)) - stated) > _MISREAD * stated + 1e-6
        for year in np.flatnonzero(apart[: self.layout.years]):
            raise self.assessment.report.error(
                f"CATCH_AT_AGE and TIME_SERIES disagree on the number killed by {fleet.name} in "
                f"{self.layout.first_year + year}, so the file cannot be read safely."
            )
        killed[apart] = 0  # version 3.24 leaves the forecast out
        return killed

    def _printed_gear(self, fleet: Fleet) -> Array:
        selected, fate = self.selectivity.selected(fleet), self.selectivity.fate(fleet)
        weight = self.selectivity.weight(fleet)
        shares = 1, fate.kept, fate.dead, weight * fate.kept_weight, weight * fate.dead_weight
        return np.array([self.population.per_fish(selected * s, fleet.area) for s in shares])

    def _to_match_deaths(self, killed: Array, gear: Gear) -> Array:
        """What the printed selectivity must be multiplied by to kill the report's numbers.

        It is 1 but for rounding, unless morphs were pooled or the print is not what was used.
        """
        numbers, mortality = self.population.numbers, self.population.mortality[:, :, None]
        by_area, areas = self._by_area(killed), [fleet.area for fleet in self.fleets]
        taken = ratio(by_area, numbers)
        if self.assessment.pulse:
            total = taken * np.exp(mortality / 2)
        else:
            total = _baranov_rate(taken, mortality)
        own = killed * ratio(total, by_area)[:, :, areas]
        known = killed.any(axis=(3, 4), keepdims=True) & (numbers[:, :, areas] > 0)
        return ratio(own, known * self.effort[..., None, None] * gear.dead, 1)

    def _match_tonnes(self, killed: Array) -> None:
        """Likewise scale the weights, to the report's tonnes killed."""
        gear = self.gear
        tonnes = (killed * ratio(gear.dead_weight, gear.dead)).sum(axis=(3, 4))
        scale = ratio(self.catch, tonnes * (self.catch > 0), 1)[..., None, None]
        for f, fleet in enumerate(self.fleets):
            future = scale[self.layout.years :, :, f].ravel()
            if abs((most := future[np.abs(future - 1).argmax()]) - 1) > _MISREAD:
                self.assessment.notes.append(
                    Remark(
                        f"The printed catch weights of {fleet.name} are multiplied by {most:.2f} "
                        "to give the report's catch in tonnes."
                    )
                )
        gear.kept_weight[:] *= scale
        gear.dead_weight[:] *= scale

    def usual(self, by_season: Array) -> Array:
        """Each fleet's catch or effort, (season, fleet), over the forecast. For a fleet that is
        idle then, it is that of the last few years in which it fished."""
        usual = by_season[self.layout.years :].sum(axis=0) * bool(self.layout.forecast)
        for f in np.flatnonzero(~usual.any(axis=0)):
            past = by_season[: self.layout.years, :, f]
            usual[:, f] = past[past.any(axis=1)][-RECENT:].sum(axis=0)
        return usual

    def left(self, season: int, gone: float) -> Array:
        """The share that survives to part-way through a season: (year, area, sex, age)."""
        return np.exp(
            -gone * (self.population.mortality[:, season, None] + self.fishing[:, season])
        )

    def survivors(self, year: int) -> Array:
        """(area, sex, age) at the start of the next year, with as many recruits as in this."""
        population = self.population
        alive = (population.numbers[:, -1] * self.left(-1, 1))[year]
        alive = np.einsum("rxa,xart->txa", alive, population.movement[-1])
        following = np.concatenate([population.recruits[year, ..., None], alive[..., :-1]], axis=-1)
        following[..., -1] += alive[..., -1]
        return following


def _baranov_rate(taken: Array, mortality: Array) -> Array:
    """The F at which F/Z·(1 − exp(−Z)) is the share ``taken``, by Newton's method.

    The share is concave in F, so the steps rise to the root from 0.
    """
    rate = np.zeros_like(taken)
    for _ in range(50):
        z = mortality + rate
        dying = -np.expm1(-z)
        slope = mortality / z**2 * dying + rate / z * (1 - dying)
        last, rate = rate, np.fmin(rate + (taken - rate / z * dying) / slope, MOST_F)
        if np.allclose(rate, last, rtol=1e-10, atol=0):
            break
    return rate
