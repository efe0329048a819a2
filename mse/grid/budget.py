"""How much memory and disk a run needs, worked out before it starts."""

import multiprocessing
import shutil
import tempfile
from pathlib import Path
from typing import NamedTuple

from mse.grid.cell import BATCH
from mse.grid.plan import Plan
from mse.om.operating_model import OperatingModel
from mse.support.errors import InputError
from mse.support.machine import available_memory

HELD_IN_MEMORY = 300e6  # bytes of finished cells beyond which they wait on disk
_IN_TRANSIT = 50e6  # bytes
_FLOAT = 8
_STREAMS = 6  # besides recruitment: a guess at what the rules and indices will draw and keep
_SERIES_READ = 3  # a guess at how many indices, catches and advices the rules will read
_PROCESS = 200e6  # bytes of a worker's Python and libraries


class Budget(NamedTuple):
    """Bytes."""

    results: float  # the Dataset, without kept replicates
    worker: float  # the noise, and one cell in the making
    cells: float  # all finished cells
    kept: float  # the kept replicates in the results, history included
    cells_in_transit: float  # how many a worker may hold before it sends them; not bytes


def _worker(plan: Plan, om: OperatingModel) -> float:
    settings, sizes = plan.settings, om.sizes
    stocks, fleets, years = sizes["stock"], sizes["fleet"], settings.years + 1
    cell = settings.replicates * years * (7 * stocks + fleets + _STREAMS)
    batch = years * (fleets * (3 + stocks) + 2 * stocks) + _SERIES_READ * (years + sizes["year"])
    batch += om.numbers[0].size * (1 + (om.draws > 1) * (4 * fleets + 8))
    cell += settings.replicates * years * 3 * stocks  # while percentiles are found
    extra = stocks * (len(om.area_names) + 5) + 2 * fleets  # the series of the optional parts
    cell += settings.replicates * years * extra * bool(om.parts)
    cell += settings.replicates * years * om.numbers[0].size * 2 * (om.survival_sd is not None)
    if any(each.slow for each in plan.procedures):  # their noise; a block's own arrays are small
        cell += settings.replicates * years * sum(len(sample.classes) for sample in om.samples)
    return _FLOAT * (cell + batch * min(settings.replicates, BATCH)) + 2 * _finished(plan, om, True)


def _finished(plan: Plan, om: OperatingModel, pooled: bool) -> float:
    settings, stocks = plan.settings, len(om.stocks)
    rows = {"worst_year": settings.years / 8, "overall_median": settings.years}
    samples = stocks * sum(rows.get(str(m.statistic.summary), 1) for m in settings.metrics(om))
    kept = settings.keep_replicates * (settings.years + 1) * _kept_rows(om)
    return _FLOAT * settings.replicates * (pooled * samples + kept)


def _kept_rows(om: OperatingModel) -> int:
    return (3 + (om.draws > 1)) * len(om.stocks) + len(om.fleets)


def estimate(plan: Plan) -> Budget:
    settings, oms = plan.settings, plan.oms
    span = max(om.first_projection_year for om in oms) - min(om.history.first_year for om in oms)
    stocks = len({stock for om in oms for stock in om.stocks})
    fleets = len({fleet for om in oms for fleet in om.fleets})
    values = len(oms) * len(plan.procedures) * (span + settings.years + 1)
    results = values * (7 * stocks + fleets) * (len(settings.percentiles) + 3)
    finished = sum(_finished(plan, om, plan.is_pooled(o)) for o, om in enumerate(oms))
    kept = settings.keep_replicates * values * max(map(_kept_rows, oms)) * settings.replicates
    return Budget(
        results=_FLOAT * results,
        worker=max(_worker(plan, om) for om in oms),
        cells=len(plan.procedures) * finished,
        kept=_FLOAT * kept,
        cells_in_transit=_IN_TRANSIT / max(finished / len(oms), 1),
    )


def default_workers(budget: Budget) -> int:
    """The processors that this process may use, as far as half the memory allows."""
    import loky

    if multiprocessing.parent_process():  # whoever started it is already sharing them out
        return 1
    fitting = int((available_memory() / 2 - budget.results) // (budget.worker + _PROCESS))
    return max(min(loky.cpu_count(), fitting), 1)


def _size(count: float) -> str:
    return f"{count / 1e9:,.1f} GB"


def _require_memory(needed: float, advice: str) -> None:
    if needed > (free := available_memory()):
        raise InputError(
            f"this run needs about {_size(needed)} of memory, and {_size(free)} is free. {advice}"
        )


def _require_disk(needed: float, folder: Path) -> None:
    existing = next(parent for parent in (folder, *folder.absolute().parents) if parent.is_dir())
    if needed > (free := shutil.disk_usage(existing).free):
        raise InputError(
            f"{folder}: this run needs about {_size(needed)} of disk, and {_size(free)} is free. "
            "Ask for fewer replicates or cells, or do not keep the replicates."
        )


def require_room(needs: Budget, workers: int, file: Path | None, folder: Path | None) -> None:
    """Refuse a run that would not fit in memory, or with its checkpoint and output on disk."""
    memory = needs.results + workers * needs.worker + min(needs.cells, HELD_IN_MEMORY)
    _require_memory(memory, "Ask for fewer replicates, years or workers.")
    if file is None and needs.kept:
        _require_memory(memory + needs.kept, "Give output= to stream the replicates to disk.")
    if folder is not None or needs.cells > HELD_IN_MEMORY:
        stored = sum(each.stat().st_size for each in folder.glob("*.npz")) if folder else 0
        # Kept replicates stand twice until the run ends: in the cells and in the file.
        copies = 2 if needs.kept and file else 1
        _require_disk(copies * needs.cells - stored, folder or Path(tempfile.gettempdir()))
