"""Fbar, over the ages of the report's own annual F."""

import math
from collections.abc import Iterator

import numpy as np

from mse.om.arrays import Array
from mse.support.errors import InputError
from operating_models.importers.checks import AGREES
from operating_models.importers.gaps import ratio
from operating_models.importers.ss3.fishery import Fishery
from operating_models.importers.ss3.table import Table, is_number

# What the F that version 3.24 reports may have been divided by.
_DENOMINATORS = {"%SPR": "Fstd_SPRtgt", "(Fmsy)": "Fstd_MSY", "%B0": "Fstd_Btgt"}


class Fbar:
    """F at age is Z − M, of all sexes and areas together, as Stock Synthesis has it.

    Fbar is its mean over ``ages``, by default those of the report's annual F. That is either a
    plain mean, or is pooled over the ages too, which gives the commoner ones more weight.
    """

    def __init__(self, fishery: Fishery, ages: tuple[int, int] | None) -> None:
        self.layout, self.report = fishery.layout, fishery.assessment.report
        population, years = fishery.population, fishery.layout.years
        self._youngest = population.youngest
        basis = self.report.search("EXPLOITATION", r"F_std_(?:basis|units):(.*)")
        self._basis = basis[1] if basis else ""
        stated = self.report.search("EXPLOITATION", r"for[._]ages\D*(\d+)[-_](\d+)")
        ends = map(int, stated.groups()) if stated else [(self.layout.ages - 1) // 2] * 2
        first, last = (min(max(age, self._youngest), self.layout.ages - 1) for age in ends)
        self._own_ages, self._pooled = (first, last), "unweighted" not in self._basis
        self.ages = ages or self._own_ages
        if not self._youngest <= self.ages[0] <= self.ages[1] < self.layout.ages:
            raise InputError(
                f"fbar_ages must lie within {self._youngest} to {self.layout.ages - 1}."
            )
        alive = population.numbers * np.exp(-population.mortality[:, :, None])
        escaping = ratio((alive * np.exp(-fishery.fishing)).sum(axis=2), alive.sum(axis=2), 1)
        spared = population.at_start().sum(axis=1) * np.exp(-population.mortality.sum(axis=1))
        self._spared = spared.sum(axis=1)[:years]  # (year, age)
        self._survivors = (spared * escaping.prod(axis=1)).sum(axis=1)[:years]

    def over(self, ages: tuple[int, int], *, pooled: bool = False) -> Array:
        """(year,)."""
        chosen = slice(ages[0] - self._youngest, ages[1] - self._youngest + 1)
        spared, survivors = self._spared[:, chosen], self._survivors[:, chosen]
        if pooled:
            spared, survivors = (each.sum(axis=1, keepdims=True) for each in (spared, survivors))
        at_age = np.log(ratio(spared, survivors, 1)).clip(min=0)
        return at_age.mean(axis=1)

    def past(self) -> Array:
        """The report's kind of mean, unless other ages were chosen."""
        return self.as_reported() if self.ages == self._own_ages else self.over(self.ages)

    def as_reported(self) -> Array:
        return self.over(self._own_ages, pooled=self._pooled)

    def described(self) -> str:
        first, last = self.ages
        return f"the mean F at ages {first}–{last}" if first < last else f"the F at age {first}"

    def caveats(self) -> Iterator[str]:
        apart = ratio(self.over(self.ages), self.past(), 1)[-1] - 1
        if abs(apart) > 10 * AGREES:
            yield (
                "Past Fbar is the report's, which weights the ages by their numbers. Future Fbar "
                f"is a plain mean, which in {self.layout.last_year} differs by {apart:+.0%}."
            )

    def stated(self) -> Array:
        """The report's annual F by year, NaN where it has none."""
        values = np.full(self.layout.rows, np.nan)
        table = self.report.find_table("EXPLOITATION", "yr", "seas", "f_std")
        if table is None:
            return values[: self.layout.years]
        lines = [line for line in self.report.lines("EXPLOITATION") if is_number(line[1][0])]
        rows = self.layout.within(Table(table.place, table.header, lines)).where("seas", 1)
        at = self.layout.positions(rows, "yr")
        if "annual_f" in rows.header:
            values[at] = rows.values("annual_f")
        elif "Z-M" in self._basis:
            label = next((v for k, v in _DENOMINATORS.items() if k in self._basis), None)
            scale = self.report.value("DERIVED_QUANTITIES", label) if label else math.nan
            values[at] = rows.values("f_std") * (1 if "_abs_F" in self._basis else scale)
        return values[: self.layout.years]
