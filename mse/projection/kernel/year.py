"""The steps of a year, taken by one tile after another so that each stays in the cache."""

from mse.om.arrays import Array
from mse.projection.kernel.arrays import (
    FISH,
    OBSERVE,
    RECRUIT,
    SURVIVE,
    WEIGH,
    Model,
    Solver,
    State,
)
from mse.projection.kernel.baranov import solve
from mse.projection.kernel.fish import add_fishing, hold_to_caps, record, set_rates
from mse.projection.kernel.observe import observe, weigh_exploitable
from mse.projection.kernel.recruit import recruit
from mse.projection.kernel.survive import survive
from mse.support.compiling import kernel
from mse.support.lanes import LANES, any_above, prefetch


@kernel
def advance(
    model: Model, state: State, solver: Solver | None, year: int, asked: Array, steps: int
) -> bool:
    """Take these ``steps``, fishing for ``asked`` (fleet, replicate).

    A plain model takes them all in one call. Optional parts act between calls, each compiled only
    if it is used. Returns whether any fleet had too few fish.
    """
    short, following = False, year + 1 if steps & SURVIVE else year
    for tile in range(len(state.numbers)):
        if steps & FISH:
            # This year's rows of the record are in no cache, and too many to be foreseen.
            ahead = (tile + 4) * LANES
            for f in range(len(asked)):
                prefetch(state.catch, (year, f, ahead))
            for s in range(state.fishing.shape[1]):
                prefetch(state.stock_catch, (year, s, ahead))
                prefetch(state.fishing, (year, s, ahead))
                prefetch(state.deviation, (year + 1, s, ahead))
                prefetch(state.spawning, (model.lag + year + 1, s, ahead))
            biomass, at = state.exploitable, tile * LANES
            set_rates(model, state, tile, year, asked, steps, biomass, at, state.rate)
            if solver is None:
                peak = add_fishing(model, state, tile, year)
                wants_detail = model.detailed > 0  # which a pulse works out only with the caps
            else:
                peak = solve(model, state, solver, tile, year, asked, steps)
                biomass, at, wants_detail = solver.biomass, 0, False
            if wants_detail or model.fbar_cap or any_above(peak, model.cap):
                hold_to_caps(model, state, solver, tile, year, biomass, at)
            short |= record(model, state, tile, year, biomass, at)
        if steps & OBSERVE:
            observe(model, state, solver, tile)
        if steps & SURVIVE:
            survive(model, state, solver, tile, following)
        if steps & RECRUIT:
            recruit(model, state, tile, following, steps)
        if steps & WEIGH:
            weigh_exploitable(model, state, tile)
    return short
