"""The population dynamics: advance a batch of replicates by one year.

Equation numbers are those of Johnston and Butterworth (2021); B.n are from Rademeyer and
Butterworth (2014). Each variable holds a tile of `LANES` replicates. The axis ``k`` runs over
stocks, then sexes, then ages.
"""

from typing import NamedTuple

from mse.om.arrays import Array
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
    prefetch,
    store,
)

# The passes over ages take three fleets at once, which keeps their sums in registers. Arrays
# marked "in trios" are padded to whole threes with fleets that catch nothing.
TRIO = 3
_TINY = 1e-150  # keeps 0/0 out, yet leaves room to multiply without underflow
_HUGE = 1e100  # the largest harvest rate that may be asked before the cap, so that ∞ is allowed
_TOLERANCE = 1e-13
_MOST_ITERATIONS = 5000


class Model(NamedTuple):
    """Parameters. With draws, each array has the axes (tile, ..., lane) instead."""

    selectivity: Array  # (fleet in trios, k)
    available: Array  # (fleet in trios, k) weight × selectivity × exp(−M/2)
    mortality: Array  # (k,) M
    survival: Array  # (k,) exp(−M)
    half_survival: Array  # (k,) exp(−M/2)
    fecundity: Array  # (k,)
    recruit_share: Array  # (stock, sex)
    curve: Array  # (stock, 3) the a, b and c of `_expected_recruits`
    index_weight: Array  # (index, k)
    fishing_before: Array  # (index,)
    sexes: int
    ages: int
    lag: int
    ricker: bool
    continuous: bool
    cap: float


class State(NamedTuple):
    """One batch. Replicates are padded to whole tiles."""

    numbers: Array  # (tile, k, lane) at the start of the year
    exploitable: Array  # (fleet in trios, stock, replicate) this year
    deviation: Array  # (year + 1, stock, replicate) multiplies expected recruitment
    spawning: Array  # (lag + year + 1, stock, replicate)
    catch: Array  # (year, fleet, replicate)
    split: Array  # (year, fleet, stock, replicate); written only with several stocks
    stock_catch: Array  # (year, stock, replicate)
    fishing: Array  # (year, stock, replicate) on the most heavily fished age
    unmet: Array  # (replicate,) catch asked but not taken this year
    index_biomass: Array  # (index, replicate) this year
    rate: Array  # (fleet in trios, lane) scratch: harvest rate or F, before the cap
    at_age: Array  # (k, lane) scratch: the same summed over fleets
    present: Array  # (k, lane) scratch: mean numbers over the year ÷ exp(−M/2)


@kernel
def advance(model: Model, state: State, year: int, asked: Array) -> bool:
    """Take the catches ``asked`` (fleet, replicate), and move on to the start of the next year.

    Returns whether any replicate had too few fish for them.
    """
    unmet = full(0.0)
    for tile in range(len(state.numbers)):
        _fetch_ahead(model, state, (tile + 4) * LANES, year)
        scale = _harvest(model, state, tile, year, asked)
        if model.continuous:
            scale = _solve_baranov(model, state, tile, year, asked, scale)
        unmet += _record_catch(state, tile, year, asked, scale)
        _observe(model, state, tile, scale)
        _survive(model, state, tile, year + 1, scale)
        _recruit(model, state, tile, year + 1)
        _weigh_exploitable(model, state, tile)
    return bool(any_above(unmet, 0.0))


@kernel
def take_stock(model: Model, state: State, year: int, recruit: bool) -> None:
    """Weigh numbers that were set from outside, with ``recruit`` drawing the youngest age anew."""
    for tile in range(len(state.numbers)):
        for s in range(state.spawning.shape[1]):
            biomass = full(0.0)
            for k in range(s * model.sexes * model.ages, (s + 1) * model.sexes * model.ages):
                if not recruit or k % model.ages:
                    biomass += parameter(model.fecundity, tile, (k,)) * _numbers(state, tile, k)
            store(state.spawning, (model.lag + year, s, tile * LANES), biomass)
        if recruit:
            _recruit(model, state, tile, year)
        _weigh_exploitable(model, state, tile)


@kernel
def weigh(numbers: Array, weight: Array, out: Array) -> None:
    """Σ weight × numbers for each replicate, with ``weight`` (k,) laid out as in `Model`."""
    for tile in range(len(numbers)):
        total = full(0.0)
        for k in range(numbers.shape[1]):
            total += parameter(weight, tile, (k,)) * load(numbers, (tile, k, 0))
        store(out, (tile * LANES,), total)


@inlined
def _numbers(state: State, tile: int, k: int) -> Lanes:
    return load(state.numbers, (tile, k, 0))


