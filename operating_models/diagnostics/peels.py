"""Retrospective analysis: do the estimates move one way as years of data are added?"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mse.support.errors import InputError, require_whole
from mse.support.progress import Progress
from operating_models.aspm.assessment import Model
from operating_models.diagnostics import refits
from operating_models.fitting.fit import Fit, fit_model

QUANTITIES = ("bsp", "depletion", "recruits", "harvest")
USUAL_RHO = (-0.15, 0.20)  # for spawning biomass of longer-lived fish (Hurtado-Ferro et al. 2015)


@dataclass(frozen=True, eq=False)
class Retrospective:
    """``series`` is indexed by (peel, stock, year); peel 0 is the full fit. ``rho`` is by stock.

    Both have the columns ``bsp``, ``depletion``, ``recruits`` and ``harvest`` (the fraction taken
    of the most heavily fished age). ``peels`` gives each one's ``last_year`` and ``converged``.
    """

    rho: pd.DataFrame
    series: pd.DataFrame
    peels: pd.DataFrame
    warnings: tuple[str, ...]

    def summary(self) -> dict[str, Any]:
        return {
            "rho": refits.records(self.rho),
            "peels": refits.records(self.peels),
            "warnings": list(self.warnings),
        }


def retrospective(
    fit: Fit, peels: int = 5, *, progress: Progress = refits.quietly
) -> Retrospective:
    """Refit without the last 1, 2, … ``peels`` years. Mohn's ρ is over those that converge."""
    refits.require_fit(fit)
    peeled(fit.model, peels)
    estimates = dict(zip(fit.model.parameters.names, fit.x, strict=True))
    series, rows = {0: _series(fit)}, {}
    for peel in range(1, peels + 1):
        model = peeled(fit.model, peel)
        names, starts = model.parameters.names, model.parameters.start
        found = fit_model(model, np.array([*map(estimates.get, names, starts)]))
        series[peel] = _series(found)
        rows[peel] = {"last_year": model.span.last, "converged": found.converged}
        progress(peel, peels)
    table = pd.DataFrame.from_dict(rows, "index").rename_axis("peel")
    whole = pd.concat(series, names=["peel"])
    rho = mohns_rho(whole.drop(table.index[~table["converged"]], level="peel"))
    return Retrospective(rho, whole, table, _warnings(rho, table))


def peeled(model: Model, years: int) -> Model:
    """The model without its last years, not yet compiled."""
    require_whole("the number of retrospective peels", years, 1)
    opening = f"{model.name} cannot lose its last {years} years"
    if model.span.last - years <= model.span.first:
        raise InputError(
            f"{opening}: its catches run from {model.span.first} to {model.span.last}."
        )
    try:
        return model.until(model.span.last - years)
    except InputError as error:
        raise InputError(f"{opening}. Ask for fewer peels. {error}") from error


def _series(fit: Fit) -> pd.DataFrame:
    population, model = fit.prediction.population, fit.model
    values = (
        population.spawning_biomass,
        population.spawning_biomass / fit.prediction.recruits.ksp,
        population.numbers[..., 0].sum(axis=-1),
        population.harvest.max(axis=(2, 3)),
    )
    index = pd.MultiIndex.from_product(
        [model.stocks, model.span.years[:-1]], names=["stock", "year"]
    )
    columns = {name: each[:-1].T.ravel() for name, each in zip(QUANTITIES, values, strict=True)}
    return pd.DataFrame(columns, index)


def mohns_rho(series: pd.DataFrame) -> pd.DataFrame:
    """The mean of (peel − full)/full, each peel in its own last year (Mohn 1999)."""
    full = series.xs(0, level="peel")
    ends = series.drop(0, level="peel").groupby(["peel", "stock"]).tail(1).droplevel("peel")
    relative = ends / full.where(full > 0).reindex(ends.index).to_numpy() - 1
    return relative.groupby("stock").mean().reindex(full.index.unique("stock"))


def _warnings(rho: pd.DataFrame, peels: pd.DataFrame) -> tuple[str, ...]:
    found = [
        f"The fit to {year} did not converge, and is left out of Mohn's ρ."
        for year in peels["last_year"][~peels["converged"]]
    ]
    low, high = USUAL_RHO
    for stock, value in rho["bsp"].items():
        if value < low or value > high:
            found.append(
                f"Mohn's ρ for the spawning biomass of {stock} is {value:+.2f}, outside the usual "
                f"{low:+.2f} to {high:+.2f}: estimates are revised "
                f"{'down' if value > 0 else 'up'} as data are added."
            )
    return tuple(found)
