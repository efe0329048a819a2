"""Who is left: at the end of the year, and at spawning time."""

from mse.om.arrays import Array
from mse.projection.kernel.arrays import Model, Solver, State
from mse.support.compiling import inlined, kernel
from mse.support.lanes import LANES, Lanes, exp, full, greatest, load, parameter, store


@inlined
def _survivors(model: Model, state: State, solver: Solver | None, tile: int, k: int) -> Lanes:
    numbers, slot = load(state.numbers, (tile, k, 0)), tile * model.detailed
    if solver is not None:
        return numbers * load(state.left, (slot, k, 0))
    numbers *= parameter(model.survival, tile, (k,))
    return numbers * (1.0 - load(state.at_age, (slot, k, 0)))


@inlined
def survive(model: Model, state: State, solver: Solver | None, tile: int, year: int) -> None:
    """Age the survivors (Eqs 4, 5, B.2, B.3) and weigh the spawners among them (Eqs 19, B.5)."""
    groups, ages = model.classes.groups, model.classes.ages
    for s in range(state.spawning.shape[1]):
        spawners = full(0.0)
        for group in range(s * groups, (s + 1) * groups):
            oldest = (group + 1) * ages - 1
            numbers = _survivors(model, state, solver, tile, oldest)
            numbers += _survivors(model, state, solver, tile, oldest - 1)
            store(state.numbers, (tile, oldest, 0), numbers)
            spawners += parameter(model.fecundity, tile, (oldest,)) * numbers
            for k in range(oldest - 1, group * ages, -1):
                numbers = _survivors(model, state, solver, tile, k - 1)
                store(state.numbers, (tile, k, 0), numbers)
                spawners += parameter(model.fecundity, tile, (k,)) * numbers
        store(state.spawning, (model.lag + year, s, tile * LANES), spawners)


@kernel
def escape(at_age: Array, share: Array, continuous: bool, out: Array) -> None:
    """What a ``share`` (k,) of the fishing leaves of each class, into (tile, k, lane)."""
    for tile in range(len(out)):
        for k in range(out.shape[1]):
            fishing = parameter(share, tile, (k,)) * load(at_age, (tile, k, 0))
            left = exp(0.0 - fishing) if continuous else greatest(1.0 - fishing, 0.0)
            store(out, (tile, k, 0), left)
