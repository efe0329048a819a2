"""How much memory and disk a run needs, worked out before it starts."""

import os
import shutil
from pathlib import Path
from typing import NamedTuple

import psutil

from mse.grid.cell import BATCH
from mse.grid.plan import Plan
from mse.om.operating_model import OperatingModel
from mse.support.errors import InputError

HELD_IN_MEMORY = 300e6  # bytes of finished cells beyond which they wait on disk
_FLOAT = 8
_STREAMS = 4  # besides recruitment: a guess at what the rules and indices will draw
_SERIES_READ = 3  # a guess at how many indices, catches and advices the rules will read
_MOST_WORKERS = 8  # more threads than this mostly wait for the interpreter


class Budget(NamedTuple):
    """Bytes."""

    shared: float  # noise, and the results themselves
    worker: float  # one cell in the making
    cells: float  # all finished cells
    kept: float  # the kept replicates in the results, history included


def _worker(plan: Plan, om: OperatingModel) -> float:
    settings, sizes = plan.settings, om.sizes
    stocks, fleets, years = sizes["stock"], sizes["fleet"], settings.years + 1
    cell = settings.replicates * years * (4 * stocks + fleets)
    batch = years * (fleets * (3 + stocks) + 2 * stocks) + _SERIES_READ * (years + sizes["year"])
    batch += om.numbers[0].size * (1 + (om.draws > 1) * (4 * fleets + 8))
    return _FLOAT * (cell + batch * min(settings.replicates, BATCH)) + 2 * _finished(plan, om)


def _finished(plan: Plan, om: OperatingModel) -> float:
    settings, stocks = plan.settings, len(om.stocks)
    samples = stocks * (
        len(settings.metrics(om)) + (1 + len(settings.windows)) * settings.years / 8
    )
    kept = settings.keep_replicates * (settings.years + 1) * (2 * stocks + len(om.fleets))
    return _FLOAT * settings.replicates * (samples + kept)


def estimate(plan: Plan) -> Budget:
    settings, oms = plan.settings, plan.oms
    span = max(om.first_projection_year for om in oms) - min(om.history.first_year for om in oms)
    stocks = len({stock for om in oms for stock in om.stocks})
    fleets = len({fleet for om in oms for fleet in om.fleets})
    values = len(oms) * len(plan.procedures) * (span + settings.years + 1)
    noise = settings.replicates * (settings.years + 1) * (5 * stocks + _STREAMS)
    results = values * (4 * stocks + fleets) * (len(settings.percentiles) + 3)
    return Budget(
        shared=_FLOAT * (noise + results),
        worker=max(_worker(plan, om) for om in oms),
        cells=len(plan.procedures) * sum(_finished(plan, om) for om in oms),
        kept=settings.keep_replicates * _FLOAT * values * (stocks + fleets) * settings.replicates,
    )


def available_memory() -> float:
    """Free memory, or a container's limit if that is less."""
    limit = Path("/sys/fs/cgroup/memory.max")
    text = limit.read_text().strip() if os.access(limit, os.R_OK) else ""
    return min(psutil.virtual_memory().available, int(text) if text.isdigit() else float("inf"))


def default_workers(budget: Budget) -> int:
    """The processors that this process may use, as far as half the memory allows."""
    processors = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    )
    fitting = int((available_memory() / 2 - budget.shared) // budget.worker)
    return max(min(processors or 1, fitting, _MOST_WORKERS), 1)


def _size(count: float) -> str:
    return f"{count / 1e9:,.1f} GB"


def require_memory(needed: float, advice: str) -> None:
    if needed > (free := available_memory()):
        raise InputError(
            f"this run needs about {_size(needed)} of memory, and {_size(free)} is free. {advice}"
        )


def require_disk(needed: float, folder: Path) -> None:
    existing = next(parent for parent in (folder, *folder.absolute().parents) if parent.is_dir())
    if needed > (free := shutil.disk_usage(existing).free):
        raise InputError(
            f"{folder}: this run needs about {_size(needed)} of disk, and {_size(free)} is free. "
            "Ask for fewer replicates or cells, or do not keep the replicates."
        )
