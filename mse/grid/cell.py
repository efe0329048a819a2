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
from mse.performance.references import References
from mse.performance.statistics import BY_YEAR
from mse.performance.trajectories import Trajectories, by_window
from mse.projection.loop import Simulation
from mse.projection.scenario import Scenario
from mse.projection.streams import BLOCK, Streams
from mse.projection.workspace import Workspace
from mse.rules.failure import RuleError
from mse.rules.procedure import Procedure

BATCH = 10 * BLOCK  # enough replicates that calling a rule costs little beside its arithmetic


class Task(NamedTuple):
    """Positions of an operating model and a procedure, and a block of replicates or all."""

    om: int
    procedure: int
    pooled: bool
    block: range | None = None


def _batches(replicates: int) -> list[range]:
    return [range(r, min(r + BATCH, replicates)) for r in range(0, replicates, BATCH)]


def cell_name(om: OperatingModel, procedure: Procedure) -> str:
    return f"procedure '{procedure.name}' on operating model '{om.name}'"


def failed(om: OperatingModel, procedure: Procedure, cause: str) -> Cell:
    return {"failure": np.array(f"{cell_name(om, procedure)}, {cause}")}


class _Model:
    """What an operating model's cells share."""

    def __init__(self, om: OperatingModel, settings: Settings, streams: Streams) -> None:
        self.om, self.metrics = om, settings.metrics(om)
        self._windows, self._limit = settings.window_years(om), settings.limit_biomass(om)
        self._streams = streams
        self._batches: dict[range, tuple[Scenario, list[References]]] = {}

    def scenario(self, replicates: range) -> Scenario:
        if replicates not in self._batches:
            scenario, stocks = Scenario(self.om, replicates, self._streams), len(self.om.stocks)
            references = [References(scenario, s, self._limit) for s in range(stocks)]
            self._batches[replicates] = scenario, references
        return self._batches[replicates][0]

    def samples(self, simulation: Simulation) -> Iterator[tuple[str, NDArray[Any]]]:
        for references in self._batches[simulation.scenario.replicates][1]:
            seen = by_window(simulation, references, self._windows)
            for m, metric in enumerate(self.metrics):
                yield samples_key(references.stock, m), _measured(metric, seen[metric.window])


class Runner:
    """Runs tasks on one thread, keeping what they share: noise, scenarios and working memory."""

    def __init__(self, oms: tuple[OperatingModel, ...], settings: Settings) -> None:
        self.oms, self.settings = oms, settings
        self._streams = Streams(settings.seed, settings.years)
        self._workspace, self._globals = Workspace(), GlobalsWatch()
        self._models: dict[int, _Model] = {}

    def _model(self, om: int) -> _Model:
        if om not in self._models:
            if not self.settings.only:  # a grid goes model by model; a search keeps coming back
                self._models.clear()
            self._models[om] = _Model(self.oms[om], self.settings, self._streams)
        return self._models[om]

    def run(self, task: Task, procedure: Procedure) -> Cell:
        """A finished cell, or for a block what `Record.add` takes."""
        model = self._model(task.om)
        try:
            if task.block is not None:
                block, count = self._batch(model, procedure, task.block), len(task.block)
                return {k: np.array(v[..., :count] if v.ndim else v) for k, v in block.items()}
            record = Record(model.om, self.settings, model.metrics, self._workspace)
            for replicates in _batches(self.settings.replicates):
                record.add(replicates, self._batch(model, procedure, replicates))
        except RuleError as error:
            return failed(model.om, procedure, str(error))
        return record.finish(procedure, task.pooled)

    def _batch(self, model: _Model, procedure: Procedure, replicates: range) -> Cell:
        """Its arrays are the workspace's, and last until the next batch."""
        simulation = Simulation(model.scenario(replicates), self._workspace)
        if self.settings.only:
            simulation.manage(procedure)
            batch = {}
        else:
            changed = self._globals.changed_by(procedure, lambda: simulation.manage(procedure))
            sources = series.simulated(simulation, self.settings)
            batch = {source_key(name): values for name, values in sources.items()}
            batch["globals_changed"] = np.array(changed)
        batch["doubts"] = np.array(simulation.doubts.to_text())
        batch.update(model.samples(simulation))
        return batch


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
