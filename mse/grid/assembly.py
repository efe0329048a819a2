"""Finished cells and the operating models' histories, put together as one Dataset."""

import json
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from mse.grid.notes import Position, msy_notes
from mse.grid.plan import Plan
from mse.grid.pooling import pooled_statistics
from mse.grid.record import EXAMPLES, QUANTILES, Cell
from mse.grid.series import SERIES, Series, labels_of, past
from mse.om import storage as om_storage
from mse.om.arrays import Array
from mse.om.operating_model import OperatingModel
from mse.performance.percentiles import percentiles_of
from mse.performance.summaries import percentile_of
from mse.projection.population import draws_of
from mse.results.storage import FORMAT_VERSION, KIND, Block, Streamed
from mse.rules.doubts import Doubts
from mse.support.netcdf import identity

_AXES = {
    "om": "operating model",
    "mp": "management procedure",
    "metric": "statistic",
    "example": "replicate shown as a single trajectory",
    "quantile": "percentile of a statistic's replicates",
}
_ESTIMATE_ERRORS = {
    "estimate_bias": "geometric mean of estimated over true biomass",
    "estimate_sd": "standard deviation of the log of estimated over true biomass",
    "estimate_autocorrelation": "yearly autocorrelation of the log of estimated over true biomass",
}


