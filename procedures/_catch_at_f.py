"""The total catch, shared among fleets, that puts a given F on the most heavily fished age.

Below, ``group`` runs over areas, sexes and ages together.
"""

import math

import numpy as np
from numpy.typing import NDArray

from mse.om.arrays import Array
from mse.support.compiling import compiled

_TOLERANCE = 1e-12
_MOST_PASSES = 200


@compiled
def catch_at_f(
    numbers: Array,  # (replicate, stock, group)
    out: Array,  # (replicate,)
    pulse: bool,
    draws: NDArray[np.intp],  # (replicate,)
    target: Array,  # (draw, stock)
    shares: Array,  # (fleet,)
    selectivity: Array,  # (draw, fleet, stock, group)
    weight: Array,  # (draw, fleet, stock, group) selectivity × the weight that counts
    mortality: Array,  # (draw, stock, group)
) -> None:
    """Under a pulse, one pass is exact. Under continuous fishing the fish present depend on F, so
    the passes repeat until the catch settles.
    """
    stocks, groups = numbers.shape[1:]
    half_year = np.exp(-mortality / 2)
    present, fishing = np.empty((2, stocks, groups))
    for i, d in enumerate(draws):
        for s in range(stocks):
            for g in range(groups):
                present[s, g] = numbers[i, s, g] * half_year[d, s, g]
        last = -1.0
        for _ in range(_MOST_PASSES):
            _fishing_a_tonne(present, shares, selectivity[d], weight[d], fishing)
            out[i] = _most_tonnes(fishing, target[d])
            if pulse or abs(out[i] - last) <= _TOLERANCE * out[i]:
                break
            last = out[i]
            for s in range(stocks):
                for g in range(groups):
                    z = mortality[d, s, g] + out[i] * fishing[s, g]
                    present[s, g] = numbers[i, s, g] * -math.expm1(-z) / z  # Baranov's mean


@compiled
def _fishing_a_tonne(
    present: Array, shares: Array, selectivity: Array, weight: Array, fishing: Array
) -> None:
    """F by stock and group for each tonne of the total."""
    stocks, groups = present.shape
    fishing[:] = 0.0
    for f, share in enumerate(shares):
        biomass = 0.0
        for s in range(stocks):
            for g in range(groups):
                biomass += weight[f, s, g] * present[s, g]
        rate = share / biomass
        if rate < math.inf:  # a fleet with nothing to catch does not fish
            for s in range(stocks):
                for g in range(groups):
                    fishing[s, g] += rate * selectivity[f, s, g]


@compiled
def _most_tonnes(fishing: Array, target: Array) -> float:
    """The total at which the first stock reaches its target."""
    tonnes = math.inf
    for s in range(len(target)):
        peak = 0.0
        for value in fishing[s]:
            peak = max(peak, value)
        if peak > 0:
            tonnes = min(tonnes, target[s] / peak)
    return tonnes if tonnes < math.inf else 0.0
