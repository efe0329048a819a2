"""A two-parameter search on BC, beside single runs of its cell and a fine grid.

The search is timed whole, with its check on fresh replicates. The grid meets the same random
numbers, so its best is what the search should have found. It has 41 values of each parameter,
and then 20 of each within one step of the best.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import mse
import operating_models
import procedures
from benchmarks.timing import row
from mse.decisions.searching import search

RANGES = {"ConstantCatch.tonnes": (20_000, 80_000), "days": (100, 600)}
SETTINGS = {"replicates": 1000, "years": 30, "workers": 1}
SIDE = 41


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    start = time.process_time()
    return work(), time.process_time() - start


def main() -> None:
    om = operating_models.load("BC")
    find = partial(search, om, procedures.RC, **SETTINGS)
    find(RANGES, evaluations=20)  # imports and compiles
    single = min(timed(lambda: mse.run(om, procedures.RC, **SETTINGS))[1] for _ in range(20))
    found, seconds = min((timed(lambda: find(RANGES)) for _ in range(2)), key=lambda each: each[1])
    coarse, near = find(RANGES, grid=SIDE), {}
    for name, (low, high) in RANGES.items():
        centre, step = coarse.values[name], (high - low) / (SIDE - 1)
        near[name] = max(centre - step, low), min(centre + step, high)
    best = max(each.searched[each.best] for each in (coarse, find(near, grid=SIDE // 2)))
    catch = found.searched[found.best]
    row("one run of the cell", f"{single * 1000:.1f} ms")
    label = f"search, {len(found.candidates)} candidates"
    row(label, f"{seconds:.2f} s", seconds / single, "one run (target: at most 300)")
    row("best catch of the grid", f"{best:,.0f} t")
    row("best catch of the search", f"{catch:,.0f} t")
    print(f"The search is {catch / best - 1:+.2%} from the grid (target: within 1%).")
