"""The stock-recruitment curve, its residuals, and the forecast's recruits."""

import dataclasses
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from mse.om.arrays import Array
from mse.om.recruitment import Recruitment
from operating_models.importers.checks import AGREES
from operating_models.importers.gaps import ratio
from operating_models.importers.remarks import Remark
from operating_models.importers.ss3.at_age import Assessment
from operating_models.importers.ss3.population import Population
from operating_models.importers.ss3.report import Report
from operating_models.importers.ss3.table import number

_CONSTANT, _ALPHA_BETA = 4, 10
_CURVES = {
    2: "ricker",
    3: "beverton-holt",
    _CONSTANT: "beverton-holt",
    5: "hockey-stick",
    6: "flat-topped",
    7: "survivorship",
    8: "shepherd",
    9: "ricker-power",
    _ALPHA_BETA: "beverton-holt",
}
_NOTABLE = 0.01
_LONGEST_MEMORY = 50  # years


def curve_option(report: Report) -> int:
    """The report's number for its curve, if an operating model has that curve."""
    option = report.value("SPAWN_RECRUIT", "(SR_)?Function:")
    if later := report.search("SPAWN_RECRUIT", r"^\s*(\d+)\s+#\s+SR_Function"):
        option = int(later[1])
    if math.isnan(option):
        raise report.error("SPAWN_RECRUIT does not say which recruitment curve was used.")
    if option not in _CURVES:
        raise report.error(
            f"the recruitment curve of option {option:g} cannot be imported. Options "
            f"{min(_CURVES)} to {max(_CURVES)} can."
        )
    return int(option)


def _shape(assessment: Assessment, ksp: float, r0: float) -> dict[str, Any]:
    """The curve's own fields of `Recruitment`."""
    report, option = assessment.report, curve_option(assessment.report)
    curve = _CURVES[option]
    if option == _CONSTANT:
        assessment.notes.append("Recruitment does not depend on spawning biomass: steepness is 1.")
        return {"steepness": 1.0, "bias_correction": False}
    if option == _ALPHA_BETA:  # S/R is a straight line in S
        spawners, recruits = (assessment.recruits.complete(c) for c in ("spawnbio", "exp_recr"))
        x = np.append(spawners / ksp, 1)
        line = np.polynomial.Polynomial.fit(x, x / np.append(recruits / r0, 1), 1)
        return {"steepness": min(0.2 / line(0.2), 1)}
    # Their labels differ among versions, but not their order: R0, then the curve's own.
    labelled = [w for _, w in report.lines("PARAMETERS") if len(w) > 2 and w[1].startswith("SR_")]
    first, second, *_ = [*(number(words[2]) for words in labelled[1:3]), math.nan, math.nan]
    if not math.isfinite(first + second) or labelled[1][1] == "SR_sigmaR":
        raise report.error(f"PARAMETERS has no value for the shape of the {curve} curve.")
    if curve == "hockey-stick":
        return {"curve": curve, "breakpoint": first, "intercept": second}
    shape = second if curve in ("survivorship", "shepherd", "ricker-power") else 1.0
    steepness = first
    with np.errstate(all="ignore"):  # the operating model refuses what is out of range
        if curve == "ricker":  # R/R0 = x·exp(β(1 − x)), which at x = 0.2 is the steepness
            steepness = 0.2 * np.exp(0.8 * first)
        elif curve == "survivorship":  # Taylor et al. (2013)
            steepness = 0.2 * np.exp(first * np.log(ksp / r0) * (1 - np.power(0.2, shape)))
        elif curve == "shepherd":  # its parameter runs from 0.2 to 1 over the steepness possible
            steepness = 0.2 + (first - 0.2) / 0.8 * (np.power(5.0, shape - 1) - 0.2)
    return {"curve": curve, "steepness": steepness, "shape": shape}


def read_recruitment(population: Population) -> Recruitment:
    assessment, layout, lag = population.assessment, population.layout, population.lag
    report = assessment.report
    ksp, r0 = (assessment.virgin.complete(column).item() for column in ("spawnbio", "exp_recr"))
    if not (ksp > 0 and r0 > 0):
        raise assessment.virgin.error("there are no unfished spawners or recruits.")
    if not math.isfinite(sigma := report.value("PARAMETERS", "SR_sigmaR")):
        raise report.error("PARAMETERS has no value for σR.")
    residuals = assessment.recruits.values("dev")[: layout.years]
    # Residuals are filed under the year of spawning; the last to have entered is `lag` earlier.
    last_residual = residuals[-1 - lag] if lag < len(residuals) else math.nan
    assessment.notes.extend(_caveats(population, residuals, sigma))
    return Recruitment(
        **_shape(assessment, ksp, r0),
        lag=lag,
        ksp=np.array(ksp),
        unfished_recruits=np.array(population.recruit_scale * r0),
        sigma=np.array(sigma),
        autocorrelation=np.array(report.value("PARAMETERS", "SR_autocorr", 0.0)),
        last_residual=np.array(last_residual),
        sex_ratio=population.recruits[layout.years - 1].sum(axis=0)[None],
    )


