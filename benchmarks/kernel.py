"""The kernel alone, beside the C loop and vectorised NumPy, all taking the same catches."""

import dataclasses
import inspect
import re
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from benchmarks.fused_loop import REPLICATES, YEARS, FusedLoop
from benchmarks.timing import best_of, row
from mse.grid.cell import BATCH
from mse.om.arrays import Array
from mse.om.operating_model import OperatingModel
from mse.projection import kernel
from mse.projection.population import Population, padded
from mse.projection.workspace import Workspace

# What the kernel would be if it had been written for one stock, one sex and pulse fishing alone.
_NARROWED = {
    r"model\.(continuous|ricker)": "False",
    r"model\.sexes|state\.(fishing|spawning|exploitable)\.shape\[1\]": "1",
}


def _uncached(replacements: dict[str, str]) -> Any:
    source = inspect.getsource(kernel)
    for pattern, text in replacements.items():
        source = re.sub(pattern, text, source)
    names: dict[str, Any] = {"__name__": __name__}
    exec(source, names)
    return names["advance"]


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


def _timed_kernel(
    loop: FusedLoop, om: OperatingModel, advance: Any, workspace: Workspace, check: bool
) -> float:
    """Seconds a replicate-year, in a batch of the size that a run uses."""
    width, best = padded(BATCH), float("inf")
    own = np.arange(width) % REPLICATES  # the C loop's replicate that each one repeats
    deviation = workspace.empty("deviation", (YEARS + 1, 1, width))
    deviation[0], deviation[1:, 0] = 1, loop.deviation[:, own]
    catches, asked = loop.catch.take(own, axis=2), workspace.empty("asked", (3, width))
    for _ in range(3):
        population = Population(om, range(BATCH), deviation, np.ones((1, 1)), workspace)
        population.set_numbers(om.numbers[0])
        seconds = 0.0
        for year in range(YEARS):
            asked[:] = catches[year]  # the rules' part
            start = time.perf_counter()
            advance(population._model, population.state, year, asked)
            seconds += time.perf_counter() - start
        best = min(best, seconds)
    if check:
        expected = loop.spawning[:, own[:BATCH]]
        np.testing.assert_allclose(population.spawning_biomass[1:, 0], expected, rtol=1e-9)
    return best / (YEARS * BATCH)


def main() -> None:
    loop, workspace = FusedLoop(), Workspace()
    loop.seconds()
    np.testing.assert_allclose(with_numpy(loop), loop.spawning, rtol=1e-9)
    general, narrowed = _uncached({}), _uncached(_NARROWED)
    continuous = dataclasses.replace(loop.om, fishing="continuous", fishing_cap=3)
    tasks: dict[str, Callable[[], float]] = {
        "C loop": loop.seconds,
        "kernel": partial(_timed_kernel, loop, loop.om, kernel.advance, workspace, True),
        "kernel, cut down to one stock and a pulse": partial(
            _timed_kernel, loop, loop.om, narrowed, workspace, True
        ),
        "kernel, continuous fishing": partial(
            _timed_kernel, loop, continuous, kernel.advance, workspace, False
        ),
        "vectorised NumPy": lambda: (
            best_of(3, {"": partial(with_numpy, loop)})[""] / (YEARS * REPLICATES)
        ),
    }
    best = best_of(20, tasks)
    for name, seconds in best.items():
        row(name, f"{seconds * 1e9:.2f} ns", seconds / best["C loop"], "C")
    _timed_kernel(loop, loop.om, general, workspace, True)
    assembly = general.inspect_asm(general.signatures[0])
    packed = re.findall(
        r"v(?:fn?madd\d+|mul|add|sub|div)pd\s.*%([xyz]mm)|f(?:mla|mul)\s+(v)", assembly
    )
    scalar = re.findall(r"v(?:fn?madd\d+|mul|add|sub|div)sd\s|f(?:madd|mul)\s+d", assembly)
    registers = ", ".join(sorted({"".join(names) for names in packed}))
    print(f"Arithmetic in its assembly: {len(packed)} vector ({registers}), {len(scalar)} scalar.")
