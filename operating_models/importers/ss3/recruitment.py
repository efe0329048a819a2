"""The stock-recruitment curve and its residuals."""

import math
from collections.abc import Iterator
from typing import Literal

import numpy as np

from mse.om.operating_model import Recruitment
from operating_models.importers.ss3.annual import Annual
from operating_models.importers.ss3.assessment import AGREES, ratio
from operating_models.importers.ss3.report import Report, Table

_RICKER, _BEVERTON_HOLT, _CONSTANT, _FLAT_TOPPED = 2, 3, 4, 6
_REFUSED = {
    5: "hockey-stick",
    7: "survivorship",
    8: "Shepherd",
    9: "Ricker-power",
    10: "alpha-beta Beverton-Holt",
}


def curve_option(report: Report) -> int:
    """The report's number for its curve, if an operating model has that curve."""
    option = report.value("SPAWN_RECRUIT", "(SR_)?Function:")
    for _, words in report.lines("SPAWN_RECRUIT"):
        if words[1:3] == ["#", "SR_Function"] and words[0].isdigit():
            option = int(words[0])
    if math.isnan(option):
        raise report.error("SPAWN_RECRUIT does not say which recruitment curve was used.")
    if option not in (_RICKER, _BEVERTON_HOLT, _CONSTANT, _FLAT_TOPPED):
        raise report.error(
            f"the {_REFUSED.get(int(option), 'unknown')} recruitment curve (option {option:g}) "
            "cannot be imported. Options 2 (Ricker), 3 and 6 (Beverton-Holt) and 4 (constant) can."
        )
    return int(option)


def _parameter(report: Report, label: str, meaning: str) -> float:
    value = report.value("PARAMETERS", label)
    if not math.isfinite(value):
        raise report.error(f"PARAMETERS has no value for {meaning}.")
    return value


def _curve(report: Report, notes: list[str]) -> tuple[Literal["beverton-holt", "ricker"], float]:
    option = curve_option(report)
    if option == _CONSTANT:
        notes.append("Recruitment does not depend on spawning biomass: steepness is 1.")
        return "beverton-holt", 1.0
    if option == _RICKER:  # R/R0 = x·exp(β(1 − x)), which at x = 0.2 is the steepness
        beta = _parameter(report, "SR_Ricker(_beta)?", "the Ricker curve's β")
        return "ricker", 0.2 * math.exp(0.8 * beta)
    if option == _FLAT_TOPPED:
        notes.append(
            "The flat-topped Beverton-Holt curve is imported as the ordinary one, which goes on "
            "rising above unfished spawning biomass."
        )
    return "beverton-holt", _parameter(report, "SR(_BH|_BH_flat)?_steep", "steepness")


def read_recruitment(annual: Annual) -> Recruitment:
    assessment, layout, notes, lag = annual.assessment, annual.layout, annual.notes, annual.lag
    report, virgin, rows = assessment.report, assessment.virgin, assessment.recruits
    curve, steepness = _curve(report, notes)
    residuals = rows.values("dev")[: layout.years]
    # Residuals are filed under the year of spawning; the last to have entered is `lag` earlier.
    last_residual = residuals[-1 - lag] if lag < len(residuals) else math.nan
    recruitment = Recruitment(
        curve=curve,
        lag=lag,
        bias_correction=curve_option(report) != _CONSTANT,
        ksp=virgin.complete("spawnbio"),
        unfished_recruits=annual.recruit_scale * virgin.complete("exp_recr"),
        steepness=np.array(steepness),
        sigma=np.array(_parameter(report, "SR_sigmaR", "σR")),
        autocorrelation=np.array(report.value("PARAMETERS", "SR_autocorr", 0.0)),
        last_residual=np.array(last_residual),
        sex_ratio=annual.numbers[None, -2, :, 0] / annual.numbers[-2, :, 0].sum(),
    )
    notes.extend(_caveats(annual, rows, recruitment))
    return recruitment


def _caveats(annual: Annual, rows: Table, recruitment: Recruitment) -> Iterator[str]:
    layout = annual.layout
    if not np.nan_to_num(rows.values("dev")[: layout.years]).any():
        yield (
            f"No recruitment deviations were estimated, so σR = {float(recruitment.sigma):g} is an "
            "input that no data inform."
        )
    if annual.youngest:
        yield f"Recruits enter at age {annual.youngest}, the first that the report has numbers for."
    varying = r"SR_(LN\(R0\)|BH\w*_steep|Ricker\w*?|sigmaR)_(BLK|ENV|DEV|Tr).*"
    if annual.assessment.report.after("PARAMETERS", varying):
        yield "Stock-recruitment parameters vary with time; the future has the base values."
    shifts = ratio(rows.values("with_regime"), rows.values("exp_recr"), otherwise=1)
    for year in (layout.years - 1, layout.years):
        if year < len(shifts) and abs(shifts[year] - 1) > 10 * AGREES:
            yield (
                f"A regime or forecast setting multiplies recruitment by {shifts[year]:.2f} in "
                f"{layout.first_year + year}. The future follows the curve without it: test that "
                f"with the trial RecruitmentFailure(factor={shifts[year]:.2f})."
            )
            return
