"""The part of the results that a plot or a table shows, however the user has cut them."""

import json
from collections.abc import Iterable
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from mse.grid.plan import as_tuple
from mse.om.arrays import Array
from mse.om.operating_model import TOTAL
from mse.page_kit.phrases import listed
from mse.page_kit.style import MOST_DISTINCT, Look, looks
from mse.results.notes import Note, cell_notes
from mse.results.storage import upgraded
from mse.results.tables import headline
from mse.support.errors import InputError, require_whole, unknown

Names = str | Iterable[str] | None

_KINDS = {"om": "operating model", "mp": "procedure", "metric": "statistic"}
_RECORDS = {"om": "operating_models", "mp": "procedures"}


class Case(NamedTuple):
    """A stock in an operating model, or with ``om`` None, pooled over the study's models."""

    om: str | None
    stock: str


class Selection:
    def __init__(
        self, results: xr.Dataset, om: Names = None, mp: Names = None, stock: Names = None
    ) -> None:
        if not isinstance(results, xr.Dataset) or "risk_metric" not in results.attrs:
            raise InputError(
                f"needs the Dataset from mse.run or mse.open_results, with its attributes; this "
                f"{type(results).__name__} is not one."
            )
        self.results = upgraded(results)
        self._labels: dict[str, list[Any]] = {}
        self.oms, self.mps = self.choose("om", om), self.choose("mp", mp)
        asked = self.choose("stock", stock)
        held = ~np.isnan(self.values("ksp", om=self.oms, stock=asked))
        self.cases = [Case(self.oms[o], asked[s]) for o, s in np.argwhere(held)]
        self.stocks = [name for s, name in enumerate(asked) if held[:, s].any()]
        if not self.cases:
            raise InputError(f"none of {', '.join(self.oms)} has the stock {' or '.join(asked)}.")
        self.study_oms = self.record("om")
        self.by_stock = len({name for om in self.study_oms.values() for name in om["stocks"]}) > 1
        # Pooled statistics cannot be remade for some of the models without their replicates.
        self.pooled = om is None and set(self.oms) == set(self.study_oms)
        self.weights = dict(zip(self.oms, self.values("weight", om=self.oms).tolist(), strict=True))
        self.reference = [om for om in self.oms if self.weights[om]]  # the rest are trials
        fleet = self.results.attrs["headline_fleet"]
        self.fleet: str | None = None if fleet == TOTAL else fleet

    def record(self, axis: str) -> dict[str, Any]:
        """The settings of each "om" or "mp" of the whole study."""
        return json.loads(self.results.attrs[_RECORDS[axis]])

    def _variable(self, name: str) -> xr.Variable:
        if name not in self.results.variables:
            raise InputError(
                f"the results have no '{name}': the study has none, or it was dropped."
            )
        return self.results.variables[name]

    def labels(self, axis: str) -> list[Any]:
        if axis not in self._labels:
            self._labels[axis] = np.atleast_1d(self._variable(axis).values).tolist()
        if not self._labels[axis]:
            raise InputError(f"the results hold no {_KINDS.get(axis, axis)}; select at least one.")
        return self._labels[axis]

    def has(self, name: str) -> bool:
        return name in self.results.variables

    def headline(self, statistic: str) -> str:
        """A statistic of catch: that of the fleet which the study leads with, if it is held."""
        name = headline(self.results, statistic)
        return name if name in self.labels("metric") else statistic

    @cached_property
    def _notes(self) -> list[Note]:
        return cell_notes(self.results)

    def notes(self, oms: Iterable[str], mps: Iterable[str] | None = None) -> list[Note]:
        """The notes on these operating models' cells, under the chosen or the given procedures."""
        cells = {*product(oms, self.mps if mps is None else mps)}
        return [note for note in self._notes if not cells.isdisjoint(note.cells)]

    def msy_notes(self, oms: Iterable[str]) -> dict[str, list[str]]:
        """Each doubt about MSY that is not a note already, with the models that carry it."""
        found: dict[str, list[str]] = {}
        for om in oms:
            said = "\n".join(self.values("note", om=om, mp=self.mps))
            for line in str(self.values("msy_note", om=om)).splitlines():
                if line not in said:
                    found.setdefault(line, []).append(om)
        return found

    def footnotes(self, cases: Iterable[Case], msy: bool = False) -> list[str]:
        """What to say beneath a figure of these cases, which may rest on MSY."""
        oms = [*dict.fromkeys(om for case in cases for om in self.behind(case))]
        doubts = self.msy_notes(oms).items() if msy else ()
        return [*map(str, self.notes(oms)), *(f"{listed(own)}: {text}" for text, own in doubts)]

    def choose(self, axis: str, names: Names) -> list[str]:
        known = self.labels(axis)
        chosen = known if names is None else as_tuple(names)
        for name in chosen:
            if name not in known:
                raise unknown(_KINDS.get(axis, axis), name, known)
        if not chosen:
            raise InputError(f"choose at least one {_KINDS.get(axis, axis)}.")
        return [str(name) for name in dict.fromkeys(chosen)]

    def values(self, name: str, **labels: Any) -> Array:
        """A variable at a label, or a list of them, on each axis. The lists are its axes."""
        # By position, since a report asks thousands of times and xarray's sel is slow.
        values = self._variable(name).set_dims([*labels]).values
        kept = 0
        for axis, wanted in labels.items():
            position, many = self.labels(axis).index, isinstance(wanted, list)
            places = np.array([*map(position, wanted)], int) if many else position(wanted)
            values = values[(*[slice(None)] * kept, places)]
            kept += many
        return values

    def units(self, name: str) -> str:
        return str(self._variable(name).attrs.get("units", ""))

    def years(self, since: int | None = None) -> list[int]:
        """The years that any of these operating models has, in order."""
        if since is not None:
            require_whole("since", since, 0)
        first = min(self.study_oms[om]["history"]["first_year"] for om in self.oms)
        last = max(map(self.start, self.oms)) + int(self.results.attrs["years"])
        years = sorted(y for y in self.labels("year") if max(first, since or first) <= y <= last)
        if not years:
            asked = "" if since is None else f" since {since}"
            raise InputError(f"no years to show{asked}: these models run from {first} to {last}.")
        return years

    def start(self, om: str | None) -> int:
        """The first projection year."""
        return int(self.values("first_projection_year", om=om))

    def limit(self, case: Case) -> float:
        """The limit on spawning biomass, relative to K^sp."""
        return float(self.values("limit", **case._asdict()) / self.values("ksp", **case._asdict()))

    def failed(self, om: str | None) -> list[str]:
        """The procedures that failed on an operating model, or with None, on any with weight."""
        why = self.values("failure", mp=self.mps, om=self.reference if om is None else [om])
        return [mp for mp, texts in zip(self.mps, why, strict=True) if any(texts)]

    def series(self, name: str, case: Case, mp: Names, years: list[int], **rows: str) -> Array:
        """(year, percentile or example), after the procedure if ``mp`` is a list."""
        last = "example" if name.endswith("_examples") else "percentile"
        at = {"om": case.om, "mp": mp, **rows, "year": years}
        at |= {} if "fleet" in rows or name == "estimate_ratio" else {"stock": case.stock}
        return self.values(name, **at, **{last: sorted(self.labels(last))})

    def statistic(self, case: Case, metric: str, error: bool = False) -> Array:
        """A statistic, or its standard error, for each procedure."""
        name = "statistic_se" if error else "statistic"
        at = {"mp": self.mps, "stock": case.stock, "metric": metric}
        if case.om is None:
            return self.values(f"pooled_{name}", **at)
        return self.values(name, om=case.om, **at)

    def scored(self) -> list[Case]:
        """Whose statistics to show: each stock's pooled ones, unless models were picked out."""
        cases = (
            Case(None, case.stock) if self.pooled and self.pools(case.stock) else case
            for case in self.cases
        )
        return [*dict.fromkeys(cases)]

    def pools(self, stock: str) -> bool:
        """Whether several of the study's operating models hold this stock."""
        return sum(stock in om["stocks"] for om in self.study_oms.values()) > 1

    def behind(self, case: Case) -> list[str]:
        """The chosen operating models that a case's statistics rest on."""
        if case.om is not None:
            return [case.om]
        return [om for om in self.reference if Case(om, case.stock) in self.cases]

    def title(self, case: Case) -> str:
        om = "Pooled over the operating models" if case.om is None else case.om
        if case.om is None and self.pooled and len(self.reference) < len(self.oms):
            om = f"The reference set ({listed(self.behind(case), 30) or 'no model'})"
        return f"{om}: {case.stock}" if self.by_stock and om != case.stock else om

    def looks(self, axis: str) -> dict[str, Look]:
        """A look for each chosen "om" or "mp": the same in every plot of a small study."""
        chosen, study = self.oms if axis == "om" else self.mps, [*self.record(axis)]
        names = study if len(study) <= MOST_DISTINCT and {*chosen} <= {*study} else chosen
        every = dict(zip(names, looks(len(names)), strict=True))
        return {name: every[name] for name in chosen}
