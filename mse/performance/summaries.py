"""From replicates to one number and its Monte Carlo standard error, for one cell or pooled.

Replicate r meets the same noise in every operating model, so pooled values are not independent
across models. Errors therefore come from each replicate's weighted mean over the models.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.om.arrays import Array
from mse.performance.percentiles import percentiles_of
from mse.performance.statistics import Summary
from mse.support.compiling import kernel, plain
from mse.support.lanes import LANES, full, load, total_of_lanes

Samples = NDArray[Any]  # (replicate,), or (year, replicate) for a summary by year
Quantiles = Callable[[Any], Array]


@kernel
def _mean_and_error(values: Array) -> tuple[float, float]:
    count = len(values)
    whole = count - count % LANES
    sums = squares = full(0.0)
    for first in range(0, whole, LANES):
        sums += load(values, (first,))
    total = total_of_lanes(sums)
    for value in values[whole:]:
        total += value
    mean = total / count
    for first in range(0, whole, LANES):
        apart = load(values, (first,)) - mean
        squares += apart * apart
    spread = total_of_lanes(squares)
    for value in values[whole:]:
        spread += (value - mean) ** 2
    return mean, math.sqrt(spread / (count - 1) / count)  # NaN for a single replicate


@kernel
def _add(total: Array, weight: float, part: Array) -> None:
    for r in range(len(total)):
        total[r] += weight * part[r]


def _weighted_mean(parts: Iterator[Samples], weights: Sequence[float]) -> Array:
    first = plain(next(parts))
    total = first if len(weights) == 1 else weights[0] * first
    for weight, part in zip(weights[1:], parts, strict=True):
        _add(total, weight, plain(part))
    return total


def quantile_function(parts: list[Samples], weights: Sequence[float]) -> Quantiles:
    """From percentiles to values, for a mixture of samples of one size; ``weights`` sum to 1."""
    values = np.concatenate(parts, axis=None) if len(parts) > 1 else parts[0].ravel()
    if len(set(weights)) == 1:
        return partial(percentiles_of, values)
    order = np.argsort(values)
    reached = 100 * np.cumsum(np.repeat(weights, parts[0].size)[order]) / parts[0].size
    return lambda percentiles: values[order[np.searchsorted(reached[:-1], percentiles)]]


def percentile_of(summary: Summary) -> float:
    """The percentile that a summary is, or NaN if it is a mean."""
    if isinstance(summary, str):
        return 50.0 if summary.endswith("median") else math.nan
    return float(summary)


def summarise_one(samples: Samples, summary: Summary) -> tuple[float, float]:
    """As `summarise`, for one operating model."""
    if summary != "mean":
        return summarise(partial(iter, [samples]), [1.0], summary)
    mean, error = _mean_and_error(plain(samples))
    # Less its rounding error, so that a risk of exactly 5% meets a limit of 0.05.
    return float(f"{mean:.14g}"), error


def summarise(
    samples: Callable[[], Iterator[Samples]], weights: Sequence[float], summary: Summary
) -> tuple[float, float]:
    """A statistic and its standard error.

    ``samples`` yields each operating model's replicates in turn, so that they need not all be in
    memory; ``weights`` sum to 1.
    """
    if summary == "mean":
        return summarise_one(_weighted_mean(samples(), weights), summary)
    if summary == "worst_year":
        yearly = [yearly_means(part) for part in samples()]
        if len({len(means) for means in yearly}) > 1:  # the window differs among the models
            return math.nan, math.nan
        worst = int(_weighted_mean(iter(yearly), weights).argmax())
        return summarise(lambda: (part[worst] for part in samples()), weights, "mean")
    parts = list(samples())
    if any(part.shape != parts[0].shape or np.isnan(part.min()) for part in parts):
        return math.nan, math.nan
    quantile = quantile_function(parts, weights)
    return percentile_and_error(parts, weights, quantile, percentile_of(summary))


def percentile_and_error(
    parts: list[Samples], weights: Sequence[float], quantile: Quantiles, percentile: float
) -> tuple[float, float]:
    """Woodruff (1952): the error of the share below the value, through the quantile function."""
    value = float(quantile([percentile])[0])
    below = ((part <= value).mean(axis=0) if part.ndim > 1 else part <= value for part in parts)
    error = 100 * _mean_and_error(_weighted_mean(below, weights))[1]
    if math.isnan(error + value):
        return value, math.nan
    low, high = quantile([max(percentile - error, 0), min(percentile + error, 100)])
    return value, float(high - low) / 2


def yearly_means(samples: Samples) -> Array:
    if samples.dtype == bool:
        return np.array([*map(np.count_nonzero, samples)]) / samples.shape[1]
    return samples.mean(axis=1)
