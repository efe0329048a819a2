"""Errors drawn from a fit's covariance matrix."""

import numpy as np

from mse.om.arrays import Array


def is_covariance(matrix: Array, size: int) -> bool:
    """A fit that did not converge leaves gaps or negative variances."""
    return (
        size > 0
        and matrix.shape == (size, size)
        and bool(np.isfinite(matrix).all() and (matrix.diagonal() >= 0).all())
    )


def errors(covariance: Array, count: int, rng: np.random.Generator) -> Array:
    """(draw, value). The symmetric root allows a singular matrix, and is the same everywhere."""
    variances, axes = np.linalg.eigh(covariance)
    root = axes * np.sqrt(variances.clip(0)) @ axes.T
    return rng.standard_normal((count, len(covariance))) @ root
