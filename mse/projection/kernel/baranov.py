"""Continuous fishing: find all the fleets' F together.

A fleet with the limit C has F = C/B̄, where B̄ = Σ w·S·N·(1 − exp(−Z))/Z depends on every fleet's
F. 1/B̄ is nearly straight in F, so Newton's method on this form needs about two steps.
"""

from mse.om.arrays import Array
from mse.projection.kernel.arrays import EFFORT, STOCK_LIMIT, TINY, Model, Solver, State
from mse.projection.kernel.fish import add_fishing, set_rates
from mse.support.compiling import inlined
from mse.support.lanes import (
    LANES,
    Lanes,
    any_above,
    exp,
    full,
    greatest,
    if_positive,
    least,
    load,
    parameter,
    store,
)

_THINNING = 0.4  # for the first guess: it would be 0.5 if all the catch were of fully selected fish
_TOLERANCE = 1e-11
_NEWTON_STEPS = 20  # after which F = C/B̄ is merely repeated, which is slow but cannot fail
_MOST_STEPS = 5000
_SERIES, _LITTLE = (1 / 720, 1 / 120, 1 / 24, 1 / 6, 1 / 2, 1.0, 1.0), 0.025  # good to 1e-15


@inlined
def solve(
    model: Model, state: State, solver: Solver, tile: int, year: int, asked: Array, steps: int
) -> Lanes:
    """Go from a pulse's rates to F, and return the highest at any age.

    A fleet that has converged is left alone, so that neither other replicates nor fleets on other
    stocks can change its result.
    """
    fleets = len(asked)
    for f in range(fleets):
        rate, most = load(state.rate, (f, 0)), parameter(model.most_rate, tile, (f,))
        harvest = least(model.cap * rate / greatest(most, TINY), 1.0)
        _set(model, state, tile, steps, f, rate / (1.0 - _THINNING * harvest))
    peak = full(0.0)
    for step in range(_MOST_STEPS):
        peak = add_fishing(model, state, tile, year)
        # Unfished tiles share their survival, unless each has its own M or keeps its own detail.
        idle = model.mortality.ndim == 1 and not model.detailed and not any_above(peak, 0.0)
        if idle and tile and solver.idle[0]:
            break
        solver.idle[0] = idle
        _survival(model, state, solver, tile, step > 0)
        _weigh(model, state, solver, tile)
        set_rates(model, state, tile, year, asked, steps, solver.biomass, 0, solver.target)
        furthest = full(0.0)
        for f in range(fleets):
            target = load(solver.target, (f, 0))
            miss = target - load(state.rate, (f, 0))
            beyond = greatest(miss, 0.0 - miss) - _TOLERANCE * target
            store(solver.system, (f, fleets, 0), if_positive(beyond, miss, 0.0))
            furthest = greatest(furthest, beyond)
        if step == _MOST_STEPS - 1 or not any_above(furthest, 0.0):
            break
        if step < _NEWTON_STEPS:
            _differentiate(model, state, solver, tile, asked, steps)
            _eliminate(solver.system)
        for f in range(fleets):
            rate = load(state.rate, (f, 0))
            moved = rate + load(solver.system, (f, fleets, 0))
            _set(model, state, tile, steps, f, greatest(moved, 0.125 * rate))
    return peak


@inlined
def _set(model: Model, state: State, tile: int, steps: int, f: int, rate: Lanes) -> None:
    rate = least(rate, parameter(model.most_rate, tile, (f,)))
    if steps & EFFORT:
        rate = least(rate, load(state.effort, (f, tile * LANES)))
    store(state.rate, (f, 0), rate)


@inlined
def _survival(model: Model, state: State, solver: Solver, tile: int, again: bool) -> None:
    """exp(−Z). Where Z has moved little since the last step, a short series corrects that one's."""
    slot = tile * model.detailed
    for k in range(state.numbers.shape[1]):
        z = parameter(model.mortality, tile, (k,)) + load(state.at_age, (slot, k, 0))
        if again:
            fall = load(solver.z, (k, 0)) - z
            series = full(_SERIES[0])
            for coefficient in _SERIES[1:]:
                series = series * fall + coefficient
            left = series * load(state.left, (slot, k, 0))
            if any_above(fall * fall, _LITTLE**2):
                left = if_positive(fall * fall - _LITTLE**2, exp(0.0 - z), left)
        else:
            left = exp(0.0 - z)
        store(solver.z, (k, 0), z)
        store(state.left, (slot, k, 0), left)


@inlined
def _weigh(model: Model, state: State, solver: Solver, tile: int) -> None:
    """B̄ at the present F. The scratch gets how fast each class's mean numbers fall with Z."""
    size, slot = model.classes.groups * model.classes.ages, tile * model.detailed
    for k in range(state.numbers.shape[1]):
        z = load(solver.z, (k, 0))
        left = load(state.left, (slot, k, 0))
        fish = load(state.numbers, (tile, k, 0)) / (
            z * z * parameter(model.half_survival, tile, (k,))
        )
        store(state.exposed, (slot, k, 0), fish * z * (1.0 - left))
        store(state.scratch, (0, k, 0), fish * (1.0 - left - z * left))
    for f in range(len(solver.biomass)):
        for s in range(solver.biomass.shape[1]):
            total = full(0.0)
            for k in range(s * size, (s + 1) * size):
                exposed = load(state.exposed, (slot, k, 0))
                total += parameter(model.available, tile, (f, k)) * exposed
            store(solver.biomass, (f, s, 0), total)


@inlined
def _differentiate(
    model: Model, state: State, solver: Solver, tile: int, asked: Array, steps: int
) -> None:
    """The matrix I − ∂target/∂F. Only a limit on catch that binds makes a target depend on F."""
    size, first = model.classes.groups * model.classes.ages, tile * LANES
    fleets, stocks = len(asked), solver.biomass.shape[1]
    for f in range(fleets):
        target, total = load(solver.target, (f, 0)), full(0.0)
        for s in range(stocks):
            total += load(solver.biomass, (f, s, 0))
        total = greatest(total, TINY)
        by_catch = if_positive(load(asked, (f, first)) / total - target, 0.0, target / total)
        for g in range(fleets):
            store(solver.system, (f, g, 0), full(1.0 if f == g else 0.0))
        for s in range(stocks):
            weight = by_catch
            if steps & STOCK_LIMIT:
                own = greatest(load(solver.biomass, (f, s, 0)), TINY)
                slack = load(state.stock_limit, (f, s, first)) / own - target
                weight = greatest(weight, if_positive(slack, 0.0, target / own))
            if not any_above(weight, 0.0):
                continue
            for g in range(fleets):
                slope = full(0.0)
                for k in range(s * size, (s + 1) * size):
                    shared = parameter(model.available, tile, (f, k))
                    shared *= parameter(model.selectivity, tile, (g, k))
                    slope += shared * load(state.scratch, (0, k, 0))
                store(solver.system, (f, g, 0), load(solver.system, (f, g, 0)) - weight * slope)


@inlined
def _eliminate(system: Array) -> None:
    """Gauss-Jordan, leaving the solution in the last column.

    A pivot that is not positive means that no F nearby takes the catch: stride on toward the cap.
    """
    size = len(system)
    for i in range(size):
        pivot = load(system, (i, i, 0))
        inverse = 1.0 / if_positive(pivot - 1e-6, pivot, 0.25)
        for column in range(i + 1, size + 1):
            scaled = inverse * load(system, (i, column, 0))
            for row in range(size):
                less = load(system, (row, column, 0)) - load(system, (row, i, 0)) * scaled
                store(system, (row, column, 0), scaled if row == i else less)
