"""The fields of an operating model, and the checks on them.

Every array declares its axes. ``draw`` is parameter uncertainty, of length 1 for a point fit; it
may be left out of any array, and a single number fills a whole array. ``year`` runs over the
years with catches, and ``year_start`` one further, to the start of the first projection year.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from mse.om.arrays import TINY, Array, array, draw_count, freeze, names, refuse
from mse.om.history import History, Index
from mse.om.parts import (
    Areas,
    Discards,
    Lengths,
    Seasons,
    Spawning,
    VaryingBiology,
    VaryingSelectivity,
)
from mse.om.recruitment import Recruitment
from mse.om.samples import AgeHistory, Sample
from mse.support.errors import InputError, require_name, require_number, require_unique, unknown

TOTAL = "total"  # the name of a limit on several fleets together, so no fleet may take it
# The fields that hold one part, or None, and those that hold a list of named parts.
PARTS: dict[str, Any] = {
    "recruitment": Recruitment,
    "history": History,
    "varying_biology": VaryingBiology,
    "varying_selectivity": VaryingSelectivity,
    "spawning": Spawning,
    "discards": Discards,
    "areas": Areas,
    "seasons": Seasons,
    "lengths": Lengths,
    "age_history": AgeHistory,
}
LISTS: dict[str, Any] = {"indices": Index, "samples": Sample}
_UNITS = {"catch": "t", "numbers": "1", "spawning_biomass": "t"}


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Structure:
    """An `OperatingModel` without its trials and what is worked out from it."""

    name: str
    description: str = ""
    stocks: tuple[str, ...]
    sexes: tuple[str, ...] = ("both",)
    ages: tuple[int, ...]
    fleets: tuple[str, ...]
    numbers: Array = array("draw stock sex age", "numbers when the projection starts", "{numbers}")
    natural_mortality: Array = array(
        "draw stock sex age", "natural mortality", "year-1", least=TINY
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
    msy_discount: bool = False
    fishing: Literal["pulse", "continuous"] = "pulse"
    fishing_cap: float = 0.98
    fbar_ages: tuple[int, int] | None = None
    fbar_cap: float | None = None
    survival_sd: Array | None = array(
        "draw stock age", "standard deviation of log survival", most=3, short="age", default=None
    )
    recruitment: Recruitment
    history: History
    indices: tuple[Index, ...] = ()
    varying_biology: VaryingBiology | None = None
    varying_selectivity: VaryingSelectivity | None = None
    spawning: Spawning | None = None
    discards: Discards | None = None
    areas: Areas | None = None
    seasons: Seasons | None = None
    lengths: Lengths | None = None
    samples: tuple[Sample, ...] = ()
    age_history: AgeHistory | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    provenance: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        where = f"operating model '{self.name}'"
        state = self.__dict__
        for name in ("stocks", "sexes", "fleets", "notes"):
            state[name] = names(state[name])
        for name, kind in LISTS.items():
            state[name] = (state[name],) if isinstance(state[name], kind) else tuple(state[name])
        state["ages"] = tuple(int(age) for age in self.ages)
        state["units"] = _UNITS | dict(self.units)
        state["provenance"] = json.loads(json.dumps(dict(self.provenance)))
        self._check_kinds(where)
        self._check_labels(where)
        self._freeze(where)
        self._check_fishing(where)
        self._check_spawning(where)

    def _check_kinds(self, where: str) -> None:
        for name, kind in (PARTS | LISTS).items():
            given = getattr(self, name)
            for part in given if name in LISTS else [given]:
                needed = name in ("recruitment", "history", *LISTS)
                if not isinstance(part, kind) and (needed or part is not None):
                    raise InputError(f"{where}: {name} takes a {kind.__name__}, not {part!r}.")

    def _check_labels(self, where: str) -> None:
        if not isinstance(self.name, str) or not self.name:
            raise InputError(f"an operating model needs a name, not {self.name!r}.")
        require_name("operating model", self.name)
        for kind, listed in (("stock", self.stocks), ("sex", self.sexes), ("fleet", self.fleets)):
            if not listed:
                raise InputError(f"{where}: needs at least one {kind}.")
            require_unique(kind, listed, where)
        require_unique("index", self.index_names, where)
        require_unique("sample", (sample.name for sample in self.samples), where)
        faults = {
            f"'{TOTAL}' means all fleets together; rename that fleet": TOTAL in self.fleets,
            f"needs two or more consecutive ages, not {self.ages}": set(np.diff(self.ages)) != {1},
            "history.catch needs axes (year, fleet, stock) and a year": (
                np.ndim(self.history.catch) != 3 or not len(self.history.catch)
            ),
            "areas need names": self.areas and not self.area_names,
            "seasons need a list of durations": self.seasons
            and (np.ndim(self.seasons.durations) != 1 or not len(self.seasons.durations)),
        }
        refuse(where, faults)

    def _freeze(self, where: str) -> None:
        state, sizes = self.__dict__, self.sizes
        state.update(freeze(self, sizes, where).__dict__)
        for name in PARTS:
            if state[name] is not None:
                own = name in ("recruitment", "history", "age_history")  # plain from the message
                state[name] = state[name].checked(sizes, where if own else f"{where}, {name}")
        state["indices"] = tuple(
            index.checked(sizes, self.fleets, self.area_names, where) for index in self.indices
        )
        state["samples"] = tuple(
            each.checked(sizes, self.ages, self.stocks, self.fleets, where) for each in self.samples
        )

    def _check_fishing(self, where: str) -> None:
        if self.fishing not in ("pulse", "continuous"):
            raise unknown("kind of fishing", self.fishing, ("pulse", "continuous"), where)
        most = 1 if self.fishing == "pulse" else 10
        if self.fbar_ages is not None:
            ends = np.ravel(self.fbar_ages).tolist()
            if len(ends) != 2 or not set(ends) <= set(self.ages) or ends[0] > ends[1]:
                raise InputError(
                    f"{where}: fbar_ages must be a first and a last age, from {self.ages[0]} to "
                    f"{self.ages[-1]}, not {self.fbar_ages!r}."
                )
            self.__dict__["fbar_ages"] = (int(ends[0]), int(ends[1]))
        if self.fbar_cap is not None:
            require_number(f"{where}: fbar_cap", self.fbar_cap, 1e-6, most)
        discarded = (
            getattr(self.varying_selectivity, "retention", None),
            getattr(self.varying_biology, "discard_weight", None),
        )
        faults = {
            f"fishing_cap must be above 0 and at most {most}": not 0 < self.fishing_cap <= most,
            "fbar_cap needs fbar_ages": self.fbar_cap and not self.fbar_ages,
            "a retention or discard weight that varies needs discards": (
                not self.discards and any(values is not None for values in discarded)
            ),
        }
        refuse(where, faults)

    def _check_spawning(self, where: str) -> None:
        varying = getattr(self.varying_biology, "fecundity", None)
        same_year = self.recruitment.lag == 0
        fecundities = [self.fecundity, *([] if varying is None else [varying])]
        settles = self.seasons.settlement if self.seasons else 1
        faults: dict[str, object] = {
            "recruits cannot spawn in the year that they are spawned: give the youngest age no "
            "fecundity, or a recruitment lag of 1 or more": (
                same_year and any(values[..., 0].any() for values in fecundities)
            ),
            "recruits cannot settle before they are spawned: give them a later season, or a "
            "recruitment lag of 1 or more": (
                same_year and self.spawning and settles < self.spawning.season
            ),
            "a stock has no fecundity at any age": not self.fecundity.any(axis=(2, 3)).all(),
        }
        for index in self.indices:
            early = (1 if index.next_year else index.season) < settles
            faults[f"index '{index.name}' sees only recruits, but comes before they settle"] = (
                early and index.weight.any() and not index.weight[..., 1:].any()
            )
        refuse(where, faults)

    @property
    def sizes(self) -> dict[str, int]:
        """The length of each axis that the parts share."""
        years = len(self.history.catch)
        parts = [getattr(self, name) for name in PARTS if getattr(self, name) is not None]
        where = f"operating model '{self.name}'"
        draws = draw_count(where, self, *parts, *self.indices, *self.samples)
        return {
            "draw": draws if draws > 1 else len(names(self.recruitment.curve)),
            "stock": len(self.stocks),
            "sex": len(self.sexes),
            "age": len(self.ages),
            "fleet": len(self.fleets),
            "area": len(self.area_names) or 1,
            "season": self.season_count,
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

    @property
    def area_names(self) -> tuple[str, ...]:
        """Empty for a model without areas."""
        return names(self.areas.names) if self.areas else ()

    @property
    def season_count(self) -> int:
        return len(self.seasons.durations) if self.seasons else 1

    @property
    def limits_landings(self) -> bool:
        """Whether a limit applies to the landings and not to all the catch."""
        return self.discards is not None and self.discards.limit_on == "landings"

    def index(self, name: str) -> Index:
        if name not in self.index_names:
            raise unknown("index", name, self.index_names, f"operating model '{self.name}'")
        return self.indices[self.index_names.index(name)]
