"""An assessment's history: the one value that every importer reads into.

Arrays are (year, age) unless said otherwise, with NaN where the source has nothing. In a history
of draws, any array that differs among them has a leading draw axis.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from mse.om.arrays import Array
from operating_models.importers.gaps import ratio

RECENT = 3  # the years that stand for the present


@dataclass(frozen=True, eq=False, kw_only=True)
class Fleet:
    """``fishing`` is the F that kills, and ``catch_weight`` the mean weight of the fish killed.

    ``landed`` is the share of those that are landed, by number. ``catch_numbers`` and ``catch``
    (year) are what was observed; the catch equation stands in for either. ``sd`` (age) is that
    of log catch at age, if the source has one.
    """

    name: str
    fishing: Array
    catch_weight: Array
    landed: Array | None = None
    landings_weight: Array | None = None
    catch_numbers: Array | None = None
    catch: Array | None = None
    sd: Array | None = None
    correlation: float = 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Survey:
    """Numbers at age after the share ``timing`` of the year, ``observed`` as (year, its ages).

    It may have one more year than the history, if that has a catch in its last year.
    With ``plus_group``, its last age takes in all older fish. ``catchability`` and ``sd`` are by
    its ages; left out, they are estimated from how the observations differ from the history.
    """

    name: str
    timing: float
    ages: tuple[int, ...]
    observed: Array
    plus_group: bool = False
    catchability: Array | None = None
    sd: Array | None = None
    correlation: float = 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class TotalIndex:
    """One number a year, in proportion to Σ ``weight`` × numbers × exp(−``fishing_before`` × F).

    ``weight`` includes natural survival to the time of the survey. ``observed`` and
    ``sampling_sd`` are by year. A `Survey` of the same name is the same data, by age.
    """

    name: str
    fishing_before: float
    measure: Literal["biomass", "spawners", "numbers"] = "biomass"
    weight: Array
    observed: Array
    sampling_sd: Array | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class AssessmentHistory:
    """One stock, sexes together, with ``numbers`` on 1 January. The last age is a plus group.

    With ``runs_ahead``, the last year has estimated numbers but no catch. The projection then
    starts in that year, from those numbers, and otherwise in the next, from the survivors.

    ``stated`` has the source's own "spawning biomass" and "Fbar" by year, to check ours against.
    ``survival_sd`` (age) is the process error in log numbers on reaching each age.

    ``draw(count, rng)`` gives a history of that many draws from the source's uncertainty, which
    ``uncertainty`` names. If they are a fixed set, ``iterations`` is its size, and this history is
    their median. ``settings`` is kept for an assessment in the loop. Of the ``notes``, those that
    could not change a verdict are each a `Remark`.
    """

    name: str
    source: str
    place: str  # the file, for errors
    first_year: int
    ages: tuple[int, ...]
    fbar_ages: tuple[int, int] | None = None
    fbar_weights: Array | None = None  # if the source's Fbar is not a plain mean
    runs_ahead: bool = False
    numbers: Array
    natural_mortality: Array
    maturity: Array
    stock_weight: Array
    f_before_spawning: Array
    m_before_spawning: Array
    fleets: tuple[Fleet, ...]
    surveys: tuple[Survey, ...] = ()
    indices: tuple[TotalIndex, ...] = ()
    survival_sd: Array | None = None
    stated: Mapping[str, Array] = field(default_factory=dict)
    draw: "Callable[[int, np.random.Generator], AssessmentHistory] | None" = None
    uncertainty: str = ""
    iterations: int | None = None
    units: Mapping[str, str] = field(default_factory=lambda: {"numbers": "1000"})
    notes: tuple[str, ...] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    provenance: Mapping[str, Any] = field(default_factory=dict)

    @property
    def years(self) -> range:
        return range(self.first_year, self.first_year + self.numbers.shape[-2])

    @property
    def catch_years(self) -> range:
        return self.years[:-1] if self.runs_ahead else self.years

    @property
    def fishing(self) -> Array:
        """F of all fleets."""
        return np.asarray(sum(fleet.fishing for fleet in self.fleets))

    @property
    def fbar_span(self) -> tuple[int, int]:
        return self.fbar_ages or (self.ages[0], self.ages[-1])

    @property
    def fbar(self) -> Array:
        """By year."""
        first, last = self.fbar_span
        weights = np.isin(self.ages, range(first, last + 1)) * 1.0
        if self.fbar_weights is not None:
            weights = weights * self.fbar_weights.clip(1e-300)
        return (self.fishing * weights).sum(axis=-1) / weights.sum(axis=-1)

    @property
    def spawning_at_age(self) -> Array:
        """Spawning biomass at the time of spawning."""
        fished = np.where(self.f_before_spawning > 0, self.f_before_spawning * self.fishing, 0)
        left = np.exp(-fished - self.m_before_spawning * self.natural_mortality)
        return self.numbers * self.maturity * self.stock_weight * left

    @property
    def spawning_biomass(self) -> Array:
        """By year."""
        return self.spawning_at_age.sum(axis=-1)

    @property
    def survivors(self) -> Array:
        """What each year's numbers leave at the start of the next, with no recruits."""
        left = self.numbers * np.exp(-self.fishing - self.natural_mortality)
        older = np.zeros_like(left)
        older[..., 1:] = left[..., :-1]
        older[..., -1] += left[..., -1]
        return older

    def killed(self, fleet: Fleet) -> Array:
        """A fleet's catch in numbers, by the catch equation."""
        total = np.maximum(self.fishing + self.natural_mortality, 1e-12)
        return self.numbers * fleet.fishing / total * -np.expm1(-total)

    def matching(self, spawning_at_age: Array) -> "AssessmentHistory":
        """A copy whose maturity takes up what pooling sexes, areas or seasons has lost."""
        factor = ratio(spawning_at_age, self.spawning_at_age, 1)
        return replace(self, maturity=self.maturity * factor)
