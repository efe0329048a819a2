"""Robustness trials: small overrides on the future of any operating model.

Years count from 1, the first projection year; 1000 and above are calendar years. ``stock``,
``index`` or ``fleet`` left out means all of them.
"""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from mse.om.arrays import Array
from mse.om.future import Future
from mse.om.structure import Structure
from mse.support.errors import InputError, require_number, require_whole, unknown
from mse.support.years import FIRST_CALENDAR_YEAR, year_offset

_RANGES = {
    "factor": (0, 1000),
    "fraction": (0, 1),
    "rate": (-0.99, 1),
    "exponent": (0, 10),
    "cv": (0, 3),
    "bias": (0, 10),
    "ages": (-100, 100),
}


def _chosen(name: str | None, names: tuple[str, ...]) -> slice:
    return slice(None) if name is None else slice(names.index(name), names.index(name) + 1)


@dataclass(frozen=True)
class Trial:
    """The base of the trials below."""

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            label = f"{type(self).__name__}: {name}"
            if name in _RANGES:
                require_number(label, value, *_RANGES[name])
            elif name == "years" and isinstance(self, SurveySchedule) and value is not None:
                if not np.iterable(value):
                    raise InputError(f"{label} must be a list of years, not {value!r}.")
                self.__dict__[name] = tuple(value)
                for year in value:
                    require_whole(label, year, 1)
            elif name in ("start", "every", "over") or (name == "years" and value is not None):
                require_whole(label, value, 1)

    def alter(self, future: Future) -> None:
        raise NotImplementedError

    def check(self, om: Structure) -> None:
        where = f"operating model '{om.name}', {type(self).__name__}"
        for kind, names in (("stock", om.stocks), ("index", om.index_names), ("fleet", om.fleets)):
            name = getattr(self, kind, None)
            if name is not None and name not in names:
                raise unknown(kind, name, names, where)
        listed = self.years or () if isinstance(self, SurveySchedule) else ()
        for year in (getattr(self, "start", 1), *listed):
            if year_offset(year, om.first_projection_year, 0) < 0:
                raise InputError(
                    f"{where}: {year} is before the first projection year, which is 1 or "
                    f"{om.first_projection_year}."
                )

    def settings(self) -> dict[str, Any]:
        return {"trial": type(self).__name__, **asdict(self)}


@dataclass(frozen=True)
class RecruitmentFailure(Trial):
    """Recruitment is multiplied by ``factor`` for so many ``years``, by default for good."""

    factor: float
    start: int = 1
    years: int | None = None
    stock: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.years or 0) >= FIRST_CALENDAR_YEAR:
            raise InputError(
                f"RecruitmentFailure: years is how long it lasts, not a date such as {self.years}."
            )

    def alter(self, future: Future) -> None:
        since = future.since(self.start)
        during = (since >= 0) & (since < (self.years or np.inf))
        future.recruitment[during, _chosen(self.stock, future.om.stocks)] *= self.factor


@dataclass(frozen=True)
class MortalityEvent(Trial):
    """A ``fraction`` of the fish of every age die as the year ``start`` begins."""

    fraction: float
    start: int = 1
    stock: str | None = None

    def alter(self, future: Future) -> None:
        struck = future.since(self.start) == 0
        future.survival[struck, _chosen(self.stock, future.om.stocks)] *= 1 - self.fraction


@dataclass(frozen=True)
class CatchabilityShift(Trial):
    """Catchability is multiplied by ``factor`` from year ``start`` on."""

    factor: float
    start: int = 1
    index: str | None = None

    def alter(self, future: Future) -> None:
        after = future.since(self.start) >= 0
        future.catchability[after, _chosen(self.index, future.om.index_names)] *= self.factor


@dataclass(frozen=True)
class CatchabilityCreep(Trial):
    """Catchability grows by ``rate`` (0.02 is 2%) in year ``start`` and every year after."""

    rate: float
    start: int = 1
    index: str | None = None

    def alter(self, future: Future) -> None:
        growth = (1 + self.rate) ** np.maximum(future.since(self.start) + 1, 0)
        future.catchability[:, _chosen(self.index, future.om.index_names)] *= growth[:, None]


