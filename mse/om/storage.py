"""The operating model's NetCDF file."""

import dataclasses
import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from mse.om.arrays import layouts
from mse.om.operating_model import Index, OperatingModel
from mse.om.structure import LISTS, PARTS
from mse.om.trials import TRIALS
from mse.support.files import PathLike, replacing
from mse.support.netcdf import dump, identity, stored

FORMAT_VERSION = 2  # version 1 had none of the optional parts and fields
KIND = "operating model"
_PREFIXES = {"indices": "index", "samples": "sample"}
_NEW_ON_INDEX = ("autocorrelation", "last_residual")  # since version 1, which gets their defaults


def _scalars(part: Any) -> dict[str, Any]:
    skipped = {*dict(layouts(type(part))), *PARTS, *LISTS, "trials"}
    fields = dataclasses.fields(part)
    return {f.name: getattr(part, f.name) for f in fields if f.name not in skipped}


def settings(om: OperatingModel) -> dict[str, Any]:
    """Everything in the operating model that is not an array, as JSON can hold it."""
    return (
        _scalars(om)
        | {name: _scalars(getattr(om, name)) for name in PARTS if getattr(om, name) is not None}
        | {name: [_scalars(part) for part in getattr(om, name)] for name in LISTS}
        | {"trials": [trial.settings() for trial in om.trials]}
    )


def parts_of(om: OperatingModel) -> Iterator[tuple[str, Any]]:
    """All that holds arrays, each with the prefix of its variables' names."""
    yield "", om
    yield from ((f"{name}_", getattr(om, name)) for name in PARTS if getattr(om, name) is not None)
    for name, prefix in _PREFIXES.items():
        yield from ((f"{prefix}{i}_", part) for i, part in enumerate(getattr(om, name)))


def _to_dataset(om: OperatingModel) -> xr.Dataset:
    variables, shared = {}, om.sizes
    for prefix, part in parts_of(om):
        owner = f"{part.name}: " if type(part) in LISTS.values() else ""
        for name, layout in layouts(part):
            attrs = {
                "long_name": owner + layout.long_name,
                "units": layout.units.format(**om.units),
            }
            axes = [axis if axis in shared else prefix + axis for axis in layout.axes]
            variables[prefix + name] = (axes, getattr(part, name), attrs)
    years = np.arange(om.history.first_year, om.first_projection_year + 1, dtype=np.int32)
    coords = {
        "stock_name": ("stock", list(om.stocks), {"long_name": "stock"}),
        "sex_name": ("sex", list(om.sexes), {"long_name": "sex"}),
        "fleet_name": ("fleet", list(om.fleets), {"long_name": "fleet"}),
        "age": ("age", np.array(om.ages, np.int32), {"long_name": "age", "units": "year"}),
        "year": ("year", years[:-1], {"long_name": "year", "units": "1"}),
        "year_start": ("year_start", years, {"long_name": "start of year", "units": "1"}),
    }
    if om.areas:
        coords["area_name"] = ("area", list(om.area_names), {"long_name": "area"})
    about = identity(KIND, FORMAT_VERSION, f"Operating model {om.name}")
    text = json.dumps(settings(om), default=lambda scalar: scalar.item())
    return xr.Dataset(variables, coords, about | {"settings": text})


def save_om(om: OperatingModel, path: PathLike) -> None:
    """Write an operating model to NetCDF, atomically."""
    dataset = _to_dataset(om)
    with replacing(path) as scratch:
        dump(dataset, scratch, [name for name, values in dataset.items() if values.size > 4096])


def open_om(path: PathLike) -> OperatingModel:
    """Read an operating model that `save_om` wrote."""
    with stored(path, KIND, FORMAT_VERSION) as file:
        first = int(file.getncattr("format_version")) == 1

        def build(kind: Any, prefix: str, scalars: dict[str, Any]) -> Any:
            arrays = {
                name: file[prefix + name][...]
                for name, layout in layouts(kind)
                if prefix + name in file.variables
                or not (layout.optional or (first and kind is Index and name in _NEW_ON_INDEX))
            }
            return kind(**scalars, **arrays)

        parts = json.loads(file.getncattr("settings"))
        for name in PARTS.keys() & parts.keys():
            parts[name] = build(PARTS[name], f"{name}_", parts[name])
        for name, prefix in _PREFIXES.items():
            listed = enumerate(parts.get(name, []))
            parts[name] = [build(LISTS[name], f"{prefix}{i}_", part) for i, part in listed]
        parts["trials"] = [TRIALS[trial.pop("trial")](**trial) for trial in parts["trials"]]
        om: OperatingModel = build(OperatingModel, "", parts)
    return om
