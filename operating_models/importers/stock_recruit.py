"""Stock-recruit curves, fitted as ICES's EqSim fits them: lognormal errors, no bias correction.

    hockey-stick     R = a·min(S, b)
    ricker           R = a·S·exp(−S/b)
    beverton-holt    R = a·S/(1 + S/b)

So a is always the slope at the origin, and b a spawning biomass. Many sets of pairs are fitted at
once: ``spawners`` and ``recruits`` are (set, pair).
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mse.om.arrays import Array

_FARTHEST = 10.0  # b may be this many times the largest spawning biomass, so K^sp stays finite
_NEAREST = 1e-3  # and, for Beverton-Holt, this share of the smallest
_GOLDEN = (5**0.5 - 1) / 2

_SHAPES: dict[str, Callable[[Array, Array], Array]] = {  # log(R/a)
    "hockey-stick": lambda s, b: np.log(np.minimum(s, b)),
    "ricker": lambda s, b: np.log(s) - s / b,
    "beverton-holt": lambda s, b: np.log(s) - np.log1p(s / b),
}
CURVES = tuple(_SHAPES)


class Curves(NamedTuple):
    """One for each set. ``sigma`` is the maximum likelihood s.d. of the log residuals."""

    curve: np.ndarray
    a: Array
    b: Array
    sigma: Array

    def residuals(self, spawners: Array, recruits: Array) -> Array:
        shapes = [shape(spawners, self.b[:, None]) for shape in _SHAPES.values()]
        own = np.select([self.curve[:, None] == name for name in CURVES], shapes)
        return np.log(recruits / self.a[:, None]) - own

    def unfished_biomass(self, per_recruit: Array) -> Array:
        """Where each curve meets the replacement line; NaN if it lies wholly below that."""
        surplus = np.where(self.a * per_recruit > 1, self.a * per_recruit, np.nan)
        multiples = [surplus, np.log(surplus), surplus - 1]
        return self.b * np.select([self.curve == name for name in CURVES], multiples)

    def levels_off(self, spawners: Array) -> np.ndarray:
        """False where b is on its upper bound: the pairs ask for a straight line."""
        most = spawners.max(axis=1) * np.where(self.curve == "hockey-stick", 1, _FARTHEST)
        return self.b < 0.999 * most


def fit_curves(
    spawners: Array, recruits: Array, curves: Sequence[str], breakpoint: float | None = None
) -> Curves:
    """For each set, the likeliest of these curves. ``breakpoint`` fixes the hockey-stick's b."""
    logs, fits = np.log(recruits), []
    for curve in curves:
        if curve == "hockey-stick" and breakpoint is not None:
            b = np.full(len(spawners), float(breakpoint))
        else:
            b = _SEARCHES[curve](spawners, logs)
        levels = logs - _SHAPES[curve](spawners, b[:, None])
        fits.append((np.exp(levels.mean(axis=1)), b, levels.std(axis=1)))
    parameters = np.array(fits)
    best = parameters[:, 2].argmin(axis=0)
    return Curves(np.array(curves)[best], *parameters[best, :, np.arange(len(best))].T)


def _hockey_stick(spawners: Array, logs: Array) -> Array:
    """Between two neighbouring biomasses, the best breakpoint has a closed form.

    Every breakpoint up to the lowest biomass fits alike, as constant recruitment, so none below it
    is tried. EqSim's optimiser stops anywhere on that ridge, even if a higher break is likelier.
    """
    order = spawners.argsort(axis=1)
    x, y = (np.take_along_axis(each, order, axis=1) for each in (np.log(spawners), logs))
    count = x.shape[1]
    below = np.arange(1, count)
    above = count - below
    rising, flat = (y - x).cumsum(axis=1)[:, :-1], y[:, ::-1].cumsum(axis=1)[:, -2::-1]
    at = np.clip(flat / above - rising / below, x[:, :-1], x[:, 1:])
    squares = ((y - x) ** 2 - y**2).cumsum(axis=1)[:, :-1] + (y**2).sum(axis=1, keepdims=True)
    squares += above * at**2 - 2 * at * flat - (rising + flat - above * at) ** 2 / count
    return np.exp(at[np.arange(len(at)), squares.argmin(axis=1)])


def _ricker(spawners: Array, logs: Array) -> Array:
    """log(R/S) is a straight line in S."""
    centred = spawners - spawners.mean(axis=1, keepdims=True)
    spread = np.maximum((centred**2).sum(axis=1), 1e-300)
    decline = -(centred * (logs - np.log(spawners))).sum(axis=1) / spread
    return 1 / np.maximum(decline, 1 / (_FARTHEST * spawners.max(axis=1)))


def _beverton_holt(spawners: Array, logs: Array) -> Array:
    """A grid in log b, then golden sections around its best point."""

    def misfit(log_b: Array) -> Array:
        return (logs - _SHAPES["beverton-holt"](spawners, np.exp(log_b)[:, None])).var(axis=1)

    ends = np.log([_NEAREST * spawners.min(axis=1), _FARTHEST * spawners.max(axis=1)])
    grid, sets = np.linspace(ends[0], ends[1], 25), np.arange(len(spawners))
    best = np.argmin([misfit(point) for point in grid], axis=0)
    low, high = grid[np.maximum(best - 1, 0), sets], grid[np.minimum(best + 1, len(grid) - 1), sets]
    for _ in range(30):
        left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
        is_lower = misfit(left) < misfit(right)
        low, high = np.where(is_lower, low, left), np.where(is_lower, right, high)
    return np.exp((low + high) / 2)


_SEARCHES = {"hockey-stick": _hockey_stick, "ricker": _ricker, "beverton-holt": _beverton_holt}
