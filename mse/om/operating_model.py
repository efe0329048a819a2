"""The operating model: a frozen, validated value holding all that a projection needs."""

import dataclasses
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mse.om.arrays import Array
from mse.om.consistency import disagreements
from mse.om.equilibrium import ReferencePoints, reference_points
from mse.om.future import Future
from mse.om.history import History, Index
from mse.om.recruitment import Recruitment
from mse.om.structure import PARTS, TOTAL, Structure
from mse.om.trials import Trial, Variant
from mse.om.variants import varied
from mse.support.errors import InputError
from mse.support.notebook import Card, Summarised, figure

__all__ = ["TOTAL", "History", "Index", "OperatingModel", "Recruitment", "caveats"]


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class OperatingModel(Structure, Summarised):
    """One hypothesis about the stocks, their fishery and how they are observed.

    Ages are consecutive and the last is a plus group. ``numbers`` is the state at the start of the
    first projection year, whose recruits the projection draws anew.

    A fleet has one harvest rate (or F) a year over all stocks and sexes, so ``selectivity``
    includes how hard it fishes one relative to another. Its exploitable biomass is
    Σ catch_weight × selectivity × numbers × exp(−M/2).

    ``fishing`` is a mid-year "pulse" (Pope) or "continuous" (Baranov). ``fishing_cap`` limits the
    total on any age: a harvest fraction for a pulse, F for continuous fishing. Each fleet is held
    to it alone, and where fleets together still pass it, only that age's catch is cut. Fbar is the
    mean over ``fbar_ages``, a first and a last age. Past ``fbar_cap``, all a stock's F is cut.

    MSY is found with the fleets' harvest rates in the proportions of ``msy_effort``.
    ``msy_discount`` multiplies each age's yield by exp(−S·F/2), as Eq B.14 of Rademeyer and
    Butterworth (2014) does.

    With ``survival_sd``, the survivors that reach each age are multiplied by lognormal noise of
    median 1, as in a state-space assessment. The other optional parts describe themselves.

    ``notes`` are caveats that every table and report repeats. ``provenance`` is any JSON.
    """

    trials: tuple[Trial, ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        given: Any = self.trials
        self.__dict__["trials"] = (given,) if isinstance(given, Trial | str) else tuple(given)
        for trial in self.trials:
            if not isinstance(trial, Trial):
                raise InputError(
                    f"operating model '{self.name}': {trial!r} is not a trial, such as "
                    "MortalityEvent(0.3)."
                )
            trial.check(self)

    @cached_property
    def reference_points(self) -> ReferencePoints:
        """MSY, B_MSY and F_MSY, each (draw, stock)."""
        return reference_points(self)

    @property
    def f_msy_on_cap(self) -> NDArray[np.bool_]:
        """(draw, stock): where yield has no peak below the cap, so that F_MSY is only the cap."""
        return self.reference_points.f_msy >= self.fishing_cap * (1 - 1e-6)

    @cached_property
    def disagreements(self) -> tuple[str, ...]:
        """A sentence for each way in which K^sp, recruits, numbers and history do not fit."""
        return tuple(disagreements(self))

    @property
    def parts(self) -> tuple[str, ...]:
        """The names of the optional parts that it has."""
        optional = [name for name in PARTS if name not in ("recruitment", "history")]
        found = [name for name in (*optional, "survival_sd") if getattr(self, name) is not None]
        return (*found, *(["samples"] if self.samples else []))

    def future(self, years: int) -> Future:
        """What the trials add up to over a projection."""
        future = Future(self, years)
        for trial in self.trials:
            trial.alter(future)
        return future

    def with_trials(self, name: str, *trials: Trial) -> Self:
        """A copy under a new name whose future also holds these robustness trials or variants."""
        om = dataclasses.replace(self, name=name)
        for trial in trials:
            if isinstance(trial, Variant):
                om = varied(om, trial.changes)
            else:
                om = dataclasses.replace(om, trials=(*om.trials, trial))
        return om

    def summary(self) -> dict[str, Any]:
        """Each stock's K^sp and reference points, and by year its spawning biomass and any Fbar.

        All are medians of the draws.
        """
        figures = {"ksp": self.recruitment.ksp, **self.reference_points._asdict()}
        series = {"bsp": self.history.spawning_biomass, "fbar": self.history.fbar}

        def by_year(values: Array) -> dict[str, float]:
            medians = enumerate(np.median(values, axis=0), self.history.first_year)
            return {str(year): float(value) for year, value in medians if not np.isnan(value)}

        stocks = {
            stock: {key: float(np.median(values[:, s])) for key, values in figures.items()}
            | {key: by_year(values[..., s]) for key, values in series.items() if values is not None}
            for s, stock in enumerate(self.stocks)
        }
        return {"name": self.name, "stocks": stocks, "units": self.units, "notes": [*self.notes]}

    def _card(self) -> Card:
        start, units = self.first_projection_year, self.units
        ages = f"ages {self.ages[0]} to {self.ages[-1]}+"
        facts: dict[str, object] = {
            "About": self.description,
            "History": f"{self.history.first_year} to {start - 1}, {ages}",
            "Fleets": f"{', '.join(self.fleets)} ({self.fishing} fishing)",
            "Indices": ", ".join(self.index_names),
            "Optional parts": ", ".join(self.parts),
            "Parameter draws": f"{self.draws:,}" if self.draws > 1 else "",
            "Trials": ", ".join(map(repr, self.trials)),
        }
        for stock, own in self.summary()["stocks"].items():
            now = own["bsp"][str(start)]
            facts[f"Stock {stock}"] = (
                f"spawning biomass {figure(now)} {units['spawning_biomass']} in {start} "
                f"({now / own['ksp']:.0%} of unfished); MSY {figure(own['msy'])} {units['catch']}"
            )
        return Card(f"Operating model {self.name}", facts, caveats(self.notes, self.provenance))

    def __repr__(self) -> str:
        facts = [
            f"stocks {', '.join(self.stocks)}",
            f"fleets {', '.join(self.fleets)}",
            f"ages {self.ages[0]}–{self.ages[-1]}+",
            f"catches {self.history.first_year}–{self.first_projection_year - 1}",
            *([f"{self.draws:,} draws"] if self.draws > 1 else []),
            *self.parts,
            *map(repr, self.trials),
        ]
        return f"<OperatingModel {self.name!r}: {'; '.join(facts)}>"

    def __reduce__(self) -> tuple[Any, ...]:
        # Unpickled arrays come back writeable, so rebuild through the constructor.
        return _rebuild, ({f.name: getattr(self, f.name) for f in dataclasses.fields(self)},)


def caveats(notes: Iterable[str], provenance: Mapping[str, Any]) -> list[str]:
    """An operating model's notes, then any warnings from its fit."""
    warnings = provenance.get("warnings")
    return [*dict.fromkeys([*notes, *map(str, warnings if isinstance(warnings, list) else ())])]


def _rebuild(fields: dict[str, Any]) -> OperatingModel:
    return OperatingModel(**fields)
