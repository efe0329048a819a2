"""A stock as an assessment sees it at the start of a year, and what a year's fishing does to it.

Every array has a row for each replicate, so that one forecast serves an advice sheet and the loop.
"""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mse.om.arrays import Array
from mse.support.errors import InputError

Values = Array | float  # one a replicate, or one for all

MOST_F = 5.0  # the forecast's fishing stops here, whatever catch is asked
_TOLERANCE = 1e-12
_MOST_STEPS = 100


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate:
    """The ``biomass`` at the start of ``year``, one value a replicate and NaN where a fit failed.

    F is the share of that biomass which is caught. With ``unfished`` K and ``growth`` r, a year
    adds r·B·(1 − B/K) and takes the catch; without, it leaves the biomass as it was.
    """

    year: int
    biomass: Array
    unfished: Array | None = None
    growth: Array | None = None

    def __post_init__(self) -> None:
        biomass = np.asarray(self.biomass, dtype=float)
        if biomass.ndim != 1:
            raise InputError(f"an estimate needs one biomass a replicate, not {biomass.shape}.")
        self.__dict__["biomass"] = np.where((biomass >= 0) & (biomass < np.inf), biomass, np.nan)
        for name in ("unfished", "growth"):
            if (value := getattr(self, name)) is not None:
                self.__dict__[name] = np.broadcast_to(np.asarray(value, float), biomass.shape)

    def spawning_biomass(self, f: Values) -> Array:
        """This year's, if fishing is ``f``."""
        return self.biomass

    def catch_at(self, f: Values) -> Array:
        """This year's catch at ``f``."""
        return np.minimum(f, 1.0) * self.biomass

    def f_for(self, catch: Values) -> Array:
        """The F that takes ``catch``, or the highest there is."""
        return np.minimum(catch, self.biomass) / np.maximum(self.biomass, 1e-300)

    def f_at_spr(self, spr: float) -> Array:
        """The F that leaves this share of unfished spawning biomass a recruit.

        A production model has no recruits, so there it is the F that holds B at that share of K.
        """
        if self.growth is None:
            raise InputError("F at a given SPR needs an estimate with ages, or with growth.")
        return self.growth * (1 - spr)

    def after(self, f: Values) -> Self:
        """The stock a year later."""
        biomass = self.biomass
        if self.growth is not None and self.unfished is not None:
            added = self.growth * biomass * (1 - biomass / self.unfished)
            biomass = np.maximum(biomass + added - self.catch_at(f), 0.0)
        return dataclasses.replace(self, year=self.year + 1, biomass=biomass)

    def depletion(self) -> Array:
        """Biomass over unfished biomass."""
        if self.unfished is None:
            raise InputError("this rule needs an estimate with an unfished biomass.")
        return self.biomass / self.unfished

    def f_leaving(self, biomass: Values) -> Array:
        """The F that leaves this spawning biomass in the year after, or the nearest there is."""
        return self.solve(lambda f: self.after(f).biomass, biomass)

    def solve(self, quantity: Callable[[Array], Array], target: Values) -> Array:
        """The F at which a quantity that only rises or only falls with F meets ``target``.

        It is 0 or `MOST_F` if the target lies beyond them. This is the Illinois method, in which
        a replicate that has converged is left alone, so that its neighbours cannot affect it.
        """
        old, new = np.zeros(len(self.biomass)), np.full(len(self.biomass), MOST_F)
        at_zero, at_most = quantity(old), quantity(new)
        goal = np.clip(target, np.minimum(at_zero, at_most), np.maximum(at_zero, at_most))
        old_miss, miss = at_zero - goal, at_most - goal
        new[old_miss == 0], miss[old_miss == 0] = 0, 0
        for _ in range(_MOST_STEPS):
            moving = np.abs(miss) > _TOLERANCE * np.abs(goal)
            if not moving.any():
                break
            f = new - moving * miss * (new - old) / np.where(moving, miss - old_miss, 1)
            f_miss = np.where(moving, quantity(f) - goal, miss)
            crossed = f_miss * miss < 0
            old, old_miss = np.where(crossed, new, old), np.where(crossed, miss, old_miss / 2)
            new, miss = f, f_miss
        return np.where(np.isnan(goal), math.nan, new)

    def patched(self, rows: NDArray[np.bool_], other: Self) -> Self:
        """A copy in which these replicates are as ``other`` has them."""
        changes: dict[str, Any] = {}
        for field in dataclasses.fields(self):
            own, theirs = getattr(self, field.name), getattr(other, field.name)
            if field.init and isinstance(own, np.ndarray) and theirs is not None:
                changes[field.name] = np.where(rows.reshape(-1, *[1] * (own.ndim - 1)), theirs, own)
        return dataclasses.replace(self, **changes)


_BY_AGE = (
    "selectivity",
    "natural_mortality",
    "spawning_weight",
    "catch_weight",
    "f_before_spawning",
    "m_before_spawning",
)


