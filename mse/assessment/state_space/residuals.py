"""The equations' residuals and their derivatives, for a tile of replicates.

A residual is r = y − ψ(s), with s = ln Σ exp(e) over its terms and e = ln N + h(ln F). Each
term's share is p = exp(e − s), and a = ∇e. With λ = W r for the precision W, and ā = Σ p a:

    joint −lnL = ½ Σ rᵀW r,    Hessian H = Σ ∇r W ∇rᵀ − Σ λ ∇²ψ,
    ∇²ψ = ψ′ Σ p (a aᵀ + h″ at F's place) + (ψ″ − ψ′) ā āᵀ.

Laplace's objective adds ½ ln det H. Its derivatives are those of ½ trace(Σ H) with Σ = H⁻¹ held,
which `_pull_back` works out in reverse order, as in Kristensen et al. (2016).
"""

from typing import NamedTuple

import numpy as np

from mse.assessment.state_space.arrays import Array
from mse.assessment.state_space.banded import element
from mse.assessment.state_space.equations import (
    CAUGHT,
    COLUMN,
    CURVE,
    ENTRY,
    OFFSET,
    POWER,
    RICKER,
    SHAPE,
    SIGN,
    STRAIGHT,
    TERM,
    Tables,
)
from mse.support.compiling import inlined, kernel
from mse.support.lanes import Lanes, exp, full, greatest, if_positive, load, log, store

# What a sweep through the equations adds up.
HESSIAN, DETERMINANT, PARAMETERS = np.arange(3)  # a plain int would compile it once for each
# `Tile.entries`: ∂r/∂state, and ā. For a term's N: h′, h″ and h‴ of its F. Then two adjoints.
_SLOPE, _MEAN, _H1, _H2, _H3, _SLOPE_BAR, _SPREAD = range(7)
# `Tile.block`: r, λ, ψ and its derivatives, and what the gradient takes off r.
_R, _LAMBDA, _PSI, _PSI1, _PSI2, _PSI3, _SHIFT = range(7)
SCRATCH = 7


class Tile(NamedTuple):
    """Working arrays. The last axis of each is the tile's replicates."""

    states: Array
    fishing: Array  # F, at the places of ln F among the states
    fished: Array  # by year: 0 if the fishery was closed, else 1
    observed: Array
    slots: Array
    by_slot: Array  # the objective's gradient
    by_state: Array  # the gradient of the joint −lnL, or of ½ ln det H
    step: Array
    last_step: Array
    hessian: Array
    inverse: Array
    residuals: Array
    traces: Array  # by equation: trace(Σ ∇²ψ)
    entries: Array  # of the block in hand
    block: Array
    scratch: Array


@kernel
def sweep(tables: Tables, blocks: Array, tile: Tile, task: np.int64, exact: Lanes) -> Lanes:
    """Returns ½ Σ rᵀW r. Where ``exact`` is 0, the Hessian is that of Gauss and Newton."""
    total = full(0.0)
    for b in range(len(blocks)):
        top, size, slot = blocks[b, 0], blocks[b, 1], blocks[b, 2]
        present = full(1.0)
        for i in range(size):
            present = present * _linearise(tables, tile, top, i)
        for i in range(size):
            weighted = present * _weighted(tile, slot, size, i, _R)
            store(tile.block, (i, _LAMBDA, 0), weighted)
            total += weighted * load(tile.block, (i, _R, 0))
        if task == HESSIAN:
            _add_hessian(tables, tile, top, size, slot, present, exact)
        elif task == DETERMINANT:
            _add_traces(tables, tile, top, size, slot, present)
            for i in range(size):
                by_residual = -0.5 * present * _weighted(tile, slot, size, i, _SHIFT)
                _pull_back(tables, tile, top, i, by_residual)
        else:
            _add_parameters(tables, tile, top, size, slot, present)
    return 0.5 * total


@inlined
def _add(array: Array, index: tuple, value: Lanes) -> None:
    store(array, index, load(array, index) + value)


@inlined
def _weighted(tile: Tile, slot: int, size: int, i: int, what: int) -> Lanes:
    """Row i of the precision times one of the block's vectors."""
    total = full(0.0)
    for j in range(size):
        total += load(tile.slots, (slot + i * size + j, 0)) * load(tile.block, (j, what, 0))
    return total


