"""Abundance indices: their observations, catchability and error."""

from collections.abc import Iterator

import numpy as np

from mse.om.arrays import Array
from mse.om.history import Index
from operating_models.importers.checks import AGREES
from operating_models.importers.gaps import ratio
from operating_models.importers.remarks import Remark
from operating_models.importers.ss3.future import Future
from operating_models.importers.ss3.index_measures import UNITS, Measure, Measures
from operating_models.importers.ss3.layout import Fleet
from operating_models.importers.ss3.table import Table, number

_NOT_ABUNDANCE = {
    2: "fishing effort",
    31: "recruitment deviations",
    32: "spawning biomass × recruitment deviations",
    34: "depletion",
    35: "a parameter's deviations",
    36: "recruitment deviations",
}
_LOGNORMAL, _NORMAL = 0, -1  # error types; a positive one is the degrees of freedom of Student's t
_CURRENT = 5  # years
_NOTABLE = 0.01


class _LeftOut(Exception):
    """Why an index cannot be simulated."""


def read_indices(future: Future) -> list[Index]:
    """The indices, the most useful to a catch rule first."""
    report, notes = future.fishery.assessment.report, future.fishery.assessment.notes
    table = report.find_table("INDEX_2", "fleet", "yr", "obs", "exp", "se")
    if table is None and any(report.lines("INDEX_2")):
        raise report.error("INDEX_2 lacks one of the columns Fleet, Yr, Obs, Exp and SE.")
    read = []
    for fleet in future.layout.fleets:
        # Early versions join the fleet's name to its number.
        if table and (
            rows := table.only([w.split("_")[0] == str(fleet.id) for w in table.words("fleet")])
        ):
            try:
                read.append((fleet, *_read_index(future, fleet, rows)))
            except _LeftOut as cause:
                notes.append(f"Index {fleet.name} is left out: {cause}.")
    notes.extend(_error_notes(read))
    if not read:
        notes.append("There is no abundance index, so rules that read one cannot be run.")
    return [each[1] for each in sorted(read, key=lambda each: _rank(future, *each[:2]))]


def _rank(future: Future, fleet: Fleet, index: Index) -> tuple[bool | float, ...]:
    lambdas = future.fishery.assessment.report.after("LIKELIHOOD", "Surv_lambda:")
    unfitted = fleet.id < len(lambdas) and number(lambdas[fleet.id]) == 0
    ended = bool(np.isnan(index.observed[-_CURRENT:]).all())
    seen = index.weight[0] * future.population.at_start()[future.layout.years].sum(axis=0)
    of_recruits = bool(seen[:, :2].sum() > 0.8 * seen.sum())
    information = np.nansum(np.maximum(index.sampling_sd, AGREES) ** -2.0)
    return unfitted, ended, of_recruits, fleet in future.fishery.fleets, -float(information)


def _read_index(future: Future, fleet: Fleet, rows: Table) -> tuple[Index, Array]:
    """With its log residuals by year."""
    layout, units, notes = future.layout, fleet.index_units, future.fishery.assessment.notes
    if units not in UNITS:
        raise _LeftOut(f"it measures {_NOT_ABUNDANCE.get(units, f'unknown units ({units})')}")
    rows = _usable(future, fleet, rows)
    year, expected = layout.positions(rows, "yr"), rows.complete("exp")
    power, abundance = _power(future, fleet, rows)
    measures = Measures(future.fishery, future.spawners, fleet, rows)
    if (best := measures.best(abundance)) is None:
        raise _LeftOut("its expected values cannot be reproduced from the numbers at age")
    usual, ours = best
    # What the survey's changing month did to it becomes part of its error.
    timing = power * np.log(ratio(ours, measures.series(usual)[year], 1))
    if timing.std() > _NOTABLE:
        notes.append(
            Remark(
                f"The month of index {fleet.name} varies. It is simulated at its usual time, with "
                f"an extra log error of {timing.std():.2f} for the difference that has made."
            )
        )
    q = expected / abundance**power
    if np.ptp(q) > _NOTABLE * q.max():
        notes.append(
            Remark(
                f"The catchability of index {fleet.name} varies; the future keeps that of "
                f"{rows.integers('yr').max()}."
            )
        )
    observed, sampling_sd, residuals = np.full((3, layout.years), np.nan)
    observed[year], sampling_sd[year] = rows.complete("obs"), _log_sd(fleet, rows)
    residuals[year] = np.log(observed[year] / expected)
    return Index(
        name=fleet.name,
        fishing_before=min(usual.gone, 1),
        next_year=usual.next_year,
        fleet=fleet.name if fleet in future.fishery.fleets and usual.of_selected else None,
        area=None if usual.area is None or layout.areas == 1 else layout.area_names[usual.area],
        season=usual.season + 1,
        measure=usual.kind,
        power=power,
        weight=_future_weight(future, usual)[None],
        # Rather than the printed q: this also holds any offset or bias adjustment.
        catchability=(expected / ours**power)[year.argmax()] * np.exp(timing.mean()),
        extra_sd=timing.std(),
        observed=observed,
        sampling_sd=sampling_sd,
        last_residual=residuals[-1],
    ), residuals


