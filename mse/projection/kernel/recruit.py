"""Recruitment."""

from mse.om.arrays import Array
from mse.projection.kernel.arrays import EXPECTED, TINY, Model, State
from mse.support.compiling import inlined, kernel
from mse.support.lanes import (
    LANES,
    exp,
    greatest,
    if_positive,
    least,
    load,
    log,
    parameter,
    store,
)


@inlined
def recruit(model: Model, state: State, tile: int, year: int, steps: int) -> None:
    """Fill the youngest age (Eqs 3, B.1). It adds to spawning biomass only after a lag."""
    groups, first = model.classes.groups, tile * LANES
    for s in range(state.spawning.shape[1]):
        if steps & EXPECTED:
            recruits = load(state.expected, (s, first))
        else:  # Eqs 20, B.4a
            parents = load(state.spawning, (year, s, first))
            a, b = parameter(model.curve, tile, (s, 0)), parameter(model.curve, tile, (s, 1))
            c = parameter(model.curve, tile, (s, 2))
            recruits = a * parents / greatest(b + c * parents, TINY)
        recruits *= load(state.deviation, (year, s, first))
        if len(state.recruits):
            store(state.recruits, (year, s, first), recruits)
        spawners = load(state.spawning, (model.lag + year, s, first))
        for group in range(groups):
            k = (s * groups + group) * model.classes.ages
            numbers = recruits * parameter(model.recruit_share, tile, (s, group))
            store(state.numbers, (tile, k, 0), numbers)
            spawners += parameter(model.fecundity, tile, (k,)) * numbers
        store(state.spawning, (model.lag + year, s, first), spawners)


@kernel
def expect(terms: Array, powers: bool, depensation: bool, parents: Array, out: Array) -> None:
    """Any curve's recruits from ``parents`` (stock, replicate), as in `Recruitment.expected`.

    ``terms`` (stock, 10) are those of `Curve`, then 1/K^sp, R0 over the depensation at K^sp, and
    the exponent of depensation. The flags say whether any power is not 1, or any stock depensates.
    """
    for tile in range(out.shape[1] // LANES):
        for s in range(len(out)):
            depletion = load(parents, (s, tile * LANES)) * parameter(terms, tile, (s, 7))
            x = least(depletion, parameter(terms, tile, (s, 2)))
            from_k = parameter(terms, tile, (s, 6))
            raised = if_positive(from_k, 1.0 - x, x)
            if powers:
                power = parameter(terms, tile, (s, 5))
                raised = if_positive(raised, exp(power * log(greatest(raised, 1e-300))), 0.0)
            t, bend = if_positive(from_k, raised, 1.0 - raised), parameter(terms, tile, (s, 3))
            recruits = parameter(terms, tile, (s, 0)) + parameter(terms, tile, (s, 1)) * x
            recruits *= parameter(terms, tile, (s, 8)) * exp(parameter(terms, tile, (s, 4)) * t)
            recruits = recruits / greatest(greatest(1.0 - bend, 0.0) + bend * raised, TINY)
            if depensation:
                recruits *= 1.0 - exp(parameter(terms, tile, (s, 9)) * depletion)
            store(out, (s, tile * LANES), recruits)
