"""Fitting an age-structured production model to catches and indices, in compiled code.

The dynamics are Eqs 3–6, 11–14 and 19–24 of Johnston and Butterworth (2021), with a class ``k``
for each sex and age. The parameters are each stock's ln K^sp and its recruitment residuals. The
objective is a sum of squares: log index residuals about their best q, the priors, and any catch
that could not be taken. It is minimised by Levenberg-Marquardt steps on forward differences. A
residual changes only the years from its own on, so only those are projected again.
"""

import math
from typing import NamedTuple

import numpy as np

from mse.om.arrays import Array
from mse.support.compiling import compiled, inlined, kernel

_CAP = 0.95  # of any age's fish
_SHORTFALL = 20.0  # standard deviations for missing a whole catch
_DIFFERENCE = 1e-6
_TOLERANCE = 1e-3  # on the fall in the objective
_MOST_STEPS = 100


class Model(NamedTuple):
    selectivity: Array  # (fleet, stock, k)
    available: Array  # (fleet, stock, k) selectivity × weight × exp(−M/2)
    survival: Array  # (stock, k)
    fecundity: Array  # (stock, k)
    first: Array  # (stock, k) the first year's numbers, for each tonne of K^sp
    recruits: Array  # (stock, k) unfished recruits likewise, and 0 at other ages
    curve: Array  # (stock, point) R/R0 at evenly spaced B^sp/K^sp
    spacing: float  # of those points
    split: Array  # (real year, fleet, stock) shares of each catch; later the model splits it
    index_weight: Array  # (index, stock, k)
    fishing_before: Array  # (index,)
    index_sd: Array  # (index,)
    log_q: Array  # (index,) the prior's centre
    q_sd: float
    log_ksp: Array  # (stock,) the prior's centre
    ksp_sd: float
    sigma: Array  # (stock,)
    ages: int
    lag: int


class _Path(NamedTuple):
    numbers: Array  # (year, stock, k) at the start
    spawning: Array  # (year, stock)
    misfit: Array  # (year, index + 1) ln(observed/biomass), and then the catch not taken
    harvest: Array  # (stock, k) scratch
    biomass: Array  # (stock,) scratch


@compiled
def fit_all(
    model: Model,
    catch: Array,  # (replicate, year, fleet)
    log_index: Array,  # (replicate, year, index)
    free: int,  # the first year whose residuals are estimated
    log_ksp: Array,  # (replicate, stock), in and out
    residual: Array,  # (replicate, year, stock), likewise
    numbers: Array,  # (replicate, stock, k) out: those of the last year, or NaN with no fit
    recruits: Array,  # (replicate, year, stock) out
) -> None:
    path, trial = _blank(model, catch.shape[1]), _blank(model, catch.shape[1])
    for r in range(len(catch)):
        found = _fit(model, catch[r], log_index[r], free, log_ksp[r], residual[r], path, trial)
        for s in range(numbers.shape[1]):
            for k in range(numbers.shape[2]):
                numbers[r, s, k] = path.numbers[-1, s, k] if found else math.nan
            for y in range(catch.shape[1]):
                recruits[r, y, s] = 0.0
                for k in range(0, numbers.shape[2], model.ages):
                    recruits[r, y, s] += path.numbers[y, s, k]


@compiled
def _blank(model: Model, years: int) -> _Path:
    stocks, classes = model.survival.shape
    misfit = np.empty((years, len(model.log_q) + 1))
    by_year = np.empty((years, stocks, classes)), np.empty((years, stocks))
    return _Path(*by_year, misfit, np.empty((stocks, classes)), np.empty(stocks))


