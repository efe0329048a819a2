"""Arithmetic on arrays that have gaps and zeros."""

import numpy as np

from mse.om.arrays import Array


def ratio(top: Array, bottom: Array, otherwise: Array | float = 0.0) -> Array:
    return np.where(bottom > 0, top / np.where(bottom > 0, bottom, 1), otherwise)


def carried(values: Array, known: np.ndarray | None = None, *, axis: int) -> Array:
    """Where not ``known`` (by default, where NaN), the last value that is, or else the first."""
    values, known = (
        np.moveaxis(each, axis, -1)
        for each in np.broadcast_arrays(values, ~np.isnan(values) if known is None else known)
    )
    last = np.maximum.accumulate(np.where(known, np.arange(known.shape[-1]), -1), axis=-1)
    last = np.where(last < 0, known.argmax(axis=-1, keepdims=True), last)
    return np.moveaxis(np.take_along_axis(values, last, axis=-1), -1, axis)
