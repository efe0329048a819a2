"""Refusing a history that cannot be projected, and filling the gaps that can be filled."""

from dataclasses import replace

import numpy as np

from mse.om.arrays import Array
from mse.om.structure import TOTAL
from mse.support.errors import InputError
from operating_models.importers.gaps import carried
from operating_models.importers.history import RECENT, AssessmentHistory, Fleet

_BIOLOGY = {  # with the most that each may be
    "natural_mortality": 20.0,
    "maturity": np.inf,  # some sources keep eggs here
    "stock_weight": np.inf,
    "f_before_spawning": 1 + 1e-9,
    "m_before_spawning": 1 + 1e-9,
}
_LARGEST, _MOST_F = 1e30, 50.0


def tidied(history: AssessmentHistory) -> AssessmentHistory:
    """A history with no gaps but in its observations, and with every fleet's landings described."""
    ages, place = history.ages, history.place
    if len(ages) < 2 or ages[0] < 0 or len(history.catch_years) < 2 or not history.fleets:
        raise InputError(f"{place}: needs a fleet, and at least two ages and two years of catch.")
    if (
        history.fbar_ages
        and not ages[0] <= history.fbar_ages[0] <= history.fbar_ages[1] <= ages[-1]
    ):
        raise InputError(
            f"{place}: the Fbar ages, {history.fbar_ages[0]} to {history.fbar_ages[1]}, are not "
            f"among its ages, {ages[0]} to {ages[-1]}."
        )
    _require(history, "numbers", history.numbers, _LARGEST)
    biology = {}
    for name, most in _BIOLOGY.items():
        values = _with_last_year(history, getattr(history, name))
        values = (
            np.where((history.numbers == 0) & np.isnan(values), 0, values)
            if np.isnan(values).any()
            else values
        )
        biology[name] = _require(history, name.replace("_", " "), values, min(most, _LARGEST))
    fleets = tuple(_fleet(history, fleet) for fleet in history.fleets)
    return replace(history, fleets=fleets, **biology)  # type: ignore[arg-type]


def _with_last_year(history: AssessmentHistory, values: Array) -> Array:
    """What a year without catch lacks is the mean of the years just before it."""
    if not history.runs_ahead or not np.isnan(values[..., -1, :]).any():
        return values
    values, before = values.copy(), values[..., -1 - RECENT : -1, :].mean(axis=-2)
    values[..., -1, :] = np.where(np.isnan(values[..., -1, :]), before, values[..., -1, :])
    return values


def _require(history: AssessmentHistory, what: str, values: Array, most: float) -> Array:
    if values.shape[-2:] != (len(history.years), len(history.ages)):
        raise InputError(f"{history.place}: its {what} does not have its years and ages.")
    wrong = np.argwhere(~((values >= 0) & (values <= most)))
    if len(wrong):
        *draw, year, age = wrong[0]
        value = values[tuple(wrong[0])]
        fault = "missing" if np.isnan(value) else f"{value:g}, which cannot be right"
        raise InputError(
            f"{history.place}: {what} at age {history.ages[age]} in {history.years[year]}"
            f"{f' (draw {draw[0] + 1})' if draw else ''} is {fault}."
        )
    return values


def _fleet(history: AssessmentHistory, fleet: Fleet) -> Fleet:
    """Where nothing was caught, sources leave weights blank or zero. A projection needs them."""
    fishing = _require(history, "F", _with_last_year(history, fleet.fishing), _MOST_F)
    weight = carried(fleet.catch_weight, fleet.catch_weight > 0, axis=-2)
    if not (weight > 0).all():
        weight = np.where(weight > 0, weight, np.nan_to_num(history.stock_weight))
    _require(history, "catch weight", weight, _LARGEST)
    landed = np.ones_like(weight) if fleet.landed is None else fleet.landed
    landed = np.nan_to_num(carried(landed, landed >= 0, axis=-2), nan=1)
    _require(history, "the landed share", landed, 1.01)
    kept = weight if fleet.landings_weight is None else fleet.landings_weight
    return replace(
        fleet,
        name=f"{fleet.name} fleet" if fleet.name == TOTAL else fleet.name,
        fishing=fishing,
        catch_weight=weight,
        landed=landed.clip(0, 1),
        landings_weight=np.where((kept > 0) & (landed < 1), kept, weight),
    )


def usual_fbar_ages(history: AssessmentHistory) -> tuple[int, int]:
    """The ages that hold the middle 80% of the fish caught, short of the plus group."""
    caught = sum(history.killed(fleet) for fleet in history.fleets)
    by_age = np.reshape(caught, (-1, len(history.ages))).sum(axis=0).cumsum()
    first, last = np.searchsorted(by_age, by_age[-1] * np.array([0.1, 0.9]))
    return history.ages[first], history.ages[max(first, min(last, len(by_age) - 2))]
