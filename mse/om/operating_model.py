"""The operating model: a frozen, validated value holding all that a projection needs.

Every array declares its axes. ``draw`` is parameter uncertainty, of length 1 for a point fit; it
may be left out of any array, and a single number fills a whole array. ``year`` runs over the
years with catches, and ``year_start`` one further, to the start of the first projection year.
"""

import dataclasses
import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np

from mse.om.arrays import Array, array, draw_count, freeze
from mse.om.equilibrium import ReferencePoints, reference_points
from mse.om.trials import Trial
from mse.support.errors import InputError, require_unique, require_whole, unknown

TOTAL = "total"  # the name of a limit on several fleets together, so no fleet may take it
CURVES = ("beverton-holt", "ricker")
_UNITS = {"catch": "t", "numbers": "1", "spawning_biomass": "t"}
_TINY = 1e-300


@dataclass(frozen=True, eq=False, kw_only=True)
class Recruitment:
    """Stock and recruitment. With x = B^sp/K^sp, ``lag`` years earlier, R/R0 is

    - Beverton-Holt: 4hx / (1 − h + (5h − 1)x) (Johnston and Butterworth 2021, Eqs 20–24);
    - Ricker: x·exp(b(1 − x^γ)), b = ln(5h)/(1 − 5^−γ) (Rademeyer and Butterworth 2014, B.4b);

    times exp(ζ), or exp(ζ − σ²/2) with ``bias_correction``. ζ is AR(1) with marginal standard
    deviation σ. It carries on from ``last_residual``, or from its stationary distribution where
    that is NaN because the last year of history has no estimate. Recruits are shared equally
    among the sexes unless ``sex_ratio`` says otherwise.
    """

    curve: Literal["beverton-holt", "ricker"] = "beverton-holt"
    lag: int = 0
    bias_correction: bool = True
    ksp: Array = array("draw stock", "unfished spawning biomass", "{spawning_biomass}", least=_TINY)
    unfished_recruits: Array = array(
        "draw stock", "unfished recruits, all sexes", "{numbers}", least=_TINY
    )
    steepness: Array = array("draw stock", "steepness", least=0.2)
    shape: Array = array("draw stock", "exponent of the Ricker curve", least=_TINY, default=1.0)
    sigma: Array = array("draw stock", "standard deviation of log recruitment residuals")
    autocorrelation: Array = array(
        "draw stock", "autocorrelation of recruitment residuals", least=-1, most=1, default=0.0
    )
    last_residual: Array = array(
        "draw stock", "last year's residual", least=-math.inf, gaps=True, default=math.nan
    )
    sex_ratio: Array = array("stock sex", "relative share of recruits", default=1.0)

    @property
    def sex_shares(self) -> Array:
        """(stock, sex), summing to 1 over the sexes."""
        return self.sex_ratio / self.sex_ratio.sum(axis=1, keepdims=True)


@dataclass(frozen=True, eq=False, kw_only=True)
class History:
    """The past, as fitted. ``fishing`` is in the measure of `OperatingModel.fishing_cap`."""

    first_year: int
    catch: Array = array("year fleet stock", "catch", "{catch}")
    spawning_biomass: Array = array(
        "draw year_start stock", "spawning biomass at the start of the year", "{spawning_biomass}"
    )
    recruits: Array = array("draw year_start stock", "recruits, all sexes", "{numbers}")
    exploitable_biomass: Array = array(
        "draw year fleet", "exploitable biomass after half a year's natural mortality", "{catch}"
    )
    fishing: Array = array("draw year stock", "fishing on the most heavily fished age")


