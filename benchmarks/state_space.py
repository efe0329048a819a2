"""The state-space assessment on North Sea cod, one thread, beside SAM 0.9.0.

    python -m benchmarks state_space

SAM was timed where ../shared/yardstick.c took 6.9 ns, so its times are scaled by that loop's here.
A refit's time is that of a whole run, with the projection, samples and forecast. The cod data are
in ../shared/outside, and are not ours to distribute.
"""

import dataclasses
import subprocess
import tempfile
import time
import tracemalloc
from collections.abc import Callable

import procedures
from benchmarks.cod_mse import FIT, FORECAST, cod, plan, run
from benchmarks.timing import best_of, row
from operating_models.state_space.fit import StateSpaceFit
from operating_models.state_space.inputs import read

SAM_FIT, SAM_REFIT = 930e6, 190e6  # in yardsticks
DECISIONS = 20


def yardstick() -> float:
    """Seconds."""
    with tempfile.TemporaryDirectory() as folder:
        compiling = [
            "cc",
            "-O3",
            "-march=native",
            "-ffast-math",
            "-fopenmp-simd",
            FIT.parents[3] / "yardstick.c",
        ]
        subprocess.run([*compiling, "-o", "loop", "-lm"], cwd=folder, check=True)
        return 1e-9 * float(subprocess.check_output("./loop", cwd=folder))


def timed(task: Callable[[], object], count: int = 1) -> Callable[[], float]:
    def seconds() -> float:
        start = time.thread_time()
        task()
        return (time.thread_time() - start) / count

    return seconds


def main() -> None:
    if not FIT.exists():
        print(f"Skipped, since {FIT} is not there.")
        return
    om = cod()
    source = dataclasses.replace(read(FIT.parents[1] / "sam_nscod" / FIT.name), start=None)
    held, free = (
        plan(procedures.StateSpaceAssessment(every, **FORECAST), 0.38, 170_000)
        for every in (None, 1)
    )
    run(om, held, 1)  # compiles, and fits the real data
    best = best_of(
        2,
        {
            "yardstick": yardstick,
            "held": timed(lambda: run(om, held, 1_000), 1_000 * DECISIONS),
            "free": timed(lambda: run(om, free, 256), 256 * DECISIONS),
            "fit": timed(lambda: StateSpaceFit(source)),
        },
    )
    tracemalloc.start()
    run(om, held, 1_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()

    unit = best["yardstick"]
    row("yardstick.c", f"{unit * 1e9:.1f} ns")
    for key, name, theirs, target in (
        ("held", "A refit, variances held", SAM_REFIT, "2,000"),
        ("free", "A refit, everything estimated", SAM_REFIT, "50"),
        ("fit", "A whole fit, from rough starts", SAM_FIT, "2"),
    ):
        ratio = theirs * unit / best[key]
        row(name, f"{best[key] * 1e3:.3g} ms", ratio, f"as fast as SAM; target {target}")
    row("1,000 replicates × 20 years, variances held", f"{best['held'] * 20_000:.1f} s")
    row("Its peak memory in arrays; target 1,000 MB", f"{peak / 1e6:.0f} MB")
