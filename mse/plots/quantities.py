"""The yearly series that a fan can show: what each is called, and what is drawn with it."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from mse.om.arrays import Array
from mse.plots.selection import Case, Selection
from mse.support.errors import InputError, unknown

_TITLES = {
    "bsp_ksp": "Spawning biomass relative to unfished, Bsp/Ksp",
    "bsp": "Spawning biomass",
    "bsp_bmsy": "Spawning biomass relative to that at MSY",
    "bsp_dynamic_b0": "Spawning biomass relative to that with no fishing",
    "bsp_bmsy_dynamic": "Spawning biomass relative to that at the year's own MSY",
    "area_bsp": "Spawning biomass in {area}",
    "recruits": "Recruits",
    "fbar": "Mean fishing mortality, Fbar",
    "f_fmsy": "Fishing relative to that at MSY",
    "f_fmsy_dynamic": "Fishing relative to that at the year's own MSY",
    "stock_catch": "Catch of all fleets",
    "catch": "Catch of {fleet}",
    "landings": "Landings of {fleet}",
    "discards": "Dead discards of {fleet}",
    "estimate_ratio": "Estimated over true biomass",
}


class Quantity(NamedTuple):
    """A series of the results, ``at`` one fleet or area if it has that axis."""

    name: str
    title: str
    at: Mapping[str, str]
    relative: bool

    @classmethod
    def of(
        cls, chosen: Selection, name: str, fleet: str | None = None, area: str | None = None
    ) -> "Quantity":
        if name not in _TITLES:
            raise unknown("series", name, filter(chosen.has, _TITLES))
        units, at = chosen.units(name), {}
        for axis, label in (("fleet", fleet), ("area", area)):
            if f"{{{axis}}}" in _TITLES[name]:
                at[axis], *others = chosen.choose(axis, label)
                if others:
                    known = ", ".join(chosen.labels(axis))
                    raise InputError(f"'{name}' is by {axis}; give {axis} as one of: {known}.")
            elif label is not None:
                raise InputError(f"'{name}' is not by {axis}; leave {axis} out.")
        title = _TITLES[name].format(**at) + f" ({units})" * (units not in ("", "1", "year-1"))
        return cls(name, title, at, units == "1" and name != "recruits")

    @property
    def by_stock(self) -> bool:
        return "fleet" not in self.at and not self.is_estimate

    @property
    def uses_msy(self) -> bool:
        return "msy" in self.name

    @property
    def is_estimate(self) -> bool:
        return self.name == "estimate_ratio"

    def values(
        self, chosen: Selection, case: Case, mp: str, years: list[int]
    ) -> tuple[Array, Array]:
        """(year, percentile), and (year, single replicate) for as many as the results hold."""
        values = chosen.series(self.name, case, mp, years, **self.at)
        if not chosen.has(examples := f"{self.name}_examples"):
            return values, values[:, :0]
        return values, chosen.series(examples, case, mp, years, **self.at)

    def _known(self, chosen: Selection, cases: Iterable[Case], years: list[int]) -> Any:
        """Whether any of the cases has a value: (procedure, year)."""
        cells = [chosen.series(self.name, case, chosen.mps, years, **self.at) for case in cases]
        return np.isfinite(cells).any(axis=(0, 3))

    def procedures(self, chosen: Selection, cases: Iterable[Case]) -> list[str]:
        """Those under which it has any value."""
        known = self._known(chosen, cases, chosen.years()).any(axis=1)
        return [mp for mp, found in zip(chosen.mps, known, strict=True) if found]

    def years(self, chosen: Selection, cases: Iterable[Case], since: int | None) -> list[int]:
        """The years to draw, from the first with a value: some series have no history."""
        years = chosen.years(since)
        return years[int(self._known(chosen, cases, years).any(axis=0).argmax()) :]

    def end_of_history(self, chosen: Selection, case: Case) -> int:
        """The first projection year's biomass is still history; its catch is not."""
        return 0 if self.is_estimate else chosen.start(case.om) - ("bsp" not in self.name)

    def levels(self, chosen: Selection, case: Case) -> dict[str, float]:
        """The line to judge it by, under its name, if there is one."""
        if self.name == "bsp_ksp":
            return {"Limit": chosen.limit(case)}
        if self.name == "bsp":
            return {"Limit": float(chosen.values("limit", **case._asdict()))}
        return {"No error": 1.0} if self.is_estimate else {"At MSY": 1.0} if self.uses_msy else {}
