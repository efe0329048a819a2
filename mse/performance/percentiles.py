"""Exact percentiles without sorting, which would cost more than the projection itself.

A histogram finds the few bins that hold the ranks wanted, and only their values are looked at.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mse.om.arrays import Array
from mse.support.compiling import compiled, kernel, plain
from mse.support.lanes import LANES, full, greatest, largest_lane, least, load, total_of_lanes

_BINS = 2048
_Integers = NDArray[Any]


def percentiles_of(
    values: Array, percentiles: ArrayLike, count: int | None = None, over: ArrayLike = 1.0
) -> Array:
    """(..., percentile) of ``values[..., :count] / over``, by NumPy's linear method.

    ``over`` is positive, one a row. A row with a NaN or an infinity gives NaN.
    """
    count = count or values.shape[-1]
    ranks, lower, upper, fraction = _ranks(count, *np.asarray(percentiles, float).tolist())
    rows = plain(values).reshape(-1, values.shape[-1])
    found = _order_statistics(rows, count, ranks)
    found = found.reshape(*values.shape[:-1], -1) / np.asarray(over)[..., None]
    low, high = found.take(lower, axis=-1), found.take(upper, axis=-1)
    return low + (high - low) * fraction


@lru_cache(maxsize=16)
def _ranks(count: int, *percentiles: float) -> tuple[_Integers, _Integers, _Integers, Array]:
    """The ranks needed, which of them lie either side of each percentile, and how far between."""
    position = np.array(percentiles) / 100 * (count - 1)
    either_side = np.array([np.floor(position), np.ceil(position)], np.intp)
    ranks = np.array(sorted({*either_side.flat}))
    lower, upper = ranks.searchsorted(either_side)
    return ranks, lower, upper, position - either_side[0]


@compiled
def _order_statistics(rows: Array, count: int, ranks: _Integers) -> Array:
    found = np.empty((len(rows), len(ranks)))
    bins, gathered = np.empty(count, np.uint16), np.empty(count)
    sizes, slots = np.empty(_BINS + 3, np.int32), np.empty(_BINS + 3, np.int32)
    wanted = np.empty((len(ranks), 4), np.intp)
    for row in range(len(rows)):
        values = rows[row, :count]
        low, high = _range(values)
        if not low < high:
            found[row] = low
            continue
        _count(values, low, high, bins, sizes)
        _plan(sizes, ranks, slots, wanted)
        _gather(values, bins, slots, gathered)
        for i in range(len(ranks)):
            at, start, stop = wanted[i, 0], wanted[i, 1], wanted[i, 2]
            if at == 0 or at == _BINS + 2:
                found[row, i] = high if at else low
            else:
                found[row, i] = _select(gathered[start:stop], wanted[i, 3])
    return found


@kernel
def _range(values: Array) -> tuple[float, float]:
    """The least and the greatest, or NaN if any value is not finite."""
    whole = len(values) - len(values) % LANES
    lows, highs, zeros = full(values[0]), full(values[0]), full(0.0)
    for first in range(0, whole, LANES):
        tile = load(values, (first,))
        lows, highs, zeros = least(lows, tile), greatest(highs, tile), zeros + tile * 0.0
    low, high = -largest_lane(0.0 - lows), largest_lane(highs)
    zero = total_of_lanes(zeros)
    for value in values[whole:]:
        low, high, zero = min(low, value), max(high, value), zero + value * 0.0
    return low + zero, high + zero


@kernel
def _count(values: Array, low: float, high: float, bins: _Integers, sizes: _Integers) -> None:
    """The least and the greatest get a bin each, since floors and caps pile catches up there."""
    scale = min(_BINS / 2 / (high / 2 - low / 2), 1e300)
    for i in range(len(values)):
        value = values[i]
        inner = 1.0 + min((value - low) * scale, float(_BINS))
        bins[i] = np.int32(0.0 if value == low else _BINS + 2.0 if value == high else inner)
    for at in range(len(sizes)):
        sizes[at] = 0
    for at in bins:
        sizes[at] += 1


@kernel
def _plan(sizes: _Integers, ranks: _Integers, slots: _Integers, wanted: _Integers) -> None:
    """Where each wanted bin is gathered, and for each rank its (bin, start, stop, rank within)."""
    i = before = used = 0
    for at in range(len(sizes)):
        slots[at] = -1
        size = sizes[at]
        if i < len(ranks) and ranks[i] < before + size:
            while i < len(ranks) and ranks[i] < before + size:
                wanted[i, 0], wanted[i, 1], wanted[i, 2] = at, used, used + size
                wanted[i, 3] = ranks[i] - before
                i += 1
            if 0 < at < _BINS + 2:
                slots[at] = used
                used += size
        before += size


@kernel
def _gather(values: Array, bins: _Integers, slots: _Integers, gathered: Array) -> None:
    for i in range(len(values)):
        slot = slots[bins[i]]
        if slot >= 0:
            gathered[slot] = values[i]
            slots[bins[i]] = slot + 1


@kernel
def _select(values: Array, rank: int) -> float:
    """Quickselect with a three-way split, so that ties cost one pass. It reorders ``values``."""
    start, stop = 0, len(values)
    while True:
        pivot, less, i, more = values[(start + stop) // 2], start, start, stop
        while i < more:
            value = values[i]
            if value < pivot:
                values[i], values[less] = values[less], value
                less += 1
            if value > pivot:
                more -= 1
                values[i], values[more] = values[more], value
            else:
                i += 1
        if less <= rank < more:
            return pivot
        start, stop = (start, less) if rank < less else (more, stop)
