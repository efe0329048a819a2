"""From limits to harvest rates, fishing at age and catches.

``biomass`` is exploitable biomass by fleet and stock, whose lanes start at ``at``.
"""

import math

from mse.om.arrays import Array
from mse.projection.kernel.arrays import (
    EFFORT,
    STOCK_LIMIT,
    TINY,
    Classes,
    Model,
    Solver,
    State,
)
from mse.support.compiling import inlined, kernel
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


@inlined
def set_rates(
    model: Model,
    state: State,
    tile: int,
    year: int,
    asked: Array,
    steps: int,
    biomass: Array,
    at: int,
    rates: Array,
) -> None:
    """Each fleet's rate (Eqs 13, 14) and catch: the first limit that it reaches stops it."""
    stocks, first = biomass.shape[1], tile * LANES
    for f in range(len(asked)):
        total = full(0.0)
        for s in range(stocks):
            total += load(biomass, (f, s, at))
        limit = load(asked, (f, first))
        allowed = for_catch = limit / greatest(total, TINY)
        if steps & STOCK_LIMIT:
            for s in range(stocks):
                own = load(biomass, (f, s, at))
                for_stock = load(state.stock_limit, (f, s, first)) / own
                allowed = least(allowed, if_positive(own, for_stock, math.inf))
        if steps & EFFORT:
            allowed = least(allowed, load(state.effort, (f, first)))
        rate = least(allowed, parameter(model.most_rate, tile, (f,)))
        store(rates, (f, 0), rate)
        taken = if_positive(for_catch - rate, least(rate * total, limit), limit)
        store(state.catch, (year, f, first), taken)
        store(state.lacking, (f, 0), allowed - rate)


@inlined
def add_fishing(model: Model, state: State, tile: int, year: int) -> Lanes:
    """Sum the fleets' fishing at age (Eq 6), and return its highest."""
    size, first = model.classes.groups * model.classes.ages, tile * LANES
    slot, highest = tile * model.detailed, full(0.0)
    for s in range(state.fishing.shape[1]):
        peak = full(0.0)
        for k in range(s * size, (s + 1) * size):
            total = load(state.rate, (0, 0)) * parameter(model.selectivity, tile, (0, k))
            for f in range(1, len(state.rate)):
                total += load(state.rate, (f, 0)) * parameter(model.selectivity, tile, (f, k))
            store(state.at_age, (slot, k, 0), total)
        for k in range(s * size, (s + 1) * size):  # apart, as both sums would not fit the registers
            peak = greatest(peak, load(state.at_age, (slot, k, 0)))
        store(state.fishing, (year, s, first), peak)
        highest = greatest(highest, peak)
    return highest


@inlined
def fbar(classes: Classes, numbers: Array, tile: int, fishing: Array, slot: int, s: int) -> Lanes:
    """The mean of a stock's F over the Fbar ages, with its groups weighted by their numbers."""
    total = full(0.0)
    for age in range(classes.fbar_start, classes.fbar_stop):
        if classes.groups == 1:
            total += load(fishing, (slot, s * classes.ages + age, 0))
            continue
        fish = weighted = full(0.0)
        for group in range(s * classes.groups, (s + 1) * classes.groups):
            weight = load(numbers, (tile, group * classes.ages + age, 0)) + TINY
            weighted += weight * load(fishing, (slot, group * classes.ages + age, 0))
            fish += weight
        total += weighted / fish
    return total * (1 / (classes.fbar_stop - classes.fbar_start))


@inlined
def hold_to_caps(
    model: Model, state: State, solver: Solver | None, tile: int, year: int, biomass: Array, at: int
) -> None:
    """Cut the fishing on each age that passes the cap, and on each stock whose Fbar passes its own.

    Fleets lose only their catch of those fish. Replicates that pass neither keep their very bits.
    """
    size, first = model.classes.groups * model.classes.ages, tile * LANES
    slot = tile * model.detailed
    for s in range(biomass.shape[1]):
        scale = full(1.0)
        if model.fbar_cap:
            for k in range(s * size, (s + 1) * size):
                store(state.scratch, (0, k, 0), least(load(state.at_age, (slot, k, 0)), model.cap))
            mean = fbar(model.classes, state.numbers, tile, state.scratch, 0, s)
            scale = model.fbar_cap / greatest(mean, model.fbar_cap)
        peak = least(load(state.fishing, (year, s, first)), model.cap)
        store(state.fishing, (year, s, first), scale * peak)
        start, stop = s * size, (s + 1) * size
        if not (model.fbar_cap or model.detailed):  # often only a few ages are past the cap
            while start < stop and not any_above(load(state.at_age, (slot, start, 0)), model.cap):
                start += 1
            while start < stop and not any_above(
                load(state.at_age, (slot, stop - 1, 0)), model.cap
            ):
                stop -= 1
        for k in range(start, stop):
            wanted = load(state.at_age, (slot, k, 0))
            held = scale * least(wanted, model.cap)
            spared = full(0.0)
            if any_above(wanted - held, 0.0):
                store(state.at_age, (slot, k, 0), held)
                spared = _spare(model, state, solver, tile, k, wanted, held)
            store(state.scratch, (0, k, 0), spared)
            if solver is None and model.detailed:
                store(state.exposed, (slot, k, 0), load(state.numbers, (tile, k, 0)) - spared)
                store(
                    state.left, (slot, k, 0), parameter(model.survival, tile, (k,)) * (1.0 - held)
                )
        for f in range(len(state.short)):
            spared = full(0.0)
            for k in range(start, stop):
                spared += parameter(model.available, tile, (f, k)) * load(state.scratch, (0, k, 0))
            lost = load(state.rate, (f, 0)) * spared
            store(biomass, (f, s, at), greatest(load(biomass, (f, s, at)) - spared, 0.0))
            catch = load(state.catch, (year, f, first)) - lost
            store(state.catch, (year, f, first), greatest(catch, 0.0))
            store(state.lacking, (f, 0), greatest(lost, load(state.lacking, (f, 0))))


