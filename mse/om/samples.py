"""Age and length data: the optional parts of an operating model that an assessment reads."""

import dataclasses
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from mse.om.arrays import Array, array, freeze
from mse.support.errors import LARGEST, InputError, require_number, require_whole, unknown

_CHOICES = {
    "source": ("catch", "survey"),
    "measure": ("age", "length"),
    "error": ("lognormal", "multinomial"),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Sample:
    """Fish by age or length class, seen each year in the catch or by a survey.

    The numbers expected in a class are Σ ``key`` × ``catchability`` × n, over sexes and ages. For
    the "catch", n is the numbers killed by ``fleet``, or by all fleets. For a "survey", n is the
    numbers alive once the share ``timing`` of the year's mortality has acted.

    ``classes`` are ages, by default the model's, or the middles of length classes. ``key`` is the
    chance that a fish of each age is put in each class: ageing error, an age-length key, or a
    younger plus group. Left out, each class holds the fish of its own age.

    A "lognormal" sample is those numbers times exp(ε), where ε has standard deviation ``sd`` and
    AR(1) ``correlation`` between neighbouring classes. A "multinomial" one is the proportions
    among ``sample_size`` fish, with ``overdispersion`` times the multinomial variance.

    The limit of year y is set from samples up to y − ``lag``. By default that is the procedure's
    data lag, or one year less if ``observed`` already runs a year past the catches.
    """

    name: str
    source: Literal["catch", "survey"] = "survey"
    fleet: str | None = None
    stock: str | None = None
    timing: float = 0.0
    lag: int | None = None
    measure: Literal["age", "length"] = "age"
    classes: tuple[float, ...] = field(default=(), repr=False)
    error: Literal["lognormal", "multinomial"] = "lognormal"
    correlation: float = 0.0
    sample_size: int = 100
    overdispersion: float = 1.0
    catchability: Array = array("draw age", "catchability", default=1.0)
    key: Array = array("sex age class", "chance of each class at each age", most=1, default=None)
    sd: Array = array("draw class", "standard deviation of log error", default=0.0)
    observed: Array = array("year_start class", "observed sample", gaps=True, default=math.nan)

    @property
    def runs_ahead(self) -> bool:
        """Whether the real series runs a year past the catches."""
        return bool(np.isfinite(self.observed[-1]).any())

    def checked(
        self,
        sizes: dict[str, int],
        ages: Sequence[int],
        stocks: Sequence[str],
        fleets: Sequence[str],
        where: str,
    ) -> "Sample":
        """A frozen copy with its classes and key filled in."""
        where = f"{where}, sample '{self.name}'"
        self._check_settings(where)
        for kind, name, names in (("stock", self.stock, stocks), ("fleet", self.fleet, fleets)):
            if name is not None and name not in names:
                raise unknown(kind, name, names, where)
        if self.stock is None and len(stocks) > 1:
            raise InputError(f"{where}: say which stock it is of: {', '.join(stocks)}.")
        classes = tuple(float(c) for c in (self.classes if len(self.classes) else ages))
        key = self.key
        if key is None:
            if self.measure == "length" or not set(classes) <= set(ages):
                raise InputError(f"{where}: needs a key, as its classes are not the model's ages.")
            key = np.equal.outer(ages, classes)
        if np.ndim(key) == 2:
            key = np.broadcast_to(key, (sizes["sex"], *np.shape(key)))
        filled = dataclasses.replace(self, classes=classes, key=key)
        frozen: Sample = freeze(filled, sizes | {"class": len(classes)}, where)
        if (frozen.key.sum(axis=-1) > 1 + 1e-6).any():
            raise InputError(f"{where}: the key's chances at an age sum to more than 1.")
        return frozen

    def _check_settings(self, where: str) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in choices:
                raise unknown(name, getattr(self, name), choices, where)
        require_number(f"{where}: timing", self.timing, 0, 1)
        require_number(f"{where}: correlation", self.correlation, -1, 1)
        require_whole(f"{where}: sample_size", self.sample_size, 1)
        require_number(f"{where}: overdispersion", self.overdispersion, 1, LARGEST)
        if self.overdispersion > 1 and self.overdispersion >= self.sample_size:
            raise InputError(f"{where}: overdispersion must be less than sample_size.")
        if self.lag is not None:  # a year's catch cannot inform its own limit
            require_whole(f"{where}: lag", self.lag, int(self.source == "catch"))


@dataclass(frozen=True, eq=False, kw_only=True)
class AgeHistory:
    """One stock's past at age, sexes together, as its assessment had it.

    An assessment in the loop takes this biology as known, and for later years its mean over the
    last ``mean_years`` years with catches. A last row of NaN is filled in with that mean too.
    ``numbers`` and ``fishing`` are the source's estimates, which serve only as starting values.
    ``settings`` is any JSON that says how the source's model was set up.
    """

    mean_years: int = 5
    settings: Mapping[str, Any] = field(default_factory=dict, repr=False)
    natural_mortality: Array = array("year_start age", "natural mortality", "year-1", gaps=True)
    maturity: Array = array("year_start age", "share mature", gaps=True)
    stock_weight: Array = array(
        "year_start age", "weight in the stock", "({spawning_biomass})/({numbers})", gaps=True
    )
    catch_weight: Array = array(
        "year_start age", "weight in the catch", "({catch})/({numbers})", gaps=True
    )
    landed: Array = array(
        "year_start age", "share of the catch's weight that is landed", gaps=True, default=1.0
    )
    f_before_spawning: Array = array(
        "year_start age", "share of F before spawning", most=1, gaps=True, default=0.0
    )
    m_before_spawning: Array = array(
        "year_start age", "share of M before spawning", most=1, gaps=True, default=0.0
    )
    numbers: Array = array(
        "year_start age", "estimated numbers", "{numbers}", gaps=True, default=math.nan
    )
    fishing: Array = array("year_start age", "estimated F", "year-1", gaps=True, default=math.nan)

    def checked(self, sizes: dict[str, int], where: str) -> "AgeHistory":
        where = f"{where}, age_history"
        if sizes["stock"] > 1:
            raise InputError(f"{where}: describes one stock, but the model has several.")
        require_whole(f"{where}: mean_years", self.mean_years, 1)
        plain = dataclasses.replace(self, settings=json.loads(json.dumps(dict(self.settings))))
        frozen: AgeHistory = freeze(plain, sizes, where)
        return frozen
