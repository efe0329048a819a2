"""Exact percentiles without sorting, which would cost more than the projection itself.

Each value gets a 15-bit key that never falls as values rise. Keys are so small that counting those
under a threshold takes a few hundred instructions, and a handful of such counts narrow each wanted
rank down to a few values. Only those are then compared.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.cpython.unsafe import numbers
from numpy.typing import ArrayLike, NDArray

from mse.om.arrays import Array
from mse.support.compiling import compiled, inlined, intrinsic, kernel, plain
from mse.support.lanes import (
    LANES,
    full,
    greatest,
    if_positive,
    largest_lane,
    least,
    load,
    total_of_lanes,
)

_TOP = 2**15 - 1  # above every key
_WORD = 64  # keys that are tested at once
_SAMPLE = 32  # values from which the keys' scale is judged
_Integers = NDArray[Any]
trailing_zeros: Any = numbers.trailing_zeros


def percentiles_of(values: Array, percentiles: ArrayLike, count: int | None = None) -> Array:
    """(..., percentile) of ``values[..., :count]``, by NumPy's linear method.

    A row with a NaN or an infinity gives NaN.
    """
    count = count or values.shape[-1]
    ranks, lower, upper, fraction = _ranks(count, *np.asarray(percentiles, float).tolist())
    rows = plain(values).reshape(-1, values.shape[-1])
    found = _order_statistics(rows, count, ranks).reshape(*values.shape[:-1], -1)
    low, high = found.take(lower, axis=-1), found.take(upper, axis=-1)
    return low + (high - low) * fraction


@lru_cache(maxsize=256)
def _ranks(count: int, *percentiles: float) -> tuple[_Integers, _Integers, _Integers, Array]:
    """The ranks needed, which of them lie either side of each percentile, and how far between."""
    position = [percentile / 100 * (count - 1) for percentile in percentiles]
    lower, upper = [*map(math.floor, position)], [*map(math.ceil, position)]
    ranks = np.array(sorted({*lower, *upper}))
    fraction = np.subtract(position, lower)
    return ranks, ranks.searchsorted(lower), ranks.searchsorted(upper), fraction


@compiled
def _order_statistics(rows: Array, count: int, ranks: _Integers) -> Array:
    found = np.empty((len(rows), len(ranks)))
    keys, gathered = np.empty(count + -count % _WORD, np.int16), np.empty(count + LANES)
    brackets = np.empty((len(ranks), 4), np.intp)
    for i in range(count, len(keys)):
        keys[i] = _TOP
    for row in range(len(rows)):
        _find(rows[row, :count], ranks, keys, gathered, brackets, found[row])
    return found


@kernel
def _find(
    values: Array,
    ranks: _Integers,
    keys: _Integers,
    gathered: Array,
    brackets: _Integers,
    out: Array,
) -> None:
    """A rank's bracket is two keys that it lies between, and the number of values under each."""
    low = high = values[0]
    for value in values[:: max(len(values) // _SAMPLE, 1)]:
        low, high = min(low, value), max(high, value)
    tied, start, stop, finite = low, 0, 0, True  # the ranks from start to stop are all `tied`
    if low == high:  # floors and caps pile catches up
        start, stop, finite = _ties(values, low)
    if finite and not start <= ranks[0] <= ranks[-1] < stop:
        finite = _make_keys(values, low, high, keys)
    for i in range(len(ranks)):
        brackets[i, 0], brackets[i, 1], brackets[i, 2], brackets[i, 3] = 0, _TOP, 0, len(values)
    under = size = 0  # `gathered` holds so many values, with so many under them
    for i, rank in enumerate(ranks):
        if finite and not (start <= rank < stop or under <= rank < under + size):
            _narrow(keys, ranks[i:], brackets[i:])
            first, last = brackets[i, 0], brackets[i, 1]
            if brackets[i, 3] - brackets[i, 2] > LANES:  # all have one key, so probably one value
                tied = values[_first_between(keys, first, last)]
                start, stop, _ = _ties(values, tied)
            if not start <= rank < stop:
                under, size = brackets[i, 2], _gather(values, keys, first, last, gathered)
        if not finite or start <= rank < stop:
            out[i] = tied if finite else np.nan
        elif size <= LANES:
            out[i] = _select_among_few(gathered, size, rank - under)
        else:
            out[i] = _select(gathered[:size], rank - under)


@kernel
def _ties(values: Array, tied: float) -> tuple[int, int, bool]:
    """How many values are under this one, how many are not over it, and whether all are finite."""
    under = up_to = finite = 0
    for i in range(len(values)):
        under += values[i] < tied
        up_to += values[i] <= tied
        finite += abs(values[i]) < np.inf
    return under, up_to, finite == len(values)


@kernel
def _make_keys(values: Array, low: float, high: float, keys: _Integers) -> bool:
    """``low`` to ``high`` take the middle half of the keys. False if any value is not finite."""
    scale, zeros = min(_TOP / 4 / (high / 2 - low / 2), 1e300), full(0.0)
    if len(values) < LANES:  # too few to need telling apart
        for i in range(len(values)):
            keys[i], zeros = 0, zeros + values[i] * 0.0
    else:
        for start in range(0, len(values), LANES):
            start = min(start, len(values) - LANES)
            tile = load(values, (start,))
            key = least(greatest((tile - low) * scale + _TOP / 4, 0.0), _TOP - 1.0)
            _store_keys(keys, start, key)
            zeros += tile * 0.0
    return total_of_lanes(zeros) == 0


@intrinsic
def _store_keys(typing: Any, keys: Any, start: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        whole = builder.fptosi(arguments[2], ir.VectorType(ir.IntType(32), LANES))
        short = builder.trunc(whole, ir.VectorType(ir.IntType(16), LANES))
        data = context.make_array(keys)(context, builder, arguments[0]).data
        place = builder.bitcast(builder.gep(data, [arguments[1]]), short.type.as_pointer())
        builder.store(short, place, align=2)

    return types.none(keys, types.intp, lanes), generate


@kernel
def _count_under(keys: _Integers, first: int, second: int) -> tuple[int, int]:
    """In runs short enough to count in 16 bits, which go sixteen to an instruction."""
    totals: tuple[Any, Any] = (0, 0)
    a, b = np.int16(first), np.int16(second)
    for start in range(0, len(keys), 2**14):
        run, under_a, under_b = keys[start : start + 2**14], np.int16(0), np.int16(0)
        for i in range(len(run)):
            under_a = np.int16(under_a + np.int16(run[i] < a))
            under_b = np.int16(under_b + np.int16(run[i] < b))
        totals = totals[0] + under_a, totals[1] + under_b
    return totals


@kernel
def _narrow(keys: _Integers, ranks: _Integers, brackets: _Integers) -> None:
    """Until the first rank's bracket holds few values or one key. Later ranks learn from it too."""
    before = 2**59
    while True:
        low, high, size = brackets[0, 0], brackets[0, 1], brackets[0, 3] - brackets[0, 2]
        if size <= LANES or high - low == 1:
            return
        if 10 * size > 9 * before:  # little was gained, as when many are tied: try one of them
            first: Any = np.intp(keys[_first_between(keys, low, high)])
            second, before = first + 1, 2**59
        else:  # interpolate, with a margin for chance and for the curve of the distribution
            at = (ranks[0] - brackets[0, 2] + 0.5) / size
            margin = max(12 / size, 0.7 / np.sqrt(size) + 0.25 * (high - low) / _TOP)
            first = min(max(int(low + (at - margin) * (high - low)), low), high - 1)
            second, before = min(int(low + (at + margin) * (high - low)) + 1, high), size
        under_first, under_second = _count_under(keys, first, second)
        for i in range(len(ranks)):
            _learn(brackets[i], ranks[i], first, under_first)
            _learn(brackets[i], ranks[i], second, under_second)


@inlined
def _learn(bracket: _Integers, rank: int, key: int, under: int) -> None:
    if bracket[0] < key < bracket[1]:
        side = int(under > rank)
        bracket[side], bracket[2 + side] = key, under


@intrinsic
def _between(typing: Any, keys: Any, start: Any, low: Any, high: Any) -> Any:
    """A bit for each of the `_WORD` keys from ``start`` on: whether low ≤ key < high."""
    short, vector = ir.IntType(16), ir.VectorType(ir.IntType(16), _WORD)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def spread(value: Any) -> Any:
            zero, blank = ir.IntType(32)(0), ir.Constant(vector, None)
            one = builder.insert_element(blank, builder.trunc(value, short), zero)
            return builder.shuffle_vector(one, one, ir.VectorType(zero.type, _WORD)(None))

        data = context.make_array(keys)(context, builder, arguments[0]).data
        place = builder.bitcast(builder.gep(data, [arguments[1]]), vector.as_pointer())
        word = builder.load(place, align=2)
        above = builder.icmp_signed(">=", word, spread(arguments[2]))
        below = builder.icmp_signed("<", word, spread(arguments[3]))
        return builder.bitcast(builder.and_(above, below), ir.IntType(_WORD))

    return types.int64(keys, types.intp, types.intp, types.intp), generate


@kernel
def _first_between(keys: _Integers, low: int, high: int) -> int:
    for start in range(0, len(keys), _WORD):
        bits = _between(keys, start, low, high)
        if bits:
            return start + trailing_zeros(bits)
    return 0


@kernel
def _gather(values: Array, keys: _Integers, low: int, high: int, gathered: Array) -> int:
    size = 0
    for start in range(0, len(keys), _WORD):
        bits = _between(keys, start, low, high)
        while bits:
            gathered[size] = values[start + trailing_zeros(bits)]
            size, bits = size + 1, bits & (bits - 1)
    return size


@kernel
def _select_among_few(values: Array, size: int, rank: int) -> float:
    """The greatest that has at most ``rank`` under it. ``values`` has room for `LANES`."""
    for i in range(size, LANES):
        values[i] = np.inf
    lanes, under = load(values, (0,)), full(0.0)
    for i in range(size):
        under += if_positive(lanes - values[i], 1.0, 0.0)
    return largest_lane(if_positive(under - float(rank), -np.inf, lanes))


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
