"""What the diagnostics that fit a model again have in common."""

import json
from collections.abc import Sequence
from typing import Any

import pandas as pd

from mse.om.arrays import Array
from mse.support.errors import InputError
from operating_models import fits
from operating_models.aspm.assessment import Inputs, Model
from operating_models.fitting.fit import Fit, fit_model

SAME_OPTIMUM = 0.01  # in −lnL


def quietly(done: int, total: int) -> None:
    """The `Progress` that shows nothing."""


def require_fit(fit: object) -> None:
    if isinstance(fit, fits.Fit) and not isinstance(fit, Fit):
        raise InputError(
            "this check is for production models; a state-space fit has retrospective and "
            "write_report."
        )
    if not isinstance(fit, Fit):
        raise InputError(
            f"this needs the result of operating_models.fit(...), not {type(fit).__name__}."
        )


def attempt(model: Model, start: Array | None, inputs: Inputs) -> Fit | None:
    """The fit, or None if the likelihood cannot be worked out at its start."""
    try:
        return fit_model(model, start, inputs)
    except InputError:
        return None


def of_stock(quantity: str, stock: str, stocks: Sequence[str]) -> str:
    return quantity if len(stocks) == 1 else f"{stock}.{quantity}"


def status(fit: Fit) -> dict[str, float]:
    """Each stock's K^sp, and its spawning biomass and depletion after the last catch."""
    stocks = fit.model.stocks
    found: dict[str, float] = {}
    now = fit.prediction.population.spawning_biomass[-1]
    for stock, ksp, bsp in zip(stocks, fit.prediction.recruits.ksp, now, strict=True):
        figures = {"ksp": ksp, "bsp": bsp, "depletion": bsp / ksp}
        found |= {of_stock(key, stock, stocks): float(value) for key, value in figures.items()}
    return found


def records(table: pd.DataFrame) -> Any:
    """A table's rows, with their index, as JSON can hold them."""
    return json.loads(table.reset_index().to_json(orient="records", double_precision=15))
