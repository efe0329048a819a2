"""The real record of a fishery: an operating model's history, and what has been observed since."""

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from mse.assessment.estimate import Estimate
from mse.om.arrays import Array
from mse.om.operating_model import OperatingModel
from mse.om.samples import Sample
from mse.rules.known import Known
from mse.rules.manager import Chain
from mse.rules.protocol import FleetBehaviour, Rule
from mse.rules.series import limited_catch
from mse.support.errors import InputError, require_whole, unknown

Series = Mapping[str, Mapping[int, float]]  # by name, then by year
Samples = Mapping[str, Mapping[int, Any]]  # a year's values in order, or by class
_ODD_RATIO = 50  # a change in the total catch that suggests kilograms or thousands of tonnes


def checked(
    series: Series | None, what: str, kind: str, names: Sequence[str]
) -> dict[str, dict[int, float]]:
    """Plain dictionaries without the gaps, from these or from a DataFrame with a column a name."""
    kept: dict[str, dict[int, float]] = {}
    for name, values in ({} if series is None else series).items():
        if name not in names:
            raise unknown(kind, name, names, what)
        if not hasattr(values, "items"):
            raise InputError(f"{what}: '{name}' needs values by year, such as {{2021: 1.5}}.")
        kept[name] = {}
        for year, value in values.items():
            if value is None or value != value:
                continue
            where = f"{what}: '{name}' in {year}"
            if not isinstance(year, Real) or year != int(float(year)):
                raise InputError(f"{where}: {year!r} is not a year.")
            if not isinstance(value, Real) or not 0 <= value < math.inf:
                raise InputError(f"{where} is {value!r}; it must be a number, zero or more.")
            if int(year) in kept[name]:
                raise InputError(f"{where} is given twice.")
            kept[name][int(year)] = float(value)
    return kept


def _checked_samples(samples: Samples, om: OperatingModel) -> dict[str, dict[int, Array]]:
    classes = {sample.name: sample.classes for sample in om.samples}
    kept: dict[str, dict[int, Array]] = {}
    for name, years in samples.items():
        if name not in classes:
            raise unknown("sample", name, classes, "samples")
        own, kept[name] = classes[name], {}
        for year, values in years.iterrows() if hasattr(years, "iterrows") else years.items():
            where = f"samples: '{name}' in {year}"
            require_whole(f"{where}: the year", year, om.history.first_year)
            listed = ", ".join(f"{c:g}" for c in own)
            try:
                if hasattr(values, "items"):
                    given = {float(c): value for c, value in values.items()}
                    values = [given.pop(c, math.nan) for c in own] + [*given]
                row = np.array(values, dtype=float)
            except (TypeError, ValueError):
                row = np.empty(0)
            if row.shape != (len(own),) or (row < 0).any() or np.isinf(row).any():
                raise InputError(f"{where} needs a number, zero or more, for each of {listed}.")
            kept[name][int(year)] = row
    return kept


def _series(om: OperatingModel) -> dict[str, Array]:
    catch = om.history.catch.sum(axis=2)
    series = {f"the catch of {fleet}": catch[:, f] for f, fleet in enumerate(om.fleets)}
    return series | {index.name: index.observed for index in om.indices}


def _agree(one: Array, other: Array) -> bool:
    """Over the last years, as many as both have."""
    years = min(len(one), len(other))
    return np.allclose(one[-years:], other[-years:], rtol=1e-9, atol=0, equal_nan=True)