@compiled
def _fit(
    model: Model,
    catch: Array,
    log_index: Array,
    free: int,
    log_ksp: Array,
    residual: Array,
    path: _Path,
    trial: _Path,
) -> bool:
    """Leaves the best fit in ``path``. Parameters go from the last year back, then K^sp."""
    years, stocks = residual.shape
    count = (years - free + 1) * stocks
    now, moved = np.empty((2, path.misfit.size + residual.size + stocks + len(model.log_q)))
    slopes, step = np.empty((count, len(now))), np.empty(count)
    curvature, factor = np.empty((count, count + 1)), np.empty((count, count + 1))
    damping = 1e-3
    _project(model, catch, log_index, log_ksp, residual, path, 0)
    value = _terms(model, path, log_ksp, residual, now)
    for _ in range(_MOST_STEPS):
        _copy(path, trial)
        for p in range(count):
            year = _nudge(log_ksp, residual, free, p, _DIFFERENCE)
            _project(model, catch, log_index, log_ksp, residual, trial, max(year - 1, 0))
            _terms(model, trial, log_ksp, residual, moved)
            _nudge(log_ksp, residual, free, p, -_DIFFERENCE)
            for i in range(len(now)):
                slopes[p, i] = (moved[i] - now[i]) / _DIFFERENCE
            curvature[p, count] = -_dot(slopes[p], now)
            for other in range(p + 1):
                curvature[p, other] = curvature[other, p] = _dot(slopes[p], slopes[other])
        while True:
            promised = _solve(curvature, damping, factor, step)
            if not promised > _TOLERANCE:
                return math.isfinite(value + promised)
            for p in range(count):
                _nudge(log_ksp, residual, free, p, step[p])
            _project(model, catch, log_index, log_ksp, residual, trial, 0)
            new = _terms(model, trial, log_ksp, residual, moved)
            if new < value:
                break
            for p in range(count):
                _nudge(log_ksp, residual, free, p, -step[p])
            damping = 10 * max(damping, 0.1)
        _copy(trial, path)
        now, moved, gain, value, damping = moved, now, value - new, new, damping / 10
        if gain < _TOLERANCE:
            return True
    return False


@kernel
def _nudge(log_ksp: Array, residual: Array, free: int, p: int, by: float) -> int:
    """Move a parameter, and return the first year that it affects."""
    year, stock = len(residual) - 1 - p // len(log_ksp), p % len(log_ksp)
    if year < free:
        log_ksp[stock] += by
        return 0
    residual[year, stock] += by
    return year


@kernel
def _copy(source: _Path, to: _Path) -> None:
    for y in range(len(source.numbers)):
        for s in range(source.numbers.shape[1]):
            to.spawning[y, s] = source.spawning[y, s]
            for k in range(source.numbers.shape[2]):
                to.numbers[y, s, k] = source.numbers[y, s, k]
        for i in range(source.misfit.shape[1]):
            to.misfit[y, i] = source.misfit[y, i]


@kernel
def _project(
    model: Model,
    catch: Array,
    log_index: Array,
    log_ksp: Array,
    residual: Array,
    path: _Path,
    start: int,
) -> None:
    """From the numbers that ``path`` has in the year ``start``, or from the first year's."""
    numbers, (fleets, stocks, classes) = path.numbers, model.selectivity.shape
    harvest, biomass = path.harvest, path.biomass
    for s in range(stocks if start == 0 else 0):
        for k in range(classes):
            numbers[0, s, k] = math.exp(log_ksp[s]) * model.first[s, k]
        path.spawning[0, s] = _dot(model.fecundity[s], numbers[0, s])
    for y in range(start, len(catch)):
        for s in range(stocks):
            for k in range(classes):
                harvest[s, k] = 0.0
        for f in range(fleets):
            if catch[y, f] > 0:
                total = 0.0
                for s in range(stocks):
                    biomass[s] = _dot(model.available[f, s], numbers[y, s]) + 1e-100
                    total += biomass[s]
                for s in range(stocks):
                    share = model.split[y, f, s] if y < len(model.split) else biomass[s] / total
                    rate = catch[y, f] * share / biomass[s]  # Eq 13
                    for k in range(classes):
                        harvest[s, k] += rate * model.selectivity[f, s, k]
        highest = _CAP
        for s in range(stocks):
            for k in range(classes):
                highest = max(highest, harvest[s, k])
                harvest[s, k] = min(harvest[s, k], _CAP)
        path.misfit[y, -1] = _SHORTFALL * math.log(highest / _CAP) if highest > _CAP else 0.0
        for i in range(len(model.log_q)):
            path.misfit[y, i] = math.nan
            if not math.isnan(log_index[y, i]):
                seen = 1e-100
                for s in range(stocks):
                    for k in range(classes):
                        left = 1 - model.fishing_before[i] * harvest[s, k]
                        seen += model.index_weight[i, s, k] * numbers[y, s, k] * left
                path.misfit[y, i] = log_index[y, i] - math.log(seen)
        for s in range(stocks if y + 1 < len(catch) else 0):
            _grow_older(model, path, y + 1, s, harvest[s], math.exp(log_ksp[s]), residual[y + 1, s])


