"""Running one cell of the grid, or a block of its replicates: the task that workers are given."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.grid import series
from mse.grid.independence import GlobalsWatch
from mse.grid.plan import Metric, Settings
from mse.grid.record import Cell, Record, samples_key, source_key
from mse.om.operating_model import OperatingModel
from mse.performance.statistics import BY_YEAR
from mse.performance.trajectories import Trajectories
from mse.projection.loop import Simulation
from mse.projection.scenario import Scenario
from mse.projection.streams import BLOCK, Streams
from mse.projection.workspace import Workspace
from mse.rules.failure import RuleError
from mse.rules.procedure import Procedure

BATCH = 10 * BLOCK  # enough replicates that calling a rule costs little beside its arithmetic
_SLOW_BATCH = 32  # where a model is refitted in every replicate
_MOST_SLOW_BATCHES = 256


class Task(NamedTuple):
    """Positions of an operating model and a procedure, and one of their `batches` or all."""

    om: int
    procedure: int
    pooled: bool
    block: range | None = None


def batches(replicates: int, procedure: Procedure) -> list[range]:
    """They never depend on the workers, so neither results nor checkpoints can."""
    size = BATCH
    if procedure.slow:
        size = min(_SLOW_BATCH * -(-replicates // (_SLOW_BATCH * _MOST_SLOW_BATCHES)), BATCH)
    return [range(r, min(r + size, replicates)) for r in range(0, replicates, size)]


def cell_name(om: OperatingModel, procedure: Procedure) -> str:
    return f"procedure '{procedure.name}' on operating model '{om.name}'"


def failed(om: OperatingModel, procedure: Procedure, cause: str) -> Cell:
    return {"failure": np.array(f"{cell_name(om, procedure)}, {cause}")}


class Runner:
    """Runs tasks on one thread, keeping what they share: noise, scenarios and working memory."""

    def __init__(self, oms: tuple[OperatingModel, ...], settings: Settings) -> None:
        self.oms, self.settings = oms, settings
        self._streams = Streams(settings.seed, settings.years)
        self._workspace, self._globals = Workspace(), GlobalsWatch()
        self._scenarios: dict[int, dict[range, Scenario]] = {}

    def _scenario(self, om: int, replicates: range) -> Scenario:
        # A grid's cells come model by model, but a search keeps coming back to each.
        if om not in self._scenarios and not self.settings.only:
            self._scenarios.clear()
        kept = self._scenarios.setdefault(om, {})
        if replicates not in kept:
            kept[replicates] = Scenario(self.oms[om], replicates, self._streams)
        return kept[replicates]

    def run(self, task: Task, procedure: Procedure) -> Cell:
        """A finished cell, or for a block what `Record.add` takes."""
        om, settings = self.oms[task.om], self.settings
        try:
            if task.block is not None:
                block, count = self._batch(task.om, procedure, task.block), len(task.block)
                return {k: np.array(v[..., :count] if v.ndim else v) for k, v in block.items()}
            record = Record(om, settings, self._workspace)
            for replicates in batches(settings.replicates, procedure):
                record.add(replicates, self._batch(task.om, procedure, replicates))
        except RuleError as error:
            return failed(om, procedure, str(error))
        return record.finish(procedure, task.pooled)

    def _batch(self, om: int, procedure: Procedure, replicates: range) -> Cell:
        """Its arrays are the workspace's, and last until the next batch."""
        simulation = Simulation(self._scenario(om, replicates), self._workspace)
        if self.settings.only:
            simulation.manage(procedure)
            batch = {}
        else:
            changed = self._globals.changed_by(procedure, lambda: simulation.manage(procedure))
            sources = series.simulated(simulation, self.settings)
            batch = {source_key(name): values for name, values in sources.items()}
            batch["globals_changed"] = np.array(changed)
        batch["doubts"] = np.array(simulation.doubts.to_text())
        return batch | dict(_samples(simulation, self.settings))


def _samples(simulation: Simulation, settings: Settings) -> Iterator[tuple[str, NDArray[Any]]]:
    om = simulation.om
    limit, windows = settings.limit_biomass(om), settings.window_years(om)
    metrics = settings.metrics(om)
    for s in range(len(om.stocks)):
        seen = {name: Trajectories(simulation, s, years, limit) for name, years in windows.items()}
        for m, metric in enumerate(metrics):
            yield samples_key(s, m), _measured(metric, seen[metric.window])


def _measured(metric: Metric, trajectories: Trajectories) -> NDArray[Any]:
    """A statistic's values, with replicates last."""
    statistic = metric.statistic
    shape = trajectories.bsp.shape[: 2 if statistic.summary in BY_YEAR else 1]
    try:
        values = np.asarray(statistic.measure(trajectories))
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise RuleError(f"statistic '{metric.name}' raised {cause}") from error
    if values.shape != shape or values.dtype.kind not in "bfiu":
        raise RuleError(
            f"statistic '{metric.name}' returned {values.dtype} of shape {values.shape}, "
            f"not numbers of shape {shape}"
        )
    as_it_is = statistic.summary == "worst_year" and values.dtype == bool
    return values.T if as_it_is else values.T.astype(float, copy=False)
