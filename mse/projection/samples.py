"""Simulated samples by age or length, from the true numbers alive or caught."""

import math

import numpy as np

from mse.om.arrays import Array
from mse.om.samples import Sample
from mse.projection.scenario import Scenario
from mse.support.compiling import compiled

_NORMAL_VARIANCE = 200.0  # above this a binomial is as good as normal, and its terms underflow


def sampled(scenario: Scenario, sample: Sample, year: int, fish: Array) -> Array:
    """(class, replicate), from the ``fish`` (sex, age, replicate) that the sample is taken from.

    Where there are no such fish, nothing is observed.
    """
    seen = fish * _by_replicate(scenario, sample.catchability)
    expected = np.zeros((len(sample.classes), fish.shape[-1]))
    for sex, age in np.ndindex(fish.shape[:2]):  # in order, so that the batch's size is no matter
        classes = np.flatnonzero(sample.key[sex, age])
        expected[classes] += sample.key[sex, age, classes, None] * seen[sex, age]
    streams = (f"sample/{sample.name}/{c}" for c in range(len(expected)))
    noise = np.array([scenario.normal(stream)[year] for stream in streams])
    if sample.error == "multinomial":
        # Over-dispersion acts as a smaller sample does.
        _multinomial(expected, round(sample.sample_size / sample.overdispersion), noise)
        return noise
    for c in range(1, len(noise)):
        noise[c] = sample.correlation * noise[c - 1] + (1 - sample.correlation**2) ** 0.5 * noise[c]
    observed = expected * np.exp(_by_replicate(scenario, sample.sd) * noise)
    return np.where(expected.any(axis=0), observed, np.nan)


def _by_replicate(scenario: Scenario, values: Array) -> Array:
    """(draw, n) as something that broadcasts against (n, replicate)."""
    return np.atleast_2d(scenario.per_replicate(values)).T


@compiled
def _multinomial(expected: Array, size: int, noise: Array) -> None:
    """Turn standard normal ``noise`` (class, replicate) into proportions, a binomial a class."""
    rest = np.zeros(len(expected) + 1)  # the fish of each class and those after it
    for r in range(expected.shape[1]):
        for c in range(len(expected) - 1, -1, -1):
            rest[c] = rest[c + 1] + expected[c, r]
        left = size
        for c in range(len(expected)):
            count = _binomial(left, expected[c, r] / rest[c], noise[c, r]) if rest[c] > 0 else 0
            noise[c, r], left = count / size if rest[0] > 0 else math.nan, left - count


@compiled
def _binomial(size: int, chance: float, normal: float) -> int:
    """By inversion, so that a small change in the stock makes a small change in the sample."""
    p, z = min(chance, 1 - chance), normal if chance <= 0.5 else -normal
    variance = size * p * (1 - p)
    if variance > _NORMAL_VARIANCE:
        count = min(max(round(size * p + z * math.sqrt(variance)), 0), size)
    else:
        count, term = 0, (1 - p) ** size
        unspent = math.erfc(-z / math.sqrt(2)) / 2 - term
        while unspent > 0 and count < size and term > 0:
            term *= (size - count) / (count + 1) * p / (1 - p)
            count, unspent = count + 1, unspent - term
    return count if chance <= 0.5 else size - count
