"""One stock from its parts: sexes, areas or regions, along the first axis of each array."""

from collections.abc import Sequence

import numpy as np

from mse.om.arrays import Array
from operating_models.importers.gaps import ratio


def weighted_mean(values: Array, weights: Array) -> Array:
    """The plain mean where there is nothing to weight by. Gaps count for nothing."""
    values, weights = np.broadcast_arrays(values, np.nan_to_num(weights))
    if len(values) == 1:
        return values[0]
    known = np.isfinite(values)
    weights = np.where((weights * known).any(axis=0), weights, 1) * known
    return ratio(np.nansum(values * weights, axis=0), weights.sum(axis=0), np.nan)


def pooled_mortality(
    numbers: Array, natural: Array, fishing: Sequence[Array]
) -> tuple[Array, list[Array]]:
    """M and each fleet's F, such that the pooled stock has the parts' survivors and catches."""
    if len(numbers) == 1:
        return natural[0], [each[0] for each in fishing]
    total = np.maximum(natural + sum(fishing), 1e-12)
    pooled = -np.log(weighted_mean(np.exp(-total), numbers))
    deaths = numbers * -np.expm1(-total)
    shares = [weighted_mean(rate / total, deaths) for rate in (natural, *fishing)]
    return pooled * shares[0], [pooled * share for share in shares[1:]]
