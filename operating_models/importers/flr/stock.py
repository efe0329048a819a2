"""From an FLStock's slots to a history, with its units, areas and seasons pooled."""

import re
from collections.abc import Mapping

import numpy as np

from mse.om.arrays import Array
from mse.support.errors import InputError
from operating_models.importers.arrays import from_arrays
from operating_models.importers.flr.quants import Quant, whole_numbers
from operating_models.importers.gaps import ratio
from operating_models.importers.history import AssessmentHistory
from operating_models.importers.pooling import pooled_mortality, weighted_mean
from operating_models.importers.remarks import Remark

_NEEDED = ("stock.n", "harvest", "m", "mat", "stock.wt")
_COUNTS = {1.0: "1|numbers?|individuals|fish", 1e6: r"10\^6|1e\+?0?6|1000000|millions?"}
_WEIGHTS = {1e-6: "g|grams?", 1.0: "t|tonnes?"}  # in tonnes
_LIGHTEST_IN_GRAMS = 3.0  # a stock whose heaviest fish is below this is in kg, whatever its label
_MOST_RATE = 1 - 1e-9


def stock_history(
    quants: Mapping[str, Quant], name: str, place: str, fbar_ages: tuple[int, int] | None
) -> AssessmentHistory:
    for slot in _NEEDED:
        if slot not in quants:
            raise InputError(f"{place}: has no slot {slot}.")
    first = quants["stock.n"]
    ages = whole_numbers(first.ages, "an age", place)
    if set(np.diff(ages)) - {1}:
        raise InputError(f"{place}: its ages do not follow one another.")
    slots = {slot: _by_part(quant, first, f"{place}: {slot}") for slot, quant in quants.items()}
    if len({values.shape[2] for values in slots.values()} - {1}) > 1:
        raise InputError(f"{place}: its slots have different numbers of iterations.")
    notes: list[str] = []
    rate, mortality = slots["harvest"], slots["m"]
    f_before, m_before = (
        np.nan_to_num(slots.get(slot, 0 * mortality)) for slot in ("harvest.spwn", "m.spwn")
    )
    fishing, spared = rate, np.exp(-np.where(f_before > 0, rate * f_before, 0))
    if is_harvest_rate := _is_harvest_rate(quants["harvest"].units, notes):
        fishing, spared = (
            -np.log1p(-rate.clip(None, _MOST_RATE)),
            1 - np.nan_to_num(rate) * f_before,
        )
        f_before = ratio(-np.log(spared.clip(1e-9)), fishing, f_before)
    spawning = slots["stock.n"] * slots["mat"] * slots["stock.wt"] * spared
    spawning = spawning * np.exp(-m_before * mortality)
    arrays = _pooled(
        slots | {"harvest": fishing, "harvest.spwn": f_before, "m.spwn": m_before}, spawning
    )
    parts, seasons = rate.shape[:2]
    if parts * seasons > 1:
        notes.append(
            Remark("The FLStock's units, areas and seasons are pooled, and F is that of the pool.")
        )
    is_whole = np.isfinite(spawning).any(axis=(0, 1)).all(axis=-1)
    stated = {"spawning biomass": np.where(is_whole, np.nansum(spawning, axis=(0, 1, 4)), np.nan)}
    if fbar_ages and parts == 1 and not is_harvest_rate:
        chosen = np.isin(ages, range(fbar_ages[0], fbar_ages[1] + 1))
        stated["Fbar"] = rate[0].sum(axis=0) @ chosen / max(chosen.sum(), 1)
    return from_arrays(
        arrays,
        first.years,
        stated,
        name=name,
        source="FLR",
        place=place,
        ages=tuple(ages),
        fbar_ages=fbar_ages,
        units=_units(first.units, quants["stock.wt"], notes),
        notes=tuple(notes),
    )


def _by_part(quant: Quant, like: Quant, place: str) -> Array:
    """(part, season, draw, year, age), where a part is one unit in one area."""
    if (quant.ages, quant.years, quant.values.shape[2:5]) != (
        like.ages,
        like.years,
        like.values.shape[2:5],
    ):
        raise InputError(f"{place} does not have the ages, years and other axes of stock.n.")
    values = quant.values.transpose(2, 4, 3, 5, 1, 0)
    values = values.reshape(-1, *values.shape[2:])
    is_shared = np.array_equal(
        values, np.broadcast_to(values[:, :, :1], values.shape), equal_nan=True
    )
    return values[:, :, :1] if is_shared and quant is not like else values


def _is_harvest_rate(units: str, notes: list[str]) -> bool:
    if units.lower() == "hr":
        notes.append(
            Remark("Harvest rates are turned into F = −ln(1 − rate), which leaves the same fish.")
        )
    elif units.lower() != "f":
        notes.append("The units of harvest are neither 'f' nor 'hr', so it is taken to be F.")
    return units.lower() == "hr"


def _sum(values: Array) -> Array:
    """Over parts and seasons; NaN only where all are."""
    return np.where(np.isfinite(values).any(axis=(0, 1)), np.nansum(values, axis=(0, 1)), np.nan)