@dataclass(frozen=True, eq=False, kw_only=True)
class AgeEstimate(Estimate):
    """``numbers`` at the start of ``year``, as (replicate, [[stock,] sex,] age).

    The other arrays by age broadcast against those. ``f`` is the latest F, and ``selectivity``
    its pattern at age on any scale. F is the mean over the positions ``fbar`` on the age axis, or
    with None the highest. ``spawning_weight`` is maturity × weight, and ``catch_weight`` what a
    fish killed counts toward the limit. ``recruits`` enter in each later year. Fishing follows
    Baranov's equation, or with ``pulse`` is a share of the fish at mid-year.

    ``biomass`` is worked out: spawning biomass at spawning time, should fishing stay as it is.
    """

    biomass: Array = dataclasses.field(init=False)
    numbers: Array
    recruits: Array
    f: Array
    selectivity: Array
    natural_mortality: Array
    spawning_weight: Array
    catch_weight: Array
    f_before_spawning: Array = dataclasses.field(default_factory=lambda: np.zeros(1))
    m_before_spawning: Array = dataclasses.field(default_factory=lambda: np.zeros(1))
    fbar: slice | None = None
    pulse: bool = False

    def __post_init__(self) -> None:
        state = self.__dict__
        numbers = state["numbers"] = np.ascontiguousarray(self.numbers, dtype=float)
        shapes = dict.fromkeys(_BY_AGE, numbers.shape)
        shapes |= {"recruits": numbers.shape[:-1], "f": numbers.shape[:1]}
        for name, shape in shapes.items():
            try:
                state[name] = np.broadcast_to(np.asarray(state[name], dtype=float), shape)
            except ValueError:
                raise InputError(
                    f"an estimate's {name} has shape {np.shape(state[name])}, but its numbers "
                    f"have {numbers.shape}."
                ) from None
        level = self._level()
        state["selectivity"] = self.selectivity / self._spread(np.where(level > 0, level, np.nan))
        state["biomass"] = self.spawning_biomass(self.f)
        super().__post_init__()

    def _level(self) -> Array:
        """The F that ``selectivity`` amounts to: of several stocks, on the most heavily fished."""
        stocks = self.numbers.shape[1] if self.numbers.ndim == 4 else 1
        chosen = self.selectivity[..., self.fbar or slice(None)]
        chosen = chosen.reshape(len(self.numbers) * stocks, -1)
        level = _total(chosen) / chosen.shape[1] if self.fbar else chosen.max(axis=1)
        return np.asarray(level.reshape(-1, stocks).max(axis=1))

    def _spread(self, values: Values) -> Array:
        return np.reshape(values, (-1, *[1] * (self.numbers.ndim - 1)))

    def _at_age(self, f: Values) -> Array:
        at_age = self._spread(f) * self.selectivity
        return np.minimum(at_age, 1.0) if self.pulse else at_age

    def _surviving(self, at_age: Array, of_f: Values = 1.0, of_m: Values = 1.0) -> Array:
        if self.pulse:
            return np.exp(-self.natural_mortality * of_m) * (1 - at_age * of_f)
        return np.exp(-self.natural_mortality * of_m - at_age * of_f)

    def _spawners(self, numbers: Array, at_age: Array) -> Array:
        alive = self._surviving(at_age, self.f_before_spawning, self.m_before_spawning)
        return _total(numbers * alive * self.spawning_weight)

    def spawning_biomass(self, f: Values) -> Array:
        return self._spawners(self.numbers, self._at_age(f))

    def catch_at(self, f: Values) -> Array:
        at_age, m = self._at_age(f), self.natural_mortality
        present = np.exp(-m / 2) if self.pulse else -np.expm1(-m - at_age) / (m + at_age)
        return _total(at_age * present * self.numbers * self.catch_weight)

    def f_for(self, catch: Values) -> Array:
        return self.solve(self.catch_at, catch)

    def f_at_spr(self, spr: float) -> Array:
        return self.solve(self.spawners_per_recruit, spr * self.spawners_per_recruit(0.0))

    def spawners_per_recruit(self, f: Values) -> Array:
        """At equilibrium under ``f``."""
        at_age = self._at_age(f)
        survival = self._surviving(at_age)
        alive = np.ones_like(survival)
        alive[..., 1:] = np.cumprod(survival[..., :-1], axis=-1)
        alive[..., -1] /= 1 - survival[..., -1]
        recruits = np.maximum(self.recruits, 1e-200)  # only their shares among the sexes count
        return self._spawners(alive * recruits[..., None], at_age) / _total(recruits)

    def depletion(self) -> Array:
        """Without ``unfished``, the stock that ``recruits`` would build stands in for it."""
        if self.unfished is not None:
            return super().depletion()
        return self.biomass / (_total(self.recruits) * self.spawners_per_recruit(0.0))

    def after(self, f: Values) -> Self:
        survivors = self.numbers * self._surviving(self._at_age(f))
        numbers = np.concatenate([self.recruits[..., None], survivors[..., :-1]], axis=-1)
        numbers[..., -1] += survivors[..., -1]
        return dataclasses.replace(self, year=self.year + 1, numbers=numbers)


def _total(values: Array) -> Array:
    """Over all but the replicates, in an order that does not depend on how many there are."""
    return np.ascontiguousarray(values).reshape(len(values), -1).sum(axis=1)