class Assembly:
    def __init__(
        self, plan: Plan, cells: Mapping[Position, Cell], notes: Mapping[Position, Sequence[str]]
    ) -> None:
        self.plan, self.settings, self.oms = plan, plan.settings, plan.oms
        self._all, self._notes = cells, notes
        self.cells = {at: cells[at] for at in plan.cells if "failure" not in cells[at]}
        self.metrics = self.settings.metrics(*self.oms)
        self.first_year = min(om.history.first_year for om in self.oms)
        last_year = max(om.first_projection_year for om in self.oms) + self.settings.years
        self._own = [
            labels_of(om) | {"metric": [metric.name for metric in self.settings.metrics(om)]}
            for om in self.oms
        ]
        rows = dict.fromkeys(axis for own in self._own for axis in own)
        self.labels: dict[str, list[Any]] = {
            "om": [om.name for om in self.oms],
            "mp": [procedure.name for procedure in plan.procedures],
            **{a: [*dict.fromkeys(n for own in self._own for n in own.get(a, ()))] for a in rows},
            "year": list(range(self.first_year, last_year + 1)),
            "percentile": list(self.settings.percentiles),
            "metric": [metric.name for metric in self.metrics],
            "example": list(range(min(EXAMPLES, self.settings.replicates))),
            "quantile": list(QUANTILES),
        }

    def _positions(self, o: int, axis: str) -> Sequence[int]:
        """Where a model's own rows, or its years of projected catch, lie along an axis."""
        if axis == "year":
            now = self.oms[o].first_projection_year - self.first_year
            return range(now, now + self.settings.years)
        labels = self.labels[axis]
        return [labels.index(name) for name in self._own[o].get(axis, labels)]

    def _blank(self, *axes: str) -> Array:
        return np.full([len(self.labels[axis]) for axis in axes], np.nan)

    def _has(self, key: str) -> bool:
        return any(key in cell for cell in self.cells.values())

    def _series(self, axis: str) -> Iterator[Streamed]:
        """Each series that there is by "percentile", "example" or "replicate"."""
        size = self.settings.replicates if axis == "replicate" else len(self.labels[axis])
        for series in SERIES:
            key = series.name if axis == "percentile" else f"{series.name}_{axis}s"
            always = series.always and (axis == "percentile" or series.name != "bsp_bmsy")
            if not (self._has(key) or (always and (axis == "percentile" or series.paths))):
                continue
            dims = ("om", "mp", *series.rows, "year", axis)
            units = " or ".join(dict.fromkeys(series.units.format(**om.units) for om in self.oms))
            yield Streamed(
                name=key,
                dims=dims,
                shape=(*(len(self.labels[dim]) for dim in dims[:-1]), size),
                attrs={"long_name": f"{series.long_name}, by {axis}", "units": units},
                blocks=partial(self._blocks, series, key, None if axis == "percentile" else size),
            )

    def _blocks(self, series: Series, key: str, replicates: int | None) -> Iterator[Block]:
        for o, om in enumerate(self.oms):
            before = self._past(om, series, replicates)
            start = om.history.first_year - self.first_year
            now = om.first_projection_year - self.first_year
            positions = [self._positions(o, axis) for axis in series.rows]
            rows = [*zip(np.ndindex(*map(len, positions)), product(*positions), strict=True)]
            for p in range(len(self.plan.procedures)):
                if (future := self._future(o, p, series, key)) is None:
                    continue
                for own, row in rows:
                    if before is not None:
                        yield (o, p, *row, slice(start, now)), before[own]
                    yield (o, p, *row, slice(now, now + future.shape[-2])), future[own]

    def _future(self, o: int, p: int, series: Series, key: str) -> Array | None:
        cell, om = self.cells.get((o, p), {}), self.oms[o]
        if key not in cell and cell and series.name == "bsp_bmsy":  # a point fit among others
            divisor = series.divisor(om)
            assert divisor is not None
            return (
                cell[key.replace("bmsy", "ksp")] * (om.recruitment.ksp / divisor)[0, :, None, None]
            )
        return cell.get(key)

    def _past(self, om: OperatingModel, series: Series, replicates: int | None) -> Array | None:
        """History by percentile, or for so many replicates; it broadcasts if all are alike."""
        by_draw = past(om, series)
        if by_draw is None or by_draw.shape[-1] == 1:
            return by_draw
        draws = draws_of(om, range(replicates or self.settings.replicates))
        if replicates:
            return by_draw[..., draws]
        ranked = partial(percentiles_of, percentiles=self.settings.percentiles)
        return np.array([[ranked(year[draws]) for year in row] for row in by_draw])

    def kept_replicates(self) -> list[Streamed]:
        if not self.settings.keep_replicates:
            return []
        one_stock = len(self.labels["stock"]) == 1  # whose catch is the fleets' sum
        kept = self._series("replicate")
        return [each for each in kept if not (one_stock and each.name.startswith("stock_catch"))]

    def _gathered(
        self, axes: str, of: Callable[[Cell], Any], long_name: str, units: str = "1"
    ) -> xr.Variable:
        """A variable over om, mp and these axes, from each cell that has it."""
        table = self._blank("om", "mp", *axes.split())
        for o in range(len(self.oms)):
            place = np.ix_(*(self._positions(o, axis) for axis in axes.split()))
            for p in range(len(self.plan.procedures)):
                if (o, p) in self.cells:
                    table[o, p, ...][place] = of(self.cells[o, p])
        return _variable(f"om mp {axes}", table, long_name, units)

    def _statistics(self) -> Iterator[tuple[str, xr.Variable]]:
        labels, units = self.labels, ", in the units of metric_units"
        pooled = pooled_statistics(
            self.plan, self._all, len(labels["mp"]), labels["stock"], labels["metric"]
        )
        for i, (suffix, what) in enumerate((("", ""), ("_se", "standard error of "))):
            own, label = partial(_entry, "statistic", i), f"{what}performance statistic{units}"
            yield f"statistic{suffix}", self._gathered("stock metric", own, label)
            label = f"{what}statistic over weighted models{units}"
            yield f"pooled_statistic{suffix}", _variable("mp stock metric", pooled[i], label)
        for name, axes, long_name, unit in (
            ("statistic_quantiles", "metric quantile", f"spread of a percentile{units}", "1"),
            ("risk", "year", "chance that the year's catch leaves biomass under the limit", "1"),
            ("yearly_mean_catch", "year", "mean headline catch", self.oms[0].units["catch"]),
        ):  # fmt: skip
            yield name, self._gathered(f"stock {axes}", partial(_entry, name, ...), long_name, unit)

    def _by_cell(self) -> Iterator[tuple[str, xr.Variable]]:
        failures = [str(self._all[at].get("failure", "")) for at in self.plan.cells]
        notes = ["\n".join(self._notes[at]) for at in self.plan.cells]
        for name, texts, long_name in (
            ("failure", failures, "why the cell failed, if it did"),
            ("note", notes, "what makes the cell's results doubtful, a note a line"),
        ):
            table = np.array(texts).reshape(len(self.oms), -1)
            yield name, _variable("om mp", table, long_name, None)
        for name, long_name in (
            ("no_data", "decisions a replicate at which a rule had no data"),
            ("failed_refits", "refits a replicate that failed"),
        ):
            yield name, self._gathered("", partial(self._doubts, name), long_name)
        if self._has("estimate_error"):
            for i, (name, long_name) in enumerate(_ESTIMATE_ERRORS.items()):
                yield name, self._gathered("", partial(_entry, "estimate_error", i), long_name)

    def _doubts(self, name: str, cell: Cell) -> float:
        count: int = getattr(Doubts.from_text(str(cell["doubts"])), name)
        return count / self.settings.replicates

    def _by_om(self) -> Iterator[tuple[str, xr.Variable]]:
        """Each model's first projection year and reference points, as medians of its draws."""
        first = np.array([om.first_projection_year for om in self.oms], np.int32)
        yield "first_projection_year", _variable("om", first, "first year of projected catch")
        yield "weight", _variable("om", self.plan.shares, "weight in the pooled statistics")
        notes = np.array(["\n".join(msy_notes(om)) for om in self.oms])
        yield "msy_note", _variable("om", notes, "why figures that use MSY mean little", None)
        catch = self.oms[0].units["catch"]
        spawning = " or ".join(dict.fromkeys(om.units["spawning_biomass"] for om in self.oms))
        for name, long_name, unit, figure in (
            ("ksp", "unfished spawning biomass", spawning, lambda om: om.recruitment.ksp),
            (
                "bsp_msy",
                "spawning biomass at MSY",
                spawning,
                lambda om: om.reference_points.bsp_msy,
            ),
            ("msy", "maximum sustainable yield", catch, lambda om: om.reference_points.msy),
            ("limit", "limit on spawning biomass", spawning, self.settings.limit_biomass),
        ):
            values = self._blank("om", "stock")
            for o, om in enumerate(self.oms):
                values[o, self._positions(o, "stock")] = np.median(figure(om), axis=0)
            yield name, _variable("om stock", values, long_name, unit)

    def _coordinates(self) -> dict[str, Any]:
        coordinates = {}
        for axis, labels in self.labels.items():
            values = np.array(labels, np.int32 if axis in ("year", "example", "quantile") else None)
            unit = "percent" if axis in ("percentile", "quantile") else "1"
            units = None if values.dtype.kind == "U" else unit
            coordinates[axis] = _variable(axis, values, _AXES.get(axis, axis), units)
        if self.settings.keep_replicates:
            numbers = np.arange(self.settings.replicates, dtype=np.int32)
            coordinates["replicate"] = _variable("replicate", numbers, "replicate")
        ranks = [(m.statistic.summary, percentile_of(m.statistic.summary)) for m in self.metrics]
        described = {
            "long_name": [m.statistic.long_name or m.statistic.name for m in self.metrics],
            "units": [m.statistic.units for m in self.metrics],
            "better": [m.statistic.better for m in self.metrics],
            "window": [m.window for m in self.metrics],
            "summary": [str(kind) if math.isnan(rank) else f"{rank:g}" for kind, rank in ranks],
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
            "headline_fleet": settings.headline_fleet,
            "windows": record(settings.windows),
            "operating_models": record(
                {om.name: om_storage.settings(om) | {"draws": om.draws} for om in self.oms}
            ),
            "procedures": record({each.name: each.settings() for each in plan.procedures}),
        }

    def summary(self) -> xr.Dataset:
        """Everything but the kept replicates."""
        series = (*self._series("percentile"), *self._series("example"))
        variables: dict[str, Any] = {each.name: each.in_memory() for each in series}
        variables.update([*self._statistics(), *self._by_cell(), *self._by_om()])
        return xr.Dataset(variables, self._coordinates(), self._attributes())


def _entry(key: str, index: Any, cell: Cell) -> Any:
    return cell[key][index] if key in cell else np.nan


def _variable(axes: str, values: Any, long_name: str, units: str | None = "1") -> xr.Variable:
    attrs = {"long_name": long_name} | ({} if units is None else {"units": units})
    return xr.Variable(axes.split(), values, attrs)
