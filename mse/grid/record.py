"""From a cell's batches of replicates to its percentiles and statistics."""

import math
from collections.abc import Mapping
from functools import cache
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.grid.plan import Metric, Settings
from mse.grid.series import HEADLINE, SERIES
from mse.om.arrays import Array
from mse.om.operating_model import OperatingModel
from mse.performance.percentiles import percentiles_of
from mse.performance.summaries import (
    percentile_and_error,
    percentile_of,
    quantile_function,
    summarise_one,
    yearly_means,
)
from mse.projection.population import draws_of
from mse.projection.workspace import Workspace
from mse.rules.doubts import Doubts
from mse.rules.procedure import Procedure

EXAMPLES = 3  # single trajectories kept for plots
QUANTILES = tuple(range(0, 101, 5))  # of a statistic that is a percentile, to pool it roughly
_GONE = 1e-3  # of K^sp

Cell = Mapping[str, NDArray[Any]]
"""A cell's result, projection years only. Each yearly series is (rows..., year, percentile) under
its name, with "_examples" and, if kept, "_replicates". "statistic" is (value or error, stock,
metric), and if the cell is to be pooled each metric's replicates are under `samples_key`. The rest
is as the results' variables of the same names. A failed cell holds only "failure"."""


@cache
def samples_key(stock: int, metric: int) -> str:
    return f"samples_{stock}_{metric}"


def source_key(name: str) -> str:
    return f"source_{name}"


class Record:
    """Collects a cell's batches, wherever they were run."""

    def __init__(
        self, om: OperatingModel, settings: Settings, metrics: list[Metric], workspace: Workspace
    ) -> None:
        self._om, self._settings, self._workspace = om, settings, workspace
        self._metrics = metrics
        self._values: dict[str, NDArray[Any]] = {}  # replicates last, perhaps padded
        self._doubts, self._globals_changed = Doubts(), False

    def add(self, replicates: range, batch: Cell) -> None:
        count = self._settings.replicates
        for key, values in batch.items():
            if key == "doubts":
                self._doubts += Doubts.from_text(str(values))
            elif key == "globals_changed":
                self._globals_changed |= bool(values)
            elif len(replicates) == count:  # a lone batch stays where it is
                self._values[key] = values
            else:
                if key not in self._values:
                    shape = (*values.shape[:-1], count)
                    self._values[key] = self._workspace.empty(("cell", key), shape, values.dtype)
                    if key.startswith(source_key("estimate")):  # not every batch need have it
                        self._values[key][:] = np.nan
                place = slice(replicates.start, replicates.stop)
                self._values[key][..., place] = values[..., : len(replicates)]

    def finish(self, procedure: Procedure, pooled: bool) -> Cell:
        cell = self._statistics() | {"doubts": np.array(self._doubts.to_text())}
        if pooled:
            cell |= {k: np.array(v) for k, v in self._values.items() if k.startswith("samples")}
        if not self._settings.only:
            cell["globals_changed"] = np.array(self._globals_changed)
            cell |= self._series() | self._by_stock()
            if (ratio := self._source("estimate_ratio")) is not None:
                cell["estimate_error"] = _estimate_error(ratio, procedure.interval)
        return cell

    def _source(self, name: str) -> Array | None:
        values = self._values.get(source_key(name))
        return None if values is None else values[..., : self._settings.replicates]

    def _statistics(self) -> dict[str, Array]:
        shape = (len(self._om.stocks), len(self._metrics))
        table, spreads = np.empty((*shape, 2)), np.full((*shape, len(QUANTILES)), np.nan)
        for s, (m, metric) in product(range(shape[0]), enumerate(self._metrics)):
            samples, summary = self._values[samples_key(s, m)], metric.statistic.summary
            if math.isnan(percentile := percentile_of(summary)):
                table[s, m] = summarise_one(samples, summary)
            else:
                quantile = quantile_function([samples], [1.0])
                table[s, m] = percentile_and_error([samples], [1.0], quantile, percentile)
                spreads[s, m] = quantile(QUANTILES)
        return {"statistic": np.moveaxis(table, -1, 0), "statistic_quantiles": spreads}

    def _series(self) -> dict[str, Array]:
        """A point fit's series of one source share their order statistics."""
        om, settings = self._om, self._settings
        count, cell, ranked = settings.replicates, {}, dict[str, Array]()
        for series in SERIES:
            source = series.source or series.name
            values, divisor = self._values.get(source_key(source)), series.divisor(om)
            if values is None:
                continue
            if divisor is not None and om.draws > 1:
                values = values / divisor[draws_of(om, range(values.shape[-1]))].T
                source, divisor = series.name, None
            if source not in ranked:
                ranked[source] = percentiles_of(values, settings.percentiles, count)
            parts = {series.name: ranked[source]}
            if series.paths and (series.name != "bsp_bmsy" or om.draws > 1):
                parts[f"{series.name}_examples"] = values[..., : min(count, EXAMPLES)]
                if settings.keep_replicates:
                    parts[f"{series.name}_replicates"] = values[..., :count]
            over = 1.0 if divisor is None else divisor[0][:, None, None]
            for name, part in parts.items():
                cell[name] = part.transpose(*range(1, part.ndim - 1), 0, -1) / over
        return cell

    def _by_stock(self) -> dict[str, Array]:
        om, values, count = self._om, self._values, self._settings.replicates
        stocks, names = range(len(om.stocks)), [metric.name for metric in self._metrics]
        catch = values.get(source_key(HEADLINE), values[source_key("stock_catch")])
        risk, lowest = names.index("risk3"), names.index("lowest_depletion")
        return {
            "risk": np.array([yearly_means(values[samples_key(s, risk)]) for s in stocks]),
            "yearly_mean_catch": catch[..., :count].mean(axis=-1).T,
            "gone": np.array([self._gone(s, values[samples_key(s, lowest)]) for s in stocks]),
        }

    def _gone(self, stock: int, lowest_depletion: Array) -> float:
        """The share of all years in which next to nothing is left of a stock."""
        (dying,) = np.nonzero(lowest_depletion < _GONE)
        bsp = self._values[source_key("bsp")][1:, stock, dying]
        ksp = self._om.recruitment.ksp[dying % self._om.draws, stock]
        return int((bsp < _GONE * ksp).sum()) / (len(bsp) * len(lowest_depletion))


def _estimate_error(ratio: Array, interval: int) -> Array:
    """Bias, and the s.d. and yearly autocorrelation of the log of (year, replicate) ratios."""
    with np.errstate(divide="ignore", invalid="ignore"):
        error = np.log(ratio)
    error = error[np.isfinite(error).any(axis=1)]
    made = np.isfinite(error)
    if not made.any():
        return np.full(3, np.nan)
    pairs = made[:-1] & made[1:]
    before, after = error[:-1][pairs], error[1:][pairs]
    correlation = math.nan
    if len(before) > 1 and before.std() > 0 and after.std() > 0:
        correlation = np.corrcoef(before, after)[0, 1]
    yearly = math.copysign(abs(correlation) ** (1 / interval), correlation)
    return np.array([math.exp(error[made].mean()), error[made].std(), yearly])
