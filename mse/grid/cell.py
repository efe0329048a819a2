"""One cell of the grid, from projection to percentiles: the task that every scheduler runs."""

import threading
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.grid.plan import Metric, Settings
from mse.om.arrays import Array
from mse.om.operating_model import OperatingModel
from mse.performance.percentiles import percentiles_of
from mse.performance.summaries import summarise
from mse.performance.trajectories import Trajectories
from mse.projection.loop import Simulation
from mse.projection.population import draws_of
from mse.projection.scenario import Scenario
from mse.projection.streams import BLOCK, Streams
from mse.projection.workspace import Workspace
from mse.rules.failure import RuleError
from mse.rules.procedure import Procedure

BATCH = 10 * BLOCK  # enough replicates that calling a rule costs little beside its arithmetic
EXAMPLES = 3  # single trajectories kept for plots

Cell = Mapping[str, NDArray[Any]]
"""A cell's result, projection years only. For each yearly series, (row, year, percentile) under its
name, with "_examples" and, if kept, "_replicates"; "statistic", (value or error, stock, metric);
and each metric's replicates under `samples_key`. A failed cell holds only "failure"."""

WITH_PATHS = ("bsp_ksp", "catch", "stock_catch")  # those whose single replicates are stored


def samples_key(stock: int, metric: int) -> str:
    return f"samples_{stock}_{metric}"


def failed(om: OperatingModel, procedure: Procedure, cause: str) -> Cell:
    message = f"procedure '{procedure.name}' on operating model '{om.name}', {cause}"
    return {"failure": np.array(message)}


def batches(replicates: int) -> list[range]:
    return [range(r, min(r + BATCH, replicates)) for r in range(0, replicates, BATCH)]


class Runner:
    """Runs cells, keeping what they share: the noise, recent scenarios and working memory."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._streams = Streams(settings.seed, settings.years)
        self._lock = threading.Lock()
        self._local = threading.local()
        self._scenarios: dict[str, dict[range, Scenario]] = {}

    def _scenario(self, om: OperatingModel, replicates: range) -> Scenario:
        with self._lock:
            kept = self._scenarios.setdefault(om.name, {})
            if len(self._scenarios) > 2:  # cells come model by model, so older ones are done with
                del self._scenarios[next(iter(self._scenarios))]
        if replicates not in kept:
            kept[replicates] = Scenario(om, replicates, self._streams)
        return kept[replicates]

    def run(self, om: OperatingModel, procedure: Procedure) -> Cell:
        if not hasattr(self._local, "workspace"):
            self._local.workspace = Workspace()
        record = _Record(om, self.settings, self._local.workspace)
        try:
            for replicates in batches(self.settings.replicates):
                simulation = Simulation(self._scenario(om, replicates), self._local.workspace)
                simulation.manage(procedure)
                record.add(simulation)
        except RuleError as error:
            return failed(om, procedure, str(error))
        return record.finish()


class _Record:
    """Collects a cell's batches."""

    def __init__(self, om: OperatingModel, settings: Settings, workspace: Workspace) -> None:
        self.om, self.settings, self.workspace = om, settings, workspace
        self.metrics = settings.metrics(om)
        self.samples: dict[str, NDArray[Any]] = {}
        self.series: dict[str, Array] = {}  # (year, row, replicate), perhaps padded
        points = om.reference_points
        references = {"bsp_ksp": om.recruitment.ksp, "bsp_bmsy": points.bsp_msy}
        references["f_fmsy"] = points.f_msy
        self.references = {name: np.where(r > 0, r, np.nan) for name, r in references.items()}

    def _keep(self, name: str, values: Array, replicates: range) -> None:
        """A lone batch stays where it is. A point fit's reference is divided out at the end."""
        if self.om.draws > 1 and name in self.references:
            every_lane = range(replicates.start, replicates.start + values.shape[-1])
            values = values / self.references[name][draws_of(self.om, every_lane)].T
        if len(replicates) == self.settings.replicates:
            self.series[name] = values
            return
        shape = (*values.shape[:-1], self.settings.replicates)
        whole = self.series[name] = self.workspace.empty(("cell", name), shape)
        whole[..., replicates.start : replicates.stop] = values[..., : len(replicates)]

    def add(self, simulation: Simulation) -> None:
        replicates, state = simulation.scenario.replicates, simulation.population.state
        batch = slice(replicates.start, replicates.stop)
        spawning = state.spawning[self.om.recruitment.lag :]
        series = {"catch": state.catch, "stock_catch": state.stock_catch, "f_fmsy": state.fishing}
        series["bsp_ksp"] = spawning
        if self.om.draws > 1:  # otherwise it is bsp_ksp rescaled
            series["bsp_bmsy"] = spawning
        for name, values in series.items():
            self._keep(name, values, replicates)
        for key, values in self._measure(simulation):
            if key not in self.samples:
                shape = (*values.shape[:-1], self.settings.replicates)
                self.samples[key] = np.empty(
                    shape, bool if values.ndim > 1 and values.dtype == bool else float
                )
            self.samples[key][..., batch] = values

    def _measure(self, simulation: Simulation) -> Iterator[tuple[str, NDArray[Any]]]:
        limit, windows = self.settings.limit_biomass(self.om), self.settings.window_years(self.om)
        for s in range(len(self.om.stocks)):
            seen = {
                name: Trajectories(simulation, s, years, limit) for name, years in windows.items()
            }
            for m, metric in enumerate(self.metrics):
                yield samples_key(s, m), _measured(metric, seen[metric.window])

    def finish(self) -> Cell:
        cell = dict(self.samples)
        count, references = self.settings.replicates, self.references
        for name, values in self.series.items():
            pending = self.om.draws == 1 and name in references
            over = references[name][0] if pending else np.ones(1)
            by_row, divisor = values.swapaxes(0, 1)[..., :count], over[:, None, None]
            if name in WITH_PATHS:
                cell[f"{name}_examples"] = by_row[..., :EXAMPLES] / divisor
                if self.settings.keep_replicates:
                    cell[f"{name}_replicates"] = by_row / divisor
            ranked = percentiles_of(values, self.settings.percentiles, count, over)
            cell[name] = ranked.swapaxes(0, 1)
        if "bsp_bmsy" not in cell:
            ratio = references["bsp_ksp"][0] / references["bsp_bmsy"][0]
            cell["bsp_bmsy"] = cell["bsp_ksp"] * ratio[:, None, None]
        cell["statistic"] = np.empty((2, len(self.om.stocks), len(self.metrics)))
        for s, m in np.ndindex(cell["statistic"].shape[1:]):
            samples = partial(iter, [cell[samples_key(s, m)]])
            cell["statistic"][:, s, m] = summarise(
                samples, [1.0], self.metrics[m].statistic.summary
            )
        return cell


def _measured(metric: Metric, trajectories: Trajectories) -> NDArray[Any]:
    """A statistic's values, with replicates last."""
    statistic = metric.statistic
    shape = trajectories.bsp.shape[: 2 if statistic.summary == "worst_year" else 1]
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
    return values.T
