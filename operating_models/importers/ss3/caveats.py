"""Notes on how the operating model differs from the assessment as a whole."""

from collections.abc import Iterator

import numpy as np

from mse.om.arrays import Array
from mse.om.equilibrium import equilibrium
from mse.om.operating_model import OperatingModel
from operating_models.importers.ss3.annual import RECENT, Annual
from operating_models.importers.ss3.assessment import AGREES
from operating_models.importers.ss3.report import number

_NOTABLE = 0.01
_CONVERGED = 0.01  # largest gradient


def varies(values: Array) -> bool:
    """Whether any year's values differ from the last's."""
    return not np.allclose(values, values[-1], rtol=AGREES, atol=AGREES * 1e-2 * values.max())


def spawns_in_tonnes(annual: Annual) -> bool:
    """The report does not say, so see whether a female's output is her weight."""
    report = annual.assessment.report
    biology = report.find_table("BIOLOGY", "len_lo")
    weights = [name for name in biology.header if name.startswith("wt")] if biology else []
    if biology and weights and not report.value("DEFINITIONS", r"Empirical_wt_at_age.*", 0):
        # Fecundity is last in the row; some versions name a male column that one sex lacks.
        output = [number(words[-1]) for _, words in biology.rows]
        if not np.allclose(output, biology.values(weights[0]), rtol=_NOTABLE):
            return False
    # Fecundity read by age bypasses that table.
    weight = max(annual.assessment.weight(fleet)[-2].max() for fleet in annual.fleets)
    return bool(0.25 < annual.assessment.fecundity()[-2].max() / weight < 2)


def structure(annual: Annual) -> Iterator[str]:
    layout = annual.layout
    if len(layout.durations) > 1:
        yield (
            f"{len(layout.durations)} seasons are collapsed into one annual step, with each fleet "
            "fishing all year."
        )
    if layout.areas > 1:
        yield (
            f"{layout.areas} areas are collapsed into one. Each fleet's selectivity holds its "
            "area's present share of each age, so movement and local depletion are not simulated."
        )
    if (morphs := len(layout.morphs) // layout.sexes) > 1:
        yield (
            f"{morphs} growth morphs (growth patterns, platoons or settlement times) of each sex "
            "are collapsed into their present mean, which fishing will no longer change."
        )
    if abs(layout.durations.sum() - 1) > _NOTABLE:
        yield (
            f"A 'year' is the assessment's step of {12 * layout.durations.sum():.3g} months: ages, "
            "rates, catches and MSY are all by that step."
        )
    if predators := [fleet.name for fleet in layout.fleets if fleet.predator]:
        yield f"Predators are part of natural mortality: {', '.join(predators)}."


def run(annual: Annual) -> Iterator[str]:
    report = annual.assessment.report
    if not abs(gradient := number(report.opening("Convergence_Level:"))) <= _CONVERGED:
        yield f"The assessment may not have converged: its final gradient is {gradient:.2g}."
    if (year := report.value("DEFINITIONS", "Retro_year:")) < annual.layout.last_year:
        yield f"This is a retrospective run, fitted only to the data up to {year:.0f}."


def biology(annual: Annual) -> Iterator[str]:
    spawning, last_year = annual.spawning, annual.layout.last_year
    if (time := annual.share_of_year(spawning.season, spawning.gone)) > 0:
        yield (
            f"Spawning is {time:.0%} of the way through the year. Fecundity includes survival to "
            "then at present fishing mortality, so spawning biomass is overstated under heavier "
            "fishing and understated under lighter."
        )
    if spawning.counted != 1:
        yield f"Spawning biomass counts females only, {spawning.counted:.0%} of the one sex."
    arrays = {
        "natural mortality": annual.natural_mortality,
        "fecundity": annual.fecundity,
        "selectivity": annual.selectivity,
        "catch weight": annual.catch_weight,
    }
    if changing := [name for name, values in arrays.items() if varies(values)]:
        cause = "" if annual.is_exact else ", in the assessment or once collapsed"
        source = f"{last_year + 1}, the forecast's first year" if annual.has_forecast else last_year
        yield (
            f"These vary with time{cause}: {', '.join(changing)}. The future keeps those of "
            f"{source}."
        )


def catches(annual: Annual) -> Iterator[str]:
    assessment = annual.assessment
    discarding = []
    for fleet in annual.fleets:
        dead, kept = (assessment.total(part, fleet)[:-1] for part in ("dead(b)", "retain(b)"))
        recent = np.flatnonzero(dead)[-RECENT:]
        if (share := 1 - kept[recent].sum() / dead[recent].sum()) > AGREES:
            discarding.append(f"{fleet.name} {share:.1%}")
    if discarding:
        yield (
            "Catches and limits are dead catch, not landings. Recent dead discards, as a share of "
            f"that: {', '.join(discarding)}."
        )
    if counting := [fleet.name for fleet in annual.fleets if fleet.catch_in_numbers]:
        yield f"Catches given in numbers are in tonnes, as fitted: {', '.join(counting)}."
    if bycatch := [fleet.name for fleet in annual.fleets if fleet.bycatch]:
        yield f"Bycatch fleets share a total limit and MSY like any other: {', '.join(bycatch)}."


def unfished_level(om: OperatingModel) -> Iterator[str]:
    level = (equilibrium(om, np.zeros((1, 1))).spawning_biomass / om.recruitment.ksp).item()
    if abs(level - 1) > _NOTABLE:
        yield (
            f"With no fishing, the future's biology settles at {level:.2f} times K^sp, the "
            "assessment's virgin spawning biomass."
        )
