"""Notes on how the operating model differs from the assessment as a whole."""

from collections.abc import Iterator

import numpy as np

from mse.om.equilibrium import equilibrium
from mse.om.operating_model import OperatingModel
from operating_models.importers.checks import AGREES
from operating_models.importers.gaps import ratio
from operating_models.importers.history import RECENT
from operating_models.importers.remarks import Remark
from operating_models.importers.ss3.fishery import Fishery
from operating_models.importers.ss3.future import Future
from operating_models.importers.ss3.table import number

_NOTABLE, _LARGE = 0.01, 0.1
_CONVERGED = 0.01  # largest gradient


def caveats(om: OperatingModel, future: Future) -> list[str]:
    return [
        *_run(future.fishery),
        *_structure(future),
        *_catches(future.fishery),
        *_unfished_level(om),
        *future.fishery.assessment.notes,
    ]


def _run(fishery: Fishery) -> Iterator[str]:
    report = fishery.assessment.report
    if not abs(gradient := number(report.opening("Convergence_Level:"))) <= _CONVERGED:
        yield f"The assessment may not have converged: its final gradient is {gradient:.2g}."
    if (year := report.value("DEFINITIONS", "Retro_year:")) < fishery.layout.last_year:
        yield f"This is a retrospective run, fitted only to the data up to {year:.0f}."


def _structure(future: Future) -> Iterator[str]:
    layout, spawners = future.layout, future.spawners
    if layout.morphs_a_sex > 1:
        yield Remark(
            f"{layout.morphs_a_sex} morphs (growth patterns, platoons or settlement times) of "
            "each sex are taken together. Their mix is the report's, whatever the fishing."
        )
    if abs(layout.durations.sum() - 1) > _NOTABLE:
        yield (
            f"A 'year' is the assessment's step of {12 * layout.durations.sum():.3g} months: ages, "
            "rates, catches and MSY are all by that step."
        )
    if predators := [fleet.name for fleet in layout.fleets if fleet.predator]:
        yield Remark(f"Predators are part of natural mortality: {', '.join(predators)}.")
    if spawners.counted != 1:
        yield f"Spawning biomass counts females only, {spawners.counted:.0%} of the one sex."
    if not spawners.in_tonnes():
        yield "Spawning biomass is the assessment's spawning output (eggs, say), not tonnes."
    recruits = future.population.recruits.sum(axis=2)
    by_area = ratio(recruits, recruits.sum(axis=1, keepdims=True))
    recent, coming = by_area[: layout.years][-RECENT:].mean(0), by_area[future.biology.rows].mean(0)
    if np.abs(recent - coming).max() > 5 * _NOTABLE:
        recently, from_now = (", ".join(f"{s:.0%}" for s in each) for each in (recent, coming))
        yield (
            f"The areas' shares of future recruits are {from_now}. In the last {RECENT} years they "
            f"were {recently}."
        )


def _catches(fishery: Fishery) -> Iterator[str]:
    dead, kept = (fishery.usual(each).sum(axis=0) for each in (fishery.catch, fishery.landings))
    lost = 1 - ratio(kept, dead, 1)
    discarding = [
        f"{f.name} {s:.1%}" for f, s in zip(fishery.fleets, lost, strict=True) if s > AGREES
    ]
    if discarding:
        yield (str if 1 - kept.sum() / dead.sum() > _NOTABLE else Remark)(
            "Catches and limits are dead catch, not landings. Dead discards, as a share of that: "
            f"{', '.join(discarding)}."
        )
    if counting := [fleet.name for fleet in fishery.fleets if fleet.catch_in_numbers]:
        yield Remark(f"Catches given in numbers are in tonnes, as fitted: {', '.join(counting)}.")
    if bycatch := [fleet.name for fleet in fishery.fleets if fleet.bycatch]:
        yield f"Bycatch fleets share a total limit and MSY like any other: {', '.join(bycatch)}."


def _unfished_level(om: OperatingModel) -> Iterator[str]:
    ksp = om.recruitment.ksp
    level = np.median(equilibrium(om, np.zeros_like(ksp)).spawning_biomass / ksp)
    if abs(level - 1) > _NOTABLE:
        yield (str if abs(level - 1) > _LARGE else Remark)(
            f"With no fishing, the future's biology settles at {level:.2f} times K^sp, the "
            "assessment's virgin spawning biomass."
        )