@inlined
def _linearise(tables: Tables, tile: Tile, top: int, i: int) -> Lanes:
    """Fill in row i of the block. Returns 0 where its observation is missing, else 1."""
    rows, state, constant, entries = tables.rows, tables.state, tables.constant, tile.entries
    row, base = top + i, rows[top, ENTRY]
    start, end = rows[row, TERM], rows[row + 1, ENTRY]
    residual, present = full(0.0), full(1.0)
    if rows[row, COLUMN] >= 0:
        residual = load(tile.observed, (rows[row, COLUMN], 0))
        present = if_positive(residual + 1e300, 1.0, 0.0)
        residual = if_positive(present, residual, 0.0)
    if rows[row, OFFSET] >= 0:
        residual = residual - float(rows[row, SIGN]) * load(tile.slots, (rows[row, OFFSET], 0))
    for e in range(rows[row, ENTRY], start):
        residual += constant[e] * load(tile.states, (state[e], 0))
        store(entries, (e - base, _SLOPE, 0), full(constant[e]))
    if start < end:
        log_sum = _sum_terms(tables, tile, row, base)
        psi, psi1, psi2, psi3 = log_sum, full(1.0), full(0.0), full(0.0)
        if rows[row, CURVE] != STRAIGHT:
            shape = load(tile.slots, (rows[row, SHAPE], 0))
            psi, psi1, psi2, psi3 = _curve(rows[row, CURVE], log_sum, shape)
        store(tile.block, (i, _PSI, 0), psi)
        store(tile.block, (i, _PSI1, 0), psi1)
        store(tile.block, (i, _PSI2, 0), psi2)
        store(tile.block, (i, _PSI3, 0), psi3)
        residual = residual - psi
        for e in range(start - base, end - base):
            store(entries, (e, _SLOPE, 0), -1.0 * psi1 * load(entries, (e, _MEAN, 0)))
    store(tile.block, (i, _R, 0), residual)
    return present


@inlined
def _sum_terms(tables: Tables, tile: Tile, row: int, base: int) -> Lanes:
    """Returns s, and leaves ā and the derivatives of h."""
    state, constant, entries = tables.state, tables.constant, tile.entries
    start, end = tables.rows[row, TERM], tables.rows[row + 1, ENTRY]
    total = value = full(0.0)
    for e in range(start, end, 2):
        f = load(tile.fishing, (state[e + 1], 0))
        if tables.rows[row, CAUGHT]:  # h = ln F + φ(Z), with φ = ln[(1 − exp(−Z)) / Z]
            z = greatest(f + constant[e + 1], 1e-6)
            alive, over_z = exp(-1.0 * z), 1.0 / z
            odds, share = f * alive / (1.0 - alive), f * over_z
            first, second = odds - share, share * share - odds * (f + odds)
            third = odds * (f + odds) * (f + 2.0 * odds) - 2.0 * share * share * share
            h = load(tile.states, (state[e + 1], 0)) + log((1.0 - alive) * over_z)
            h1, h2, h3 = 1.0 + first, first + second, first + 3.0 * second + third
        else:
            h = h1 = h2 = h3 = -constant[e + 1] * f
        store(entries, (e - base, _H1, 0), h1)
        store(entries, (e - base, _H2, 0), h2)
        store(entries, (e - base, _H3, 0), h3)
        value = load(tile.states, (state[e], 0)) + h + constant[e]
        if end - start == 2:
            store(entries, (e - base, _MEAN, 0), full(1.0))
            store(entries, (e - base + 1, _MEAN, 0), h1)
            return value
        value = exp(value)
        store(entries, (e - base, _MEAN, 0), value)
        total += value
    over_total = 1.0 / total
    for e in range(start - base, end - base, 2):
        share = load(entries, (e, _MEAN, 0)) * over_total
        store(entries, (e, _MEAN, 0), share)
        store(entries, (e + 1, _MEAN, 0), share * load(entries, (e, _H1, 0)))
    return log(total)


