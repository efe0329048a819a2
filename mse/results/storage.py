"""The results' NetCDF file."""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr
from xarray.core import indexing

from mse.om.arrays import Array
from mse.om.operating_model import TOTAL
from mse.support.errors import InputError
from mse.support.files import PathLike, replacing
from mse.support.netcdf import LOCK, dump, stored

FORMAT_VERSION = 2
KIND = "results"
# The variables by year and percentile, with their other axes besides om and mp.
SERIES: dict[str, tuple[str, ...]] = {
    "bsp_ksp": ("stock",),
    "catch": ("fleet",),
    **dict.fromkeys(("stock_catch", "bsp_bmsy", "f_fmsy", "bsp", "recruits", "fbar"), ("stock",)),
    **dict.fromkeys(("landings", "discards"), ("fleet",)),
    "area_bsp": ("stock", "area"),
    **dict.fromkeys(("bsp_dynamic_b0", "bsp_bmsy_dynamic", "f_fmsy_dynamic"), ("stock",)),
    "estimate_ratio": (),
}
_CHUNK = 2**17  # values

Block = tuple[tuple[Any, ...], Array]  # where in the variable, and values that broadcast to it


@dataclass(frozen=True)
class Streamed:
    """A variable that comes in blocks, since it may be too large for memory. The rest is NaN."""

    name: str
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    attrs: dict[str, str]
    blocks: Callable[[], Iterator[Block]]

    def in_memory(self) -> xr.Variable:
        values = np.full(self.shape, np.nan)
        for place, block in self.blocks():
            values[place] = block
        return xr.Variable(self.dims, values, self.attrs)


def write(results: xr.Dataset, path: PathLike, streamed: Sequence[Streamed] = ()) -> None:
    def append_all(file: Any) -> None:
        for each in streamed:
            _append(file, each)

    with replacing(path) as scratch:
        dump(results, scratch, more=append_all)


def _append(file: Any, streamed: Streamed) -> None:
    years, replicates = streamed.shape[-2:]
    rows = (1,) * (len(streamed.dims) - 2)
    chunk = (*rows, min(max(_CHUNK // replicates, 1), years), min(replicates, _CHUNK))
    variable = file.createVariable(
        streamed.name, "f8", streamed.dims, "zlib", complevel=1, chunksizes=chunk, fill_value=np.nan
    )
    variable.setncatts(streamed.attrs)
    for place, block in streamed.blocks():
        variable[place] = np.broadcast_to(block, (len(block), replicates))


def save_results(results: xr.Dataset, path: PathLike) -> None:
    """Write results to NetCDF, atomically."""
    write(results, path)


def _identity(file: Path) -> tuple[int, int]:
    status = file.stat()
    return status.st_size, status.st_mtime_ns


class _OnDisk(xr.backends.BackendArray):
    """Kept replicates. The file is open only during a read, so that it is closed under the lock."""

    def __init__(self, file: Path, name: str, shape: tuple[int, ...], dtype: Any) -> None:
        self.shape, self.dtype = shape, dtype
        self._file, self._name, self._identity = file, name, _identity(file)

    def __getitem__(self, key: Any) -> Any:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> Array:
        # Another run may have taken the file's name, and its replicates must not pass for these.
        if not self._file.is_file() or _identity(self._file) != self._identity:
            raise InputError(
                f"{self._file}: was replaced or removed after these results were read, and their "
                "replicates were still in it. Open it again, or next time call .load() on the "
                "results first."
            )
        with LOCK, netCDF4.Dataset(self._file) as file:
            return np.ma.filled(file[self._name][key], np.nan)


def open_results(path: PathLike) -> xr.Dataset:
    """Read results. Kept replicates stay on disk until they are used."""
    with stored(path, KIND, FORMAT_VERSION) as file:
        store = xr.backends.NetCDF4DataStore(file, lock=False)
        results = xr.open_dataset(store, decode_timedelta=False)
        results.set_close(None)
        kept = {str(name): each for name, each in results.items() if "replicate" in each.dims}
        for name in results.variables.keys() - kept.keys():
            results.variables[name].load()
        for name, values in kept.items():
            lazy = _OnDisk(Path(path).resolve(), name, values.shape, values.dtype)
            array: Any = indexing.LazilyIndexedArray(lazy)
            for wrapper in (indexing.CopyOnWriteArray, indexing.MemoryCachedArray):
                array = wrapper(array)
            results[name] = xr.Variable(values.dims, array, values.attrs, values.encoding)
    return results


def upgraded(results: xr.Dataset) -> xr.Dataset:
    """Results of any format, with what tables and the report need of the present one.

    Format 1 has no notes and no headline fleet, and gives spawning biomass only relative to K^sp.
    """
    if "note" not in results and "failure" in results:
        results = results.assign(note=xr.full_like(results["failure"], "").drop_attrs())
    if "msy_note" not in results and "weight" in results:
        results = results.assign(msy_note=xr.full_like(results["weight"], "", str).drop_attrs())
    described = json.loads(results.attrs["operating_models"]).values()
    convertible = "bsp_ksp" in results and all(om["draws"] == 1 for om in described)
    if "bsp" not in results and "ksp" in results and convertible:
        attrs = {"long_name": "spawning biomass, by percentile", "units": results["ksp"].units}
        results = results.assign(bsp=(results["bsp_ksp"] * results["ksp"]).assign_attrs(attrs))
    return results.assign_attrs(headline_fleet=results.attrs.get("headline_fleet", TOTAL))


def failures(results: xr.Dataset) -> list[str]:
    """Why each failed cell failed."""
    return [str(why) for why in results["failure"].values.flat if why]
