"""Errors drawn from a fit's covariance matrix, or from its standard errors alone."""

from dataclasses import replace

import numpy as np

from mse.om.arrays import Array
from operating_models.importers.history import AssessmentHistory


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


def with_last_year_errors(
    history: AssessmentHistory, of_biomass: float, at_age: Array, source: str
) -> AssessmentHistory:
    """For a source with variances of log spawning biomass and log numbers, but no covariance.

    The last year's numbers share one error, with the variance of spawning biomass. An age with a
    larger variance gets the rest as an error of its own.
    """
    own = np.sqrt((at_age - of_biomass).clip(0))

    def draw(count: int, rng: np.random.Generator) -> AssessmentHistory:
        logs = rng.normal(0, of_biomass**0.5, (count, 1)) + rng.normal(0, own, (count, len(own)))
        numbers = np.repeat(history.numbers[None], count, axis=0)
        numbers[:, -1] *= np.exp(logs)
        return replace(history, numbers=numbers)

    return replace(history, draw=draw, uncertainty=source)
