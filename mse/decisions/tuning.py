"""`tune`: the value of one rule parameter at which a statistic reaches a target."""

import math
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from mse.grid.plan import as_tuple
from mse.grid.runs import CellFailureWarning, make_plan, run
from mse.om.operating_model import OperatingModel
from mse.results.storage import failures
from mse.rules.procedure import Procedure
from mse.support.errors import InputError, InputWarning, unknown

_SCAN = 7  # values tried across the range first, so that a dome-shaped statistic is noticed
_PRECISION = 1e-4  # of the value found
_MOST_STEPS = 40


class Attempt(NamedTuple):
    value: float
    statistic: float
    se: float
    meets: bool


@dataclass(frozen=True)
class Tuning:
    """The tuned ``procedure``, its parameter's ``value``, and the statistic ``achieved``.

    ``se`` is that statistic's Monte Carlo standard error. ``attempts`` holds every value tried, in
    order, as (value, statistic, se, meets).
    """

    procedure: Procedure = field(repr=False)
    parameter: str
    value: float
    metric: str
    target: float
    achieved: float
    se: float
    attempts: tuple[Attempt, ...] = field(repr=False)
    notes: tuple[str, ...] = ()


class TargetOutOfReach(InputError):
    """The statistic does not cross the target in the range searched. See ``attempts``."""

    attempts: tuple[Attempt, ...] = ()


def tune(
    oms: OperatingModel | Iterable[OperatingModel],
    procedure: Procedure,
    parameter: str,
    *,
    metric: str,
    target: float,
    between: tuple[float, float],
    stock: str | None = None,
    watch: Callable[[Attempt], object] | None = None,
    **settings: Any,
) -> Tuning:
    """Find where a pooled statistic reaches ``target`` as ``parameter`` varies ``between`` ends.

    Every value meets the same random numbers. The value returned lies on the side that meets the
    target: a risk is at most its target, a catch at least. With several stocks the worst counts,
    unless ``stock`` names one. ``parameter`` is named as for `Procedure.with_parameter`.
    ``watch`` is called with each attempt. ``settings`` are those of `run`, such as ``weights``.

    Raises `TargetOutOfReach` if the target is met nowhere in the range, or everywhere.
    """
    oms = as_tuple(oms)
    plan = make_plan(oms, procedure, **settings)
    metrics = {each.name: each.statistic for each in plan.settings.metrics(*oms)}
    stocks = list(dict.fromkeys(name for om in oms for name in om.stocks))
    if metric not in metrics:
        raise unknown("statistic", metric, metrics)
    if stock not in (None, *stocks):
        raise unknown("stock", stock, stocks)
    if not math.isfinite(target):
        raise InputError(f"the target must be a number, not {target}.")
    if np.shape(between) != (2,) or not -math.inf < between[0] < between[1] < math.inf:
        raise InputError(f"between needs a low and a higher value, not {between}.")
    whole = procedure.is_whole(parameter)
    sign = 1 if metrics[metric].better == "higher" else -1
    attempts: dict[float, Attempt] = {}
    judged = []
    if stock is None and len(stocks) > 1:
        judged.append(f"{metric} is that of the worst stock, of {', '.join(stocks)}.")

    def attempt(value: float) -> Attempt:
        value = round(value) if whole else float(value)
        if value not in attempts:
            candidate = procedure.with_parameter(procedure.name, parameter, value)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", CellFailureWarning)
                if attempts:  # once is enough
                    warnings.simplefilter("ignore", InputWarning)
                results = run(oms, candidate, **settings)
            if failed := failures(results):
                raise InputError(f"with {parameter} = {value:g}, {failed[0]}")
            statistic, se = _worst(results.sel(stock=[stock] if stock else stocks), metric, sign)
            attempts[value] = Attempt(value, statistic, se, sign * statistic >= sign * target)
            if watch:
                watch(attempts[value])
        return attempts[value]

    scan = [attempt(value) for value in np.linspace(*between, _SCAN)]
    crossings = [(a, b) for a, b in pairwise(scan) if a.meets != b.meets]
    if not crossings:
        raise _out_of_reach(scan, parameter, metric, target, judged)
    best = _bisect(attempt, *crossings[0])
    others = (
        f"{metric} also crosses the target between {a.value:g} and {b.value:g}."
        for a, b in crossings[1:]
    )
    return Tuning(
        procedure=procedure.with_parameter(procedure.name, parameter, best.value),
        parameter=parameter,
        value=best.value,
        metric=metric,
        target=target,
        achieved=best.statistic,
        se=best.se,
        attempts=tuple(sorted(attempts.values())),
        notes=(*judged, *others),
    )


def _worst(results: xr.Dataset, metric: str, sign: int) -> tuple[float, float]:
    own = results.sel(metric=metric).isel(mp=0)
    values = own["pooled_statistic"].values
    if np.isnan(values).all():
        raise InputError(f"{metric} has no pooled value over these operating models.")
    worst = np.nanargmin(sign * values)
    return float(values[worst]), float(own["pooled_statistic_se"].values[worst])


def _bisect(attempt: Callable[[float], Attempt], a: Attempt, b: Attempt) -> Attempt:
    """Bisection, since a risk moves in steps and has no slope to follow."""
    good, bad = (a, b) if a.meets else (b, a)
    for _ in range(_MOST_STEPS):
        if math.isclose(good.value, bad.value, rel_tol=_PRECISION):
            break
        # Six digits, so that the value printed is the very value that was run.
        middle = attempt(float(f"{(good.value + bad.value) / 2:.6g}"))
        if middle.value in (good.value, bad.value):
            break
        good, bad = (middle, bad) if middle.meets else (good, middle)
    return good


def _out_of_reach(
    scan: list[Attempt], parameter: str, metric: str, target: float, notes: list[str]
) -> TargetOutOfReach:
    nearest = min(scan, key=lambda each: abs(each.statistic - target))
    outcome = "is bettered at every" if nearest.meets else "is not met at any"
    error = TargetOutOfReach(
        f"the target {metric} = {target:g} cannot be reached: it {outcome} value of {parameter} "
        f"tried from {scan[0].value:g} to {scan[-1].value:g}. The nearest is "
        f"{nearest.statistic:g}, at {nearest.value:g}. "
        + " ".join([*notes, "Widen the range, or tune another parameter."])
    )
    error.attempts = tuple(dict.fromkeys(scan))
    return error
