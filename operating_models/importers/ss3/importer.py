"""Assemble an operating model from a Stock Synthesis report."""

import dataclasses
import math
from typing import Any

import numpy as np

from mse.om.equilibrium import unfished
from mse.om.history import History
from mse.om.operating_model import OperatingModel
from mse.om.recruitment import Recruitment
from mse.support.errors import InputError
from mse.support.files import PathLike
from operating_models.importers.checks import failures
from operating_models.importers.conditioning.choices import (
    USUAL_DRAWS,
    Choices,
    chosen_years,
    describe_pool,
)
from operating_models.importers.conditioning.recruitment import Fitted, fit_recruitment
from operating_models.importers.gaps import ratio
from operating_models.importers.history import RECENT
from operating_models.importers.remarks import Remark, sort_notes
from operating_models.importers.ss3.at_age import Assessment
from operating_models.importers.ss3.checks import compare_past, compare_projections
from operating_models.importers.ss3.fbar import Fbar
from operating_models.importers.ss3.fishery import MOST_F, Fishery
from operating_models.importers.ss3.future import Future, Years
from operating_models.importers.ss3.indices import read_indices
from operating_models.importers.ss3.layout import Layout
from operating_models.importers.ss3.msy import compare_msy, explained, stated_msy
from operating_models.importers.ss3.notes import caveats
from operating_models.importers.ss3.population import Population
from operating_models.importers.ss3.recruitment import curve_option, read_recruitment, with_forecast
from operating_models.importers.ss3.report import Report, default_name
from operating_models.importers.ss3.spawning import Spawners

_USUAL_F_CAP = 3.0
_FOR_CURVES = ("recruitment_years", "breakpoint", "residuals")


def import_ss3(
    path: PathLike, *, name: str | None = None, stock: str | None = None, **choices: Any
) -> OperatingModel:
    """The operating model of a Stock Synthesis 3.24 or 3.30 assessment.

    ``path`` is a Report.sso, gzipped or not, or its folder. The model's ``name`` is by default the
    folder's, or the file's if it has been renamed. ``stock`` is by default the same; models are
    pooled only if they share it.

    The future is the report's forecast, unless ``biology_years``, ``selectivity_years`` or
    ``curves`` choose another, as they and the other ``choices`` do for `import_sam`.

    Whatever was left out is in ``notes``, and ``provenance["checks"]`` sets our spawning biomass,
    Fbar, forecast and MSY beside the report's. What cannot be imported raises `InputError`.
    """
    chosen, refit = Choices.of(choices), choices.get("curves") is not None
    for keyword in () if refit else _FOR_CURVES:
        if choices.get(keyword) is not None:
            raise InputError(
                f"{keyword} needs curves: a Stock Synthesis report has its own stock-recruit "
                "curve. Name the curves to fit in its place, such as beverton-holt."
            )
    report = Report(path)
    curve_option(report)  # refuse before the long tables are read
    name = default_name(report.path) if name is None else name
    fishery = Fishery(Population(Assessment(report)))
    try:
        return _import(fishery, name, name if stock is None else stock, chosen, refit)
    except InputError as error:
        if str(error).startswith(str(report.path)):
            raise
        raise report.error(str(error)) from error


def _import(
    fishery: Fishery, name: str, stock: str, chosen: Choices, refit: bool
) -> OperatingModel:
    population, layout, report = fishery.population, fishery.layout, fishery.assessment.report
    spawners, fbar = Spawners(fishery), Fbar(fishery, chosen.fbar_ages)
    forecast = Years(range(layout.years, layout.rows))
    future = Future(fishery, spawners, forecast, forecast)
    om = _assemble(future, fbar, name, stock, read_recruitment(population))
    recruitment, notes = with_forecast(om.recruitment, population, spawners.stated)
    om = dataclasses.replace(om, recruitment=recruitment)
    projections, summary = compare_projections(om, future)
    checks = [*compare_past(om, future, fbar), *projections]
    msy = [*compare_msy(om, future)]
    provenance: dict[str, Any] = {
        "source": "Stock Synthesis",
        "version": report.version,
        "file": report.path.name,
        "sha256": report.sha256,
        "checks": checks + msy,
        "forecast": summary,
    }
    biology, fished = (
        _past_years(layout, keyword, chosen) or forecast
        for keyword in ("biology_years", "selectivity_years")
    )
    if biology.pool or fished.pool:
        future = Future(fishery, spawners, biology, fished)
        om = _assemble(future, fbar, name, stock, recruitment)
    described = {
        "Biology": _described(layout, biology),
        "Selectivity": _described(layout, fished),
        "Recruitment": f"the report's {recruitment.curve} curve, σR {recruitment.sigma.item():g}",
        "Fbar": fbar.described(),
    }
    if refit:
        fitted = _refit(om, chosen)
        om, notes = dataclasses.replace(om, recruitment=fitted.recruitment), fitted.notes
        described |= fitted.choices
        provenance["stock_recruit"] = fitted.fits
    elif (chosen.draws or 1) > 1:
        notes.append(Remark("A report has one estimate, so there are no draws without --curves."))
    if refit or biology.pool or fished.pool:
        notes.append(Remark("The future is not the report's forecast, of which the checks speak."))
    indices = read_indices(future)
    kept, remarks = sort_notes(
        [*caveats(om, future), *fbar.caveats(), *notes, *failures(checks), *explained(msy)]
    )
    return dataclasses.replace(
        om,
        indices=tuple(indices),
        notes=kept,
        provenance=provenance | {"choices": described, "remarks": remarks},
    )