@inlined
def _grow_older(
    model: Model, path: _Path, y: int, s: int, harvest: Array, ksp: float, residual: float
) -> None:
    """Survive into the year ``y`` (Eqs 4, 5), spawn (Eq 19) and recruit (Eq 20)."""
    before, now = path.numbers[y - 1, s], path.numbers[y, s]
    for youngest in range(0, len(now), model.ages):
        oldest = youngest + model.ages - 1
        now[youngest] = 0.0
        for k in range(youngest, oldest):
            now[k + 1] = before[k] * model.survival[s, k] * (1 - harvest[k])
        now[oldest] += before[oldest] * model.survival[s, oldest] * (1 - harvest[oldest])
    path.spawning[y, s] = _dot(model.fecundity[s], now)
    place = path.spawning[max(y - model.lag, 0), s] / ksp / model.spacing
    below = int(place) if place < model.curve.shape[1] - 2 else model.curve.shape[1] - 2
    rise = model.curve[s, below + 1] - model.curve[s, below]
    relative = max(model.curve[s, below] + (place - below) * rise, 0.0) * math.exp(residual)
    for k in range(0, len(now), model.ages):
        now[k] = ksp * model.recruits[s, k] * relative
        path.spawning[y, s] += model.fecundity[s, k] * now[k]


@kernel
def _terms(model: Model, path: _Path, log_ksp: Array, residual: Array, out: Array) -> float:
    """The terms in standard deviations, and half their sum of squares."""
    years, at = len(residual), 0
    for i in range(len(model.log_q)):
        total, count = 0.0, 0
        for y in range(years):
            if not math.isnan(path.misfit[y, i]):
                total, count = total + path.misfit[y, i], count + 1
        prior = (model.index_sd[i] / model.q_sd) ** 2  # worth so many observations
        log_q = (total + prior * model.log_q[i]) / max(count + prior, 1e-100)
        out[len(out) - 1 - len(log_ksp) - i] = (log_q - model.log_q[i]) / model.q_sd
        for y in range(years):
            misfit = path.misfit[y, i]
            out[at + y] = 0.0 if math.isnan(misfit) else (misfit - log_q) / model.index_sd[i]
        at += years
    for y in range(years):
        out[at + y] = path.misfit[y, -1]
    for s in range(len(log_ksp)):
        at += years
        for y in range(years):
            out[at + y] = residual[y, s] / model.sigma[s]
        out[len(out) - 1 - s] = (log_ksp[s] - model.log_ksp[s]) / model.ksp_sd
    return _dot(out, out) / 2


@inlined
def _dot(a: Array, b: Array) -> float:
    """Four sums at once, since each addition waits for the last."""
    s0 = s1 = s2 = s3 = 0.0
    whole = len(a) - len(a) % 4
    for i in range(0, whole, 4):
        s0, s1 = s0 + a[i] * b[i], s1 + a[i + 1] * b[i + 1]
        s2, s3 = s2 + a[i + 2] * b[i + 2], s3 + a[i + 3] * b[i + 3]
    for i in range(whole, len(a)):
        s0 += a[i] * b[i]
    return (s0 + s1) + (s2 + s3)


@kernel
def _solve(system: Array, damping: float, work: Array, step: Array) -> float:
    """Gaussian elimination of [H + damping | −g]; returns the fall that the step promises."""
    n = len(step)
    for i in range(n):
        for j in range(n + 1):
            work[i, j] = system[i, j] + damping * (i == j)
    for i in range(n):
        for below in range(i + 1, n):
            ratio = work[below, i] / work[i, i]
            for j in range(i, n + 1):
                work[below, j] -= ratio * work[i, j]
    promised = 0.0
    for i in range(n - 1, -1, -1):
        step[i] = (work[i, n] - _dot(work[i, i + 1 : n], step[i + 1 :])) / work[i, i]
        promised += step[i] * system[i, n] / 2
    return promised