@inlined
def _spare(
    model: Model, state: State, solver: Solver | None, tile: int, k: int, wanted: Lanes, held: Lanes
) -> Lanes:
    """By how much a class's ``exposed`` falls when the fishing on it is cut."""
    cut, numbers, slot = wanted - held, load(state.numbers, (tile, k, 0)), tile * model.detailed
    if solver is None:
        return numbers * cut / greatest(wanted, TINY)
    before = load(state.exposed, (slot, k, 0))
    z = parameter(model.mortality, tile, (k,)) + held
    left = if_positive(cut, exp(0.0 - z), load(state.left, (slot, k, 0)))
    after = (
        numbers * (1.0 - left) * held / (wanted * z * parameter(model.half_survival, tile, (k,)))
    )
    after = if_positive(cut, after, before)
    store(state.left, (slot, k, 0), left)
    store(state.exposed, (slot, k, 0), after)
    return before - after


@inlined
def record(model: Model, state: State, tile: int, year: int, biomass: Array, at: int) -> bool:
    """Share the catches among stocks (Eqs 7, B.7). Returns whether any fleet fell short."""
    stocks, first = biomass.shape[1], tile * LANES
    short = full(0.0)
    for s in range(stocks):
        total = full(0.0)
        for f in range(len(state.short)):
            if stocks > 1:
                part = load(state.rate, (f, 0)) * load(biomass, (f, s, at))
                store(state.split, (year, f, s, first), part)
            else:
                part = load(state.catch, (year, f, first))
            total += part
            short += load(state.lacking, (f, 0))
        store(state.stock_catch, (year, s, first), total)
        if len(state.fbar):
            mean = fbar(model.classes, state.numbers, tile, state.at_age, tile * model.detailed, s)
            store(state.fbar, (year, s, first), mean)
    fell_short: bool = any_above(short, 0.0)
    for f in range(len(state.short)):
        store(state.rates, (f, first), load(state.rate, (f, 0)))
        if fell_short or model.detailed:
            store(state.short, (f, first), if_positive(load(state.lacking, (f, 0)), 1.0, 0.0))
    return fell_short


@inlined
def _measure(classes: Classes, numbers: Array, tile: int, f: Array, slot: int, s: int) -> Lanes:
    """A stock's Fbar, or with no Fbar ages its F on the most heavily fished age."""
    if classes.fbar_stop:
        return fbar(classes, numbers, tile, f, slot, s)
    size, peak = classes.groups * classes.ages, full(0.0)
    for k in range(s * size, (s + 1) * size):
        peak = greatest(peak, load(f, (slot, k, 0)))
    return peak


@kernel
def measure_fishing(classes: Classes, numbers: Array, fishing: Array, out: Array) -> None:
    """`_measure` of ``fishing`` (tile, k, lane), into (stock, replicate)."""
    for tile in range(len(numbers)):
        for s in range(len(out)):
            store(out, (s, tile * LANES), _measure(classes, numbers, tile, fishing, tile, s))


@kernel
def limit_effort(
    classes: Classes,
    numbers: Array,
    selectivity: Array,
    mix: Array,
    most: Array,
    scratch: Array,
    effort: Array,
) -> None:
    """Lower ``effort`` to the rates, in the proportions ``mix``, at which the first stock's
    `_measure` reaches its ``most``. Either measure is linear in the rates, so nothing is solved.
    """
    for tile in range(len(numbers)):
        first = tile * LANES
        for k in range(numbers.shape[1]):
            total = full(0.0)
            for f in range(len(mix)):
                total += load(mix, (f, first)) * parameter(selectivity, tile, (f, k))
            store(scratch, (0, k, 0), total)
        scale = full(math.inf)
        for s in range(len(most)):
            each = _measure(classes, numbers, tile, scratch, 0, s)
            scale = least(scale, if_positive(each, load(most, (s, first)) / each, math.inf))
        for f in range(len(mix)):
            share, limit = load(mix, (f, first)), load(effort, (f, first))
            store(effort, (f, first), if_positive(share, least(share * scale, limit), limit))
