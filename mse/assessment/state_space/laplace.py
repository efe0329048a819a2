"""Laplace's approximation, and its exact gradient, for many replicates.

The objective is the joint −lnL at the states' mode, plus half the log-determinant of its Hessian
there. Newton's method finds the mode. A replicate that has reached it stands still while the others
of its tile go on, so its result does not depend on them.
"""

import math

import numpy as np

from mse.assessment.state_space.arrays import Array
from mse.assessment.state_space.banded import factorise, invert, solve
from mse.assessment.state_space.equations import COLUMN, ENTRY, Tables
from mse.assessment.state_space.residuals import (
    DETERMINANT,
    HESSIAN,
    PARAMETERS,
    SCRATCH,
    Tile,
    sweep,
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
    log,
    store,
)

_MOST_STEPS, _MOST_IF_NEAR = 200, 25
_LONGEST_STEP = 2.0  # in ln N or ln F
_FAR = 2000.0  # in gᵀH⁻¹g
_RIDGE = 1e-3  # keeps a Gauss-Newton step finite where the data say nothing


class Memory:
    """Working memory that one model after another can use, since fresh pages are slow to touch."""

    def __init__(self) -> None:
        self._floats = np.empty(0)

    def tile(self, tables: Tables, slots: int) -> Tile:
        shapes = _shapes(tables, slots)
        ends = LANES * np.cumsum([*map(math.prod, shapes.values())])
        if len(self._floats) < ends[-1] + 8:
            self._floats = np.empty(int(1.5 * ends[-1]) + 8)
        start = -self._floats.ctypes.data % 64 // 8  # so that no vector straddles two cache lines
        arrays = zip(shapes.items(), np.split(self._floats[start:], ends), strict=False)
        return Tile(**{name: each.reshape(*shape, LANES) for (name, shape), each in arrays})