@dataclass(frozen=True, eq=False, kw_only=True)
class Index:
    """An abundance index: I = q·B·exp(ε), ε ~ N(0, sampling_sd² + extra_sd²).

    B = Σ weight × numbers at the start of the year × the share left by fishing. ``weight`` holds
    selectivity, body weight and natural survival to the time of the survey. With t =
    ``fishing_before``, the share left is 1 − t × harvest fraction under pulse fishing and
    exp(−t·F) under continuous fishing. With ``next_year``, the index of year y measures the
    numbers at the start of y + 1, as a late-season survey of recruits does.

    Future sampling errors are resampled from the past ones; with none, only ``extra_sd`` acts.
    """

    name: str
    fishing_before: float = 0.0
    next_year: bool = False
    weight: Array = array("draw stock sex age", "contribution of a fish to the index biomass")
    catchability: Array = array("draw", "catchability in future years", least=_TINY)
    extra_sd: Array = array("draw", "standard deviation of log error beyond sampling error")
    observed: Array = array("year", "observed index", gaps=True)
    sampling_sd: Array = array(
        "year", "standard deviation of log sampling error", gaps=True, default=math.nan
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class OperatingModel:
    """One hypothesis about the stocks, their fishery and how they are observed.

    Ages are consecutive and the last is a plus group. ``numbers`` is the state at the start of the
    first projection year, whose recruits the projection draws anew.

    A fleet has one harvest rate (or F) a year over all stocks and sexes, so ``selectivity``
    includes how hard it fishes one relative to another. Its exploitable biomass is
    Σ catch_weight × selectivity × numbers × exp(−M/2).

    ``fishing`` is a mid-year "pulse" (Pope) or "continuous" (Baranov). ``fishing_cap`` limits the
    total on any age: a harvest fraction for a pulse, F for continuous fishing. Catches beyond it
    are scaled back together.

    MSY is found with the fleets' harvest rates in the proportions of ``msy_effort``.
    ``msy_discount`` multiplies each age's yield by exp(−S·F/2), as Eq B.14 of Rademeyer and
    Butterworth (2014) does.

    ``notes`` are caveats that every table and report repeats. ``provenance`` is any JSON.
    """

    name: str
    description: str = ""
    stocks: tuple[str, ...]
    sexes: tuple[str, ...] = ("both",)
    ages: tuple[int, ...] = field(repr=False)
    fleets: tuple[str, ...]
    numbers: Array = array("draw stock sex age", "numbers when the projection starts", "{numbers}")
    natural_mortality: Array = array(
        "draw stock sex age", "natural mortality", "year-1", least=_TINY
    )
    fecundity: Array = array(
        "draw stock sex age", "spawning biomass a fish", "({spawning_biomass})/({numbers})"
    )
    selectivity: Array = array("draw fleet stock sex age", "selectivity")
    catch_weight: Array = array(
        "draw fleet stock sex age", "weight of a caught fish", "({catch})/({numbers})"
    )
    usual_harvest_rate: Array = array(
        "draw fleet", "catch over exploitable biomass that a bycatch fleet goes on taking"
    )
    msy_effort: Array = array("draw fleet", "relative harvest rates at which MSY is found")
    msy_discount: bool = field(default=False, repr=False)
    fishing: Literal["pulse", "continuous"] = "pulse"
    fishing_cap: float = 0.98
    recruitment: Recruitment = field(repr=False)
    history: History = field(repr=False)
    indices: tuple[Index, ...] = field(default=(), repr=False)
    trials: tuple[Trial, ...] = ()
    units: Mapping[str, str] = field(default_factory=dict, repr=False)
    notes: tuple[str, ...] = field(default=(), repr=False)
    provenance: Mapping[str, Any] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        where = f"operating model '{self.name}'"
        state = self.__dict__
        for name in ("stocks", "sexes", "fleets", "indices", "trials", "notes"):
            state[name] = tuple(state[name])
        state["ages"] = tuple(int(age) for age in self.ages)
        state["units"] = _UNITS | dict(self.units)
        state["provenance"] = json.loads(json.dumps(dict(self.provenance)))
        self._check_labels(where)
        sizes = self.sizes
        state.update(freeze(self, sizes, where).__dict__)
        state["recruitment"] = freeze(self.recruitment, sizes, where)
        state["history"] = freeze(self.history, sizes, where)
        state["indices"] = tuple(
            freeze(index, sizes, f"{where}, index '{index.name}'") for index in self.indices
        )
        self._check_dynamics(where)
        for trial in self.trials:
            if not isinstance(trial, Trial):
                raise InputError(f"{where}: {trial!r} is not a trial, such as MortalityEvent(0.3).")
            trial.check(self)

    def _check_labels(self, where: str) -> None:
        if not isinstance(self.name, str) or not self.name:
            raise InputError(f"an operating model needs a name, not {self.name!r}.")
        for kind, names in (("stock", self.stocks), ("sex", self.sexes), ("fleet", self.fleets)):
            if not names:
                raise InputError(f"{where}: needs at least one {kind}.")
            require_unique(kind, names, where)
        require_unique("index", self.index_names, where)
        if TOTAL in self.fleets:
            raise InputError(f"{where}: '{TOTAL}' means all fleets together; rename that fleet.")
        if len(self.ages) < 2 or set(np.diff(self.ages)) != {1}:
            raise InputError(f"{where}: needs two or more consecutive ages, not {self.ages}.")
        if np.ndim(self.history.catch) != 3 or not len(self.history.catch):
            raise InputError(f"{where}: history.catch needs axes (year, fleet, stock) and a year.")

    def _check_dynamics(self, where: str) -> None:
        recruitment = self.recruitment
        if self.fishing not in ("pulse", "continuous"):
            raise unknown("kind of fishing", self.fishing, ("pulse", "continuous"), where)
        if recruitment.curve not in CURVES:
            raise unknown("recruitment curve", recruitment.curve, CURVES, where)
        require_whole(f"{where}: the recruitment lag", recruitment.lag, 0)
        most = 1 if self.fishing == "pulse" else 10
        faults = {
            f"fishing_cap must be above 0 and at most {most}": not 0 < self.fishing_cap <= most,
            "Beverton-Holt steepness cannot exceed 1": (
                recruitment.curve == "beverton-holt" and (recruitment.steepness > 1).any()
            ),
            "recruits cannot spawn in the year that they are spawned: give the youngest age no "
            "fecundity, or a recruitment lag of 1 or more": (
                recruitment.lag == 0 and self.fecundity[..., 0].any()
            ),
            "a stock has no fecundity at any age": not self.fecundity.any(axis=(2, 3)).all(),
            "a stock's sex_ratio is all zero": not recruitment.sex_ratio.any(axis=1).all(),
            "an index's fishing_before must lie in [0, 1], and be 0 with next_year": any(
                not 0 <= index.fishing_before <= (not index.next_year) for index in self.indices
            ),
        }
        for fault, found in faults.items():
            if found:
                raise InputError(f"{where}: {fault}.")

    @property
    def sizes(self) -> dict[str, int]:
        """The length of each axis."""
        years = len(self.history.catch)
        return {
            "draw": draw_count(self, self.recruitment, self.history, *self.indices),
            "stock": len(self.stocks),
            "sex": len(self.sexes),
            "age": len(self.ages),
            "fleet": len(self.fleets),
            "year": years,
            "year_start": years + 1,
        }

    @property
    def draws(self) -> int:
        return len(self.numbers)

    @property
    def first_projection_year(self) -> int:
        return self.history.first_year + len(self.history.catch)

    @property
    def index_names(self) -> tuple[str, ...]:
        return tuple(index.name for index in self.indices)

    @cached_property
    def reference_points(self) -> ReferencePoints:
        """MSY, B_MSY and F_MSY, each (draw, stock)."""
        return reference_points(self)

    def index(self, name: str) -> Index:
        if name not in self.index_names:
            raise unknown("index", name, self.index_names, f"operating model '{self.name}'")
        return self.indices[self.index_names.index(name)]

    def with_trials(self, name: str, *trials: Trial) -> Self:
        """A copy under a new name whose future also holds these robustness trials."""
        return dataclasses.replace(self, name=name, trials=(*self.trials, *trials))

    def summary(self) -> dict[str, Any]:
        """Each stock's K^sp, reference points and spawning biomass by year: medians of draws."""
        points = self.reference_points
        figures = {"ksp": self.recruitment.ksp, **points._asdict()}
        biomass = np.median(self.history.spawning_biomass, axis=0)
        first = self.history.first_year
        stocks = {
            stock: {key: float(np.median(values[:, s])) for key, values in figures.items()}
            | {"bsp": {str(first + y): float(b) for y, b in enumerate(biomass[:, s])}}
            for s, stock in enumerate(self.stocks)
        }
        return {"name": self.name, "stocks": stocks, "units": self.units, "notes": [*self.notes]}

    def __reduce__(self) -> tuple[Any, ...]:
        # Unpickled arrays come back writeable, so rebuild through the constructor.
        return _rebuild, ({f.name: getattr(self, f.name) for f in dataclasses.fields(self)},)


def caveats(notes: Iterable[str], provenance: Mapping[str, Any]) -> list[str]:
    """An operating model's notes, then any warnings from its fit."""
    warnings = provenance.get("warnings")
    return [*dict.fromkeys([*notes, *map(str, warnings if isinstance(warnings, list) else ())])]


def _rebuild(fields: dict[str, Any]) -> OperatingModel:
    return OperatingModel(**fields)
