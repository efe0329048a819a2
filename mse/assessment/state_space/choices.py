"""Settings as users write them, in a model file or a procedure: the groups of ages that share.

A group is a span such as "2-6" or "4+", or a list of ages. An age in no group stands alone.
A series may name its groups, as in {young = 1, old = "2+"}, and series that use one name share it.
"""

import dataclasses
import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any, get_args

from mse.assessment.state_space.data import Observed, Series
from mse.assessment.state_space.settings import Curve, SeriesSettings, Settings, unused
from mse.support.errors import InputError, unknown

MODEL_KEYS = (
    "f_states",
    "f_variances",
    "f_correlation",
    "n_variances",
    "recruitment",
    "recruitment_breaks",
    "plus_group",
    "fbar_ages",
    "catch_multiplier_years",
    "catch_multipliers",
)
SERIES_KEYS = ("catchabilities", "variances", "powers", "correlation", "correlations")
_SPAN = re.compile(r"\s*(\d{1,4})\s*(?:[-–:]\s*(\d{1,4})\+?|(\+))?\s*", re.ASCII)


def chosen(base: Settings, data: Observed, choices: Mapping[str, Any], where: str) -> Settings:
    """``base`` with the `MODEL_KEYS` given, and under "series" each one's `SERIES_KEYS`."""
    _require_table(choices, (*MODEL_KEYS, "series"), where)
    changes: dict[str, Any] = {}
    for key, value in choices.items():
        place = f"{where}: {key}"
        if key == "f_states":
            fished = zip(_key(value, data.ages, place), base.f_states, strict=True)
            changes[key] = [number if old >= 0 else -1 for number, old in fished]
        elif key in ("f_variances", "n_variances"):
            changes[key] = _key(value, data.ages, place)
        elif key == "f_correlation":
            changes[key] = _one_of(value, ("none", "equal", "ar1"), key, where)
        elif key == "recruitment":
            changes[key] = _one_of(value, get_args(Curve), key, where)
        elif key == "recruitment_breaks":
            changes[key] = _members(value, data.years[1:-1], place)
        elif key == "fbar_ages":
            ages = _members(value, data.ages, place) or [*data.ages]
            changes[key] = min(ages), max(ages)
        elif key == "plus_group":
            if not isinstance(value, bool):
                raise InputError(f"{place} must be true or false, not {value!r}.")
            changes[key] = value
    if choices.keys() & {"catch_multiplier_years", "catch_multipliers"}:
        changes["catch_multipliers"] = _multipliers(data, choices, where)
    series, by_name = dict(base.series), {each.name: each for each in data.series}
    _require_table(choices.get("series", {}), by_name, where, "series")
    named: dict[tuple[str, str], int] = {}
    for name, own in choices.get("series", {}).items():
        series[name] = _for_series(series, by_name[name], own, named, f"{where}, '{name}'")
    settings = dataclasses.replace(base, **changes, series=series)
    if "recruitment_breaks" in changes and settings.recruitment != "mean":
        raise InputError(f'{where}: recruitment_breaks needs recruitment = "mean".')
    return settings