@inlined
def _fetch_ahead(model: Model, state: State, first: int, year: int) -> None:
    """This year's rows of the record are in no cache, and too many for the processor to foresee."""
    for f in range(state.catch.shape[1]):
        prefetch(state.catch, (year, f, first))
    for s in range(state.fishing.shape[1]):
        prefetch(state.stock_catch, (year, s, first))
        prefetch(state.fishing, (year, s, first))
        prefetch(state.deviation, (year + 1, s, first))
        prefetch(state.spawning, (model.lag + year + 1, s, first))


@inlined
def _harvest(model: Model, state: State, tile: int, year: int, asked: Array) -> Lanes:
    """Set harvest rates by fleet and by age (Eqs 13, 14, 6); return the share the cap allows."""
    fleets, stocks, first = len(asked), state.fishing.shape[1], tile * LANES
    for f in range(fleets):
        biomass = full(0.0)
        for s in range(stocks):
            biomass += load(state.exploitable, (f, s, first))
        wanted = least(load(asked, (f, first)), if_positive(biomass - _TINY, biomass * _HUGE, 0.0))
        store(state.catch, (year, f, first), wanted)
        store(state.rate, (f, 0), wanted / greatest(biomass, _TINY))
    peak = full(0.0)
    for s in range(stocks):
        for f in range(0, fleets, TRIO):
            stock_peak = _add_fishing(model, state, tile, s, f)
        store(state.fishing, (year, s, first), stock_peak)
        peak = greatest(peak, stock_peak)
    # The branch spares the usual year a division that all else would have to wait for.
    return model.cap / greatest(peak, model.cap) if any_above(peak, model.cap) else full(1.0)


@inlined
def _add_fishing(model: Model, state: State, tile: int, s: int, f: int) -> Lanes:
    """Add a trio of fleets to a stock's fishing at age (Eq 6); return its highest so far."""
    a, b, c = load(state.rate, (f, 0)), load(state.rate, (f + 1, 0)), load(state.rate, (f + 2, 0))
    peak = full(0.0)
    for k in range(s * model.sexes * model.ages, (s + 1) * model.sexes * model.ages):
        total = a * parameter(model.selectivity, tile, (f, k))
        total += b * parameter(model.selectivity, tile, (f + 1, k))
        total += c * parameter(model.selectivity, tile, (f + 2, k))
        if f:
            total += load(state.at_age, (k, 0))
        store(state.at_age, (k, 0), total)
        peak = greatest(peak, total)
    return peak


@inlined
def _solve_baranov(
    model: Model, state: State, tile: int, year: int, asked: Array, scale: Lanes
) -> Lanes:
    """Find all fleets' F together: F = C / B̄, where B̄ = Σ w·S·N·(1 − exp(−Z))/Z depends on F.

    The fixed-point iteration contracts by 1 − Z/(exp(Z) − 1) < 1 at worst, so it needs no
    safeguards, and it carries the cap along. A replicate that has converged is left alone, so that
    its neighbours cannot change its result.
    """
    size = model.sexes * model.ages
    moving = full(1.0)
    for _ in range(_MOST_ITERATIONS):
        for k in range(state.numbers.shape[1]):
            z = parameter(model.mortality, tile, (k,)) + scale * load(state.at_age, (k, 0))
            share = (1.0 - exp(0.0 - z)) / (z * parameter(model.half_survival, tile, (k,)))
            store(state.present, (k, 0), share * _numbers(state, tile, k))
        change = full(-1.0)
        for f in range(len(asked)):
            for s in range(state.fishing.shape[1]):
                new = full(0.0)
                for k in range(s * size, (s + 1) * size):
                    new += parameter(model.available, tile, (f, k)) * load(state.present, (k, 0))
                old = load(state.exploitable, (f, s, tile * LANES))
                store(state.exploitable, (f, s, tile * LANES), if_positive(moving, new, old))
                change = greatest(change, greatest(new - old, old - new) - _TOLERANCE * old)
        scale = _harvest(model, state, tile, year, asked)
        moving = if_positive(change, moving, 0.0)
        if not any_above(moving, 0.0):
            break
    return scale


