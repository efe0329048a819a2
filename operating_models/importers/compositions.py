"""Data that a source keeps as a yearly total and proportions at age, as ASAP and WHAM do."""

from dataclasses import dataclass

import numpy as np

from mse.om.arrays import Array
from operating_models.importers.gaps import ratio
from operating_models.importers.history import Survey, TotalIndex


@dataclass(frozen=True, eq=False, kw_only=True)
class Composition:
    """``total`` is by year, NaN where it was not used. Years of zeros have no ``proportions``."""

    total: Array
    proportions: Array
    weight: Array
    total_is_weight: bool = True
    proportions_are_weight: bool = False

    def numbers(self) -> Array:
        """(year, age), with NaN in years that lack the total or the proportions."""
        shares = np.nan_to_num(self.proportions).clip(0)
        if self.proportions_are_weight:
            shares = ratio(shares, self.weight)
        whole = np.nansum(shares * (self.weight if self.total_is_weight else 1), axis=1)
        return shares * ratio(self.total, whole, np.nan)[:, None]

    def as_index(
        self, name: str, timing: float, selectivity: Array, mortality: Array, sampling_sd: Array
    ) -> TotalIndex:
        weight = selectivity * np.exp(-timing * mortality)
        return TotalIndex(
            name=name,
            fishing_before=timing,
            measure="biomass" if self.total_is_weight else "numbers",
            weight=weight * self.weight if self.total_is_weight else weight,
            observed=self.total,
            sampling_sd=np.where(self.total > 0, sampling_sd, np.nan),
        )

    def as_surveys(self, name: str, timing: float, first_age: int) -> list[Survey]:
        """One survey, or none if there are no proportions."""
        numbers = self.numbers()
        seen = np.flatnonzero((numbers > 0).any(axis=0))
        if not len(seen):
            return []
        ages = tuple(range(first_age + seen[0], first_age + seen[-1] + 1))
        observed = numbers[:, seen[0] : seen[-1] + 1]
        return [Survey(name=name, timing=timing, ages=ages, observed=observed)]
