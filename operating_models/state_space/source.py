"""What each kind of input is read into."""

import dataclasses
import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mse.assessment.state_space.arrays import Array
from mse.assessment.state_space.data import Biology, Observed
from mse.assessment.state_space.settings import Settings
from mse.support.errors import InputError

FEWEST_YEARS, _MOST_YEARS, _MOST_AGES = 5, 200, 40
_PARTS = ("F process", "recruitment", "survival", "Laplace term", "total")
_DEFAULTS = {"landed": 1.0, "f_before_spawning": 0.0, "m_before_spawning": 0.0}
_MOST = dict.fromkeys((*_DEFAULTS, "maturity"), 1.001) | {"natural_mortality": 20.0}
_RECENT = 3  # years whose mean stands in for biology that stops short


class Origin(NamedTuple):
    """Where a table was read, and what else its file held."""

    file: str
    sheet: str | None = None
    stated_unit: str | None = None
    left_out: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Source:
    """Data and settings. ``origins`` says where each series and table of biology was read.

    ``landed_numbers`` and ``landings_weight`` are year × age, where the source has discards.
    ``start`` (parameters and states) and ``objective`` are those of a saved fit.
    ``conditioning`` holds any choices for the operating model.
    """

    name: str
    place: str
    data: Observed
    settings: Settings
    description: str = ""
    conditioning: Mapping[str, Any] = field(default_factory=dict)
    files: tuple[Path, ...] = ()
    origins: Mapping[str, Origin] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    landed_numbers: Array | None = None
    landings_weight: Array | None = None
    start: tuple[Mapping[tuple[str, int], float], Array] | None = None
    objective: float | None = None

    @property
    def fingerprint(self) -> str:
        """A hash of the data and settings."""
        arrays = [*vars(self.data.biology).values(), *(each.values for each in self.data.series)]
        contents = [repr(self.settings).encode(), *(np.nan_to_num(a).tobytes() for a in arrays)]
        return hashlib.sha256(b"".join(contents)).hexdigest()

    def without_last(self, years: int) -> "Source":
        data = self.data.without_last(years)
        data = dataclasses.replace(data, series=tuple(s for s in data.series if s.seen.any()))
        settings = self.settings.covering(data)
        return dataclasses.replace(self, data=data, settings=settings, start=None, objective=None)


def checked(source: Source) -> Source:
    """Refuse data that cannot determine the model, or that would take gigabytes to fit."""
    data, settings, place = source.data, source.settings, source.place
    years, ages = len(data.years), len(data.ages)
    if not 2 <= ages <= _MOST_AGES or not FEWEST_YEARS <= years <= _MOST_YEARS:
        raise InputError(
            f"{place}: the state-space model takes {FEWEST_YEARS} to {_MOST_YEARS} years and 2 to "
            f"{_MOST_AGES} ages, not {years} years and {ages} ages."
        )
    if len(data.series) < 2:
        raise InputError(
            f"{place}: has no survey (survey.dat in a folder, [surveys.NAME] in a model file). "
            "Catches alone cannot tell a large stock fished lightly from a small one fished hard."
        )
    if not any(each.ages and each.key[-1] @ each.seen.any(axis=(0, 1)) for each in data.series):
        raise InputError(
            f"{place}: no catch or survey has any fish of the last age, {data.ages[-1]}. End the "
            "catch at the oldest age that it has."
        )
    first, last = settings.fbar_ages
    fished = [age for age, state in zip(data.ages, settings.f_states, strict=True) if state >= 0]
    if not {first, last} <= {*data.ages} or not any(first <= age <= last for age in fished):
        raise InputError(f"{place}: Fbar needs ages that are fished, not {first} to {last}.")
    for series in data.series:
        if series.name in _PARTS:
            raise InputError(f"{place}: a survey cannot be named '{series.name}'. Rename it.")
    return source


def biology_of(
    tables: Mapping[str, Array], years: range, ages: range, catch_years: int, place: str
) -> Biology:
    """Checked, from tables with NaN for gaps. Years after the last catch take the recent mean."""
    filled = {}
    for name in (each.name for each in dataclasses.fields(Biology)):
        values = np.array(tables.get(name, np.full((len(years), len(ages)), _DEFAULTS.get(name))))
        what = (
            name.replace("_", " ").replace("f before", "F before").replace("m before", "M before")
        )
        for y in range(catch_years, len(years)):
            recent = values[max(catch_years - _RECENT, 0) : catch_years].mean(axis=0)
            values[y] = np.where(np.isnan(values[y]), recent, values[y])
        most = _MOST.get(name, np.inf)
        for y, a in np.argwhere(~((values >= 0) & (values <= most) & np.isfinite(values)))[:1]:
            cause = "is missing" if np.isnan(values[y, a]) else f"cannot be {values[y, a]:g}"
            raise InputError(f"{place}: the {what} at age {ages[a]} in {years[y]} {cause}.")
        filled[name] = values.astype(float)
    biology = Biology(**filled)
    for y in np.flatnonzero(~(biology.maturity * biology.stock_weight).any(axis=1))[:1]:
        raise InputError(f"{place}: no age is mature and has a weight in {years[y]}.")
    return biology


def landed_by_weight(by_number: Array, landings_weight: Array, catch_weight: Array) -> Array:
    with np.errstate(all="ignore"):
        share = by_number * landings_weight / catch_weight
    share = np.where(np.isfinite(share), share, np.where(catch_weight == 0, 1.0, by_number))
    return share.clip(0, 1)