def _caveats(population: Population, residuals: Array, sigma: float) -> Iterator[str]:
    if not np.nan_to_num(residuals).any():
        yield (
            f"No recruitment deviations were estimated, so σR = {sigma:g} is an input that no "
            "data inform."
        )
    if population.youngest:
        yield (
            Remark(
                f"Recruits enter at age {population.youngest}, the first that the report has "
                "numbers for."
            )
        )
    if population.assessment.report.after("PARAMETERS", r"SR_(?!regime).*_(BLK|ENV|DEV|Tr).*"):
        yield "Stock-recruitment parameters vary with time. Our curve has their base values."


def with_forecast(
    recruitment: Recruitment, population: Population, spawned: Array
) -> tuple[Recruitment, list[str]]:
    """With the forecast's recruits for as long as it runs, and the curve's after that; and notes.

    ``recruitment`` is an operating model's, and ``spawned`` the spawning biomass by year.
    """
    layout, rows = population.layout, population.assessment.recruits
    years = layout.years + np.arange(layout.forecast)
    entering = population.recruits[years].sum(axis=(1, 2))
    parents = spawned[np.maximum(years - recruitment.lag, 0)]
    multiplier = ratio(entering, recruitment.expected(parents[:, None, None]).ravel(), 1)
    after = np.ones(1)
    rho, last = recruitment.autocorrelation.item(), np.nan_to_num(recruitment.last_residual.item())
    if rho and last and layout.forecast:
        # The forecast's recruits hold what is left of the last residual, so it must not act twice.
        left = last * rho ** (layout.forecast + np.arange(1, _LONGEST_MEMORY))
        after = np.append(np.exp(left[np.abs(left) > AGREES]), 1)
        recruitment = dataclasses.replace(recruitment, last_residual=np.array(0.0))
    intended = rows.values("pred_recr") / np.exp(np.nan_to_num(rows.values("dev")))
    intended = intended[layout.years :]
    fixed = len(intended) > 1 and np.allclose(intended, intended[0], rtol=AGREES / 50, atol=0)
    spawned_then = multiplier[recruitment.lag :]  # the first to enter were estimated
    notes = [*_off_the_curve(layout.last_year + layout.forecast, spawned_then, fixed=fixed)]
    notes = notes or [*_regime(population)]
    if fixed and not _is_one(multiplier):
        recruitment = dataclasses.replace(recruitment, fixed=np.append(entering, np.nan))
        multiplier = np.ones_like(multiplier)
    if not _is_one(multiplier := np.append(multiplier, after)):
        recruitment = dataclasses.replace(recruitment, multiplier=multiplier)
    return recruitment, notes


def _is_one(multiplier: Array) -> bool:
    return np.allclose(multiplier, 1, rtol=AGREES / 10, atol=0)


def _off_the_curve(end: int, multiplier: Array, *, fixed: bool) -> Iterator[str]:
    if np.abs(multiplier - 1).max(initial=0) <= _NOTABLE:
        return
    times = " to ".join(dict.fromkeys(f"{m:.2f}" for m in (multiplier.min(), multiplier.max())))
    trial = f"RecruitmentFailure(factor={multiplier[-1]:.2f}, start={end + 1})"
    yield (
        f"Until {end}, mean recruitment is the forecast's: "
        f"{'fixed whatever the spawning biomass, at ' * fixed}{times} times the curve's. "
        f"From {end + 1} it follows the curve, as the reference points do."
        + f" To test its staying low, add the trial {trial}."
        * int(multiplier[-1] < 1 - _NOTABLE)
    )


def _regime(population: Population) -> Iterator[str]:
    year = population.layout.last_year
    last = population.assessment.recruits.where("yr", year)
    shift = ratio(last.values("with_regime"), last.values("exp_recr"), 1)[0]
    if abs(shift - 1) > _NOTABLE:
        yield (
            f"A regime multiplies recruitment by {shift:.2f} in {year}, but not in the future. To "
            f"test its lasting, add the trial RecruitmentFailure(factor={shift:.2f})."
        )
