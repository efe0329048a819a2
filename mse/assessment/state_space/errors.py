"""Normal errors: from parameters to precision matrices, and the gradient's way back.

Everything here acts on each replicate alone and in the same order, whatever the batch.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from mse.assessment.state_space.arrays import Array, total

_TINY_STEP = 1e-30  # of the complex-step derivative, which has no rounding error


def independent(values: Array, size: int) -> Array:
    return np.eye(size)[None]


def equal(values: Array, size: int) -> Array:
    return np.where(np.eye(size) > 0, 1.0, np.tanh(values)[:, :, None])


def ar1(values: Array, size: int) -> Array:
    """ρ to the power of the difference in position."""
    powers = np.cumprod(np.repeat(np.tanh(values), size, axis=1), axis=1)
    apart = np.abs(np.subtract.outer(range(size), range(size)))
    return np.where(apart == 0, 1.0, powers[:, apart - 1])


def uneven_ar1(values: Array, size: int) -> Array:
    """½ to the power of the distance, from ln of each neighbours' (Berg and Nielsen 2016)."""
    place = np.cumsum(np.pad(np.exp(values), ((0, 0), (1, 0))), axis=1)
    sign = np.sign(np.subtract.outer(range(size), range(size)))
    return np.exp(-np.log(2) * sign * (place[:, :, None] - place[:, None, :]))


def unstructured(values: Array, size: int) -> Array:
    """LLᵀ scaled to a unit diagonal, where L has the values under a diagonal of ones."""
    lower = np.tile(np.eye(size, dtype=values.dtype), (len(values), 1, 1))
    lower[:, *np.tril_indices(size, -1)] = values
    lower /= np.sqrt((lower * lower).sum(axis=-1, keepdims=True))
    return _product(lower, lower.swapaxes(-1, -2))


@dataclass(frozen=True)
class Errors:
    """Covariance matrices of one size and correlation, one for each *group* of blocks.

    ``sd``, group × size, holds the place of each ln s.d. among the parameters, or −1 for an s.d.
    of 1. ``scale`` multiplies the s.d., and is 0 for an observation that is missing.
    """

    sd: Array
    scale: Array
    correlation: Callable[[Array, int], Array] = independent
    places: Array = field(default_factory=lambda: np.zeros(0, int))  # of the correlation's values

    @property
    def size(self) -> int:
        return int(self.sd.shape[1])

    def precision(self, parameters: Array) -> tuple[Array, Array]:
        """Replicate × group: the inverse covariance, and ½ ln det (2π × covariance)."""
        if self.size == 1:
            variance = self._covariance(parameters)
            return 1 / variance, 0.5 * np.log(2 * np.pi * variance[..., 0, 0])
        present = self.scale > 0
        matrix = self._covariance(parameters) + np.eye(self.size) * ~present[:, None, :]
        constant = np.zeros(matrix.shape[:2])
        for i in range(self.size):  # Gauss-Jordan, which gives NaN where LAPACK would stop
            pivot = matrix[..., i, i].copy()
            constant += 0.5 * np.log(2 * np.pi * pivot) * present[:, i]
            row, column = matrix[..., i, :] / pivot[..., None], matrix[..., :, i].copy()
            matrix -= column[..., :, None] * row[..., None, :]
            matrix[..., i, :], matrix[..., :, i] = row, -column / pivot[..., None]
            matrix[..., i, i] = 1 / pivot
        return matrix * (present[:, :, None] & present[:, None, :]), constant

    def add_gradient(
        self, parameters: Array, precision: Array, moments: Array, counts: Array, out: Array
    ) -> None:
        """``moments`` is twice the derivative by the precision, less that of its determinant."""
        spread = _product(_product(precision, moments), precision)
        by_covariance = 0.5 * (counts[..., None, None] * precision - spread)
        by_sd = 2 * (by_covariance * self._covariance(parameters)).sum(axis=-1)
        for place in np.unique(self.sd[self.sd >= 0]):
            out[:, place] += total(by_sd[:, self.sd == place])
        for place in np.unique(self.places):
            moved = parameters.astype(complex)
            moved[:, place] += 1j * _TINY_STEP
            out[:, place] += total(by_covariance * self._covariance(moved).imag) / _TINY_STEP

    def _covariance(self, parameters: Array) -> Array:
        sd = np.exp(np.where(self.sd >= 0, parameters[:, self.sd].real, 0.0)) * self.scale
        if self.size == 1:
            return np.ascontiguousarray(sd * sd)[..., None]
        correlation = self.correlation(parameters[:, self.places], self.size)
        return np.ascontiguousarray(sd[..., :, None] * sd[..., None, :] * correlation[:, None])


def _product(a: Array, b: Array) -> Array:
    product = a[..., :, :1] * b[..., :1, :]
    for k in range(1, a.shape[-1]):
        product += a[..., :, k, None] * b[..., None, k, :]
    return product
