"""The results' NetCDF file."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import netCDF4
import numpy as np
import xarray as xr

from mse.om.arrays import Array
from mse.support.errors import InputError
from mse.support.files import PathLike, replacing
from mse.support.netcdf import dump, stored

FORMAT_VERSION = 1
KIND = "results"
SERIES = ("bsp_ksp", "catch", "stock_catch", "bsp_bmsy", "f_fmsy")  # by year and percentile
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
    with replacing(path) as scratch:
        dump(results, scratch)
        if streamed:
            with netCDF4.Dataset(scratch, "a") as file:
                for each in streamed:
                    _append(file, each)


def _append(file: Any, streamed: Streamed) -> None:
    years, replicates = streamed.shape[-2:]
    chunk = (1, 1, 1, min(max(_CHUNK // replicates, 1), years), min(replicates, _CHUNK))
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


def _open_unchanged(file: Path, identity: tuple[int, int], mode: Literal["r"]) -> Any:
    """Another run may have taken the file's name, and its replicates must not pass for these."""
    if not file.is_file() or _identity(file) != identity:
        raise InputError(
            f"{file}: was replaced or removed after these results were read, and their replicates "
            "were still in it. Open it again, or next time call .load() on the results first."
        )
    return netCDF4.Dataset(file, mode)


def open_results(path: PathLike) -> xr.Dataset:
    """Read results. Kept replicates stay on disk until they are used."""
    with stored(path, KIND, FORMAT_VERSION):
        pass
    file = Path(path).resolve()
    try:
        # Closed on leaving; xarray opens the file again if the replicates are wanted.
        manager = xr.backends.CachingFileManager(_open_unchanged, file, _identity(file), mode="r")
        with xr.open_dataset(
            xr.backends.NetCDF4DataStore(manager), decode_timedelta=False
        ) as results:
            for variable in results.variables.values():
                if "replicate" not in variable.dims:
                    variable.load()
    except (OSError, RuntimeError) as error:
        raise InputError(f"{path}: the file is damaged: {error}.") from error
    return results


def failures(results: xr.Dataset) -> list[str]:
    """Why each failed cell failed."""
    return [str(why) for why in results["failure"].values.flat if why]
