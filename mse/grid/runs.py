"""`run`: every operating model × procedure, to an xarray Dataset."""

import inspect
import tempfile
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import fields
from pathlib import Path
from typing import Any

import xarray as xr

from mse.grid import budget
from mse.grid.assembly import Assembly
from mse.grid.cell import Cell
from mse.grid.independence import IndependenceCheck
from mse.grid.plan import PERCENTILES, LimitBasis, Plan, Settings, as_tuple
from mse.grid.schedulers import Position, on_dask, on_threads
from mse.grid.store import CellStore
from mse.om.operating_model import OperatingModel
from mse.performance.statistics import Statistic
from mse.results.storage import failures, open_results, write
from mse.rules.procedure import Procedure
from mse.support.errors import require_whole, warn
from mse.support.files import PathLike, require_writable
from mse.support.progress import Progress, progress_bar

_COLLECTIONS = ("oms", "procedures", "percentiles", "statistics")


class CellFailureWarning(UserWarning):
    """A rule failed in some cells. They hold NaN, and the variable ``failure`` says why."""


def run(
    oms: OperatingModel | Iterable[OperatingModel],
    procedures: Procedure | Iterable[Procedure],
    *,
    replicates: int = 1000,
    years: int = 30,
    seed: int = 1,
    workers: int | None = None,
    keep_replicates: bool = False,
    percentiles: Sequence[float] = PERCENTILES,
    limit: float = 0.2,
    limit_of: LimitBasis = "ksp",
    max_risk: float = 0.05,
    risk_metric: str = "risk3",
    windows: Mapping[str, tuple[int, int]] | None = None,
    statistics: Iterable[Statistic] = (),
    weights: Mapping[str, float] | None = None,
    title: str = "",
    output: PathLike | None = None,
    checkpoint: PathLike | None = None,
    scheduler: Any = None,
    progress: bool | Progress = False,
) -> xr.Dataset:
    """Project every operating model under every procedure, on common random numbers.

    Args:
        workers: threads; by default the processors there are. Results do not depend on it.
        keep_replicates: also return every replicate's biomass and catches.
        limit, limit_of: the spawning biomass that the risks refer to: a multiple of "ksp" or
            "bsp_msy", or "tonnes".
        max_risk, risk_metric: what tables and the report count as acceptable.
        windows: named (first, last) years, over which every statistic is also given, as
            "name:window". 1 is the first projection year, -1 the last, 2030 a calendar year.
        statistics: the user's own, besides the built-in ones.
        weights: by operating model's name, for the pooled statistics; 1 where not given.
        output: a NetCDF file to write. Kept replicates then stream to it, not into memory.
        checkpoint: a folder for finished cells, which a later run reuses if nothing changed.
        scheduler: a Dask scheduler's address, or a ``distributed.Client``.
        progress: True for a bar, or a function that any thread may call with the cells done
            and in all.

    A rule that goes wrong fails its own cells only, with a warning; see ``results.failure``.
    """
    plan = make_plan(
        oms,
        procedures,
        replicates=replicates,
        years=years,
        seed=seed,
        keep_replicates=keep_replicates,
        percentiles=percentiles,
        limit=limit,
        limit_of=limit_of,
        max_risk=max_risk,
        risk_metric=risk_metric,
        windows=windows,
        statistics=statistics,
        weights=weights,
        title=title,
    )
    for doubt in plan.doubts():
        warn(doubt)
    file = None if output is None else require_writable(output)
    folder = None if checkpoint is None else Path(checkpoint)
    needs = budget.estimate(plan)
    workers = budget.default_workers(needs) if workers is None else workers
    require_whole("workers", workers, 1)
    in_memory = needs.cells <= budget.HELD_IN_MEMORY
    _require_room(needs, min(workers, len(plan.cells)) if scheduler is None else 0, file, folder)
    with ExitStack() as stack:
        if folder is None and not in_memory:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="mse-")))
        store = CellStore(plan, folder, in_memory)
        if not callable(progress):
            progress = stack.enter_context(progress_bar("Cells")) if progress else lambda *_: None
        independence = IndependenceCheck(plan)
        _fill(store, plan, workers, scheduler, progress)
        independence.report(store.cells)
        results = _collect(Assembly(plan, store.cells), file)
    if failed := failures(results):
        message = f"{len(failed)} of {len(plan.cells)} cells failed. The first: {failed[0]}"
        warnings.warn(message, CellFailureWarning, stacklevel=2)
    return results


def make_plan(oms: Any, procedures: Any, **options: Any) -> Plan:
    """Check the arguments of `run`, doing no work."""
    given = inspect.signature(run).bind(oms, procedures, **options)
    given.apply_defaults()
    values = given.arguments
    values |= {name: as_tuple(values[name]) for name in _COLLECTIONS}
    values |= {name: dict(values[name] or {}) for name in ("windows", "weights")}
    values["settings"] = Settings(**{each.name: values[each.name] for each in fields(Settings)})
    return Plan(**{each.name: values[each.name] for each in fields(Plan)})


def _require_room(
    needs: budget.Budget, workers: int, file: Path | None, folder: Path | None
) -> None:
    memory = needs.shared + workers * needs.worker + min(needs.cells, budget.HELD_IN_MEMORY)
    budget.require_memory(memory, "Ask for fewer replicates, years or workers.")
    if file is None:
        budget.require_memory(memory + needs.kept, "Give output= to stream the replicates to disk.")
    if folder is not None or needs.cells > budget.HELD_IN_MEMORY:
        stored = sum(each.stat().st_size for each in folder.glob("*.npz")) if folder else 0
        # Kept replicates stand twice until the run ends: in the cells and in the file.
        copies = 2 if needs.kept and file else 1
        budget.require_disk(copies * needs.cells - stored, folder or Path(tempfile.gettempdir()))


def _fill(
    store: CellStore,
    plan: Plan,
    workers: int,
    scheduler: Any,
    progress: Progress,
) -> None:
    total, missing = len(plan.cells), [cell for cell in plan.cells if cell not in store.cells]
    progress(len(store.cells), total)

    def keep(position: Position, cell: Cell) -> None:
        store.add(position, cell)
        progress(len(store.cells), total)

    if scheduler is None:
        on_threads(plan, missing, workers, keep)
    else:
        on_dask(plan, missing, scheduler, keep)


def _collect(assembly: Assembly, file: Path | None) -> xr.Dataset:
    results = assembly.summary()
    kept = assembly.kept_replicates()
    if file is None:
        return results.assign({each.name: each.in_memory() for each in kept}) if kept else results
    write(results, file, kept)
    return open_results(file) if kept else results