def _past_years(layout: Layout, keyword: str, chosen: Choices) -> Years | None:
    if (given := getattr(chosen, keyword)) is None:
        return None
    first = layout.first_year
    years = chosen_years(keyword, given, range(first, layout.last_year + 1), layout.years)
    return Years(range(years.start - first, years.stop - first), True, chosen.resample)


def _described(layout: Layout, years: Years) -> str:
    named = [layout.first_year + row for row in years.rows]
    if years.pool:
        return describe_pool(named, years.resample)
    if not layout.forecast:
        return f"that of {layout.last_year}, as the report has no forecast"
    return f"the forecast's, year by year; that of {named[-1]} then holds"


def _refit(om: OperatingModel, chosen: Choices) -> Fitted:
    history, first = om.history, om.history.first_year
    fitted = fit_recruitment(
        range(first, om.first_projection_year),
        history.spawning_biomass[:, :-1, 0],
        history.recruits[:, :-1, 0],
        lag=om.recruitment.lag,
        per_recruit=unfished(om).spawning_biomass[:, 0],
        choices=chosen,
        count=chosen.draws or USUAL_DRAWS,
        rng=np.random.default_rng(chosen.seed),
        where="SPAWN_RECRUIT",
    )
    sexed = dataclasses.replace(fitted.recruitment, sex_ratio=om.recruitment.sex_ratio)
    return fitted._replace(recruitment=sexed)


def _assemble(
    future: Future, fbar: Fbar, name: str, stock: str, recruitment: Recruitment
) -> OperatingModel:
    fishery, layout, population = future.fishery, future.layout, future.population
    report, pulse, past = fishery.assessment.report, fishery.assessment.pulse, slice(layout.years)
    fields = future.fields(layout.years)
    catch, exploitable = fishery.catch[past].sum(axis=1), future.exploitable_biomass()[past]
    fishing = (fishery.fishing * (population.numbers > 0)).sum(axis=1).max(axis=(1, 2, 3))
    most_f = min(max(_USUAL_F_CAP, math.ceil(fishing.max())), MOST_F)
    history = History(
        first_year=layout.first_year,
        catch=catch[..., None],
        landings=fishery.landings[past].sum(axis=1)[..., None] if future.discards else None,
        spawning_biomass=np.append(future.spawners.stated[past], future.spawners.first())[:, None],
        recruits=population.recruits[: layout.years + 1].sum(axis=(1, 2))[:, None],
        exploitable_biomass=exploitable,
        fishing=(-np.expm1(-fishing) if pulse else fishing)[past, None],
        fbar=fbar.past()[:, None],
    )
    return OperatingModel(
        name=name,
        description=(
            f"Stock Synthesis {report.version} assessment, {layout.first_year}–{layout.last_year}"
        ),
        stocks=(stock,),
        sexes=("both",) if layout.sexes == 1 else ("female", "male"),
        ages=tuple(range(population.youngest, layout.ages)),
        fleets=tuple(fleet.name for fleet in fishery.fleets),
        **fields,
        usual_harvest_rate=ratio(catch, exploitable)[-RECENT:].mean(axis=0),
        msy_effort=future.msy_effort(as_benchmark=stated_msy(report) is not None),
        fishing="pulse" if pulse else "continuous",
        fishing_cap=OperatingModel.fishing_cap if pulse else float(most_f),
        fbar_ages=fbar.ages,
        recruitment=recruitment,
        history=history,
        units={
            "catch": "t",
            "numbers": "1000",
            "spawning_biomass": "t" if future.spawners.in_tonnes() else "1",
        },
    )
