"""Assemble an operating model from a Stock Synthesis report."""

import dataclasses
import math
from pathlib import Path

import numpy as np

from mse.om.operating_model import History, OperatingModel
from mse.support.errors import InputError
from mse.support.files import PathLike
from operating_models.importers.ss3 import caveats
from operating_models.importers.ss3.annual import MOST_F, RECENT, Annual
from operating_models.importers.ss3.assessment import Assessment, ratio
from operating_models.importers.ss3.checks import compare
from operating_models.importers.ss3.indices import read_indices
from operating_models.importers.ss3.recruitment import curve_option, read_recruitment
from operating_models.importers.ss3.report import FILE_NAMES, Report

_USUAL_F_CAP = 3.0


def import_ss3(
    path: PathLike, *, name: str | None = None, stock: str | None = None
) -> OperatingModel:
    """The operating model of a Stock Synthesis 3.24 or 3.30 assessment.

    ``path`` is a Report.sso, gzipped or not, or its folder. The model's ``name`` is by default the
    folder's, or the file's if it has been renamed. ``stock`` is by default the same; models are
    pooled only if they share it.

    Whatever was collapsed or left out is in ``notes``, and ``provenance["checks"]`` sets our
    spawning biomass and MSY beside the report's. What cannot be imported raises `InputError`.
    """
    report = Report(path)
    curve_option(report)  # refuse before the long tables are read
    annual = Annual(Assessment(report))
    name = _default_name(report.path) if name is None else name
    om = _assemble(annual, name, name if stock is None else stock)
    checks = compare(om, annual)
    notes = [
        *caveats.run(annual),
        *caveats.structure(annual),
        *caveats.biology(annual),
        *caveats.unfished_level(om),
        *caveats.catches(annual),
        *annual.notes,
    ]
    notes += [
        f"Our {c['quantity']} differs from the assessment's by {c['difference']:+.2%}"
        + (f" ({c['remark']})." if c["remark"] else ".")
        for c in checks
        if not c["ok"]
    ]
    provenance = {
        "source": "Stock Synthesis",
        "version": report.version,
        "file": report.path.name,
        "sha256": report.sha256,
        "checks": checks,
    }
    return dataclasses.replace(om, notes=tuple(notes), provenance=provenance)


def _default_name(path: Path) -> str:
    if path.name.lower() in FILE_NAMES:
        return path.absolute().parent.resolve().name or "ss3"
    return Path(path.name.removesuffix(".gz")).stem or "ss3"


def _assemble(annual: Annual, name: str, stock: str) -> OperatingModel:
    layout, report, pulse = annual.layout, annual.assessment.report, annual.assessment.pulse
    recruitment = read_recruitment(annual)
    indices = read_indices(annual)
    history = _history(annual)
    recent = np.flatnonzero(annual.catch[:-1].any(axis=1))[-RECENT:]
    harvest_rates = ratio(annual.catch[:-1], history.exploitable_biomass)
    effort = annual.apical[recent].mean(axis=0)
    most_f = min(max(_USUAL_F_CAP, math.ceil(history.fishing.max())), MOST_F)
    if not (in_tonnes := caveats.spawns_in_tonnes(annual)):
        annual.notes.append(
            "Spawning biomass is the assessment's spawning output (eggs, say), not tonnes."
        )
    try:
        return OperatingModel(
            name=name,
            description=(
                f"Stock Synthesis {report.version} assessment, "
                f"{layout.first_year}–{layout.last_year}"
            ),
            stocks=(stock,),
            sexes=("both",) if layout.sexes == 1 else ("female", "male"),
            ages=tuple(range(annual.youngest, layout.ages)),
            fleets=tuple(fleet.name for fleet in annual.fleets),
            numbers=annual.numbers[-1][None],
            natural_mortality=annual.natural_mortality[-1][None],
            fecundity=annual.fecundity[-1][None],
            selectivity=annual.selectivity[-1][:, None],
            catch_weight=annual.catch_weight[-1][:, None],
            usual_harvest_rate=harvest_rates[-RECENT:].mean(axis=0),
            msy_effort=effort / effort.sum(),
            fishing="pulse" if pulse else "continuous",
            fishing_cap=OperatingModel.fishing_cap if pulse else float(most_f),
            recruitment=recruitment,
            history=history,
            indices=tuple(indices),
            units={"catch": "t", "numbers": "1000", "spawning_biomass": "t" if in_tonnes else "1"},
        )
    except InputError as error:
        raise report.error(str(error)) from error


def _history(annual: Annual) -> History:
    midyear = annual.numbers * np.exp(-annual.natural_mortality / 2)
    exploitable = (annual.selectivity * annual.catch_weight * midyear[:, None]).sum(axis=(2, 3))
    return History(
        first_year=annual.layout.first_year,
        catch=annual.catch[:-1, :, None],
        spawning_biomass=annual.spawning_biomass[:, None],
        recruits=annual.numbers[..., 0].sum(axis=1, keepdims=True),
        exploitable_biomass=exploitable[:-1],
        fishing=annual.fishing[:-1].max(axis=(1, 2))[:, None],
    )
