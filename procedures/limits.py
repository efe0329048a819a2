"""Fixed catches, and bounds on what the rules before them propose."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mse.om.arrays import Array, read_only
from mse.rules.protocol import Data, FleetBehaviour, Rule, Truth
from procedures import _checks, _series


@dataclass(frozen=True)
class ConstantCatch(Rule):
    """The same catch every year: C1 of the 2016 horse mackerel projections."""

    tonnes: float

    _reads_catch, _simple = False, True

    def __post_init__(self) -> None:
        _checks.number(self, "tonnes")

    def apply(self, catch: Array, data: Data) -> float:
        return float(self.tonnes)


@dataclass(frozen=True)
class RecentCatch(Rule):
    """The mean of the last real catches, times a multiplier, every year."""

    years: int = 3
    multiplier: float = 1.0

    _simple = True

    def __post_init__(self) -> None:
        _checks.whole(self, "years")
        _checks.number(self, "multiplier")

    def apply(self, catch: Array, data: Data) -> float:
        return self.multiplier * _series.recent_catch(self, data, self.years, "use ConstantCatch")


@dataclass(frozen=True)
class CatchFloor(Rule):
    """Raise the catch to at least so many tonnes."""

    tonnes: float

    _simple = True

    def __post_init__(self) -> None:
        _checks.number(self, "tonnes")

    def apply(self, catch: Array, data: Data) -> Array:
        _series.expect_tonnes(catch, data)
        return at_least(catch, self.tonnes)


@dataclass(frozen=True)
class CatchCap(Rule):
    """Cut the catch to at most so many tonnes."""

    tonnes: float

    _simple = True

    def __post_init__(self) -> None:
        _checks.number(self, "tonnes")

    def apply(self, catch: Array, data: Data) -> Array:
        return at_most(catch, self.tonnes)


@dataclass(frozen=True)
class ChangeLimit(Rule):
    """Keep the catch within a fraction down and up of last year's advice.

    After advice of zero there is no limit, or a closed fishery could never reopen. Nor is there
    one while the spawning biomass that an earlier assessment estimates is below ``trigger``.
    """

    down: float = 0.15
    up: float = 0.15
    trigger: float | None = None

    def __post_init__(self) -> None:
        _checks.change_limits(self)
        _checks.number(self, "trigger")

    @property
    def _needs_estimate(self) -> bool:
        return self.trigger is not None

    def apply(self, catch: Array, data: Data) -> Array:
        _series.expect_tonnes(catch, data)
        limited = limit_change(catch, data, self.down, self.up)
        if self.trigger is None:
            return limited
        return np.where(data.estimate.biomass < self.trigger, catch, limited)


@dataclass(frozen=True)
class BankAndBorrow(FleetBehaviour):
    """Move a ``share`` of the limit between years, in the most uneven way that the rules allow.

    In the first year and every second one after it, the fleet repays what it borrowed and banks
    the share. In the others it takes what it banked, and borrows the same share of this year's
    limit from the next. While the estimated spawning biomass is below ``trigger`` it neither banks
    nor borrows, though it settles its account.
    """

    share: float = 0.1
    trigger: float | None = None

    def __post_init__(self) -> None:
        _checks.number(self, "share", most=0.5)
        _checks.number(self, "trigger")

    @property
    def _needs_estimate(self) -> bool:
        return self.trigger is not None

    def apply(self, catch: Array, data: Truth) -> Array:  # type: ignore[override]
        _series.expect_tonnes(catch, data)
        banking = (data.year - data.state.setdefault("first year", data.year)) % 2 == 0
        moved = (self.share if banking else -self.share) * np.where(np.isinf(catch), 0.0, catch)
        if self.trigger is not None:
            moved *= ~(data.estimate.biomass < self.trigger)
        due = catch + data.state.get("account", 0.0) - moved
        data.state["account"] = moved + np.minimum(due, 0.0)  # a debt too large is carried on
        return np.maximum(due, 0.0)


def at_least(catch: Array, tonnes: float) -> Array:
    """Raise ``catch``, in place."""
    return np.maximum(catch, _row(tonnes, len(catch)), out=catch)


def at_most(catch: Array, tonnes: float) -> Array:
    """Cut ``catch``, in place."""
    return np.minimum(catch, _row(tonnes, len(catch)), out=catch)


@lru_cache(maxsize=16)
def _row(value: float, size: int) -> Array:
    """NumPy vectorises the maximum and minimum of two arrays, but not of an array and a number."""
    return read_only(np.full(size, value, dtype=float))


def limit_change(catch: Array, data: Data, down: float, up: float) -> Array:
    last = data.advice()[:, -1]
    bounded = (last > 0) & (last < np.inf)
    with np.errstate(invalid="ignore"):  # 0 × ∞, only where not bounded
        return np.where(bounded, catch.clip(last * (1 - down), last * (1 + up)), catch)
