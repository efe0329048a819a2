"""What the state-space model is fitted to: known biology, and series of observations."""

import dataclasses
from dataclasses import dataclass
from typing import Literal

import numpy as np

from mse.assessment.state_space.arrays import Array

# What a series counts: fish caught, or fish alive at its timing, in numbers or by weight.
Kind = Literal["catch", "survey", "spawning biomass", "biomass", "catch weight", "landings"]


@dataclass(frozen=True, kw_only=True)
class Biology:
    """Each array is year × age. ``landed`` is the share of the catch's weight that is landed."""

    natural_mortality: Array
    maturity: Array
    stock_weight: Array
    catch_weight: Array
    landed: Array
    f_before_spawning: Array
    m_before_spawning: Array

    def rows(self, years: slice | Array) -> "Biology":
        return Biology(**{name: values[years] for name, values in vars(self).items()})

    def spawning_biomass(self, numbers: Array, fishing: Array) -> Array:
        """By age, from numbers on 1 January and F."""
        before = fishing * self.f_before_spawning + self.natural_mortality * self.m_before_spawning
        return numbers * np.exp(-before) * self.maturity * self.stock_weight

    def catch_numbers(self, numbers: Array, fishing: Array) -> Array:
        total = np.maximum(fishing + self.natural_mortality, 1e-12)
        return numbers * fishing / total * -np.expm1(-total)


@dataclass(frozen=True, kw_only=True)
class Series:
    """Observations by class and year. One that is NaN or not positive is missing.

    ``values`` is replicate × year × class. ``key`` is age × class: the share of each age that a
    class counts. ``ages`` names each class by an age, and is empty for an index of all ages.
    ``weights``, year × class, divide the variances; if ``known_variance`` they are 1/variance.
    """

    name: str
    kind: Kind
    values: Array
    key: Array
    ages: tuple[int, ...] = ()
    timing: float = 0.0
    weights: Array | None = None
    known_variance: bool = False

    @property
    def seen(self) -> Array:
        return np.isfinite(self.values) & (self.values > 0)


@dataclass(frozen=True, kw_only=True)
class Observed:
    """One stock's data, for one replicate or many. The first series is the catch at age.

    The first ``real_years`` have their gaps in the same places in every replicate. ``closed``,
    replicate × year, marks the years that are known to have had no fishing.
    """

    years: range
    ages: range
    biology: Biology
    series: tuple[Series, ...]
    real_years: int | None = None
    closed: Array | None = None

    @property
    def replicates(self) -> int:
        return len(self.series[0].values)

    @property
    def catch_years(self) -> int:
        """How many years there are up to the last with a catch."""
        return int(np.flatnonzero(self.series[0].seen.any(axis=(0, 2)))[-1]) + 1

    def without_last(self, years: int) -> "Observed":
        """The data as they were so many years ago: every series ends that much sooner."""
        kept = len(self.years) - years
        series = []
        for each in self.series:
            end = np.flatnonzero(each.seen.any(axis=(0, 2))).max(initial=-1) + 1 - years
            values = np.where(np.arange(kept)[:, None] < end, each.values[:, :kept], np.nan)
            weights = None if each.weights is None else each.weights[:kept]
            series.append(dataclasses.replace(each, values=values, weights=weights))
        return Observed(
            years=self.years[:kept],
            ages=self.ages,
            biology=self.biology.rows(slice(kept)),
            series=tuple(series),
        )


def key_of(ages: range, classes: range, plus_group: bool = False) -> Array:
    """Each class holds its own age, and with ``plus_group`` the last holds all older ages too."""
    counted = np.minimum(ages, classes[-1]) if plus_group else np.array(ages)
    return np.equal.outer(counted, classes).astype(float)
