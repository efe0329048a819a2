"""A fit as an assessment's history, from which the importers' shared step makes an OM."""

import dataclasses
from collections.abc import Iterator
from typing import Literal

import numpy as np

from mse.assessment.state_space.arrays import Array
from mse.assessment.state_space.data import Series
from mse.assessment.state_space.fitting import Optimum
from mse.assessment.state_space.model import Model
from mse.assessment.state_space.settings import Key
from operating_models.importers.history import AssessmentHistory, Fleet, Survey, TotalIndex
from operating_models.state_space.source import Source


def history_of(source: Source, optimum: Optimum) -> AssessmentHistory:
    def draw(count: int, rng: np.random.Generator) -> AssessmentHistory:
        return _history(source, optimum, *optimum.draws(count, rng))

    return dataclasses.replace(
        _history(source, optimum, optimum.parameters, optimum.states),
        draw=draw,
        uncertainty="the joint uncertainty of all the estimates",
        notes=(*source.notes, *_simplified(source)),
        settings={"state_space": source.settings.stored()},
    )


def _history(
    source: Source, optimum: Optimum, parameters: Array, states: Array
) -> AssessmentHistory:
    """``parameters`` and ``states`` may have a draw axis."""
    model, data, settings = optimum.model, source.data, source.settings
    biology, (catch, *others) = data.biology, data.series

    def sd(series: Series) -> Array | None:
        key = settings.series[series.name].variances
        return _keyed(model, parameters, "observation_sd", key) if series.weights is None else None

    def survey(series: Series) -> Survey:
        own = settings.series[series.name]
        linear = max(own.powers, default=-1) < 0
        return Survey(
            name=series.name,
            timing=series.timing,
            ages=series.ages,
            observed=series.values[0],
            plus_group=bool(series.key[:, -1].sum() > 1),
            catchability=_keyed(model, parameters, "catchability", own.catchabilities)
            if linear
            else None,
            sd=sd(series) if linear else None,
            correlation=_correlation(optimum, series),
        )

    caught = catch.values[0].copy()
    for year, key in settings.catch_multipliers.items():
        caught[year - data.years[0]] *= _keyed(model, optimum.parameters, "catch_multiplier", key)
    nearest = np.clip(data.ages, catch.ages[0], catch.ages[-1]) - catch.ages[0]
    fishery = Fleet(
        name="fishery",
        fishing=model.states.fishing(states),
        catch_weight=biology.catch_weight,
        landed=source.landed_numbers,
        landings_weight=source.landings_weight,
        catch_numbers=np.where(np.isin(data.ages, catch.ages), caught[:, nearest], np.nan),
        sd=None if (errors := sd(catch)) is None else errors[..., nearest],
        correlation=_correlation(optimum, catch),
    )
    return AssessmentHistory(
        name=source.name,
        source="State-space",
        place=source.place,
        first_year=data.years[0],
        ages=tuple(data.ages),
        fbar_ages=settings.fbar_ages,
        runs_ahead=data.catch_years < len(data.years),
        numbers=model.states.numbers(states),
        natural_mortality=biology.natural_mortality,
        maturity=biology.maturity,
        stock_weight=biology.stock_weight,
        f_before_spawning=biology.f_before_spawning,
        m_before_spawning=biology.m_before_spawning,
        fleets=(fishery,),
        surveys=tuple(survey(each) for each in others if each.ages),
        indices=tuple(_indices(source)),
        survival_sd=_keyed(model, parameters, "n_sd", settings.n_variances),
    )


def _keyed(model: Model, parameters: Array, kind: str, key: Key) -> Array:
    """The value of each of a key's numbers, or 1 where it has no parameter."""
    places = {identity: place for place, identity in enumerate(model.parameters.numbers)}
    at = np.array([places.get((kind, number), -1) for number in key])
    return np.exp(np.where(at >= 0, parameters[..., at], 0.0))


def _correlation(optimum: Optimum, series: Series) -> float:
    """The mean between neighbouring ages."""
    errors = next(part.errors for part in optimum.model.parts if part.part == series.name)
    matrix = errors.correlation(optimum.parameters[None, errors.places], errors.size)[0]
    return float(matrix.diagonal(1).mean()) if errors.size > 1 else 0.0


def _indices(source: Source) -> Iterator[TotalIndex]:
    biology = source.data.biology
    measure: Literal["biomass", "spawners", "numbers"]
    for series in source.data.series[1:]:
        if series.ages or series.kind in ("catch weight", "landings"):
            continue
        if series.kind == "spawning biomass":
            before, of_m = float(biology.f_before_spawning[-1].mean()), biology.m_before_spawning
            each, measure = biology.maturity * biology.stock_weight, "spawners"
        else:
            before, of_m = series.timing, np.full_like(biology.maturity, series.timing)
            each, measure = biology.stock_weight, "biomass"
            if series.kind == "survey":
                each, measure = np.ones_like(each), "numbers"
        yield TotalIndex(
            name=series.name,
            fishing_before=before,
            weight=each * series.key.T * np.exp(-of_m * biology.natural_mortality),
            observed=np.where(series.seen, series.values, np.nan)[0, :, 0],
            measure=measure,
        )


def _simplified(source: Source) -> Iterator[str]:
    """What the operating model does not take over from the fit."""
    for series in source.data.series:
        if series.kind in ("catch weight", "landings"):
            yield f"'{series.name}', an index of the catch, is not simulated."
        elif max(source.settings.series[series.name].powers, default=-1) >= 0:
            yield f"'{series.name}' is simulated as proportional to the stock, without its power."
    if not source.settings.plus_group:
        yield "The fit has no plus group, but in projections the last age is one."
