"""A history from plain arrays by year and age, as FLR, Lowestoft files and tables hold it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mse.om.arrays import Array
from mse.support.errors import InputError
from operating_models.importers.history import AssessmentHistory, Fleet, Survey, TotalIndex
from operating_models.importers.lowestoft import SurveyTable

NEEDED = ("numbers", "fishing", "natural_mortality", "maturity", "stock_weight")
OPTIONAL = (
    "catch_weight",
    "catch_numbers",
    "landed",
    "landings_weight",
    "f_before_spawning",
    "m_before_spawning",
)


def from_arrays(
    arrays: Mapping[str, Array],
    years: Sequence[int],
    stated: Mapping[str, Array] | None = None,
    **fields: Any,
) -> AssessmentHistory:
    """``arrays`` has the `NEEDED` and any `OPTIONAL` quantities, each (draw, year, age).

    ``stated`` series are (draw, year). The history is the years that have numbers at every age
    beyond the first. ``fields`` are the rest of an `AssessmentHistory`.
    """
    place, given = fields["place"], {**arrays, **(stated or {})}
    count = max(len(values) for values in given.values())
    if any(len(values) not in (1, count) for values in given.values()):
        raise InputError(f"{place}: its quantities have different numbers of draws.")
    is_fitted = np.isfinite(arrays["numbers"]).any(axis=(1, 2))
    if is_fitted.any() and not is_fitted.all():
        note = f"Left out: {(~is_fitted).sum()} of the {count} draws, which have no numbers at all."
        kept = {key: v[is_fitted] if len(v) > 1 else v for key, v in given.items()}
        return from_arrays(
            {key: kept[key] for key in arrays},
            years,
            {key: kept[key] for key in stated or {}},
            **fields | {"notes": (*fields.get("notes", ()), note)},
        )
    if not np.array_equal(np.diff(years), np.ones(len(years) - 1)):
        raise InputError(f"{place}: its years do not follow one another.")
    estimated = np.flatnonzero(np.nansum(arrays["numbers"][0, :, 1:], axis=-1) > 0)
    fished = np.flatnonzero(np.isfinite(arrays["fishing"][0]).any(axis=-1))
    if not len(estimated) or not len(fished):
        raise InputError(
            f"{place}: has no estimates of numbers and F, only an assessment's inputs. Import the "
            "assessed stock, or fit its Lowestoft files with `mse fit`."
        )
    last_catch = min(estimated[-1], fished[-1])
    for sign in (arrays[key][0] for key in ("catch_numbers", "catch_weight") if key in arrays):
        if len(has_catch := np.flatnonzero((sign > 0).any(axis=-1))):
            is_closed = not (sign[last_catch].any() or arrays["fishing"][0, last_catch].any())
            last_catch -= int(has_catch[-1] < last_catch and not is_closed)  # F runs a year ahead
            break
    ahead = estimated[-1] > last_catch and (arrays["numbers"][:, last_catch + 1, 0] > 0).all()
    rows = slice(estimated[0], last_catch + 1 + ahead)

    def history(pick: Any) -> AssessmentHistory:
        own: dict[str, Any] = {
            name: values[0, rows] if len(values) == 1 else pick(values[:, rows])
            for name, values in given.items()
        }
        for name in ("f_before_spawning", "m_before_spawning"):
            if not np.isfinite(own.get(name, np.nan)).any():
                own[name] = np.zeros(own["numbers"].shape[-2:])
        fleet = Fleet(
            name="fishery",
            fishing=own["fishing"],
            catch_weight=own.get("catch_weight", own["stock_weight"]),
            **{
                key: own[key]
                for key in ("landed", "landings_weight", "catch_numbers")
                if key in own
            },
        )
        biology = {name: own[name] for name in (*NEEDED[2:], "numbers", *OPTIONAL[-2:])}
        return AssessmentHistory(
            first_year=int(years[rows.start]),
            runs_ahead=bool(ahead),
            fleets=(fleet,),
            stated={name: own[name] for name in stated or {}},
            **biology | fields,
        )

    best = history(lambda values: np.median(values, axis=0))
    if count == 1:
        return best
    return replace(
        best,
        iterations=count,
        draw=lambda wanted, _: history(lambda values: values[np.arange(wanted) % count]),
    )


def with_observations(
    history: AssessmentHistory, series: Sequence[Survey | TotalIndex], notes: Sequence[str] = ()
) -> AssessmentHistory:
    """The history, and its draws, with these surveys and indices under names of their own."""
    named: dict[str, Any] = {}
    for number, each in enumerate(series, 1):
        name = " ".join(each.name.split()) or "survey"
        name = f"{name} {number}" if name in named else name
        named[name] = replace(each, name=name)
    changes: dict[str, Any] = {
        "surveys": tuple(each for each in named.values() if isinstance(each, Survey)),
        "indices": tuple(each for each in named.values() if isinstance(each, TotalIndex)),
        "notes": (*history.notes, *notes),
    }
    if draw := history.draw:
        changes["draw"] = lambda count, rng: replace(draw(count, rng), surveys=changes["surveys"])
    return replace(history, **changes)


def over(values: Array, years: Sequence[int], wanted: Sequence[int]) -> Array:
    """The rows, along the first axis, of the ``wanted`` years; NaN where there is none."""
    at = {int(year): row for row, year in enumerate(years)}
    gap = np.full((1, *values.shape[1:]), np.nan)
    return np.concatenate([values, gap])[[at.get(year, -1) for year in wanted]]


def survey_years(history: AssessmentHistory) -> range:
    """To the first projection year."""
    return range(history.first_year, history.catch_years[-1] + 2)


def spawning_index(history: AssessmentHistory, name: str, observed: Array) -> TotalIndex:
    before = np.exp(-history.m_before_spawning * history.natural_mortality)
    return TotalIndex(
        name=name,
        fishing_before=float(np.nan_to_num(history.f_before_spawning[-2]).mean().clip(0, 1)),
        measure="spawners",
        weight=history.maturity * history.stock_weight * before,
        observed=observed,
    )


def lowestoft_series(history: AssessmentHistory, table: SurveyTable) -> Survey | TotalIndex:
    """A biomass index in a survey file is of spawning biomass, as SAM takes it by default."""
    observed = table.over(survey_years(history), table.ages)
    if table.is_biomass:
        return spawning_index(history, table.title, observed[:, 0])
    return Survey(name=table.title, timing=table.timing, ages=tuple(table.ages), observed=observed)
