"""Compiling and solving a fit, beside the same fit with finite differences.

    python -m benchmarks fitting               # BC
    python -m benchmarks.fitting MODEL.toml    # any other

Both fits use the same minimiser, start and bounds, and a solve includes its Hessians, which are
differences of the gradient. Finite differences are central, and are given a compiled function of
−lnL alone, which is cheaper than the one that also gives the gradient.
"""

import sys
import time
from collections.abc import Callable
from typing import TypeVar

import jax
import numpy as np

from mse.om.arrays import Array
from operating_models import diagnostics
from operating_models.aspm.assessment import Model
from operating_models.aspm.compiling import compile_for
from operating_models.fitting.bounds import Bounds
from operating_models.fitting.descent import Objective
from operating_models.fitting.fit import fit_model
from operating_models.fitting.minimise import minimise

JITTERS = 5
STEP = 1e-6  # of a parameter's typical size

T = TypeVar("T")


def timed(work: Callable[[], T]) -> tuple[T, float]:
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def differenced(model: Model, bounds: Bounds) -> Objective:
    total = compile_for(model.total, model.parameters.start, model.inputs)
    inputs = jax.device_put(model.inputs)

    def objective(x: Array) -> tuple[float, Array]:
        gradient = np.empty(len(x))
        for i, step in enumerate(np.diag(STEP * bounds.typical)):
            above, below = bounds.clip(x + step), bounds.clip(x - step)
            rise = float(total(above, inputs)) - float(total(below, inputs))
            gradient[i] = rise / (above[i] - below[i])
        return float(total(x, inputs)), gradient

    return objective


def main(name: str = "BC") -> None:
    model = Model.read(name)
    parameters = model.parameters
    bounds = Bounds(parameters.lower, parameters.upper, parameters.typical)
    _, compiling = timed(lambda: model.compiled)
    fit, solving = timed(lambda: fit_model(model))
    objective, compiling_plain = timed(lambda: differenced(model, bounds))
    plain, solving_plain = timed(lambda: minimise(objective, parameters.start, bounds))
    _, jitters = timed(lambda: diagnostics.jitter(fit, JITTERS))
    profile, profiling = timed(lambda: diagnostics.profile(fit, parameters.names[0]))
    rows = {
        "exact gradient: compile": (compiling, ""),
        "exact gradient: solve": (solving, f"{fit.nll['total']:14.6f}{fit.max_gradient:10.0e}"),
        "finite differences: compile": (compiling_plain, ""),
        "finite differences: solve": (
            solving_plain,
            f"{plain.value:14.6f}{plain.max_gradient:10.0e}",
        ),
        "one jitter": (jitters / JITTERS, ""),
        "one profile point": (profiling / (len(profile.nll) - 1), ""),
    }
    print(f"Fitting {model.name}, {fit.n_parameters} parameters")
    print(f"{'':28}{'seconds':>9}{'× solve':>9}{'−lnL':>14}{'gradient':>10}")
    for label, (seconds, reached) in rows.items():
        print(f"{label:28}{seconds:9.2f}{seconds / solving:9.1f}{reached}")


if __name__ == "__main__":
    main(*sys.argv[1:])
