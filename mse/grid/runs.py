"""`run`: every operating model × procedure, to an xarray Dataset."""

import inspect
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import fields
from pathlib import Path
from typing import Any

import xarray as xr

from mse.grid import budget, notes
from mse.grid.assembly import Assembly
from mse.grid.blocks import refits
from mse.grid.cell import Task
from mse.grid.cluster import Cluster
from mse.grid.plan import (
    PERCENTILES,
    LimitBasis,
    Plan,
    Settings,
    as_tuple,
    headline_fleet,
    require_all,
)
from mse.grid.processes import Processes
from mse.grid.record import Cell
from mse.grid.store import CellStore
from mse.om.operating_model import OperatingModel
from mse.performance.statistics import Statistic, groups_for
from mse.results.notes import grouped
from mse.results.storage import failures, open_results, write
from mse.rules.procedure import Procedure
from mse.support.errors import InputError, InputWarning, require_whole, unknown, warn
from mse.support.files import PathLike, claimed, require_writable
from mse.support.progress import Progress, progress_bar

UNKNOWN = range(0)  # for the procedures of a plan whose cells are chosen later
_REFIT = 1_000  # about how many ordinary replicates one with refits takes, for the time left


class NoteWarning(InputWarning):
    """A note that arose in running. The variable ``note`` holds each cell's."""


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
    headline_fleet: str | None = None,
    title: str = "",
    output: PathLike | None = None,
    checkpoint: PathLike | None = None,
    scheduler: Any = None,
    progress: bool | Progress = False,
) -> xr.Dataset:
    """Project every operating model under every procedure, on common random numbers.

    Args:
        workers: processes that a large run may use; by default the processors there are.
            Results do not depend on it.
        keep_replicates: also return every replicate's biomass and catches.
        limit, limit_of: the spawning biomass that the risks refer to: a multiple of "ksp" or
            "bsp_msy", or "tonnes".
        max_risk, risk_metric: what tables and the report count as acceptable.
        windows: named (first, last) years, over which every statistic is also given, as
            "name:window". 1 is the first projection year, -1 the last, 2030 a calendar year.
        statistics: the user's own, besides the built-in ones.
        weights: by operating model's name, for the pooled statistics; 1 where not given. A model
            of weight 0 is a robustness trial, which is shown but does not decide the verdict.
        headline_fleet: the fleet whose catch leads the tables, or "total". By default it is the
            one fleet that the procedures decide, if there is just one.
        output: a NetCDF file to write. Kept replicates then stream to it, not into memory.
        checkpoint: a folder for finished cells, which a later run reuses if nothing changed.
        scheduler: a Dask scheduler's address, or a ``distributed.Client``.
        progress: True for a bar, or a function that any thread may call with the cells done
            and in all. A cell that refits an assessment counts by fractions as it goes.

    A rule that goes wrong fails its own cells only, with a warning; see ``results.failure``.
    Whatever else makes a cell doubtful is warned of once, and kept in ``results.note``.
    """
    plan = make_plan(**locals())
    found = notes.before_running(plan)
    _warn_of(plan, found, InputWarning)
    for message in notes.idle_weights(plan):
        warn(message)
    file = None if output is None else require_writable(output)
    folder = None if checkpoint is None else Path(checkpoint)
    with ExitStack() as stack:
        if file is not None:
            stack.enter_context(claimed(file))
        team = stack.enter_context(closing(start_workers(plan, workers, scheduler, file, folder)))
        in_memory = budget.estimate(plan).cells <= budget.HELD_IN_MEMORY
        if folder is None and not in_memory:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="mse-")))
        try:
            store = CellStore(plan, plan.procedures, team.count, folder, in_memory)
            _fill(store, plan, team, progress)
            arisen = notes.after_running(plan, store.cells)
            found = {at: found[at] + arisen[at] for at in plan.cells}
            results = _collect(Assembly(plan, store.cells, found), file)
        except MemoryError as error:
            advice = "Ask for fewer replicates, years or workers."
            raise InputError(f"this run needs more memory than it may use. {advice}") from error
    _warn_of(plan, arisen, NoteWarning)
    if failed := failures(results):
        message = f"{len(failed)} of {len(plan.cells)} cells failed. The first: {failed[0]}"
        warn(message, CellFailureWarning)
    return results


