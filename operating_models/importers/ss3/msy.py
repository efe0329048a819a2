"""Our MSY and B_MSY beside the report's, which may be another quantity."""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np
from scipy.optimize import brentq

from mse.om.arrays import Array, shares
from mse.om.equilibrium import SteadyState
from mse.om.operating_model import OperatingModel
from operating_models.importers.checks import Check, check, failures
from operating_models.importers.gaps import ratio
from operating_models.importers.history import RECENT
from operating_models.importers.remarks import Remark
from operating_models.importers.ss3.fishery import Fishery
from operating_models.importers.ss3.future import Future
from operating_models.importers.ss3.layout import Fleet
from operating_models.importers.ss3.report import Report

_TOLERANCE, _LIKE_FOR_LIKE = 0.05, 0.01
_NOTABLE = 0.005


def stated_msy(report: Report) -> tuple[float, float] | None:
    """The report's MSY and B_MSY, if it has them."""
    msy = report.value("DERIVED_QUANTITIES", "(Dead_Catch|TotYield)_MSY")
    biomass = report.value("DERIVED_QUANTITIES", "S[SP]B_MSY")
    return (msy, biomass) if 0 < msy < math.inf and 0 < biomass < math.inf else None


def compare_msy(om: OperatingModel, future: Future) -> Iterator[Check]:
    assessment = future.fishery.assessment
    if (stated := stated_msy(assessment.report)) is None:
        assessment.notes.append(Remark("The report has no MSY, so ours is not checked."))
        return
    (msy, biomass), ours = stated, om.reference_points
    causes = [*_proxy(assessment.report, biomass), *_other_terms(om, future)]
    remark = f"the report's is another quantity: {'; '.join(causes)}" * bool(causes)
    yield check("MSY", msy, ours.msy.item(), _TOLERANCE)
    yield check("B_MSY", biomass, ours.bsp_msy.item(), _TOLERANCE, remark)
    if causes and (benchmark := _on_its_terms(om, future)):
        state = SteadyState(benchmark)

        def excess(fishing: float) -> float:
            return state.at(np.full((1, 1), fishing)).spawning_biomass.item() - biomass

        if excess(0) > 0 > excess(om.fishing_cap):
            catch = state.at(np.full((1, 1), brentq(excess, 0, om.fishing_cap))).catch.item()
            yield check("yield with the report's benchmark settings", msy, catch, _LIKE_FOR_LIKE)


def explained(checks: list[Check]) -> Iterator[str]:
    """Notes on the checks of `compare_msy` that failed: one for MSY and B_MSY together."""
    if not all(each["ok"] for each in checks[:2]):
        msy, biomass = checks[:2]
        yield (
            f"Our B_MSY differs from the report's by {biomass['difference']:+.1%}, and our MSY by "
            f"{msy['difference']:+.1%}{', as ' * bool(biomass['remark'])}{biomass['remark']}."
        )
    yield from failures(checks[2:])


def _proxy(report: Report, biomass: float) -> Iterator[str]:
    found = report.search("Kobe_Plot", r"MSY_basis:_(\S+)")
    found = found or report.search("GLOBAL_MSY", r"MSY.units.as:\s*(\S+)")
    basis = found[1].lower() if found else ""
    proxies = {"SPR(tgt)?": "at a target SPR", "Btgt": "at a target biomass", "F01": "at F0.1"}
    for label, words in proxies.items():
        if report.value("DERIVED_QUANTITIES", f"S[SP]B_{label}") == biomass:
            yield f"it is a proxy, the equilibrium {words}"
            return
    if basis.startswith("set"):
        yield f"it is a proxy ({basis.replace('_', ' ')})"
    elif any(word in basis for word in ("profit", "mey", "retained")):
        yield f"it is not the most dead catch ({basis.replace('_', ' ')})"


