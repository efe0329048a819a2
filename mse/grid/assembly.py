"""Finished cells and the operating models' histories, put together as one Dataset."""

import json
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from mse.grid.cell import EXAMPLES, WITH_PATHS, Cell, samples_key
from mse.grid.plan import Plan, om_weights
from mse.om import storage as om_storage
from mse.om.arrays import Array
from mse.om.operating_model import OperatingModel
from mse.performance.percentiles import percentiles_of
from mse.performance.summaries import summarise
from mse.projection.population import draws_of
from mse.results.storage import FORMAT_VERSION, KIND, SERIES, Block, Streamed
from mse.support.netcdf import identity

_LONG_NAMES = {
    "bsp_ksp": "spawning biomass at the start of the year, relative to unfished",
    "bsp_bmsy": "spawning biomass at the start of the year, relative to that at MSY",
    "f_fmsy": "fishing on the most heavily fished age, relative to that at MSY",
    "catch": "catch taken by each fleet, all stocks",
    "stock_catch": "catch taken from each stock, all fleets",
}


def _history(om: OperatingModel, name: str) -> Array:
    """A series before the projection: (row, year, draw)."""
    history, points = om.history, om.reference_points
    if name in ("catch", "stock_catch"):
        return history.catch.sum(axis=2 if name == "catch" else 1).T[..., None]
    values, reference = {
        "bsp_ksp": (history.spawning_biomass[:, :-1], om.recruitment.ksp),
        "bsp_bmsy": (history.spawning_biomass[:, :-1], points.bsp_msy),
        "f_fmsy": (history.fishing, points.f_msy),
    }[name]
    return (values / np.where(reference > 0, reference, np.nan)[:, None]).T


