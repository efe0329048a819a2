"""A run's settings, checked before any work is done."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from mse.om.arrays import Array
from mse.om.operating_model import TOTAL, OperatingModel
from mse.performance.statistics import Statistic, built_in, optional
from mse.rules.procedure import Procedure, describe
from mse.rules.protocol import FleetBehaviour
from mse.support.errors import (
    LARGEST,
    InputError,
    require_number,
    require_unique,
    require_whole,
    unknown,
)
from mse.support.years import year_offset

PERCENTILES = (5.0, 25.0, 50.0, 75.0, 95.0)
LimitBasis = Literal["ksp", "bsp_msy", "tonnes"]
MOST_YEARS = 10_000


class Metric(NamedTuple):
    """A statistic over a window; the window "" is the whole projection."""

    statistic: Statistic
    window: str

    @property
    def name(self) -> str:
        return f"{self.statistic.name}:{self.window}" if self.window else self.statistic.name


@dataclass(frozen=True, kw_only=True)
class Settings:
    """All that decides a cell's result, besides its operating model and procedure.

    ``optional`` names groups of statistics. With ``only``, a cell has just those metrics, and no
    yearly series.
    """

    replicates: int
    years: int
    seed: int
    percentiles: tuple[float, ...]
    limit: float
    limit_of: LimitBasis
    windows: Mapping[str, tuple[int, int]]
    statistics: tuple[Statistic, ...]
    keep_replicates: bool
    headline_fleet: str
    optional: tuple[str, ...]
    only: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for name, least in (("replicates", 1), ("years", 1), ("seed", 0)):
            require_whole(name, getattr(self, name), least)
            self.__dict__[name] = int(getattr(self, name))
        require_whole("years", self.years, 1, MOST_YEARS)
        if self.keep_replicates not in (True, False, None):
            raise InputError(f"keep_replicates is true or false, not {self.keep_replicates!r}.")
        self.__dict__["keep_replicates"] = bool(self.keep_replicates)
        for percentile in self.percentiles or [None]:
            require_number("each percentile", percentile, 0, 100)
        self.__dict__["percentiles"] = tuple(sorted({float(p) for p in self.percentiles}))
        if len(self.percentiles) > 1 and self.percentiles[-1] <= 1:
            raise InputError("percentiles run from 0 to 100: write the median as 50, not 0.5.")
        require_unique("window", self.windows)
        if self.limit_of not in ("ksp", "bsp_msy", "tonnes"):
            raise unknown("limit_of", self.limit_of, ("ksp", "bsp_msy", "tonnes"))
        most = {"ksp": 1, "bsp_msy": 5, "tonnes": LARGEST}[self.limit_of]
        require_number(f"limit (of {self.limit_of})", self.limit, 0, most, "Write 20% as 0.2.")
        for statistic in self.statistics:
            if not isinstance(statistic, Statistic):
                raise InputError(f"statistics: {statistic!r} is not an mse.Statistic.")

    def limit_biomass(self, om: OperatingModel) -> Array:
        """(draw, stock)"""
        if self.limit_of == "bsp_msy":
            return self.limit * om.reference_points.bsp_msy
        ksp = om.recruitment.ksp
        return self.limit * (ksp if self.limit_of == "ksp" else np.ones_like(ksp))

    def window_years(self, om: OperatingModel) -> dict[str, slice]:
        """Each window's years, counted from the first projection year."""
        slices, start = {"": slice(0, self.years)}, om.first_projection_year
        for name, ends in self.windows.items():
            if np.shape(np.array(ends, object)) != (2,) or np.asarray(ends).dtype.kind != "i":
                raise InputError(f"window '{name}': needs a first and a last year, as in [1, 10].")
            first, last = (year_offset(year, start, self.years) for year in ends)
            if not 0 <= first <= last < self.years:
                raise InputError(
                    f"window '{name}': years {ends[0]} to {ends[1]} do not lie in order within the "
                    f"projection of '{om.name}', years 1 to {self.years} ({start} to "
                    f"{start + self.years - 1})."
                )
            slices[name] = slice(first, last + 1)
        return slices

    def metrics(self, *oms: OperatingModel) -> list[Metric]:
        """The metrics that any of these operating models has."""
        fleets = tuple(dict.fromkeys(fleet for om in oms for fleet in om.fleets))
        units = oms[0].units
        own = {each.name for each in self.statistics}
        extra = optional(self.optional, units["catch"], units["spawning_biomass"])
        standard = [*built_in(fleets, units["catch"]), *extra]
        # A user's statistic keeps its name, even if a later release adds one of that name.
        statistics = [each for each in standard if each.name not in own or _is_core(each.name)]
        statistics += self.statistics
        metrics = [Metric(each, window) for window in ("", *self.windows) for each in statistics]
        return [each for each in metrics if each.name in self.only] if self.only else metrics


