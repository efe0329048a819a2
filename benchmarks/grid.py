"""The whole of `mse.run`: the default study beside the C loop, and on two workers."""

import pickle
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from multiprocessing import get_context
from typing import Any

import numpy as np

import mse
import procedures
from benchmarks.fused_loop import FusedLoop
from benchmarks.timing import best_of, row
from mse.cli.study import Study
from mse.grid.cell import Runner, Task
from mse.grid.runs import make_plan
from mse.om.arrays import Array

REPLICATES = 10_000
LARGE = 40_000  # replicates in the job that workers share


@dataclass(frozen=True)
class TrackCpue(mse.Rule):
    gain: float = 20_000

    def apply(self, catch: Array, data: mse.Data) -> Array:
        return self.gain * np.nanmean(data.index("dd_cpue")[:, -3:], axis=1)


def _seconds(work: Callable[[], object], clock: Callable[[], float] = time.perf_counter) -> float:
    start = clock()
    work()
    return clock() - start


def _one_worker(study: Study) -> None:
    run = partial(mse.run, study.oms, **study.settings | {"replicates": REPLICATES, "workers": 1})
    track = procedures.RC.with_rules("track", midwater=[TrackCpue(), procedures.CatchFloor(2_000)])
    mps = {"study": study.procedures, "RC": procedures.RC, "track": track}
    tasks = {n: partial(_seconds, partial(run, each), time.process_time) for n, each in mps.items()}
    best = best_of(5, {"C": FusedLoop().seconds, **tasks})
    each = best["study"] / len(study.oms) / len(study.procedures) / REPLICATES
    each /= study.settings["years"]
    row("C loop", f"{best['C'] * 1e9:.2f} ns")
    row("default study, one worker", f"{each * 1e9:.1f} ns", each / best["C"], "C (target 7)")
    row("a user's NumPy rule", f"{best['track']:.3f} s", best["track"] / best["RC"], "RC")


def _alone(_: int) -> None:
    """Two of these at once share nothing, so they show what the machine itself can give."""
    study = Study(None, None, None)
    mse.run(study.oms, study.procedures, **study.settings | {"replicates": LARGE, "workers": 1})


def _many_workers(study: Study) -> None:
    settings: dict[str, Any] = study.settings | {"replicates": LARGE}
    run = partial(mse.run, study.oms, study.procedures, **settings)
    first = _seconds(partial(run, workers=2))
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        ways = {"one": partial(run, workers=1), "two": partial(run, workers=2)}
        one, two, apart = best_of(4, ways | {"apart": lambda: [*pool.map(_alone, (0, 1))]}).values()
    row(f"{LARGE:,} replicates, one worker", f"{one:.2f} s")
    row("two workers, starting the second", f"{first:.2f} s", one / first, "as fast")
    row("two workers, already started", f"{two:.2f} s", one / two, "as fast (target 1.8)")
    row("the job twice, in separate programs", f"{apart:.2f} s", 2 * one / apart, "the throughput")

    # What only the caller does: the plan, the assembly, and taking in each cell.
    plan = make_plan(study.oms, study.procedures, **settings)
    runner, tasks = Runner(plan.oms, plan.settings), [Task(o, 0, False) for o in (0, 1, 1)]
    fresh, new_model, usual = (_seconds(partial(runner.run, t, procedures.RC)) for t in tasks)
    cell, cells = runner.run(tasks[-1], procedures.RC), len(plan.cells)
    ends: list[float] = []
    start = time.perf_counter()
    run(replicates=100, workers=1, progress=lambda *_: ends.append(time.perf_counter()))
    serial = ends[0] - start + time.perf_counter() - ends[-1]
    serial += cells * _seconds(lambda: pickle.loads(pickle.dumps(cell)))
    row("serial share", f"{serial / one:.1%}")
    for workers in (16, 64):
        # Each worker draws the noise once, and prepares a model for about every other cell.
        rounds = -(-cells // workers)
        longest = fresh - new_model + rounds * one / cells + -(-rounds // 2) * (new_model - usual)
        bound = one / (serial + (one - serial) / workers)
        meaning = f"as fast by estimate; at most {bound:.0f} by the serial share"
        row(f"{workers} workers", f"{serial + longest:.2f} s", one / (serial + longest), meaning)


def main() -> None:
    study = Study(None, None, None)
    _one_worker(study)
    _many_workers(study)