def _for_series(
    all_series: Mapping[str, SeriesSettings],
    series: Series,
    choices: Mapping[str, Any],
    named: dict[tuple[str, str], int],
    where: str,
) -> SeriesSettings:
    allowed = SERIES_KEYS if series.kind != "catch" else ("variances", *SERIES_KEYS[3:])
    _require_table(choices, allowed if series.ages else ["powers"], where)
    own, changes = all_series[series.name], dict[str, Any]()
    for key, value in choices.items():
        place, first = f"{where}: {key}", unused(all_series, key) if key != "correlation" else 0
        if key == "correlation":
            changes[key] = _one_of(value, ("none", "ar1", "unstructured"), key, where)
        elif key == "powers" and isinstance(value, bool):
            changes[key] = [first] * series.key.shape[1] if value else []
        elif key == "powers":
            groups = _groups(value, series.ages, place, alone=True)
            number = {age: first + n for n, group in enumerate(groups) for age in group}
            changes[key] = [number.get(age, -1) for age in series.ages]
        else:
            ages = series.ages[:-1] if key == "correlations" else series.ages
            names = value if isinstance(value, Mapping) else {}
            listed = [_members(each, ages, place) for each in names.values()]
            numbers = [first + number for number in _key(listed if names else value, ages, place)]
            for name, group in zip(names, listed, strict=True):
                for at in map(ages.index, group):
                    numbers[at] = named.setdefault((key, name), numbers[at])
            changes[key] = numbers
    own = dataclasses.replace(own, **changes)
    if "correlations" in changes and own.correlation != "ar1":
        raise InputError(f'{where}: correlations needs correlation = "ar1".')
    if own.correlation == "ar1" and not own.correlations:
        shared = [unused(all_series, "correlations")] * (len(series.ages) - 1)
        return dataclasses.replace(own, correlations=shared)
    return own


def _multipliers(data: Observed, choices: Mapping[str, Any], where: str) -> dict[int, list[int]]:
    caught = data.years[: data.catch_years]
    given = choices.get("catch_multiplier_years", [])
    years = _members(given, caught, f"{where}: catch_multiplier_years")
    if len(years) == len(caught):
        raise InputError(f"{where}: catch_multiplier_years must leave some years' catches known.")
    if not years and choices.get("catch_multipliers"):
        raise InputError(f"{where}: catch_multipliers needs catch_multiplier_years.")
    key = _key(choices.get("catch_multipliers", []), years, f"{where}: catch_multipliers")
    return {year: [n] * len(data.series[0].ages) for year, n in zip(years, key, strict=True)}


def _require_table(table: Any, keys: Collection[str], where: str, kind: str = "setting") -> None:
    if not isinstance(table, Mapping):
        raise InputError(f"{where}: needs a table of names and values, not {table!r}.")
    for key in table:
        if key not in keys:
            raise unknown(kind, key, keys, where)


def _one_of(value: Any, choices: Sequence[str], key: str, where: str) -> str:
    def plain(text: object) -> str:
        return re.sub(r"[\W_]", "", str(text).lower())

    for choice in choices:
        if plain(choice) == plain(value):
            return choice
    raise unknown(key, value, choices, where)


def _key(value: Any, labels: Sequence[int], where: str) -> list[int]:
    leader = {label: min(group) for group in _groups(value, labels, where) for label in group}
    leaders = [leader.get(label, label) for label in labels]
    return [sorted(set(leaders)).index(each) for each in leaders]


def _groups(value: Any, labels: Sequence[int], where: str, alone: bool = False) -> list[list[int]]:
    listed = value if isinstance(value, list | tuple) else [value]
    if not alone and any(isinstance(each, int) for each in listed):
        raise InputError(
            f'{where} lists the groups that share, as in ["2-3", "4+"], not {value!r}.'
        )
    groups = [_members(each, labels, where) for each in listed]
    named = [label for group in groups for label in group]
    for label in named:
        if named.count(label) > 1:
            raise InputError(f"{where}: {label} is in two groups.")
    return [group for group in groups if group]


def _members(value: Any, labels: Sequence[int], where: str) -> list[int]:
    """The ages or years in a number, a span, or a list of those."""
    found: set[int] = set()
    for each in value if isinstance(value, list | tuple | range) else [value]:
        span = _SPAN.fullmatch(str(each))
        if span is None or int(span[2] or span[1]) < int(span[1]):
            raise InputError(f'{where}: {each!r} is not a whole number, or a span such as "2-6".')
        first = int(span[1])
        last = max([first, *labels]) if span[3] else int(span[2] or first)
        for end in {first, last} - set(labels):
            within = f"{labels[0]} to {labels[-1]}" if labels else "those that it can have"
            raise InputError(f"{where}: {end} is outside {within}.")
        found |= {label for label in labels if first <= label <= last}
    return sorted(found)
