"""Abundance indices: what each measures, its catchability and its error."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mse.om.arrays import Array
from mse.om.operating_model import Index
from operating_models.importers.ss3.annual import Annual
from operating_models.importers.ss3.assessment import AGREES, ratio
from operating_models.importers.ss3.layout import Fleet
from operating_models.importers.ss3.report import Table, number

_NUMBERS, _BIOMASS, _SPAWNERS, _RECRUITS = 0, 1, 30, 33  # the report's survey units
_NOT_ABUNDANCE = {
    2: "fishing effort",
    31: "recruitment deviations",
    32: "spawning biomass × recruitment deviations",
    34: "depletion",
    35: "a parameter's deviations",
    36: "recruitment deviations",
}
_LOGNORMAL, _NORMAL = 0, -1  # error types; a positive one is the degrees of freedom of Student's t
_MOST_DRIFT = 0.15  # standard deviation of log(our series / the report's) that is still that index
_MOST_APART = 3.0  # and their mean: q absorbs a scale, but this far off is another quantity
_TIMINGS = tuple(np.linspace(0, 1, 13))  # shares of a season
_CURRENT = 5  # years


class _Measure(NamedTuple):
    """What an index sees, as in `Index`, with a weight (year, sex, age) for every year."""

    weight: Array
    fishing_before: float = 0.0
    next_year: bool = False

    def series(self, annual: Annual) -> Array:
        seen = self.weight * annual.numbers * annual.left_by_fishing(self.fishing_before)
        return seen.sum(axis=(1, 2))[int(self.next_year) :]


class _LeftOut(Exception):
    """Why an index cannot be simulated."""


def read_indices(annual: Annual) -> list[Index]:
    """The indices, the most useful to a catch rule first."""
    report = annual.assessment.report
    table = report.find_table("INDEX_2", "fleet", "yr", "obs", "exp", "se")
    if table is None and any(report.lines("INDEX_2")):
        raise report.error("INDEX_2 lacks one of the columns Fleet, Yr, Obs, Exp and SE.")
    ranked = []
    for fleet in annual.layout.fleets:
        if table and (rows := _rows_of(table, fleet)).rows:
            try:
                index = _read_index(annual, fleet, rows)
            except _LeftOut as cause:
                annual.notes.append(f"Index {fleet.name} is left out: {cause}.")
            else:
                ranked.append((_rank(annual, fleet, index), index))
    if not ranked:
        annual.notes.append("There is no abundance index, so rules that read one cannot be run.")
    return [index for _, index in sorted(ranked, key=lambda pair: pair[0])]


def _rows_of(table: Table, fleet: Fleet) -> Table:
    """Early versions join the fleet's name to its number."""
    return table.only([word.split("_")[0] == str(fleet.id) for word in table.words("fleet")])


def _rank(annual: Annual, fleet: Fleet, index: Index) -> tuple[bool | float, ...]:
    lambdas = annual.assessment.report.after("LIKELIHOOD", "Surv_lambda:")
    unfitted = fleet.id < len(lambdas) and number(lambdas[fleet.id]) == 0
    ended = bool(np.isnan(index.observed[-_CURRENT:]).all())
    seen = index.weight[0] * annual.numbers[-1]
    of_recruits = bool(seen[:, :2].sum() > 0.8 * seen.sum())
    information = np.nansum(np.maximum(index.sampling_sd, AGREES) ** -2.0)
    return unfitted, ended, of_recruits, fleet in annual.fleets, -float(information)


def _read_index(annual: Annual, fleet: Fleet, rows: Table) -> Index:
    layout, units = annual.layout, fleet.index_units
    if units not in (_NUMBERS, _BIOMASS, _SPAWNERS, _RECRUITS):
        raise _LeftOut(f"it measures {_NOT_ABUNDANCE.get(units, f'unknown units ({units})')}")
    rows = _usable(annual, fleet, rows)
    year = layout.positions(rows, "yr")
    measure, ours = _best_measure(annual, _measures(annual, fleet, rows), rows)
    observed, sampling_sd = np.full((2, layout.years), np.nan)
    observed[year] = rows.complete("obs")
    sampling_sd[year] = _log_sd(annual, fleet, rows)
    _note_catchability(annual, fleet, rows)
    return Index(
        name=fleet.name,
        fishing_before=measure.fishing_before,
        next_year=measure.next_year,
        weight=measure.weight[-1][None],
        # Rather than the printed q: this also holds any power, offset or bias adjustment.
        catchability=(rows.complete("exp") / ours)[year.argmax()],
        extra_sd=np.array(0.0),
        observed=observed,
        sampling_sd=sampling_sd,
    )


