"""Importing a fit, with draws from as much of its uncertainty as can be had."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mse.om.arrays import Array
from mse.om.operating_model import OperatingModel
from mse.support.files import PathLike
from operating_models.importers import gaussian, sources
from operating_models.importers.conditioning import condition
from operating_models.importers.history import AssessmentHistory
from operating_models.importers.r_data import RObject, read_r_data
from operating_models.importers.sam.reader import DRAWN, FitReader
from operating_models.state_space import saved


def import_sam(path: PathLike, *, name: str | None = None, **choices: Any) -> OperatingModel:
    """The operating model of a SAM fit that R saved, with ``saveRDS`` or ``save``.

    ``name`` picks the fit if the file has several, and names the model. docs/importing.md gives
    the other keywords, such as ``draws``, ``curves``, ``recruitment_years`` and ``biology_years``.
    """
    path = Path(path)
    name, fit = sources.find("sam", read_r_data(path), path, name)
    return condition(replace(read_fit(fit, name), provenance=sources.provenance(path)), **choices)


def read_fit(fit: RObject, name: str) -> AssessmentHistory:
    reader = FitReader(fit, name)
    estimates = {key: fit["pl"].get(key).array() for key in DRAWN}

    def draw(count: int, rng: np.random.Generator) -> AssessmentHistory:
        """SAM saves only the last year's covariance. Our own model can often rebuild the rest."""
        source = "the joint uncertainty of all the fit's estimates"
        if (drawn := saved.joint_draws(fit, count, rng)) is None:
            drawn = _last_year_draws(fit.get("sdrep"), estimates, count, rng)
            source = "the fit's covariance of the last year's numbers and F" if drawn else ""
        return replace(reader.history(estimates | drawn), uncertainty=source)

    return replace(
        reader.history(estimates),
        draw=draw,
        notes=tuple(reader.notes()),
        settings=saved.stored_settings(fit, reader.names),
    )


def _last_year_draws(
    report: RObject, estimates: Mapping[str, Array], count: int, rng: np.random.Generator
) -> dict[str, Array]:
    """And, apart from those, draws of the catchabilities and variances. Empty if it has none."""
    last, fixed = report.get("covY").array(), report.get("cov.fixed").array()
    ages = len(estimates["logN"])
    size = ages + len(estimates["logF"])  # newer versions add any modelled biology after these
    if last.ndim != 2 or not gaussian.is_covariance(last[:size, :size], size):
        return {}
    drawn = {key: np.repeat(estimates[key][None], count, axis=0) for key in ("logN", "logF")}
    errors = gaussian.errors(last[:size, :size], count, rng)
    drawn["logN"][..., -1] += errors[:, :ages]
    drawn["logF"][..., -1] += errors[:, ages:]
    names = np.array(report.get("par.fixed").names, dtype=object)
    if gaussian.is_covariance(fixed, len(names)):
        errors = gaussian.errors(fixed, count, rng)
        for key in [key for key in DRAWN if key not in drawn]:
            if (names == key).sum() == len(estimates[key]):  # or else some were held fixed
                drawn[key] = estimates[key] + errors[:, names == key]
    return drawn
