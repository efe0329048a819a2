"""Our figures beside the report's, so that a user knows whether to trust the import."""

import dataclasses
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.optimize import brentq

from mse.om.arrays import Array
from mse.om.equilibrium import equilibrium, ricker_slope
from mse.om.operating_model import OperatingModel
from mse.projection.replay import replay
from operating_models.importers.ss3.annual import RECENT, Annual
from operating_models.importers.ss3.assessment import ratio
from operating_models.importers.ss3.caveats import varies
from operating_models.importers.ss3.layout import Fleet

Check = dict[str, Any]

_BIOMASS, _CURVE, _REPLAY, _MSY = 0.001, 0.01, 0.01, 0.03  # tolerances
_REPLAY_YEARS, _COLLAPSED_YEARS = 30, 10


def compare(om: OperatingModel, annual: Annual) -> list[Check]:
    return [
        *_spawning_biomass(om, annual),
        _curve(om, annual),
        *_replays(om, annual),
        *_msy(om, annual),
    ]


def _check(quantity: str, file: float, ours: float, tolerance: float, remark: str = "") -> Check:
    difference = float(ours / file - 1)
    return {
        "quantity": quantity,
        "file": float(file),
        "ours": float(ours),
        "difference": difference,
        "tolerance": tolerance,
        "ok": abs(difference) <= tolerance,
        "remark": remark,
    }


def _spawning_biomass(om: OperatingModel, annual: Annual) -> Iterator[Check]:
    mortality, recruitment = annual.virgin_mortality, om.recruitment
    per_recruit = np.exp(mortality - np.cumsum(mortality, axis=1))
    per_recruit[:, -1] /= -np.expm1(-mortality[:, -1])
    recruits = recruitment.unfished_recruits.item() * recruitment.sex_shares[0][:, None]
    unfished = (recruits * per_recruit * annual.virgin_fecundity).sum()
    remark = "with the first year's biology" if _biology_varies(annual) else ""
    yield _check("unfished spawning biomass", recruitment.ksp.item(), unfished, _BIOMASS, remark)
    ours = (annual.numbers * annual.fecundity).sum(axis=(1, 2))
    for y in range(annual.layout.years - 1, annual.layout.years + annual.has_forecast):
        remark = "fecundity was scaled to match" if annual.mended and y == len(ours) - 1 else ""
        quantity = f"spawning biomass in {annual.layout.first_year + y}"
        yield _check(quantity, annual.spawning_biomass[y], ours[y], _BIOMASS, remark)


def _biology_varies(annual: Annual) -> bool:
    return varies(annual.natural_mortality) or varies(annual.fecundity)


def _curve(om: OperatingModel, annual: Annual) -> Check:
    """R/R0 in the last year, before regimes and deviations."""
    assessment, recruitment = annual.assessment, om.recruitment
    last = assessment.recruits.where("yr", annual.layout.last_year)
    stated = last.complete("exp_recr")[0] / assessment.virgin.complete("exp_recr")[0]
    x, h = last.complete("spawnbio")[0] / recruitment.ksp.item(), recruitment.steepness.item()
    if recruitment.curve == "ricker":
        ours = x * math.exp(ricker_slope(recruitment).item() * (1 - x))
    else:
        ours = 4 * h * x / (1 - h + (5 * h - 1) * x)
    return _check(f"expected R/R0 in {annual.layout.last_year}", stated, ours, _CURVE)


def _replays(om: OperatingModel, annual: Annual) -> Iterator[Check]:
    start = max(annual.layout.years - _REPLAY_YEARS, 0)
    arrays = annual.natural_mortality, annual.fecundity, annual.selectivity, annual.catch_weight
    if not any(varies(values[start:]) for values in arrays):
        yield _replay(om, annual, start, constant=True)
        return
    yield _replay(om, annual, start, "; with each year's own biology and selectivity")
    # Each year's own values absorb what was collapsed, so they cannot show what that costs.
    if not annual.is_exact:
        start = max(annual.layout.years - _COLLAPSED_YEARS, 0)
        check = _replay(om, annual, start, "; with the future's arrays", constant=True)
        yield check | {"quantity": f"collapsed {check['quantity']}"}