class Record:
    """A `Fishery` of one replicate, the real one. Years count from 0, the first after history.

    Values given for years of history replace the model's, as when a CPUE is standardised anew.
    """

    replicates = 1

    def __init__(
        self,
        om: OperatingModel,
        catch: Series | None,
        indices: Series | None,
        samples: Samples | None = None,
    ) -> None:
        self.samples = _checked_samples(samples or {}, om)
        self.catch = checked(catch, "catch", "fleet", om.fleets)
        self.indices = checked(indices, "indices", "index", om.index_names)
        self.notes: list[str] = []
        self.first_year = om.first_projection_year
        years = (year for values in self.catch.values() for year in values)
        self.last_year = max(self.first_year - 1, max(years, default=0))
        self._original, self.om = om, self._revised(om)
        self._check_unit()

    def _check_unit(self) -> None:
        past, unit = self._original.history.catch.sum(axis=(1, 2)), self.om.units["catch"]
        for year in range(self.first_year, self.last_year + 1):
            total = sum(values.get(year, 0) for values in self.catch.values())
            if 0 < total < past[-1] / _ODD_RATIO or total > past.max() * _ODD_RATIO:
                self.notes.append(
                    f"The catches of {year} come to {total:,.10g}, against {past[-1]:,.0f} {unit} "
                    f"in {self.first_year - 1}. Check that they are in {unit}."
                )
                return

    def _revise(self, past: Array, given: Mapping[int, float], what: str) -> Array:
        revised, start = past.copy(), self.first_year - len(past)
        changed = [
            year
            for year, value in sorted(given.items())
            if start <= year < self.first_year
            and not np.isclose(past[year - start], value, 1e-9, 0)
        ]
        for year in changed:
            revised[year - start] = given[year]
        if changed:
            self.notes.append(
                f"{what} differs from the operating model's history in {len(changed)} of the "
                f"years {changed[0]} to {changed[-1]}. The rules see the values given; the model "
                "was fitted to the others."
            )
        if early := [year for year in given if year < start]:
            raise InputError(f"{what}: {min(early)} is before the model's first year, {start}.")
        return revised

    def _revised(self, om: OperatingModel) -> OperatingModel:
        counted = "catch" if limited_catch(om) is om.history.catch else "landings"
        catch = limited_catch(om).copy()
        for fleet, given in self.catch.items():
            own = catch[:, om.fleets.index(fleet)]
            total = self._revise(own.sum(axis=1), given, f"The catch of {fleet}")
            changed = total != own.sum(axis=1)
            own[changed] = total[changed, None] / len(om.stocks)  # rules see no stocks
        indices = tuple(
            dataclasses.replace(
                index,
                observed=self._revise(
                    index.observed, self.indices.get(index.name, {}), f"The index {index.name}"
                ),
            )
            for index in om.indices
        )
        changes: dict[str, Any] = {counted: catch}
        history = dataclasses.replace(om.history, **changes)
        samples = tuple(self._revised_sample(sample) for sample in om.samples)
        return dataclasses.replace(om, history=history, indices=indices, samples=samples)

    def _revised_sample(self, sample: Sample) -> Sample:
        """Its last row of history is replaced only if it has one, which says when it is taken."""
        observed, given = sample.observed.copy(), self.samples.get(sample.name, {})
        start = self.first_year + 1 - len(observed)
        for year, row in given.items():
            if year < self.first_year + sample.runs_ahead:
                observed[year - start] = row
        if not np.allclose(observed, sample.observed, 1e-9, 0, equal_nan=True):
            self.notes.append(
                f"The sample {sample.name} differs from the operating model's history. The rules "
                "see the values given."
            )
        return dataclasses.replace(sample, observed=observed)

    def disputes(self, oms: Sequence[OperatingModel]) -> Iterator[str]:
        """Where another model of the same years has other data, so that their order matters."""
        for other in oms:
            if other.first_projection_year != self.first_year or other.name == self.om.name:
                continue
            theirs = _series(other)
            differing = [
                name
                for name, own in _series(self._original).items()
                if name in theirs and not _agree(own, theirs[name])
            ]
            if differing:
                yield (
                    f"The rules see the history of {self.om.name}, the first of the latest models. "
                    f"{other.name} has other values for {', '.join(differing)}."
                )

    def catch_in(self, fleet: str, year: int) -> float:
        """A fleet's catch in a calendar year."""
        if year < self.first_year:
            return limited_catch(self.om)[year - self.first_year, self.om.fleets.index(fleet)].sum()
        if year not in self.catch.get(fleet, {}):
            raise InputError(
                f"catch: none is given for '{fleet}' in {year}. Every fleet needs one in each year "
                f"from {self.first_year}; write 0 if it took nothing."
            )
        return self.catch[fleet][year]

    def observed(self, index: int, year: int) -> Array:
        values = self.indices.get(self.om.index_names[index], {})
        return np.array([values.get(self.first_year + year, np.nan)])

    def caught(self, fleets: Sequence[int], year: int) -> Array:
        names = (self.om.fleets[fleet] for fleet in fleets)
        return np.array([sum(self.catch_in(name, self.first_year + year) for name in names)])

    def sampled(self, sample: int, year: int, early: bool) -> Array:
        name, year = self.om.samples[sample].name, self.first_year + year
        if year not in self.samples.get(name, {}):
            self.notes.append(f"The sample {name} has no values for {year}.")
            return np.full((len(self.om.samples[sample].classes), 1), np.nan)
        return self.samples[name][year][:, None]

    def series(self, number: int, history: Array, years: int) -> Array:
        return np.concatenate([history, np.empty((years, *history.shape[1:]))])[..., None]

    def estimated(self, estimate: Estimate) -> None:
        """There is no truth to set it beside."""

    def view(self, chain: Chain, rule: Rule) -> Known | None:
        if isinstance(rule, FleetBehaviour):
            return None
        if rule._needs_truth:
            raise InputError(
                f"{type(rule).__name__} reads the true stock, which only a simulation knows. Give "
                "advice with the real assessment that it stands for."
            )
        return Known(chain, rule)
