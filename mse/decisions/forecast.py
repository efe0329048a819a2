"""`forecast`: the short-term forecast of an advice sheet, from an operating model."""

import dataclasses
from collections.abc import Mapping, Sized
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mse.assessment import from_model
from mse.assessment.estimate import MOST_F, AgeEstimate
from mse.assessment.options import Options, catch_options
from mse.om import conditions
from mse.om.arrays import Array
from mse.om.operating_model import OperatingModel
from mse.support.errors import LARGEST, InputError, require_number
from mse.support.notebook import Card, Summarised

_YEARS = 3  # the interim year, that of the options, and the one that they lead to


@dataclass(frozen=True, eq=False)
class Forecast(Summarised):
    """The catch ``options`` for ``year``, a row each, and the ``assumptions`` behind them."""

    year: int
    options: pd.DataFrame
    assumptions: Mapping[str, float]

    def _card(self) -> Card:
        facts: dict[str, object] = {k: f"{v:,.6g}" for k, v in self.assumptions.items()}
        for row in self.options.itertuples():
            facts[str(row.Index)] = f"catch {row.catch:,.0f}, then Bsp {row.bsp_next:,.0f}"
        return Card(f"Catch options for {self.year}", facts)


def forecast(
    om: OperatingModel,
    *,
    interim_catch: float | None = None,
    interim_f: float | None = None,
    recruits: float | None = None,
    f: Options = (),
    catch: Options = (),
    change: Options = (),
    biomass: Options = (),
    last_limit: float | None = None,
    f_after: float | None = None,
) -> Forecast:
    """Fish the model's first projection year as given, and compare options for the year after.

    With draws, each figure is the median over them. A pool of biology counts as its mean.

    Args:
        interim_catch, interim_f: the interim year's; by default F is the last three years' mean.
        recruits: in each year; by default the model's fixed ones, or else the geometric mean of
            the last ten, times its multiplier. Trials act on either.
        f, catch, change, biomass: options by F, by catch, by change from ``last_limit`` (−0.15 is
            a cut of 15%), and by the spawning biomass to leave. Each is a list, or values by name.
        last_limit: by default the interim catch.
        f_after: the F of the year after the options, should any come before spawning.
    """
    if interim_catch is not None and interim_f is not None:
        raise InputError("give the interim year a catch or an F, not both.")
    given = {"interim_catch": interim_catch, "recruits": recruits, "last_limit": last_limit}
    for name, value in (given | {"interim_f": interim_f, "f_after": f_after}).items():
        if value is not None:
            require_number(name, value, 0, LARGEST if name in given else MOST_F)
    start, later, last = _stock_by_year(om, recruits)
    rate = start.f if interim_f is None else np.full(om.draws, interim_f)
    if interim_catch is not None:
        rate = start.f_for(interim_catch)
    taken = float(np.median(start.catch_at(rate)))
    if interim_catch is not None and taken < interim_catch * (1 - 1e-6):
        raise InputError(
            f"'{om.name}' has too few fish for an interim catch of {interim_catch:,.10g} "
            f"{om.units['catch']}: F = {MOST_F:g} takes {taken:,.0f}."
        )
    _, next_spared, last_spared, _ = om.future(_YEARS).survival[:, 0]  # by any mortality event
    estimate = dataclasses.replace(later, numbers=start.after(rate).numbers * next_spared)
    last = dataclasses.replace(last, spawning_weight=last.spawning_weight * last_spared)
    if all(isinstance(each, Sized) and not len(each) for each in (f, catch, change, biomass)):
        f, change = {"No fishing": 0, "Recent F": round(np.median(start.f), 3)}, (-0.15, 0, 0.15)
    options = catch_options(
        estimate,
        f=f,
        catch=catch,
        change=change,
        biomass=biomass,
        last_limit=taken if last_limit is None else last_limit,
        f_after=f_after,
        next_year=last,
    )
    assumptions = {
        f"F in {start.year}": np.median(rate),
        f"Catch in {start.year}": taken,
        f"Spawning biomass in {start.year}": np.median(start.spawning_biomass(rate)),
    }
    for later_by, number in enumerate(np.median(_recruits(om, recruits), axis=(1, 2))):
        assumptions[f"Recruits in {start.year + later_by}"] = number
    return Forecast(estimate.year, options, {k: float(v) for k, v in assumptions.items()})


def _recruits(om: OperatingModel, given: float | None) -> Array:
    """In the first three years, (year, draw, stock)."""
    r, years = om.recruitment, np.arange(_YEARS)
    known = om.history.recruits if r.keep_first else om.history.recruits[:, :-1]
    recruits = np.tile(from_model.geometric_mean(known), (_YEARS, 1, 1))
    if r.fixed is not None:
        fixed = r.fixed.take(years, axis=1, mode="clip").swapaxes(0, 1)
        recruits = np.where(np.isnan(fixed), recruits, fixed)
    if r.multiplier is not None:
        recruits *= r.multiplier.take(years, axis=0, mode="clip")[:, None]
    if given is not None:
        recruits[:] = given
    if r.keep_first:
        recruits[0] = om.numbers[..., 0].sum(axis=-1)
    return np.asarray(recruits * om.future(_YEARS).recruitment[:_YEARS, None])


def _stock_by_year(om: OperatingModel, given: float | None) -> list[AgeEstimate]:
    """The starting numbers under each year's biology, with the recruits of the year after."""
    if len(om.stocks) > 1:
        raise InputError(f"a forecast is for one stock, but '{om.name}' has {len(om.stocks)}.")
    future, recruits, numbers = om.future(_YEARS), _recruits(om, given), om.numbers.copy()
    numbers[..., 0] = recruits[0, ..., None] * om.recruitment.sex_shares
    fishing, f_is_mean = from_model.past_f(om)
    return [
        from_model.as_estimate(
            om,
            np.arange(om.draws),
            from_model.pooled(om, conditions.mean_biology(om, future, year)),
            year=om.first_projection_year + year,
            numbers=numbers * future.survival[0, 0],
            effort=from_model.recent_effort(om),
            f=fishing[:, -from_model.RECENT_YEARS :, 0].mean(axis=1),
            f_is_mean=f_is_mean,
            recruits=recruits[min(year + 1, _YEARS - 1)],
        )
        for year in range(_YEARS)
    ]