def _replay(
    om: OperatingModel, annual: Annual, start: int, remark: str = "", *, constant: bool = False
) -> Check:
    """The kernel, from an earlier year's numbers, given the report's catches and recruits."""
    numbers, path = annual.numbers[start][None], []
    for y in range(start, annual.layout.years):
        now, following = (-1, -1) if constant else (y, y + 1)  # the last are the model's own
        numbers = replay(
            dataclasses.replace(om, natural_mortality=annual.natural_mortality[now][None]),
            numbers=numbers,
            catch=annual.catch[y][None],
            recruits=om.history.recruits[0, y + 1][None],
            selectivity=annual.selectivity[now][None, :, None],
            catch_weight=annual.catch_weight[now][None, :, None],
        ).numbers[-1]
        path.append((numbers * annual.fecundity[following]).sum())
    stated = annual.spawning_biomass[start + 1 :]
    worst = int(np.abs(ratio(np.array(path), stated, otherwise=1) - 1).argmax())
    first = annual.layout.first_year + start
    remark = f"worst year, {first + 1 + worst}{remark}"
    quantity = f"spawning biomass replayed from {first}"
    return _check(quantity, stated[worst], path[worst], _REPLAY, remark)


def _msy(om: OperatingModel, annual: Annual) -> Iterator[Check]:
    report = annual.assessment.report
    msy = report.value("DERIVED_QUANTITIES", "(Dead_Catch|TotYield)_MSY")
    biomass = report.value("DERIVED_QUANTITIES", "S[SP]B_MSY")
    if not (0 < msy < math.inf and 0 < biomass < math.inf):
        annual.notes.append("The report has no MSY, so ours is not checked.")
        return
    lines = (" ".join(words) for _, words in report.lines("Kobe_Plot"))
    basis = next((line[11:] for line in lines if line.startswith("MSY_basis:_")), "")
    proxy = basis.lower().startswith("set") or "profit" in basis.lower() or "MEY" in basis
    benchmark = _with_benchmark_biology(om, annual)
    causes = [f"the file's is not a maximum of yield ({basis})"] if proxy else []
    causes += ["the file's has the biology of its benchmark years"] if benchmark else []
    if not annual.is_exact:
        causes.append("ours is of the collapsed model")
    elif len(om.fleets) > 1:
        causes.append(f"ours mixes the fleets as in the last {RECENT} years")
    elif varies(annual.selectivity):
        causes.append("ours has the future's selectivity")
    remark = "; ".join(causes)
    yield _check("MSY", msy, om.reference_points.msy.item(), _MSY, remark)
    if proxy:
        ours = _yield_at(benchmark or om, biomass)
        yield _check("yield at the file's B_MSY", msy, ours, _MSY, "like for like")
        return
    yield _check("B_MSY", biomass, om.reference_points.bsp_msy.item(), _MSY, remark)
    if benchmark:
        ours = benchmark.reference_points.msy.item()
        yield _check("MSY with benchmark biology", msy, ours, _MSY, "like for like")


def _yield_at(om: OperatingModel, biomass: float) -> float:
    def excess(fishing: float) -> float:
        return equilibrium(om, np.full((1, 1), fishing)).spawning_biomass.item() - biomass

    if not excess(0) > 0 > excess(om.fishing_cap):
        return 0.0
    return equilibrium(om, np.full((1, 1), brentq(excess, 0, om.fishing_cap))).catch.item()


def _with_benchmark_biology(om: OperatingModel, annual: Annual) -> OperatingModel | None:
    """The model as the report's benchmarks have it, where their weights are not the future's.

    Those are means over years of the analyst's choice, filed three years before the first. The
    curve is anchored anew on their unfished state, unless the report gives another anchor.
    """
    assessment, layout = annual.assessment, annual.layout
    if not annual.is_exact:
        return None

    def filed(name: str, fleet: Fleet | None = None) -> Array:
        table = assessment.factor(name, fleet)
        rows = table.where("yr", layout.first_year - 3) if table else None
        values = np.zeros((layout.sexes, layout.ages))
        if rows:
            values = np.nan_to_num(layout.grid(rows, "morph", gaps=True), posinf=0)
        return annual.by_sex(values)[None]

    fecundity = filed("Fecund") * annual.spawning.counted
    fecundity[..., 0] *= om.recruitment.lag > 0
    weight = np.array([filed("bodywt", fleet) for fleet in annual.fleets])
    anchor = assessment.report.value("DERIVED_QUANTITIES", "SSB_for_SRR_bench")
    if math.isnan(anchor):
        anchor = assessment.report.value("DERIVED_QUANTITIES", "SSB_unfished")
    usable = anchor > 0 and fecundity.any() and weight.any()
    if not usable or not varies(np.stack([fecundity, om.fecundity[0]])):
        return None
    recruitment = dataclasses.replace(om.recruitment, ksp=np.array(anchor))
    return dataclasses.replace(
        om, fecundity=fecundity, catch_weight=weight, recruitment=recruitment
    )
