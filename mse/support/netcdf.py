"""What the stored NetCDF formats share: identifying attributes, the version check, and writing."""

from collections.abc import Hashable, Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import xarray as xr

from mse.support.errors import InputError
from mse.support.files import PathLike
from mse.support.version import __version__


def identity(kind: str, version: int, title: str) -> dict[str, str | int]:
    """Global attributes that say what a file is. No time stamp: equal runs give equal files."""
    return {
        "Conventions": "CF-1.11",
        "title": title,
        "source": f"maasbanker {__version__}",
        "history": f"Made by maasbanker {__version__}",
        "format": f"maasbanker {kind}",
        "format_version": version,
        "package_version": __version__,
    }


def _open(path: PathLike) -> netCDF4.Dataset:
    if not Path(path).is_file():
        raise InputError(f"{path}: no such file.")
    try:
        return netCDF4.Dataset(Path(path).absolute())
    except PermissionError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from error
    except OSError as error:
        raise InputError(f"{path}: not a NetCDF file, or cut short.") from error


def kind_of(path: PathLike) -> str:
    """What a file says that it holds."""
    with _open(path) as file:
        return str(vars(file).get("format")).removeprefix("maasbanker ")


@contextmanager
def stored(path: PathLike, kind: str, version: int) -> Iterator[netCDF4.Dataset]:
    """Open a file of this kind, refusing any other kind and any newer version."""
    with _open(path) as file:
        found, written = vars(file).get("format"), vars(file).get("format_version", "")
        if found != f"maasbanker {kind}" or not str(written).isdigit():
            holds = f"; it holds '{found}'" if found else ""
            raise InputError(f"{path}: not a maasbanker {kind} file{holds}.")
        if int(written) > version:
            raise InputError(
                f"{path}: has format version {written}, newer than version {version} that "
                f"maasbanker {__version__} reads. Upgrade maasbanker."
            )
        file.set_auto_mask(False)
        try:
            yield file
        except InputError as error:
            raise InputError(f"{path}: {error}") from error
        except (AttributeError, LookupError, TypeError, ValueError, RuntimeError, OSError) as error:
            raise InputError(f"{path}: the file is damaged: cannot read {error}.") from error


def dump(dataset: xr.Dataset, path: Path, compressed: Iterable[Hashable] = ()) -> None:
    """As ``to_netcdf``, which would import Dask, where installed, just to look for a cluster."""
    # CF forbids a fill value on a coordinate, and xarray adds one to any that holds floats.
    floats = [name for name, values in dataset.coords.items() if values.dtype.kind == "f"]
    encoding: dict[Hashable, Any] = {name: {"_FillValue": None} for name in floats}
    encoding |= {name: {"zlib": True} for name in compressed}
    with closing(xr.backends.NetCDF4DataStore.open(path, mode="w", lock=False)) as store:
        dataset.compute().dump_to_store(store, encoding=encoding)
