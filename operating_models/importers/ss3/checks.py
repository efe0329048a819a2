"""Our spawning biomass and Fbar beside the report's, in its past and in its forecast."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np

from mse.om.operating_model import OperatingModel
from mse.projection.replay import project
from operating_models.importers.checks import AGREES, Check, check, worst_year
from operating_models.importers.ss3.fbar import Fbar
from operating_models.importers.ss3.future import Future, Years

_CURVE, _ONE_AREA, _SEVERAL_AREAS = 0.01, 0.02, 0.05  # tolerances
_PAST_YEARS = 10
_LEAST_F = 1e-5  # the report's Z − M is a difference of logs, and is lost in rounding below this


def compare_past(om: OperatingModel, future: Future, fbar: Fbar) -> Iterator[Check]:
    layout, spawners = future.layout, future.spawners
    years, past = range(layout.first_year, layout.last_year + 1), slice(layout.years)
    ksp = om.recruitment.ksp.item()
    yield check("unfished spawning biomass", ksp, ksp * spawners.virgin_fit, AGREES)
    yield worst_year("spawning biomass", years, spawners.stated[past], spawners.biomass()[past])
    stated = fbar.stated()
    if (stated > _LEAST_F).any():
        ours = fbar.as_reported()
        yield worst_year("Fbar", years, np.where(stated > _LEAST_F, stated, np.nan), ours)
    last = future.fishery.assessment.recruits.where("yr", layout.last_year)
    ours = om.recruitment.expected(last.complete("spawnbio")) / future.population.recruit_scale
    quantity = f"expected recruitment in {layout.last_year}"
    yield check(quantity, last.complete("exp_recr").item(), ours.item(), _CURVE)


def compare_projections(om: OperatingModel, future: Future) -> tuple[list[Check], dict[str, Any]]:
    """The checks, and a summary of the forecast's.

    The model is projected with each fleet's dead catch in the forecast, and σR = 0. A forecast
    too short to test the dynamics is backed by the last years, with the report's recruits.
    """
    layout, checks = future.layout, []
    summary: dict[str, Any] = {"years": layout.forecast, "max_ssb_error": None}
    if layout.forecast:
        checks.append(_projected("forecast", om, future, range(layout.years, layout.rows)))
        summary["max_ssb_error"] = abs(checks[0]["difference"])
    if layout.forecast < 2:
        rows = range(layout.years)[-_PAST_YEARS:]
        past = Future(future.fishery, future.spawners, Years(rows), Years(rows))
        recruitment = dataclasses.replace(
            om.recruitment,
            fixed=future.population.recruits[rows].sum(axis=(1, 2)),
            multiplier=None,
        )
        earlier = dataclasses.replace(
            om, **past.fields(rows[0]), recruitment=recruitment, indices=()
        )
        checks.append(_projected("replayed", earlier, future, rows))
    return checks, summary


def _projected(kind: str, om: OperatingModel, future: Future, rows: range) -> Check:
    layout = future.layout
    ours = project(om, future.fishery.catch[rows].sum(axis=1)).spawning_biomass[: len(rows), 0]
    years = [layout.first_year + row for row in rows]
    tolerance = _ONE_AREA if layout.areas == 1 else _SEVERAL_AREAS
    stated = future.spawners.stated[rows]
    if len(years) == 1:
        return check(f"{kind} spawning biomass in {years[0]}", stated[0], ours[0], tolerance)
    return worst_year(f"{kind} spawning biomass", years, stated, ours, tolerance)
