"""Refits from scattered starting values: is the optimum the best one?"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from mse.om.arrays import Array
from mse.support.errors import require_number, require_whole
from mse.support.progress import Progress
from operating_models.diagnostics import refits
from operating_models.diagnostics.refits import SAME_OPTIMUM
from operating_models.fitting.fit import Fit


@dataclass(frozen=True, eq=False)
class Jitter:
    """``runs`` has a row for each start; ``best`` is the original fit unless one of them beat it.

    The columns are ``converged``, ``nll``, ``change`` (in −lnL, from the original fit), ``same``
    (converged to the original's −lnL), and each stock's ``ksp``, ``bsp`` and ``depletion``.
    """

    runs: pd.DataFrame
    best: Fit
    warnings: tuple[str, ...]

    def summary(self) -> dict[str, Any]:
        return {
            "runs": refits.records(self.runs),
            "best": self.best.parameters["estimate"].to_dict(),
            "warnings": list(self.warnings),
        }


def jitter(
    fit: Fit,
    runs: int = 20,
    *,
    spread: float = 0.3,
    seed: int = 1,
    progress: Progress = refits.quietly,
) -> Jitter:
    """Refit from random starts about the estimates, without compiling again.

    Starts are normal within the bounds. Their standard deviation is ``spread`` for logarithms and
    recruitment residuals, and ``spread`` times the model file's starting value for the rest.
    """
    refits.require_fit(fit)
    require_whole("the number of jitters", runs, 1)
    require_whole("the seed", seed, 0)
    require_number("spread", spread, 1e-6, 10)
    rng, best, rows = np.random.default_rng(seed), fit, []
    for run in range(runs):
        found = refits.attempt(fit.model, scattered(fit, spread, rng), fit.inputs)
        rows.append(_row(found, fit))
        if found and found.converged and found.nll["total"] < best.nll["total"] - SAME_OPTIMUM:
            best = found
        progress(run + 1, runs)
    table = pd.DataFrame(rows, pd.RangeIndex(1, runs + 1, name="run"))
    return Jitter(table, best, _warnings(table, fit, best))


def scattered(fit: Fit, spread: float, rng: np.random.Generator) -> Array:
    parameters = fit.model.parameters
    sd = spread * parameters.typical
    limits = (parameters.lower - fit.x) / sd, (parameters.upper - fit.x) / sd
    return fit.x + sd * stats.truncnorm.ppf(rng.random(len(sd)), *limits)


def _row(found: Fit | None, fit: Fit) -> dict[str, Any]:
    converged = found is not None and found.converged
    nll = found.nll["total"] if found else np.nan
    change = nll - fit.nll["total"]
    same = converged and abs(change) <= SAME_OPTIMUM
    figures = refits.status(found) if found else dict.fromkeys(refits.status(fit), np.nan)
    return {"converged": converged, "nll": nll, "change": change, "same": same, **figures}


def _warnings(runs: pd.DataFrame, fit: Fit, best: Fit) -> tuple[str, ...]:
    found = []
    if best is not fit:
        moved = np.argsort(-abs(best.x - fit.x) / fit.model.parameters.typical)[:3]
        values = best.parameters["estimate"].iloc[moved]
        found.append(
            f"A jittered start reached a −lnL {fit.nll['total'] - best.nll['total']:.2f} lower, so "
            "this fit is not the best. Start the model file nearer that optimum, which has "
            f"{', '.join(f'{name} = {value:.4g}' for name, value in values.items())}."
        )
    if failed := (~runs["converged"]).sum():
        found.append(f"{failed} of {len(runs)} jittered starts did not converge.")
    if worse := (runs["converged"] & (runs["change"] > SAME_OPTIMUM)).sum():
        found.append(f"{worse} of {len(runs)} jittered starts ended at a poorer, local optimum.")
    return tuple(found)