@inlined
def _record_catch(state: State, tile: int, year: int, asked: Array, scale: Lanes) -> Lanes:
    """Scale back to the cap, and share the catches among stocks (Eqs 7, B.7); return the unmet."""
    stocks, first = state.fishing.shape[1], tile * LANES
    unmet = total = full(0.0)
    for f in range(len(asked)):
        taken = scale * load(state.catch, (year, f, first))
        store(state.catch, (year, f, first), taken)
        total += taken
        unmet += load(asked, (f, first)) - taken
    store(state.unmet, (first,), unmet)
    for s in range(stocks):
        if stocks > 1:
            total = full(0.0)
            for f in range(len(asked)):
                part = scale * load(state.rate, (f, 0)) * load(state.exploitable, (f, s, first))
                store(state.split, (year, f, s, first), part)
                total += part
        store(state.stock_catch, (year, s, first), total)
        store(state.fishing, (year, s, first), scale * load(state.fishing, (year, s, first)))
    return unmet


@inlined
def _escaping(model: Model, fishing: Lanes) -> Lanes:
    return exp(0.0 - fishing) if model.continuous else greatest(1.0 - fishing, 0.0)


@inlined
def _observe(model: Model, state: State, tile: int, scale: Lanes) -> None:
    """The biomass that each index measures, part-way through the catch (Eqs 11, B.11–B.13)."""
    for i in range(len(state.index_biomass)):
        before = scale * parameter(model.fishing_before, tile, (i,))
        biomass = full(0.0)
        for k in range(state.numbers.shape[1]):
            left = _numbers(state, tile, k) * _escaping(model, before * load(state.at_age, (k, 0)))
            biomass += parameter(model.index_weight, tile, (i, k)) * left
        store(state.index_biomass, (i, tile * LANES), biomass)


@inlined
def _survivors(model: Model, state: State, tile: int, k: int, scale: Lanes) -> Lanes:
    escaping = _escaping(model, scale * load(state.at_age, (k, 0)))
    return _numbers(state, tile, k) * parameter(model.survival, tile, (k,)) * escaping


@inlined
def _survive(model: Model, state: State, tile: int, year: int, scale: Lanes) -> None:
    """Age the survivors (Eqs 4, 5, B.2, B.3) and weigh the spawners among them (Eqs 19, B.5)."""
    for s in range(state.spawning.shape[1]):
        spawners = full(0.0)
        for sex in range(model.sexes):
            youngest = (s * model.sexes + sex) * model.ages
            oldest = youngest + model.ages - 1
            staying = _survivors(model, state, tile, oldest, scale)
            for k in range(oldest, youngest, -1):
                numbers = _survivors(model, state, tile, k - 1, scale) + staying
                store(state.numbers, (tile, k, 0), numbers)
                spawners += parameter(model.fecundity, tile, (k,)) * numbers
                staying = full(0.0)
        store(state.spawning, (model.lag + year, s, tile * LANES), spawners)


@inlined
def _expected_recruits(model: Model, tile: int, s: int, parents: Lanes) -> Lanes:
    a = parameter(model.curve, tile, (s, 0))
    b = parameter(model.curve, tile, (s, 1))
    c = parameter(model.curve, tile, (s, 2))
    if model.ricker:
        return a * parents * exp(0.0 - b * parents**c)  # Eq B.4b
    return a * parents / greatest(b + c * parents, _TINY)  # Eqs 20, B.4a


@inlined
def _recruit(model: Model, state: State, tile: int, year: int) -> None:
    """Fill the youngest age (Eqs 3, B.1). It adds to spawning biomass only after a lag."""
    first = tile * LANES
    for s in range(state.spawning.shape[1]):
        recruits = _expected_recruits(model, tile, s, load(state.spawning, (year, s, first)))
        recruits *= load(state.deviation, (year, s, first))
        spawners = load(state.spawning, (model.lag + year, s, first))
        for sex in range(model.sexes):
            k = (s * model.sexes + sex) * model.ages
            numbers = recruits * parameter(model.recruit_share, tile, (s, sex))
            store(state.numbers, (tile, k, 0), numbers)
            spawners += parameter(model.fecundity, tile, (k,)) * numbers
        store(state.spawning, (model.lag + year, s, first), spawners)


@inlined
def _weigh_exploitable(model: Model, state: State, tile: int) -> None:
    """Eq 11."""
    size = model.sexes * model.ages
    for f in range(0, len(state.exploitable), TRIO):
        for s in range(state.exploitable.shape[1]):
            a = b = c = full(0.0)
            for k in range(s * size, (s + 1) * size):
                numbers = _numbers(state, tile, k)
                a += parameter(model.available, tile, (f, k)) * numbers
                b += parameter(model.available, tile, (f + 1, k)) * numbers
                c += parameter(model.available, tile, (f + 2, k)) * numbers
            store(state.exploitable, (f, s, tile * LANES), a)
            store(state.exploitable, (f + 1, s, tile * LANES), b)
            store(state.exploitable, (f + 2, s, tile * LANES), c)
