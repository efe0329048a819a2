"""Retrospective analysis: do the estimates move one way as years of data are added?"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mse.support.errors import InputError, require_whole
from mse.support.progress import Progress
from operating_models import fits
from operating_models.aspm.assessment import Model
from operating_models.diagnostics import refits
from operating_models.fitting.fit import Fit, fit_model
from operating_models.state_space.fit import StateSpaceFit
from operating_models.state_space.source import FEWEST_YEARS, Source

QUANTITIES = ("bsp", "depletion", "recruits", "harvest")
USUAL_RHO = (-0.15, 0.20)  # for spawning biomass of longer-lived fish (Hurtado-Ferro et al. 2015)


@dataclass(frozen=True, eq=False)
class Retrospective:
    """``series`` is indexed by (peel, stock, year); peel 0 is the full fit. ``rho`` is by stock.

    Both have the columns ``bsp``, ``depletion``, ``recruits`` and ``harvest`` (the fraction taken
    of the most heavily fished age), or for a state-space fit ``bsp``, ``fbar`` and ``recruits``.
    ``peels`` gives each one's ``last_year`` and ``converged``.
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
    fit: fits.Fit, peels: int = 5, *, progress: Progress = refits.quietly
) -> Retrospective:
    """Refit without the last 1, 2, … ``peels`` years. Mohn's ρ is over those that converge."""
    if not isinstance(fit, StateSpaceFit):
        refits.require_fit(fit)
    refitted = _state_space_peels if isinstance(fit, StateSpaceFit) else _production_peels
    series, rows = {}, {}
    for peel, (values, converged) in enumerate(refitted(fit, peels)):
        series[peel] = values
        if peel:
            rows[peel] = {"last_year": values.index[-1][1], "converged": converged}
            progress(peel, peels)
    table = pd.DataFrame.from_dict(rows, "index").rename_axis("peel")
    whole = pd.concat(series, names=["peel"])
    rho = mohns_rho(whole.drop(table.index[~table["converged"]], level="peel"))
    return Retrospective(rho, whole, table, _warnings(rho, table))


def _production_peels(fit: Any, peels: int) -> Iterator[tuple[pd.DataFrame, bool]]:
    peeled(fit.model, peels)
    estimates = dict(zip(fit.model.parameters.names, fit.x, strict=True))
    yield _series(fit), fit.converged
    for peel in range(1, peels + 1):
        model = peeled(fit.model, peel)
        names, starts = model.parameters.names, model.parameters.start
        found = fit_model(model, np.array([*map(estimates.get, names, starts)]))
        yield _series(found), found.converged


def _state_space_peels(fit: Any, peels: int) -> Iterator[tuple[pd.DataFrame, bool]]:
    check_peels(fit.source, peels)
    for peel in range(peels + 1):
        found = fit.without_last(peel) if peel else fit
        values = found.series[["bsp", "fbar", "recruits"]]
        yield pd.concat({fit.name: values}, names=["stock"]), found.converged


def most_peels(source: Source) -> int:
    """How many years the data can lose, and still have catches and a survey to fit."""
    seen = [np.flatnonzero(each.seen.any(axis=(0, 2))) for each in source.data.series]
    catch, *surveys = (int(years[-1] - years[0]) + 1 for years in seen)
    return max(min(catch, max(surveys)) - FEWEST_YEARS, 0)


def check_peels(source: Source, years: int) -> None:
    require_whole("the number of retrospective peels", years, 1)
    if years > most_peels(source):
        raise InputError(
            f"{source.name} cannot lose its last {years} years: its catches and surveys allow "
            f"{most_peels(source)} at most."
        )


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
    rho = {}
    for name, values in series.drop(0, level="peel").items():
        ends = values.dropna().groupby(["peel", "stock"]).tail(1).droplevel("peel")
        relative = ends / full[name].where(full[name] > 0).reindex(ends.index).to_numpy() - 1
        rho[name] = relative.groupby("stock").mean()
    return pd.DataFrame(rho).reindex(full.index.unique("stock"))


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
