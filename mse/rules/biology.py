"""What an assessor takes as known about the stock, and about how it is sampled."""

from typing import NamedTuple

import numpy as np

from mse.assessment.from_model import fbar_positions, recent_effort
from mse.om.arrays import Array
from mse.om.operating_model import OperatingModel
from mse.om.samples import AgeHistory, Sample


class SampleDesign(NamedTuple):
    """The fields of a `Sample` that whoever takes it knows."""

    source: str
    fleet: str | None
    stock: str | None
    timing: float
    measure: str
    classes: tuple[float, ...]
    error: str
    sample_size: int

    @classmethod
    def of(cls, sample: Sample) -> "SampleDesign":
        return cls(*(getattr(sample, name) for name in cls._fields))


class ByYear(NamedTuple):
    """Each is (year, age), from the first year of history; see `AgeHistory`."""

    natural_mortality: Array
    maturity: Array
    stock_weight: Array
    catch_weight: Array
    landed: Array
    f_before_spawning: Array
    m_before_spawning: Array


class Biology:
    """One stock with its sexes together.

    ``fbar`` holds the positions of the ages that F is averaged over, or None if F is the highest
    at any age. ``history`` is the past as the real assessment had it, if the model carries that.
    """

    def __init__(self, om: OperatingModel) -> None:
        self._om = om
        self.ages, self.first_year = om.ages, om.history.first_year
        self.history: AgeHistory | None = om.age_history
        self.fbar = fbar_positions(om)

    def until(self, year: int) -> ByYear:
        """The biology up to and including ``year``: real years, then the recent mean."""
        years = year - self.first_year + 1
        if self.history is None:
            return ByYear(*(np.tile(values, (years, 1)) for values in _fixed(self._om)))
        return ByYear(*(_extended(self.history, name, years) for name in ByYear._fields))

    def counted(self, by_year: ByYear) -> Array:
        """The weight that a fish killed counts toward a limit, (year, age)."""
        return by_year.catch_weight * (by_year.landed if self._om.limits_landings else 1.0)


def _extended(history: AgeHistory, name: str, years: int) -> Array:
    known = getattr(history, name)
    mean = known[:-1][-history.mean_years :].mean(axis=0)
    values = np.vstack([known, np.full((max(years - len(known), 0), len(mean)), np.nan)])
    return np.where(np.isnan(values), mean, values)[:years]


def _fixed(om: OperatingModel) -> ByYear:
    """The operating model's own biology, as a mean over draws, sexes and fleets."""
    if len(om.stocks) > 1:
        raise ValueError(f"biology is given for one stock, but '{om.name}' has several")

    def mean(values: Array) -> Array:
        return om.recruitment.sex_shares[0] @ values.mean(axis=0)[0]

    fishing = recent_effort(om)[..., None, None, None] * (om.selectivity + 1e-12)
    caught = mean((fishing * om.catch_weight).sum(axis=1) / fishing.sum(axis=1))
    spawning = mean(om.fecundity)
    weight = np.maximum(caught, spawning)
    maturity = np.divide(spawning, weight, out=np.zeros_like(weight), where=weight > 0)
    never = np.zeros_like(weight)
    before = (om.spawning.f_before, om.spawning.m_before) if om.spawning else ()
    timing = [mean(share) for share in before] or [never, never]
    landed = never + 1
    if om.discards:
        kept, dying = om.discards.retention, om.discards.mortality
        dead = (fishing * (kept + (1 - kept) * dying)).sum(axis=1)
        landed = mean((fishing * kept).sum(axis=1) / dead.clip(1e-300))
    return ByYear(mean(om.natural_mortality), maturity, weight, caught, landed, *timing)