def _is_core(name: str) -> bool:
    """Whether tables rely on a built-in statistic, so that a user's cannot take its place."""
    return name.startswith(("risk", "mean_catch", "aav", "final_", "lowest_"))


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The grid, and how its results are to be weighed and judged."""

    oms: tuple[OperatingModel, ...]
    procedures: tuple[Procedure, ...]
    settings: Settings
    weights: Mapping[str, float] = field(default_factory=dict)
    max_risk: float = 0.05
    risk_metric: str = "risk3"
    title: str = ""

    def __post_init__(self) -> None:
        _require_one_unit(self.oms, "catch", "catches")
        if self.settings.limit_of == "tonnes":
            _require_one_unit(self.oms, "spawning_biomass", "spawning biomasses")
        for om in self.oms:
            self.settings.window_years(om)
            for procedure in self.procedures:
                procedure.check(om)
        metrics = self.settings.metrics(*self.oms)
        names = [metric.name for metric in metrics]
        require_unique("statistic", names)
        if self.risk_metric not in names and not self.settings.only:
            raise unknown("statistic", self.risk_metric, names, "risk_metric")
        if any(m.name == self.risk_metric and m.statistic.better != "lower" for m in metrics):
            raise InputError(
                f"risk_metric: more of '{self.risk_metric}' is better, but a procedure passes by "
                "staying under max_risk. Name a risk, such as risk1 or p_below_bmsy, or give a "
                "statistic of your own better='lower'."
            )
        require_number("max_risk", self.max_risk, 0, 1, "5% is 0.05.")
        om_weights(self.oms, self.weights)
        if not isinstance(self.title, str):
            raise InputError(f"title must be text, not {self.title!r:.60}.")

    @cached_property
    def shares(self) -> Array:
        """The operating models' weights, summing to 1."""
        return om_weights(self.oms, self.weights)

    def is_pooled(self, om: int) -> bool:
        """Whether a model's replicates are needed to pool it with others."""
        return bool(self.shares[om] > 0 and np.count_nonzero(self.shares) > 1)

    @property
    def cells(self) -> list[tuple[int, int]]:
        """(operating model, procedure) positions, a model's cells together to share its noise."""
        return [(o, p) for o in range(len(self.oms)) for p in range(len(self.procedures))]


def headline_fleet(
    oms: Sequence[OperatingModel], procedures: Sequence[Procedure], named: str | None
) -> str:
    """The fleet whose catch leads the results, or `TOTAL` for all.

    Unless one is named, it is the only fleet that the procedures decide: the one whose rules differ
    among them or, if none do, the one that is not bycatch. It must catch every stock.
    """
    fleets = [fleet for fleet in oms[0].fleets if all(fleet in om.fleets for om in oms)]
    if named is not None:
        if named not in (*fleets, TOTAL):
            raise unknown("fleet", named, (*fleets, TOTAL), "headline_fleet")
        return named
    if not procedures:
        return TOTAL
    chains = {f: [each.rules.get(f, each.rules.get(TOTAL)) for each in procedures] for f in fleets}
    decided = [f for f, own in chains.items() if len({str(describe(each)) for each in own}) > 1]
    decided = decided or [
        f for f, own in chains.items() if not (own[0] and isinstance(own[0][0], FleetBehaviour))
    ]
    if len(decided) != 1 or len(fleets) == 1:
        return TOTAL
    reach = (om.selectivity[:, om.fleets.index(decided[0])].any(axis=(0, 2, 3)) for om in oms)
    return decided[0] if all(each.all() for each in reach) else TOTAL


def om_weights(oms: Sequence[OperatingModel], weights: Mapping[str, float]) -> Array:
    """Weights that sum to 1. A model that is not named counts as 1."""
    names = [om.name for om in oms]
    for name, weight in weights.items():
        if name not in names:
            raise unknown("operating model", name, names, "weights")
        require_number(f"weights: '{name}'", weight, 0, LARGEST)
    values = np.array([weights.get(name, 1.0) for name in names], dtype=float)
    if not values.any():
        raise InputError("weights: all are zero.")
    return values / math.fsum(values)


def _require_one_unit(oms: Sequence[OperatingModel], quantity: str, what: str) -> None:
    if len(units := dict.fromkeys(om.units[quantity] for om in oms)) > 1:
        raise InputError(
            f"the operating models' {what} are in different units ({', '.join(units)}); "
            "run them apart."
        )


def require_all(kind: str, cls: type, items: Sequence[Any]) -> None:
    if not items:
        raise InputError(f"there must be at least one {kind}.")
    for item in items:
        if not isinstance(item, cls):
            hint = " For a built-in one use operating_models.load(name) or procedures.NAME."
            raise InputError(
                f"{item!r:.80} is not an mse.{cls.__name__}.{hint * isinstance(item, str)}"
            )
    require_unique(kind, (item.name for item in items))


def as_tuple(items: Any) -> tuple[Any, ...]:
    """One item, or any collection of them."""
    return (items,) if isinstance(items, str) or not np.iterable(items) else tuple(items)
