"""What is known of the past: the fitted history, and the abundance indices."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from mse.om.arrays import TINY, Array, array, freeze, refuse
from mse.om.recruitment import LONGEST_LAG
from mse.support.errors import require_number, require_whole, unknown

_MEASURES = ("biomass", "spawners", "numbers")


@dataclass(frozen=True, eq=False, kw_only=True)
class History:
    """The past, as fitted. ``fishing`` is in the measure of `OperatingModel.fishing_cap`.

    ``catch`` is all that was killed, of which ``landings`` were kept. ``fbar`` may end with the
    catches, or a year later.
    """

    first_year: int
    catch: Array = array("year fleet stock", "catch", "{catch}")
    spawning_biomass: Array = array(
        "draw year_start stock", "spawning biomass", "{spawning_biomass}"
    )
    recruits: Array = array("draw year_start stock", "recruits, all sexes", "{numbers}")
    exploitable_biomass: Array = array(
        "draw year fleet", "exploitable biomass after half a year's natural mortality", "{catch}"
    )
    fishing: Array = array("draw year stock", "fishing on the most heavily fished age")
    fbar: Array | None = array(
        "draw year_start stock", "mean F over the Fbar ages", gaps=True, default=None
    )
    landings: Array | None = array("year fleet stock", "landings", "{catch}", default=None)

    def checked(self, sizes: dict[str, int], where: str) -> "History":
        history = self
        if self.fbar is not None and np.shape(self.fbar)[-2:-1] == (sizes["year"],):
            gap = np.full_like(np.asarray(self.fbar, float)[..., :1, :], np.nan)
            history = replace(self, fbar=np.concatenate([self.fbar, gap], axis=-2))
        frozen: History = freeze(history, sizes, where)
        return frozen


@dataclass(frozen=True, eq=False, kw_only=True)
class Index:
    """An abundance index: I = q·B^power·exp(ε), ε ~ N(0, sampling_sd² + extra_sd²).

    B = Σ weight × numbers at the start of the year × the share left by fishing. ``weight`` holds
    selectivity, body weight and natural survival to the time of the survey. With t =
    ``fishing_before``, the share left is 1 − t × harvest fraction under pulse fishing and
    exp(−t·F) under continuous fishing. With ``next_year``, the index of year y measures the
    numbers at the start of y + 1, as a late-season survey of recruits does.

    Future sampling errors are resampled from the past ones; with none, only ``extra_sd`` acts.
    ε is AR(1) with that marginal variance, and carries on from ``last_residual`` unless it is NaN.

    The limit of year y is set from the index up to y − ``lag``, by default the procedure's data
    lag. An index with a ``fleet`` is that fleet's CPUE, and is missing when it does not fish. One
    with an ``area`` sees only the fish there. With seasons, "the year" above is its ``season``.

    Where the future's biology varies, ``weight`` follows it. It follows natural mortality up to
    t, the selectivity of its ``fleet``, and by ``measure`` body weight, fecundity or neither.
    """

    name: str
    fishing_before: float = 0.0
    next_year: bool = False
    lag: int | None = None
    fleet: str | None = None
    area: str | None = None
    season: int = 1
    measure: Literal["biomass", "spawners", "numbers"] = "biomass"
    power: float = 1.0
    weight: Array = array("draw stock sex age", "contribution of a fish to the index biomass")
    catchability: Array = array("draw", "catchability in future years", least=TINY)
    extra_sd: Array = array("draw", "standard deviation of log error beyond sampling error")
    observed: Array = array("year", "observed index", gaps=True)
    sampling_sd: Array = array(
        "year", "standard deviation of log sampling error", gaps=True, default=math.nan
    )
    autocorrelation: Array = array(
        "draw", "autocorrelation of log error", least=-1, most=1, default=0.0
    )
    last_residual: Array = array(
        "draw", "log error in the last year", least=-math.inf, gaps=True, default=math.nan
    )

    def checked(
        self, sizes: dict[str, int], fleets: Sequence[str], areas: Sequence[str], where: str
    ) -> "Index":
        where = f"{where}, index '{self.name}'"
        for kind, name, known in (("fleet", self.fleet, fleets), ("area", self.area, areas)):
            if name is not None and name not in known:
                raise unknown(kind, name, known, where)
        if self.measure not in _MEASURES:
            raise unknown("measure", self.measure, _MEASURES, where)
        require_number(f"{where}: power", self.power, 0, 10)
        require_whole(f"{where}: season", self.season, 1)
        if self.lag is not None:
            require_whole(f"{where}: lag", self.lag, 0)
        faults = {
            "an index's fishing_before must lie in [0, 1], and be 0 with next_year": (
                not 0 <= self.fishing_before <= (not self.next_year)
            ),
            f"lag can be at most {LONGEST_LAG}": (self.lag or 0) > LONGEST_LAG,
            "with lag 0 it comes before the year's catch, so it cannot be a fleet's CPUE, "
            "measure next year's fish or follow the first season": (
                self.lag == 0 and (self.fleet or self.next_year or self.season > 1)
            ),
            f"the model has no season {self.season}": self.season > sizes["season"],
        }
        refuse(where, faults)
        frozen: Index = freeze(self, sizes, where)
        return frozen
