"""The operating model's NetCDF file."""

import dataclasses
import json
from typing import Any

import numpy as np
import xarray as xr

from mse.om.arrays import layouts
from mse.om.operating_model import History, Index, OperatingModel, Recruitment
from mse.om.trials import TRIALS
from mse.support.files import PathLike, replacing
from mse.support.netcdf import dump, identity, stored

FORMAT_VERSION = 1
KIND = "operating model"
_PARTS = ("recruitment", "history", "indices", "trials")


def _scalars(part: Any) -> dict[str, Any]:
    skipped = {*dict(layouts(part)), *_PARTS}
    return {
        f.name: getattr(part, f.name) for f in dataclasses.fields(part) if f.name not in skipped
    }


def settings(om: OperatingModel) -> dict[str, Any]:
    """Everything in the operating model that is not an array, as JSON can hold it."""
    return _scalars(om) | {
        "recruitment": _scalars(om.recruitment),
        "history": _scalars(om.history),
        "indices": [_scalars(index) for index in om.indices],
        "trials": [trial.settings() for trial in om.trials],
    }


def _to_dataset(om: OperatingModel) -> xr.Dataset:
    parts = {"": om, "recruitment_": om.recruitment, "history_": om.history}
    parts |= {f"index{i}_": index for i, index in enumerate(om.indices)}
    variables = {}
    for prefix, part in parts.items():
        owner = f"{part.name}: " if isinstance(part, Index) else ""
        for name, layout in layouts(part):
            attrs = {
                "long_name": owner + layout.long_name,
                "units": layout.units.format(**om.units),
            }
            variables[prefix + name] = (layout.axes, getattr(part, name), attrs)
    years = np.arange(om.history.first_year, om.first_projection_year + 1, dtype=np.int32)
    coords = {
        "stock_name": ("stock", list(om.stocks), {"long_name": "stock"}),
        "sex_name": ("sex", list(om.sexes), {"long_name": "sex"}),
        "fleet_name": ("fleet", list(om.fleets), {"long_name": "fleet"}),
        "age": ("age", np.array(om.ages, np.int32), {"long_name": "age", "units": "year"}),
        "year": ("year", years[:-1], {"long_name": "year", "units": "1"}),
        "year_start": ("year_start", years, {"long_name": "start of year", "units": "1"}),
    }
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

        def build(kind: Any, prefix: str, scalars: dict[str, Any]) -> Any:
            return kind(**scalars, **{name: file[prefix + name][...] for name, _ in layouts(kind)})

        parts = json.loads(file.getncattr("settings"))
        parts["recruitment"] = build(Recruitment, "recruitment_", parts["recruitment"])
        parts["history"] = build(History, "history_", parts["history"])
        parts["indices"] = [
            build(Index, f"index{i}_", index) for i, index in enumerate(parts["indices"])
        ]
        parts["trials"] = [TRIALS[trial.pop("trial")](**trial) for trial in parts["trials"]]
        om: OperatingModel = build(OperatingModel, "", parts)
    return om