@dataclass(frozen=True)
class Hyperstability(Trial):
    """The index follows biomass to the power ``exponent``: below 1, it hides a decline.

    I = q·B₁·(B/B₁)^exponent, where B₁ is the index's biomass at the start of the projection.
    """

    exponent: float
    index: str | None = None

    def alter(self, future: Future) -> None:
        future.exponent[_chosen(self.index, future.om.index_names)] = self.exponent


@dataclass(frozen=True)
class SurveySchedule(Trial):
    """The index is observed only ``every`` so many years from ``start``, or in listed ``years``."""

    every: int = 1
    start: int = 1
    years: tuple[int, ...] | None = None
    index: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.years is not None and (self.every, self.start) != (1, 1):
            raise InputError("SurveySchedule: give either years, or every and start.")

    def alter(self, future: Future) -> None:
        if self.years is None:
            since = future.since(self.start)
            held = (since >= 0) & (since % self.every == 0)
        else:
            held = np.zeros(future.years + 1, dtype=bool)
            for year in self.years:
                held |= future.since(year) == 0
        future.surveyed[:, _chosen(self.index, future.om.index_names)] = held[:, None]


@dataclass(frozen=True)
class ImplementationError(Trial):
    """A fleet tries for ``bias`` times its limit on average, with lognormal error of this CV."""

    cv: float = 0.0
    bias: float = 1.0
    fleet: str | None = None

    def alter(self, future: Future) -> None:
        fleets = _chosen(self.fleet, future.om.fleets)
        future.catch_bias[fleets] = self.bias
        future.catch_sd[fleets] = np.sqrt(np.log1p(self.cv**2))


@dataclass(frozen=True)
class ReportingError(Trial):
    """A fleet reports ``bias`` times its catch on average, with lognormal error of this CV."""

    cv: float = 0.0
    bias: float = 1.0
    fleet: str | None = None

    def alter(self, future: Future) -> None:
        fleets = _chosen(self.fleet, future.om.fleets)
        future.reported_bias[fleets] = self.bias
        future.reported_sd[fleets] = np.sqrt(np.log1p(self.cv**2))


@dataclass(frozen=True)
class _Change(Trial):
    factor: float
    start: int = 1
    over: int = 1
    stock: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number(f"{type(self).__name__}: factor", self.factor, 0.01, 100)

    def _multiply(self, by_year: Array, future: Future) -> None:
        change = (self.factor - 1) * future.progress(self.start, self.over)
        by_year[:, _chosen(self.stock, future.om.stocks)] *= 1 + change


@dataclass(frozen=True)
class MortalityChange(_Change):
    """Natural mortality moves to ``factor`` times its own, ``over`` years from ``start``."""

    def alter(self, future: Future) -> None:
        self._multiply(future.mortality, future)


@dataclass(frozen=True)
class GrowthChange(_Change):
    """Weight and fecundity move to ``factor`` times their own, ``over`` years from ``start``."""

    def alter(self, future: Future) -> None:
        self._multiply(future.growth, future)


@dataclass(frozen=True)
class SelectivityShift(Trial):
    """Selectivity moves to fish so many ``ages`` older, ``over`` years from ``start``.

    A negative shift is toward younger fish, and a fraction of an age is interpolated.
    """

    ages: float
    start: int = 1
    over: int = 1
    fleet: str | None = None

    def alter(self, future: Future) -> None:
        shift = self.ages * future.progress(self.start, self.over)
        future.selectivity_shift[:, _chosen(self.fleet, future.om.fleets)] += shift


class Variant(Trial):
    """Sets any field or optional part of the operating model, such as its areas or discards.

    A part is given whole, or as a table of the fields to change; False removes it. ``indices``
    and ``samples`` are tables by name. Only `OperatingModel.with_trials` takes a variant.
    """

    changes: dict[str, Any]

    def __init__(self, **changes: Any) -> None:
        self.__dict__["changes"] = changes

    def __repr__(self) -> str:
        return f"Variant({', '.join(self.changes)})"

    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def check(self, om: Structure) -> None:
        raise InputError(f"operating model '{om.name}': give a Variant to with_trials.")


TRIALS: dict[str, type[Trial]] = {
    trial.__name__: trial
    for trial in (
        RecruitmentFailure,
        MortalityEvent,
        CatchabilityShift,
        CatchabilityCreep,
        Hyperstability,
        SurveySchedule,
        ImplementationError,
        ReportingError,
        MortalityChange,
        GrowthChange,
        SelectivityShift,
        Variant,
    )
}
