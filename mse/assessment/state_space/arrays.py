"""Arrays of numbers, places or flags, and a sum that the size of a batch cannot change."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def total(values: Array, kept: int = 1) -> Array:
    """Over all but the first axes. NumPy's order of adding depends on the layout, so fix that."""
    shape = (*values.shape[:kept], math.prod(values.shape[kept:]))
    return np.ascontiguousarray(values).reshape(shape).sum(axis=-1)