def _usable(annual: Annual, fleet: Fleet, rows: Table) -> Table:
    """The observations that were fitted, of the season that has most."""
    year = rows.values("yr")
    keep = (year >= annual.layout.first_year) & (year <= annual.layout.last_year)
    for column in ("use", "obs", "exp", "vuln_bio"):
        keep &= rows.values(column) > 0
    if not keep.any():
        raise _LeftOut("none of its observations is both fitted and above zero")
    season = rows.integers("seas")
    usual = np.bincount(season[keep]).argmax()
    if (season[keep] != usual).any():
        annual.notes.append(f"Index {fleet.name} keeps only its observations of season {usual}.")
    return rows.only(keep & (season == usual))


def _measures(annual: Annual, fleet: Fleet, rows: Table) -> Iterator[_Measure]:
    """What the index may measure, the likeliest first."""
    units = fleet.index_units
    # Version 3.24 omits a survey's timing, and the selectivity pattern that marks a special index.
    unmarked = annual.assessment.report.version.startswith("3.24")
    if units in (_NUMBERS, _BIOMASS):
        yield from _selected(annual, fleet, rows, _TIMINGS if unmarked else ())
    if units == _SPAWNERS or unmarked:
        yield _Measure(annual.fecundity)
    if (units == _RECRUITS or unmarked) and annual.lag <= 1:
        youngest = np.zeros_like(annual.numbers)
        youngest[..., 0] = 1
        yield _Measure(youngest, next_year=annual.lag == 1)


def _selected(
    annual: Annual, fleet: Fleet, rows: Table, other_timings: tuple[float, ...]
) -> Iterator[_Measure]:
    """Selected numbers or biomass. A fishery's index is of what it keeps, usually at mid-season."""
    assessment = annual.assessment
    season = int(annual.layout.positions(rows, "seas")[-1])
    stated = annual.layout.share_gone(season, (rows.complete("time") - rows.complete("yr"))[-1])
    values = assessment.selectivity(fleet)
    if fleet.index_units == _BIOMASS:
        values = values * assessment.weight(fleet) * assessment.part("sel*ret*wt", "sel*wt", fleet)
    else:
        values = values * assessment.part("sel*ret_nums", "sel_nums", fleet)
    for gone in (0.5,) * (fleet in annual.fleets) + (stated, *other_timings):
        before = annual.share_of_year(season, gone)
        seen = annual.per_fish(values[:, season], season, gone, fleet.area)
        weight = ratio(seen, annual.left_by_fishing(before))
        if not (annual.forecast_fished and weight[-1].any()):
            weight[-1] = weight[-2]
        yield _Measure(weight, before)


def _best_measure(
    annual: Annual, measures: Iterator[_Measure], rows: Table
) -> tuple[_Measure, Array]:
    """The measure that gives the report's own series, and its values in the rows' years."""
    year, stated = annual.layout.positions(rows, "yr"), rows.complete("vuln_bio")
    fits = []
    for measure in measures:
        ours = measure.series(annual)[year]
        if not (ours > 0).all():
            continue
        apart = np.log(ours / stated)
        if apart.std() < _MOST_DRIFT and abs(apart.mean()) < _MOST_APART:
            fits.append((round(apart.std(), 4), measure, ours))
    if not fits:
        raise _LeftOut("its expected values cannot be reproduced from the numbers at age")
    return min(fits, key=lambda fit: fit[0])[1:]


def _log_sd(annual: Annual, fleet: Fleet, rows: Table) -> Array:
    """The report's SE already has the variance adjustment and the extra SD added to it."""
    sd, expected, error = rows.complete("se"), rows.complete("exp"), fleet.index_error
    if error == _NORMAL:
        sd = np.sqrt(np.log1p((sd / expected) ** 2))
    if error != _LOGNORMAL:
        kind = "normal" if error == _NORMAL else "Student's t" if error > 0 else f"type {error}"
        annual.notes.append(f"Index {fleet.name} has {kind} errors; they are made lognormal.")
    scatter = np.sqrt(np.mean(np.log(rows.complete("obs") / expected) ** 2))
    if scatter > 1.5 * (stated := np.sqrt(np.mean(sd**2))):
        annual.notes.append(
            f"Index {fleet.name} is simulated with its stated log error, {stated:.2f}, but "
            f"scatters about the fit by {scatter:.2f}: rules that read it will look too good."
        )
    return sd


def _note_catchability(annual: Annual, fleet: Fleet, rows: Table) -> None:
    label = rf"Q_power_(.*\({fleet.id}\)|{fleet.id}_.*)"
    q = rows.complete("exp") / rows.complete("vuln_bio")
    if power := annual.assessment.report.value("PARAMETERS", label, 0.0):
        annual.notes.append(
            f"Index {fleet.name} follows abundance to the power {1 + power:.3g}, but is simulated "
            f"as proportional: test that with the trial Hyperstability(exponent={1 + power:.3g})."
        )
    elif np.ptp(q) > 10 * AGREES * q.max():
        annual.notes.append(
            f"The catchability of index {fleet.name} varies; the future keeps that of "
            f"{rows.integers('yr').max()}."
        )