def _mean(values: Array, weights: Array) -> Array:
    """Over parts and seasons."""
    values, weights = np.broadcast_arrays(values, weights)
    return weighted_mean(*(each.reshape(-1, *each.shape[2:]) for each in (values, weights)))


def _pooled(slots: Mapping[str, Array], spawning: Array) -> dict[str, Array]:
    """The arrays (draw, year, age) of one stock with a yearly step."""
    numbers, fishing, mortality = slots["stock.n"], slots["harvest"], slots["m"]
    arrays = _catch(slots)
    if numbers.shape[:2] == (1, 1):
        own = {"numbers": numbers, "fishing": fishing, "natural_mortality": mortality}
        own |= {"maturity": slots["mat"], "stock_weight": slots["stock.wt"]}
        own |= {"f_before_spawning": slots["harvest.spwn"], "m_before_spawning": slots["m.spwn"]}
        return arrays | {name: values[0, 0] for name, values in own.items()}
    # Recruits may arrive in a later season. They are counted then, and die only from then on.
    is_there = np.logical_or.accumulate(numbers > 0, axis=1) | ~(numbers > 0).any(1, keepdims=True)
    start = np.take_along_axis(numbers, is_there.argmax(axis=1, keepdims=True), axis=1)
    fishing, mortality = (np.where(is_there, rate, 0) for rate in (fishing, mortality))
    yearly_m, (yearly_f,) = pooled_mortality(start[:, 0], mortality.sum(1), [fishing.sum(axis=1)])
    spawners = np.nan_to_num(spawning) + 1e-100 * np.nan_to_num(start)
    left = np.ones(())
    for kind, rate, yearly in (("f", fishing, yearly_f), ("m", mortality, yearly_m)):
        share = slots["harvest.spwn" if kind == "f" else "m.spwn"]
        before = _mean(rate.cumsum(axis=1) - (1 - share) * rate, spawners)
        arrays[f"{kind}_before_spawning"] = (before / yearly.clip(1e-300)).clip(0, 1)
        left = left * np.exp(-arrays[f"{kind}_before_spawning"] * yearly)
    total, weight = _sum(start), _mean(slots["stock.wt"], spawners)
    biomass = total * weight * left
    return arrays | {
        "numbers": total,
        "fishing": yearly_f,
        "natural_mortality": yearly_m,
        "stock_weight": weight,
        "maturity": np.where(biomass == 0, 0, _sum(spawning) / biomass.clip(1e-300)),
    }


def _catch(slots: Mapping[str, Array]) -> dict[str, Array]:
    """A stock may fill its catch slots, or only those of landings and discards.

    In the years that FLR adds for a forecast, landings and discards are shares that sum to 1.
    """
    blank = np.full_like(slots["m"][:, :, :1], np.nan)
    caught, weight, kept, kept_weight, lost, lost_weight = (
        slots.get(f"{part}.{kind}", blank)
        for part in ("catch", "landings", "discards")
        for kind in ("n", "wt")
    )
    lost = np.nan_to_num(lost)
    are_shares = np.isnan(caught) & np.isclose(kept + lost, 1).all(axis=-1, keepdims=True)
    caught = np.where(np.isfinite(caught), caught, kept + lost)
    mixed = np.nan_to_num(kept * kept_weight) + np.nan_to_num(lost * lost_weight)
    mixed = ratio(mixed, caught, kept_weight)
    weight = np.where(weight > 0, weight, mixed)
    kept = np.where(np.isfinite(kept), kept, caught - lost).clip(0)
    return {
        "catch_numbers": _sum(np.where(are_shares, np.nan, caught)),
        "catch_weight": _mean(weight, caught),
        "landed": ratio(_sum(kept), _sum(kept + lost), np.nan),
        "landings_weight": _mean(kept_weight, kept),
    }


def _units(count_label: str, weight: Quant, notes: list[str]) -> dict[str, str]:
    """Labels are free text. Thousands and kg, giving tonnes, are assumed unless they say not."""

    def known(label: str, names: dict[float, str], usual: float) -> float:
        matches = (
            size for size, each in names.items() if re.fullmatch(each, label.strip().lower())
        )
        return next(matches, usual)

    count, each = known(count_label, _COUNTS, 1e3), known(weight.units, _WEIGHTS, 1e-3)
    if each == 1e-6 and np.nan_to_num(weight.values).max() < _LIGHTEST_IN_GRAMS:
        each = 1e-3
        notes.append(
            Remark("Weights are labelled as grams, but are of a size that can only be kg.")
        )
    names = {0: "t", -3: "kg", -6: "g", 3: "1000 t", 6: "1e6 t"}
    biomass = names[round(np.log10(count * each))]
    if biomass != "t":
        notes.append(f"By the FLStock's labels, catch and biomass are in units of {biomass}.")
    return {"numbers": f"{count:.0f}", "catch": biomass, "spawning_biomass": biomass}
