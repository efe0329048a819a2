"""Putting the operating model together, and checking it against the source."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from mse.om.arrays import Array
from mse.om.operating_model import History, OperatingModel
from mse.om.recruitment import Recruitment
from mse.support.errors import InputError
from operating_models.importers import checks
from operating_models.importers.conditioning import choices as defaults
from operating_models.importers.conditioning.choices import (
    Choices,
    chosen_years,
    describe_pool,
    span,
)
from operating_models.importers.conditioning.doubts import doubts, with_removals
from operating_models.importers.conditioning.draws import drawn
from operating_models.importers.conditioning.future import Future, by_draw, by_fleet
from operating_models.importers.conditioning.observations import Observations, catch
from operating_models.importers.conditioning.recruitment import fit_recruitment
from operating_models.importers.conditioning.tidying import tidied, usual_fbar_ages
from operating_models.importers.gaps import ratio
from operating_models.importers.history import RECENT, AssessmentHistory
from operating_models.importers.remarks import sort_notes

_USUAL_F_CAP, _MOST_F_CAP = 5, 10
_MOST_CELLS = 50_000_000  # draws × years × ages × fleets


def condition(
    history: AssessmentHistory, *, name: str | None = None, **keywords: Any
) -> OperatingModel:
    """The operating model of this history. The keywords are the fields of `Choices`.

    ``provenance`` records the ``choices`` made, in words, and the ``checks`` against the source.
    """
    choices = Choices.of(keywords)
    best = with_removals(_with_fbar_ages(history, choices))
    count = choices.draws or best.iterations or defaults.USUAL_DRAWS
    if count * best.numbers.size * len(best.fleets) > _MOST_CELLS:
        raise InputError(f"{best.place}: too large for {count:,} draws. Ask for fewer.")
    for_history, for_curves = np.random.default_rng(choices.seed).spawn(2)
    draws = drawn(best, count, for_history)
    biology, selectivity = (
        chosen_years(key, getattr(choices, key), best.catch_years, defaults.USUAL_YEARS)
        for key in ("biology_years", "selectivity_years")
    )
    future = Future(draws, biology, selectivity)
    fitted = fit_recruitment(
        best.years,
        np.atleast_2d(draws.spawning_biomass),
        by_draw(draws.numbers)[..., 0],
        lag=best.ages[0],
        per_recruit=future.spawners_per_recruit,
        choices=choices,
        count=count,
        rng=for_curves,
        where=best.place,
    )
    recruitment = replace(fitted.recruitment, keep_first=best.runs_ahead)
    numbers, past = _start(best, draws, future, recruitment, count)
    observations = Observations(best, draws, future)
    parts = future.fields(choices.resample) | observations.fields()
    compared = list(_compare(draws if best.iterations else best, past))
    notes, remarks = sort_notes(
        [
            *best.notes,
            *observations.notes,
            *fitted.notes,
            *doubts(best, future),
            *checks.failures(compared),
        ]
    )
    rates = ratio(past.catch[..., 0], past.exploitable_biomass)
    first_age, last_age = best.fbar_span
    said = {
        "Draws": _describe_draws(best, draws.uncertainty or best.uncertainty, count),
        "Start": _describe_start(best),
        **fitted.choices,
        "Biology": describe_pool(biology, choices.resample),
        "Selectivity": describe_pool(selectivity, choices.resample)
        + ", with discards" * future.has_discards,
        "Spawning": "part-way through the year" if parts["spawning"] else "on 1 January",
        "Fbar": f"ages {span(range(first_age, last_age + 1))}"
        + ", a guess" * (not (choices.fbar_ages or history.fbar_ages)),
        "Errors at age": "; ".join(f"{k}: {v}" for k, v in observations.errors.items()),
    }
    survival_sd = draws.survival_sd if np.any(draws.survival_sd) else None
    name = best.name if name is None else name
    return OperatingModel(
        name=name,
        description=f"{best.source} assessment, {span(best.years)}",
        stocks=(choices.stock or name,),
        ages=best.ages,
        fleets=tuple(fleet.name for fleet in best.fleets),
        numbers=numbers[:, None, None],
        usual_harvest_rate=rates[:, -RECENT:].mean(axis=1),
        fishing="continuous",
        fishing_cap=float(np.clip(math.ceil(best.fishing.max()), _USUAL_F_CAP, _MOST_F_CAP)),
        fbar_ages=best.fbar_ages,
        survival_sd=None if survival_sd is None else np.atleast_2d(survival_sd)[:, None],
        recruitment=recruitment,
        history=past,
        units=best.units,
        notes=notes,
        provenance={"source": best.source, **best.provenance}
        | {"choices": said, "stock_recruit": fitted.fits, "checks": compared, "remarks": remarks},
        **parts,
    )


def _with_fbar_ages(history: AssessmentHistory, choices: Choices) -> AssessmentHistory:
    notes = [*history.notes]
    if choices.fbar_ages and choices.fbar_ages != history.fbar_ages:
        stated = {key: values for key, values in history.stated.items() if key != "Fbar"}
        history = replace(history, fbar_ages=choices.fbar_ages, fbar_weights=None, stated=stated)
    history = tidied(history)
    if history.fbar_ages is None:
        first, last = usual_fbar_ages(history)
        history = replace(history, fbar_ages=(first, last))
        notes.append(
            f"The source does not give its Fbar ages. Every F here is for ages {first}–{last}, a "
            "guess from the catch. Give the assessment's with --fbar-ages (in Python, fbar_ages=)."
        )
    if history.fbar_weights is not None:
        notes.append("Past Fbar is the source's weighted mean, but future Fbar is a plain mean.")
    return replace(history, notes=tuple(notes))


def _start(
    best: AssessmentHistory,
    draws: AssessmentHistory,
    future: Future,
    recruitment: Recruitment,
    count: int,
) -> tuple[Array, History]:
    """The numbers (draw, age) of the first projection year, and the past up to its start."""
    years = len(best.catch_years)

    def each_draw(values: Array) -> Array:
        return np.broadcast_to(values, (count, values.shape[-1]))

    spawners, recruits = each_draw(draws.spawning_biomass), each_draw(draws.numbers[..., 0])
    numbers = each_draw((draws.numbers if best.runs_ahead else draws.survivors)[..., -1, :]).copy()
    if not best.runs_ahead:  # the curve's recruits and the last F stand in, until they are drawn
        fished = future.mean(draws.f_before_spawning) * draws.fishing[..., -1, :]
        per_fish = future.spawners_per_fish * np.exp(-fished)
        parents = spawners[:, -recruitment.lag] if recruitment.lag else (numbers * per_fish).sum(1)
        numbers[:, 0] = recruitment.expected(parents[:, None])[:, 0]
        spawners = np.column_stack([spawners, (numbers * per_fish).sum(axis=1)])
        recruits = np.column_stack([recruits, numbers[:, 0]])
    killed, landed = (
        np.array([catch(best, fleet) for fleet in best.fleets]).T[:years].swapaxes(0, 1)
    )
    fishing = by_fleet([fleet.fishing for fleet in draws.fleets])
    selected = np.where(fishing.any(axis=-1, keepdims=True), fishing, future.selectivity)
    midyear = by_draw(draws.numbers * np.exp(-draws.natural_mortality / 2))[:, :, None]
    weights = by_fleet([fleet.catch_weight for fleet in draws.fleets])
    exploitable = (selected * weights * midyear).sum(axis=-1) / selected.max(axis=-1)
    return numbers, History(
        first_year=best.first_year,
        catch=killed[..., None],
        landings=landed[..., None] if (landed < killed * (1 - 1e-9)).any() else None,
        spawning_biomass=spawners[..., None],
        recruits=recruits[..., None],
        exploitable_biomass=exploitable[:, :years],
        fishing=by_draw(draws.fishing)[:, :years].max(axis=-1, keepdims=True),
        fbar=np.atleast_2d(draws.fbar)[..., None],
    )


def _compare(source: AssessmentHistory, past: History) -> Iterator[checks.Check]:
    """The medians of the model's own history, which its tables show, against the source's."""
    series = {"spawning biomass": past.spawning_biomass, "Fbar": past.fbar}
    for quantity, stated in source.stated.items():
        if np.shape(stated)[-1:] != (len(source.years),):
            raise InputError(f"{source.place}: its {quantity} does not have its years.")
        theirs = np.median(np.atleast_2d(stated), axis=0)
        ours = np.median(np.asarray(series[quantity])[:, : len(theirs), 0], axis=0)
        if np.isfinite(theirs).any():
            yield checks.worst_year(quantity, source.years, theirs, ours)


def _describe_draws(best: AssessmentHistory, source: str, count: int) -> str:
    if best.iterations:
        return f"{count:,}, from the source's own {best.iterations:,}"
    if count == 1:
        return "1, the best estimate"
    if not source:
        return f"{count:,}, all with the same starting numbers, as the source gives no covariance"
    return f"{count:,}, from {source}"


def _describe_start(best: AssessmentHistory) -> str:
    if best.runs_ahead:
        return f"{best.years[-1]}, which has no catch yet, from its estimated numbers and recruits"
    return f"{best.years[-1] + 1}, from the survivors of {best.years[-1]} and new recruits"
