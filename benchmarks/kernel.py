"""The kernel alone, beside the C loop and vectorised NumPy, all taking the same catches."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.fused_loop import REPLICATES, YEARS, FusedLoop
from benchmarks.timing import best_of, row
from mse.grid.cell import BATCH
from mse.om.arrays import Array
from mse.projection.parameters import Parameters
from mse.projection.population import Chance, Population, padded
from mse.projection.workspace import Workspace


def with_numpy(loop: FusedLoop) -> Array:
    numbers = np.repeat(loop.start[:, None], REPLICATES, axis=1)
    spawning = np.empty((YEARS, REPLICATES))
    for year in range(YEARS):
        harvest = loop.selectivity.T @ (loop.catch[year] / (loop.available @ numbers))
        alive = numbers * loop.survival * np.maximum(1 - harvest, 0.02)
        numbers[1:] = alive[:-1]
        numbers[-1] += alive[-1]
        parents = spawning[year] = loop.fecundity[1:] @ numbers[1:]
        numbers[0] = loop.deviation[year] * loop.alpha * parents / (loop.beta + parents)
    return spawning


def _timed_kernel(loop: FusedLoop, workspace: Workspace) -> float:
    """Seconds a replicate-year, in a batch of the size that a run uses."""
    om, width, best = loop.om, padded(BATCH), float("inf")
    own = np.arange(width) % REPLICATES  # the C loop's replicate that each one repeats
    deviation = workspace.empty("deviation", (YEARS + 1, 1, width))
    deviation[0], deviation[1:, 0] = 1, loop.deviation[:, own]
    catches, asked = loop.catch.take(own, axis=2), workspace.empty("asked", (3, width))
    parameters = Parameters(om, om.future(YEARS), np.zeros(width, np.intp), [None, None])
    for _ in range(3):
        population = Population(parameters, BATCH, Chance(deviation), workspace)
        population.set_numbers(om.numbers[0])
        seconds = 0.0
        for year in range(YEARS):
            asked[:] = catches[year]  # the rules' part
            start = time.process_time()
            population.advance(asked)
            seconds += time.process_time() - start
        best = min(best, seconds)
    expected = loop.spawning[:, own[:BATCH]]
    np.testing.assert_allclose(population.spawning_biomass[1:, 0], expected, rtol=1e-9)
    return best / (YEARS * BATCH)


def main() -> None:
    loop, workspace = FusedLoop(), Workspace()
    loop.seconds()
    np.testing.assert_allclose(with_numpy(loop), loop.spawning, rtol=1e-9)
    tasks: dict[str, Callable[[], float]] = {
        "C loop": loop.seconds,
        "kernel": partial(_timed_kernel, loop, workspace),
        "vectorised NumPy": lambda: (
            best_of(3, {"": partial(with_numpy, loop)})[""] / (YEARS * REPLICATES)
        ),
    }
    best = best_of(20, tasks)
    for name, seconds in best.items():
        row(name, f"{seconds * 1e9:.2f} ns", seconds / best["C loop"], "C")
