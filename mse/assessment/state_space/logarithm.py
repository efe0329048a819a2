"""The natural logarithm of a tile of replicates."""

import math
from typing import Any

from llvmlite import ir

from mse.support.compiling import inlined, intrinsic
from mse.support.lanes import (
    _INTEGERS,
    _ROUNDER,
    _VECTOR,
    LANES,
    Lanes,
    _bits_as_exponent,
    _elementwise,
    full,
)


@intrinsic
def _exponent(typing: Any, value: Any) -> Any:
    """2⁵² + the biased binary exponent of a positive number."""

    def emit(builder: Any, value: Any) -> Any:
        bits = builder.lshr(builder.bitcast(value, _INTEGERS), ir.Constant(_INTEGERS, [52] * LANES))
        return builder.bitcast(
            builder.or_(bits, ir.Constant(_INTEGERS, [0x433 << 52] * LANES)), _VECTOR
        )

    return _elementwise(emit, value)


_ATANH = tuple(2 / n for n in range(21, 0, -2))


@inlined
def log(x: Lanes) -> Lanes:
    """ln x = k ln 2 + 2 atanh((m − 1) / (m + 1)) for a positive x = 2ᵏ·m, with m near 1."""
    k = _exponent(x * math.sqrt(2)) - (2.0**52 + 1023)
    m = x * _bits_as_exponent(_ROUNDER - k)
    ratio = (m - 1.0) / (m + 1.0)
    series = full(0.0)
    for coefficient in _ATANH:
        series = series * (ratio * ratio) + coefficient
    return series * ratio + k * math.log(2)