def _other_terms(om: OperatingModel, future: Future) -> Iterator[str]:
    fishery, layout = future.fishery, future.layout
    assessment, report = fishery.assessment, fishery.assessment.report

    def differs(name: str, fleet: Fleet | None = None) -> bool:
        theirs, ours = assessment.benchmark(name, fleet), assessment.yearly(name, fleet)[-1]
        return bool(theirs.any()) and np.abs(theirs - ours).max() > _NOTABLE * ours.max()

    anchor = _anchor(report) / om.recruitment.ksp.item()
    weights = any(differs("bodywt", fleet) for fleet in fishery.fleets)
    moved = om.areas and np.abs(_benchmark_areas(om, fishery) - om.areas.recruits).max() > _NOTABLE
    others = {
        "biology": weights or differs("Fecund") or abs(anchor - 1) > _NOTABLE,
        "selectivity": any(differs("Asel2", fleet) for fleet in fishery.fleets),
        "recruit distribution": moved,
    }
    if named := ", ".join(name for name, found in others.items() if found):
        yield f"it has the {' and '.join(named.rsplit(', ', 1))} of its benchmark years"
    if bycatch := [fleet.name for fleet in fishery.fleets if fleet.bycatch]:
        yield f"the F of its bycatch fleets ({', '.join(bycatch)}) need not rise with the others'"
    if len(fishery.fleets) > 1 and not assessment.factor("F"):
        yield f"it mixes the fleets in its own way, and ours as in the last {RECENT} years"
    if layout.morphs_a_sex > 1:
        yield "its mix of morphs changes with fishing"


def _anchor(report: Report) -> float:
    """The unfished spawning biomass through which the curve of the report's benchmarks goes."""
    unfished = report.value("DERIVED_QUANTITIES", "S[SP]B_unfished")
    return report.value("DERIVED_QUANTITIES", "SSB_for_SRR_bench", unfished)


def _benchmark_areas(om: OperatingModel, fishery: Fishery) -> Array:
    assert om.areas is not None
    report, layout = fishery.assessment.report, fishery.layout
    if not (table := report.find_table("RECRUITMENT_DIST_Bmark", "area", "frac/sex")):
        return om.areas.recruits
    by_area = np.bincount(layout.positions(table, "area"), table.complete("frac/sex"), layout.areas)
    return shares(by_area.astype(float))


def _on_its_terms(om: OperatingModel, future: Future) -> OperatingModel | None:
    """The model with the benchmark years' values, where the report prints enough of them."""
    fishery, layout, population = future.fishery, future.layout, future.population
    assessment, anchor = fishery.assessment, _anchor(fishery.assessment.report)
    if layout.seasons * layout.morphs_a_sex > 1 or not (assessment.factor("F") and anchor > 0):
        return None

    def filed(name: str, fleet: Fleet | None = None) -> Array:
        return population.by_sex(assessment.benchmark(name, fleet))

    fecundity = filed("Fecund") * future.spawners.counted
    fecundity[..., 0] *= population.lag > 0
    gear = future.gear
    dying = ratio(gear.dead, gear.selected, 1)[-1][:, None]
    heavier = np.array([filed("bodywt", f) for f in fishery.fleets]) / np.array(
        [population.by_sex(fishery.selectivity.weight(f)[-1]) + 1e-300 for f in fishery.fleets]
    )
    fishing = dying * np.array([filed("F", fleet) for fleet in fishery.fleets])
    if not (fecundity.any() and fishing.any()):
        return None
    return dataclasses.replace(
        om,
        fecundity=fecundity,
        selectivity=fishing,
        catch_weight=heavier * ratio(gear.dead_weight, gear.dead)[-1][:, None],
        msy_effort=np.ones(len(om.fleets)),
        discards=None,
        varying_biology=None,
        varying_selectivity=None,
        areas=om.areas and dataclasses.replace(om.areas, recruits=_benchmark_areas(om, fishery)),
        recruitment=dataclasses.replace(om.recruitment, ksp=np.array(anchor)),
    )
