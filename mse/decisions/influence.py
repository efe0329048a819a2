"""Which quantity, of those that differ among operating models and draws, moves the outcome most."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mse.grid.runs import run
from mse.om.arrays import Array
from mse.om.operating_model import TOTAL, OperatingModel
from mse.projection.population import draws_of
from mse.results.storage import failures
from mse.rules.procedure import Procedure
from mse.support.errors import InputError, unknown

_OUTCOMES = ("catch", "lowest_depletion")
_COLUMNS = ["low", "high", *(f"{name}{end}" for name in _OUTCOMES for end in ("", "_se"))]
_TIED = 0.9  # the correlation above which two quantities cannot be told apart


def influence(
    oms: Sequence[OperatingModel],
    procedure: Procedure,
    fleet: str,
    stock: str | None,
    settings: Mapping[str, Any],
) -> tuple[pd.DataFrame, list[str]]:
    """The replicates above each quantity's median, set against those below; and notes.

    Every model counts equally, since one of weight 0 is here to show what its difference does.
    """
    stocks = list(dict.fromkeys(name for om in oms for name in om.stocks))
    if stock not in (None, *stocks):
        raise unknown("stock", stock, stocks)
    stock = stock or stocks[0]
    notes = [f"The quantities and the depletion are those of {stock}."] * (len(stocks) > 1)
    oms = [om for om in oms if stock in om.stocks]
    settings = {**settings, "keep_replicates": True, "weights": None}
    results = run(oms, procedure, **settings)
    if failed := failures(results):
        raise InputError(failed[0])
    count = results.sizes["replicate"]
    outcomes = np.stack([_outcomes(results, om, fleet, stock) for om in oms], axis=1)
    frames = [_quantities(om, stock).iloc[draws_of(om, range(count))] for om in oms]
    trials = {str(trial) for om in oms for trial in om.trials}
    values = pd.concat(frames).fillna(dict.fromkeys(trials, 0.0)).dropna(axis=1)
    values = values.loc[:, ~np.isclose(values.min(), values.max(), rtol=1e-6, atol=0)]
    rows = {
        name: _swing(own.to_numpy().reshape(-1, count), outcomes) for name, own in values.items()
    }
    table = pd.DataFrame([*rows.values()], pd.Index([*rows], name="quantity"), _COLUMNS, float)
    if not rows:
        notes.append("No quantity differs: give several operating models, or one with draws.")
    above = {name: _high(own.to_numpy()) for name, own in values.items()}
    notes += [
        f"{a} and {b} move together, so their effects cannot be told apart."
        for a, b in combinations(rows, 2)
        if abs(np.corrcoef(above[a], above[b])[0, 1]) > _TIED
    ]
    return table.sort_values("lowest_depletion", key=abs, ascending=False, kind="stable"), notes


def _outcomes(results: xr.Dataset, om: OperatingModel, fleet: str, stock: str) -> Array:
    """(outcome, replicate), as the statistics mean_catch and lowest_depletion define them."""
    own, first = results.sel(om=om.name).isel(mp=0), om.first_projection_year
    years = np.arange(first, first + results.attrs["years"])
    fleets = [name for name in om.fleets if fleet in (TOTAL, name)]
    catch = own["catch_replicates"].sel(year=years, fleet=fleets).sum("fleet").mean("year")
    return np.array([catch, own["bsp_ksp_replicates"].sel(year=years + 1, stock=stock).min("year")])


def _quantities(om: OperatingModel, stock: str) -> pd.DataFrame:
    """A row for each draw. A trial is 1 in the models that have it."""
    s, recruitment = om.stocks.index(stock), om.recruitment
    columns = {
        "Ksp": recruitment.ksp[:, s],
        "starting Bsp/Ksp": om.history.spawning_biomass[:, -1, s] / recruitment.ksp[:, s],
        "natural mortality": om.natural_mortality[:, s].mean(axis=(1, 2)),
        "steepness": recruitment.steepness[:, s],
        "recruitment sigma": recruitment.sigma[:, s],
        "recruitment autocorrelation": recruitment.autocorrelation[:, s],
    }
    return pd.DataFrame(columns).assign(**{str(trial): 1.0 for trial in om.trials})


def _high(values: Array) -> Any:
    """Values at the median join whichever side leaves the two more even."""
    median = np.median(values)
    return min(values > median, values >= median, key=lambda high: abs(high.mean() - 0.5))


def _swing(values: Array, outcomes: Array) -> list[float]:
    """From (om, replicate) and (outcome, om, replicate). A replicate's noise is the same in every
    model, so the error comes from each replicate's contrast over the models.
    """
    high = _high(values)
    row = [values[~high].mean(), values[high].mean()]
    for outcome in outcomes:
        above, below = outcome[high].mean(), outcome[~high].mean()
        parts = np.where(high, (outcome - above) / high.mean(), (below - outcome) / (~high).mean())
        row += [above - below, parts.mean(axis=0).std() / np.sqrt(values.shape[1])]
    return row