def _future_weight(future: Future, measure: Measure) -> Array:
    """With the operating model's own biology, from which it follows any that varies."""
    weight = measure.weight
    if measure.kind == "biomass":
        weight = ratio(weight, future.growth, weight)
    years = future.fished if measure.of_selected else future.biology
    mortality = future.biology.usual(future.population.mortality)[measure.season]
    return years.usual(weight) * np.exp(-measure.gone * mortality)


def _usable(future: Future, fleet: Fleet, rows: Table) -> Table:
    """The observations that were fitted. If a year has several, those of the commonest season."""
    year = rows.values("yr")
    keep = (year >= future.layout.first_year) & (year <= future.layout.last_year)
    for column in ("use", "obs", "exp", "vuln_bio"):
        keep &= rows.values(column) > 0
    if not keep.any():
        raise _LeftOut("none of its observations is both fitted and above zero")
    rows = rows.only(keep)
    if len(set(year[keep])) == len(rows):
        return rows
    usual = np.bincount(future.layout.positions(rows, "seas")).argmax() + 1
    future.fishery.assessment.notes.append(
        Remark(f"Index {fleet.name} keeps only its observations of season {usual}.")
    )
    return rows.where("seas", usual)


def _power(future: Future, fleet: Fleet, rows: Table) -> tuple[float, Array]:
    """The power of abundance that the index follows, and that abundance in each row."""
    label = rf"Q_power_(.*\({fleet.id}\)|{fleet.id}_.*)"
    power = 1 + future.fishery.assessment.report.value("PARAMETERS", label, 0.0)
    if not 0 < power <= 10:
        raise _LeftOut(f"it follows abundance to the power {power:.3g}")
    stated = rows.complete("vuln_bio")
    # Some versions print abundance after raising it to the power, and others before.
    q = rows.values("calc_q") if "calc_q" in rows.header else np.nan
    is_raised = np.allclose(rows.complete("exp"), q * stated, rtol=_NOTABLE, atol=0)
    return power, stated ** (1 / power if is_raised else 1)


def _log_sd(fleet: Fleet, rows: Table) -> Array:
    """The report's SE already has the variance adjustment and the extra SD added to it."""
    sd = rows.complete("se")
    if fleet.index_error == _NORMAL:
        return np.sqrt(np.log1p((sd / rows.complete("exp")) ** 2))
    return sd


def _error_notes(read: list[tuple[Fleet, Index, Array]]) -> Iterator[str]:
    """From each index with its log residuals."""
    others, noisier = [], []
    for fleet, index, residuals in read:
        if (error := fleet.index_error) != _LOGNORMAL:
            kind = "normal" if error == _NORMAL else "Student's t" if error > 0 else f"type {error}"
            others.append(f"{fleet.name} ({kind})")
        scatter = np.sqrt(np.nanmean(residuals**2))
        if scatter > 1.5 * (stated := np.sqrt(np.nanmean(index.sampling_sd**2))):
            noisier.append(f"{fleet.name} {scatter:.2f} against {stated:.2f}")
    if others:
        yield Remark(f"These indices' errors are made lognormal: {', '.join(others)}.")
    if noisier:
        yield (
            "Indices are simulated with their stated log error. Rules will look too good if they "
            f"read one that scatters more than that about the fit: {', '.join(noisier)}."
        )