class Assembly:
    def __init__(self, plan: Plan, cells: Mapping[tuple[int, int], Cell]) -> None:
        self.plan, self.settings, self.oms = plan, plan.settings, plan.oms
        self.failures = {
            at: str(cell["failure"]) for at, cell in cells.items() if "failure" in cell
        }
        self.cells = {at: cells[at] for at in plan.cells if at not in self.failures}
        self.metrics = self.settings.metrics(*self.oms)
        self.own_metrics = [[m.name for m in self.settings.metrics(om)] for om in self.oms]
        self.first_year = min(om.history.first_year for om in self.oms)
        last_year = max(om.first_projection_year for om in self.oms) + self.settings.years
        self.labels: dict[str, list[Any]] = {
            "om": [om.name for om in self.oms],
            "mp": [procedure.name for procedure in plan.procedures],
            "stock": list(dict.fromkeys(stock for om in self.oms for stock in om.stocks)),
            "fleet": list(dict.fromkeys(fleet for om in self.oms for fleet in om.fleets)),
            "year": list(range(self.first_year, last_year + 1)),
            "percentile": list(self.settings.percentiles),
            "metric": [metric.name for metric in self.metrics],
            "example": list(range(min(EXAMPLES, self.settings.replicates))),
        }

    def _positions(self, axis: str, names: Any) -> list[int]:
        return [self.labels[axis].index(name) for name in names]

    def _blank(self, *axes: str) -> Array:
        return np.full([len(self.labels[axis]) for axis in axes], np.nan)

    def _series(self, name: str, axis: str) -> Streamed:
        """A series by "percentile", "example" or "replicate"."""
        rows = "fleet" if name == "catch" else "stock"
        key = name if axis == "percentile" else f"{name}_{axis}s"
        size = self.settings.replicates if axis == "replicate" else len(self.labels[axis])
        dims = ("om", "mp", rows, "year", axis)
        units = self.oms[0].units["catch"] if "catch" in name else "1"
        return Streamed(
            name=key,
            dims=dims,
            shape=(*(len(self.labels[dim]) for dim in dims[:-1]), size),
            attrs={"long_name": f"{_LONG_NAMES[name]}, by {axis}", "units": units},
            blocks=partial(self._blocks, name, key, rows, None if axis == "percentile" else size),
        )

    def _blocks(self, name: str, key: str, rows: str, replicates: int | None) -> Iterator[Block]:
        for o, om in enumerate(self.oms):
            past = self._past(om, name, replicates)
            start = om.history.first_year - self.first_year
            now = om.first_projection_year - self.first_year
            positions = self._positions(rows, om.fleets if rows == "fleet" else om.stocks)
            for p in range(len(self.plan.procedures)):
                if (o, p) in self.cells:
                    future = self.cells[o, p][key]
                    for own, row in enumerate(positions):
                        yield (o, p, row, slice(start, now)), past[own]
                        yield (o, p, row, slice(now, now + future.shape[1])), future[own]

    def _past(self, om: OperatingModel, name: str, replicates: int | None) -> Array:
        """History by percentile, or for so many replicates; it broadcasts if all are alike."""
        by_draw = _history(om, name)
        if by_draw.shape[-1] == 1:
            return by_draw
        draws = draws_of(om, range(replicates or self.settings.replicates))
        if replicates:
            return by_draw[..., draws]
        ranked = partial(percentiles_of, percentiles=self.settings.percentiles)
        return np.array([[ranked(year[draws]) for year in row] for row in by_draw])

    def kept_replicates(self) -> list[Streamed]:
        if not self.settings.keep_replicates:
            return []
        # With one stock, its catch is the fleets' sum.
        names = WITH_PATHS if len(self.labels["stock"]) > 1 else ("bsp_ksp", "catch")
        return [self._series(name, "replicate") for name in names]

    def _statistics(self) -> Array:
        """(value or error, om, mp, stock, metric)"""
        table = np.stack([self._blank("om", "mp", "stock", "metric")] * 2)
        for (o, p), cell in self.cells.items():
            stocks = self._positions("stock", self.oms[o].stocks)
            metrics = self._positions("metric", self.own_metrics[o])
            table[:, o, p, np.array(stocks)[:, None], np.array(metrics)] = cell["statistic"]
        return table

    def _pooled(self, weights: Array) -> Array:
        """(value or error, mp, stock, metric), over the models that have the stock and metric."""
        table = np.stack([self._blank("mp", "stock", "metric")] * 2)
        for s, m in np.ndindex(table.shape[2:]):
            stock, metric = self.labels["stock"][s], self.metrics[m]
            keys = {
                o: samples_key(om.stocks.index(stock), self.own_metrics[o].index(metric.name))
                for o, om in enumerate(self.oms)
                if weights[o] and stock in om.stocks and metric.name in self.own_metrics[o]
            }
            shares = (weights[[*keys]] / weights[[*keys]].sum()).tolist()
            for p in range(len(self.plan.procedures)):
                if keys and all((o, p) in self.cells for o in keys):
                    samples = partial(self._samples, p, keys)
                    table[:, p, s, m] = summarise(samples, shares, metric.statistic.summary)
        return table

    def _samples(self, procedure: int, keys: dict[int, str]) -> Iterator[Array]:
        return (self.cells[o, procedure][key] for o, key in keys.items())

    def _by_om(self) -> dict[str, Any]:
        """Each model's first projection year and reference points, as medians of its draws."""
        first = np.array([om.first_projection_year for om in self.oms], np.int32)
        variables = {
            "first_projection_year": _variable("om", first, "first year of projected catch")
        }
        units = self.oms[0].units
        spawning = " or ".join(dict.fromkeys(om.units["spawning_biomass"] for om in self.oms))
        for name, long_name, unit, figure in (
            ("ksp", "unfished spawning biomass", spawning, lambda om: om.recruitment.ksp),
            (
                "bsp_msy",
                "spawning biomass at MSY",
                spawning,
                lambda om: om.reference_points.bsp_msy,
            ),
            (
                "msy",
                "maximum sustainable yield",
                units["catch"],
                lambda om: om.reference_points.msy,
            ),
            ("limit", "limit on spawning biomass", spawning, self.settings.limit_biomass),
        ):
            values = self._blank("om", "stock")
            for o, om in enumerate(self.oms):
                values[o, self._positions("stock", om.stocks)] = np.median(figure(om), axis=0)
            variables[name] = _variable("om stock", values, long_name, unit)
        return variables

    def _coordinates(self) -> dict[str, Any]:
        long_names = {"om": "operating model", "mp": "management procedure", "metric": "statistic"}
        long_names["example"] = "replicate shown as a single trajectory"
        coordinates = {}
        for axis, labels in self.labels.items():
            values = np.array(labels, np.int32 if axis in ("year", "example") else None)
            units = None if values.dtype.kind == "U" else "percent" if axis == "percentile" else "1"
            coordinates[axis] = _variable(axis, values, long_names.get(axis, axis), units)
        if self.settings.keep_replicates:
            numbers = np.arange(self.settings.replicates, dtype=np.int32)
            coordinates["replicate"] = _variable("replicate", numbers, "replicate")
        described = {
            "long_name": [m.statistic.long_name or m.statistic.name for m in self.metrics],
            "units": [m.statistic.units for m in self.metrics],
            "better": [m.statistic.better for m in self.metrics],
            "window": [m.window for m in self.metrics],
        }
        for name, texts in described.items():
            label = f"the statistic's {name.replace('_', ' ')}"
            coordinates[f"metric_{name}"] = _variable("metric", np.array(texts), label, None)
        return coordinates

    def _attributes(self) -> dict[str, Any]:
        plan, settings = self.plan, self.settings
        record = partial(json.dumps, default=lambda value: value.tolist())
        return identity(KIND, FORMAT_VERSION, plan.title or "Management strategy evaluation") | {
            "seed": settings.seed if settings.seed < 2**63 else str(settings.seed),
            "replicates": settings.replicates,
            "years": settings.years,
            "limit": float(settings.limit),
            "limit_of": settings.limit_of,
            "max_risk": float(plan.max_risk),
            "risk_metric": plan.risk_metric,
            "windows": record(settings.windows),
            "operating_models": record(
                {om.name: om_storage.settings(om) | {"draws": om.draws} for om in self.oms}
            ),
            "procedures": record({each.name: each.settings() for each in plan.procedures}),
        }

    def summary(self) -> xr.Dataset:
        """Everything but the kept replicates."""
        series = [self._series(name, "percentile") for name in SERIES]
        series += [self._series(name, "example") for name in WITH_PATHS]
        variables: dict[str, Any] = {each.name: each.in_memory() for each in series}
        weights = om_weights(self.oms, self.plan.weights)
        for name, axes, long_name, (value, error) in (
            ("statistic", "om mp", "performance statistic", self._statistics()),
            ("pooled_statistic", "mp", "statistic over weighted models", self._pooled(weights)),
        ):
            for suffix, what, values in (("", "", value), ("_se", "standard error of ", error)):
                label = f"{what}{long_name}, in the units of metric_units"
                variables[name + suffix] = _variable(f"{axes} stock metric", values, label)
        why = [self.failures.get(at, "") for at in self.plan.cells]
        failure = np.array(why).reshape(len(self.oms), -1)
        variables["failure"] = _variable("om mp", failure, "why the cell failed, if it did", None)
        variables["weight"] = _variable("om", weights, "weight in the pooled statistics")
        return xr.Dataset(variables | self._by_om(), self._coordinates(), self._attributes())


def _variable(axes: str, values: Any, long_name: str, units: str | None = "1") -> xr.Variable:
    attrs = {"long_name": long_name} | ({} if units is None else {"units": units})
    return xr.Variable(axes.split(), values, attrs)