def _shapes(tables: Tables, slots: int) -> dict[str, tuple[int, ...]]:
    states, rows, blocks = len(tables.reach), tables.rows, tables.blocks
    width = (int(tables.reach.max()) + 1) // 2 * 2 + 2  # even, to spread columns over the cache
    entries = (rows[blocks[:, 0] + blocks[:, 1], ENTRY] - rows[blocks[:, 0], ENTRY]).max()
    shapes = dict.fromkeys(("states", "fishing", "by_state", "step", "last_step"), (states,))
    shapes |= dict.fromkeys(("slots", "by_slot"), (slots,))
    shapes |= dict.fromkeys(("residuals", "traces"), (len(rows) - 1,))
    others = {
        "fished": (states // tables.per_year,),
        "observed": (rows[:-1, COLUMN].max() + 1,),
        "hessian": (states, width),
        "inverse": (states, width),
        "entries": (entries, SCRATCH),
        "block": (blocks[:, 1].max(), SCRATCH),
        "scratch": (width,),
    }
    return shapes | others


@kernel
def laplace(
    tables: Tables,
    needed: Array,
    tile: Tile,
    observed: Array,
    fished: Array,
    which: Array,
    slots: Array,
    states: Array,
    tolerance: float,
    near: bool,
    values: Array,
    gradients: Array,
) -> None:
    """Move ``states`` to their mode, and fill in ``values`` and their ``gradients`` by the slots.

    Those and ``slots`` have a row for each of ``which``, the rows of the data. The mode is reached
    when gᵀH⁻¹g is under ``tolerance``; both results are corrected to first order for what is left.
    ``near`` says that the states start close to it. The gradient takes in the ``needed`` blocks.
    The value leaves out the normal densities' constants, and is NaN if no mode was found.
    """
    for start in range(0, len(which), LANES):
        count = min(LANES, len(which) - start)
        for lane in range(LANES):
            at = start + min(lane, count - 1)
            _put(observed, which[at], tile.observed, lane)
            _put(fished, which[at], tile.fished, lane)
            _put(slots, at, tile.slots, lane)
            _put(states, at, tile.states, lane)
        value = _find_mode(tables, tile, tolerance, near)
        store(tile.scratch, (0, 0), value + _differentiate(tables, needed, tile))
        for lane in range(count):
            values[start + lane] = tile.scratch[0, lane]
            _take(tile.states, lane, states, start + lane)
            _take(tile.by_slot, lane, gradients, start + lane)


@inlined
def _put(source: Array, row: int, out: Array, lane: int) -> None:
    for i in range(len(out)):
        out[i, lane] = source[row, i]


@inlined
def _take(source: Array, lane: int, out: Array, row: int) -> None:
    for i in range(len(source)):
        out[row, i] = source[i, lane]


@inlined
def _find_mode(tables: Tables, tile: Tile, tolerance: float, near: bool) -> Lanes:
    """Returns the joint −lnL at the mode, and leaves the Hessian's factor and one more step.

    A step that goes uphill is cut back. Far from the mode, the Hessian of Gauss and Newton gives
    better steps. It also stands in, until they are short, for one that is not positive definite.
    """
    exact, best, far = full(1.0 if near else 0.0), full(math.inf), full(_FAR)
    for j in range(len(tile.states)):
        store(tile.last_step, (j, 0), full(0.0))
    for _ in range(_MOST_IF_NEAR if near else _MOST_STEPS):
        _prepare(tables, tile, _RIDGE * (1.0 - exact))
        value = sweep(tables, tables.blocks, tile, HESSIAN, exact)
        definite = factorise(tile.hessian, tables.first, tables.reach, tile.scratch)
        solve(tile.hessian, tables.first, tables.reach, tile.by_state, tile.step)
        decrement = longest = full(0.0)
        for j in range(len(tile.states)):
            step = load(tile.step, (j, 0))
            decrement += step * load(tile.by_state, (j, 0))
            longest = greatest(longest, step * step)
        downhill = if_positive(best * (1 + 1e-10) + 1e-9 - value, 1.0, 0.0)
        usable = downhill * definite
        done = if_positive(tolerance - decrement, usable * exact, 0.0)
        if not any_above(1.0 - done, 0.0):
            break
        length = least(1.0, _LONGEST_STEP * exp(-0.5 * log(longest + 1e-300)))
        for j in range(len(tile.states)):
            last = if_positive(downhill, 0.0, load(tile.last_step, (j, 0)))
            forward = if_positive(usable - done, length * load(tile.step, (j, 0)), 0.0)
            store(tile.states, (j, 0), load(tile.states, (j, 0)) - forward + 0.7 * last)
            store(tile.last_step, (j, 0), forward + 0.3 * last)
        best, far = if_positive(downhill, value, best), if_positive(downhill - usable, 1.0, far)
        exact = if_positive(
            usable, if_positive(far - decrement, 1.0, exact), exact - exact * downhill
        )
    return if_positive(done, value - 0.5 * decrement, math.nan)


@inlined
def _prepare(tables: Tables, tile: Tile, ridge: Lanes) -> None:
    """Work out F, and clear the gradient and the Hessian."""
    for year in range(len(tile.fished)):
        for j in range(year * tables.per_year + tables.ages, (year + 1) * tables.per_year):
            f = exp(load(tile.states, (j, 0)))
            store(tile.fishing, (j, 0), f * load(tile.fished, (year, 0)))
    for j in range(len(tile.states)):
        store(tile.by_state, (j, 0), full(0.0))
        store(tile.hessian, (j, 0, 0), ridge)
        for d in range(1, tables.reach[j] + 1):
            store(tile.hessian, (j, d, 0), full(0.0))


@inlined
def _differentiate(tables: Tables, needed: Array, tile: Tile) -> Lanes:
    """Returns ½ ln det H, leaves the gradient by the slots, and takes the states' last step."""
    invert(tile.hessian, tables.reach, tile.inverse)
    for j in range(len(tile.states)):
        store(tile.last_step, (j, 0), load(tile.step, (j, 0)))
        store(tile.by_state, (j, 0), full(0.0))
    for j in range(len(tile.by_slot)):
        store(tile.by_slot, (j, 0), full(0.0))
    sweep(tables, needed, tile, DETERMINANT, full(1.0))
    solve(tile.hessian, tables.first, tables.reach, tile.by_state, tile.step)
    value = full(0.0)
    for j in range(len(tile.states)):
        newton = load(tile.last_step, (j, 0))
        value += 0.5 * log(load(tile.hessian, (j, 0, 0))) - newton * load(tile.by_state, (j, 0))
        store(tile.step, (j, 0), load(tile.step, (j, 0)) + newton)
    sweep(tables, needed, tile, PARAMETERS, full(1.0))
    for j in range(len(tile.states)):
        store(tile.states, (j, 0), load(tile.states, (j, 0)) - load(tile.last_step, (j, 0)))
    return value