_SIGNATURE = inspect.signature(run)
# The arguments of `run` that describe a study, and not how or where it is run.
STUDY_SETTINGS = tuple(
    name
    for name in _SIGNATURE.parameters
    if name in {each.name for each in (*fields(Settings), *fields(Plan))} - {"oms", "procedures"}
)


def make_plan(oms: Any, procedures: Any, **options: Any) -> Plan:
    """Check the arguments of `run`, doing no work. ``procedures`` may be `UNKNOWN`."""
    for name in options.keys() - _SIGNATURE.parameters.keys():
        raise TypeError(str(unknown("setting", name, _SIGNATURE.parameters)))
    given = _SIGNATURE.bind(as_tuple(oms), as_tuple(procedures))
    given.apply_defaults()
    values = given.arguments | options
    values |= {name: as_tuple(values[name]) for name in ("percentiles", "statistics")}
    for name in ("windows", "weights"):
        if values[name] is not None and not hasattr(values[name], "keys"):
            raise InputError(f"{name} must be given by name, not as {values[name]!r:.60}.")
        values[name] = {} if values[name] is None else dict(values[name])
    require_all("operating model", OperatingModel, values["oms"])
    if procedures is not UNKNOWN:
        require_all("procedure", Procedure, values["procedures"])
    values["headline_fleet"] = headline_fleet(
        values["oms"], values["procedures"], values["headline_fleet"]
    )
    values["optional"] = groups_for(values["oms"], values["limit_of"] == "tonnes")
    values["settings"] = Settings(**_taken_by(Settings, values))
    return Plan(**_taken_by(Plan, values))


def _taken_by(kind: Any, values: Mapping[str, Any]) -> dict[str, Any]:
    return {each.name: values[each.name] for each in fields(kind) if each.name in values}


def start_workers(
    plan: Plan,
    workers: int | None,
    scheduler: Any,
    file: Path | None = None,
    folder: Path | None = None,
) -> Processes | Cluster:
    """Whatever will run the cells, once there is known to be room for them. Close it afterwards."""
    needs = budget.estimate(plan)
    workers = budget.default_workers(needs) if workers is None else workers
    require_whole("workers", workers, 1)
    if scheduler is not None:
        budget.require_room(needs, 0, file, folder)
        return Cluster(plan.oms, plan.settings, scheduler)
    budget.require_room(needs, min(workers, len(plan.cells) or workers), file, folder)
    return Processes(plan.oms, plan.settings, workers, needs.cells_in_transit)


def _warn_of(plan: Plan, found: Mapping[notes.Position, list[str]], kind: type[Warning]) -> None:
    names = {(plan.oms[o].name, plan.procedures[p].name): own for (o, p), own in found.items()}
    for note in grouped(names):
        warn(str(note), kind)


def _fill(
    store: CellStore, plan: Plan, team: Processes | Cluster, progress: bool | Progress
) -> None:
    each, whole = (
        [_REFIT if refits(p) else 1 for p in plan.procedures],
        range(plan.settings.replicates),
    )
    costs = {task: each[task.procedure] * len(task.block or whole) for task in store.tasks}
    done, total = 0, sum(costs.values())
    shown = progress and not callable(progress)
    with ExitStack() as stack:
        bar = stack.enter_context(progress_bar("Running")) if shown else None

        def report() -> None:
            if bar:
                bar(done, total)
            elif callable(progress):
                progress(store.progress(), len(plan.cells))

        def keep(task: Task, result: Cell) -> None:
            nonlocal done
            store.add(task, result)
            done += costs[task]
            report()

        report()
        team.run(plan.procedures, store.tasks, keep)


def _collect(assembly: Assembly, file: Path | None) -> xr.Dataset:
    results = assembly.summary()
    if file is not None and file.exists() and not assembly.cells:
        warn(f"every cell failed, so {file} was left as it was.", CellFailureWarning)
        return results.drop_dims("replicate", errors="ignore")
    kept = assembly.kept_replicates()
    if file is None:
        return results.assign({each.name: each.in_memory() for each in kept}) if kept else results
    write(results, file, kept)
    return open_results(file) if kept else results