@inlined
def _curve(curve: int, s: Lanes, shape: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """ψ and its first three derivatives."""
    x = exp(shape if curve == POWER else s + shape)
    if curve == POWER:
        return x * s, x, full(0.0), full(0.0)
    if curve == RICKER:
        return s - x, 1.0 - x, -1.0 * x, -1.0 * x
    slope = 1.0 / (1.0 + x)
    bend = (slope - 1.0) * slope
    return s + log(slope), slope, bend, bend * (2.0 * slope - 1.0)


@inlined
def _add_hessian(
    tables: Tables, tile: Tile, top: int, size: int, slot: int, present: Lanes, exact: Lanes
) -> None:
    rows, state, entries, hessian = tables.rows, tables.state, tile.entries, tile.hessian
    base = rows[top, ENTRY]
    for i in range(size):
        weighted = load(tile.block, (i, _LAMBDA, 0))
        start, end = rows[top + i, TERM], rows[top + i + 1, ENTRY]
        for e in range(rows[top + i, ENTRY], end):
            slope = present * load(entries, (e - base, _SLOPE, 0))
            _add(tile.by_state, (state[e], 0), weighted * slope)
            for j in range(size):
                left = slope * load(tile.slots, (slot + i * size + j, 0))
                for k in range(rows[top + j, ENTRY], rows[top + j + 1, ENTRY]):
                    if state[k] >= state[e]:
                        product = left * load(entries, (k - base, _SLOPE, 0))
                        _add(hessian, (state[e], state[k] - state[e], 0), product)
        straight = end - start == 2 and rows[top + i, CURVE] == STRAIGHT  # all but h″ cancels
        for e in range(start, end, 2):
            n, f = state[e], state[e + 1]
            part = exact * weighted * load(entries, (e - base, _SLOPE, 0))
            _add(hessian, (f, 0, 0), part * load(entries, (e - base, _H2, 0)))
            if not straight:
                h1 = load(entries, (e - base, _H1, 0))
                _add(hessian, (n, 0, 0), part)
                _add(hessian, (n, f - n, 0), part * h1)
                _add(hessian, (f, 0, 0), part * h1 * h1)
        for e in range(start, start if straight else end):
            bend = load(tile.block, (i, _PSI1, 0)) - load(tile.block, (i, _PSI2, 0))
            left = exact * weighted * bend * load(entries, (e - base, _MEAN, 0))
            for k in range(start, end):
                if state[k] >= state[e]:
                    product = left * load(entries, (k - base, _MEAN, 0))
                    _add(hessian, (state[e], state[k] - state[e], 0), product)


@inlined
def _along(tables: Tables, tile: Tile, e: int, start: int, end: int, base: int, what: int) -> Lanes:
    """Entry e's row of Σ times a vector over the entries from start to end."""
    total = full(0.0)
    for k in range(start, end):
        covariance = element(tile.inverse, tables.state[e], tables.state[k])
        total += covariance * load(tile.entries, (k - base, what, 0))
    return total


@inlined
def _own_trace(tables: Tables, tile: Tile, e: int, base: int) -> Lanes:
    """trace(Σ (a aᵀ + h″ at F's place)) of one term."""
    n, f, h1 = tables.state[e], tables.state[e + 1], load(tile.entries, (e - base, _H1, 0))
    square = h1 * h1 + load(tile.entries, (e - base, _H2, 0))
    cross = 2.0 * h1 * load(tile.inverse, (n, f - n, 0))
    return load(tile.inverse, (n, 0, 0)) + cross + square * load(tile.inverse, (f, 0, 0))


@inlined
def _traces(tables: Tables, tile: Tile, row: int, base: int) -> tuple[Lanes, Lanes]:
    """The terms' own traces weighted by p, and āᵀΣ ā."""
    own = mean = full(0.0)
    for e in range(tables.rows[row, TERM] - base, tables.rows[row + 1, ENTRY] - base, 2):
        own += load(tile.entries, (e, _MEAN, 0)) * _own_trace(tables, tile, e + base, base)
        for k in range(e, e + 2):
            mean += load(tile.entries, (k, _MEAN, 0)) * load(tile.entries, (k, _SPREAD, 0))
    return own, mean


@inlined
def _add_traces(tables: Tables, tile: Tile, top: int, size: int, slot: int, present: Lanes) -> None:
    """Add ∇rᵀΣ ∇r to the precision's slots, and leave the slopes' adjoints and trace(Σ ∇²ψ)."""
    rows, entries, base = tables.rows, tile.entries, tables.rows[top, ENTRY]
    for i in range(size):
        start, end = rows[top + i, TERM], rows[top + i + 1, ENTRY]
        for e in range(rows[top + i, ENTRY], end):
            adjoint, slope = full(0.0), load(entries, (e - base, _SLOPE, 0))
            for j in range(size):
                first, last = rows[top + j, ENTRY], rows[top + j + 1, ENTRY]
                along = present * _along(tables, tile, e, first, last, base, _SLOPE)
                adjoint += along * load(tile.slots, (slot + i * size + j, 0))
                _add(tile.by_slot, (slot + i * size + j, 0), slope * along)
            store(entries, (e - base, _SLOPE_BAR, 0), adjoint)
        trace = full(0.0)
        if start < end:
            for e in range(start, end):
                spread = _along(tables, tile, e, start, end, base, _MEAN)
                store(entries, (e - base, _SPREAD, 0), spread)
            own, mean = _traces(tables, tile, top + i, base)
            trace = load(tile.block, (i, _PSI1, 0)) * (own - mean)
            trace += load(tile.block, (i, _PSI2, 0)) * mean
        store(tile.block, (i, _SHIFT, 0), trace)
        store(tile.traces, (top + i, 0), trace)


@inlined
def _pull_back(tables: Tables, tile: Tile, top: int, i: int, by_residual: Lanes) -> None:
    """Add one equation's share of the gradient of ½ ln det H by the states."""
    rows, state, entries, base = tables.rows, tables.state, tile.entries, tables.rows[top, ENTRY]
    row = top + i
    start, end = rows[row, TERM] - base, rows[row + 1, ENTRY] - base
    for e in range(rows[row, ENTRY], start + base):
        _add(tile.by_state, (state[e], 0), tables.constant[e] * by_residual)
    if start == end:
        return
    psi1, psi2 = load(tile.block, (i, _PSI1, 0)), load(tile.block, (i, _PSI2, 0))
    by_trace = -0.5 * load(tile.block, (i, _LAMBDA, 0))
    own, mean = _traces(tables, tile, row, base)
    by_psi1, by_psi2 = by_trace * (own - mean), by_trace * mean
    by_shares = by_trace * psi1 * own  # Σ p × the adjoint of p
    for e in range(start, end):  # from here on, _SPREAD holds the adjoint of ā
        weight, adjoint = load(entries, (e, _MEAN, 0)), load(entries, (e, _SLOPE_BAR, 0))
        by_mean = 2.0 * by_trace * (psi2 - psi1) * load(entries, (e, _SPREAD, 0)) - psi1 * adjoint
        store(entries, (e, _SPREAD, 0), by_mean)
        by_psi1 = by_psi1 - weight * adjoint
        by_shares += weight * by_mean
    by_bend = by_psi1 * psi2 + by_psi2 * load(tile.block, (i, _PSI3, 0))
    if rows[row, CURVE] != STRAIGHT:
        by_shape = by_psi1 * psi1 if rows[row, CURVE] == POWER else by_bend
        _add(tile.by_slot, (rows[row, SHAPE], 0), by_shape)
    common = by_bend - by_residual * psi1 - by_shares
    for e in range(start, end, 2):
        n, f = state[e + base], state[e + base + 1]
        share, h1 = load(entries, (e, _MEAN, 0)), load(entries, (e, _H1, 0))
        by_own, by_f = by_trace * psi1, load(entries, (e + 1, _SPREAD, 0))
        by_share = load(entries, (e, _SPREAD, 0)) + h1 * by_f
        by_term = common + by_share + by_own * _own_trace(tables, tile, e + base, base)
        variance = load(tile.inverse, (f, 0, 0))
        by_h1 = by_f + 2.0 * by_own * (load(tile.inverse, (n, f - n, 0)) + h1 * variance)
        through_h = by_term * h1 + by_h1 * load(entries, (e, _H2, 0))
        through_h += by_own * variance * load(entries, (e, _H3, 0))
        _add(tile.by_state, (n, 0), share * by_term)
        _add(tile.by_state, (f, 0), share * through_h)


@inlined
def _add_parameters(
    tables: Tables, tile: Tile, top: int, size: int, slot: int, present: Lanes
) -> None:
    """Finish the gradient by the slots. `Tile.step` is H⁻¹ times the whole gradient by the states,
    which allows for the move of their mode with the parameters.
    """
    rows, entries, block, base = tables.rows, tile.entries, tile.block, tables.rows[top, ENTRY]
    for i in range(size):
        shift = 0.5 * load(tile.traces, (top + i, 0))
        for e in range(rows[top + i, ENTRY], rows[top + i + 1, ENTRY]):
            shift += load(entries, (e - base, _SLOPE, 0)) * load(tile.step, (tables.state[e], 0))
        store(block, (i, _SHIFT, 0), shift)
    for i in range(size):
        row, weighted = top + i, load(block, (i, _LAMBDA, 0))
        residual, shift = load(block, (i, _R, 0)), load(block, (i, _SHIFT, 0))
        store(tile.residuals, (row, 0), residual)
        for j in range(size):
            moment = (residual - shift) * load(block, (j, _R, 0))
            moment = moment - residual * load(block, (j, _SHIFT, 0))
            _add(tile.by_slot, (slot + i * size + j, 0), present * moment)
        by_mean = present * _weighted(tile, slot, size, i, _SHIFT) - weighted
        if rows[row, OFFSET] >= 0:
            _add(tile.by_slot, (rows[row, OFFSET], 0), float(rows[row, SIGN]) * by_mean)
        if rows[row, CURVE] != STRAIGHT:
            moved, psi1 = full(0.0), load(block, (i, _PSI1, 0))
            for e in range(rows[row, TERM], rows[row + 1, ENTRY]):
                moved += load(entries, (e - base, _MEAN, 0)) * load(tile.step, (tables.state[e], 0))
            if rows[row, CURVE] == POWER:
                by_shape = by_mean * load(block, (i, _PSI, 0)) + weighted * moved * psi1
            else:
                by_shape = by_mean * (psi1 - 1.0) + weighted * moved * load(block, (i, _PSI2, 0))
            _add(tile.by_slot, (rows[row, SHAPE], 0), by_shape)
