"""Weighing the fish: for the indices, for the fleets, and for whatever else is asked."""

from mse.om.arrays import Array
from mse.projection.kernel.arrays import Model, Solver, State
from mse.support.compiling import inlined, kernel
from mse.support.lanes import LANES, exp, full, load, parameter, store


@inlined
def observe(model: Model, state: State, solver: Solver | None, tile: int) -> None:
    """The biomass that each index measures, part-way through the catch (Eqs 11, B.11–B.13)."""
    for i in range(len(state.index_biomass)):
        before, biomass = model.fishing_before[i], full(0.0)
        for k in range(state.numbers.shape[1]):
            fish = load(state.numbers, (tile, k, 0))
            if before:
                fishing = before * load(state.at_age, (tile * model.detailed, k, 0))
                fish *= 1.0 - fishing if solver is None else exp(0.0 - fishing)
            biomass += parameter(model.index_weight, tile, (i, k)) * fish
        store(state.index_biomass, (i, tile * LANES), biomass)


@inlined
def weigh_exploitable(model: Model, state: State, tile: int) -> None:
    """Eq 11."""
    size = model.classes.groups * model.classes.ages
    for f in range(len(state.exploitable)):
        for s in range(state.exploitable.shape[1]):
            total = full(0.0)
            for k in range(s * size, (s + 1) * size):
                total += parameter(model.available, tile, (f, k)) * load(
                    state.numbers, (tile, k, 0)
                )
            store(state.exploitable, (f, s, tile * LANES), total)


@kernel
def weigh(numbers: Array, weight: Array, out: Array) -> None:
    """Σ weight × numbers, over as many equal runs of classes as ``out`` has rows."""
    size = numbers.shape[1] // len(out)
    for tile in range(len(numbers)):
        for row in range(len(out)):
            total = full(0.0)
            for k in range(row * size, (row + 1) * size):
                total += parameter(weight, tile, (k,)) * load(numbers, (tile, k, 0))
            store(out, (row, tile * LANES), total)
